"""Collects the chunks' answers into a BatchResult."""

from functools import lru_cache
from math import prod
from types import ModuleType

import numpy as np

from ..core.arrays import Array, to_host
from ..core.chunk import Answers, Ranges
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

ALWAYS_KEPT = "status", "nit", "fun"
RAY_TRAVELS_IN = {INFEASIBLE: ("dual_ray", "row_duals"), UNBOUNDED: ("primal_ray", "reduced_costs")}
_SURELY_FITS = 2**26  # bytes


def about_of(problem: Problem, backend: str) -> About:
    names, size = (problem.row_names, problem.col_names), (problem.num_rows, problem.num_cols)
    return About(backend, problem.maximize, *names, *size, problem._labels)


@lru_cache(maxsize=16)
def layout_of(m: int, n: int, ranging: bool) -> dict[str, tuple[tuple[int, ...], np.dtype]]:
    """The shape and dtype of one member's fields."""
    empty = Answers.empty(0, m, n)._asdict()
    if ranging:
        empty |= Ranges(np.empty((0, n, 2)), np.empty((0, m, 2)))._asdict()
    return {name: (array.shape[1:], array.dtype) for name, array in empty.items()}


class Assembly:
    """Owns the result's arrays. Threads write to it at once, each for a box of its own."""

    def __init__(self, problem: Problem, options: Options, xp: ModuleType) -> None:
        self._problem, self._xp, self._kept = problem, xp, options.fields
        size, m, n = prod(problem.shape), problem.num_rows, problem.num_cols
        self._kinds = layout_of(m, n, options.ranging)
        kept = {name: kind for name, kind in self._kinds.items() if self._keeps(name)}
        result_bytes = size * sum(
            prod(core) * np.dtype(dtype).itemsize for core, dtype in kept.values()
        )
        try:
            self.limits = KeptLimits(problem, options)
            result_bytes += self.limits.bytes_to_come
            # Linux would grant the memory, and kill the process once it is used.
            if xp is np and result_bytes > _SURELY_FITS and result_bytes > host_memory():
                raise MemoryError
            self._arrays = {k: xp.empty((size, *core), dtype) for k, (core, dtype) in kept.items()}
        except MemoryError:
            raise MemoryError(
                f"the result of {size:,} members needs {result_bytes / 2**30:,.1f} GiB, which does "
                "not fit in memory; name fewer fields, solve the batch in slices, or pass Dask "
                "arrays and reduce the result chunk by chunk"
            ) from None
        self._rays: dict[int, dict[int, tuple[Array, Array]]] = {s: {} for s in RAY_TRAVELS_IN}
        self._unanswered = False

    def answers(self, box: Box) -> Answers:
        return Answers._make([self._part(name, box) for name in Answers._fields])

    def ranges(self, box: Box) -> Ranges:
        """All NaN."""
        ranges = Ranges._make([self._part(name, box) for name in Ranges._fields])
        for field in ranges:
            field[...] = np.nan
        return ranges

    def _keeps(self, name: str) -> bool:
        return self._kept is None or name in self._kept or name in ALWAYS_KEPT

    def _part(self, name: str, box: Box) -> Array:
        """What the result does not keep lives only as long as its chunk."""
        if name in self._arrays:
            return self._arrays[name][box.start : box.start + box.size]
        core, dtype = self._kinds[name]
        return self._xp.empty((box.size, *core), dtype)

    def add_offset(self, answers: Answers, offset: Array, ranges: Ranges | None) -> None:
        """A member whose own offset is not finite has flawed data."""
        offset = self._xp.asarray(offset)
        with np.errstate(all="ignore"):
            answers.fun[...] += offset
        flawed = self._xp.broadcast_to(~self._xp.isfinite(offset), answers.fun.shape)
        answers.status[flawed] = INVALID_INPUT
        for field in (*answers[2:-1], *(ranges or ())):
            field[flawed] = np.nan

    def add_exceptions(self, box: Box, answers: Answers) -> None:
        """Moves a chunk's rays out of the fields that they travelled in."""
        status = to_host(answers.status)
        for code, (ray, name) in RAY_TRAVELS_IN.items():
            if (members := np.flatnonzero(status == code)).size:
                field, rows = getattr(answers, name), self._xp.asarray(members)
                if self._keeps(ray):
                    self._rays[code][box.start] = rows + box.start, field.take(rows, axis=0)
                field[rows] = np.nan
        if any((status == code).any() for code in UNANSWERED):
            self._unanswered = True

    def result(self, backend: str) -> BatchResult:
        problem, shape = self._problem, self._problem.shape
        flat = dict(self._arrays)
        rays = {code: self._ray_table(code, flat) for code, parts in self._rays.items() if parts}
        arrays = {name: array.reshape(shape + array.shape[1:]) for name, array in flat.items()}
        arrays.update(self.limits.arrays)
        return BatchResult(arrays, about_of(problem, backend), rays)

    def complaints(self) -> list[str]:
        if not self._unanswered:
            return []
        return complaint_of(to_host(self._arrays["status"]).reshape(self._problem.shape))

    def _ray_table(self, code: int, flat: dict[str, Array]) -> Array:
        xp, parts = self._xp, self._rays[code]
        width = self._kinds[RAY_TRAVELS_IN[code][1]][0][0]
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
