"""Builds every BatchResult: gives each chunk room for its answers, and collects them."""

from collections.abc import Collection, Sequence
from functools import lru_cache
from math import prod
from types import ModuleType

import numpy as np

from ..core.arrays import Array, to_host
from ..core.chunk import Answers, Ranges
from ..core.machine import fits_in_memory
from ..core.settings import INFEASIBLE, INVALID_INPUT, UNANSWERED, UNBOUNDED
from ..problem.batch import Batch
from ..repair import Ambiguity
from ..result.arrays import About
from ..result.fields import BatchResult
from ..result.info import Routes, Tally
from ..result.outcome import complaint_of
from .chunks import Box
from .options import Options
from .residuals import ResidualBounds
from .room import Layout, Room

ALWAYS_KEPT = "status", "nit", "fun"
_RAY_TRAVELS_IN = {
    INFEASIBLE: ("dual_ray", "row_duals"),
    UNBOUNDED: ("primal_ray", "reduced_costs"),
}
_SMALL = 2**11  # variables of all the members of a call
_ANSWERS = len(Answers._fields)
Arrays = dict[str, Array]


def about_of(batch: Batch, backend: str) -> About:
    names, size = (batch.row_names, batch.col_names), (batch.num_rows, batch.num_cols)
    return About(backend, batch.maximize, *names, *size, batch.labels)


@lru_cache(maxsize=16)
def layout_of(m: int, n: int, ranging: bool) -> Layout:
    empty = Answers.empty(0, m, n)._asdict()
    if ranging:
        empty |= Ranges(np.empty((0, n, 2)), np.empty((0, m, 2)))._asdict()
    return {name: (array.shape[1:], array.dtype) for name, array in empty.items()}


class Draft:
    """A result under way. Threads write to it at once, each for a box of its own."""

    __slots__ = "ambiguities", "arrays", "bounds", "rays", "routes", "unanswered", "uncopied"

    def __init__(self, arrays: Arrays, bounds: Arrays, uncopied: Arrays) -> None:
        self.arrays = arrays  # with one batch axis; none if the answers are in the Room
        self.bounds, self.uncopied = bounds, uncopied  # each box copies its own part of the latter
        self.rays: dict[int, dict[int, tuple[Array, Array]]] = {}  # by status and box, with members
        self.unanswered = False
        self.routes: list[Routes] = []
        self.ambiguities: list[Ambiguity] = []


