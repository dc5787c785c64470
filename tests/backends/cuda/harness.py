"""Puts the stand-in in CuPy's place, forces a kind of team, and runs a backend without repair."""

import sys
from functools import cache

import numpy as np

from gpusimplex.backends import open_backend
from gpusimplex.backends.cuda import device, kernel, plan
from gpusimplex.core.chunk import Answers
from gpusimplex.core.settings import DEFAULT_TOL, controls_for
from gpusimplex.driver.chunks import Cutter, boxes
from tests.backends.cuda import standin
from tests.backends.cuda.standin.machine import SMALL_DEVICE, machine


def emulate(monkeypatch, limits=SMALL_DEVICE):
    """Until the test ends. Returns the emulated machine, fresh."""
    machine.reset(limits)
    monkeypatch.setitem(sys.modules, "cupy", standin)
    for module, name in ((device, "_probe"), (kernel, "device_limits"), (kernel, "compiled")):
        monkeypatch.setattr(module, name, cache(getattr(module, name).__wrapped__))
    return machine


def limits_for(variant):
    """Room for any test's members in shared memory or, for the global placement, so little that
    the vectors of all but small ones are in global memory too."""
    if variant is None:
        return SMALL_DEVICE
    room = 2**24 if variant.in_shared else 2**11
    return SMALL_DEVICE._replace(shared=2 * room, block_shared=room)


def force(monkeypatch, variant):
    """For every shape that it can hold."""

    def choose(m, n, limits):
        return variant if plan.fits(variant, m, n, limits) else plan.choose_variant(m, n, limits)

    monkeypatch.setattr(kernel, "choose_variant", choose)


def chunk_of(problem, basis=None, budget=5000):
    return Cutter(problem, basis, budget, True).chunk(next(boxes(problem.shape, 2**62)))


def first_pass(backend, chunk, **changes):
    """One run of a backend, with no repair behind it."""
    answers = Answers.empty(chunk.size, chunk.m, chunk.n)
    controls = controls_for(DEFAULT_TOL)._replace(**changes)
    open_backend(backend).run(chunk, answers, controls, np.zeros(1, np.int64))
    return answers


def identical(one, other):
    return all(a.tobytes() == b.tobytes() for a, b in zip(one, other, strict=True))
