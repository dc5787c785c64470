"""What a batch of linear programs is."""

from collections.abc import Iterable
from functools import partial
from math import prod
from typing import Any

import numpy as np

from ..core.arrays import (
    Array,
    beside,
    compact,
    computed_index,
    host_index,
    is_lazy,
    namespace,
    on_device,
    packed,
    select_shared,
    unpacked,
)
from ..core.collection import Collection, Maker
from ..core.labels import NO_LABELS, Labels, Names
from ..core.settings import Rounding
from ..core.tables import any_table
from ..core.varied import Varied
from ..modelling import read_model, refuse_model
from . import rounding
from .align import Found, read_names
from .general_form import DATA, align_general, kept_batch, read_general
from .linprog_form import read_linprog
from .operands import CORE_NDIM, Operands

_ARGUMENTS = *DATA, "maximize", "row_names", "col_names"
_BESIDE_THE_ROWS = {"c", "lb", "ub", "offset", "maximize"}


class Problem(Collection):
    """Minimise `c·x + offset` subject to `row_lb <= A x <= row_ub` and `lb <= x <= ub`.

    Every array may have leading batch axes, which broadcast against each other. A problem is
    immutable: it owns a copy of each array that all members share, and holds the batched ones,
    which may be larger than memory, as read-only views.
    """

    __slots__ = (
        "_inequalities",
        "_labels",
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
    _labels: Labels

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
        _fill(self, *read_general(data), as_flag(maximize, "maximize"), None, *names, found)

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
        operands, shape, found = read_linprog(c, A_ub, b_ub, A_eq, b_eq, bounds, lb, ub)
        flag, inequalities = as_flag(maximize, "maximize"), operands.A.shape[-2]
        return _fill(
            object.__new__(Problem), operands, shape, flag, inequalities, None, None, found
        )

    @classmethod
    def from_model(cls, model: Any, *, relax: bool = False) -> "Problem":
        """The linear program in a model of PuLP, Pyomo, linopy, COBRApy or highspy.

        Rows and columns have the tool's own order and names. Integer variables are refused, unless
        `relax` makes them continuous; so is anything that is not linear.
        """
        return cls(**read_model(model, as_flag(relax, "relax"))._asdict())

    @property
    def num_rows(self) -> int:
        return self._operands.A.shape[-2] + self._operands.A_eq.shape[-2]

    @property
    def num_cols(self) -> int:
        return self._operands.c.shape[-1]

    @property
    def c(self) -> Array:
        return _read_only(self._operands.c)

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
        return _read_only(self._operands.lb)

    @property
    def ub(self) -> Array:
        return _read_only(self._operands.ub)

    @property
    def offset(self) -> Array:
        return self._operands.offset[()]

    def replace(self, **changes: Any) -> "Problem":
        """A new problem with some of the constructor's arguments changed."""
        if unknown := changes.keys() - set(_ARGUMENTS):
            raise TypeError(f"replace() got {sorted(unknown)}; it takes {', '.join(_ARGUMENTS)}")
        # A_ub and A_eq are kept apart if they can be, as joining may copy one for each member.
        apart = self._inequalities is not None and changes.keys() <= _BESIDE_THE_ROWS
        old, inequalities = (self._operands, self._inequalities) if apart else (None, None)
        wanted = [name for name in DATA if not apart or name in _BESIDE_THE_ROWS]
        data = {name: changes[name] if name in changes else self._kept(name) for name in wanted}
        rows, columns, labels, found = self.row_names, self.col_names, self._labels, None
        if "row_names" in changes:
            rows, labels = read_names(changes["row_names"], "row_names"), labels._replace(rows=None)
        if "col_names" in changes:
            columns = read_names(changes["col_names"], "col_names")
            labels = labels._replace(columns=None)
        if any(labels) or any_table(*data.values()):
            labels = labels.within(kept_batch(data, changes, old))
            found = align_general(data, (rows, columns), labels, old)
        maximize = as_flag(changes.get("maximize", self.maximize), "maximize")
        new = object.__new__(Problem)
        _fill(new, *read_general(data, old), maximize, inequalities, rows, columns, found)
        return inheriting(new, self._rounding, changes)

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
        from .vary import vary

        given = {"rhs": rhs, "row_lb": row_lb, "row_ub": row_ub, "lb": lb, "ub": ub, "c": c, "A": A}
        return vary(self, given)

    def __getitem__(self, index: Any) -> "Problem":
        """Selects members, as indexing an array of the batch shape would."""
        index = host_index(computed_index(index))
        shape = np.broadcast_to(0, self.shape)[index].shape
        arrays = zip(self._operands, CORE_NDIM, strict=True)
        operands = Operands._make(_selected(a, index, self.shape, k) for a, k in arrays)
        state: tuple[Any, ...] = *self._state()[2:-1], self._labels.select(index, self.shape)
        return assemble(operands, shape, *state)

    def __repr__(self) -> str:
        sense = "maximize" if self.maximize else "minimize"
        size = f"{self.num_rows} rows, {self.num_cols} columns"
        return f"Problem({sense}, {size}, batch shape {self.shape})"

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a Problem is immutable; use problem.replace({name}=...)")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("a Problem is immutable")

    def __getstate__(self) -> tuple[Any, ...]:
        arrays, shapes = zip(*map(packed, self._operands), strict=True)
        return Operands._make(arrays), *self._state()[1:], shapes

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        if len(state) > len(_STATE):
            state = Operands._make(map(unpacked, state[0], state[-1])), *state[1:-1]
        if len(state) < len(_STATE):  # a pickle of an earlier release
            state += (rounding.of_operands(state[0]), NO_LABELS)[len(state) - 6 :]
        _set_state(self, Operands(*map(_frozen, state[0], CORE_NDIM)), *state[1:])

    def _kept(self, name: str) -> Array:
        """An argument of the constructor, with its samples apart if it has any."""
        array = getattr(self._operands, name)
        return array if type(array) is Varied else getattr(self, name)

    def _with(self, operands: Operands, shape: tuple[int, ...]) -> "Problem":
        return assemble(operands, shape, *self._state()[2:])

    def _state(self) -> tuple[Any, ...]:
        return tuple(getattr(self, name) for name in _STATE)

    def _parts(self) -> dict[str, Array]:
        return self._operands._asdict()

    def _maker(self, computed: bool) -> Maker:
        return partial(_from_parts, self._state()[1:])


_STATE = (
    "_operands",
    "shape",
    "maximize",
    "_inequalities",
    "row_names",
    "col_names",
    "_rounding",
    "_labels",
)


def assemble(
    operands: Operands,
    shape: tuple[int, ...],
    maximize: bool,
    inequalities: int | None = None,
    row_names: Names = None,
    col_names: Names = None,
    inherits: Rounding | None = None,
    labels: Labels = NO_LABELS,
) -> Problem:
    """A problem from parts that have been checked already."""
    problem, own = object.__new__(Problem), rounding.of_operands(operands)
    own = own if inherits is None else rounding.inherited(own, inherits, ())
    problem.__setstate__(
        (operands, shape, maximize, inequalities, row_names, col_names, own, labels)
    )
    return problem


def _from_parts(state: tuple[Any, ...], parts: dict[str, Array]) -> Problem:
    return assemble(Operands(**parts), *state)


def _fill(
    problem: Problem,
    operands: Operands,
    shape: tuple[int, ...],
    maximize: bool,
    inequalities: int | None,
    row_names: Names,
    col_names: Names,
    found: Found | None,
) -> Problem:
    names, *rest = _described(operands, (row_names, col_names), found)
    problem.__setstate__((operands, shape, maximize, inequalities, *names, *rest))
    counts = {"row_names": problem.num_rows, "col_names": problem.num_cols}
    for (argument, count), listed in zip(counts.items(), names, strict=True):
        if listed is not None and len(listed) != count:
            raise ValueError(f"{argument} must have {count} names, but has {len(listed)}")
    return problem


def _described(
    operands: Operands, names: tuple[Names, Names], found: Found | None
) -> tuple[tuple[Names, Names], Rounding, Labels]:
    own = rounding.of_operands(operands)
    if found is None:
        return names, own, NO_LABELS
    return found[:2], rounding.inherited(own, found.rounding, ()), found.labels


def inheriting(new: Problem, old: Rounding, replaced: Iterable[str] = ()) -> Problem:
    """Tells a problem that is being made how the data that it took over were rounded."""
    object.__setattr__(new, "_rounding", rounding.inherited(new._rounding, old, replaced))
    return new


def with_scenarios(new: Problem, scenarios: tuple[Any, ...]) -> Problem:
    """Tells a problem that is being made the labels of its batch axes."""
    object.__setattr__(new, "_labels", new._labels._replace(scenarios=scenarios))
    return new


def borrowed(
    operands: Operands, shape: tuple[int, ...], found: Found | None, maximize: Any
) -> Problem:
    """The problem of one call in `linprog`'s form: it ends with the call, so copies nothing."""
    problem = object.__new__(Problem)
    flag, inequalities = as_flag(maximize, "maximize"), operands.A.shape[-2]
    names, own, labels = _described(operands, (None, None), found)
    _set_state(problem, operands, shape, flag, inequalities, *names, own, labels)
    return problem


def _set_state(problem: Problem, *state: Any) -> None:
    for name, value in zip(_STATE, state, strict=True):
        object.__setattr__(problem, name, value)


def as_flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, but is {value!r}")
    return bool(value)


def _selected(array: Array, index: Any, shape: tuple[int, ...], core_ndim: int) -> Array:
    if type(array) is not Varied:
        return select_shared(array, index, shape, core_ndim)
    part = array.members(index, shape)
    return part if prod(part.batch) > 1 else part.whole()


def _read_only(array: Array) -> Array:
    return _frozen(array.whole(), array.base.ndim) if type(array) is Varied else array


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
        return _read_only(top)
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
