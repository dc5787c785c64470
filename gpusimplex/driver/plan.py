"""Decides how a call is run: what its members share, how it is cut, and on how many threads."""

from collections.abc import Callable
from math import prod
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..backends.protocol import Sizing
from ..core.arrays import Array, Mask, on_device, to_host
from ..core.chunk import Chunk
from ..core.machine import usable_cores
from ..core.sparse import Sparse
from ..core.varied import Varied
from ..presolve import Multiples, find_multiples
from ..presolve.reduction import Reduction
from ..problem.batch import Batch
from . import costs
from .chunks import Cutter, boxes
from .members import Members
from .options import Options
from .sample import nearly_shares_matrix
from .schedule import interruptibly
from .shared import Kept, Shared
from .sharing import Sharing

_Outcome = TypeVar("_Outcome")


class Plan(NamedTuple):
    """It depends on the thread count in `workers` and `inline` alone, which change no answer."""

    multiples: Multiples | None  # rows that presolve turns into bounds
    shared: Shared
    by_line: Sharing | None  # finds each line of a grid a start of its own
    own_bases: bool  # whether the members start from the bases that were given
    length: int  # members in a chunk
    workers: int
    inline: bool  # whether the caller's thread does the work

    @property
    def depends_on_data(self) -> bool:
        """Whether it is wrong for a call with other matrices."""
        shared = self.shared
        return shared.independent or any(
            x is not None
            for x in (self.multiples, shared.start, shared.dependent, shared.cancelling)
        )


def make_plan(
    batch: Batch, options: Options, cutter: Cutter, members: Members, kept: Kept | None
) -> Plan:
    return _Planner(batch, options, cutter, members).plan(kept)


def _nonzeros(*blocks: Array) -> int:
    """Of the first member. A matrix on a device is taken to be full."""
    count = 0
    for block in blocks:
        block = block.base if type(block) is Varied else block
        if type(block) is Sparse:
            count += len(block.values)
        elif block.size:
            first = block[(0,) * (block.ndim - 2)]
            count += first.size if on_device(first) else int(np.count_nonzero(first != 0))
    return count


