"""A compiled model: gives the arrays of its LP at some draws."""

from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from ...core.limits import check_shared_size
from ..draws import Batch
from ..lp import Evaluated, Structure
from .affine import Affine
from .crosscheck import checked_form
from .draws import Rules, read_draws
from .refusals import check_rules
from .singletons import and_no_bound, with_bounds


class Model:
    def __init__(self, problem: Any) -> None:
        check_rules(problem)
        form, lb, ub, self.moved = with_bounds(checked_form(problem))
        self.parameters, self.columns, self.rows = problem.parameters(), form.columns, form.rows
        self.m, self.n = form.b.shape[0], form.c.shape[0]
        check_shared_size(self.m, self.n)
        self.maximize = isinstance(problem.objective, cp.Maximize)
        sense = -1 if self.maximize else 1
        lower = -and_no_bound(-form.b[: form.equalities])
        self._places, entry = np.unique(form.A.row, return_inverse=True)
        terms = {
            "c": sense * form.c,
            "A": sparse.coo_array(
                (form.A.data, (entry, form.A.col)), (len(self._places), form.A.shape[1])
            ),
            "row_lb": lower[np.minimum(np.arange(self.m), form.equalities)],
            "row_ub": form.b,
            "lb": lb,
            "ub": ub,
            "offset": sense * form.offset,
        }
        sizes = [parameter.size for parameter in self.parameters]
        self._arrays = {name: Affine(array, sizes) for name, array in terms.items()}

    @property
    def structure(self) -> Structure:
        # A pickle of an earlier release has every entry of the matrix.
        places = self._places if hasattr(self, "_places") else np.arange(self.m * self.n)
        return Structure((self.m, self.n), places // self.n, places % self.n, self.maximize)

    def at(self, draws: Any) -> tuple[dict[str, Evaluated], Batch]:
        values, batch = read_draws(self._rules, draws)
        return {name: array.at(values) for name, array in self._arrays.items()}, batch

    @cached_property
    def _rules(self) -> list[Rules]:
        return [Rules.of(parameter) for parameter in self.parameters]
