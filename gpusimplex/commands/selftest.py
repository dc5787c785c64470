"""A check of every CUDA kernel against the CPU, for the owner of a GPU and for bug reports."""

import platform
import time
from collections.abc import Callable, Iterator
from types import ModuleType
from typing import cast

import numpy as np

from .. import __version__
from ..backends import open_backend
from ..backends.cuda.device import is_lost, reporting_failures, usable_cupy
from ..backends.cuda.kernel import device_limits, kernel_for, plan_for
from ..backends.cuda.plan import BLOCK_GLOBAL, VECTORS, WORD, Limits, choose_variant
from ..backends.cuda.specialising import always_shaped
from ..backends.protocol import BackendUnavailableError, Family, SharedStart
from ..core.arrays import Array, on_device, to_host
from ..core.chunk import Answers, Chunk
from ..core.settings import (
    DEFAULT_TOL,
    ITERATION_LIMIT,
    NUMERICAL_TROUBLE,
    OPTIMAL,
    SENSITIVE,
    controls_for,
    default_max_iter,
    refactor_interval,
)
from ..driver.chunks import Cutter, boxes
from ..numerics.stack import times
from ..problem.model import Problem, batch_of
from ..solve import solve_batch
from .idioms import failed_idioms

_ENTRIES = 2**24  # of one batch's matrices
_COMPARED_ENTRIES = 2**18  # of the members that the CPU solves too
_ROW = "{:<13} {:>11} {:>8} {:>8} {:>9} {:>10} {:>13} {:>15}  {}"
_HEADINGS = "kernel", "shape", "members", "threads", "registers", "compile s"
_RATES = "LP/s (host)", "LP/s (device)"


def selftest(most_members: int | None = None) -> bool:
    """Prints the report. Returns whether every check passed."""
    print(
        f"gpusimplex {__version__}, Python {platform.python_version()}, NumPy {np.__version__}, "
        f"{platform.platform()}"
    )
    try:
        cupy = usable_cupy()
        with reporting_failures(cupy):
            limits = _describe_device(cupy)
    except BackendUnavailableError as error:
        print(f"FAILED: {error}")
        return False
    print(_ROW.format(*_HEADINGS, *_RATES, "result"))
    failed = 0
    for m, n in _shapes(limits):
        try:
            figures, flaws = _check_shape(cupy, m, n, most_members)
        except Exception as error:  # the report is wanted most when something breaks
            figures, flaws = ["-"] * 6, [f"{type(error).__name__}: {error}"]
        name, outcome = choose_variant(m, n, limits).name, "; ".join(flaws) or "ok"
        print(_ROW.format(name, f"{m} x {n}", *figures, outcome), flush=True)
        failed += bool(flaws)
        if flaws and is_lost(cupy):
            break
    if not failed:
        flaws = failed_idioms(cupy)
        print(f"\nDevice results, used as in the manual: {'; '.join(flaws) or 'ok'}")
        failed += len(flaws)
    print(f"FAILED {failed} of the checks" if failed else "All checks passed.")
    return not failed


def _describe_device(cupy: ModuleType) -> Limits:
    runtime, device = cupy.cuda.runtime, cupy.cuda.Device()
    name = runtime.getDeviceProperties(device.id)["name"].decode()
    print(
        f"CuPy {cupy.__version__}, CUDA runtime {runtime.runtimeGetVersion()}, "
        f"driver {runtime.driverGetVersion()}\n"
        f"GPU {device.id}: {name}, sm_{device.compute_capability}, "
        f"{runtime.memGetInfo()[1] / 2**30:.1f} GiB"
    )
    limits = device_limits(cupy, device.id)
    print(f"{limits}\n")
    return limits


def _shapes(limits: Limits) -> list[tuple[int, int]]:
    """One for each kernel; and one so wide that even its vectors are in global memory."""
    side = next(k for k in range(64, 2**12, 8) if choose_variant(k, k, limits) is BLOCK_GLOBAL)
    wide = limits.block_shared // (WORD * VECTORS)
    return [(5, 6), (14, 16), (24, 32), (side - 16, side - 8), (side, side), (6, wide)]


