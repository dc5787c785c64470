"""The kernels on disk: one file each, named for what it was compiled from, with a checksum.

Those that came with the wheel are in one folder, and those compiled since in the cache.
"""

import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from ....core.files import replacing
from .fingerprint import package_folder

SHIPPED = package_folder() / "backends" / "numba" / "native" / "shipped"

_SUFFIX = ".kernel"
_KEPT = 4  # versions of one kernel in a folder, which several installations may share
_CHECKSUM = 32  # bytes


def is_shipped(target: str, version: str) -> bool:
    """Whether the wheel brought kernels for that target, of these sources."""
    with suppress(OSError, ValueError):
        return any(path.name.endswith(_name(f"-{target}", version)) for path in SHIPPED.iterdir())
    return False


def read(family: str, version: str) -> Iterator[tuple[Path, bytes]]:
    """Every intact copy, the wheel's first."""
    name = _name(family, version)
    yield from _intact(SHIPPED / name)
    for folder in _folders():
        yield from _intact(folder / name)


def write(family: str, version: str, code: bytes) -> Path | None:
    """To the first folder that takes it, if any does."""
    for folder in _folders():
        path = folder / _name(family, version)
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            with replacing(path) as file:
                file.write(_checksum(path, code) + code)
            _drop_oldest(path, family)
            return path
    return None


def _folders() -> Iterator[Path]:
    """In order of preference."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield (folder := Path(chosen, "gpusimplex"))
        if _is_writable(folder):
            return
    yield Path(__file__).parent / "__pycache__"
    with suppress(RuntimeError):  # a user may have no home
        yield _users_numba_cache() / "gpusimplex"


def _users_numba_cache() -> Path:
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home() / "AppData/Local", "numba/Cache")
    if sys.platform == "darwin":
        return Path.home() / "Library/Caches/numba"
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "numba")


def _name(family: str, version: str) -> str:
    return f"{family}-{version}{_SUFFIX}"


def _intact(path: Any) -> Iterator[tuple[Path, bytes]]:
    try:
        stored = path.read_bytes()
    except (OSError, KeyError):  # a zip raises either
        return
    if stored[:_CHECKSUM] == _checksum(path, stored[_CHECKSUM:]):
        yield path, stored[_CHECKSUM:]


def _checksum(path: Path, code: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + code).digest()


def _drop_oldest(newest: Path, family: str) -> None:
    with suppress(OSError):
        others = set(newest.parent.glob(_name(family, "*"))) - {newest}
        for path in sorted(others, key=lambda path: -path.stat().st_mtime)[_KEPT - 1 :]:
            path.unlink()


def _is_writable(folder: Path) -> bool:
    """Not by `tempfile`: on Windows, it takes a refusal for a name in use, and tries billions."""
    probe = folder / f".{os.urandom(6).hex()}.probe"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch(exist_ok=False)
    except OSError:
        return False
    with suppress(OSError):
        probe.unlink()
    return True
