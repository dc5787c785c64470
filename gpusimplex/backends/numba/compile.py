"""Gives each kernel's machine code: from this process, the wheel, the cache or the compiler."""

import sys
from contextlib import suppress
from functools import cache as once
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from ...core.forks import NO_FORK
from ...core.machine import someone_is_watching
from ..protocol import CompileError
from .native import cache, fingerprint
from .native.fingerprint import SOURCES
from .native.loader import Kernel, load
from .native.target import TARGET

# Functions of one address, in programs/kernels.py. The slowest to compile is first.
PROGRAMS = {
    "in_turn": "solve_in_turn",
    "sparse": "solve_sparsely",
    "precise": "solve_precisely",
    "in_lanes": "solve_in_lanes",
}

_NOTICE = (
    "gpusimplex: compiling a CPU kernel, which takes about 10 s and is then cached. Another kind "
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
        with NO_FORK:
            try:
                _built[name] = _built.get(name) or _build(name, announce)
            except Exception as error:
                _built[name] = error  # too slow to repeat on every call
    if isinstance(found := _built[name], Exception):
        raise CompileError(f'{_explained(found)}, or pass backend="numpy"') from found
    return found


def _explained(error: Exception) -> str:
    if isinstance(error, CompileError):
        return str(error)
    numba = sys.modules.get("numba")
    if numba is None and isinstance(error, ImportError | OSError):
        return (
            f"no kernel is compiled for this CPU, and Numba cannot be imported ({error}); install "
            "one that supports this Python and NumPy (pip install -U numba)"
        )
    compiler = f"Numba {numba.__version__}" if numba else "Numba"
    return (
        f"{compiler} could not compile the kernels ({type(error).__name__}); "
        "install another version of it"
    )


def _build(name: str, announce: bool) -> Built:
    """New code is loaded like stored code, so a first run gives the bits of every later one."""
    family = f"{name}-{TARGET.label}"
    symbol = f"kernel_{fingerprint.digest(family, SOURCES)}"
    for path, code in cache.read(family, SOURCES) if SOURCES else ():
        if symbol.encode() in code:  # LLVM must not be handed just any bytes
            with suppress(LookupError, RuntimeError):  # compiling mends whatever is wrong
                return Built(load(code, symbol, TARGET), path, True)
    if announce:
        _announce()
    code = _compile(name, symbol)
    run = load(code, symbol, TARGET)
    return Built(run, cache.write(family, SOURCES, code) if SOURCES else None, False)


def _compile(name: str, symbol: str) -> bytes:
    from .simd.codegen import object_code

    return object_code(getattr(_programs(), PROGRAMS[name]), symbol, TARGET)


@once
def _programs() -> ModuleType:
    """Newer steps would not fit the memory that the modules imported earlier lay out."""
    programs = import_module(".programs.kernels", __package__)
    if fingerprint.of_sources() != SOURCES:
        raise CompileError("gpusimplex's files have changed since it was imported; restart Python")
    return programs


def _announce() -> None:
    global _announced
    if not _announced and someone_is_watching():
        _announced = True
        with suppress(OSError, ValueError):
            print(_NOTICE, file=sys.stderr, flush=True)
