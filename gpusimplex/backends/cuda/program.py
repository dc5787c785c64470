"""The text that NVRTC compiles for one entry point, and its options."""

from .layout import layout_checks
from .plan import MAILBOX_WORDS, VECTORS, Variant
from .source import defines, expanded

# CuPy adds -ftz=true, which concerns float32 alone. For --fmad see kernels/simplex.cu.
OPTIONS = ("--std=c++17", "--fmad=false")
ENTRY_POINTS = {"solve": "simplex.cu", "factorise": "anchor.cu"}


def program(entry_point: str, variant: Variant) -> str:
    """One string, as CuPy's disk cache would not notice a change to an included file."""
    build = {
        "TEAM_LANES": variant.lanes,
        "TABLEAU_IN_SHARED": int(variant.in_shared),
        "MAX_THREADS": variant.max_threads,
        "MIN_BLOCKS": variant.min_blocks,
        "MAILBOX_WORDS": MAILBOX_WORDS,
        "VECTORS": VECTORS,
    }
    return defines(build) + expanded(ENTRY_POINTS[entry_point]) + layout_checks()