class Assembler:
    def __init__(
        self, batch: Batch, options: Options, backend: str, xp: ModuleType, given: Collection[int]
    ) -> None:
        self._xp, self._fields, self._shape = xp, options.fields, batch.shape
        self._about, self._size = about_of(batch, backend), prod(batch.shape)
        self._kinds = layout_of(batch.num_rows, batch.num_cols, options.ranging)
        self._kept = [
            (name, (self._size, *core), dtype)
            for name, (core, dtype) in self._kinds.items()
            if self._keeps(name)
        ]
        self._room: Room | None = None
        self._bounds = ResidualBounds(batch, options, given)
        self._bytes = self._bounds.bytes + sum(prod(s) * kind.itemsize for _, s, kind in self._kept)
        # Linux would grant the memory, and kill the process once it is used.
        if xp is np and not fits_in_memory(self._bytes):
            raise self._too_large()

    def make_room(self) -> Room | None:
        """For a call with one box that will be repeated, if it is small."""
        variables = self._size * sum(self._kinds["basis"][0])
        if self._xp is np and variables <= _SMALL and self._bounds.are_short:
            self._room = Room(self._kinds, self._shape, [name for name, _, _ in self._kept])
        return self._room

    def all_optimal(self, operands: Sequence[Array], tally: Tally) -> BatchResult:
        """`begin` and `finish` at once, for answers in the Room that have no ray or complaint."""
        assert self._room
        arrays = self._bounds.short(operands)
        return BatchResult(arrays, self._about, None, tally, self._room.copied())

    def begin(self, operands: Sequence[Array]) -> Draft:
        if self._room:
            return Draft({}, *self._bounds.begin(operands))
        try:
            arrays = {name: self._xp.empty(shape, dtype) for name, shape, dtype in self._kept}
            return Draft(arrays, *self._bounds.begin(operands))
        except MemoryError:
            raise self._too_large() from None

    def room_for(self, draft: Draft, box: Box) -> tuple[Answers, Ranges | None]:
        """The ranges are all NaN. Copying the box's bounds now brings them into cache."""
        for name in draft.uncopied:
            draft.bounds[name][box.where] = draft.uncopied[name][box.where]
        if self._room:
            answers, ranges = self._room.answers, self._room.ranges
        else:
            fields = [self._part(draft, name, box) for name in self._kinds]
            answers = Answers._make(fields[:_ANSWERS])
            ranges = Ranges._make(fields[_ANSWERS:]) if fields[_ANSWERS:] else None
        for field in ranges or ():
            field.fill(np.nan)
        return answers, ranges

    def add_offset(self, answers: Answers, offset: Array, ranges: Ranges | None) -> None:
        """A member whose own offset is not finite has flawed data."""
        if type(offset) is float:
            answers.fun[...] += offset
            return
        offset = self._xp.asarray(offset)
        with np.errstate(all="ignore"):
            answers.fun[...] += offset
        flawed = self._xp.broadcast_to(~self._xp.isfinite(offset), answers.fun.shape)
        answers.status[flawed] = INVALID_INPUT
        for field in (*answers[2:-1], *(ranges or ())):
            field[flawed] = np.nan

    def take_rays(self, draft: Draft, box: Box, answers: Answers) -> None:
        """Moves a chunk's rays out of the fields that they travelled in."""
        status = to_host(answers.status)
        if not (present := status.tobytes().strip(b"\0")):
            return
        for code, (ray, name) in _RAY_TRAVELS_IN.items():
            if code in present:
                field, rows = (
                    getattr(answers, name),
                    self._xp.asarray((status == code).nonzero()[0]),
                )
                if self._keeps(ray):
                    found = rows + box.start, field.take(rows, axis=0)
                    draft.rays.setdefault(code, {})[box.start] = found
                field[rows] = np.nan
        if any(code in present for code in UNANSWERED):
            draft.unanswered = True

    def finish(self, draft: Draft, tally: Tally) -> tuple[BatchResult, list[str]]:
        arrays, rays = self._shaped(draft.arrays), None
        if draft.rays:
            ray_row = self._xp.zeros(self._size, np.int64)
            rays = {code: self._ray_table(draft, code, ray_row) for code in sorted(draft.rays)}
            arrays["ray_row"] = ray_row.reshape(self._shape)
        arrays |= draft.bounds
        result = BatchResult(arrays, self._about, rays, tally, self._room and self._room.copied())
        return result, complaint_of(to_host(result._arrays["status"])) if draft.unanswered else []

    def _shaped(self, arrays: Arrays) -> Arrays:
        if len(shape := self._shape) == 1:
            return arrays
        return {name: a.reshape(shape + a.shape[1:]) for name, a in arrays.items()}

    def _keeps(self, name: str) -> bool:
        return self._fields is None or name in self._fields or name in ALWAYS_KEPT

    def _part(self, draft: Draft, name: str, box: Box) -> Array:
        """What the result does not keep lives only as long as its chunk."""
        if (array := draft.arrays.get(name)) is not None:
            return array if box.size == self._size else array[box.start : box.start + box.size]
        core, dtype = self._kinds[name]
        return self._xp.empty((box.size, *core), dtype)

    def _ray_table(self, draft: Draft, code: int, ray_row: Array) -> Array:
        xp, parts = self._xp, draft.rays[code]
        (width,), _ = self._kinds[_RAY_TRAVELS_IN[code][1]]
        table = xp.empty((1 + sum(len(rays) for _, rays in parts.values()), width), np.float64)
        table[0], filled = np.nan, 1
        for start in sorted(parts):
            members, rays = parts.pop(start)
            table[filled : filled + len(rays)] = rays
            ray_row[members] = xp.arange(filled, filled + len(rays))
            filled += len(rays)
        return table

    def _too_large(self) -> MemoryError:
        return MemoryError(
            f"the result of {self._size:,} members needs {self._bytes / 2**30:,.1f} GiB, which "
            "does not fit in memory; name fewer fields, solve the batch in slices, or pass Dask "
            "arrays and reduce the result chunk by chunk"
        )
