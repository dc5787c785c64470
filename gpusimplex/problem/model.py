"""What a batch of linear programs is."""

from collections.abc import Iterable, Mapping
from math import prod
from typing import Any

import numpy as np

from ..core.arrays import Array, beside, compact, is_lazy, namespace, on_device, select_shared
from ..core.settings import Rounding
from . import rounding
from .linprog_form import read_linprog
from .operands import CORE_NDIM, Operands, Reader

Names = tuple[str, ...] | None
_ARGUMENTS = "c A row_lb row_ub lb ub offset maximize row_names col_names".split()  # noqa: SIM905
_BESIDE_THE_ROWS = {"c", "lb", "ub", "offset", "maximize"}


class Problem:
    """Minimise `c·x + offset` subject to `row_lb <= A x <= row_ub` and `lb <= x <= ub`.

    Every array may have leading batch axes, which broadcast against each other. A problem is
    immutable: it owns a copy of each array that all members share, and holds the batched ones,
    which may be larger than memory, as read-only views.
    """

    __slots__ = (
        "_inequalities",
        "_operands",
        "_rounding",
        "col_names",
        "maximize",
        "row_names",
        "shape",
    )

    shape: tuple[int, ...]
    maximize: bool
    row_names: Names
    col_names: Names
    _operands: Operands
    _inequalities: int | None  # rows of A_ub, if the problem was stated as for linprog
    _rounding: Rounding

    def __init__(
        self,
        c: Any,
        A: Any,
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
        reader = Reader()
        c = reader.costs(c)
        n = c.shape[-1]
        A = reader.matrix(A, "A", n)
        m = A.shape[-2]
        operands, shape = reader.finish(
            Operands._make(
                [
                    c,
                    A,
                    reader.limits(row_lb, "row_lb", m, "row of A", -np.inf),
                    reader.limits(row_ub, "row_ub", m, "row of A", np.inf),
                    np.empty((0, n)),
                    np.empty(0),
                    *reader.column_bounds(lb, ub, n),
                    reader.offset(offset),
                ]
            )
        )
        names = _names(row_names, "row_names", m), _names(col_names, "col_names", n)
        self.__setstate__((operands, shape, as_flag(maximize, "maximize"), None, *names))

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
        operands, shape = read_linprog(c, A_ub, b_ub, A_eq, b_eq, bounds, lb, ub)
        return assemble(operands, shape, as_flag(maximize, "maximize"), operands.A.shape[-2])

    @property
    def num_rows(self) -> int:
        return self._operands.A.shape[-2] + self._operands.A_eq.shape[-2]

    @property
    def num_cols(self) -> int:
        return self._operands.c.shape[-1]

    @property
    def c(self) -> Array:
        return self._operands.c

    @property
    def A(self) -> Array:
        return _join(self._operands.A, self._operands.A_eq, 2)

    @property
    def row_lb(self) -> Array:
        return _join(self._operands.row_lb, self._operands.b_eq, 1)

    @property
    def row_ub(self) -> Array:
        return _join(self._operands.row_ub, self._operands.b_eq, 1)

    @property
    def lb(self) -> Array:
        return self._operands.lb

    @property
    def ub(self) -> Array:
        return self._operands.ub

    @property
    def offset(self) -> Array:
        return self._operands.offset[()]

    def replace(self, **changes: Any) -> "Problem":
        """A new problem with some of the constructor's arguments changed."""
        if unknown := changes.keys() - set(_ARGUMENTS):
            raise TypeError(f"replace() got {sorted(unknown)}; it takes {', '.join(_ARGUMENTS)}")
        if self._inequalities is not None and changes.keys() <= _BESIDE_THE_ROWS:
            new = self._with_same_rows(changes)
        else:
            kept = {name: getattr(self, name) for name in _ARGUMENTS if name not in changes}
            new = Problem(**kept, **changes)
        return inheriting(new, self._rounding, changes)

    def _with_same_rows(self, changes: dict[str, Any]) -> "Problem":
        """Keeps `A_ub` and `A_eq` apart, as joining them may copy one for each member."""
        new = {name: changes.get(name, getattr(self, name)) for name in _BESIDE_THE_ROWS}
        old, reader = self._operands, Reader()
        n = (c := reader.costs(new["c"])).shape[-1]
        operands, shape = reader.finish(
            Operands._make(
                [
                    c,
                    reader.matrix(old.A, "A_ub", n),
                    old.row_lb,
                    reader.limits(old.row_ub, "b_ub", old.A.shape[-2], "row", None),
                    reader.matrix(old.A_eq, "A_eq", n),
                    reader.limits(old.b_eq, "b_eq", old.A_eq.shape[-2], "row", None),
                    *reader.column_bounds(new["lb"], new["ub"], n),
                    reader.offset(new["offset"]),
                ]
            )
        )
        return assemble(operands, shape, as_flag(new["maximize"], "maximize"), self._inequalities)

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

        Args:
            rhs: By row: its only bound, or both bounds of an equality.
            row_lb, row_ub: By row.
            lb, ub, c: By column.
            A: By `(row, column)` pair. This stores a whole matrix for each member.
        """
        from .vary import vary

        given = {"rhs": rhs, "row_lb": row_lb, "row_ub": row_ub, "lb": lb, "ub": ub, "c": c, "A": A}
        return vary(self, given)

    def __getitem__(self, index: Any) -> "Problem":
        """Selects members, as indexing an array of the batch shape would."""
        shape = np.broadcast_to(0, self.shape)[index].shape
        arrays = zip(self._operands, CORE_NDIM, strict=True)
        operands = Operands._make(select_shared(a, index, self.shape, k) for a, k in arrays)
        return assemble(operands, shape, *self.__getstate__()[2:])

    def __repr__(self) -> str:
        sense = "maximize" if self.maximize else "minimize"
        size = f"{self.num_rows} rows, {self.num_cols} columns"
        return f"Problem({sense}, {size}, batch shape {self.shape})"

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a Problem is immutable; use problem.replace({name}=...)")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("a Problem is immutable")

    def __getstate__(self) -> tuple[Any, ...]:
        return tuple(getattr(self, name) for name in _STATE)

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        if len(state) < len(_STATE):  # a new problem, or a pickle of format version 1
            state = (*state, rounding.of_operands(state[0]))
        _set_state(self, Operands(*map(_frozen, state[0], CORE_NDIM)), *state[1:])


_STATE = "_operands", "shape", "maximize", "_inequalities", "row_names", "col_names", "_rounding"


def assemble(
    operands: Operands,
    shape: tuple[int, ...],
    maximize: bool,
    inequalities: int | None = None,
    row_names: Names = None,
    col_names: Names = None,
    inherits: Rounding | None = None,
) -> Problem:
    """A problem from parts that have been checked already."""
    problem = object.__new__(Problem)
    problem.__setstate__((operands, shape, maximize, inequalities, row_names, col_names))
    return problem if inherits is None else inheriting(problem, inherits)


def inheriting(new: Problem, old: Rounding, replaced: Iterable[str] = ()) -> Problem:
    """Tells a problem that is being made how the data that it took over were rounded."""
    object.__setattr__(new, "_rounding", rounding.inherited(new._rounding, old, replaced))
    return new


def borrowed(operands: Operands, shape: tuple[int, ...], maximize: Any) -> Problem:
    """The problem of one call in `linprog`'s form: it ends with the call, so copies nothing."""
    problem = object.__new__(Problem)
    flag, inequalities = as_flag(maximize, "maximize"), operands.A.shape[-2]
    _set_state(
        problem, operands, shape, flag, inequalities, None, None, rounding.of_operands(operands)
    )
    return problem


def _set_state(problem: Problem, *state: Any) -> None:
    for name, value in zip(_STATE, state, strict=True):
        object.__setattr__(problem, name, value)


def as_flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, but is {value!r}")
    return bool(value)


def _frozen(array: Array, core_ndim: int) -> Array:
    if not isinstance(array, np.ndarray | np.generic):
        with beside(array):
            return array.copy() if on_device(array) and array.ndim == core_ndim else array
    if array.ndim == core_ndim:
        array = np.array(array, float, order="C")
    elif (distinct := compact(array, core_ndim)).size == prod(
        array.shape[array.ndim - core_ndim :]
    ):
        array = np.broadcast_to(distinct.copy(), array.shape)
    else:
        array = array.view()
    array.setflags(write=False)
    return array


def _join(top: Array, bottom: Array, core_ndim: int) -> Array:
    if not bottom.shape[-core_ndim]:
        return top
    if not top.shape[-core_ndim]:
        return bottom
    xp = namespace(resident := top if on_device(top) else bottom)
    batch = np.broadcast_shapes(top.shape[:-core_ndim], bottom.shape[:-core_ndim])
    with beside(resident):
        blocks = [a if is_lazy(a) else xp.asarray(compact(a, core_ndim)) for a in (top, bottom)]
        distinct = np.broadcast_shapes(*(a.shape[:-core_ndim] for a in blocks))
        blocks = [np.broadcast_to(a, distinct + a.shape[-core_ndim:]) for a in blocks]
        joined = np.concatenate(blocks, axis=-core_ndim)
    return np.broadcast_to(joined, batch + joined.shape[-core_ndim:])


def _names(names: Iterable[str] | None, argument: str, count: int) -> Names:
    if names is None:
        return None
    if isinstance(names, str | Mapping):
        raise TypeError(f"{argument} must be a sequence of {count} names, but is {names!r}")
    listed = tuple(map(str, names))
    if len(listed) != count:
        raise ValueError(f"{argument} must have {count} names, but has {len(listed)}")
    return listed