class _Planner:
    def __init__(self, batch: Batch, options: Options, cutter: Cutter, members: Members) -> None:
        self.batch, self.options, self.cutter, self.members = batch, options, cutter, members
        self.m, self.n, self.size = batch.num_rows, batch.num_cols, prod(batch.shape)
        self.backend = members.backend
        self.nonzeros, self.copy_bytes = self.m * self.n, cutter.copy_bytes
        if self.nonzeros >= costs.COUNTED:
            self.nonzeros = _nonzeros(batch.operands.A, batch.operands.A_eq)
        self.is_short = (self.m + self.n) * self.m * self.n <= costs.SHORT_MEMBER
        self.sizing = self._sizing(cutter.shares_matrix)
        if self.sizing.refactorises:
            cutter.set_budget(options.max_iter)
        self.cuts_lines = cutter.has_lines(self.sizing.long_line)

    def plan(self, kept: Kept | None) -> Plan:
        multiples = None
        shared, by_line, own_bases = Shared("none, as there is nothing to solve"), None, True
        if self.m and self.n and self.size:
            chunk = self._first_chunk()
            if multiples := self._multiples(chunk, kept):
                chunk, kept = self._reduced(multiples, chunk, kept)
            if kept is None and chunk.shares_matrix and self._has_lines():
                shared = Shared("one for each line of the grid")
                by_line = self._sharing(costs.LINE_START)
            else:
                shared = self._shared(chunk, kept, multiples and multiples.stays)
            if shared.start is None:
                self.backend.prepare(chunk)
            elif chunk.basis is not None:
                own_bases = len(chunk.basis) > 1 and self._own_bases_help(shared, chunk)
            if self.size > 1:
                self.sizing = self._sizing(shared.start is not None or by_line is not None)
        length = self._length()
        workers = self._workers(length, by_line is not None)
        is_short = self.is_short or (
            kept is not None and self.size * (self.m + self.n) <= costs.SHORT_CALL
        )
        inline = self.backend.on_device or (workers == 1 and is_short)
        return Plan(multiples, shared, by_line, own_bases, length, workers, inline)

    def _first_chunk(self) -> Chunk:
        length = max(costs.SAMPLE if self.cutter.shares_matrix else 3, self._length())
        return self.cutter.chunk(self.batch.operands, next(boxes(self.batch.shape, length)))

    def _multiples(self, chunk: Chunk, kept: Kept | None) -> Multiples | None:
        """Ranges are those of the stated rows, so they rule presolve out."""
        if self.m * self.n < costs.PRESOLVE_FROM or self.options.ranging:
            return None
        if not self.cutter.shares_matrix or (kept is not None and kept.matrix is not None):
            return None
        known = [] if kept is None else kept.multiples
        if not known:
            least = int(costs.PRESOLVE_SHARE * self.m)
            known.append(
                find_multiples(to_host(chunk.A), least) if chunk.A.shape[1] > least else None
            )
        return known[0]

    def _reduced(
        self, multiples: Multiples, chunk: Chunk, kept: Kept | None
    ) -> tuple[Chunk, Kept | None]:
        """From here on, the plan is for the reduced members."""
        chunk = Reduction(multiples, chunk.first(costs.SAMPLE)).chunk
        self.copy_bytes += costs.PRESOLVE_COPIES * 8 * (self.m + self.n)
        self.m, self.nonzeros = chunk.m, _nonzeros(chunk.A, chunk.A_eq)
        self.sizing = self._sizing(True)
        return chunk, kept and kept.reduced(multiples, chunk.n)

    def _has_lines(self) -> bool:
        """Of a batch whose first chunk has one matrix."""
        return self.cuts_lines or not self.cutter.shares_matrix

    def _shared(self, chunk: Chunk, kept: Kept | None, stays: Mask) -> Shared:
        if kept is None:
            return self._found(chunk, self.cutter.shares_matrix, None)
        known: Any = kept.shared.get(self.backend.name)
        if known is None or not np.array_equal(known.stays, stays):  # another release may differ
            known = self._found(chunk, kept.matrix is None, kept)._replace(stays=stays)
            kept.shared[self.backend.name] = known
        return known

    def _found(self, chunk: Chunk, shares_matrix: bool, kept: Kept | None) -> Shared:
        if kept is None and self.size == 1:
            return Shared("none, as there is one member")
        if not shares_matrix and not self._matrix_is_near_enough(chunk, kept):
            return Shared("none, as the members' matrices differ", cancelling=self._usual(chunk))
        if not self.is_short:
            self.backend.prepare(chunk.first(1))
        find = self._sharing(costs.BATCH_START).find
        return self._interruptibly(find, chunk, self.size, shares_matrix, kept)

    def _usual(self, chunk: Chunk) -> float | None:
        if self.size < costs.RANK_IF_SUSPECT or self.m * self.n < costs.PROBED_FROM:
            return None
        self.backend.prepare(chunk.first(1))
        return self._interruptibly(self._sharing(0).cancelling_when_cold, chunk, self.size)

    def _matrix_is_near_enough(self, chunk: Chunk, kept: Kept | None) -> bool:
        sizing = self.sizing
        if kept is not None:
            return sizing.most_changed > 0
        return not sizing.cold_if_matrix_varies and nearly_shares_matrix(chunk, sizing.most_changed)

    def _own_bases_help(self, shared: Shared, chunk: Chunk) -> bool:
        return self._interruptibly(self._sharing(0).own_bases_help, shared, chunk, self.size)

    def _sharing(self, share: float) -> Sharing:
        return Sharing(self.members, self._sizing(True), self.options.working_memory, share)

    def _sizing(self, shares_matrix: bool) -> Sizing:
        return self.backend.sizing(max(self.m, 1), max(self.n, 1), shares_matrix, self.nonzeros)

    def _member_bytes(self) -> int:
        copies = 1 + 2 * self.options.ranging + 6 * bool(self.options.then)  # of its answers
        own = self.sizing.member_bytes + self.copy_bytes
        return own + 17 * (self.m + self.n + 2) * copies

    def _length(self) -> int:
        if self.size <= 1:
            return 1
        share = costs.DEVICE_CHUNK if self.backend.on_device else costs.HOST_CHUNK
        fitting = int(self.options.working_memory * share / self._member_bytes())
        length = max(1, min(self.sizing.members, fitting))
        return min(length, self.batch.shape[-1]) if self.cuts_lines else length

    def _workers(self, length: int, by_line: bool) -> int:
        if self.size <= length or self.backend.on_device:
            return 1
        memory = self.options.working_memory
        fixed = self.sizing.fixed_bytes + memory * costs.LINE_START * by_line
        affordable = int(memory * costs.ALL_CHUNKS / (fixed + length * self._member_bytes()))
        return max(
            1, min(self.options.threads or usable_cores(), affordable, -(-self.size // length))
        )

    def _interruptibly(self, work: Callable[..., _Outcome], *arguments: Any) -> _Outcome:
        if self.is_short or self.backend.on_device:
            return work(*arguments)
        return interruptibly(lambda: work(*arguments), self.members.stop)
