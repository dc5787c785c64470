"""The LP of a compiled model at some draws, whichever tool the model is from."""

from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Array, Floats, Integers
from ..core.labels import Names
from ..modelling.plain import Nonzeros
from ..problem.model import Problem, batch_of, problem_of
from .draws import Batch


class Evaluated(NamedTuple):
    """One array of the LP."""

    base: Floats  # right for all entries that no draw touches
    samples: dict[int, Array]  # of the others


class Structure(NamedTuple):
    """What no draw changes."""

    shape: tuple[int, int]
    row: Integers  # of each entry of the matrix that may be nonzero
    col: Integers
    maximize: bool
    row_names: Names = None
    col_names: Names = None

    def argument(self, name: str, base: Floats) -> Any:
        """One of `Problem`'s."""
        if name == "A":
            return Nonzeros.of(base, self.row, self.col, self.shape)
        return base[0] if name == "offset" else base

    def problem(self, arrays: dict[str, Evaluated], batch: Batch) -> Problem:
        shared = {name: self.argument(name, array.base) for name, array in arrays.items()}
        varied: dict[str, Any] = {name: array.samples for name, array in arrays.items()}
        varied["A"] = {(int(self.row[k]), int(self.col[k])): a for k, a in varied["A"].items()}
        drawn = varied.pop("offset")
        offset = drawn.get(0, shared["offset"])
        # A member's own NaN makes it invalid input. The offset also carries the batch shape.
        if batch.invalid.any() or drawn:
            offset = np.where(batch.invalid, np.nan, offset)
        shared["offset"] = np.broadcast_to(offset, batch.invalid.shape)
        problem = Problem(
            **shared, maximize=self.maximize, row_names=self.row_names, col_names=self.col_names
        )
        return problem_of(batch_of(problem.vary(**varied)).with_scenarios(batch.scenarios))
