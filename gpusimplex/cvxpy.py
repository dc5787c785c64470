"""Solves one CVXPY model for many values of its Parameters."""

from collections.abc import Mapping
from typing import Any

from .interop.extras import needs_extra
from .solve import solve_batch

with needs_extra("cvxpy"):
    from .interop.cvxpy.answer import Answer
    from .interop.cvxpy.draws import read_draws
    from .interop.cvxpy.model import Model

__all__ = ["Answer", "BatchedProblem"]


class BatchedProblem:
    """Compiles a DPP `cvxpy.Problem` that reduces to an LP, once. The model is left as it was."""

    def __init__(self, problem: Any) -> None:
        self._model = Model(problem)

    def solve(self, draws: Mapping[Any, Any] | None = None, **options: Any) -> Answer:
        """Solves the model for each draw.

        Args:
            draws: Values by Parameter, with batch axes in front of its shape, which broadcast.
                A Parameter that is left out has its present `value`.
            options: Those of `gpusimplex.solve_batch`. `warm_start` may be an earlier `Answer`.
        """
        if isinstance(options.get("warm_start"), Answer):
            options["warm_start"] = options["warm_start"].result
        values = read_draws(self._model.parameters, {} if draws is None else draws)
        return Answer(self._model, solve_batch(self._model.problem(values), **options))
