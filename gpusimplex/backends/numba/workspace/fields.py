"""What a kernel works in: the chunk's addresses, the controls, and one tableau with its vectors.

There are two layouts. In ONE_MEMBER a vector holds neighbouring entries of one member; in
MEMBER_PER_LANE it holds the same entry of WIDTH members. The steps are written once for both:

- an array "by row" has `w.rows` elements, one "by column" `w.columns`, and one "by variable" the
  columns and then the rows; padding is zero, and so is a fixed variable that costs nothing;
- a slot or a variable is named by its element's offset in such an array;
- what is one number per member is a vector too, with equal lanes if there is but one member.
"""

import struct
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numba import types

from ....core.chunk import Answers, Chunk
from ....core.settings import Controls
from ...protocol import Stop
from ..simd import WIDTH
from ..simd.record import Record
from ..simd.vector import FLOATS, INTEGERS
from .address import address as data_address

Workspace: TypeAlias = Any  # a Record, in the annotations of compiled code

# What differs between the members of a pooled chunk; NO_POOL if they share no matrix and start.
NO_POOL, BOUNDS_VARY, COSTS_VARY, BOTH_VARY = range(4)

_INT, _REAL = types.int64, types.float64
_INTS, _REALS = types.CPointer(_INT), types.CPointer(_REAL)
_INT8S, _INT32S = types.CPointer(types.int8), types.CPointer(types.int32)
_LINE = 8  # words in a cache line


def _all(kind: Any, names: str) -> dict[str, Any]:
    return dict.fromkeys(names.split(), kind)


_INPUTS = {
    **_all(_REALS, "c A row_lb row_ub A_eq b_eq lb ub"),
    **{"budget": _INT32S, "basis": _INT8S, "row_cost": _REALS},
}
_OUTPUTS = {
    **{"status": _INT8S, "nit": _INT32S},
    **_all(_REALS, "fun x row_activity row_duals reduced_costs"),
    **{"basis": _INT8S, "witness": _INT32S},
}
_CALL = {
    **{f"given_{name}": kind for name, kind in _INPUTS.items()},  # null if absent
    **{f"{name}_stride": _INT for name in _INPUTS},  # 0 if shared
    **{f"out_{name}": kind for name, kind in _OUTPUTS.items()},
    **{"stop": _INTS, "size": _INT},
    **dict.fromkeys(Controls._fields, _REAL),
}
_PACK_CALL = struct.Struct("".join("d" if kind == _REAL else "q" for kind in _CALL.values()))


class Shape(NamedTuple):
    m: int
    n: int
    m_top: int  # rows of A; the rest are A_eq's
    lanes: int  # members in flight
    rows: int
    columns: int
    pool_mode: int
    pool_size: int  # entries, at most
    pool_terms: int  # bounds that vary, and can be active at once


