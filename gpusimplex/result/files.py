"""A result as a file: a zip of NumPy arrays, as docs/scaling-out.md describes it."""

import json
import os

import numpy as np

from ..core.arrays import Array, compact
from ..core.files import replacing
from .arrays import ResultArrays
from .host import computed, ray_rows, stored_fields
from .index_arrays import to_arrays

FORMAT, VERSION = "gpusimplex-result", 1


def save(result: ResultArrays, path: str | os.PathLike[str]) -> None:
    with replacing(path) as file:  # first, so that a bad path costs no lazy solve
        result = computed(result)
        about, arrays = result._about, {}
        for name, array in stored_fields(result).items():
            arrays[name.lstrip("_")] = _limits(array) if name.startswith("_") else array
        arrays |= {f"{name}s": rows for name, rows in ray_rows(result).items()}
        indexes = [
            to_arrays(i, k, arrays) for k, i in enumerate(about.labels.by_axis(result.shape))
        ]
        header = {
            "format": FORMAT,
            "version": VERSION,
            "arrays": list(arrays),
            "backend": about.backend,
            "maximize": about.maximize,
            "shape": result.shape,
            "num_rows": about.num_rows,
            "num_cols": about.num_cols,
            "row_names": about.row_names,
            "col_names": about.col_names,
            "row_labels": about.labels.rows,
            "col_labels": about.labels.columns,
            "indexes": indexes,
            "info": result.info and result.info.stored(),
        }
        np.savez(file, header=np.array(json.dumps(header)), **arrays)


def _limits(array: Array) -> Array:
    """Without the metadata of its dtype, which NumPy warns that it cannot save."""
    return compact(array, 1).view(array.dtype.str)
