"""How a call runs: threads, fork, Ctrl-C, memory, and without Numba."""

import multiprocessing
import subprocess
import sys
import textwrap
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks import workloads
from gpusimplex import BackendUnavailableError, SolveWarning, available_backends, solve_batch
from tests.result.test_result import FIELDS
from tests.support import kinds

ROOT = Path(__file__).resolve().parents[2]
cpu_backends = pytest.mark.parametrize("backend", ["numpy", "numba"])
MIB = 2**20


def run_python(source):
    command = [sys.executable, "-c", textwrap.dedent(source)]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout


@cpu_backends
@pytest.mark.parametrize("name", ["mixed", "general", "dispatch", "transport", "support"])
def test_results_do_not_depend_on_the_thread_count(backend, name):
    batch = workloads.build(name, 3000 if backend == "numba" else 300)
    one, *others = (
        solve_batch(**batch, backend=backend, threads=threads, working_memory=8 * MIB)
        for threads in (1, 2, 5)
    )
    for other in others:
        for field in FIELDS:
            assert getattr(one, field).tobytes() == getattr(other, field).tobytes(), field


def test_repair_does_not_depend_on_the_thread_count():
    rng = np.random.default_rng(3)
    case = kinds.around_an_optimum(
        rng, rng.normal(size=(3000, 8, 8)) * (rng.random((3000, 8, 8)) < 0.3)
    )
    problem = kinds.in_other_units(rng, case, extreme=True).problem
    one, two = (solve_batch(problem, threads=k, working_memory=4 * MIB) for k in (1, 2))
    assert one.success.all() and one.x.tobytes() == two.x.tobytes()


def objectives(name):
    return solve_batch(**workloads.build(name, 5000), threads=2).fun


def test_several_threads_may_call_at_once():
    names = ["mixed", "general", "dispatch", "support"] * 2
    with ThreadPoolExecutor(4) as pool:
        for name, fun in zip(names, pool.map(objectives, names), strict=True):
            assert_array_equal(fun, objectives(name))


