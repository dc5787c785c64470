"""Puts the labelled arguments of a call in one order of rows, columns and scenarios."""

from collections.abc import Iterable, Mapping
from math import inf
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import is_instance
from ..core.labels import Index, Labels, Names, order_of_names, warn_of_mismatch
from ..core.scenarios import Scenarios
from ..core.settings import Rounding
from ..core.tables import Table, as_table
from .operands import shape_of
from .rounding import of_dtypes

# The core axes of each argument. The first with labels sets the order, so matrices come first.
_AXES = {
    "A": ("rows", "columns"),
    "A_ub": ("rows", "columns"),
    "A_eq": ("equalities", "columns"),
    "c": ("columns",),
    "lb": ("columns",),
    "ub": ("columns",),
    "row_lb": ("rows",),
    "row_ub": ("rows",),
    "b_ub": ("rows",),
    "b_eq": ("equalities",),
    "offset": (),
}
_NONE = {"lb": -inf, "row_lb": -inf, "ub": inf, "row_ub": inf}


class Order(NamedTuple):
    """The labels that the rows or the columns go by."""

    names: tuple[str, ...]
    source: str
    is_text: bool
    given: bool = False  # as names; otherwise found on data


class Found(NamedTuple):
    """What a problem keeps of the tables that it was made from."""

    row_names: Names
    col_names: Names
    labels: Labels
    rounding: Rounding


def read_names(names: Iterable[str] | None, argument: str) -> Names:
    if names is None:
        return None
    if isinstance(names, str | Mapping):
        raise TypeError(f"{argument} must be a sequence of names, but is {names!r}")
    if is_instance(names, "xarray", "DataArray"):  # whose items are arrays again
        names = names.to_index()  # type: ignore[attr-defined]
    return tuple(map(str, names))


def order_of(names: Names, found: Names, source: str) -> Order | None:
    """From a problem's names, and the labels that it remembers."""
    if found is not None:
        return Order(found, "the problem", names is not None)
    return None if names is None else Order(names, source, True, given=True)


def align(
    arguments: dict[str, Any],
    n: int | None,
    rows: Order | None = None,
    columns: Order | None = None,
    scenarios: Iterable[Index | None] = (),
    equalities: Order | None = None,
) -> Found:
    """Replaces each table in `arguments` by an array. `n` is the number of columns, if known."""
    tables = {
        name: table
        for name, kinds in _AXES.items()
        if (table := as_table(arguments.get(name), name, _NONE.get(name)))
    }
    dims = _orient_matrices(tables)
    arguments.update({name: table.values for name, table in tables.items()})
    # The reader will refuse one with too few axes, or take it for a scalar.
    tables = {name: table for name, table in tables.items() if len(table.axes) >= len(_AXES[name])}
    lengths = {"columns": n, "rows": 0, "equalities": 0}
    for name, kinds in _AXES.items():
        if len(kinds) == 2 and len(shape := shape_of(arguments.get(name), name)) >= 2:
            lengths.update(zip(kinds, shape[-2:], strict=True))
    known = {
        kind: [order] if order and (order.given or len(order.names) == lengths[kind]) else []
        for kind, order in {"rows": rows, "columns": columns, "equalities": equalities}.items()
    }

    for name, table in tables.items():
        if len(kinds := _AXES[name]) == 1:
            table = _oriented(table, dims.get(kinds[0]), known[kinds[0]], lengths[kinds[0]])
        for place, kind in enumerate(kinds, -len(kinds)):
            table = _ordered(table, place, name, known[kind], kind)
        tables[name] = table
    batch = Scenarios(list(scenarios), [(t, len(_AXES[name])) for name, t in tables.items()])
    for name, table in tables.items():
        arguments[name] = batch.aligned(table, len(_AXES[name]), name)

    orders = {kind: listed[0] if listed else None for kind, listed in known.items()}
    rows, columns = _all_rows(orders, lengths), orders["columns"]
    row_names, col_names = (o.names if o and o.is_text else None for o in (rows, columns))
    found = (o.names if o and not o.given else None for o in (rows, columns))
    rounding = of_dtypes({name: table.narrow for name, table in tables.items()})
    return Found(row_names, col_names, Labels(next(found), next(found), batch.labels), rounding)


def _orient_matrices(tables: dict[str, Table]) -> dict[str, Any]:
    """Finds xarray's dimensions for rows and columns, in whatever order a matrix holds them."""
    dims: dict[str, Any] = {}
    for name, table in tables.items():
        own = [axis.dim for axis in table.axes]
        if len(kinds := _AXES[name]) < 2 or len(own) < 2 or None in own:
            continue
        for kind in kinds:
            vectors = [t for other, t in tables.items() if _AXES[other] == (kind,)]
            hints = [dims.pop(kind, None), *(t.axes[0].dim for t in vectors if len(t.axes) == 1)]
            if found := [dim for dim in hints if dim in own and dim not in dims.values()]:
                dims[kind] = found[0]
        spare = [dim for dim in own if dim not in dims.values()]
        for kind in reversed(kinds):
            if kind not in dims and spare:
                dims[kind] = spare.pop()
        if all(kind in dims for kind in kinds):
            tables[name] = table.moved([own.index(dims[kind]) for kind in kinds], [-2, -1])
    return dims


def _oriented(table: Table, dim: Any, known: list[Order], length: int | None) -> Table:
    """With the axis of rows or columns last, where its name, labels or length tell which it is."""
    own = [axis.dim for axis in table.axes]
    if dim is not None and dim in own:
        return table.moved([own.index(dim)], [-1])
    if length != 1 and table.values.shape[-2:] == (length, 1):  # a column vector
        return table._replace(values=table.values[..., 0], axes=table.axes[:-1])
    for order in reversed(known):
        table = table.with_last(order.names)
    return table


def _ordered(table: Table, place: int, name: str, known: list[Order], kind: str) -> Table:
    """`known` has the order that counts, then the labels of tables that were read by position."""
    axis = table.axes[place]
    if not (names := axis.names):
        return table
    own = Order(names, name, axis.is_text)
    order = next((o for o in known if set(o.names) == set(names)), known[0] if known else own)
    noun = "column" if kind == "columns" else "row"
    whose = f"the {noun} labels of {name} and those of {order.source}"
    strangers = len(names) == len(order.names) and set(names).isdisjoint(order.names)
    renamed = order.given and name == "A"
    if strangers and own.is_text and order.is_text and not renamed:
        warn_of_mismatch(names, order.names, whose)
    if (places := order_of_names(names, order.names, whose)) is None:
        # A new matrix brings its own labels.
        known.insert(0 if name == "A" and not order.given else len(known), own)
    return table.taken(places, place)


def _all_rows(orders: dict[str, Order | None], lengths: dict[str, Any]) -> Order | None:
    """The inequalities, then the equalities."""
    top, bottom = orders["rows"], orders["equalities"]
    if not lengths["equalities"] or not (top or bottom):
        return top
    numbers = np.split(np.arange(lengths["rows"] + lengths["equalities"]), [lengths["rows"]])
    names = [
        name
        for order, own in zip((top, bottom), numbers, strict=True)
        for name in (order.names if order else [f"r{k}" for k in own])
    ]
    return Order(tuple(names), "the rows", all(order.is_text for order in (top, bottom) if order))
