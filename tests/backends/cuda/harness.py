"""Resets the emulated GPUs, forces a kind of team, and runs a backend without repair."""

import sys
from collections import defaultdict
from types import SimpleNamespace

import numpy as np

from gpusimplex import Problem
from gpusimplex.backends import open_backend
from gpusimplex.backends.cuda import device, kernel, plan, specialising
from gpusimplex.backends.protocol import Family, Request
from gpusimplex.core.chunk import Answers
from gpusimplex.core.settings import DEFAULT_TOL, controls_for
from gpusimplex.driver.chunks import Cutter, boxes
from gpusimplex.problem.model import batch_of
from tests.backends.cuda.gpus import SMALL_DEVICE
from tests.support import kinds

STOP = np.zeros(1, np.int64)


def emulate(monkeypatch, limits=SMALL_DEVICE):
    """Until the test ends. Returns the emulated machine, fresh."""
    import cupy

    from tests.backends.cuda.fake_driver import runtime
    from tests.backends.cuda.fake_driver.machine import DEVICES, Misuse, machine

    machine.reset(limits)
    runtime.use_pools(False)
    for number in reversed(range(DEVICES)):
        cupy.cuda.Device(number).use()
        cupy.cuda.Stream.null.use()

    def enter(stream, enter=cupy.cuda.Stream.__enter__):
        if _caller_of_cupy().startswith("gpusimplex."):
            raise Misuse("leaving `with stream:` forgets a stream that was set with use()")
        return enter(stream)

    monkeypatch.setattr(cupy.cuda.stream._BaseStream, "__enter__", enter)
    device._probe.cache_clear()
    for remembered in (kernel.compute_capability, kernel.device_limits, kernel.compiled):
        remembered.cache_clear()
    monkeypatch.setattr(specialising, "_COMPILE_SECONDS", np.inf)
    monkeypatch.setattr(specialising, "_seconds", defaultdict(float))
    return machine


def _caller_of_cupy():
    frame = sys._getframe(2)
    while (module := frame.f_globals.get("__name__", "")).startswith(("cupy.", "numpy.")):
        frame = frame.f_back
    return module


def limits_for(variant):
    """Room for any test's members in shared memory or, for the global placement, so little that
    the vectors of all but small ones are in global memory too."""
    if variant is None:
        return SMALL_DEVICE
    room = 2**24 if variant.in_shared else 2**11
    return SMALL_DEVICE._replace(shared=2 * room, block_shared=room)


def force(monkeypatch, variant):
    """For every shape that it can hold."""

    def choose(m, n, limits, low_rank):
        wanted = plan.LOW_RANK[variant.lanes] if low_rank else variant
        fits = plan.fits(wanted, m, n, limits)
        return wanted if fits else plan.choose_variant(m, n, limits, low_rank)

    monkeypatch.setattr(kernel, "choose_variant", choose)


def generic(m, n, size=6, matrices=None):
    """No ties, so that rounding cannot change a choice. Every status and type of bound occurs."""
    rng = np.random.default_rng(m * n)
    A, x = rng.normal(size=(matrices or size, m, n)), rng.normal(size=(size, n))
    value = np.hstack([x, kinds.times(A, x) + (np.arange(size) % 3 == 2)[:, None] * 3])
    open_share = np.linspace(0, 0.5, size)[:, None]
    room = rng.uniform(0.1, 2, (2, *value.shape))
    room[rng.random(room.shape) < open_share] = np.inf
    lower, upper = value - room[0], value + room[1]
    c = rng.normal(size=(size, n))
    return Problem(c, A, lower[:, n:], upper[:, n:], lower[:, :n], upper[:, :n])


def chunk_of(problem, basis=None, budget=5000):
    batch, device = batch_of(problem), SimpleNamespace(on_device=True, reads_samples=())
    return Cutter(batch, budget, device, basis).chunk(
        batch.operands, next(boxes(batch.shape, 2**62))
    )


def first_pass(backend, chunk, **changes):
    """One run of a backend, with no repair behind it."""
    return pass_from(open_backend(backend), chunk, **changes)


def pass_from(start, chunk, **changes):
    answers = Answers.empty(chunk.size, chunk.m, chunk.n)
    chunk = chunk if hasattr(start, "sizing") else chunk._replace(basis=None)  # it is in the pool
    start.run(chunk, answers, controls_for(DEFAULT_TOL)._replace(**changes), STOP)
    return answers


def shared_start(chunk, learn=False, **changes):
    """From the chunk's basis, or else from that of its first member."""
    first = chunk.first(1)
    if chunk.basis is None:
        first = first._replace(basis=first_pass("numpy", first, **changes).basis)
    family = Family(chunk.size, True, chunk, first, first, 2**26)
    controls = controls_for(DEFAULT_TOL)._replace(**changes)
    start = open_backend("cuda").share(family, controls, STOP)
    if start and learn:
        answers = Answers.empty(chunk.size, chunk.m, chunk.n)
        start.run(chunk._replace(basis=None), answers, controls, STOP, Request(learn=True))
    return start


def identical(one, other):
    return all(a.tobytes() == b.tobytes() for a, b in zip(one, other, strict=True))
