"""CuPy arrays in, CuPy arrays out: the same values as from NumPy arrays, on the input's device."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks import workloads
from gpusimplex import Problem, SolveWarning, Status, solve_batch, tableau
from gpusimplex.core.arrays import to_host
from gpusimplex.driver import members, pipeline
from tests.support import kinds

FIELDS = "status success nit fun x row_activity row_duals reduced_costs basis".split()  # noqa: SIM905
FIELDS += ["primal_ray", "dual_ray"]
RANGES = ["cost_range", "rhs_range"]
LINPROG = ["slack", "con", "ineqlin", "eqlin", "lower", "upper"]


class Gpu:
    def __init__(self, cupy, number):
        self.cupy, self.number = cupy, number

    def put(self, array):
        with self.cupy.cuda.Device(self.number):
            return self.cupy.asarray(array)

    def put_all(self, batch):
        return {name: self.put(array) for name, array in batch.items()}

    def assert_holds(self, result, expected, fields=FIELDS):
        for name in fields:
            found, wanted = getattr(result, name), getattr(expected, name)
            pairs = (
                zip(found, wanted, strict=True) if isinstance(found, tuple) else [(found, wanted)]
            )
            for array, values in pairs:
                assert isinstance(array, self.cupy.ndarray) and array.device.id == self.number, name
                assert_array_equal(to_host(array), np.asarray(values), name, strict=True)
        assert self.cupy.cuda.runtime.getDevice() == 0


@pytest.fixture(params=[0, 1], ids=["current", "not-current"])
def gpu(request, use_cuda):
    cupy = use_cuda()
    if request.param >= cupy.cuda.runtime.getDeviceCount():
        pytest.skip("needs a second GPU")
    return Gpu(cupy, request.param)


@pytest.mark.parametrize("name", ["mixed", "general", "dispatch"])
@pytest.mark.parametrize("solver", ["cuda", "numpy"])
def test_every_field_stays_on_the_device(gpu, name, solver):
    batch = workloads.build(name, 30)
    expected = solve_batch(**batch, backend=solver, ranging=True)
    result = solve_batch(**gpu.put_all(batch), backend=solver, ranging=True)
    assert result.backend == solver and repr(result) == repr(expected)
    gpu.assert_holds(result, expected, FIELDS + RANGES + LINPROG)
    assert str(result.summary()) == str(expected.summary())


def test_auto_takes_the_gpu_for_a_small_batch_that_is_on_it(gpu):
    assert solve_batch(**gpu.put_all(workloads.build("dense-5", 2))).backend == "cuda"


@pytest.mark.parametrize("name", ["c", "A_ub", "b_eq", "ub"])
def test_one_device_array_is_enough(gpu, name):
    batch = workloads.build("general", 5)
    batch["b_ub"] = batch["b_ub"].astype(np.longdouble)  # which CuPy cannot hold
    result = solve_batch(**batch | {name: gpu.put(batch[name])}, backend="cuda")
    gpu.assert_holds(result, solve_batch(**batch, backend="cuda"), FIELDS + LINPROG)


@pytest.mark.parametrize("index", [2, (1, 3), np.s_[::2, 1:4], [0, 4, 0], np.eye(5, 6, dtype=bool)])
def test_indexing_selects_members(gpu, index):
    batch = {k: v.reshape(5, 6, *v.shape[1:]) for k, v in workloads.build("mixed", 30).items()}
    expected = solve_batch(**batch, backend="cuda")
    assert {Status.INFEASIBLE, Status.UNBOUNDED} < set(expected.status.flat)
    problem = Problem.from_linprog(**gpu.put_all(batch))
    part = solve_batch(problem, backend="cuda")[index]
    gpu.assert_holds(part, expected[index], FIELDS + LINPROG)
    assert repr(part) == repr(expected[index])
    gpu.assert_holds(solve_batch(problem[index], backend="cuda"), expected[index])


def test_a_device_mask_selects_members(gpu):
    batch = workloads.build("mixed", 30)
    expected = solve_batch(**batch, backend="cuda")
    result = solve_batch(**gpu.put_all(batch), backend="cuda")
    gpu.assert_holds(result[result.success], expected[expected.success])


def test_views_other_dtypes_and_grids(gpu):
    rng = np.random.default_rng(0)
    c, A, b = -rng.integers(1, 9, (3, 1, 8)), rng.random((3, 4), np.float32), rng.random((1, 5, 3))

    def solve(xp, c, A, b):
        return solve_batch(c[..., ::2], xp.broadcast_to(A, (5, 3, 4)), b[:, ::-1], backend="cuda")

    result = solve(gpu.cupy, *map(gpu.put, (c, A, b)))
    gpu.assert_holds(result, solve(np, c, A, b), FIELDS + LINPROG)


def test_bounds_as_pairs_and_as_a_scalar(gpu):
    batch, pairs = workloads.build("dense-5", 4), np.tile([0, 0.5], (4, 5, 1))
    expected = solve_batch(**batch, bounds=pairs, backend="cuda")
    for bounds in ({"bounds": pairs}, {"bounds": pairs[0, 0]}, {"ub": np.array(0.5)}):
        result = solve_batch(**batch, **gpu.put_all(bounds), backend="cuda")
        gpu.assert_holds(result, expected, FIELDS + LINPROG)


def test_a_problem_joins_replaces_and_varies_on_the_device(gpu):
    batch, samples = workloads.build("general", 3), np.array([0.5, 1, 2])
    host, device = Problem.from_linprog(**batch), Problem.from_linprog(**gpu.put_all(batch))
    offset = samples * 10
    result = solve_batch(device.replace(offset=gpu.put(offset)), backend="cuda")
    expected = solve_batch(host.replace(offset=offset), backend="cuda")
    gpu.assert_holds(result, expected)
    assert str(tableau(device[1], result[1])) == str(tableau(host[1], expected[1]))
    with gpu.cupy.cuda.Device(gpu.number):
        varied = host.vary(ub={0: gpu.put(samples)})
    expected = solve_batch(host.vary(ub={0: samples}), backend="cuda")
    gpu.assert_holds(solve_batch(varied, backend="cuda"), expected)


@pytest.mark.parametrize("name", ["extreme_units", "roundoff_entries", "huge_bounds"])
def test_repair_reaches_members_on_the_device(gpu, monkeypatch, name):
    repaired, repair = [], members.repair
    monkeypatch.setattr("gpusimplex.backends.cuda.backend.DeviceBackend.refactorises", False)
    monkeypatch.setattr(pipeline, "refactor_interval", lambda m, n: 2)
    monkeypatch.setattr(members, "repair", lambda *args: repaired.append(repair(*args)))
    case = kinds.KINDS[name](np.random.default_rng(0), 12)
    expected = solve_batch(case.problem, backend="cuda")
    repaired.clear()
    result = solve_batch(Problem(*map(gpu.put, case[:6])), backend="cuda")
    assert repaired
    gpu.assert_holds(result, expected)


@pytest.mark.parametrize("solver", ["cuda", "numpy"])
def test_a_device_result_is_a_warm_start(gpu, solver):
    batch = workloads.build("general", 6)
    cold = solve_batch(**gpu.put_all(batch), backend="cuda")
    for data in (batch, gpu.put_all(batch)):
        warm = solve_batch(**data, warm_start=cold, backend=solver)
        assert isinstance(warm.x, np.ndarray) == (data is batch)
        assert to_host(cold.nit).all() and not to_host(warm.nit).any()
        assert_allclose(to_host(warm.fun), to_host(cold.fun))
    shared = solve_batch(**gpu.put_all(batch), warm_start=cold[0], backend=solver)
    assert_allclose(to_host(shared.fun), to_host(cold.fun))


def test_dlpack_input_stays_on_the_device(gpu):
    class Tensor:
        def __init__(self, array):
            self.__dlpack__, self.__dlpack_device__ = array.__dlpack__, array.__dlpack_device__

    batch = workloads.build("dense-5", 4)
    result = solve_batch(**{name: Tensor(array) for name, array in gpu.put_all(batch).items()})
    gpu.assert_holds(result, solve_batch(**batch, backend="cuda"))


def test_flaws_are_found_on_the_device(gpu):
    with pytest.raises(ValueError, match=r"c is shared.*NaN at index \(1,\)"):
        solve_batch(gpu.put([1, np.nan]), backend="cuda")
    problem = Problem(gpu.put([[1], [np.nan], [1]]), [[1]], offset=gpu.put([0, 0, np.inf]))
    with pytest.warns(SolveWarning, match="2 INVALID_INPUT.*index 1"):
        result = solve_batch(problem, backend="cuda")
    assert_array_equal(to_host(result.fun), [0, np.nan, np.nan])


@pytest.mark.parametrize("shape", [(0, 2, 3), (4, 0, 3), (4, 2, 0)])
def test_no_members_rows_or_columns(gpu, shape):
    size, m, n = shape
    data = np.ones((size, n)), np.ones(shape), -np.ones((size, m))
    result = solve_batch(Problem(*map(gpu.put, data)), backend="cuda")
    gpu.assert_holds(result, solve_batch(Problem(*data), backend="cuda"))


def test_a_result_does_not_follow_its_input_and_pickles(use_cuda):
    gpu, batch = Gpu(use_cuda(), 0), workloads.build("general", 3)
    device = gpu.put_all(batch)
    result = solve_batch(**device, backend="cuda")
    for name, array in device.items():
        assert_array_equal(array.get(), batch[name])
        array[...] = 7
    expected = solve_batch(**batch, backend="cuda")
    for twin in (result, pickle.loads(pickle.dumps(result))):
        gpu.assert_holds(twin, expected, FIELDS + LINPROG)


def test_arrays_on_two_devices_meet_on_the_first_ones(machine):
    import cupy

    first, second, batch = Gpu(cupy, 1), Gpu(cupy, 0), workloads.build("general", 3)
    data = second.put_all(batch) | {"c": first.put(batch["c"])}
    result = solve_batch(**data, backend="cuda")
    assert {launch.device for launch in machine.launches} == {1}
    first.assert_holds(result, solve_batch(**batch, backend="cuda"), FIELDS + LINPROG)
