"""Gives each entry point's machine code: from this process, from the disk, or from the compiler."""

import gc
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numba
from numba import njit, types
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.serialize import dumps

from ...core.forks import NO_FORK
from ...core.machine import someone_is_watching
from ..protocol import CompileError
from . import cache, fingerprint
from .kernels import solve_in_lanes, solve_in_turn, solve_precisely
from .simd import WIDTH

Kernel = Callable[[int], object]

# Each is a `@program` of one address.
PROGRAMS: dict[str, Kernel] = {
    "in_turn": solve_in_turn,
    "in_lanes": solve_in_lanes,
    "precise": solve_precisely,
}

# The sources that this process runs; unknown if they were replaced while it imported them.
_SOURCES = (
    fingerprint.BEFORE_IMPORT if fingerprint.of_sources() == fingerprint.BEFORE_IMPORT else None
)
_NOTICE = (
    "gpusimplex: compiling a CPU kernel, which takes about 20 s and is then cached. Another kind "
    "of batch may need another; `python -m gpusimplex compile` builds them all ahead of time."
)


class Built(NamedTuple):
    run: Kernel
    path: Path | None  # None if no folder could keep it
    was_cached: bool


_built: dict[str, Built | Exception] = {}
_announced = False


def kernel(name: str) -> Kernel:
    """The program of that name in PROGRAMS. It runs without the GIL."""
    return built(name).run


def built(name: str, announce: bool = True) -> Built:
    if name not in _built:
        program = PROGRAMS[name]
        with NO_FORK, global_compiler_lock:
            try:
                _built[name] = _built.get(name) or _build(name, program, announce)
            except Exception as error:
                _built[name] = error  # too slow to repeat on every call
    if isinstance(found := _built[name], Exception):
        raise CompileError(
            f"Numba {numba.__version__} could not compile the kernels ({type(found).__name__}); "
            'install another version of it, or pass backend="numpy"'
        ) from found
    return found


def _build(name: str, program: Kernel, announce: bool) -> Built:
    family = f"{name}-{fingerprint.digest(fingerprint.of_machine(), WIDTH)}"
    stamp = int(fingerprint.digest(family, _SOURCES), 16)
    for path, code in cache.read(family, _SOURCES) if _SOURCES else ():
        with suppress(Exception):  # whatever is wrong with the file, compiling mends it
            if (run := _load(code))(0) == stamp:
                return Built(run, path, True)
    if announce:
        _announce()
    compiled, kept = _compile(_entry_point(program, stamp)), None
    if _SOURCES and not compiled.library.has_dynamic_globals:  # addresses of this process
        with suppress(Exception):  # a kernel that cannot be kept still runs
            kept = cache.write(family, _SOURCES, dumps(compiled._reduce()))
    return Built(compiled.entry_point, kept, False)


def _entry_point(program: Kernel, stamp: int) -> Kernel:
    """Given no workspace, it only says what it was compiled from."""

    def entry_point(address: int) -> int:
        if address:
            program(address)
        return stamp

    # Kernels from different processes meet in one table of symbols.
    entry_point.__qualname__ = f"kernel_{stamp:x}"
    return entry_point


def _compile(entry_point: Kernel) -> Any:
    signature, collects = types.int64(types.int64), gc.isenabled()
    gc.disable()  # the compiler's many small objects would set off one collection after another
    try:
        function = njit(signature, nogil=True, no_cfunc_wrapper=True)(entry_point)
    finally:
        if collects:
            gc.enable()
    return function.overloads[signature.args]


def _load(code: bytes) -> Kernel:
    cpu_target.target_context.refresh()  # defines the symbols of Numba's runtime
    return CompileResult._rebuild(cpu_target.target_context, *pickle.loads(code)).entry_point


def _announce() -> None:
    global _announced
    if not _announced and someone_is_watching():
        _announced = True
        with suppress(OSError, ValueError):
            print(_NOTICE, file=sys.stderr, flush=True)
