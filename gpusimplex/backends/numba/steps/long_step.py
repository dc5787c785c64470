"""The long-step dual ratio test: see numpy/long_step.py.

The breakpoints are not sorted. A search finds the best, in a few passes without a branch.
For ONE_MEMBER only: a member small enough for lanes has too few columns to gain.
"""

from math import inf

from ....core.settings import LONG_STEP_COLUMNS, LONG_STEP_OVERSHOOT, LONG_STEP_PIVOT
from ..host.records import Basis, Scratch, Tableau, Workspace
from ..simd import (
    WIDTH,
    Vec,
    append_positions,
    as_bits,
    as_floats,
    each,
    first,
    fma,
    load,
    maximum,
    minimum,
    some,
    span,
    splat,
    stage,
    step,
    store,
    where,
)
from ..tableau.interface import columns_per_product, read_column, times
from ..workspace.layout import fill_with, greatest, least, only, per_lane_too, total
from .degeneracy import stalled
from .ratio_test import harris_bound, largest_within
from .variables import Blocking, Priced, Variable

_GUESSES = 4  # trials of a search, before it falls back on bisection


@per_lane_too(lambda w, leaving, short: (leaving, short))
def lengthen_step(w: Workspace, leaving: Priced, short: Blocking) -> tuple[Priced, Blocking]:
    """Flips the columns that the step passes. Returns the leaving variable with the value that it
    has then, and the column that ends the step."""
    basis, own, column = w.basis, leaving.variable, first(short.slot)
    if w.n < LONG_STEP_COLUMNS:
        return leaving, short
    entry, direction = w.tableau.pivot_row[column], first(leaving.direction)
    other = basis.nonbasic_upper[column] if entry * direction > 0 else basis.nonbasic_lower[column]
    relief = abs(entry * (other - basis.nonbasic_value[column]))
    violation = first(abs(leaving.bound - own.value) - basis.primal_tol)
    if not LONG_STEP_OVERSHOOT * relief < violation or some(stalled(w.progress)):
        return leaving, short
    column = _lengthen(w, violation, direction, column)
    value = splat(basis.basic_value[first(own.slot)])
    own = Variable(own.slot, own.name, own.lower, own.upper, value)
    leaving = Priced(own, leaving.direction, leaving.bound, leaving.weight)
    return leaving, Blocking(short.found, splat(column), splat(inf))


@stage
def _lengthen(w: Workspace, violation: float, direction: float, short: int) -> int:
    scratch, tableau = w.scratch, w.tableau
    furthest = _find_breakpoints(w.basis, tableau, scratch, violation, direction)
    best = _search(tableau, scratch, violation, short, furthest)
    end = _last_stable(tableau, scratch, best, LONG_STEP_PIVOT * scratch.rate[short])
    if not end > scratch.breakpoint[short]:
        return short
    max_step = _flip_passed(w, end, direction)
    _follow_flips(w.basis, tableau, scratch)
    vectors, variables = tableau.row_vectors, w.basis.nonbasic
    return first(largest_within(w.progress, scratch, max_step, vectors, w.columns, variables).slot)


@step
def _other_bound(basis: Basis, tableau: Tableau, direction: float, j: int) -> Vec:
    rises = load(tableau.pivot_row, j) * direction > 0.0
    return where(rises, load(basis.nonbasic_upper, j), load(basis.nonbasic_lower, j))


@step
def _find_breakpoints(
    basis: Basis, tableau: Tableau, scratch: Scratch, violation: float, direction: float
) -> Vec:
    """And the relief of each. Returns the first that ends the step by itself, or else the last."""
    blocking, last = splat(inf), splat(0.0)
    for j in each(tableau.row_vectors):
        rate = load(scratch.rate, j)
        ratio = where(rate > 0.0, maximum(load(scratch.gap, j), 0.0) / rate, inf)
        width = abs(_other_bound(basis, tableau, direction, j) - load(basis.nonbasic_value, j))
        store(scratch.breakpoint, j, ratio)
        store(scratch.relief, j, rate * width)
        blocking = minimum(where(rate * width >= violation, ratio, inf), blocking)
        last = maximum(only(ratio < inf, ratio), last)
    return minimum(least(tableau, blocking), greatest(tableau, last))


