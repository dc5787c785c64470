"""A sparse matrix in the forms that the sparse kernel reads: see sparse_records.py."""

import numpy as np

from ....core.arrays import Floats, Integers
from ....core.settings import NEGLIGIBLE_NORM
from ....core.sparse import Sparse
from .address import address
from .shape import Shape
from .start import sliced, start_fields
from .tuning import ROW_CYCLES, ROW_ENTRY_CYCLES, SLICE_ENTRY_CYCLES


class SparseMemory:
    """Nothing writes to it, so all threads and all calls with one matrix may share it."""

    def __init__(self, A: Sparse, shape: Shape) -> None:
        self.source, self.is_flawed = A, not np.isfinite(A.values).all()
        if self.is_flawed:
            A = A.with_values(np.ones(len(A.values)))
        transposed = A.transposed
        scaling = _scaling(A, transposed, shape)
        self._arrays = {
            **sliced(A, transposed),
            **_by_row(A, scaling, shape),
            **_by_column(transposed, scaling, shape),
            "shared_scaling": scaling,
        }
        self.bytes = sum(array.nbytes for array in self._arrays.values())
        self.basis_entries = int(np.sort(np.diff(transposed.starts))[-shape.m :].sum())  # at most
        gathered = len(self._arrays["by_column_index"]) + shape.n + shape.m
        self._numbers = {
            "is_flawed": self.is_flawed,
            "row_cycles": int(ROW_CYCLES + ROW_ENTRY_CYCLES * len(A.values) / shape.m),
            "slice_cycles": int(SLICE_ENTRY_CYCLES * gathered),
        }
        self.cold = self.fields()

    def fields(self, **numbers: int) -> np.ndarray:
        addresses = {name: address(array) for name, array in self._arrays.items()}
        return start_fields(addresses | self._numbers | numbers)


def _scaling(A: Sparse, transposed: Sparse, s: Shape) -> Floats:
    """`Lp.scaling`, by the rule of `equilibrate` in steps/read.py."""
    scale, inverse_scale, norm = scaling = np.ones((3, s.variable_stride))
    rows, sizes = slice(s.columns, s.columns + s.m), abs(transposed.values)
    norm[:] = 0.0
    norm[rows], norm[: s.n] = _largest(abs(A.values), A.starts), _largest(sizes, transposed.starts)
    scale[rows] = _binade(norm[rows])
    inverse_scale[rows] = 1 / scale[rows]
    sizes *= inverse_scale[rows][transposed.columns]
    inverse_scale[: s.n] = _binade(_largest(sizes, transposed.starts))
    scale[: s.n] = 1 / inverse_scale[: s.n]
    return scaling


def _largest(sizes: Floats, starts: Integers) -> Floats:
    largest = np.maximum.reduceat(np.append(sizes, 0.0), starts[:-1])
    return np.where(starts[1:] > starts[:-1], largest, 0.0)


def _binade(magnitude: Floats) -> Floats:
    return np.ldexp(0.5, np.frexp(np.where(magnitude > NEGLIGIBLE_NORM, magnitude, 1.0))[1])


def _scaled(values: Floats, rows: Integers, columns: Integers, scaling: Floats, s: Shape) -> Floats:
    return -values * scaling[1, s.columns :][rows] * scaling[0][columns]


def _by_row(A: Sparse, scaling: Floats, s: Shape) -> dict[str, np.ndarray]:
    """Each row ends with its logical."""
    start, places = A.starts + np.arange(s.m + 1), np.arange(len(A.values)) + A.rows
    variable, entry = np.empty(start[-1], np.int32), np.ones(start[-1])
    variable[start[1:] - 1], variable[places] = s.columns + np.arange(s.m), A.columns
    entry[places] = _scaled(A.values, A.rows, A.columns, scaling, s)
    return {"row_start": start.astype(np.int64), "row_variable": variable, "row_entry": entry}


def _by_column(transposed: Sparse, scaling: Floats, s: Shape) -> dict[str, np.ndarray]:
    starts, rows = transposed.starts, transposed.columns
    logicals = np.clip(np.arange(s.n + 1, s.columns + s.rows + 1) - s.columns, 0, s.m)
    entries = _scaled(transposed.values, rows, transposed.rows, scaling, s)
    return {
        "column_start": np.concatenate([starts, starts[-1] + logicals], dtype=np.int64),
        "column_row": np.concatenate([rows, np.arange(s.m)], dtype=np.int32),
        "column_entry": np.concatenate([entries, np.ones(s.m)]),
    }
