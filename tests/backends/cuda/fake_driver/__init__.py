"""A fake CUDA driver beneath the real CuPy wheel. It refuses much that a GPU would let pass.

machine.py   two GPUs: their streams, and work that is done only when somebody waits for it
memory.py    their memory, which is the host's: poisoned, guarded, and known by its address
runtime.py   the calls of the CUDA runtime that CuPy makes
kernels.py   modules and launches: our kernels and CuPy's own, both on the SIMT emulator
blas.py      the matrix products for which CuPy calls cuBLAS
exports.py   how a Python function takes the place of one that CuPy has compiled in

What CuPy ships as machine code for a GPU cannot run: sorting, random numbers, and the solvers.
"""

import importlib
import os
import sys
from functools import cache


@cache
def install():
    """For the rest of the process."""
    if "cupy" in sys.modules:
        raise RuntimeError("CuPy was imported before the fake driver, and has bound the real one")
    os.environ["CUPY_ACCELERATORS"] = ""  # CUB's reductions are machine code too
    from . import blas, kernels, runtime

    libraries = importlib.import_module("cupy_backends.cuda.libs")
    libraries.cublas = sys.modules[f"{libraries.__name__}.cublas"] = blas
    cupy = importlib.import_module("cupy")
    cupy.cuda.compiler._compile_module_with_cache = kernels.compile_module
    runtime.use_pools(False)
