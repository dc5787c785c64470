"""Solves one CVXPY model for many values of its Parameters."""

from collections.abc import Iterable, Mapping
from typing import Any

from .batched import Calls
from .interop.extras import needs_extra

with needs_extra("cvxpy"):
    from .interop.cvxpy.answer import Answer
    from .interop.cvxpy.constants import Constants
    from .interop.cvxpy.model import Model

__all__ = ["Answer", "BatchedProblem"]


class BatchedProblem:
    """Compiles a DPP `cvxpy.Problem` that reduces to an LP, once. The model is left as it was.

    Args:
        problem: The model.
        parameters: The Parameters that may be drawn; by default all. The others are constants, so
            only these must be DPP. When one of the others gets a new value, the next call compiles
            the model again.
    """

    def __init__(self, problem: Any, parameters: Iterable[Any] | None = None) -> None:
        self._compile(Constants(problem, parameters))

    def solve(self, draws: Mapping[Any, Any] | None = None, **options: Any) -> Answer:
        """Solves the model for each draw.

        Args:
            draws: Values by Parameter, with batch axes in front of its shape, which broadcast.
                Tables are aligned by their scenarios' labels. A Parameter that is left out has its
                present `value`.
            options: Those of `gpusimplex.solve_batch`. `warm_start` may be an earlier `Answer`.
        """
        draws = {} if draws is None else draws
        if self._constants is not None:
            self._constants.refuse_draws(draws)
            if self._constants.have_changed():
                self._compile(self._constants.anew())
        return Answer(self._model, self._calls.solve(*self._model.at(draws), options))

    def __getstate__(self) -> dict[str, Any]:
        return {"_model": self._model, "_constants": self._constants}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._begin(state["_model"], state.get("_constants"))

    def _compile(self, constants: Constants) -> None:
        self._begin(Model(constants.put_in()), constants if constants.parameters else None)

    def _begin(self, model: Model, constants: Constants | None) -> None:
        self._model, self._calls, self._constants = model, Calls(model.structure), constants
