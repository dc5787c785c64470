"""Which build, which plan and which copy of the matrix a call launches."""

import cupy
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks import workloads
from gpusimplex import Problem, Status, solve_batch
from gpusimplex.backends.cuda import backend, plan, pool, runner, specialising, worth
from tests.backends.cuda.gpus import GPUS
from tests.backends.cuda.harness import chunk_of, pass_from, shared_start

BATCH = workloads.build("dense-5", 200)


def first(size):
    return {name: array[:size] for name, array in BATCH.items()}


def is_shaped(source):
    return "#define KNOWN_THREADS (0)" not in source


def builds(machine):
    return [is_shaped(launch.source) for launch in machine.launches]


@pytest.fixture
def repaid_by_100(machine, monkeypatch):
    """Members, which come in chunks of 40."""
    monkeypatch.setattr(runner, "gpu_in_cores", lambda cupy: worth.core_seconds(5, 5, False))
    monkeypatch.setattr(specialising, "_COMPILE_SECONDS", 99.5 * specialising._SAVED_SHARE)
    monkeypatch.setattr(backend, "members_per_second", lambda *args: 40)


def test_a_long_call_builds_for_its_shape_before_its_first_launch(machine, repaid_by_100):
    solve_batch(**first(120), backend="cuda")
    solve_batch(**first(2), backend="cuda")
    assert builds(machine) == [True] * 4


def test_short_calls_build_for_their_shape_once_they_add_up(machine, repaid_by_100):
    results = [solve_batch(**first(30), backend="cuda") for _ in range(5)]
    solve_batch(**workloads.build("dense-16", 2), backend="cuda")
    assert builds(machine) == [False, False, False, True, True, False]
    assert_array_equal(results[0].x, results[-1].x)


def test_a_build_that_spills_is_not_used(machine, repaid_by_100):
    machine.resources = lambda source: (64, 8 * is_shaped(source))
    solve_batch(**first(120), backend="cuda")
    assert builds(machine) == [False] * 3


def test_each_build_is_planned_with_its_own_registers(machine):
    machine.limits = GPUS["A100"].limits._replace(multiprocessors=1)
    machine.resources = lambda source: (126 if is_shaped(source) else 84, 0)
    expected = solve_batch(**BATCH, backend="cuda")
    with specialising.always_shaped():
        assert_array_equal(solve_batch(**BATCH, backend="cuda").x, expected.x)
    assert [launch.blocks * launch.threads for launch in machine.launches] == [640, 512]


def test_the_estimate_is_near_the_simulated_rates(machine):
    """Of a V100, in million members a second, as docs/gpu.md gives them."""
    machine.limits = GPUS["A100"].limits._replace(multiprocessors=80)
    simulated = {(5, 5, False): 207, (16, 16, False): 35, (32, 32, False): 6.5}
    simulated |= {(7, 12, True): 192, (41, 28, True): 28}
    for member, rate in simulated.items():
        assert 1 / 3 < worth.gpu_in_cores(cupy) / worth.core_seconds(*member) / (1e6 * rate) < 3


@pytest.mark.parametrize(
    ("name", "lanes", "on_chip"),
    [("recourse", 8, True), ("dispatch", 32, True), ("transport", 32, False)],
)
def test_the_team_and_the_matrix_of_a_pool(machine, name, lanes, on_chip):
    result = solve_batch(**(batch := workloads.build(name, 120)), backend="cuda")
    launch = machine.launches[-1]
    assert f"#define TEAM_LANES ({lanes})" in launch.source and launch.argument["pool"]["size"]
    assert bool(launch.argument["matrix_stride"]) == on_chip
    assert_allclose(result.fun, solve_batch(**batch, backend="numpy").fun)


@pytest.mark.parametrize("on_chip", [False, True])
def test_verification_reads_the_copy_on_the_chip(machine, monkeypatch, on_chip):
    """That copy is made from the sparse rows, so the sparse columns may then be wrong."""
    sparse = pool._sparse
    monkeypatch.setattr(pool, "_sparse", lambda name, A: sparse(name, A * (1 + (name != "rows"))))
    monkeypatch.setattr(plan, "_LEAST_DENSITY", 0 if on_chip else 2)
    chunk = chunk_of(Problem.from_linprog(**workloads.build("recourse", 20)))
    status = pass_from(shared_start(chunk), chunk).status
    assert set(status) == {Status.OPTIMAL if on_chip else Status.NUMERICAL_TROUBLE}
