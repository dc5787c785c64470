"""`python -m gpusimplex compile`: fills the kernel cache ahead of time."""

import sys

from ..backends import open_backend
from ..backends.protocol import BackendUnavailableError


def compile_kernels() -> bool:
    """Whether every kernel is now on the disk."""
    try:
        open_backend("numba")
        from ..backends.numba.compile import PROGRAMS, built

        for name in PROGRAMS:
            print(f"{name}: ", end="", flush=True)
            _, path, was_cached = built(name, announce=False)
            if path is None:
                print("compiled, but not kept")
                print("Set NUMBA_CACHE_DIR to a folder that can be written to.", file=sys.stderr)
                return False
            print(f"{'found in' if was_cached else 'compiled to'} {path}")
    except BackendUnavailableError as error:
        print(error, file=sys.stderr)
        return False
    return True
