"""What comes back from `solve_batch`."""

import os
from collections.abc import Iterable, Iterator
from math import prod
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..core.arrays import (
    Array,
    beside,
    host_index,
    is_lazy,
    moved_beside,
    namespace,
    on_device,
    packed,
    select,
    select_shared,
    to_host,
    unpacked,
)
from ..core.labels import NO_LABELS, Labels, Names
from ..core.settings import INFEASIBLE, OPTIMAL, UNBOUNDED, Status
from .outcome import counted, message_of

if TYPE_CHECKING:
    from .summary import Summary

RAYS = {"primal_ray": UNBOUNDED, "dual_ray": INFEASIBLE}  # and the members that have one


class SolveWarning(UserWarning):
    """Some members have no answer, or a faster backend failed."""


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


class _Field:
    """A stored array with the batch shape in front."""

    def __init__(self, doc: str, remedy: str = "") -> None:
        self.__doc__, self._remedy = doc, remedy

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, result: "BatchResult | None", owner: type) -> Array:
        if result is None:
            return self
        if self._name not in result._arrays:
            raise AttributeError(self._remedy or _NOT_KEPT.format(self._name))
        array = result._arrays[self._name]
        return array[()] if array.ndim == 0 and isinstance(array, np.ndarray) else array

    def __set__(self, result: "BatchResult", value: Any) -> None:
        raise AttributeError(f"{self._name} of a BatchResult cannot be replaced")


_NOT_KEPT = "{} is not among the fields that this result has kept"
_RANGING = "cost_range and rhs_range are computed only if solve_batch is given ranging=True"
_LINPROG = (
    "slack, con, ineqlin, eqlin, lower and upper belong to a call with A_ub and A_eq; "
    "after a Problem use row_activity, row_duals and reduced_costs"
)


