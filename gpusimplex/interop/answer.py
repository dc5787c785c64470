"""What the answers to CVXPY's and Pyomo's models have in common."""

import numpy as np

from ..core.arrays import Array
from ..result.fields import BatchResult


class ModelAnswer:
    result: BatchResult

    @property
    def status(self) -> Array:
        """How each member ended: a `gpusimplex.Status` code."""
        return self.result.status

    @property
    def value(self) -> Array:
        """The objective: infinite if infeasible or unbounded, NaN without an answer."""
        return self.result.fun

    def __repr__(self) -> str:
        return f"Answer({self.result!r})"

    def _where_optimal(self, values: Array) -> Array:
        """With NaN for the other members."""
        if (failed := ~np.asarray(self.result.success)).any():
            core_ndim = values.ndim - failed.ndim
            values = np.where(failed.reshape(failed.shape + (1,) * core_ndim), np.nan, values)
        return values[()]
