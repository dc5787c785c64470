"""What people write around a device result, where CuPy differs from NumPy."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from benchmarks import workloads
from gpusimplex import Problem, Status, solve_batch
from gpusimplex.core.arrays import on_device
from tests.backends.cuda import standin

BATCH = workloads.build("mixed", 30)


@pytest.fixture
def solved(use_cuda):
    """On the device, and on the host: a problem and its result."""
    cupy = use_cuda()
    device = Problem.from_linprog(**{name: cupy.asarray(a) for name, a in BATCH.items()})
    return [(p, solve_batch(p, backend="cuda")) for p in (device, Problem.from_linprog(**BATCH))]


def test_a_status_compares_with_a_device_array(solved):
    (_, result), (_, expected) = solved
    assert_array_equal((result.status == Status.INFEASIBLE).get(), expected.status == 2)
    assert_array_equal((Status.OPTIMAL != result.status).get(), expected.status != 0)  # noqa: SIM300


def test_a_device_index_selects_from_any_problem_or_result(solved):
    (_, result), (host, expected) = solved
    indices = (~result.success, result.nit.argmin(), (result.nit.argmin(), ...))
    twins = (~expected.success, expected.nit.argmin(), (expected.nit.argmin(), ...))
    for index, twin in zip(indices, twins, strict=True):
        for problem, answer in solved:
            assert_array_equal(answer[index].nit.tolist(), expected[twin].nit)
            assert_array_equal(problem[index].c.tolist(), host[twin].c)


@pytest.mark.parametrize("index", [[30], [-31], np.array([0, 30])])
def test_an_index_out_of_range_does_not_wrap_around(solved, index):
    import cupy

    for whole in solved[0]:
        for form in (index, cupy.asarray(index)):
            with pytest.raises(IndexError, match="out of bounds"):
                whole[form]


def test_a_stream_that_is_in_use_stays_current(machine):
    stream = standin.cuda.Stream(non_blocking=True).use()
    solve_batch(**BATCH, backend="cuda")
    assert standin.cuda.get_current_stream() is stream
    assert {launch.stream for launch in machine.launches} == {stream}


@pytest.mark.parametrize("lazy_limits", [False, True])
def test_the_residuals_of_a_lazy_result_stay_on_the_device(use_cuda, lazy_limits):
    cupy, batch = use_cuda(), workloads.build("general", 6)
    expected = solve_batch(**batch, backend="cuda")
    meta = cupy.empty((0, 0))
    lazy = {"c": da.from_array(batch["c"], (3, -1)).map_blocks(cupy.asarray, meta=meta)}
    if lazy_limits:
        lazy |= {name: da.from_array(batch[name]) for name in ("b_ub", "b_eq", "ub")}
    result = solve_batch(**batch | lazy, backend="cuda")

    def residuals(r):
        return r.slack, r.con, r.lower.residual, r.upper.residual

    for found, wanted in zip(residuals(result), residuals(expected), strict=True):
        found = found.compute(scheduler="synchronous")
        assert on_device(found)
        assert_array_equal(found.get(), wanted)
