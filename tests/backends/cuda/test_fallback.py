"""What happens without a GPU, and with one that fails."""

import os
import subprocess
import sys
import warnings

import cupy
import pytest
from numpy.testing import assert_allclose

from benchmarks import workloads
from gpusimplex import BackendUnavailableError, SolveWarning, available_backends, solve_batch
from gpusimplex.backends import open_backend
from gpusimplex.backends.cuda import DeviceError, NoDeviceError, kernel, worth

BATCH = workloads.build("dispatch", 30)


@pytest.fixture(autouse=True)
def any_batch_suits_the_gpu(monkeypatch):
    monkeypatch.setattr(worth, "LEAST_MEMBERS", 0)
    monkeypatch.setattr(worth, "_LEAST_GAIN", -1.0)
    monkeypatch.setattr(
        "gpusimplex.backends.registry._import_numba_backend", lambda: "left out, for speed"
    )


def solve_with_auto(batch=BATCH):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return solve_batch(**batch), caught


def python(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)


def test_auto_takes_a_gpu_that_works_and_probes_it_once(machine):
    probes = []  # CuPy adds some of its own, when a thread first uses it
    for _ in range(2):
        result, caught = solve_with_auto()
        assert result.backend == "cuda" and not caught
        probes.append(machine.probes)
    assert available_backends()[0] == "cuda" and machine.probes == probes[0] > 0


@pytest.mark.parametrize(
    ("state", "words"),
    [
        (None, r"CuPy, which is not installed: pip install \"gpusimplex\[cuda13\]\""),
        ({"probe_status": 35, "driver": 0}, "no driver was found"),
        ({"probe_status": 34}, "no driver was found"),
        ({"probe_status": 100}, "CUDA_VISIBLE_DEVICES"),
        ({"devices": 0}, "CUDA_VISIBLE_DEVICES"),
    ],
)
def test_no_gpu_is_silent_unless_it_was_asked_for(machine, monkeypatch, state, words):
    if state is None:
        monkeypatch.setitem(sys.modules, "cupy", None)
    vars(machine).update(state or {})
    with pytest.raises(NoDeviceError, match=words):
        solve_batch(**BATCH, backend="cuda")
    result, caught = solve_with_auto()
    assert result.backend == "numpy" and not caught and "cuda" not in available_backends()


@pytest.mark.parametrize(
    ("state", "words"),
    [
        ({"probe_status": 35}, "driver is older than CuPy needs"),
        ({"probe_status": 999}, "CUDA cannot start"),
        ({"capability": 61}, "compute capability 6.1"),
        ({"capability": 70}, "cuda12"),
        ({"capacity": 1000}, "OutOfMemoryError"),
        *(({"failing_launch": k}, "LaunchFailure") for k in range(3)),
    ],
)
def test_a_gpu_that_fails_costs_one_warning(machine, state, words):
    vars(machine).update(state)
    result, (warning,) = solve_with_auto()
    assert warning.category is SolveWarning and words in str(warning.message)
    assert result.backend == "numpy" and result.success.all()
    with pytest.raises(BackendUnavailableError, match=words):
        solve_batch(**BATCH, backend="cuda")


def test_device_input_falls_back_when_the_kernel_does_not_compile(machine, monkeypatch):
    monkeypatch.setattr(kernel, "program", lambda *args: "#error this compiler is too old")
    result, (warning,) = solve_with_auto({name: cupy.asarray(a) for name, a in BATCH.items()})
    assert "too old" in str(warning.message)
    assert_allclose(result.fun.get(), solve_batch(**BATCH, backend="numpy").fun)


def test_a_forked_process_is_told_to_spawn(machine, monkeypatch):
    open_backend("cuda")
    monkeypatch.setattr(os, "getpid", lambda: -1)
    with pytest.raises(DeviceError, match="spawn"):
        solve_batch(**BATCH, backend="cuda")


def test_real_cupy_without_a_gpu_says_what_is_missing():
    code = "import gpusimplex; gpusimplex.solve_batch([1], backend='cuda')"
    last_line = python(code, CUDA_VISIBLE_DEVICES="").stderr.splitlines()[-1]
    assert "NoDeviceError: the cuda backend needs an NVIDIA GPU" in last_line


def test_asking_whether_a_batch_is_worth_it_imports_nothing_heavy():
    code = "import sys, gpusimplex.backends.cuda.worth; print(*sys.modules)"
    loaded = {name for name in python(code).stdout.split() if "cupy" in name or "cuda" in name}
    assert loaded == {f"gpusimplex.backends.cuda{k}" for k in ("", ".errors", ".opening", ".worth")}


@pytest.mark.parametrize(
    "state", [{"capability": 61}, {"capability": 70}, {"fault": "an earlier kernel's"}], ids=str
)
def test_a_gpu_that_would_be_refused_is_not_listed(machine, state):
    vars(machine).update(state)
    assert available_backends() == ["numpy"]
    with pytest.raises(DeviceError):
        solve_batch(**BATCH, backend="cuda")


def test_nor_is_one_without_its_compiler(machine, monkeypatch):
    def missing():
        raise RuntimeError("Failure finding libnvrtc.so")

    monkeypatch.setattr(cupy.cuda.nvrtc, "getVersion", missing)
    assert available_backends() == ["numpy"]


def test_cuda_12_takes_a_volta(machine, monkeypatch):
    machine.capability = 70
    monkeypatch.setattr(cupy.cuda.nvrtc, "getVersion", lambda: (12, 9))
    assert available_backends()[0] == "cuda"
    assert solve_batch(**BATCH, backend="cuda").success.all()


@pytest.mark.parametrize("backend", ["auto", "cuda"])
def test_a_fault_that_takes_the_input_with_it_is_explained(machine, backend):
    device, machine.failing_launch = {name: cupy.asarray(a) for name, a in BATCH.items()}, 0
    with pytest.raises(DeviceError, match=r"LaunchFailure.*restart Python.*selftest"):
        solve_batch(**device, backend=backend)
