"""What comes back from `solve_batch`."""

from collections.abc import Iterable, Iterator
from math import prod
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..core.arrays import Array, beside, namespace, select, select_shared, to_host
from ..core.settings import INFEASIBLE, OPTIMAL, UNANSWERED, UNBOUNDED, Status

if TYPE_CHECKING:
    from .summary import Summary


class SolveWarning(UserWarning):
    """Some members have no answer, or a faster backend failed."""


class About(NamedTuple):
    """What holds for all members of a result."""

    backend: str
    maximize: bool
    row_names: tuple[str, ...] | None
    col_names: tuple[str, ...] | None


class Sensitivity(NamedTuple):
    """One kind of constraint, as in the result of `scipy.optimize.linprog`."""

    marginals: Array
    residual: Array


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
            raise AttributeError(self._remedy)
        array = result._arrays[self._name]
        return array[()] if array.ndim == 0 and isinstance(array, np.ndarray) else array

    def __set__(self, result: "BatchResult", value: Any) -> None:
        raise AttributeError(f"{self._name} of a BatchResult cannot be replaced")


_SLAB = 2**20  # statuses looked at together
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
    def success(self) -> Array:
        """Whether each member is optimal."""
        with beside(self.status):
            return self.status == OPTIMAL

    @property
    def primal_ray(self) -> Array:
        """If unbounded: `x + t * ray` stays feasible and improves without end; else NaN."""
        return self._ray("primal_ray", UNBOUNDED, self.x.shape)

    @property
    def dual_ray(self) -> Array:
        """If infeasible: row weights that prove it (zero where two bounds cross); else NaN."""
        return self._ray("dual_ray", INFEASIBLE, self.row_duals.shape)

    @property
    def slack(self) -> Array:
        """`b_ub - A_ub x`."""
        with beside(self.status):
            return self._b_ub - self.row_activity[..., : self._b_ub.shape[-1]]

    @property
    def con(self) -> Array:
        """`b_eq - A_eq x`."""
        with beside(self.status):
            return self._b_eq - self.row_activity[..., self._b_ub.shape[-1] :]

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
            return Sensitivity(part(self.reduced_costs, 0.0), self.x - self._lb)

    @property
    def upper(self) -> Sensitivity:
        part = np.maximum if self._about.maximize else np.minimum
        with beside(self.status):
            return Sensitivity(part(self.reduced_costs, 0.0), self._ub - self.x)

    def summary(
        self,
        *,
        confidence: float = 0.95,
        quantiles: Iterable[float] = (0.05, 0.25, 0.5, 0.75, 0.95),
        cvar_level: float = 0.95,
    ) -> "Summary":
        """Statistics of the batch as a sample of equally likely members; prints as a report.

        Args:
            confidence: Of the interval around the mean objective.
            quantiles: Of the objective.
            cvar_level: CVaR is the mean of the worst `1 - cvar_level` of the objectives.
        """
        from .summary import summarize

        return summarize(self, confidence, quantiles, cvar_level)

    def to_frame(self, fields: Iterable[str] = ("x", "row_duals")) -> Any:
        """A pandas DataFrame with a row per member: status, fun, nit, and `fields` by name."""
        from .frame import to_frame

        return to_frame(self, fields)

    def plot(self, *, confidence: float = 0.95, cvar_level: float = 0.95) -> Any:
        """A matplotlib Figure: the objectives, the convergence of their mean, the binding rows."""
        from .plot import plot

        return plot(self, confidence, cvar_level)

    def __getitem__(self, index: Any) -> "BatchResult":
        """Selects members, as indexing an array of the batch shape would."""

        def pick(name: str, array: Array) -> Array:
            if name.startswith("_"):
                return select_shared(array, index, self.shape, 1)
            return select(array, index, array.ndim - len(self.shape))

        with beside(self.status):
            self._arrays["status"][index]  # so that an error speaks of the batch axes
            arrays = {name: pick(name, array) for name, array in list(self._arrays.items())}
        part = type(self)(arrays, self._about, self._rays)
        if any(len(table) > 2 * prod(part.shape) for table in self._rays.values()):
            # A few members take their own rays along, and not those of the whole batch.
            arrays.update(primal_ray=part.primal_ray, dual_ray=part.dual_ray)
            part._rays = {}
        return part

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
            counts = {code: np.count_nonzero(status == code.value) for code in Status}
            parts = [f"{count:,} {code.name}" for code, count in counts.items() if count]
            outcome = f"{prod(self.shape):,} members: {', '.join(parts) or 'none'}"
        else:
            outcome = f"{Status(int(status)).name}, fun={float(to_host(self.fun)):.10g}"
        size = f"{self.row_duals.shape[-1]} rows, {self.x.shape[-1]} columns"
        return f"BatchResult({outcome}; {size}; shape {self.shape}; backend {self.backend})"

    def _ray(self, name: str, status: int, shape: tuple[int, ...]) -> Array:
        if name not in self._arrays:
            xp = namespace(self.x)
            with beside(self.status):
                if status not in self._rays:
                    return xp.broadcast_to(xp.asarray(np.nan), shape)
                rows = xp.where(self.status == status, self._arrays["ray_row"], 0)
                self._arrays[name] = self._rays[status][rows]
        return self._arrays[name]


def complaint_of(status: Array) -> list[str]:
    """The text of the one warning about members that have no answer, if there are any."""
    flat, counts, first = status.reshape(-1), dict.fromkeys(UNANSWERED, 0), status.size
    for start in range(0, flat.size, _SLAB):
        for code in UNANSWERED:
            if (found := flat[start : start + _SLAB] == code).any():
                counts[code] += int(np.count_nonzero(found))
                first = min(first, start + int(found.argmax()))
    if first == flat.size:
        return []
    listed = ", ".join(f"{count:,} {Status(code).name}" for code, count in counts.items() if count)
    index = tuple(map(int, np.unravel_index(first, status.shape or (1,))))
    return [
        f"{sum(counts.values()):,} of {flat.size:,} members have no answer ({listed}); "
        f"the first is at index {index[0] if len(index) == 1 else index}"
    ]
