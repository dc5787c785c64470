"""What lives from one call of a Solver to the next: backends, shared starts and pipelines."""

import sys
from collections.abc import Hashable, Sequence
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from ..backends import open_backend
from ..backends.protocol import Backend, BackendUnavailableError, NoRoomError
from ..core.arrays import Array, beside, is_lazy, on_device
from ..core.settings import INVALID_INPUT
from ..problem.batch import Batch
from .choice import can_go_on, candidates, fallback_note
from .options import Options
from .pipeline import Outcome, Pipeline
from .shared import Kept

_MOST_KEPT = 4  # sets of arrays for which what was learnt is kept
_MOST_FORMS = 32


class Form(NamedTuple):
    """Calls whose arrays differ in their numbers alone are read once, and share a pipeline."""

    key: Hashable
    slots: Sequence[int]  # of the operands that the arrays are


class _Known(NamedTuple):
    pipeline: Pipeline
    operands: list[Array | None]  # None in the slots
    slots: Sequence[int]


class Session:
    def __init__(self) -> None:
        self.kept: dict[frozenset[str], Kept] = {}
        self._backends: dict[str, Backend] = {}
        self._known: dict[Hashable, _Known] = {}

    def solve(
        self,
        batch: Batch,
        options: Options,
        began: float,
        kept: Kept | None = None,
        form: Form | None = None,
    ) -> Outcome:
        arrays = *batch.operands, options.basis, *options.then
        if "dask.array" in sys.modules and any(map(is_lazy, arrays)):
            from .lazy import solve_lazily

            return solve_lazily(batch, options, solve_once), []
        notes: list[str] = []
        resident = next(filter(on_device, batch.operands), None)
        for name in (names := candidates(batch, options)):
            try:
                given = form.slots if form else ()
                with beside(resident):
                    pipeline = Pipeline(batch, options, self._backend(name), kept, given)
                    result, complaints = pipeline.run(batch.operands, began)
                break
            except BackendUnavailableError as error:
                if name == names[-1] or not can_go_on(error, batch):
                    raise
                notes += fallback_note(error)
            except NoRoomError as error:
                raise MemoryError(
                    "the factors of a member's basis fill in beyond the working memory; pass "
                    f"working_memory={1.05 * error.args[0]:.2g} or more"
                ) from None
        # A start that is not kept was made for these very numbers.
        is_general = kept is not None or not pipeline.plan.depends_on_data
        if form and is_general and not notes and resident is None:
            pipeline.expect_repeats()
            if len(self._known) == _MOST_FORMS:
                del self._known[next(iter(self._known))]
            others = [None if k in form.slots else a for k, a in enumerate(batch.operands)]
            self._known[form.key] = _Known(pipeline, others, form.slots)
        return result, notes + complaints

    def solve_again(self, key: Hashable, arrays: Sequence[Array], began: float) -> Outcome | None:
        """None if the call must be read: its form is new, or its data may deserve an error."""
        if (known := self._known.get(key)) is None:
            return None
        pipeline, others, slots = known
        operands = others.copy()
        for k, slot in enumerate(slots):
            operands[slot] = arrays[k]
        try:
            outcome = pipeline.run(operands, began)
        except BaseException as error:
            del self._known[key]  # an interrupted one is never used again
            if isinstance(error, BackendUnavailableError | NoRoomError):
                return None
            raise
        return None if outcome[1] and np.all(outcome[0].status == INVALID_INPUT) else outcome

    def kept_for(self, varying: frozenset[str], matrix: Array | None = None) -> Kept:
        if varying not in self.kept and len(self.kept) == _MOST_KEPT:
            del self.kept[next(iter(self.kept))]
            self._known.clear()
        kept = self.kept.get(varying, Kept(varying, {}, []))._replace(matrix=matrix)
        self.kept[varying] = kept
        return kept

    def add_rows(self, count: int, n: int) -> None:
        self.kept = {varying: kept.with_rows(count, n) for varying, kept in self.kept.items()}
        self._known.clear()

    def _backend(self, name: str) -> Backend:
        if name not in self._backends:
            self._backends[name] = open_backend(name)
        return self._backends[name]


def solve_once(batch: Batch, options: Options, began: Any = None) -> Outcome:
    """A session that expects no further call."""
    return Session().solve(batch, options, began or perf_counter())
