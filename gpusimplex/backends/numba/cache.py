"""The kernels on disk: one file each, named for what it was compiled from, with a checksum.

Numba's own cache ignores a folder that it cannot write to, fails on a damaged file, and keeps an
index that a failed write leaves pointing at old code.
"""

import hashlib
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from numba import config
from numba.misc.appdirs import AppDirs

from ...core.files import replacing

_SUFFIX = ".kernel"
_KEPT = 4  # versions of one kernel in a folder, which several installations may share


def folders() -> list[Path]:
    """In order of preference."""
    chosen = [Path(config.CACHE_DIR, "gpusimplex")] if config.CACHE_DIR else []
    if chosen and _is_writable(chosen[0]):
        return chosen
    users = Path(AppDirs(appname="numba", appauthor=False).user_cache_dir, "gpusimplex")
    return [*chosen, Path(__file__).parent / "__pycache__", users]


def read(family: str, version: str) -> Iterator[tuple[Path, bytes]]:
    """Every intact copy."""
    for path in _paths(family, version):
        try:
            stored = path.read_bytes()
        except OSError:
            continue
        if stored[:32] == _checksum(path, stored[32:]):
            yield path, stored[32:]


def write(family: str, version: str, code: bytes) -> Path | None:
    """To the first folder that takes it, if any does."""
    for path in _paths(family, version):
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(path) as file:
                file.write(_checksum(path, code) + code)
            _drop_oldest(path, family)
            return path
    return None


def _paths(family: str, version: str) -> list[Path]:
    return [folder / f"{family}-{version}{_SUFFIX}" for folder in folders()]


def _checksum(path: Path, code: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + code).digest()


def _drop_oldest(newest: Path, family: str) -> None:
    with suppress(OSError):
        others = set(newest.parent.glob(f"{family}-*{_SUFFIX}")) - {newest}
        for path in sorted(others, key=lambda path: -path.stat().st_mtime)[_KEPT - 1 :]:
            path.unlink()


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
