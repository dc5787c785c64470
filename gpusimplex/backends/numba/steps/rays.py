"""The proofs of infeasibility and of unboundedness, as in numerics/verify.py."""

from math import inf

from ....core.settings import (
    HALF_ULP,
    LEFTOVER,
    PRECISE_RAY_RESIDUAL,
    RAY_MARGIN,
    RAY_REACH,
    RAY_RESIDUAL,
    SUM_ROUNDOFF,
    THIN_MARGIN,
    Controls,
)
from ..host.records import Answer, Lp, Record
from ..simd import WIDTH, Vec, fma, load, maximum, minimum, span, splat, step, where
from ..workspace.layout import anywhere, clip, finite, greatest, largest_of, only, total
from .allowance import bound_rounding_at
from .extract import cone


@step
def within(value: Vec, slack: Vec, lower: Vec, upper: Vec) -> Vec:
    return (value >= lower - slack) & (value <= upper + slack) & (abs(value) + slack < inf)


@step
def ray_weight(answer: Answer, k: int) -> tuple[Vec, Vec]:
    if k < answer.columns:
        return -load(answer.priced, k), load(answer.priced_size, k)
    return load(answer.dual, k), abs(load(answer.dual, k))


@step
def _residual(record: Record, controls: Controls) -> float:
    return PRECISE_RAY_RESIDUAL + controls.matrix_rounding if record.is_precise else RAY_RESIDUAL


@step
def _tolerated(controls: Controls, scale: Vec) -> Vec:
    return maximum(controls.tol * minimum(scale, 1.0), LEFTOVER)


@step
def farkas_check(controls: Controls, lp: Lp, answer: Answer) -> tuple[Vec, Vec]:
    """Farkas: `ray·r - (A'ray)·x` is zero wherever `r = A x`, yet positive all over the bounds.
    Returns whether it is, and whether only just."""
    lowest = terms = leverage = margin = endless = length = largest_bound = splat(0.0)
    for k in span(0, lp.columns + lp.rows, WIDTH):
        (weight, size), lower, upper = ray_weight(answer, k), load(lp.lower, k), load(lp.upper, k)
        bound, reach = where(weight > 0.0, lower, upper), maximum(abs(lower), abs(upper))
        noise_share = where(abs(bound) == inf, _residual(lp, controls), SUM_ROUNDOFF)
        noise = abs(weight) <= noise_share * size
        bound, unsure = only(~noise, bound), only(noise, fma(2 * HALF_ULP, size, abs(weight)))
        lowest, terms = fma(weight, bound, lowest), fma(size, abs(bound), terms)
        margin = fma(size * abs(bound), bound_rounding_at(lp, controls, k), margin)
        margin = fma(unsure, finite(reach), margin)
        endless += only(reach == inf, unsure)
        largest_bound = maximum(maximum(abs(finite(lower)), abs(finite(upper))), largest_bound)
        if k < lp.columns:
            leverage = fma(size, abs(load(answer.value, k)), leverage)
        else:
            length += size
    lowest = total(lp, lowest)
    thin = lowest < THIN_MARGIN * total(lp, terms + leverage)
    if lp.is_precise:
        return lowest > SUM_ROUNDOFF * total(lp, terms), thin
    largest_bound = greatest(lp, largest_bound)
    tolerated = _tolerated(controls, largest_bound) * length
    margin += RAY_MARGIN * terms + RAY_REACH * largest_bound * endless + tolerated
    return lowest > total(lp, fma(controls.matrix_rounding, leverage, margin)), thin


@step
def ray_check(controls: Controls, lp: Lp, answer: Answer) -> Vec:
    """The ray never meets a bound, and the cost falls along it."""
    free, largest_cost = splat(True), largest_of(lp, lp.cost, lp.columns)
    slope = terms = margin = splat(0.0)
    for j in span(0, lp.columns, WIDTH):
        ray = load(answer.ray, j)
        free &= within(ray, splat(0.0), cone(load(lp.lower, j)), cone(load(lp.upper, j)))
        slope, terms = slope + load(lp.cost, j) * ray, terms + abs(load(lp.cost, j) * ray)
        margin = fma(_tolerated(controls, largest_cost), abs(ray), margin)
    for k in span(lp.columns, lp.columns + lp.rows, WIDTH):
        rate, size = load(answer.ray, k), load(answer.activity_size, k - lp.columns)
        lower, upper = cone(load(lp.lower, k)), cone(load(lp.upper, k))
        free &= within(rate, _residual(lp, controls) * size, lower, upper)
        drift = fma(2 * HALF_ULP, size, abs(rate - clip(rate, lower, upper)))
        rounding = controls.matrix_rounding * size * abs(load(answer.dual, k))
        margin += RAY_REACH * largest_cost * drift + rounding
    margin = fma(2 * RAY_MARGIN + controls.cost_rounding, terms, margin)
    margin = SUM_ROUNDOFF * terms if lp.is_precise else margin
    return ~anywhere(lp, ~free) & (-total(lp, slope) > total(lp, margin))
