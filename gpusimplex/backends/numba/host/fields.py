"""What a kernel works in: the chunk's addresses, the controls, and one tableau with its vectors.

This is where each field lies. workspace/fields.py gives compiled code its view of them.
"""

import struct
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ....core.chunk import Answers, Chunk, Ranges
from ....core.settings import Controls
from ...protocol import Stop
from ..native.target import WIDTH
from .address import address as data_address
from .shape import (
    LINE,
    Shape,
    entry_parts,
    integer_arrays,
    large_arrays,
    large_lists,
    real_arrays,
    starts,
)
from .windows import Windows

SOLVE, LEARN, SHARE = range(3)  # a kernel's task: LEARN also fills a pool, and SHARE opens one
# What differs between the members of a model. Only where one kind does can a pool rank its bases.
BOUNDS_VARY, COSTS_VARY, MORE_VARIES = range(3)


class Kind(NamedTuple):
    """The type of a field."""

    element: str  # as NumPy and Numba name it
    is_pointer: bool = False
    words: int = 1  # WIDTH for a vector


_INT, _REAL = Kind("int64"), Kind("float64")
_INTS, _REALS = Kind("int64", is_pointer=True), Kind("float64", is_pointer=True)
_INT8S, _INT32S = Kind("int8", is_pointer=True), Kind("int32", is_pointer=True)
_INT_VECTOR, _REAL_VECTOR = Kind("int64", words=WIDTH), Kind("float64", words=WIDTH)


def _all(kind: Kind, names: str) -> dict[str, Kind]:
    return dict.fromkeys(names.split(), kind)


_INPUTS = {**_all(_REALS, "c A row_lb row_ub A_eq b_eq lb ub"), "budget": _INT32S, "basis": _INT8S}
_OUTPUTS = {
    **{"status": _INT8S, "nit": _INT32S},
    **_all(_REALS, "fun x row_activity row_duals reduced_costs"),
    "basis": _INT8S,
}
_CALL = {
    **{f"given_{name}": kind for name, kind in _INPUTS.items()},  # null if absent
    **{f"{name}_stride": _INT for name in _INPUTS},  # 0 if shared; negative for a window
    **{f"out_{name}": kind for name, kind in _OUTPUTS.items()},
    **{"stop": _INTS, "size": _INT, "task": _INT},
    **{"out_cost_range": _REALS, "out_rhs_range": _REALS},  # null unless wanted
    **{"windows": _INTS, "window_count": _INT, "matrix_window": _INT},  # see windows.py
    **dict.fromkeys(Controls._fields, _REAL),
}
_PACK_CALL = struct.Struct("".join("d" if kind == _REAL else "q" for kind in _CALL.values()))

# What members that share a matrix have in common; see model.py.
MODEL = {
    **_all(_REALS, "transposed by_row_value by_column_value"),
    **_all(_INTS, "by_row_start by_row_index by_column_start by_column_index row_length"),
    **_all(
        _REALS, "shared_matrix shared_scaling reference reference_value varies feature_reference"
    ),
    **_all(_REALS, "score_constant score_is_ray score_slope fingerprint entries"),
    **_all(_INTS, "counts entry_status entry_start feature_of feature_place"),
    **_all(_INT, "sparse_rows sparse_columns nonzeros pool_mode"),
}

_ANY_SHAPE = Shape(*[1] * len(Shape._fields))
_DERIVED = "place_stride", "pool_stride", "entry_words", "ray_words"
_ARRAYS = {
    **dict.fromkeys(real_arrays(_ANY_SHAPE), _REALS),
    **dict.fromkeys(integer_arrays(_ANY_SHAPE), _INTS),
    **dict.fromkeys(large_arrays(_ANY_SHAPE), _REALS),
    **dict.fromkeys(large_lists(_ANY_SHAPE), _INTS),
}
FIXED = {
    **_CALL,
    **MODEL,
    **dict.fromkeys((*Shape._fields, *_DERIVED, *entry_parts(_ANY_SHAPE)), _INT),
    **_ARRAYS,
}
CHANGING = {
    **_all(
        _REAL_VECTOR, "status nit budget stall perturbations_left primal_tol dual_tol fun forgiven"
    ),
    **{"witness_direction": _REAL_VECTOR, "witness_slot": _INT_VECTOR},
    "sensitive": _REAL_VECTOR,  # what is added to the status
    **_all(_INT, "member prefetched limits_moved"),
    **_all(_INT, "in_model factored factor_count changed_count change_count credit ranked"),
    "base": _REALS,  # the pool entry that the factors are added to
    **_all(_REAL, "typical_cost typical_limit largest_cost largest_limit"),
    **_all(_REAL, "tolerated tolerated_cost row_squares"),
}
_HEADER = slice(len(_CALL) + len(MODEL), len(FIXED))


def _laid_out(fields: dict[str, Kind]) -> tuple[dict[str, int], int]:
    """The word at which each field starts, and where they end. A vector is aligned."""
    word, end = {}, 0
    for name, kind in fields.items():
        word[name] = -(-end // kind.words) * kind.words
        end = word[name] + kind.words
    return word, end


WORD, _RECORD_WORDS = _laid_out(FIXED | CHANGING)


class Plan(NamedTuple):
    header: np.ndarray  # the last fixed fields, with offsets where pointers will be
    zeroed: int  # words
    words: int


@lru_cache(maxsize=64)
def plan(s: Shape) -> Plan:
    small, large = real_arrays(s) | integer_arrays(s), large_arrays(s) | large_lists(s)
    offsets, words = starts(small | large, _RECORD_WORDS)
    numbers = [*s, *(getattr(s, name) for name in _DERIVED), *starts(entry_parts(s), 0)[0]]
    header = np.array(numbers + [8 * offset for offset in offsets], np.int64)
    return Plan(header, offsets[len(small)], words + LINE)


class Job(NamedTuple):
    chunk: Chunk
    answers: Answers
    controls: Controls
    stop: Stop
    task: int = SOLVE
    model: np.ndarray | None = None  # the fields of MODEL
    ranges: Ranges | None = None


def fill(memory: np.ndarray, p: Plan, job: Job, windows: Windows | None = None) -> int:
    """Lays a workspace out in `memory`, which has `p.words` words, and returns its address."""
    address = data_address(memory)
    skip = -address % (8 * LINE)
    memory, address = memory[skip // 8 :], address + skip
    memory[: p.zeroed] = 0
    inputs: tuple[Any, ...] = job.chunk[1:]
    own = {} if windows is None else windows.arrays
    strides = [0 if a is None or len(a) == 1 else a.size // len(a) for a in inputs]
    if own:
        inputs = tuple(map(own.get, _INPUTS, inputs))
        strides = [-s if name in own else s for name, s in zip(_INPUTS, strides, strict=True)]
    _PACK_CALL.pack_into(
        memory.data,
        0,
        *[0 if a is None else data_address(a) for a in inputs],
        *strides,
        *map(data_address, job.answers),
        data_address(job.stop),
        job.chunk.size,
        job.task,
        *((0, 0) if job.ranges is None else map(data_address, job.ranges)),
        *((0, 0, -1) if windows is None else _window_fields(windows)),
        *job.controls,
    )
    if job.model is not None:
        memory[len(_CALL) : _HEADER.start] = job.model
    memory[_HEADER] = p.header
    memory[len(FIXED) - len(_ARRAYS) : len(FIXED)] += address
    return address


def _window_fields(windows: Windows) -> tuple[int, int, int]:
    return data_address(windows.table), len(windows.table), windows.matrix_row
