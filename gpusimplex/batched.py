"""Solves the LPs of a compiled model, for the modules `cvxpy` and `pyomo`."""

from typing import Any

from .core.arrays import Floats
from .interop.answer import ModelAnswer
from .interop.draws import Batch
from .interop.lp import Evaluated, Structure
from .result.fields import BatchResult
from .solve import solve_batch
from .solver import Solver

# The options that stay the same from one call of a loop to the next.
_LASTING = {
    "backend",
    "tol",
    "max_iter",
    "threads",
    "ranging",
    "progress",
    "working_memory",
    "fields",
}


class Calls:
    """A batch goes to `solve_batch`. Calls with one draw each share a `Solver`."""

    def __init__(self, structure: Structure) -> None:
        self._structure = structure
        self._loop: _Loop | None = None

    def solve(
        self, arrays: dict[str, Evaluated], batch: Batch, options: dict[str, Any]
    ) -> BatchResult:
        if isinstance(start := options.pop("warm_start", None), ModelAnswer):
            start = start.result
        is_one = not batch.invalid.shape and not any(array.samples for array in arrays.values())
        if not is_one or start is not None or not options.keys() <= _LASTING:
            return solve_batch(self._structure.problem(arrays, batch), warm_start=start, **options)
        bases, loop = {name: array.base for name, array in arrays.items()}, self._loop
        if loop is None or loop.options != repr(options):
            solver = Solver(self._structure.problem(arrays, batch), **options)
            loop = self._loop = _Loop(solver, repr(options), bases)
        changes = {name: self._structure.argument(name, bases[name]) for name in loop.names(bases)}
        return loop.solver.solve(**changes)


class _Loop:
    def __init__(self, solver: Solver, options: str, first: dict[str, Floats]) -> None:
        self.solver, self.options, self._unchanged = solver, options, first

    def names(self, arrays: dict[str, Floats]) -> list[str]:
        """Of the arrays that have ever changed, as a Solver learns anew for each set of them."""
        self._unchanged = unchanged = {
            name: first
            for name, first in self._unchanged.items()
            if arrays[name] is first or (arrays[name] == first).all()
        }
        return [name for name in arrays if name not in unchanged]
