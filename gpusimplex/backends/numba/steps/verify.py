"""The proofs of numerics/verify.py, against the caller's own arrays. NaN fails every test."""

from math import inf
from typing import NamedTuple

from ....core.settings import (
    BLUR,
    CANCELLATION,
    FAR_BOUND,
    GAP_ROUNDOFF,
    HALF_ULP,
    INFEASIBLE,
    NUMERICAL_TROUBLE,
    OPTIMAL,
    RAY_RESIDUAL,
    SENSITIVE,
    SUM_ROUNDOFF,
    UNBOUNDED,
    VALUE_NOISE,
    VISIBLE,
)
from ..simd import (
    WIDTH,
    Pointer,
    Vec,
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
    where,
)
from ..workspace.bands import four_totals
from ..workspace.fields import Workspace
from ..workspace.layout import anywhere, greatest, lanes, largest_of, only, total
from .extract import has_ray
from .products import multiply, price_rows
from .rays import recedes, separates


class Objectives(NamedTuple):
    """Running sums, as in numerics/verify.py."""

    primal: Vec
    primal_size: Vec
    dual: Vec
    dual_size: Vec
    leverage: Vec


class RowScales(NamedTuple):
    largest_size: Vec  # of a row's terms
    share: Vec  # of its size, by which a row may be off
    largest_x: Vec


class Row(NamedTuple):
    activity: Vec
    size: Vec  # of its terms
    lower: Vec
    upper: Vec
    dual: Vec
    side: Vec  # names the limit that it must be on


@stage
def verify(w: Workspace) -> None:
    """Completes `w.value` with the row activities, and `w.dual` with the reduced costs (or the
    primal ray). A claim that fails gets NUMERICAL_TROUBLE."""
    optimal, infeasible = w.status == OPTIMAL, has_ray(w, INFEASIBLE)
    unbounded, failed, sensitive = has_ray(w, UNBOUNDED), splat(False), splat(False)
    if some(optimal | infeasible):
        price_rows(w)
    if some(infeasible):
        proved, thin = separates(w)
        failed, sensitive = infeasible & ~proved, infeasible & thin
    if some(unbounded):
        multiply(w, w.ray)
        failed |= unbounded & ~recedes(w)
    if some(optimal | unbounded):
        multiply(w, w.value)
        feasible, closed, cancels = _optimality(w, optimal)
        sensitive |= optimal & cancels
        failed |= ((optimal | unbounded) & ~feasible) | (optimal & ~closed)
    if some(unbounded):
        for j in span(0, w.columns, WIDTH):
            store(w.dual, j, where(unbounded, load(w.ray, j), load(w.dual, j)))
    w.status = where(failed, float(NUMERICAL_TROUBLE), w.status)
    w.sensitive = where(sensitive & ~failed, float(SENSITIVE), 0.0)


@step
def _optimality(w: Workspace, claimed: Vec) -> tuple[Vec, Vec, Vec]:
    """Whether the point is feasible, whether the duals prove it optimal, and whether either is
    far larger than its product with the matrix."""
    y = shifted(w.dual, w.columns)
    largest_x = largest_cost = cost_in_use = largest_size = largest_price = splat(0.0)
    for j in span(0, w.columns, WIDTH):
        x, c = abs(load(w.value, j)), abs(load(w.cost, j))
        largest_x, largest_cost = maximum(x, largest_x), maximum(c, largest_cost)
        cost_in_use = maximum(only(x != 0.0, c), cost_in_use)
        largest_size = maximum(load(w.priced_size, j), largest_size)
        largest_price = maximum(abs(load(w.priced, j)), largest_price)
    largest_x, largest_cost = greatest(w, largest_x), greatest(w, largest_cost)
    cost_in_use, largest_size = greatest(w, cost_in_use), greatest(w, largest_size)

    share = _share(w, largest_size, cost_in_use)
    in_bounds, stationary, adrift, sums = _check_columns(w, share, largest_of(w, y, w.rows))
    scales, visible, cancels = row_scales(w, largest_x)
    feasible, on_bounds, sums = check_rows(w, y, 1.0, y, scales, sums)
    closed = ~anywhere(w, ~(stationary & on_bounds))
    floor = minimum(largest_cost * largest_x, 1.0)
    sums = totals(w, sums)
    closed &= rounding_is_under(sums, VISIBLE if w.precise else BLUR, floor)
    if not w.precise:
        closed &= _hides_nothing(largest_size, maximum(cost_in_use, minimum(largest_cost, 1.0)))
        closed &= objectives_agree(w, sums, floor)
        blurred = claimed & ~rounding_is_under(sums, w.verify_tol, floor)
        if some(blurred):
            closed &= ~(blurred & anywhere(w, adrift | row_is_adrift(w, y)))
    w.fun = sums.primal
    cancels |= ~anywhere(w, largest_price >= w.cancelling * largest_size)
    return ~anywhere(w, ~(feasible & in_bounds & visible)), closed, cancels


@step
def _check_columns(w: Workspace, share: Vec, largest_y: Vec) -> tuple[Vec, Vec, Vec, Objectives]:
    """A reduced cost may only press `x` against a bound that it is on; the rest must vanish."""
    in_bounds = stationary = splat(True)
    adrift, sums = splat(False), no_objectives()
    for j in span(0, w.columns, WIDTH):
        x, c, lower, upper = load(w.value, j), load(w.cost, j), load(w.lower, j), load(w.upper, j)
        in_bounds &= (x >= lower) & (x <= upper) & (abs(x) < inf)
        residual = c - load(w.priced, j)
        slack = _slack(w, j, abs(c) + load(w.priced_size, j), share, largest_y)
        pressed, vanishes = x == where(residual > 0.0, lower, upper), abs(residual) <= slack
        stationary &= (pressed | vanishes) & (slack < inf)
        if some(abs(x) >= FAR_BOUND):
            adrift |= vanishes & on_needless_far_bound(x, lower, upper)
        d = only(pressed, residual)
        store(w.dual, j, d)
        sums = add_column_terms(sums, c * x, d * x)
    return in_bounds, stationary, adrift, sums


