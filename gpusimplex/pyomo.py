"""Solves one Pyomo model for many values of its mutable Params and fixed Vars."""

from typing import Any

from .batched import Calls
from .interop.extras import needs_extra
from .problem.batch import as_flag

with needs_extra("pyomo"):
    from pyomo.core.base.block import BlockData

    from .interop.pyomo.answer import Answer
    from .interop.pyomo.draws import read_draws
    from .interop.pyomo.model import Model

__all__ = ["Answer", "BatchedModel"]


class BatchedModel:
    """Compiles a concrete Pyomo model that is linear in its unfixed Vars, and leaves it as it was.

    If more than values is changed in the model, the next call compiles it again. Integer variables
    are refused, unless `relax` makes them continuous.
    """

    def __init__(self, model: Any, *, relax: bool = False) -> None:
        if not isinstance(model, BlockData):
            raise TypeError(
                f"model must be a ConcreteModel or one Block, but is {type(model).__name__}"
            )
        self._source, self._relax = model, as_flag(relax, "relax")
        self._compile()

    def solve(self, draws: Any = None, **options: Any) -> Answer:
        """Solves the model for each draw.

        Args:
            draws: Pairs of a mutable Param or a fixed Var and its values, or a `ComponentMap`. The
                values have batch axes, which broadcast. An indexed component takes one more axis,
                in the order of its index set; a table's labels are matched to that set. Whatever is
                left out has its present value.
            options: Those of `gpusimplex.solve_batch`. `warm_start` may be an earlier `Answer`.
        """
        if not self._model.is_current():
            self._compile()
        model = self._model
        values, batch = read_draws(self._source, model.inputs, () if draws is None else draws)
        return Answer(model, values, self._calls.solve(model.at(values), batch, options))

    def __getstate__(self) -> dict[str, Any]:
        return {"model": self._source, "relax": self._relax}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._source, self._relax = state["model"], state["relax"]
        self._compile()

    def _compile(self) -> None:
        model = Model(self._source, self._relax)
        self._model, self._calls = model, Calls(model.structure)
