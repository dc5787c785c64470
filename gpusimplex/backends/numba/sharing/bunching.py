"""Settles a member from a pool entry with no pivot, where only bounds vary.

An optimal entry's duals were verified with the member that made it, and hold for all. Its basic
columns are a linear map of the bounds, so a member needs one product, and its own proof of
feasibility and of a closed gap.
"""

from collections.abc import Callable

from ....core.settings import (
    INFEASIBLE,
    INFINITE_BOUND,
    OPTIMAL,
    VALUE_NOISE,
)
from ..simd import (
    WIDTH,
    fma,
    load,
    maximum,
    minimum,
    shifted,
    some,
    span,
    splat,
    stage,
    step,
    store,
)
from ..steps.lines import combine, take_multiplier
from ..steps.products import multiply_shared
from ..steps.verify import (
    RowScales,
    add_column_terms,
    check_rows,
    no_objectives,
    objectives_agree,
    on_side,
    rounding_is_under,
    totals,
)
from ..steps.write_out import emit_vectors
from ..workspace.fields import Workspace
from ..workspace.layout import (
    clip,
    copy,
    emit_number,
    fetch,
    fill_with,
    greatest,
)
from ..workspace.shape import LONG_LINE
from ..workspace.tiles import Tile, over_tiles
from .entry import (
    FEATURES,
    LARGEST_SIZE,
    LARGEST_X,
    SHARE_OF_SIZE,
    TERMS,
    USED_COLUMNS,
    integer_part,
    part,
)
from .pool import list_changed_bounds
from .vertex_map import rates_of

# A hit saves the work of several misses. With no credit left, the attempts stop.
FIRST_CREDIT, _HIT_CREDIT, _MOST_CREDIT = 12, 6, 200
_TIE = 1e-10
_MOST_TIES = 8


@stage
def differs_from_reference(w: Workspace, start: int, length: int) -> bool:
    differs = splat(False)
    for place in span(start, start + length, WIDTH):
        differs |= load(w.cost, place) != load(w.reference, place)
    return some(differs)


@step
def read_varying_bounds(w: Workspace) -> None:
    """And lists their changes. The rest is still there from the last member read in full."""
    bottom, equalities = w.columns + w.m_top, w.m - w.m_top
    if w.lb_stride:
        fetch(w, w.given_lb, w.lb_stride, w.n, w.lower)
    if w.ub_stride:
        fetch(w, w.given_ub, w.ub_stride, w.n, w.upper)
    if w.row_lb_stride:
        fetch(w, w.given_row_lb, w.row_lb_stride, w.m_top, shifted(w.lower, w.columns))
    if w.row_ub_stride:
        fetch(w, w.given_row_ub, w.row_ub_stride, w.m_top, shifted(w.upper, w.columns))
    fetch(w, w.given_b_eq, w.b_eq_stride, equalities, shifted(w.lower, bottom))
    fetch(w, w.given_b_eq, w.b_eq_stride, equalities, shifted(w.upper, bottom))
    list_changed_bounds(w)


@step
def settle(w: Workspace, entry: int) -> bool:
    """Tries the entry, then those that tie with it: they share its duals, but not its vertex."""
    if w.credit <= 0:
        return False
    floor, other = w.score[entry] - _TIE * abs(w.score[entry]), w.ranked
    candidate = entry
    for _ in span(0, _MOST_TIES, 1):
        if w.entry_status[candidate] == OPTIMAL and _is_proved(w, candidate):
            _write_settled(w, candidate)
            earn_credit(w)
            return True
        w.credit -= 1
        other -= 1
        while other >= 0 and (other == entry or not w.score[other] >= floor):
            other -= 1
        if other < 0:
            break
        candidate = other
    return False


@step
def earn_credit(w: Workspace) -> None:
    w.credit = min(w.credit + _HIT_CREDIT, _MOST_CREDIT)


