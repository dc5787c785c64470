"""A digest of the sources that decide a kernel's machine code.

The versions of Python, Numba and LLVM are left out: finished code needs none of them.
"""

import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ....core import chunk, settings


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:15]


def package_folder() -> Any:
    """A Path, or its like in a zip."""
    if (folder := Path(__file__).parents[3]).is_dir():
        return folder
    from importlib.resources import files  # slow to import

    return files(__name__.rsplit(".", 4)[0])


def sources() -> list[Any]:
    """The modules at the top of the backend only launch kernels, so they do not count."""
    package = package_folder()
    folders = [entry for entry in _entries(package / "backends" / "numba") if entry.is_dir()]
    shared = [package / "core" / name for name in ("settings.py", "chunk.py")]
    return [*(module for folder in folders for module in _modules(folder)), *shared]


def of_sources() -> str | None:
    """None if they cannot be read, as in a frozen program."""
    try:
        texts = [hashlib.sha256(source.read_bytes()).digest() for source in sources()]
    except (OSError, ValueError, KeyError):
        return None
    # These two were imported with the package, perhaps long before their files were replaced.
    return digest(texts, _constants(settings), _constants(chunk))


def _entries(folder: Any) -> list[Any]:
    entries = (entry for entry in folder.iterdir() if not entry.name.startswith((".", "__pyc")))
    return sorted(entries, key=lambda entry: entry.name)


def _modules(folder: Any) -> Iterator[Any]:
    for entry in _entries(folder):
        if entry.name.endswith(".py"):
            yield entry
        elif entry.is_dir():
            yield from _modules(entry)


def _constants(module: Any) -> list[tuple[str, object]]:
    """Its numbers, and the fields of its records."""
    public = [(name, value) for name, value in vars(module).items() if not name.startswith("__")]
    numbers = [(name, value) for name, value in public if isinstance(value, int | float)]
    return numbers + [(name, value._fields) for name, value in public if hasattr(value, "_fields")]


SOURCES = of_sources()  # as this process imported them
