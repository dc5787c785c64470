"""Compiles the product's source with real NVRTC, which needs no GPU for that."""

import ctypes
import os
import re
import sys
from functools import cache
from pathlib import Path
from typing import NamedTuple

from gpusimplex.backends.cuda import plan
from gpusimplex.backends.cuda.argument import Inputs
from gpusimplex.backends.cuda.program import ANY_SHAPE, OPTIONS, program
from tests.backends.cuda.gpus import GPUS
from tests.backends.cuda.harness import chunk_of, generic

ARCHITECTURES = {12: (70, 90), 13: (75, 80, 86, 89, 90, 120)}  # by CUDA version
SOLVERS = *plan.VARIANTS, *plan.LOW_RANK.values()
PROGRAMS = [*(("solve", variant) for variant in SOLVERS), ("factorise", plan.BLOCK_GLOBAL)]
ADDED_BY_CUPY = "-ftz=true", "--device-as-default-execution-space"
# Where the Makefile puts it: beside CUDA 13's, CuPy might load the wrong one.
NVRTC_12 = Path(os.environ.get("NVRTC_12", Path(sys.prefix) / "nvrtc-12")) / "nvidia/cuda_nvrtc/lib"


class Build(NamedTuple):
    log: str
    ptx: str
    cubin: bytes

    def figure(self, pattern):
        return sum(map(int, re.findall(pattern, self.log)))

    @property
    def registers(self):
        return self.figure(r"Used (\d+) registers")


@cache
def library(version):
    from cuda.pathfinder import load_nvidia_dynamic_lib

    # CuPy's own comes first in any case, as the search takes whichever is loaded already.
    path = load_nvidia_dynamic_lib("nvrtc").abs_path
    if version == 12:
        ctypes.CDLL(next(NVRTC_12.glob("libnvrtc-builtins.so.12*")))
        path = NVRTC_12 / "libnvrtc.so.12"
    nvrtc, major, minor = ctypes.CDLL(path), ctypes.c_int(), ctypes.c_int()
    nvrtc.nvrtcVersion(ctypes.byref(major), ctypes.byref(minor))
    assert major.value == version
    return nvrtc


def compile_source(source, architecture, version=13, extra=()):
    nvrtc, handle = library(version), ctypes.c_void_p()

    def output(name):
        getattr(nvrtc, f"nvrtcGet{name}Size")(handle, ctypes.byref(size := ctypes.c_size_t()))
        getattr(nvrtc, f"nvrtcGet{name}")(handle, text := ctypes.create_string_buffer(size.value))
        return text.raw

    # NVRTC keeps a cache of its own, from which it would print no figures.
    options = (
        *OPTIONS,
        *ADDED_BY_CUPY,
        f"-arch=sm_{architecture}",
        "-Xptxas=-v",
        "--no-cache",
        *extra,
    )
    array = (ctypes.c_char_p * len(options))(*(option.encode() for option in options))
    nvrtc.nvrtcCreateProgram(ctypes.byref(handle), source.encode(), b"gpusimplex.cu", 0, None, None)
    try:
        if nvrtc.nvrtcCompileProgram(handle, len(options), array):
            raise RuntimeError(output("ProgramLog").decode())
        return Build(output("ProgramLog").decode(), output("PTX").decode(), output("CUBIN"))
    finally:
        nvrtc.nvrtcDestroyProgram(ctypes.byref(handle))


def build(entry_point, variant, architecture, version=13, known=ANY_SHAPE):
    return compile_source(program(entry_point, variant, known), architecture, version)


def with_shape(m, n, low_rank=False):
    """The variant that an A100 would take, and what it would compile in."""
    limits = GPUS["A100"].limits
    chosen = plan.plan_launch(plan.choose_variant(m, n, limits, low_rank), m, n, limits, 96, m * n)
    return chosen.variant, Inputs.of(chunk_of(generic(m, n, 2)), chosen).known(chosen, False)