@step
def _search(tableau: Tableau, scratch: Scratch, violation: float, short: int, high: Vec) -> Vec:
    """The first breakpoint from `short`'s to `high` whose flips would take up the violation.

    The first trials suppose that the relief grows in proportion to the step. Later ones halve the
    range of the bits, which is quick however many decades it spans.
    """
    low, relief = splat(scratch.breakpoint[short]), splat(scratch.relief[short])
    trial, guesses = low, _GUESSES
    while some(low < high):
        guess = trial * violation / relief
        middle = as_floats(as_bits(low) + ((as_bits(high) - as_bits(low)) >> 1))
        trial = where((guess < high) & (guesses > 0), maximum(guess, low), middle)
        relief, before, after = _split_at(tableau, scratch, trial)
        low, high = where(relief < violation, after, low), where(relief < violation, high, before)
        guesses -= 1
    return low


@step
def _split_at(tableau: Tableau, scratch: Scratch, trial: Vec) -> tuple[Vec, Vec, Vec]:
    """The relief up to there, and the breakpoints on either side."""
    relief, before, after = splat(0.0), splat(0.0), splat(inf)
    for j in each(tableau.row_vectors):
        ratio = load(scratch.breakpoint, j)
        passed = ratio <= trial
        relief += only(passed, load(scratch.relief, j))
        before = maximum(only(passed, ratio), before)
        after = minimum(where(passed, inf, ratio), after)
    return total(tableau, relief), greatest(tableau, before), least(tableau, after)


@step
def _last_stable(tableau: Tableau, scratch: Scratch, best: Vec, least_rate: float) -> float:
    last = splat(0.0)
    for j in each(tableau.row_vectors):
        ratio = load(scratch.breakpoint, j)
        last = maximum(only((ratio <= best) & (load(scratch.rate, j) >= least_rate), ratio), last)
    return first(greatest(tableau, last))


@step
def _flip_passed(w: Workspace, end: float, direction: float) -> Vec:
    """Leaves how far each column has moved in `scratch.flip`. Returns the others' Harris bound."""
    basis, tableau, scratch, tol = w.basis, w.tableau, w.scratch, w.basis.dual_tol
    fill_with(0.0, scratch.flip, w.columns)
    max_step, widest = splat(inf), splat(0.0)
    for j in each(tableau.row_vectors):
        rate, gap, old = load(scratch.rate, j), load(scratch.gap, j), load(basis.nonbasic_value, j)
        flips = (load(scratch.breakpoint, j) < end) & (gap + tol < end * rate)
        value = where(flips, _other_bound(basis, tableau, direction, j), old)
        store(basis.nonbasic_value, j, value)
        store(scratch.flip, j, value - old)
        widest = maximum(abs(value - old), widest)
        candidate = (rate > 0.0) & ~flips
        max_step = minimum(harris_bound(scratch, j, candidate, rate, gap, tol), max_step)
    basis.primal_tol = maximum(w.controls.harris_tol * greatest(w, widest), basis.primal_tol)
    return max_step


@step
def _follow_flips(basis: Basis, tableau: Tableau, scratch: Scratch) -> None:
    """Moves the basic variables."""
    count = 0
    for j in each(tableau.row_vectors):
        count = append_positions(scratch.flipped, count, load(scratch.flip, j) != 0.0, j)
    if count > columns_per_product(tableau):
        fill_with(0.0, scratch.flip_response, basis.rows)
        times(tableau, scratch.flip, scratch.flip_response)
        for i in span(0, basis.rows, WIDTH):
            store(basis.basic_value, i, load(basis.basic_value, i) + load(scratch.flip_response, i))
        return
    for k in span(0, count, 1):
        read_column(tableau, splat(scratch.flipped[k]))
        distance = scratch.flip[scratch.flipped[k]]
        for i in each(tableau.column_vectors):
            value = fma(distance, load(tableau.pivot_column, i), load(basis.basic_value, i))
            store(basis.basic_value, i, value)
