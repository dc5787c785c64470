"""Programs that compile in a moment. Each takes the address of some floats."""

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from gpusimplex.backends.numba.simd import WIDTH, floats_at, integers_at, is_set, load, store
from gpusimplex.backends.numba.simd.vector import call_llvm, fused


def add_one(address):
    floats_at(address)[0] += 1.0


def add_two(address):
    floats_at(address)[0] += 2.0


def wait_for_flag(address):
    integers_at(address)[1] = 1
    while not is_set(integers_at(address)):
        pass


def use_c_library(address):
    """On a CPU with no FMA instruction, LLVM makes calls of `fma` and `memset` of these."""
    floats = floats_at(address)
    store(floats, 0, fused(load(floats, 0), load(floats, 0), -1.0))
    for k in range(int(floats[WIDTH])):
        floats[WIDTH + 1 + k] = 0.0


@intrinsic
def _call_numba(_):
    def lower(context, builder, signature, values):
        call_llvm(builder, "numba_gil_ensure", ir.VoidType())

    return types.void(), lower


def use_numba(address):
    _call_numba()


def outcome(kernel):
    """What a kernel makes of a zero."""
    kernel((floats := np.zeros(1)).ctypes.data)
    return floats[0]
