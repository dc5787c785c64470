"""Compiles the product's source with real NVRTC, through CuPy, which needs no GPU for that."""

import re
from functools import cache
from typing import NamedTuple

from gpusimplex.backends.cuda.plan import BLOCK_GLOBAL, FACTORED, VARIANTS
from gpusimplex.backends.cuda.program import OPTIONS, program

ARCHITECTURES = 75, 80, 86, 89, 90, 120
SOLVERS = *VARIANTS, *FACTORED.values()
PROGRAMS = [*(("solve", variant) for variant in SOLVERS), ("factorise", BLOCK_GLOBAL)]
ADDED_BY_CUPY = "-ftz=true", "--device-as-default-execution-space"


class Build(NamedTuple):
    log: str
    ptx: str
    cubin: bytes

    def figure(self, pattern):
        return sum(map(int, re.findall(pattern, self.log)))

    @property
    def registers(self):
        return self.figure(r"Used (\d+) registers")


def compile_source(source, architecture):
    from cupy.cuda import nvrtc

    # NVRTC keeps a cache of its own, from which it would print no figures.
    options = *OPTIONS, *ADDED_BY_CUPY, f"-arch=sm_{architecture}", "-Xptxas=-v", "--no-cache"
    handle = nvrtc.createProgram(source, "gpusimplex.cu", (), ())
    try:
        nvrtc.compileProgram(handle, options)
        ptx = nvrtc.getPTX(handle).decode()
        return Build(nvrtc.getProgramLog(handle), ptx, nvrtc.getCUBIN(handle))
    except nvrtc.NVRTCError:
        raise RuntimeError(nvrtc.getProgramLog(handle)) from None
    finally:
        nvrtc.destroyProgram(handle)


@cache
def build(entry_point, variant, architecture):
    return compile_source(program(entry_point, variant), architecture)
