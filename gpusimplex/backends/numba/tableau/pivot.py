"""What a tableau is told of a pivot."""

from typing import NamedTuple

from ..simd import Pointer, Vec, step, where
from ..workspace.layout import only

PRIMAL, DUAL = range(2)  # the phase, which decides whether columns or rows need their weights

# Rows of reduced costs, each with its entry in the pivot column.
CostRows = tuple[tuple[Pointer, Vec], ...]


class Pivot(NamedTuple):
    """A lane that makes none has -1 for its row and column, and zero for the rest."""

    row: Vec
    column: Vec
    entry: Vec
    inverse: Vec


@step
def pivot_at(pivots: Vec, row: Vec, column: Vec, entry: Vec) -> Pivot:
    """For the lanes in which `pivots` holds."""
    slots = where(pivots, row, -1), where(pivots, column, -1)
    return Pivot(slots[0], slots[1], only(pivots, entry), only(pivots, 1.0 / entry))