def _check_shape(
    cupy: ModuleType, m: int, n: int, most_members: int | None
) -> tuple[list[str], list[str]]:
    """The figures of one line of the report, and what went wrong."""
    seconds, plan = _timed(lambda: plan_for(cupy, m, n))
    size = min(most_members or 16 * plan.teams, max(8, _ENTRIES // (m * n)))
    data = _members(size, m, n, matrices=size)
    resident = [cupy.asarray(array) for array in data]
    flaws = list(_first_pass_flaws(_chunk(data), _chunk(_members(size, m, n, matrices=1))))
    if flaws:  # repair would hide them, and might take for ever over it
        return ["-"] * 6, flaws

    def solve(arrays: list[Array]) -> Array:
        return solve_batch(Problem(*arrays), backend="cuda", progress=False).fun

    solve(resident)  # CuPy compiles its own small kernels on first use
    host_seconds, from_host = _timed(lambda: solve(data))
    device_seconds, from_device = _timed(lambda: solve(resident))
    if not on_device(from_device) or from_host.tobytes() != to_host(from_device).tobytes():
        flaws.append("host and device input give different answers")
    registers = kernel_for(cupy, "solve", plan.variant).num_regs
    rates = [f"{size / spent:,.0f}" for spent in (host_seconds, device_seconds)]
    return [f"{size:,}", str(plan.threads), str(registers), f"{seconds:.1f}", *rates], flaws


def _members(size: int, m: int, n: int, matrices: int) -> list[Array]:
    """With bounds of every type. Of each four, the third is infeasible and the last unbounded."""
    rng, kind = np.random.default_rng(0), np.arange(size) % 4
    A, c = rng.normal(size=(matrices, m, n)), rng.uniform(-0.3, 1, (size, n))
    A[:, 0], A[:, :, 0] = abs(A[:, 0]), 0.0
    c[:, 0] = np.where(kind == 3, -1.0, 1.0)
    activity = times(A, rng.random((size, n)))
    row_lb = activity - np.resize([np.inf, 0.0, 1.0, np.inf], m)
    row_ub = activity + np.resize([1.0, 0.0, 1.0, 1.0], m)
    row_ub[kind == 2, 0] = -1.0
    return [c, A, row_lb, row_ub, np.zeros(n), np.resize([np.inf, 1.0, 2.0], n)]


def _chunk(data: list[Array]) -> Chunk:
    batch = batch_of(Problem(*data))
    cutter = Cutter(batch, default_max_iter(batch.num_rows, batch.num_cols), open_backend("numpy"))
    return cutter.chunk(batch.operands, next(boxes(batch.shape, len(data[0]))))


def _first_pass_flaws(chunk: Chunk, shared: Chunk) -> Iterator[str]:
    """With no repair behind the kernel: cold, from each member's basis, and from a pool."""
    cold = _first_pass("cuda", chunk)
    yield from _differences("cold", chunk, cold)
    warm = _first_pass("cuda", chunk._replace(basis=cold.basis))
    yield from _differences("warm", chunk._replace(basis=cold.basis), warm)
    yield from _differences("pool", shared, _from_pool(shared))
    with always_shaped():
        again = _first_pass("cuda", chunk)
    if any(a.tobytes() != b.tobytes() for a, b in zip(cold, again, strict=True)):
        yield "a second run, with the shape compiled in, differs"


def _from_pool(chunk: Chunk) -> Answers:
    first, controls, stop = chunk.first(1), controls_for(DEFAULT_TOL), np.zeros(1, np.int64)
    first = first._replace(basis=_first_pass("numpy", first).basis)
    backend = open_backend("cuda")
    start = backend.share(Family(chunk.size, True, chunk, first, first, 0), controls, stop)
    answers = Answers.empty(chunk.size, chunk.m, chunk.n)
    cast(SharedStart, start).run(chunk, answers, controls, stop)
    return answers


def _differences(start: str, chunk: Chunk, found: Answers) -> Iterator[str]:
    # One member in a thousand may be hard enough for repair; more is a fault.
    if (unproved := np.count_nonzero(found.status == NUMERICAL_TROUBLE)) > chunk.size // 1000:
        yield f"{start}: {unproved} members failed verification"
    size = min(chunk.size, max(4, _COMPARED_ENTRIES // (chunk.m * chunk.n)))
    members = slice(chunk.size - size, None)  # the last, which no team takes first
    found, expected = found.take(members), _first_pass("numpy", chunk.take(members, size))
    # The mark belongs to a proof, and another start may lead to another proof.
    status, wanted = found.status & ~SENSITIVE, expected.status & ~SENSITIVE
    proved = (status != NUMERICAL_TROUBLE) & (wanted != NUMERICAL_TROUBLE)
    if start == "pool":  # which leaves a long solve to repair, to be refactorised
        proved &= (status != ITERATION_LIMIT) | (found.nit < refactor_interval(chunk.m, chunk.n))
    if wrong := np.count_nonzero(proved & (status != wanted)):
        yield f"{start}: {wrong} statuses differ from the CPU's"
    close = np.isclose(found.fun, expected.fun, DEFAULT_TOL, DEFAULT_TOL)
    if wrong := np.count_nonzero(proved & (wanted == OPTIMAL) & ~close):
        yield f"{start}: {wrong} objectives differ from the CPU's"


def _first_pass(backend: str, chunk: Chunk) -> Answers:
    answers = Answers.empty(chunk.size, chunk.m, chunk.n)
    open_backend(backend).run(chunk, answers, controls_for(DEFAULT_TOL), np.zeros(1, np.int64))
    return answers


def _timed(work: Callable[[], Array]) -> tuple[float, Array]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result
