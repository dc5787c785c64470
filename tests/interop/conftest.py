import pytest

import gpusimplex.batched
from gpusimplex import Solver, solve_batch


@pytest.fixture
def problems(monkeypatch):
    """Those that a batched model hands to `solve_batch`."""
    seen = []

    def spy(problem, **options):
        seen.append(problem)
        return solve_batch(problem, **options)

    monkeypatch.setattr(gpusimplex.batched, "solve_batch", spy)
    return seen


@pytest.fixture
def solvers(monkeypatch):
    """Those that it makes."""
    made = []

    def spy(problem, **options):
        made.append(Solver(problem, **options))
        return made[-1]

    monkeypatch.setattr(gpusimplex.batched, "Solver", spy)
    return made
