"""The text that NVRTC compiles for one entry point, and its options."""

from typing import NamedTuple

from .layout import layout_checks
from .plan import MAILBOX_WORDS, VECTORS, Variant
from .source import defines, expanded

# CuPy adds -ftz=true, which concerns float32 alone. For --fmad see kernels/simplex.cu.
OPTIONS = ("--std=c++17", "--fmad=false")
ENTRY_POINTS = {"solve": "simplex.cu", "factorise": "pool.cu"}
_DENSE_STEPS = {"MEMBER_STEPS": "from_data.cuh", "ENTRY_STEPS": "dense.cuh"}
_LOW_RANK_STEPS = {"MEMBER_STEPS": "from_pool.cuh", "ENTRY_STEPS": "low_rank.cuh"}


class Known(NamedTuple):
    """What is compiled in, because it is the same for every launch of that build."""

    threads: int = 0  # of a team
    fields: tuple[tuple[str, int], ...] = ()  # of struct Launch


ANY_SHAPE = Known()


def program(entry_point: str, variant: Variant, known: Known = ANY_SHAPE) -> str:
    """One string, as CuPy's disk cache would not notice a change to an included file."""
    build = {
        "TEAM_LANES": variant.lanes,
        "TABLEAU_IN_SHARED": int(variant.in_shared),
        "LOW_RANK": int(variant.low_rank),
        "MAX_THREADS": variant.max_threads,
        "MIN_BLOCKS": variant.min_blocks,
        "KNOWN_THREADS": known.threads,
        "MAILBOX_WORDS": MAILBOX_WORDS,
        "VECTORS": VECTORS,
    }
    assignments = " ".join(f"launch.{name} = {value};" for name, value in known.fields)
    macros = defines(build) + f"#define SET_KNOWN_FIELDS(launch) {assignments}\n"
    steps = _LOW_RANK_STEPS if variant.low_rank else _DENSE_STEPS
    return macros + expanded(ENTRY_POINTS[entry_point], **steps) + layout_checks()