class BatchResult:
    """The answers of a batch. Every field has the batch shape in front.

    With no batch axes, `status`, `success`, `nit` and `fun` are NumPy scalars.
    """

    status = _Field("How each member ended: a `Status` code.")
    nit = _Field("Pivots and bound flips spent on each member.")
    fun = _Field("The objective: infinite if infeasible or unbounded, NaN without an answer.")
    x = _Field("The optimal vertex, or a feasible point if unbounded; else NaN.")
    row_activity = _Field("`A x`.")
    row_duals = _Field("The derivative of `fun` by each row's active bound; NaN unless optimal.")
    reduced_costs = _Field("`c - Aᵀ row_duals`; NaN unless optimal.")
    basis = _Field("Columns, then rows: 0 at lower, 1 basic, 2 at upper, 3 free at zero.")
    cost_range = _Field("Interval of each cost over which the basis stays optimal.", _RANGING)
    rhs_range = _Field("Interval of each active bound over which it stays feasible.", _RANGING)

    # The caller's limits, copied so that the residuals can wait until they are asked for.
    # Unlike the other fields, they only broadcast to the batch shape.
    _b_ub = _Field("", _LINPROG)
    _b_eq = _Field("", _LINPROG)
    _lb = _Field("", _LINPROG)
    _ub = _Field("", _LINPROG)

    def __init__(
        self, arrays: dict[str, Array], about: About, rays: dict[int, Array] | None = None
    ) -> None:
        """Not for users. `rays[status]` has a row of NaN, then one per member of that status;
        `arrays["ray_row"]` says which. Dense rays may be given among `arrays` instead."""
        self._arrays, self._about, self._rays = arrays, about, rays or {}

    @property
    def shape(self) -> tuple[int, ...]:
        """The batch shape."""
        return self._arrays["status"].shape

    @property
    def backend(self) -> str:
        """The backend that ran."""
        return self._about.backend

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

    def summary(
        self,
        *,
        confidence: float = 0.95,
        quantiles: Iterable[float] = (0.05, 0.25, 0.5, 0.75, 0.95),
        cvar_level: float = 0.95,
        weights: Any = None,
    ) -> "Summary":
        """Statistics of the batch as a sample; prints as a report.

        Args:
            confidence: Of the interval around the mean objective.
            quantiles: Of the objective.
            cvar_level: CVaR is the mean of the worst `1 - cvar_level` of the objectives.
            weights: One for each member, in any unit, such as likelihood ratios. By default the
                members are equally likely.
        """
        from .statistics import summarize

        return summarize(self, confidence, quantiles, cvar_level, weights)

    def to_frame(self, fields: Iterable[str] | None = None, *, labels: bool = False) -> Any:
        """A pandas DataFrame with a row per member: status, fun, nit, and `fields` by name.

        Args:
            fields: By default `x` and `row_duals`, if the result has them.
            labels: Use the labels of the problem's data, for the columns and for the index.
        """
        from .frame import to_frame

        return to_frame(self, fields, labels)

    def plot(
        self, *, confidence: float = 0.95, cvar_level: float = 0.95, weights: Any = None
    ) -> Any:
        """A matplotlib Figure: the objectives, the convergence of their mean, the binding rows."""
        from .plot import plot

        return plot(self, confidence, cvar_level, weights)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a file that `load_result` reads, and `numpy.load` too."""
        from .files import save

        save(self, path)

    def __getitem__(self, index: Any) -> Any:
        """Selects members, as indexing an array of the batch shape would; or a field, by name."""
        if isinstance(index, str):
            return self._by_name(index)
        index, status = host_index(index), self._arrays["status"]
        # So that an error speaks of the batch axes; and CuPy would wrap an index around.
        (np.broadcast_to(0, self.shape) if on_device(status) else status)[index]

        def pick(name: str, array: Array) -> Array:
            if name.startswith("_"):
                return select_shared(array, index, self.shape, 1)
            return select(array, index, array.ndim - len(self.shape))

        with beside(self.status):
            arrays = {name: pick(name, array) for name, array in list(self._arrays.items())}
        about = self._about
        if about.labels.scenarios:
            about = about._replace(labels=about.labels.select(index, self.shape))
        part = type(self)(arrays, about, self._rays)
        if any(len(table) > 2 * prod(part.shape) for table in self._rays.values()):
            # A few members take their own rays along, and not those of the whole batch.
            arrays.update({k: getattr(part, k) for k, code in RAYS.items() if code in self._rays})
            part._rays = {}
        return part

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and _is_field(name) and hasattr(self, name)

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("a result with no batch axes has no length")
        return self.shape[0]

    def __bool__(self) -> bool:
        return True

    def __iter__(self) -> Iterator["BatchResult"]:
        return (self[k] for k in range(len(self)))

    def __repr__(self) -> str:
        status = to_host(self.status)
        if self.shape:
            outcome = counted(status)
        else:
            outcome = f"{Status(int(status)).name}, fun={float(to_host(self.fun)):.10g}"
        return f"BatchResult({outcome}; {self._size}; shape {self.shape}; backend {self.backend})"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {
            "_arrays": {},
            "_packed": {k: packed(a) for k, a in list(self._arrays.items())},
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        stored = state.get("_packed", {})
        self._arrays = state["_arrays"] | {name: unpacked(*pair) for name, pair in stored.items()}
        self._about, self._rays = _size_from(self._arrays, state["_about"]), state["_rays"]

    @property
    def _size(self) -> str:
        return f"{self._about.num_rows} rows, {self._about.num_cols} columns"

    def _by_name(self, name: str) -> Any:
        if not _is_field(name):
            raise KeyError(f"{name!r} is not a field; members are selected by position")
        try:
            return getattr(self, name)
        except AttributeError as error:
            raise KeyError(str(error)) from None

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


def _is_field(name: str) -> bool:
    return name[:1] != "_" and isinstance(vars(BatchResult).get(name), _Field | property)


def _size_from(arrays: dict[str, Array], about: About) -> About:
    """Earlier releases kept every field, and did not note the size."""
    if about.num_rows >= 0:
        return about
    return about._replace(num_rows=arrays["row_duals"].shape[-1], num_cols=arrays["x"].shape[-1])
