"""What the members of a batch have in common, and what a Solver keeps of that between calls."""

from typing import Any, NamedTuple

import numpy as np

from ..backends import open_backend
from ..backends.protocol import BackendUnavailableError, SharedStart
from ..core.arrays import Array, Integers, Mask
from ..core.settings import BASIC
from ..presolve import DependentRows, Multiples
from ..presolve.reduction import padded_basis, reduced_basis


class Shared(NamedTuple):
    description: str  # of the start, or of why there is none
    start: SharedStart | None = None
    dependent: DependentRows | None = None  # rows that presolve sets aside
    independent: bool = False  # no optimum rests on the rounding of the matrix, so none is marked
    complaint: str | None = None  # why the members start cold, though they should not
    stays: Mask | None = None  # in a Solver: the rows that presolve left for the start
    cancelling: float | None = None  # in place of that of the controls

    def stored(self) -> dict[str, Any]:
        dependent = self.dependent and self.dependent._asdict()
        start = self.start and self.start.stored()
        return {"shared": self._asdict() | {"start": start, "dependent": dependent}}

    @classmethod
    def restored(cls, backend: str, stored: dict[str, Any] | None) -> "Shared | None":
        """None if it must be learnt again."""
        try:
            fields = stored["shared"]  # type: ignore[index]
            start = fields["start"] and open_backend(backend).restored(fields["start"])
            dependent = fields["dependent"] and DependentRows(**fields["dependent"])
            found = cls(**fields | {"start": start, "dependent": dependent})
        except (BackendUnavailableError, KeyError, TypeError):  # it is of another release
            return None
        return None if fields["start"] and start is None else found


class Kept(NamedTuple):
    """What a Solver's calls with one set of arrays hand on to each other."""

    varying: frozenset[str]  # the fields of a chunk that may differ from call to call
    shared: dict[str, Shared]  # by backend
    multiples: list[Multiples | None]  # what presolve found, once it has looked
    bases: Integers | None = None  # that were learnt before rows were added
    matrix: Array | None = None  # of which calls change a few entries

    def reduced(self, multiples: Multiples, n: int) -> "Kept":
        """As it is for the model that presolve leaves, where either side of a row may give either
        bound of a variable."""
        varying = set(self.varying)
        if varying & {"row_lb", "row_ub"}:
            varying |= {"row_lb", "row_ub"} if multiples.of_rows else set()
            varying |= {"lb", "ub"} if multiples.of_columns else set()
        bases = None if self.bases is None else reduced_basis(multiples, self.bases, n)
        return self._replace(varying=frozenset(varying), bases=bases)

    def with_rows(self, count: int, n: int) -> "Kept":
        """A basis stays dual feasible if each new row is basic in it."""
        bases = self.bases
        for shared in self.shared.values():
            if shared.start:
                bases = shared.start.bases()
                bases = bases if shared.stays is None else padded_basis(shared.stays, bases, n)
        if bases is not None:
            bases = np.hstack([bases, np.full((len(bases), count), BASIC, np.int8)])
        return Kept(self.varying, {}, [], bases)
