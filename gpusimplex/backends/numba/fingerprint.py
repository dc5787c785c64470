"""Digests of all that a kernel's machine code depends on."""

import hashlib
import sys
from collections.abc import Iterator
from importlib.resources import files
from typing import Any

import llvmlite
import numba
from numba.core.registry import cpu_target

from ...core import chunk, settings


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:15]


def of_machine() -> str:
    versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__
    switches = [getattr(numba.config, name) for name in ("OPT", "BOUNDSCHECK", "ENABLE_AVX")]
    target = cpu_target.target_context.codegen().magic_tuple()
    return digest(versions, getattr(sys, "abiflags", ""), switches, target)


def of_sources() -> str | None:
    """None if they cannot be read, as in a frozen program."""
    try:
        package = files(__name__.rsplit(".", 3)[0])
        shared = [package / "core" / name for name in ("settings.py", "chunk.py")]
        sources = [*_modules(package / "backends" / "numba"), *shared]
        texts = [hashlib.sha256(source.read_bytes()).digest() for source in sources]
    except (OSError, ValueError, KeyError):
        return None
    # These two were imported with the package, perhaps long before their files were replaced.
    return digest(texts, _constants(settings), _constants(chunk))


def _modules(folder: Any) -> Iterator[Any]:
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.name.endswith(".py"):
            yield entry
        elif entry.name != "__pycache__" and entry.is_dir():
            yield from _modules(entry)


def _constants(module: Any) -> list[tuple[str, object]]:
    """Its numbers, and the fields of its records."""
    public = [(name, value) for name, value in vars(module).items() if not name.startswith("__")]
    numbers = [(name, value) for name, value in public if isinstance(value, int | float)]
    return numbers + [(name, value._fields) for name, value in public if hasattr(value, "_fields")]


BEFORE_IMPORT = of_sources()  # of the kernels, which compile.py imports after this module
