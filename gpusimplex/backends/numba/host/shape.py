"""The sizes of a workspace's arrays, and of the entries of a pool."""

from functools import lru_cache
from typing import NamedTuple

from ..native.target import WIDTH

LINE = 8  # words in a cache line
LONG_LINE = 256  # entries, from which it pays to list the vectors that are not zero
LONGEST_BLOCK = 2048  # members that are sorted into groups at a time
LIST_SPARE = 2  # words of such a list: for its count, and after its end


class Shape(NamedTuple):
    m: int
    n: int
    m_top: int  # rows of A; the rest are A_eq's
    lanes: int  # members in flight
    rows: int
    columns: int
    most_factors: int = 0  # none unless the members share a model
    most_changed: int = 0  # columns in which a member's matrix may differ from the model's
    pool_size: int = 0  # entries with a tableau, at most
    most_entries: int = 0  # with the rays
    most_features: int = 0  # varying bounds or costs, by which the entries are ranked
    most_terms: int = 0  # varying bounds that one entry's vertex may depend on
    precise: int = 0  # with twice the digits

    @property
    def place_stride(self) -> int:
        """From a variable's cost to its lower bound, and from that to its upper one. Reading a
        member writes whole vectors, or whole blocks of them, so each array has room to spare."""
        return whole_lines(self.rows + self.columns + WIDTH * self.lanes)

    @property
    def pool_stride(self) -> int:
        """One vector more than it takes, so that the slopes of the scores spread over the cache."""
        return padded(self.most_entries) + WIDTH

    @property
    def entry_words(self) -> int:
        return _entry_words(self)

    @property
    def ray_words(self) -> int:
        """A ray has only the first parts of an entry."""
        return 3 * whole_lines(self.rows + self.columns)

    @property
    def pool_words(self) -> int:
        rays = self.most_entries - self.pool_size
        return self.pool_size * self.entry_words + rays * self.ray_words


def padded(length: int) -> int:
    return -(-length // WIDTH) * WIDTH


def whole_lines(words: int) -> int:
    return -(-words // LINE) * LINE


def _list_words(length: int) -> int:
    return length // WIDTH + LIST_SPARE


def starts(lengths: dict[str, int], start: int) -> tuple[list[int], int]:
    found = []
    for length in lengths.values():
        found.append(start := whole_lines(start))
        start += length
    return found, whole_lines(start)


def entry_parts(s: Shape) -> dict[str, int]:
    """The arrays of one pool entry; see sharing/entry.py."""
    groups = [
        (s.rows + s.columns, "code dual side"),
        (s.rows, "basic value basic_cost row_weight"),
        (s.columns, "nonbasic nonbasic_value priced column_weight reduced_cost"),
        (s.columns, "used_column"),
        (LINE, "numbers"),
        (s.most_terms, "term_feature"),
        ((s.most_terms + 1) * s.columns, "map"),
        (s.rows * s.columns, "tableau transposed"),
        (s.rows * _list_words(s.columns) * (s.columns >= LONG_LINE), "row_lists"),
        (s.columns * _list_words(s.rows) * (s.rows >= LONG_LINE), "column_lists"),
        (s.most_terms * _list_words(s.columns) * (s.columns >= LONG_LINE), "map_lists"),
    ]
    return {f"entry_{name}": length for length, names in groups for name in names.split()}


@lru_cache(maxsize=64)
def _entry_words(s: Shape) -> int:
    return starts(entry_parts(s), 0)[1]


def real_arrays(s: Shape) -> dict[str, int]:
    """Of a workspace. All of these start as zeros."""
    variables, longer = s.rows + s.columns, max(s.rows, s.columns)
    shares, precise = s.most_factors > 0, s.precise > 0
    groups = [
        (s.rows, "basic_value basic_lower basic_upper pivot_column row_weight violation"),
        (s.columns, "nonbasic_value nonbasic_lower nonbasic_upper reduced_cost"),
        (s.columns, "gain working_cost pivot_row column_weight far priced priced_size"),
        (longer + s.pool_stride, "rate gap zeros"),
        (s.rows, "activity_size"),
        (2 * longer + WIDTH * s.lanes, "pairs"),
        (
            s.place_stride,
            "cost lower upper unit per_unit norm value dual code ray",
        ),  # in this order
        ((s.m * s.columns + WIDTH * s.lanes) * (s.lanes > 1), "matrix"),
        # Members that share a model.
        (s.rows * shares, "row_kept"),
        (s.columns * shares, "column_kept"),
        ((longer + s.most_factors + WIDTH) * shares, "ones multiplier sparse_multiplier"),
        (3 * s.place_stride * shares, "change"),
        (s.pool_stride, "score"),
        # Twice the digits.
        (variables * precise, "exact_cost exact_lower exact_upper cost_shift limit_shift"),
        (variables * precise, "point weight error term_size rounding excused allowance"),
        (s.rows * precise, "below above perturbation"),
    ]
    return {name: length for length, names in groups for name in names.split()}


def integer_arrays(s: Shape) -> dict[str, int]:
    longer, shares = max(s.rows, s.columns), s.most_factors > 0
    return {
        "basic": s.rows,
        "nonbasic": s.columns,
        "source_row": padded(s.m),
        "group": WIDTH,
        "every_row": s.m,
        "listed": longer + s.most_factors + 2 * WIDTH,
        "changing": s.columns // WIDTH + 1,
        "line": (longer + s.most_factors + WIDTH) * shares,
        "row_vectors": _list_words(s.columns),
        "column_vectors": _list_words(s.rows),
        "changed_feature": 3 * s.place_stride * shares,
        "changed_column": (s.columns + WIDTH) * bool(s.most_changed),
    }


def large_arrays(s: Shape) -> dict[str, int]:
    """These are not zeroed, so that what a chunk never uses costs it nothing."""
    entries, grouped = padded(s.m) * s.columns, WIDTH * (s.most_terms > 0)
    return {
        "tableau": entries,
        "column_factors": s.most_factors * (s.rows + LINE),
        "row_factors": s.most_factors * (s.columns + LINE),
        "own_columns": s.most_changed * s.rows,
        **dict.fromkeys(("group_value", "by_member"), (s.rows + s.columns) * grouped),
        "group_change": s.most_features * grouped,
        **dict.fromkeys(("low", "balanced", "uncertainty"), entries * s.precise),
    }


def large_lists(s: Shape) -> dict[str, int]:
    return {
        "order": (LONGEST_BLOCK + s.pool_stride) * (s.most_terms > 0),
        "entry_of": LONGEST_BLOCK * (s.most_terms > 0),
        "column_lists": s.most_factors * _list_words(s.rows),
        "row_lists": s.most_factors * _list_words(s.columns),
    }
