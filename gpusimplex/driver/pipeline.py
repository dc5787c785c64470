"""The one way through: plan, cut into chunks, solve and mend each, and assemble the result."""

from collections.abc import Collection, Sequence
from functools import partial
from math import prod
from time import perf_counter

import numpy as np

from ..backends.padding import copy_back
from ..backends.protocol import Backend, Request
from ..core.arrays import Array, namespace, on_device, to_host
from ..core.chunk import Answers, Chunk
from ..core.settings import controls_for, refactor_interval
from ..presolve import Multiples
from ..presolve.reduction import Reduction, stated_rows
from ..problem.batch import Batch
from ..repair import complaint_of_ambiguity
from ..result.fields import BatchResult
from ..result.info import COLD, GIVEN, SHARED, Info, Tally
from .assemble import Assembler, Draft
from .chunks import Box, Cutter, boxes
from .members import Members, Mended
from .options import Options
from .plan import make_plan
from .progress import Progress
from .schedule import interruptibly, run_inline, run_pooled
from .shared import Kept, Shared

Outcome = tuple[BatchResult, list[str]]  # and what the caller should be warned of


class Pipeline:
    """All of a call that depends only on the shapes and dtypes of its arrays, and on its plan.

    It can be run again with other numbers in the operands that are `given`, and holds on to none
    of those.
    """

    def __init__(
        self,
        batch: Batch,
        options: Options,
        backend: Backend,
        kept: Kept | None = None,
        given: Collection[int] = (),
    ) -> None:
        m, n = batch.num_rows, batch.num_cols
        self._options, self._shape, self._size = options, batch.shape, prod(batch.shape)
        self._row_names = batch.row_names
        resident = next(filter(on_device, batch.operands), None)
        self._assembler = Assembler(batch, options, backend.name, namespace(resident), given)
        controls = controls_for(options.tol, batch.maximize, batch.rounding)
        self._members = Members(backend, controls, options, m, n)
        budget = options.max_iter
        budget = budget if backend.refactorises else min(budget, refactor_interval(m, n))
        self._cutter = Cutter(batch, budget, backend, options.basis, options.then, given)
        self.plan = plan = make_plan(batch, options, self._cutter, self._members, kept)
        if not plan.own_bases:
            self._cutter.forget_basis()
        found = (each.removed for each in (plan.multiples, plan.shared.dependent) if each)
        removed = {kind: count for each in found for kind, count in each.items()}
        self._inline = plan.inline or resident is not None
        self._learns = plan.shared.start is not None and plan.shared.start.can_learn
        is_brief = self._inline and 0 < self._size <= plan.length and not options.progress
        self._only_box = next(boxes(self._shape, plan.length)) if is_brief else None
        self._plain: Answers | None = None  # the room of repeated calls that plan no other step
        threads = 1 if self._inline else plan.workers
        self._planned = Info(0.0, 0.0, plan.shared.description, {}, removed, backend.name, threads)
        fields = None if options.then else options.fields
        if fields is not None and options.ranging:  # the host ranges some from their bases
            fields |= {"basis"}
        self._requests = [
            Request(None, fields, options.threads, learn, batch_size=self._size)
            for learn in (False, True)
        ]

    def expect_repeats(self) -> None:
        plan, options = self.plan, self._options
        room = self._assembler.make_room() if self._only_box else None
        has_more = options.then or options.ranging or self._cutter.has_offset or self._members.pads
        if room and not (has_more or plan.multiples or plan.by_line or plan.shared.dependent):
            self._plain = room.answers

    def run(self, operands: Sequence[Array], began: float) -> Outcome:
        """With the operands' GPU as the current one, if they are on any."""
        box, answers, shared = self._only_box, self._plain, self.plan.shared
        setup = perf_counter() - began
        if box and answers:  # only the first pass is planned, and it mostly leaves nothing to do
            chunk = self._cutter.chunk(operands, box)
            self._members.first_pass(chunk, answers, shared, self._requests[self._learns])
            route = _route(chunk, shared)
            if not answers.status.tobytes().strip(b"\0") and not shared.complaint:
                pivoted = len(answers.nit.nonzero()[0])
                routes = [(route, pivoted, box.size - pivoted, 0)]
                tally = Tally(self._planned, (perf_counter() - began, setup), routes)
                return self._assembler.all_optimal(operands, tally), []
            self._assembler.room_for(draft := self._assembler.begin(operands), box)
            _count(draft, answers, route, self._members.mend(chunk, answers, shared))
            self._assembler.take_rays(draft, box, answers)
        elif box:
            self._solve_box(operands, draft := self._assembler.begin(operands), box, self._learns)
        else:
            self._solve_boxes(operands, draft := self._assembler.begin(operands))
        tally = Tally(self._planned, (perf_counter() - began, setup), draft.routes)
        _, complaints = outcome = self._assembler.finish(draft, tally)
        if draft.ambiguities:
            complaints += complaint_of_ambiguity(draft.ambiguities, self._row_names)
        if shared.complaint:
            complaints.append(shared.complaint)
        return outcome

    def _solve_boxes(self, operands: Sequence[Array], draft: Draft) -> None:
        if not self._size:
            return
        plan, stop = self.plan, self._members.stop
        work, solve = boxes(self._shape, plan.length), partial(self._solve_box, operands, draft)
        progress, done = Progress(self._size, self._options.progress), 0
        try:
            if self._learns:  # alone, so that no answer depends on which thread was first
                lesson = partial(solve, first := next(work), True)
                lesson() if self._inline else interruptibly(lesson, stop)
                done = first.size
            if self._inline:
                run_inline(work, solve, progress, done)
            else:
                run_pooled(work, solve, progress, plan.workers, stop, done)
        finally:
            progress.close()

    def _solve_box(
        self, operands: Sequence[Array], draft: Draft, box: Box, learn: bool = False
    ) -> None:
        members, cutter = self._members, self._cutter
        answers, ranges = self._assembler.room_for(draft, box)
        chunk, request = cutter.chunk(operands, box), self._requests[learn]
        later = cutter.further_costs(box) if self._options.then else ()
        if ranges is not None and not later:
            request = Request(ranges, *request[1:])
        if self.plan.multiples:
            self._solve_reduced(self.plan.multiples, draft, chunk, later, answers, request)
        else:
            _count(draft, answers, *self._solve(chunk, later, answers, request))
        if members.stop[0]:
            return
        if (offset := cutter.offset(operands, box)) is not None:
            self._assembler.add_offset(answers, offset, ranges)
        if ranges is not None:
            members.complete(chunk, answers, ranges)
        self._assembler.take_rays(draft, box, answers)

    def _solve(
        self, chunk: Chunk, later: Sequence[Array], answers: Answers, request: Request
    ) -> tuple[str, Mended | None]:
        """Returns the route of the members that needed pivots, but no repair."""
        shared = self.plan.shared
        if self.plan.by_line and chunk.shares_matrix and chunk.size > 1:
            shared = self.plan.by_line.find(chunk, chunk.size, True, None)
            request = request._replace(learn=True)
            if shared.start is not None and chunk.basis is not None and len(chunk.basis) == 1:
                chunk = chunk._replace(basis=None)
        mended = self._members.solve(chunk, answers, shared, request)
        if later:
            self._members.break_ties(chunk, answers, later, shared)
        return _route(chunk, shared), mended

    def _solve_reduced(
        self,
        multiples: Multiples,
        draft: Draft,
        chunk: Chunk,
        later: Sequence[Array],
        answers: Answers,
        request: Request,
    ) -> None:
        members, reduction = self._members, Reduction(multiples, chunk)
        xp, resident = reduction.xp, namespace(answers.status)
        solved = Answers.empty(chunk.size, reduction.chunk.m, chunk.n, xp)
        route, mended = self._solve(reduction.chunk, later, solved, request._replace(fields=None))
        if members.stop[0]:
            return
        stated = answers if xp is resident else Answers.empty(chunk.size, chunk.m, chunk.n, xp)
        with np.errstate(all="ignore"):
            refused = reduction.postsolve(solved, stated, members.controls)
        if mended:
            rows = stated_rows(multiples, chunk.m)
            mended.ambiguities[:] = (each.placed_in(rows) for each in mended.ambiguities)
        if refused.size:
            mended = members.solve_again(chunk, refused, later, stated, mended)
        if stated is not answers:
            copy_back(stated, answers)
        _count(draft, answers, route, mended)


def _route(chunk: Chunk, shared: Shared) -> str:
    return GIVEN if chunk.basis is not None else SHARED if shared.start else COLD


def _count(draft: Draft, answers: Answers, route: str, mended: Mended | None) -> None:
    nit, repaired = to_host(answers.nit), 0
    if mended is not None:
        nit, repaired = nit[~mended.repaired], int(mended.repaired.sum())
        draft.ambiguities.extend(mended.ambiguities)
    pivoted = len(nit.nonzero()[0])
    draft.routes.append((route, pivoted, len(nit) - pivoted, repaired))
