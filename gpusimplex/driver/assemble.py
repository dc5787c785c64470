"""Collects the chunks' answers into a BatchResult."""

from math import prod
from types import ModuleType

import numpy as np

from ..core.arrays import Array, Floats, to_host
from ..core.chunk import Answers
from ..core.machine import host_memory
from ..core.settings import (
    INFEASIBLE,
    INVALID_INPUT,
    UNANSWERED,
    UNBOUNDED,
)
from ..problem.model import Problem
from ..result.fields import About, BatchResult
from ..result.outcome import complaint_of
from .chunks import Box
from .limits import KeptLimits
from .options import Options

_RAY_TRAVELS_IN = {INFEASIBLE: "row_duals", UNBOUNDED: "reduced_costs"}
_SURELY_FITS = 2**26  # bytes


def about_of(problem: Problem, backend: str) -> About:
    names, size = (problem.row_names, problem.col_names), (problem.num_rows, problem.num_cols)
    return About(backend, problem.maximize, *names, *size, problem._labels)


class Assembly:
    """Owns the result's arrays. Threads write to it at once, each for a box of its own."""

    def __init__(self, problem: Problem, options: Options, xp: ModuleType) -> None:
        self._problem, self._xp, ranging = problem, xp, options.ranging
        size, m, n = prod(problem.shape), problem.num_rows, problem.num_cols
        result_bytes = size * (Answers.member_bytes(m, n) + 16 * (m + n) * ranging)
        try:
            self.limits = KeptLimits(problem, options.working_memory, xp)
            result_bytes += self.limits.bytes_to_come
            # Linux would grant the memory, and kill the process once it is used.
            if xp is np and result_bytes > _SURELY_FITS and result_bytes > host_memory():
                raise MemoryError
            self._answers = Answers.empty(size, m, n, xp)
            self._ranges = [xp.empty((size, k, 2), np.float64) for k in (n, m) if ranging]
        except MemoryError:
            raise MemoryError(
                f"the result of {size:,} members needs {result_bytes / 2**30:,.1f} GiB, which does "
                "not fit in memory; solve the batch in slices, or pass Dask arrays and reduce the "
                "result chunk by chunk"
            ) from None
        self._rays: dict[int, dict[int, tuple[Array, Array]]] = {s: {} for s in _RAY_TRAVELS_IN}
        self._unanswered = False

    def answers(self, box: Box) -> Answers:
        return self._answers.take(slice(box.start, box.start + box.size))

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
        flat = self._answers._asdict()
        flat.update(zip(("cost_range", "rhs_range"), self._ranges, strict=False))
        rays = {code: self._ray_table(code, flat) for code, parts in self._rays.items() if parts}
        arrays = {name: array.reshape(shape + array.shape[1:]) for name, array in flat.items()}
        arrays.update(self.limits.arrays)
        return BatchResult(arrays, about_of(problem, backend), rays)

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
