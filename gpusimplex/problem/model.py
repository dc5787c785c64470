"""What a batch of linear programs is."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from ..core.arrays import Array, computed_index, host_index, packed, unpacked
from ..core.collection import Collection, Maker
from ..core.labels import NO_LABELS, Names
from ..core.limits import fits_dense
from ..core.tables import any_table
from ..modelling import read_model, refuse_model
from . import rounding
from .align import read_names
from .batch import Batch, as_flag
from .general_form import DATA, align_general, read_general
from .linprog_form import read_linprog
from .matrix import as_scipy
from .operands import Operands
from .replace import replaced
from .vary import vary


class Problem(Collection):
    """Minimise `c·x + offset` subject to `row_lb <= A x <= row_ub` and `lb <= x <= ub`.

    Every array may have leading batch axes, which broadcast against each other. A problem is
    immutable: it owns a copy of each array that all members share, and holds the batched ones,
    which may be larger than memory, as read-only views.
    """

    __slots__ = ("_batch",)

    _batch: Batch

    def __init__(
        self,
        c: Any,
        A: Any = None,
        row_lb: Any = -np.inf,
        row_ub: Any = np.inf,
        lb: Any = 0.0,
        ub: Any = np.inf,
        *,
        offset: Any = 0.0,
        maximize: bool = False,
        row_names: Iterable[str] | None = None,
        col_names: Iterable[str] | None = None,
    ) -> None:
        refuse_model(c)
        if A is None:
            raise TypeError("Problem needs A, of shape (..., m, n); for no rows, pass A=[]")
        data = dict(zip(DATA, (c, A, row_lb, row_ub, lb, ub, offset), strict=True))
        names = read_names(row_names, "row_names"), read_names(col_names, "col_names")
        found = align_general(data, names, NO_LABELS) if any_table(*data.values()) else None
        _hold(
            self, Batch.of(*read_general(data), as_flag(maximize, "maximize"), None, names, found)
        )

    @classmethod
    def from_linprog(
        cls,
        c: Any,
        A_ub: Any = None,
        b_ub: Any = None,
        A_eq: Any = None,
        b_eq: Any = None,
        bounds: Any = None,
        *,
        lb: Any = None,
        ub: Any = None,
        maximize: bool = False,
    ) -> "Problem":
        """The problem that `scipy.optimize.linprog` would solve; the rows of `A_ub` come first."""
        return problem_of(read_linprog(c, A_ub, b_ub, A_eq, b_eq, bounds, lb, ub, maximize))

    @classmethod
    def from_model(cls, model: Any, *, relax: bool = False) -> "Problem":
        """The linear program in a model of PuLP, Pyomo, linopy, COBRApy or highspy.

        Rows and columns have the tool's own order and names. Integer variables are refused, unless
        `relax` makes them continuous; so is anything that is not linear.
        """
        return cls(**read_model(model, as_flag(relax, "relax"))._asdict())

    @property
    def shape(self) -> tuple[int, ...]:
        return self._batch.shape

    @property
    def maximize(self) -> bool:
        return self._batch.maximize

    @property
    def row_names(self) -> Names:
        return self._batch.row_names

    @property
    def col_names(self) -> Names:
        return self._batch.col_names

    @property
    def num_rows(self) -> int:
        return self._batch.num_rows

    @property
    def num_cols(self) -> int:
        return self._batch.num_cols

    @property
    def c(self) -> Array:
        return self._batch.array("c")

    @property
    def A(self) -> Array:
        """Dense, however it is held; past the size limit for that, a `scipy.sparse.csr_array`."""
        if fits_dense(self.num_rows, self.num_cols):
            return self._batch.array("A")
        return as_scipy(self._batch.stored_array("A"))

    @property
    def row_lb(self) -> Array:
        return self._batch.array("row_lb")

    @property
    def row_ub(self) -> Array:
        return self._batch.array("row_ub")

    @property
    def lb(self) -> Array:
        return self._batch.array("lb")

    @property
    def ub(self) -> Array:
        return self._batch.array("ub")

    @property
    def offset(self) -> Array:
        return self._batch.array("offset")

    def replace(self, **changes: Any) -> "Problem":
        """A new problem with some of the constructor's arguments changed."""
        return problem_of(replaced(self._batch, changes))

    def vary(
        self,
        *,
        rhs: Any = None,
        row_lb: Any = None,
        row_ub: Any = None,
        lb: Any = None,
        ub: Any = None,
        c: Any = None,
        A: Any = None,
    ) -> "Problem":
        """A batch in which some entries take sampled values: `vary(rhs={"demand": samples})`.

        Each argument maps names or indices to samples, whose axes are batch axes and broadcast
        against each other. A tuple of names takes samples with one more axis, of its length.
        Only the samples are stored.

        Args:
            rhs: By row: its only bound, or both bounds of an equality.
            row_lb, row_ub: By row.
            lb, ub, c: By column.
            A: By `(row, column)` pair.
        """
        given = {"rhs": rhs, "row_lb": row_lb, "row_ub": row_ub, "lb": lb, "ub": ub, "c": c, "A": A}
        return problem_of(vary(self._batch, given))

    def __getitem__(self, index: Any) -> "Problem":
        """Selects members, as indexing an array of the batch shape would."""
        return problem_of(self._batch.members(host_index(computed_index(index))))

    def __repr__(self) -> str:
        sense = "maximize" if self.maximize else "minimize"
        size = f"{self.num_rows} rows, {self.num_cols} columns"
        return f"Problem({sense}, {size}, batch shape {self.shape})"

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a Problem is immutable; use problem.replace({name}=...)")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("a Problem is immutable")

    def __getstate__(self) -> tuple[Any, ...]:
        arrays, shapes = zip(*map(packed, self._batch.operands), strict=True)
        return Operands._make(arrays), *self._batch[1:], shapes

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        if len(state) > len(Batch._fields):
            state = Operands._make(map(unpacked, state[0], state[-1])), *state[1:-1]
        if len(state) < len(Batch._fields):  # a pickle of an earlier release
            state += (rounding.of_operands(state[0]), NO_LABELS)[len(state) - 6 :]
        _hold(self, Batch._make(state))

    def _parts(self) -> dict[str, Array]:
        return self._batch.operands._asdict()

    def _maker(self, computed: bool) -> Maker:
        return partial(_from_parts, self._batch[1:])


def batch_of(problem: Problem) -> Batch:
    """What the rest of the package may know of a problem."""
    return problem._batch


def problem_of(batch: Batch) -> Problem:
    _hold(problem := object.__new__(Problem), batch)
    return problem


def _hold(problem: Problem, batch: Batch) -> None:
    object.__setattr__(problem, "_batch", batch.frozen())


def _from_parts(state: tuple[Any, ...], parts: dict[str, Array]) -> Problem:
    batch = Batch._make([Operands(**parts), *state])
    return problem_of(batch.inheriting(rounding.of_operands(batch.operands)))
