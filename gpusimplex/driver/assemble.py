"""Collects the chunks' answers into a BatchResult."""

from math import prod
from types import ModuleType

import numpy as np

from ..arrays import Array, Floats, on_device, on_other_device, to_host
from ..chunk import Answers
from ..machine import host_memory
from ..operands import linprog_limits
from ..options import Options
from ..problem import Problem
from ..result import About, BatchResult, complaint_of
from ..settings import (
    INFEASIBLE,
    INVALID_INPUT,
    UNANSWERED,
    UNBOUNDED,
)
from .chunks import Box

_RAY_TRAVELS_IN = {INFEASIBLE: "row_duals", UNBOUNDED: "reduced_costs"}
_SURELY_FITS = 2**26  # bytes


class Assembly:
    """Owns the result's arrays. Threads write to it at once, each for a box of its own."""

    def __init__(self, problem: Problem, options: Options, xp: ModuleType) -> None:
        self._problem, self._xp, ranging = problem, xp, options.ranging
        size, m, n = prod(problem.shape), problem.num_rows, problem.num_cols
        result_bytes = size * (Answers.member_bytes(m, n) + 16 * (m + n) * ranging)
        limits = {} if problem._inequalities is None else linprog_limits(problem._operands)
        mapped = {
            name: limits.pop(name)
            for name, array in list(limits.items())
            if array.nbytes > options.working_memory and xp is np and _is_read_only_file(array)
        }
        result_bytes += sum(array.nbytes for array in limits.values())
        # Linux would grant the memory, and kill the process once it is used.
        if xp is np and result_bytes > _SURELY_FITS and result_bytes > (room := host_memory()):
            raise _too_large(size, result_bytes, f"the {room / 2**30:,.1f} GiB of this machine")
        try:
            self._answers = Answers.empty(size, m, n, xp, witnesses=False)
            self._ranges = [xp.empty((size, k, 2), np.float64) for k in (n, m) if ranging]
            # Those with an entry for every member are copied chunk by chunk, on the threads.
            self._pending = {
                name: array
                for name, array in limits.items()
                if xp is np and size > 1 and array.shape[:-1] == problem.shape
            }
            self._limits = mapped | {
                name: _room_for(array, xp) if name in self._pending else _own_copy(array, xp)
                for name, array in limits.items()
            }
        except MemoryError:
            raise _too_large(size, result_bytes, "the memory that is free") from None
        self._rays: dict[int, dict[int, tuple[Array, Array]]] = {s: {} for s in _RAY_TRAVELS_IN}
        self._unanswered = False

    def answers(self, box: Box) -> Answers:
        members = slice(box.start, box.start + box.size)
        fields = [field[members] for field in self._answers[:-1]]
        return Answers._make([*fields, self._xp.empty(box.size, np.int32)])

    def keep_limits(self, box: Box) -> None:
        """Best done before the box is solved: it brings them into cache."""
        for name, array in self._pending.items():
            self._limits[name][box.where] = array[box.where]

    def add_ranges(self, start: int, cost_range: Floats, rhs_range: Floats) -> None:
        for field, values in zip(self._ranges, (cost_range, rhs_range), strict=True):
            field[start : start + len(values)] = self._xp.asarray(values)

    def add_offset(self, answers: Answers, offset: Array) -> None:
        """A member whose own offset is not finite has flawed data."""
        offset = self._xp.asarray(offset)
        with np.errstate(all="ignore"):
            answers.fun[...] += offset
        if len(offset) == len(answers.fun):
            flawed = ~self._xp.isfinite(offset)
            answers.status[flawed] = INVALID_INPUT
            for name in ("fun", "x", "row_activity", "row_duals", "reduced_costs"):
                getattr(answers, name)[flawed] = np.nan

    def add_exceptions(self, box: Box, answers: Answers) -> None:
        """Moves a chunk's rays out of the fields that they travelled in."""
        status = to_host(answers.status)
        for code, name in _RAY_TRAVELS_IN.items():
            if (members := np.flatnonzero(status == code)).size:
                field, rows = getattr(answers, name), self._xp.asarray(members)
                self._rays[code][box.start] = rows + box.start, field.take(rows, axis=0)
                field[rows] = np.nan
        if any((status == code).any() for code in UNANSWERED):
            self._unanswered = True

    def result(self, backend: str) -> BatchResult:
        problem, shape = self._problem, self._problem.shape
        flat = dict(zip(Answers._fields[:-1], self._answers, strict=False))
        flat.update(zip(("cost_range", "rhs_range"), self._ranges, strict=False))
        rays = {code: self._ray_table(code, flat) for code, parts in self._rays.items() if parts}
        arrays = {name: array.reshape(shape + array.shape[1:]) for name, array in flat.items()}
        arrays.update(self._limits)
        about = About(backend, problem.maximize, problem.row_names, problem.col_names)
        return BatchResult(arrays, about, rays)

    def complaints(self) -> list[str]:
        if not self._unanswered:
            return []
        return complaint_of(to_host(self._answers.status).reshape(self._problem.shape))

    def _ray_table(self, code: int, flat: dict[str, Array]) -> Array:
        xp, parts = self._xp, self._rays[code]
        width = flat[_RAY_TRAVELS_IN[code]].shape[1]
        if "ray_row" not in flat:
            flat["ray_row"] = xp.zeros(len(flat["status"]), np.int64)
        table = xp.empty((1 + sum(len(rays) for _, rays in parts.values()), width), np.float64)
        table[0], filled = np.nan, 1
        for start in sorted(parts):
            members, rays = parts.pop(start)
            table[filled : filled + len(rays)] = rays
            flat["ray_row"][members] = xp.arange(filled, filled + len(rays))
            filled += len(rays)
        return table


def _too_large(members: int, result_bytes: int, room: str) -> MemoryError:
    return MemoryError(
        f"the result of {members:,} members needs {result_bytes / 2**30:,.1f} GiB of memory, which "
        f"does not fit in {room}; solve the batch in slices, or pass Dask arrays and reduce the "
        "result chunk by chunk"
    )


def _is_read_only_file(array: Array) -> bool:
    """The caller cannot overwrite such an array, so a result may refer to it and need no copy."""
    while array is not None and not isinstance(array, np.memmap):
        array = getattr(array, "base", None)
    return array is not None and array.mode == "r"


def _own_copy(array: Array, xp: ModuleType) -> Array:
    if xp is not np and (on_other_device(array) or not on_device(array)):
        return xp.asarray(np.asarray(to_host(array), np.float64))  # CuPy lacks some dtypes
    copy = _room_for(array, xp)
    copy[...] = array
    return copy


def _room_for(array: Array, xp: ModuleType) -> Array:
    return xp.empty(array.shape, array.dtype if array.itemsize <= 8 else np.float64)
