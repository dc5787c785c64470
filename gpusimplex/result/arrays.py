"""The fields of a result, and what holds for all its members."""

from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import (
    Array,
    beside,
    is_lazy,
    moved_beside,
    namespace,
)
from ..core.labels import NO_LABELS, Labels, Names
from ..core.settings import INFEASIBLE, OPTIMAL, UNBOUNDED
from .info import Info, Tally
from .outcome import message_of

QUANTILES = 0.05, 0.25, 0.5, 0.75, 0.95  # of a summary, by default
RAYS = {"primal_ray": UNBOUNDED, "dual_ray": INFEASIBLE}  # and the members that have one


class About(NamedTuple):
    """What holds for all members of a result."""

    backend: str
    maximize: bool
    row_names: Names
    col_names: Names
    num_rows: int = -1  # the defaults are for the pickles of earlier releases
    num_cols: int = -1
    labels: Labels = NO_LABELS


class Sensitivity(NamedTuple):
    """One kind of constraint, as in the result of `scipy.optimize.linprog`."""

    marginals: Array
    residual: Array

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, str):
            return tuple.__getitem__(self, key)
        if key not in self._fields:
            raise KeyError(f"{key!r} is neither 'marginals' nor 'residual'")
        return getattr(self, key)


class Field:
    """A stored array with the batch shape in front."""

    def __init__(self, doc: str, remedy: str = "") -> None:
        self.__doc__, self._remedy = doc, remedy

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, result: "ResultArrays | None", owner: type) -> Array:
        if result is None:
            return self
        name, record = self._name, result._record
        if (array := result._unpacked.get(name)) is None:
            if record is None or name not in record.dtype.names:
                raise AttributeError(self._remedy or _NOT_KEPT.format(name))
            # A view would keep all the other fields alive.
            array = result._unpacked[name] = record[name].copy()
        return array[()] if array.ndim == 0 and isinstance(array, np.ndarray) else array

    def __set__(self, result: "ResultArrays", value: Any) -> None:
        raise AttributeError(f"{self._name} of a BatchResult cannot be replaced")


_NOT_KEPT = "{} is not among the fields that this result has kept"
_RANGING = "cost_range and rhs_range are computed only if solve_batch is given ranging=True"
_LINPROG = (
    "slack, con, ineqlin, eqlin, lower and upper belong to a call with A_ub and A_eq; "
    "after a Problem use row_activity, row_duals and reduced_costs"
)


class ResultArrays:
    """All of a `BatchResult` that its reports and files need."""

    status = Field("How each member ended: a `Status` code.")
    nit = Field("Pivots and bound flips spent on each member.")
    fun = Field("The objective: infinite if infeasible or unbounded, NaN without an answer.")
    x = Field("The optimal vertex, or a feasible point if unbounded; else NaN.")
    row_activity = Field("`A x`.")
    row_duals = Field("The derivative of `fun` by each row's active bound; NaN unless optimal.")
    reduced_costs = Field("`c - Aᵀ row_duals`; NaN unless optimal.")
    basis = Field("Columns, then rows: 0 at lower, 1 basic, 2 at upper, 3 free at zero.")
    cost_range = Field("Interval of each cost over which the basis stays optimal.", _RANGING)
    rhs_range = Field("Interval of each active bound over which it stays feasible.", _RANGING)

    # The caller's bounds, copied so that the residuals can wait until they are asked for.
    # Unlike the other fields, they only broadcast to the batch shape.
    _b_ub = Field("", _LINPROG)
    _b_eq = Field("", _LINPROG)
    _lb = Field("", _LINPROG)
    _ub = Field("", _LINPROG)

    def __init__(
        self,
        arrays: dict[str, Array],
        about: About,
        rays: dict[int, Array] | None = None,
        info: Info | Tally | None = None,
        record: Array | None = None,
    ) -> None:
        """Not for users. `rays[status]` has a row of NaN, then one per member of that status;
        `arrays["ray_row"]` says which. Dense rays may be given among `arrays` instead.
        A structured `record` holds further arrays, which are unpacked only when all are needed."""
        self._unpacked, self._record = arrays, record
        self._about, self._rays, self._info = about, rays or {}, info

    @property
    def _arrays(self) -> dict[str, Array]:
        if (record := self._record) is not None:
            self._unpacked = {k: record[k].copy() for k in record.dtype.names} | self._unpacked
            self._record = None
        return self._unpacked

    @property
    def shape(self) -> tuple[int, ...]:
        """The batch shape."""
        return self._arrays["status"].shape

    @property
    def backend(self) -> str:
        """The backend that ran."""
        return self._about.backend

    @property
    def info(self) -> Info | None:
        """What the call that made this result did; None if that is unknown."""
        return self._info.info() if isinstance(self._info, Tally) else self._info

    @property
    def row_names(self) -> Names:
        """The problem's."""
        return self._about.row_names

    @property
    def col_names(self) -> Names:
        """The problem's."""
        return self._about.col_names

    @property
    def message(self) -> str:
        """How the member ended; for a batch, the count of each status."""
        return message_of(self.status)

    @property
    def success(self) -> Array:
        """Whether each member is optimal."""
        with beside(self.status):
            return self.status == OPTIMAL

    @property
    def primal_ray(self) -> Array:
        """If unbounded: `x + t * ray` stays feasible and improves without end; else NaN."""
        return self._ray("primal_ray", self._about.num_cols)

    @property
    def dual_ray(self) -> Array:
        """If infeasible: row weights that prove it (zero where two bounds cross); else NaN."""
        return self._ray("dual_ray", self._about.num_rows)

    @property
    def slack(self) -> Array:
        """`b_ub - A_ub x`."""
        with beside(self.status):
            return (
                moved_beside(self._b_ub, self.status)
                - self.row_activity[..., : self._b_ub.shape[-1]]
            )

    @property
    def con(self) -> Array:
        """`b_eq - A_eq x`."""
        with beside(self.status):
            b_eq = moved_beside(self._b_eq, self.status)
            return b_eq - self.row_activity[..., self._b_ub.shape[-1] :]

    @property
    def ineqlin(self) -> Sensitivity:
        return Sensitivity(self.row_duals[..., : self._b_ub.shape[-1]], self.slack)

    @property
    def eqlin(self) -> Sensitivity:
        return Sensitivity(self.row_duals[..., self._b_ub.shape[-1] :], self.con)

    @property
    def lower(self) -> Sensitivity:
        part = np.minimum if self._about.maximize else np.maximum
        with beside(self.status):
            lb = moved_beside(self._lb, self.status)
            return Sensitivity(part(self.reduced_costs, 0.0), self.x - lb)

    @property
    def upper(self) -> Sensitivity:
        part = np.maximum if self._about.maximize else np.minimum
        with beside(self.status):
            ub = moved_beside(self._ub, self.status)
            return Sensitivity(part(self.reduced_costs, 0.0), ub - self.x)

    @property
    def _size(self) -> str:
        return f"{self._about.num_rows} rows, {self._about.num_cols} columns"

    def _ray(self, name: str, length: int) -> Array:
        if name not in self._arrays:
            xp, status = namespace(self.status), RAYS[name]
            with beside(self.status):
                if status in self._rays:
                    rows = xp.where(self.status == status, self._arrays["ray_row"], 0)
                    self._arrays[name] = self._rays[status][rows]
                elif is_lazy(self.status) or (self.status == status).any():
                    raise AttributeError(_NOT_KEPT.format(name))
                else:
                    return xp.broadcast_to(xp.asarray(np.nan), (*self.shape, length))
        return self._arrays[name]
