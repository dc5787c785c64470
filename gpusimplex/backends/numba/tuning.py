"""Which layout a chunk gets, and how large a model, from shapes alone."""

from ...core.chunk import Chunk
from .host.model import MOST_ENTRIES
from .host.shape import Shape, padded
from .native.target import WIDTH

# Limits on (m + 1)(n + 1).
_LANE_ENTRIES = 300  # WIDTH tableaus and their matrices about fill the first-level cache
_TINY_ENTRIES = 100  # in lanes, a cold solve costs less than a warm one for one member

_LANE_COLUMNS = 24  # wider rows fill the vectors of one member just as well
_LANE_PIVOT = 0.45  # of a pivot on factors
_MOST_FACTORS = 512
_POOL_BYTES, _MOST_TABLEAUS = 2**25, 128
_RANKING = 16  # products for each row and column, where a member's proof takes about a hundred
_MEMBERS_PER_ENTRY = 8  # however small an entry is, it must be used to pay


def shape_of(chunk: Chunk) -> Shape:
    m, n = chunk.m, chunk.n
    plain = len(chunk.budget) == 1
    if plain and chunk.size >= WIDTH and suits_lanes(m, n):
        return Shape(m, n, chunk.A.shape[1], WIDTH, m * WIDTH, n * WIDTH)
    return one_member(chunk)


def one_member(chunk: Chunk) -> Shape:
    return Shape(chunk.m, chunk.n, chunk.A.shape[1], 1, padded(chunk.m), padded(chunk.n))


def most_factors(m: int, n: int) -> int:
    """With more, building a row and a column would cost as much as a dense pivot."""
    return min(8 + 3 * min(m, n) // 2, _MOST_FACTORS)


def most_changed(m: int, n: int) -> int:
    """Each may take two factors, and the pivots need their share."""
    return most_factors(m, n) // 4


def most_terms(m: int, n: int, varying: int) -> int:
    """A longer map would cost more than starting from the tableau."""
    return min(varying, n, 32 + 2 * m)


def pivot_discount(m: int, n: int) -> float:
    """About how many pivots on factors one dense pivot costs."""
    if suits_lanes(m, n):
        return _LANE_PIVOT
    return max(1.0, (m * n / (m + n) / 32) ** 0.5)


def with_pool(shape: Shape, members: int, memory: int, has_rays: bool) -> Shape:
    """Storing the tableaus should take under a tenth of the time of `members` quick solves. Rays
    are small, and limited by the time that ranking them takes."""
    m, n, words = shape.m, shape.n, min(_POOL_BYTES, memory) // 8
    worthwhile = min(members * (m + n) * 2 // (5 * m * n), members // _MEMBERS_PER_ENTRY)
    ray_words, entries = shape.ray_words + shape.most_features, 0
    if has_rays:
        rankable = max(_MOST_TABLEAUS, _RANKING * (m + n) // max(1, shape.most_features))
        entries = min(
            MOST_ENTRIES, rankable, members // _MEMBERS_PER_ENTRY, words // 4 // ray_words
        )
    affordable = (words - entries * ray_words) // (shape.entry_words + shape.most_features)
    size = max(1, min(_MOST_TABLEAUS, affordable, worthwhile))
    return shape._replace(pool_size=size, most_entries=max(size, entries) if size > 1 else 1)


def suits_lanes(m: int, n: int) -> bool:
    return (m + 1) * (n + 1) <= _LANE_ENTRIES and n <= _LANE_COLUMNS


def is_tiny(m: int, n: int) -> bool:
    return (m + 1) * (n + 1) <= _TINY_ENTRIES
