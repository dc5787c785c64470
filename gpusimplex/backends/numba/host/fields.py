"""Where each field of records.py lies, and how a workspace is laid out."""

from functools import lru_cache
from inspect import get_annotations
from typing import NamedTuple

import numpy as np

from ....core.chunk import Answers, Chunk, Ranges
from ....core.settings import Controls
from ...protocol import Stop
from .address import address as data_address
from .declare import Field, Source, fields_of
from .records import Record, Workspace
from .shape import CACHE_LINE, CACHED_FIELDS, Shape, cached_offsets, starts
from .sparse_records import SparseWorkspace

SOLVE, LEARN, SHARE = range(3)  # a kernel's task: LEARN also fills a pool, and SHARE opens one
# What differs between members that share a start. Only where one kind does can a pool rank bases.
BOUNDS_VARY, COSTS_VARY, MORE_VARIES = range(3)

RECORDS = get_annotations(Workspace) | get_annotations(SparseWorkspace)


def _all_fields() -> dict[str, Field]:
    """The records share one block, so no two may use a name."""
    fields = dict.fromkeys(Controls._fields, Field(Source.CALL))
    for record in (Record, *(kind for kind in RECORDS.values() if kind is not Controls)):
        own = fields_of(record)
        if taken := own.keys() & (fields.keys() | RECORDS.keys()):
            raise TypeError(f"{record.__name__} declares {sorted(taken)} again")
        fields |= own
    return fields


FIELDS = _all_fields()


def fields_from(*sources: Source) -> dict[str, Field]:
    return {k: field for source in sources for k, field in FIELDS.items() if field.source is source}


INPUTS = Chunk._fields[1:]
_CALL = (  # in the order in which launch.py packs them
    *(f"given_{name}" for name in INPUTS),
    *(f"{name}_stride" for name in INPUTS),
    *(f"out_{name}" for name in Answers._fields),
    *("stop", "size", "task", "out_cost_range", "out_rhs_range"),
    *("buffers", "buffer_count", "matrix_buffer"),
    *Controls._fields,
)
_START, _SIZES = fields_from(Source.SHARED_START), fields_from(Source.SHAPE)
_ARRAYS = fields_from(Source.ZEROED, Source.UNSET, Source.PART)


def _laid_out() -> tuple[dict[str, int], int]:
    """The word at which each field starts, and where they end. A vector is aligned."""
    offsets = (f"cached.{name}" for name in CACHED_FIELDS)
    word = {name: k for k, name in enumerate((*_CALL, *_START, *_SIZES, *offsets, *_ARRAYS))}
    end = len(word)
    for name, field in fields_from(Source.STATE).items():
        word[name] = -(-end // field.kind.words) * field.kind.words
        end = word[name] + field.kind.words
    return word, end


WORD, _RECORD_WORDS = _laid_out()
_START_WORDS = slice(len(_CALL), len(_CALL) + len(_START))
_HEADER = slice(_START_WORDS.stop, WORD[next(reversed(_ARRAYS))] + 1)
_POINTERS = slice(_HEADER.stop - len(_ARRAYS), _HEADER.stop)


class Layout(NamedTuple):
    header: np.ndarray  # the sizes and the arrays, with offsets where pointers will be
    zeroed: int  # words
    words: int


@lru_cache(maxsize=64)
def layout_of(s: Shape) -> Layout:
    def lengths(source: Source) -> dict[str, int]:
        return {name: field.length(s) for name, field in fields_from(source).items()}

    offsets, zeroed = starts(lengths(Source.ZEROED), _RECORD_WORDS)
    unset, words = starts(lengths(Source.UNSET), zeroed)
    offsets |= unset
    offsets |= {k: offsets[FIELDS[k].whole] + start for k, start in lengths(Source.PART).items()}
    sizes = *(getattr(s, name) for name in _SIZES), *cached_offsets(s)[0].values()
    header = np.array([*sizes, *(8 * offsets[name] for name in _ARRAYS)], np.int64)
    return Layout(header, zeroed, words + CACHE_LINE)


class Job(NamedTuple):
    chunk: Chunk
    answers: Answers
    controls: Controls
    stop: Stop
    task: int = SOLVE
    ranges: Ranges | None = None


def laid_out(
    memory: np.ndarray, shape: Shape, start: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """`memory`, or more if that is too little; and a workspace in it that lacks only its call."""
    layout = layout_of(shape)
    memory = memory if len(memory) >= layout.words else np.empty(layout.words, np.int64)
    words = memory[-data_address(memory) // 8 % CACHE_LINE :]
    words[: _HEADER.start] = 0
    if start is not None:
        words[_START_WORDS] = start
    words[_HEADER] = layout.header
    words[_POINTERS] += data_address(words)
    return memory, words


def zeroed_words(shape: Shape) -> slice:
    return slice(_HEADER.stop, layout_of(shape).zeroed)
