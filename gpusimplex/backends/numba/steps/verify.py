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
    Controls,
)
from ..host.records import Answer, Lp, Record, Workspace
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
from ..workspace.layout import anywhere, greatest, lanes, largest_of, only, total
from .products import multiply, price_rows
from .progress import end_with, has_ray
from .rays import farkas_check, ray_check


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
    side: Vec  # names the bound that it must be on


@stage
def verify(w: Workspace) -> None:
    """Completes `answer.value` with the row activities, and `answer.dual` with the reduced costs
    (or the primal ray). A claim that fails gets NUMERICAL_TROUBLE."""
    answer = w.answer
    optimal, infeasible = w.progress.status == OPTIMAL, has_ray(w.progress, INFEASIBLE)
    unbounded, failed, sensitive = has_ray(w.progress, UNBOUNDED), splat(False), splat(False)
    if some(optimal | infeasible):
        price_rows(w)
    if some(infeasible):
        proved, thin = farkas_check(w.controls, w.lp, answer)
        failed, sensitive = infeasible & ~proved, infeasible & thin
    if some(unbounded):
        multiply(w, answer.ray)
        failed |= unbounded & ~ray_check(w.controls, w.lp, answer)
    if some(optimal | unbounded):
        multiply(w, answer.value)
        feasible, closed, cancels = _optimality(w.controls, w.lp, answer, optimal)
        sensitive |= optimal & cancels
        failed |= ((optimal | unbounded) & ~feasible) | (optimal & ~closed)
    if some(unbounded):
        for j in span(0, w.columns, WIDTH):
            store(answer.dual, j, where(unbounded, load(answer.ray, j), load(answer.dual, j)))
    end_with(w.progress, failed, NUMERICAL_TROUBLE)
    answer.sensitive = where(sensitive & ~failed, float(SENSITIVE), 0.0)


@step
def _optimality(controls: Controls, lp: Lp, answer: Answer, claimed: Vec) -> tuple[Vec, Vec, Vec]:
    """Whether the point is feasible, whether the duals prove it optimal, and whether either is
    far larger than its product with the matrix."""
    y = shifted(answer.dual, answer.columns)
    largest_x = largest_cost = cost_in_use = largest_size = largest_price = splat(0.0)
    for j in span(0, answer.columns, WIDTH):
        x, c = abs(load(answer.value, j)), abs(load(lp.cost, j))
        largest_x, largest_cost = maximum(x, largest_x), maximum(c, largest_cost)
        cost_in_use = maximum(only(x != 0.0, c), cost_in_use)
        largest_size = maximum(load(answer.priced_size, j), largest_size)
        largest_price = maximum(abs(load(answer.priced, j)), largest_price)
    largest_x, largest_cost = greatest(answer, largest_x), greatest(answer, largest_cost)
    cost_in_use, largest_size = greatest(answer, cost_in_use), greatest(answer, largest_size)

    share = _share(controls, largest_size, cost_in_use)
    largest_y = largest_of(answer, y, answer.rows)
    in_bounds, stationary, adrift, sums = _check_columns(controls, lp, answer, share, largest_y)
    scales, visible, cancels = row_scales(controls, answer, largest_x)
    feasible, on_bounds, sums = check_rows(controls, lp, answer, y, 1.0, y, scales, sums)
    closed = ~anywhere(answer, ~(stationary & on_bounds))
    floor = minimum(largest_cost * largest_x, 1.0)
    sums = totals(answer, sums)
    closed &= rounding_is_under(sums, VISIBLE if answer.is_precise else BLUR, floor)
    if not answer.is_precise:
        closed &= _hides_nothing(largest_size, maximum(cost_in_use, minimum(largest_cost, 1.0)))
        closed &= objectives_agree(controls, sums, floor)
        blurred = claimed & ~rounding_is_under(sums, controls.verify_tol, floor)
        if some(blurred):
            closed &= ~(blurred & anywhere(answer, adrift | row_is_adrift(lp, answer, y)))
    answer.fun = sums.primal
    cancels |= ~anywhere(answer, largest_price >= controls.cancelling * largest_size)
    return ~anywhere(answer, ~(feasible & in_bounds & visible)), closed, cancels


