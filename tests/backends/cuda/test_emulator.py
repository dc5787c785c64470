"""The emulator can fail: on faulty kernels of its own, and on the product's with a barrier gone."""

import ctypes
import itertools
import re

import numpy as np
import pytest

from gpusimplex import Problem
from gpusimplex.backends import open_backend
from gpusimplex.backends.cuda import DeviceError, argument, kernel, plan, program
from tests.backends import test_long_step
from tests.backends.cuda import emulator, harness
from tests.support import everyday

FAULTY = """
extern __shared__ double shared_memory[];
struct Case { long long number; double* out; };
extern "C" __global__ void faulty(const Case fault) {
  const unsigned k = threadIdx.x, all = 0xffffffffu;
  switch (fault.number) {
    case 0: if (k < 40) __syncthreads(); break;
    case 1: if (k < 32) __syncthreads(); else __syncthreads_or(1); break;
    case 2: __syncwarp(0xffff); break;
    case 3: if (k % 32 < 8) __shfl_xor_sync(0xff, 1, 8); break;
    case 4: if (k < 4) __syncwarp(k % 2 ? 0xf : 0x5); break;
    case 5: if (k % 2) __ballot_sync(all, 1); else __syncwarp(all); break;
    case 6: shared_memory[k + 1] = 1; break;
    case 7: fault.out[k] = int(k) * (1 << 30); break;
    case 8: fault.out[k] = shared_memory[k]; break;
    case 9: shared_memory[k] = k; fault.out[k] = shared_memory[63 - k]; break;
    case 10: fault.out[k] = __shfl_xor_sync(all, k, 5) + 64.0 * __ballot_sync(all, k % 32 < 3);
  }
}
"""
FAULTS = [
    "deadlock",
    "different barriers",
    "missing from its own mask",
    "outside its mask",
    "different masks",
    "different operations",
    "illegal address",
    "undefined behaviour",
]


def run_faulty(number, seed=0):
    out = np.zeros(64)
    argument = np.int64([number, out.ctypes.data]).tobytes()
    return emulator.load(FAULTY, program.OPTIONS).launch("faulty", argument, 1, 64, 512, seed), out


@pytest.mark.parametrize(("number", "words"), list(enumerate(FAULTS)))
def test_a_fault_is_reported(number, words):
    assert words in run_faulty(number)[0]


def test_shared_memory_starts_poisoned():
    assert np.isnan(run_faulty(8)[1]).all()


def test_a_race_depends_on_the_seed_alone():
    first, again, other = (run_faulty(9, seed)[1].tobytes() for seed in (1, 1, 2))
    assert first == again != other


def test_shuffles_and_ballots_mean_what_they_do_in_cuda():
    failure, out = run_faulty(10)
    assert failure is None and out.tolist() == [(k ^ 5) + 64 * 0b111 for k in range(64)]


def switchable(text):
    """The source with a number on each barrier of the steps, and a variable that skips one."""
    numbers = itertools.count()
    text = re.sub(
        r"(t\.)?team\.sync\(\);", lambda m: f"if (skipped != {next(numbers)}) {m[0]}", text
    )
    return f'__attribute__((visibility("default"))) int skipped = -1;\n{text}', next(numbers)


@pytest.mark.parametrize("low_rank", [False, True], ids=["dense", "low_rank"])
def test_removing_any_barrier_of_the_steps_breaks_an_answer(machine, monkeypatch, low_rank):
    variant = plan.LOW_RANK[0] if low_rank else plan.BLOCK_SHARED
    text, barriers = switchable(program.program("solve", variant))
    machine.limits = harness.limits_for(plan.BLOCK_SHARED)
    harness.force(monkeypatch, plan.BLOCK_SHARED)
    monkeypatch.setattr(plan, "_MOST_UPDATES", 3)
    monkeypatch.setattr(argument, "refactor_interval", lambda m, n: 30 if low_rank else 6)
    problem = harness.generic(9, 11, size=9, matrices=1)
    codes = np.random.default_rng(0).integers(0, 3, (1, 20))
    # One barrier matters only if the endless edge is a logical's, in the slot of a bounded column.
    rays = Problem(np.ones((8, 1)), [[-1]], row_lb=1, lb=-np.inf, ub=0)
    # Another only if bounds have been shifted.
    rounded = everyday.histograms(np.random.default_rng(0), 12, 1, 9)[0].problem
    # And others only after a long step, or where several warps read a ray from the tableau.
    rng = np.random.default_rng(0)
    boxed = test_long_step.plain(rng, rng.normal(size=(test_long_step.M, test_long_step.N))).problem
    rising = np.roll(np.eye(80), 1, 1) - np.eye(80)  # no variable is larger than the one before
    endless = Problem(-np.ones((6, 80)) * rng.random((6, 1)), rising, row_ub=0)
    starts = (problem,), (problem, codes), (rays,), (rounded,), (boxed[:6],), (endless,)
    chunks = [harness.chunk_of(*start) for start in starts]
    runs = [(harness.shared_start(c) if low_rank else open_backend("cuda"), c) for c in chunks]
    expected = [harness.pass_from(*run) for run in runs]
    kernel.compiled.cache_clear()
    monkeypatch.setattr(kernel, "program", lambda *build: text)
    skipped = ctypes.c_int.in_dll(emulator.load(text, program.OPTIONS).library, "skipped")

    def survives(barrier):
        skipped.value, machine.fault = barrier, None
        try:
            found = (harness.pass_from(*run) for run in runs * 3)
            return all(map(harness.identical, found, expected * 3))
        except DeviceError:
            return False

    assert barriers >= 8
    assert [barrier for barrier in range(-1, barriers) if survives(barrier)] == [-1]
