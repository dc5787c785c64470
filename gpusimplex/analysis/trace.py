"""The solver's own iterations on one member, as the NumPy backend makes them."""

from typing import Any, NamedTuple

import numpy as np

from ..backends.numpy.crash import crash
from ..backends.numpy.extract import by_variable
from ..backends.numpy.setup import equilibrate, start, take_bounds
from ..backends.numpy.simplex import Move, simplex
from ..backends.numpy.tableau import Tableaus
from ..backends.padding import padded
from ..core.settings import BASIC, DEFAULT_TOL, controls_for
from ..numerics.allowance import uncrossed
from ..numerics.stack import Stack, times
from ..problem.model import Problem, batch_of
from ..result.names import figure, printable
from .member import Member, one_basis, variable_names


class _Fields(NamedTuple):
    entering: int
    leaving: int  # the same as `entering` if that only moved to its other bound
    length: float  # how far the entering variable moved, in its own units
    objective: float  # after the step
    phase: int  # 0: choosing a starting basis; 1: the dual simplex; 2: the primal simplex
    entering_name: str
    leaving_name: str


class Step(_Fields):
    """One iteration. Variables are numbered columns first, then rows."""

    # Not among the fields, as programs unpack seven.
    flipped: tuple[int, ...] = ()  # what a long dual step moved to a bound, before its pivot
    flipped_names: tuple[str, ...] = ()

    def __str__(self) -> str:
        entering, leaving = printable(self.entering_name), printable(self.leaving_name)
        flips = self.entering == self.leaving
        move = f"{entering} moves to a bound" if flips else f"{entering} enters, {leaving} leaves"
        if self.flipped:
            verb = "moves to a bound" if len(self.flipped) == 1 else "move to a bound"
            move = f"{', '.join(map(printable, self.flipped_names))} {verb}; {move}"
        outcome = f"length {figure(self.length)}, objective {figure(self.objective)}"
        return f"phase {self.phase}: {move}; {outcome}"


def trace(problem: Problem, basis: Any = None) -> list[Step]:
    """The pivots and bound flips that solve one member.

    Args:
        problem: One member; `problem[k]` selects it from a batch.
        basis: Where to start, as for `warm_start`: a result of one member, or an array of basis
            codes. By default all rows are basic.
    """
    member = Member.of(problem, "trace")
    chunk = member.chunk(None if basis is None else one_basis(basis, problem))
    controls, n = (
        controls_for(DEFAULT_TOL, problem.maximize, batch_of(problem).rounding),
        problem.num_cols,
    )
    if n == 0:
        return []
    chunk = padded(chunk)
    stack, names = Stack.of(chunk, controls.sense), variable_names(problem)
    with np.errstate(all="ignore"):
        unit, stop = equilibrate(stack.A), np.zeros(1, np.int64)
        stack = uncrossed(stack, unit, controls)
    if stack.crossed()[0]:
        return []
    steps: list[Step] = []
    feasible = False

    def record(t: Tableaus, move: Move) -> None:
        nonlocal feasible
        if move.moved[0]:
            # Not t.basic_value, which is perturbed while the solver works its way out of a stall.
            values = by_variable(t, times(t.entries, t.nonbasic_value), t.nonbasic_value) * unit
            objective = float(member.c @ values[0, :n] + member.offset)
            i, j = int(move.entering[0]), int(move.leaving[0])
            length = float(abs(move.step[0]) * unit[0, i])
            passed = [] if move.flipped is None else sorted(t.nonbasic[move.flipped].tolist())
            steps.append(step := Step(i, j, length, objective, 1 + feasible, names[i], names[j]))
            step.flipped, step.flipped_names = tuple(passed), tuple(names[k] for k in passed)
            feasible = feasible or _is_feasible(t)

    def record_crash(t: Tableaus, move: Move) -> None:
        """No variable moves, as the bounds are set aside; the objective is the new basis's."""
        take_bounds(t := t.take(np.arange(1)), scaled, unit, BASIC, controls)
        record(t, move._replace(step=np.zeros(1)))
        if move.moved[0]:
            steps[-1] = steps[-1]._replace(phase=0)

    with np.errstate(all="ignore"):
        scaled = stack.scaled(unit)
        tableaus = start(stack, scaled, unit, chunk.basis, chunk.budget, controls, stop)
        if chunk.basis is None:
            crash(tableaus, scaled, unit, controls, stop, record_crash)
        feasible = _is_feasible(tableaus)
        simplex(tableaus, controls, stop, record)
    return steps


def _is_feasible(t: Tableaus) -> bool:
    return not (t.violation > t.primal_tol[:, None]).any()