@step
def row_scales(w: Workspace, largest_x: Vec) -> tuple[RowScales, Vec, Vec]:
    """And whether the rounding of the rows hides nothing, and whether their terms cancel."""
    largest_size = largest_of(w, w.activity_size, w.rows)
    scale = largest_of(w, shifted(w.value, w.columns), w.rows)
    visible = _hides_nothing(largest_size, maximum(scale, 1.0)) | (w.precise != 0)
    visible &= largest_size < inf
    cancels = scale < w.cancelling * w.cancelling * largest_size
    cancels &= scale > RAY_RESIDUAL * largest_size
    return RowScales(largest_size, _share(w, largest_size, scale), largest_x), visible, cancels


@step
def check_rows(
    w: Workspace, duals: Pointer, sense: float, sides: Pointer, scales: RowScales, sums: Objectives
) -> tuple[Vec, Vec, Objectives]:
    """Lane by lane: whether the rows keep their limits, and are on those that `sides` name."""
    feasible = on_bounds = splat(True)
    for i in span(0, w.rows, WIDTH):
        k, size, y = w.columns + i, load(w.activity_size, i), sense * load(duals, i)
        row = Row(load(w.value, k), size, load(w.lower, k), load(w.upper, k), y, load(sides, i))
        slack = _slack(w, k, size, scales.share, scales.largest_x)
        inside, on_bound, sums = check_row(row, slack, scales, sums)
        feasible, on_bounds = feasible & inside, on_bounds & on_bound
    return feasible, on_bounds, sums


@step
def check_row(
    row: Row, slack: Vec, scales: RowScales, s: Objectives
) -> tuple[Vec, Vec, Objectives]:
    activity, size, lower, upper, y, side = row
    bound = on_side(side, activity, lower, upper)
    inside = (activity >= lower - slack) & (activity <= upper + slack) & (lower <= upper)
    dual, dual_size = s.dual + y * bound, s.dual_size + abs(y * bound)
    sums = Objectives(s.primal, s.primal_size, dual, dual_size, fma(abs(y), size, s.leverage))
    return inside & (size <= scales.largest_size), abs(activity - bound) <= slack, sums


@step
def _share(w: Workspace, largest_size: Vec, scale: Vec) -> Vec:
    return minimum(fma(VALUE_NOISE, scale, w.tol) / largest_size, w.verify_tol) + SUM_ROUNDOFF


@step
def _slack(w: Workspace, k: int, size: Vec, share: Vec, largest_factor: Vec) -> Vec:
    if lanes(w) == 1 and w.precise:
        return fma(SUM_ROUNDOFF, size, load(w.allowance, k))
    return rounding_slack(w, load(w.norm, k), size, share, largest_factor)


@step
def rounding_slack(w: Workspace, norm: Vec, size: Vec, share: Vec, largest_factor: Vec) -> Vec:
    most_noise = where(size <= w.verify_tol, w.verify_tol, VALUE_NOISE)
    return fma(share, size, minimum(norm * (VALUE_NOISE * largest_factor), most_noise))


@step
def _hides_nothing(size: Vec, scale: Vec) -> Vec:
    return HALF_ULP * size <= VISIBLE * scale


@step
def on_side(side: Vec, value: Vec, lower: Vec, upper: Vec) -> Vec:
    """The bound that the sign of a dual names."""
    return where(side > 0.0, lower, where(side < 0.0, upper, value))


@step
def no_objectives() -> Objectives:
    return Objectives(splat(0.0), splat(0.0), splat(0.0), splat(0.0), splat(0.0))


@step
def add_column_terms(s: Objectives, primal: Vec, dual: Vec) -> Objectives:
    sizes = s.primal_size + abs(primal), s.dual_size + abs(dual)
    return Objectives(s.primal + primal, sizes[0], s.dual + dual, sizes[1], s.leverage)


@step
def totals(w: Workspace, s: Objectives) -> Objectives:
    primal, primal_size, dual, dual_size = four_totals(w, s[0], s[1], s[2], s[3])
    return Objectives(primal, primal_size, dual, dual_size, total(w, s.leverage))


@step
def rounding_is_under(s: Objectives, share: float, floor: Vec) -> Vec:
    return HALF_ULP * (s.leverage + s.primal_size) <= share * (s.dual_size + floor)


@step
def objectives_agree(w: Workspace, s: Objectives, floor: Vec) -> Vec:
    allowed = w.verify_tol * (s.primal_size + floor) + GAP_ROUNDOFF * s.dual_size
    steady = s.dual_size <= CANCELLATION * (s.primal_size + floor)
    return (abs(s.dual - s.primal) <= allowed) & (allowed < inf) & steady


@step
def on_needless_far_bound(value: Vec, lower: Vec, upper: Vec) -> Vec:
    far = (abs(value) >= FAR_BOUND) & (2.0 * abs(value) >= abs(where(value > 0.0, upper, lower)))
    return far & (lower <= 0.0) & (upper >= 0.0)


@step
def row_is_adrift(w: Workspace, duals: Pointer) -> Vec:
    adrift = splat(False)
    for k in span(w.columns, w.columns + w.rows, WIDTH):
        far = on_needless_far_bound(load(w.value, k), load(w.lower, k), load(w.upper, k))
        adrift |= far & (load(duals, k - w.columns) == 0.0)
    return adrift
