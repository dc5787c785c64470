"""The host code: streams, staging, memory and shared inputs."""

import gc
import threading
from collections import deque
from types import SimpleNamespace

import cupy
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks import workloads
from gpusimplex import Problem, solve_batch
from gpusimplex.backends import open_backend
from gpusimplex.backends.cuda import DeviceError, backend, kernel, pieces, pipeline, plan, transfer
from gpusimplex.backends.cuda.argument import with_fields
from gpusimplex.core.chunk import Answers, Chunk
from gpusimplex.core.settings import controls_for
from tests.backends.cuda import harness
from tests.backends.cuda.fake_driver.machine import Misuse
from tests.backends.cuda.harness import chunk_of, first_pass, identical

STOP = np.zeros(1, np.int64)


def workload(name, size):
    return chunk_of(Problem.from_linprog(**workloads.build(name, size)))


def solves(machine):
    return [launch for launch in machine.launches if launch.name == "solve"]


@pytest.fixture
def small_staging(monkeypatch):
    """So that a small chunk takes many pieces, and each piece many copies."""
    for module in (pieces, pipeline):
        monkeypatch.setattr(module, "STAGING_BYTES", 3000)


def test_pieces_on_two_streams_give_the_answers_of_one_launch(machine, request):
    chunk = workload("dense-5", 150)
    expected = first_pass("cuda", chunk)
    assert len(machine.launches) == 1
    request.getfixturevalue("small_staging")
    assert identical(first_pass("cuda", chunk), expected)
    streams = [launch.stream for launch in machine.launches[1:]]
    assert len(streams) > 4 and len(set(streams)) == 2 and streams[:-2] == streams[2:]
    assert streams[0] == cupy.cuda.get_current_stream().ptr


def test_pieces_of_a_chunk_that_is_partly_on_the_device(use_cuda, small_staging):
    use_cuda()
    chunk = workload("general", 20)
    answers = Answers.empty(20, chunk.m, chunk.n, cupy)
    open_backend("cuda").run(
        chunk._replace(A=cupy.asarray(chunk.A)), answers, controls_for(1e-7), STOP
    )
    assert identical([field.get() for field in answers], first_pass("cuda", chunk))


NO_EVENT = SimpleNamespace(synchronize=lambda: None)
WITHOUT = {
    "Event.synchronize": (transfer, "deque", lambda: _ForgetfulQueue()),
    "Stream.wait_event": (cupy.cuda.Stream, "wait_event", lambda *args: None),
}


class _ForgetfulQueue(deque):
    def append(self, copy):
        super().append((copy[0], NO_EVENT))


@pytest.mark.parametrize("forgotten", WITHOUT)
def test_the_fake_driver_notices_a_missing_wait(machine, monkeypatch, small_staging, forgotten):
    chunk = workload("recourse", 100)
    chunk = chunk._replace(basis=first_pass("numpy", chunk).basis[:1], c=chunk.c.repeat(100, 0))
    chunk = chunk._replace(lb=chunk.lb.repeat(100, 0), ub=chunk.ub.repeat(100, 0))
    expected = first_pass("cuda", chunk)

    def all_right():
        try:
            return all(identical(first_pass("cuda", chunk), expected) for _ in range(12))
        except (DeviceError, Misuse):
            return False

    if forgotten == "Stream.wait_event":  # the uploader's waits would order the streams by chance
        monkeypatch.setattr(transfer.Uploader, "_idle_buffer", _fresh_buffer)
    assert all_right()
    monkeypatch.setattr(*WITHOUT[forgotten])
    assert not all_right()


def _fresh_buffer(self):
    return transfer.pinned_bytes(self._cupy, self._size)


def test_device_input_takes_one_launch_on_the_callers_stream_and_device(machine):
    batch = workloads.build("dense-16", 50)
    with cupy.cuda.Device(1), cupy.cuda.Stream(non_blocking=True) as stream:
        device = {name: cupy.asarray(array) for name, array in batch.items()}
        machine.uploads.clear()
        result = solve_batch(**device)
        assert cupy.cuda.get_current_stream() is stream
        assert_allclose(result.fun.get(), solve_batch(**batch, backend="numpy").fun)
    assert [(launch.device, launch.stream) for launch in machine.launches] == [(1, stream.ptr)]
    assert sum(machine.uploads) < batch["c"].nbytes


def test_a_host_address_in_a_launch_is_refused(machine, monkeypatch):
    host = np.zeros(99)
    wrong = {"c.data": host.ctypes.data}
    monkeypatch.setattr(
        pipeline, "launch", lambda *a: kernel.launch(*a[:-1], with_fields(a[-1], wrong))
    )
    with pytest.raises(Misuse, match=r"c\.data points to host memory"):
        first_pass("cuda", workload("dense-5", 2))


def test_a_shared_matrix_is_sent_and_factorised_once_for_each_pool(machine, monkeypatch):
    monkeypatch.setattr(backend, "members_per_second", lambda *args: 40)
    batch = workloads.build("dispatch", 120)
    result = solve_batch(**batch, backend="cuda")
    # The average member; a probe and the lessons; then three chunks.
    names = " ".join(launch.name for launch in machine.launches)
    assert names == "solve factorise solve solve factorise solve solve solve"
    pools = {int(launch.argument["pool"]["entries"]) for launch in machine.launches[4:]}
    assert len(pools - {0}) == 1 and not any(k.argument["A"]["data"] for k in solves(machine)[1:])
    assert machine.uploads.count(batch["A_ub"].nbytes + batch["A_eq"].nbytes) == 2
    cold = first_pass("numpy", workload("dispatch", 120))
    assert_allclose(result.fun, cold.fun)
    assert result.nit.mean() < cold.nit.mean() / 2