@pytest.mark.skipif(sys.platform == "win32", reason="no fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_may_call_after_its_parent():
    expected = objectives("general")
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_array_equal(pool.apply_async(objectives, ["general"]).get(120), expected)


@cpu_backends
@pytest.mark.parametrize("shape", ["(1, 1500, 1500)", "(20000, 100, 100)"])
def test_ctrl_c_abandons_the_rest_of_a_call(backend, shape):
    """The signal is sent as the first chunk starts; no member or chunk may finish after it."""
    output = run_python(f"""
        import signal, threading, numpy as np, gpusimplex
        from gpusimplex.driver.members import Members
        signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
        size, m, n = {shape}
        rng = np.random.default_rng(0)
        A, c = rng.uniform(-0.5, 1, (m, n)), -rng.random((size, n))
        gpusimplex.solve_batch([1], backend="{backend}")
        pivots = []
        def solve(self, chunk, answers, *rest, solve=Members.solve):
            answers.nit[:] = 0
            if not pivots:
                signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            pivots.append(0)
            solve(self, chunk, answers, *rest)
            pivots.append(answers.nit.sum())
        Members.solve = solve
        try:
            gpusimplex.solve_batch(c, A, np.ones(m), ub=9, backend="{backend}", threads=2,
                                   warm_start=np.repeat([0, 1], [n, m]))
        except KeyboardInterrupt:
            for thread in set(threading.enumerate()) - {{threading.main_thread()}}:
                thread.join()
            print(sum(pivots) / size / m)
    """)
    assert float(output) < 0.2  # pivots per row; a whole solve takes 0.5 or more


def test_ctrl_c_while_threads_start_leaves_none_half_started():
    output = run_python("""
        import signal, threading, numpy as np, gpusimplex
        signal.signal(signal.SIGINT, signal.default_int_handler)
        start, started = threading.Thread.start, []
        def interrupted_start(thread):
            signal.raise_signal(signal.SIGINT)
            start(thread)
            started.append(thread)
        threading.Thread.start = interrupted_start
        try:
            gpusimplex.solve_batch([-1], [[1]], np.ones((200_000, 1)), backend="numpy", threads=2)
        except KeyboardInterrupt:
            for thread in started:
                thread.join()
            print(len(started), signal.getsignal(signal.SIGINT) is signal.default_int_handler)
    """)
    assert output == "2 True\n"


@cpu_backends
def test_a_thread_may_call_after_the_main_one_has_ended(backend):
    output = run_python(f"""
        import threading, numpy as np, gpusimplex
        def study():
            threading.main_thread().join()
            b = np.ones((300_000, 1))
            result = gpusimplex.solve_batch([-1], [[1]], b, backend="{backend}", threads=2,
                                            working_memory=2**24)
            print(result.fun.mean())
        threading.Thread(target=study).start()
    """)
    assert output == "-1.0\n"


@pytest.mark.parametrize("available", [0, 1])
def test_a_call_makes_do_with_the_threads_that_it_gets(monkeypatch, available):
    start, asked = threading.Thread.start, []

    def scarce_start(thread):
        asked.append(thread)
        if len(asked) > available:
            raise RuntimeError("can't start new thread")
        start(thread)

    monkeypatch.setattr(threading.Thread, "start", scarce_start)
    b = np.arange(100_000.0)[:, None]
    assert_array_equal(solve_batch([-1], [[1]], b, backend="numpy", threads=2).x, b)
    assert len(asked) == available + 1


def test_an_error_on_a_worker_reaches_the_caller(monkeypatch):
    monkeypatch.setattr("gpusimplex.driver.assemble.Assembler.room_for", lambda self, *rest: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        solve_batch([-1], [[1]], np.ones((100_000, 1)), backend="numpy", threads=2)


def peak_bytes(call):
    tracemalloc.start()
    try:
        result = call()
        kept, peak = tracemalloc.get_traced_memory()
        return result, kept, peak
    finally:
        tracemalloc.stop()


@cpu_backends
def test_a_float32_memmap_is_read_chunk_by_chunk(backend, tmp_path):
    batch = workloads.dense(np.random.default_rng(0), 2000, 24, 24)
    stored = np.lib.format.open_memmap(tmp_path / "A.npy", "w+", np.float32, batch["A_ub"].shape)
    stored[:] = batch["A_ub"]
    stored.flush()
    batch["A_ub"] = np.load(tmp_path / "A.npy", mmap_mode="r")
    expected = solve_batch(**batch | {"A_ub": np.array(stored, float)}).fun
    result, kept, peak = peak_bytes(
        lambda: solve_batch(**batch, backend=backend, working_memory=4 * MIB)
    )
    assert peak - kept < 4 * MIB < stored.nbytes
    assert_allclose(result.fun, expected)


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_mapped_right_hand_sides_are_copied_only_if_they_can_be_overwritten(mode, tmp_path):
    batch = workloads.build("recourse", 100_000)
    np.save(tmp_path / "b.npy", b := batch["b_ub"].astype(np.float32))
    batch["b_ub"] = np.load(tmp_path / "b.npy", mmap_mode=mode)
    result = solve_batch(**batch, working_memory=2 * MIB)
    assert np.shares_memory(result._b_ub, batch["b_ub"]) == (mode == "r")
    assert_allclose(result.slack, b - result.x @ batch["A_ub"].T, atol=1e-12)


@cpu_backends
def test_a_grid_copies_no_shared_array_and_keeps_no_rays(backend):
    batch = workloads.dense(np.random.default_rng(0), 100, 20, 20)
    c, A, b = (
        batch["c"][:16, None],
        np.broadcast_to(batch["A_ub"], (16, 100, 20, 20)),
        batch["b_ub"],
    )
    solve_batch(c[0], A[0], b, backend=backend)
    result, kept, peak = peak_bytes(
        lambda: solve_batch(c, A, b, backend=backend, working_memory=4 * MIB)
    )
    dense = sum(getattr(result, name).nbytes for name in FIELDS[:9])
    assert peak - kept < 4 * MIB and kept - dense < result.primal_ray.nbytes


def test_numpy_alone_is_enough():
    output = run_python("""
        import sys
        sys.modules["numba"] = sys.modules["llvmlite"] = None
        import gpusimplex
        print(gpusimplex.solve_batch([-1], [[2]], [4]), "numba" in gpusimplex.available_backends())
        try:
            gpusimplex.solve_batch([1], backend="numba")
        except gpusimplex.BackendUnavailableError as error:
            print(error)
    """)
    assert "fun=-2" in output and "backend numpy) False" in output and "pip install" in output


def test_a_numba_that_cannot_compile_costs_speed_only(monkeypatch):
    def fail(*arguments):
        raise TypeError("an interface has changed")

    monkeypatch.setattr("gpusimplex.backends.numba.compile._build", fail)
    monkeypatch.setattr("gpusimplex.backends.numba.compile._built", {})
    with pytest.warns(SolveWarning, match="slower NumPy backend.*could not compile"):
        assert solve_batch([-1], [[2]], [4]).fun == -2
    with pytest.raises(BackendUnavailableError, match="could not compile"):
        solve_batch([1], backend="numba")
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    assert solve_batch([1]).backend == "numpy" and "numba" not in available_backends()


def test_importing_is_light():
    output = run_python("import sys, gpusimplex; print(*sys.modules)").split()
    assert not {"numba", "scipy", "pandas", "matplotlib", "dask", "cupy", "tqdm"} & set(output)
    assert available_backends()[-2:] == ["numba", "numpy"]
