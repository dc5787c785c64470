"""The sizes that a workspace is laid out for, and the arrays of a cached basis."""

from functools import lru_cache
from typing import NamedTuple

from ..native.target import WIDTH
from .declare import Ints, Length, Reals, fields_of, unset

CACHE_LINE = 8  # words
LONG_ROW = 256  # entries, from which it pays to list the vectors that are not zero
LIST_SPARE = 2  # words of such a list: for its count, and after its end
LONGEST_BLOCK = 2048  # members that are sorted into groups at a time
MOST_CACHED = 512  # bases and rays in a pool


class Shape(NamedTuple):
    m: int
    n: int
    m_top: int  # rows of A; the rest are A_eq's
    lanes: int  # members in flight
    rows: int
    columns: int
    most_updates: int = 0  # low-rank ones; none unless the members share a start
    most_changed: int = 0  # columns in which a member's matrix may differ from the shared one
    pool_size: int = 0  # cached bases, at most
    most_cached: int = 0  # with the rays
    most_parameters: int = 0  # varying bounds or costs, by which the cached bases are ranked
    most_terms: int = 0  # varying bounds that the vertex of one cached basis may depend on
    precise: int = 0  # in double-double
    lu_room: int = 0  # entries of sparse factors; none unless the tableau has the sparse form
    most_etas: int = 0  # updates of those factors
    most_factor_work: int = 0  # cycles, past which they give way to a dense tableau; or no limit

    @property
    def update_room(self) -> int:
        return self.lu_room // 2

    @property
    def is_precise(self) -> int:
        return self.precise

    @property
    def variable_stride(self) -> int:
        """The length of an array by variable. Reading a member writes whole vectors, or whole
        blocks of them, so it has room to spare."""
        return whole_cache_lines(self.rows + self.columns + WIDTH * self.lanes)

    @property
    def pool_stride(self) -> int:
        """One vector more than it takes, so that the slopes of the scores spread over the cache."""
        return padded(self.most_cached) + WIDTH

    @property
    def basis_words(self) -> int:
        return cached_offsets(self)[1]

    @property
    def ray_words(self) -> int:
        return cached_offsets(self)[0]["basic"]

    @property
    def pool_words(self) -> int:
        rays = self.most_cached - self.pool_size
        return self.pool_size * self.basis_words + rays * self.ray_words


def padded(length: int) -> int:
    return -(-length // WIDTH) * WIDTH


def whole_cache_lines(words: int) -> int:
    return -(-words // CACHE_LINE) * CACHE_LINE


def starts(lengths: dict[str, int], start: int) -> tuple[dict[str, int], int]:
    """Where each array starts, on a cache line, and where they end."""
    found = {}
    for name, length in lengths.items():
        found[name] = start = whole_cache_lines(start)
        start += length
    return found, whole_cache_lines(start)


def by_row(s: Shape) -> int:
    return s.rows


def by_column(s: Shape) -> int:
    return s.columns


def by_slot(s: Shape) -> int:
    """By row or by column."""
    return max(s.rows, s.columns)


def by_variable(s: Shape) -> int:
    return s.variable_stride


def by_entry(s: Shape) -> int:
    return 0 if s.lu_room else padded(s.m) * s.columns


def by_position(s: Shape) -> int:
    """Of sparse factors, to which each update adds one."""
    return s.rows + padded(s.most_etas) + WIDTH


def list_words(length: int) -> int:
    """Of the list of the vectors in which a row of that length is not zero."""
    return length // WIDTH + LIST_SPARE


def if_shared(length: Length) -> Length:
    return lambda s: length(s) if s.most_updates or s.lu_room else 0


def _lists(count: int, length: int) -> int:
    return count * list_words(length) if length >= LONG_ROW else 0


class CachedBasis:
    """A basis of the pool with its tableau, which any number of members read at once. A cached ray
    has only the first three arrays."""

    basis_status: Reals = unset(lambda s: s.rows + s.columns)
    dual: Reals = unset(lambda s: s.rows + s.columns)
    side: Reals = unset(lambda s: s.rows + s.columns)  # positive for the lower bound
    basic: Ints = unset(by_row)
    nonbasic: Ints = unset(by_column)
    row_weight: Reals = unset(by_row)
    column_weight: Reals = unset(by_column)
    reduced_cost: Reals = unset(by_column)
    # At the reference: the tableau times the nonbasic values, and the basic costs times it.
    nonbasic_value: Reals = unset(by_column)
    basic_value: Reals = unset(by_row)
    basic_cost: Reals = unset(by_row)
    priced: Reals = unset(by_column)
    # What bunching needs; see sharing/vertex_map.py.
    used_column: Ints = unset(by_column)
    row_scales: Reals = unset(lambda s: 3)  # the RowScales of steps/verify.py
    term_parameter: Ints = unset(lambda s: s.most_terms)
    map: Reals = unset(lambda s: (s.most_terms + 1) * s.columns)
    tableau: Reals = unset(by_entry)
    transposed: Reals = unset(by_entry)
    row_lists: Ints = unset(lambda s: _lists(s.rows, s.columns))
    column_lists: Ints = unset(lambda s: _lists(s.columns, s.rows))
    map_lists: Ints = unset(lambda s: _lists(s.most_terms, s.columns))


CACHED_FIELDS = fields_of(CachedBasis)


@lru_cache(maxsize=64)
def cached_offsets(s: Shape) -> tuple[dict[str, int], int]:
    return starts({name: field.length(s) for name, field in CACHED_FIELDS.items()}, 0)
