"""`result.info` says which way the members went."""

import pickle

import numpy as np
import pytest

from benchmarks import workloads
from gpusimplex import Problem, Solver, SolveWarning, concatenate, load_result, solve_batch
from tests.support import everyday

SHARED = "pivots from a shared basis"


def used(result):
    assert sum(result.info.members.values()) == result.status.size
    return {route for route, count in result.info.members.items() if count}


@pytest.mark.parametrize("backend", ["numpy", "numba"])
@pytest.mark.parametrize(
    ("name", "size", "start", "route"),
    [
        ("dense-16", 300, "matrices differ", "cold"),
        ("transport", 1, "one member", "cold"),
        ("transport", 2, "so few", "cold"),
        ("transport", 300, "mean scenario", SHARED),
    ],
)
def test_the_start_and_the_routes(backend, name, size, start, route):
    result = solve_batch(**workloads.build(name, size), backend=backend)
    assert start in result.info.start and result.info.start in str(result.info)
    assert used(result) - {"no pivot"} == {route}
    assert result.info.members[route] == np.count_nonzero(result.nit)
    assert 0 < result.info.setup_seconds < result.info.seconds


def test_chunks_on_several_threads_are_all_counted():
    result = solve_batch(**workloads.build("recourse", 60_000), threads=2, working_memory=2**22)
    assert used(result) == {"no pivot", SHARED} and result.info.threads == 2


def test_repaired_members_are_counted():
    case = everyday.uncentred_fit(np.random.default_rng(0), 30, 1990, 1, 3, shared=False)
    assert solve_batch(case.problem).info.members["repaired"] > 20


def test_bases_that_were_given():
    batch = workloads.build("dense-16", 50)
    others = solve_batch(**batch).basis[::-1]
    assert used(solve_batch(**batch, warm_start=others)) == {"pivots from a given basis"}
    batch = workloads.build("transport", 50)
    assert "given" in solve_batch(**batch, warm_start=solve_batch(**batch)[0]).info.start


def test_a_grid_has_a_start_for_each_line():
    batch = workloads.build("dispatch", 400)
    batch["A_ub"] = np.stack([batch["A_ub"], 1.01 * batch["A_ub"]])[:, None]
    result = solve_batch(**batch, backend="numba")
    assert "each line" in result.info.start and "cold" not in used(result)


def test_too_little_memory_for_a_start_is_not_passed_over():
    rng = np.random.default_rng(0)
    problem = Problem(-rng.random(300), rng.random((200, 300)), row_ub=rng.uniform(9, 10, (9, 200)))
    with pytest.warns(SolveWarning, match="started cold.*working_memory=") as caught:
        assert used(solve_batch(problem, backend="numba", working_memory=2**20)) == {"cold"}
    needed = float(str(caught[0].message).rpartition("=")[2])
    assert "cold" not in used(solve_batch(problem, backend="numba", working_memory=needed))


def test_each_call_of_a_solver_has_its_own():
    batch = workloads.build("recourse", 9)
    solver = Solver(Problem.from_linprog(**workloads.member(batch, 0)))
    results = [solver.solve(b_ub=b) for b in (batch["b_ub"], batch["b_ub"][:2], batch["b_ub"])]
    assert [sum(result.info.members.values()) for result in results] == [9, 2, 9]
    assert used(results[2]) == {"no pivot"}


def test_it_goes_with_the_result(tmp_path):
    result = solve_batch(**workloads.build("mixed", 10))
    result.save(path := tmp_path / "result.npz")
    for other in (result[2:4], pickle.loads(pickle.dumps(result)), load_result(path)):
        assert other.info == result.info
    assert concatenate([result, result]).info is None
    assert used(solve_batch([1], [[1]], np.empty((0, 1)))) == set()


def test_a_small_batch_is_spared_a_bad_start_as_a_large_one_is():
    """Each member minimises the tail loss of its own sample, so none is near another's basis."""
    rng, m = np.random.default_rng(0), 150
    A = np.tile(-np.c_[np.ones((m, 11)), np.eye(m)], (100, 1, 1))
    A[..., :10] *= rng.normal(0.005, 0.05, (100, m, 10))
    c, total = np.r_[np.zeros(10), 1, np.full(m, 20 / m)], np.r_[np.ones(10), np.zeros(m + 1)]
    lb = np.where(np.arange(m + 11) == 10, -np.inf, 0)
    few, many = (solve_batch(c, A[:k], np.zeros(m), [total], [1], lb=lb) for k in (12, 100))
    assert "mean" not in few.info.start and few.nit.mean() < 2 * many.nit.mean()