@over_tiles
def _apply_short_map(tile: Tile) -> Callable[..., None]:
    load_tile = tile.load

    def map_tile(w: Workspace, j: int, entry: int) -> None:
        linear_map, features = (
            part(w, entry, w.entry_map + j),
            integer_part(w, entry, w.entry_term_feature),
        )
        x = load_tile(linear_map, 0)
        for t in span(0, w.counts[TERMS], 1):
            if w.change[features[t]] != 0 or w.change_count * 2 > w.counts[FEATURES]:
                x = fma(w.change[features[t]], load_tile(linear_map, (t + 1) * w.columns), x)
        store(w.value, j, x)

    return map_tile


@step
def _apply_map(w: Workspace, entry: int) -> None:
    if w.columns < LONG_LINE:
        _apply_short_map(w, w.columns, entry)
        return
    features, count = integer_part(w, entry, w.entry_term_feature), 0
    for t in span(0, w.counts[TERMS], 1):
        count = take_multiplier(w, count, t, w.change[features[t]])
    combine(w, w.value, part(w, entry, w.entry_map), w.ones, rates_of(w, entry), count)


@step
def _is_proved(w: Workspace, entry: int) -> bool:
    _apply_map(w, entry)
    duals, sides = part(w, entry, w.entry_dual), part(w, entry, w.entry_side)
    sound, sums, largest_x = splat(True), no_objectives(), splat(0.0)
    for j in span(0, w.columns, WIDTH):
        lower, upper, mapped = load(w.lower, j), load(w.upper, j), load(w.value, j)
        x = on_side(load(sides, j), clip(mapped, lower, upper), lower, upper) + 0.0
        store(w.value, j, x)
        # The rows would refuse a column that had to be moved, but this saves their product.
        sound &= (lower <= upper) & (abs(x - mapped) <= VALUE_NOISE + w.verify_tol * abs(x))
        sound &= (x == 0.0) | (mapped != 0.0)  # only the entry's used columns are summed
        sums = add_column_terms(sums, load(w.cost, j) * x, w.sense * load(duals, j) * x)
        sound &= abs(x) < INFINITE_BOUND
        largest_x = maximum(abs(x), largest_x)
    if some(~sound):
        return False
    multiply_shared(w, w.value, integer_part(w, entry, w.entry_used_column), w.counts[USED_COLUMNS])
    numbers, y, sides = (
        part(w, entry, w.entry_numbers),
        shifted(duals, w.columns),
        shifted(sides, w.columns),
    )
    # The map rounds at the size of the entry, which is no excuse for a far smaller member.
    largest_x = minimum(greatest(w, largest_x), numbers[LARGEST_X])
    scales = RowScales(splat(numbers[LARGEST_SIZE]), splat(numbers[SHARE_OF_SIZE]), largest_x)
    feasible, on_bounds, sums = check_rows(w, y, w.sense, sides, scales, sums)
    sums, floor = totals(w, sums), minimum(w.largest_cost * largest_x, 1.0)
    w.fun = sums.primal
    # Huge values are left to the full proof, which looks into why they are huge.
    sound = rounding_is_under(sums, w.verify_tol, floor) & objectives_agree(w, sums, floor)
    return not some(~(feasible & on_bounds & sound))


@step
def _write_settled(w: Workspace, entry: int) -> None:
    emit_number(w, splat(float(OPTIMAL)), w.out_status)
    emit_number(w, splat(0.0), w.out_nit)
    emit_number(w, fma(w.fun, w.sense, 0.0), w.out_fun)
    emit_vectors(w, w.value, part(w, entry, w.entry_dual), part(w, entry, w.entry_code))


@stage
def recall_ray(w: Workspace, entry: int) -> None:
    """Claims that the entry's ray proves the member infeasible."""
    copy(part(w, entry, w.entry_dual), w.dual, w.columns + w.rows)
    copy(part(w, entry, w.entry_code), w.code, w.columns + w.rows)
    fill_with(0.0, w.value, w.columns)
    w.status, w.witness_direction, w.nit = splat(float(INFEASIBLE)), splat(1.0), splat(0.0)