@step
def _check_columns(
    controls: Controls, lp: Lp, answer: Answer, share: Vec, largest_y: Vec
) -> tuple[Vec, Vec, Vec, Objectives]:
    """A reduced cost may only press `x` against a bound that it is on; the rest must vanish."""
    in_bounds = stationary = splat(True)
    adrift, sums = splat(False), no_objectives()
    for j in span(0, answer.columns, WIDTH):
        x, c = load(answer.value, j), load(lp.cost, j)
        lower, upper = load(lp.lower, j), load(lp.upper, j)
        in_bounds &= (x >= lower) & (x <= upper) & (abs(x) < inf)
        residual = c - load(answer.priced, j)
        slack = _slack(controls, lp, j, abs(c) + load(answer.priced_size, j), share, largest_y)
        pressed, vanishes = x == where(residual > 0.0, lower, upper), abs(residual) <= slack
        stationary &= (pressed | vanishes) & (slack < inf)
        if some(abs(x) >= FAR_BOUND):
            adrift |= vanishes & on_needless_far_bound(x, lower, upper)
        d = only(pressed, residual)
        store(answer.dual, j, d)
        sums = add_column_terms(sums, c * x, d * x)
    return in_bounds, stationary, adrift, sums


@step
def row_scales(controls: Controls, answer: Answer, largest_x: Vec) -> tuple[RowScales, Vec, Vec]:
    """And whether the rounding of the rows hides nothing, and whether their terms cancel."""
    largest_size = largest_of(answer, answer.activity_size, answer.rows)
    scale = largest_of(answer, shifted(answer.value, answer.columns), answer.rows)
    visible = _hides_nothing(largest_size, maximum(scale, 1.0)) | (answer.is_precise != 0)
    visible &= largest_size < inf
    cancels = scale < controls.cancelling * controls.cancelling * largest_size
    cancels &= scale > RAY_RESIDUAL * largest_size
    share = _share(controls, largest_size, scale)
    return RowScales(largest_size, share, largest_x), visible, cancels


@step
def check_rows(
    controls: Controls,
    lp: Lp,
    answer: Answer,
    duals: Pointer,
    sense: float,
    sides: Pointer,
    scales: RowScales,
    sums: Objectives,
) -> tuple[Vec, Vec, Objectives]:
    """Lane by lane: whether the rows keep their bounds, and are on those that `sides` name."""
    feasible = on_bounds = splat(True)
    for i in span(0, lp.rows, WIDTH):
        k, size, y = lp.columns + i, load(answer.activity_size, i), sense * load(duals, i)
        lower, upper = load(lp.lower, k), load(lp.upper, k)
        row = Row(load(answer.value, k), size, lower, upper, y, load(sides, i))
        slack = _slack(controls, lp, k, size, scales.share, scales.largest_x)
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
def _share(controls: Controls, largest_size: Vec, scale: Vec) -> Vec:
    share = fma(VALUE_NOISE, scale, controls.tol) / largest_size
    return minimum(share, controls.verify_tol) + SUM_ROUNDOFF


@step
def _slack(controls: Controls, lp: Lp, k: int, size: Vec, share: Vec, largest_factor: Vec) -> Vec:
    if lanes(lp) == 1 and lp.is_precise:
        return fma(SUM_ROUNDOFF, size, load(lp.allowance, k))
    return rounding_slack(controls, load(lp.norm, k), size, share, largest_factor)


@step
def rounding_slack(
    controls: Controls, norm: Vec, size: Vec, share: Vec, largest_factor: Vec
) -> Vec:
    most_noise = where(size <= controls.verify_tol, controls.verify_tol, VALUE_NOISE)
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
def totals(record: Record, s: Objectives) -> Objectives:
    primal, primal_size, dual, dual_size = four_totals(record, s[0], s[1], s[2], s[3])
    return Objectives(primal, primal_size, dual, dual_size, total(record, s.leverage))


@step
def rounding_is_under(s: Objectives, share: float, floor: Vec) -> Vec:
    return HALF_ULP * (s.leverage + s.primal_size) <= share * (s.dual_size + floor)


@step
def objectives_agree(controls: Controls, s: Objectives, floor: Vec) -> Vec:
    allowed = controls.verify_tol * (s.primal_size + floor) + GAP_ROUNDOFF * s.dual_size
    steady = s.dual_size <= CANCELLATION * (s.primal_size + floor)
    return (abs(s.dual - s.primal) <= allowed) & (allowed < inf) & steady


@step
def on_needless_far_bound(value: Vec, lower: Vec, upper: Vec) -> Vec:
    far = (abs(value) >= FAR_BOUND) & (2.0 * abs(value) >= abs(where(value > 0.0, upper, lower)))
    return far & (lower <= 0.0) & (upper >= 0.0)


@step
def row_is_adrift(lp: Lp, answer: Answer, duals: Pointer) -> Vec:
    adrift = splat(False)
    for k in span(lp.columns, lp.columns + lp.rows, WIDTH):
        far = on_needless_far_bound(load(answer.value, k), load(lp.lower, k), load(lp.upper, k))
        adrift |= far & (load(duals, k - lp.columns) == 0.0)
    return adrift