def test_each_long_line_of_a_grid_gets_the_pool_of_its_own_matrix(machine, monkeypatch):
    monkeypatch.setattr(backend, "_LINE_BYTES", 1000)
    batch = workloads.build("recourse", 100)
    batch["A_ub"] = batch["A_ub"] * np.array([1, 2, 3])[:, None, None, None]
    result = solve_batch(**batch, backend="cuda")
    assert [launch.name for launch in machine.launches].count("factorise") == 6
    # For each line the average member, a probe, lessons and a chunk; and no repair.
    assert len(solves(machine)) == 12
    assert_allclose(result.fun, solve_batch(**batch, backend="numpy").fun)


def test_a_call_leaves_no_memory_behind(machine):
    gc.disable()
    try:
        solve_batch(**workloads.build("dispatch", 30), backend="cuda")
        cupy.cuda.alloc_pinned_memory(0)  # only now does CuPy let go of its own staging buffers
        assert machine.launches and not machine.allocations()
    finally:
        gc.enable()


@pytest.mark.parametrize("scarce", ["capacity", "pool_limit", "unreported"])
@pytest.mark.parametrize("forced", [plan.WARP_TEAM, plan.BLOCK_GLOBAL], ids=lambda v: v.name)
def test_little_memory_means_smaller_pieces(machine, cupys_pools, monkeypatch, scarce, forced):
    harness.force(monkeypatch, forced)
    monkeypatch.setattr(pipeline, "_SURELY_FREE", 0)
    chunk, room = workload("dense-16", 40), 30_000
    expected = first_pass("cuda", chunk)
    (pool := cupy.get_default_memory_pool()).free_all_blocks()
    if scarce == "pool_limit":
        pool.set_limit(room)
    else:
        setattr(machine, scarce, machine.capacity - room if scarce == "unreported" else room)
    cuts, make = [], pipeline.Pipeline._make_slots
    monkeypatch.setattr(pipeline.Pipeline, "_make_slots", lambda *a: cuts.append(a[1]) or make(*a))
    assert identical(first_pass("cuda", chunk), expected) and len(machine.launches) > 4
    # Memory that was known to be scarce is never asked for; memory that vanished costs a retry.
    assert (len(cuts) > 1) == (scarce == "unreported")


def test_no_room_for_one_member_is_a_device_error(machine, cupys_pools):
    machine.capacity = 2000
    with pytest.raises(DeviceError, match="OutOfMemoryError"):
        solve_batch(**workloads.build("dense-16", 4), backend="cuda")


def test_an_interrupt_waits_for_the_launches_under_way(machine, monkeypatch, small_staging):
    def interrupted(*args):
        kernel.launch(*args)
        if len(machine.launches) == 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(pipeline, "launch", interrupted)
    with pytest.raises(KeyboardInterrupt):
        solve_batch(**workloads.build("dense-5", 150), backend="cuda")
    assert len(machine.launches) == 2 and not machine.busy


def test_several_threads_may_solve_at_once(use_cuda):
    use_cuda()
    chunks, found = [workload(name, 9) for name in ("dense-5", "mixed", "general", "dense-5")], {}
    expected = {k: first_pass("cuda", chunk) for k, chunk in enumerate(chunks)}
    threads = [
        threading.Thread(target=lambda k=k: found.update({k: first_pass("cuda", chunks[k])}))
        for k in expected
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert all(identical(found[k], expected[k]) for k in expected)


def test_offsets_pass_two_to_the_31(machine, monkeypatch):
    """Only the last members of a batch that long are solved. Untouched pages cost nothing."""
    m, n = 160, 170
    size, batch = 2**31 // m + 4, workloads.dense(np.random.default_rng(0), 2, m, n)
    small = chunk_of(Problem.from_linprog(**batch | {"A_ub": batch["A_ub"][0]}))
    monkeypatch.setattr(pipeline, "FIRST_MEMBER", np.int32([size - 2]))
    monkeypatch.setattr("gpusimplex.backends.cuda.runner.members_per_second", lambda *args: size)

    def long(array):
        if array is None or len(array) == 1:
            return array
        whole = cupy.empty((size, *array.shape[1:]), array.dtype)
        whole[-2:] = cupy.asarray(array)
        return whole

    chunk, answers = Chunk(size, *map(long, small[1:])), Answers.empty(size, m, n, cupy)
    assert min(chunk.row_ub[:-2].size, answers.row_duals[:-2].size) > 2**31
    open_backend("cuda").run(chunk, answers, controls_for(1e-7), STOP)
    expected = first_pass("numpy", small)
    assert_array_equal(answers.basis[-2:].get(), expected.basis)
    for name in ("fun", "x", "row_duals"):
        assert_allclose(getattr(answers, name)[-2:].get(), getattr(expected, name), atol=1e-9)