def _array_lengths(s: Shape) -> dict[str, tuple[Any, int]]:
    """Every array of the workspace, with its type and length. The last needs no zeroing."""
    variables, height = s.rows + s.columns, -(-s.m // WIDTH) * WIDTH
    pooled, spread = s.pool_mode != NO_POOL, s.lanes > 1
    overrun = WIDTH * s.lanes  # reading a member writes whole vectors, or whole blocks of them
    features, scores = 2 * variables * pooled, pool_stride(s)
    groups = [
        (_REALS, s.rows, "basic_value basic_lower basic_upper pivot_column row_weight violation"),
        (_REALS, s.columns, "nonbasic_value nonbasic_lower nonbasic_upper reduced_cost"),
        (
            _REALS,
            s.columns,
            "gain working_cost pivot_row column_weight far priced priced_size zeros",
        ),
        (_REALS, max(s.rows, s.columns), "rate gap"),
        (_REALS, s.rows, "activity_size"),
        (_REALS, variables + overrun, "cost lower upper value dual code"),
        (_REALS, variables, "unit per_unit ray"),
        (_INTS, s.rows, "basic"),
        (_INTS, s.columns, "nonbasic"),
        (_INTS, height, "source_row"),
        (_INTS, 2 * s.m, "every_row"),  # down, then up
        (_INTS, max(s.m, s.n) + 2 * WIDTH, "listed"),
        (_REALS, height * s.columns, "tableau"),
        (_REALS, (s.m * s.columns + overrun) * spread, "matrix"),
        (_REALS, s.n * s.rows * pooled, "transposed"),
        (_INTS, features, "feature_offset"),  # from `cost`, into it or into `lower` or `upper`
        (_REALS, features, "feature"),
        (_REALS, scores, "score_constant score_is_ray score fingerprint"),
        (_INTS, scores, "entry_status"),
        (_REALS, features * scores * (s.pool_size > 1), "score_slope"),
        (_REALS, s.pool_size * entry_words(s), "entries"),
    ]
    return {name: (kind, length) for kind, length, names in groups for name in names.split()}


def pool_stride(s: Shape) -> int:
    """Whole tiles, and one vector more so that the features' slopes spread over the cache."""
    return -(-s.pool_size // (4 * WIDTH)) * 4 * WIDTH + WIDTH * bool(s.pool_size)


def _entry_parts(s: Shape) -> dict[str, int]:
    """The arrays of one pool entry; see pool.py and bunching.py."""
    variables, bunches = s.rows + s.columns, s.pool_mode == BOUNDS_VARY and s.pool_size > 1
    return {
        "entry_dual": variables * bunches,
        "entry_code": variables,
        "entry_support": s.columns * bunches,
        "entry_used_column": s.columns * bunches,
        "entry_term_source": s.pool_terms * bunches,
        "entry_map": (s.pool_terms + 1) * s.columns * bunches,
        "entry_basic": s.rows,
        "entry_nonbasic": s.columns,
        "entry_tableau": s.m * s.columns,
    }


def _starts(lengths: dict[str, int], start: int) -> tuple[list[int], int]:
    starts = []
    for length in lengths.values():
        starts.append(start := -(-start // _LINE) * _LINE)
        start += length
    return starts, -(-start // _LINE) * _LINE


def entry_words(s: Shape) -> int:
    return _starts(_entry_parts(s), 0)[1]


_ANY_SHAPE = Shape(*[1] * len(Shape._fields))
_FIXED = {
    **_CALL,
    **dict.fromkeys(
        (*Shape._fields, "pool_stride", "entry_words", *_entry_parts(_ANY_SHAPE)), _INT
    ),
    **{name: kind for name, (kind, _) in _array_lengths(_ANY_SHAPE).items()},
}
_CHANGING = {
    **_all(FLOATS, "status nit budget stall perturbations_left primal_tol dual_tol fun"),
    **{"witness": FLOATS, "witness_direction": FLOATS, "witness_slot": INTEGERS},
    **_all(_INT, "member prefetched entry_count feature_count term_count used_count credit"),
}
_FIRST_ARRAY = len(_FIXED) - len(_array_lengths(_ANY_SHAPE))
ONE_MEMBER = Record("one_member", _FIXED, _CHANGING)
MEMBER_PER_LANE = Record("member_per_lane", _FIXED, _CHANGING)


class Plan(NamedTuple):
    header: np.ndarray  # the fixed fields after the call's, with offsets where pointers will be
    zeroed: int  # words
    words: int


@lru_cache(maxsize=64)
def plan(s: Shape) -> Plan:
    lengths = {name: length for name, (_, length) in _array_lengths(s).items()}
    starts, words = _starts(lengths, ONE_MEMBER.words)
    numbers = [*s, pool_stride(s), entry_words(s), *_starts(_entry_parts(s), 0)[0]]
    header = np.array(numbers + [8 * start for start in starts], np.int64)
    return Plan(header, starts[-1], words + _LINE)


def fill(
    memory: np.ndarray, p: Plan, chunk: Chunk, answers: Answers, controls: Controls, stop: Stop
) -> int:
    """Lays a workspace out in `memory`, which has `p.words` words, and returns its address."""
    address = data_address(memory)
    skip = -address % (8 * _LINE)
    memory, address = memory[skip // 8 :], address + skip
    memory[: p.zeroed] = 0
    inputs = chunk[1:]
    _PACK_CALL.pack_into(
        memory.data,
        0,
        *[0 if a is None else data_address(a) for a in inputs],
        *[0 if a is None or len(a) == 1 else a.size // len(a) for a in inputs],
        *map(data_address, answers),
        data_address(stop),
        chunk.size,
        *controls,
    )
    memory[len(_CALL) : len(_FIXED)] = p.header
    memory[_FIRST_ARRAY : len(_FIXED)] += address
    return address
