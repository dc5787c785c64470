"""Compiles the entry points on first use, through Numba's disk cache."""

import gc
import hashlib
from collections.abc import Callable
from pathlib import Path

import numba
from numba import njit, types

from ..protocol import CompileError
from .kernels import solve_in_lanes, solve_in_turn, solve_precisely
from .simd import WIDTH

Kernel = Callable[[int], None]

_compiled: dict[bool, Kernel | Exception] = {}


def kernel(in_lanes: bool) -> Kernel:
    """Two threads may both compile it; a lock of our own could be left held by a fork."""
    if in_lanes not in _compiled:
        try:
            _compiled[in_lanes] = _compile(
                _entry_points(_source_digest())[["in_turn", "in_lanes", "precise"].index(in_lanes)]
            )
        except Exception as error:
            _compiled[in_lanes] = error  # too slow to repeat on every call
    if isinstance(found := _compiled[in_lanes], Exception):
        raise CompileError(
            f"Numba {numba.__version__} could not compile the kernels ({type(found).__name__}); "
            'install another version of it, or pass backend="numpy"'
        ) from found
    return found


def _compile(entry_point: Kernel) -> Kernel:
    signature, collects = types.void(types.int64), gc.isenabled()
    gc.disable()  # the compiler's many small objects would set off one collection after another
    try:
        return njit(signature, nogil=True, cache=True, no_cfunc_wrapper=True)(entry_point)
    except (RuntimeError, OSError):  # no folder can hold a cache
        return njit(signature, nogil=True, no_cfunc_wrapper=True)(entry_point)
    finally:
        if collects:
            gc.enable()


def _entry_points(digest: int) -> tuple[Kernel, Kernel]:
    """Numba's cache watches only this file, and what a function closes over: hence the digest."""

    def in_turn(address: int) -> None:
        if digest:
            solve_in_turn(address)

    def in_lanes(address: int) -> None:
        if digest:
            solve_in_lanes(address)

    def precise(address: int) -> None:
        if digest:
            solve_precisely(address)

    return in_turn, in_lanes, precise


def _source_digest() -> int:
    here = Path(__file__).parent
    digest = hashlib.sha256(bytes([WIDTH]))
    for path in (*sorted(here.rglob("*.py")), here.parents[1] / "core" / "settings.py"):
        digest.update(path.read_bytes())
    return int(digest.hexdigest()[:15], 16) + 1
