"""Which layout and how large a pool a chunk gets, from its shapes alone."""

from ...core.chunk import Chunk
from .sharing.pool import MOST_ENTRIES
from .simd import WIDTH
from .workspace.fields import BOTH_VARY, BOUNDS_VARY, COSTS_VARY, NO_POOL, Shape, entry_words

# Limits on (m + 1)(n + 1).
_LANE_ENTRIES = 300  # WIDTH tableaus and their matrices about fill the first-level cache
_TINY_ENTRIES = 100  # in lanes, a cold solve costs less than restoring a tableau for one member

_LANE_COLUMNS = 24  # wider rows fill the vectors of one member just as well
POOL_BYTES = 2**21
_MEMBERS_PER_ENTRY = 8  # an entry costs about as much as a member, and must be used to pay


def shape_of(chunk: Chunk) -> Shape:
    m, n, m_top = chunk.m, chunk.n, chunk.A.shape[1]
    plain = chunk.basis is None and chunk.row_cost is None and len(chunk.budget) == 1
    if plain and chunk.size >= WIDTH and suits_lanes(m, n):
        return Shape(m, n, m_top, WIDTH, m * WIDTH, n * WIDTH, NO_POOL, 0, 0)
    shape = Shape(m, n, m_top, 1, padded(m), padded(n), NO_POOL, 0, 0)
    if chunk.size == 1 or chunk.basis is None or len(chunk.basis) > 1 or not chunk.shares_matrix:
        return shape
    bounds = chunk.row_lb, chunk.row_ub, chunk.b_eq, chunk.lb, chunk.ub
    varying = sum(array.shape[1] for array in bounds if len(array) > 1)
    if chunk.row_cost is not None or (varying and len(chunk.c) > 1):
        return shape._replace(pool_mode=BOTH_VARY, pool_size=1)
    mode = COSTS_VARY if len(chunk.c) > 1 else BOUNDS_VARY
    shape = shape._replace(pool_mode=mode, pool_size=MOST_ENTRIES, pool_terms=min(n, varying))
    # Each entry also has one slope for every bound or cost that may become a feature.
    affordable = POOL_BYTES // (8 * (entry_words(shape) + 2 * (m + n)))
    entries = min(MOST_ENTRIES, affordable, chunk.size // _MEMBERS_PER_ENTRY)
    return shape._replace(pool_size=max(1, entries))


def suits_lanes(m: int, n: int) -> bool:
    return (m + 1) * (n + 1) <= _LANE_ENTRIES and n <= _LANE_COLUMNS


def is_tiny(m: int, n: int) -> bool:
    return (m + 1) * (n + 1) <= _TINY_ENTRIES


def padded(length: int) -> int:
    return -(-length // WIDTH) * WIDTH
