"""Reads a result from its file, and checks it."""

import json
import os
import zipfile
from typing import Any, BinaryIO

import numpy as np

from ..core.arrays import Array
from ..core.labels import Labels, Names
from ..core.settings import Status
from .arrays import RAYS, About
from .fields import BatchResult
from .files import FORMAT, VERSION
from .host import ray_tables
from .index_arrays import from_arrays
from .info import Info

_LIMITS = "b_ub", "b_eq", "lb", "ub"


class _Foreign(ValueError):
    """The file is sound, but not one that this release can read."""


def load_result(path: str | os.PathLike[str]) -> BatchResult:
    """Reads what `BatchResult.save` wrote. Nothing in the file is run.

    Raises:
        ValueError: If the file is damaged, holds no result, or is from a newer release.
    """
    with open(path, "rb") as file:
        try:
            return _result(*_read(file))
        except _Foreign as error:
            raise ValueError(f"{path} {error}") from None
        except MemoryError:
            raise
        except Exception as error:  # zip, JSON and NumPy each have exceptions of their own
            raise ValueError(f"{path} is damaged or truncated ({error})") from None


def _read(file: BinaryIO) -> tuple[dict[str, Any], dict[str, Array]]:
    foreign = _Foreign("is not a result that BatchResult.save wrote")
    if not b"PK".startswith(file.read(2)):
        raise foreign
    with zipfile.ZipFile(file) as archive:
        if "header.npy" not in archive.namelist():
            raise foreign
        text = _array(archive, "header")
        header = json.loads(text.item()) if text.dtype.kind == "U" and not text.ndim else None
        if not isinstance(header, dict) or header.get("format") != FORMAT:
            raise foreign
        if header["version"] > VERSION:
            raise _Foreign(
                f"has format version {header['version']}, and this release reads up to {VERSION}; "
                "upgrade gpusimplex"
            )
        return header, {name: _array(archive, name) for name in header["arrays"]}


def _array(archive: zipfile.ZipFile, name: str) -> Array:
    with archive.open(f"{name}.npy") as entry:
        try:
            array = np.lib.format.read_array(entry, allow_pickle=False)
        except MemoryError:
            _require(archive.testzip() is None, f"the size of {name}")
            raise
        _require(not entry.read(1), f"the size of {name}")  # the checksum is tested at the end
    return array


def _result(header: dict[str, Any], stored: dict[str, Array]) -> BatchResult:
    shape, m, n = tuple(header["shape"]), header["num_rows"], header["num_cols"]
    cores = {
        "status": (),
        "nit": (),
        "fun": (),
        "x": (n,),
        "reduced_costs": (n,),
        "basis": (n + m,),
    }
    cores |= {"row_activity": (m,), "row_duals": (m,), "cost_range": (n, 2), "rhs_range": (m, 2)}
    dtypes, arrays = {"status": np.int8, "nit": np.int32, "basis": np.int8}, {}
    for name, core in cores.items():
        if name in stored or not core:
            _require(stored[name].shape == shape + core, f"the shape of {name}")
            arrays[name] = stored[name].astype(dtypes.get(name, float), casting="equiv", copy=False)
    status = arrays["status"]
    _require(not status.size or 0 <= status.min() <= status.max() < len(Status), "a status")
    for name in _LIMITS:
        if name in stored:
            arrays[f"_{name}"] = bound = stored[name]
            fits = bound.ndim and np.broadcast_shapes(bound.shape[:-1], shape) == shape
            _require(fits and bound.dtype.kind in "fiub", f"the shape of {name}")
    rays = {name: stored[f"{name}s"] for name in RAYS if f"{name}s" in stored}
    for name, rows in rays.items():
        wanted = np.count_nonzero(status == RAYS[name]), n if name == "primal_ray" else m
        _require(rows.shape == wanted and rows.dtype.kind == "f", f"the shape of {name}s")
    indexes = tuple(from_arrays(i, k, stored) for k, i in enumerate(header["indexes"]))
    rows, columns = _names(header, "row_labels", m), _names(header, "col_labels", n)
    labels = Labels(rows, columns, indexes if any(header["indexes"]) else ())
    names = _names(header, "row_names", m), _names(header, "col_names", n)
    about = About(str(header["backend"]), bool(header["maximize"]), *names, m, n, labels)
    return BatchResult(arrays, about, ray_tables(arrays, rays), Info.restored(header.get("info")))


def _names(header: dict[str, Any], key: str, count: int) -> Names:
    if (names := header[key]) is None:
        return None
    _require(len(names) == count, f"the number of {key}")
    return tuple(map(str, names))


def _require(holds: Any, what: str) -> None:
    if not holds:
        raise ValueError(f"{what} is wrong")
