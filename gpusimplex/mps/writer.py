"""Writes one member in free format, with every digit."""

import os
from collections.abc import Iterator
from decimal import Decimal
from importlib import import_module
from itertools import chain, pairwise
from math import inf
from pathlib import Path
from typing import IO, Any

from ..analysis.member import Member
from ..core.sparse import Sparse
from ..problem.model import Problem
from ..result.names import names_or_defaults
from . import names
from .fields import EXACT
from .source import is_open_file

_COMPRESSIONS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}


def write_mps(problem: Problem, path: str | os.PathLike[str] | IO[Any]) -> None:
    """Writes a problem of one member so that `read_mps` gives it back exactly.

    A path that ends in .gz, .bz2 or .xz is compressed. An open file, text or binary, is written
    to as it is, and left open.
    """
    member = Member.of(problem, "write_mps", reads_sparse=True)
    row_names = names_or_defaults(problem.row_names, "r", problem.num_rows)
    col_names = names_or_defaults(problem.col_names, "x", problem.num_cols)
    if (crossed := member.row_lb > member.row_ub).any():
        raise ValueError(
            f"the row {row_names[crossed.argmax()]!r} has row_lb above row_ub, "
            "which MPS cannot express"
        )
    rows, columns = names.stand_ins(row_names), names.stand_ins(col_names)
    lines = chain(
        names.comments("row", rows, row_names),
        names.comments("column", columns, col_names),
        _sections(member, problem.maximize, rows, columns),
    )
    _write(path, (line + "\n" for line in lines))


def _write(target: Any, lines: Iterator[str]) -> None:
    if is_open_file(target, "write"):
        is_text = _takes_text(target)
        for line in lines:
            target.write(line if is_text else line.encode("ascii"))
        return
    module = _COMPRESSIONS.get(Path(target).suffix.lower())
    opener = import_module(module).open if module else open
    with opener(target, "wt", encoding="ascii", newline="\n") as file:
        file.writelines(lines)


def _takes_text(file: Any) -> bool:
    """Wrappers such as those of `tempfile` do not tell by their class."""
    try:
        file.write("")
    except TypeError:
        return False
    return True


def _sections(member: Member, maximize: bool, rows: list[str], columns: list[str]) -> Iterator[str]:
    # Readers that allow a missing set name tell it from a row or column by looking it up.
    taken = {*rows, *columns}
    objective, rhs_set, range_set, bound_set = (
        names.unused(name, taken) for name in ("OBJ", "RHS1", "RNG1", "BND1")
    )
    row_bounds = zip(rows, member.row_lb.tolist(), member.row_ub.tolist(), strict=True)
    records = [(name, *_row(lower, upper)) for name, lower, upper in row_bounds]

    yield "NAME          MODEL"
    if maximize:
        yield from ("OBJSENSE", "    MAX")
    yield from ("ROWS", f" N  {objective}")
    yield from (f" {kind}  {name}" for name, kind, _, _ in records)
    yield "COLUMNS"
    by_column = Sparse.of(member.A).transposed
    for name, cost, (start, end) in zip(columns, member.c, pairwise(by_column.starts), strict=True):
        if cost or start == end:
            yield _line("", name, objective, _number(cost))
        entries = zip(by_column.columns[start:end], by_column.values[start:end], strict=True)
        yield from (_line("", name, rows[i], _number(value)) for i, value in entries)
    yield "RHS"
    if member.offset:
        yield _line("", rhs_set, objective, _number(-member.offset))
    yield from (_line("", rhs_set, name, rhs) for name, _, rhs, _ in records if rhs != "0")
    if ranges := [_line("", range_set, name, width) for name, _, _, width in records if width]:
        yield from ("RANGES", *ranges)
    if bounds := [
        _line(kind, bound_set, name, value)
        for name, lower, upper in zip(columns, member.lb, member.ub, strict=True)
        for kind, value in _bounds(lower, upper)
    ]:
        yield from ("BOUNDS", *bounds)
    yield "ENDATA"


def _row(lower: float, upper: float) -> tuple[str, str, str]:
    """Type, right-hand side and range."""
    if lower == upper:
        return "E", _number(lower), ""
    if lower == -inf:  # readers drop a second N row, so a free row gets a bound that means none
        return "L", "1e30" if upper == inf else _number(upper), ""
    if upper == inf:
        return "G", _number(lower), ""
    # The exact difference, from the smaller end: a reader that adds in floats then loses least.
    width = format(EXACT.subtract(Decimal(_number(upper)), Decimal(_number(lower))), "g")
    kind, rhs = ("G", lower) if abs(lower) < abs(upper) else ("L", upper)
    return kind, _number(rhs), width


def _bounds(lower: float, upper: float) -> list[tuple[str, str]]:
    if lower == upper:
        return [("FX", _number(lower))]
    if lower == -inf and upper == inf:
        return [("FR", "")]
    bounds = []
    if lower != 0 or upper < 0:
        bounds.append(("MI", "") if lower == -inf else ("LO", _number(lower)))
    if upper != inf:
        bounds.append(("UP", _number(upper)))
    return bounds


def _line(kind: str, first: str, second: str, value: str) -> str:
    return f" {kind:2} {first:8}  {second:8}  {value}".rstrip()


def _number(value: float) -> str:
    return repr(float(value) + 0.0).removesuffix(".0")
