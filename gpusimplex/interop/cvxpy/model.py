"""A compiled model: makes the `Problem` of some draws."""

from typing import Any

import cvxpy as cp
import numpy as np

from ...core.arrays import check_member_size
from ...problem.model import Problem
from .affine import Affine
from .crosscheck import checked_form
from .draws import Draws
from .refusals import check_model
from .singletons import and_no_limit, with_bounds


class Model:
    def __init__(self, problem: Any) -> None:
        check_model(problem)
        form, lb, ub, self.moved = with_bounds(checked_form(problem))
        self.parameters, self.columns, self.rows = problem.parameters(), form.columns, form.rows
        self.m, self.n = form.b.shape[0], form.c.shape[0]
        check_member_size(self.m, self.n)
        self.maximize = isinstance(problem.objective, cp.Maximize)
        sense = -1 if self.maximize else 1
        lower = -and_no_limit(-form.b[: form.equalities])
        terms = {
            "c": sense * form.c,
            "A": form.A,
            "row_lb": lower[np.minimum(np.arange(self.m), form.equalities)],
            "row_ub": form.b,
            "lb": lb,
            "ub": ub,
            "offset": sense * form.offset,
        }
        sizes = [parameter.size for parameter in self.parameters]
        self._arrays = {name: Affine(array, sizes) for name, array in terms.items()}

    def problem(self, draws: Draws) -> Problem:
        found = {name: array.at(draws.values) for name, array in self._arrays.items()}
        constant, drawn = found.pop("offset")
        offset = drawn.get(0, constant[0])
        # A member's own NaN makes it invalid input. The offset also carries the batch shape.
        if draws.invalid.any() or drawn:
            offset = np.where(draws.invalid, np.nan, offset)
        shared = {name: array.base for name, array in found.items()}
        shared["A"] = shared["A"].reshape(self.m, self.n)
        varied: dict[str, Any] = {name: array.samples for name, array in found.items()}
        varied["A"] = {divmod(entry, self.n): samples for entry, samples in varied["A"].items()}
        offset = np.broadcast_to(offset, draws.invalid.shape)
        return Problem(**shared, offset=offset, maximize=self.maximize).vary(**varied)
