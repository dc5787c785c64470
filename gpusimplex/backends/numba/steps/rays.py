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
)
from ..simd import WIDTH, Vec, fma, load, maximum, minimum, span, splat, step, where
from ..workspace.fields import Workspace
from ..workspace.layout import anywhere, clip, finite, greatest, largest_of, only, total
from .allowance import limit_rounding
from .extract import cone


@step
def within(value: Vec, slack: Vec, lower: Vec, upper: Vec) -> Vec:
    return (value >= lower - slack) & (value <= upper + slack) & (abs(value) + slack < inf)


@step
def ray_weight(w: Workspace, k: int) -> tuple[Vec, Vec]:
    if k < w.columns:
        return -load(w.priced, k), load(w.priced_size, k)
    return load(w.dual, k), abs(load(w.dual, k))


@step
def _residual(w: Workspace) -> float:
    return PRECISE_RAY_RESIDUAL + w.matrix_rounding if w.precise else RAY_RESIDUAL


@step
def _forgivable(w: Workspace, scale: Vec) -> Vec:
    return maximum(w.tol * minimum(scale, 1.0), LEFTOVER)


@step
def separates(w: Workspace) -> tuple[Vec, Vec]:
    """Farkas: `ray·r - (A'ray)·x` is zero wherever `r = A x`, yet positive all over the bounds.
    Returns whether it is, and whether only just."""
    lowest = terms = leverage = margin = endless = length = limit = splat(0.0)
    for k in span(0, w.columns + w.rows, WIDTH):
        (weight, size), lower, upper = ray_weight(w, k), load(w.lower, k), load(w.upper, k)
        bound, reach = where(weight > 0.0, lower, upper), maximum(abs(lower), abs(upper))
        noise = abs(weight) <= where(abs(bound) == inf, _residual(w), SUM_ROUNDOFF) * size
        bound, unsure = only(~noise, bound), only(noise, fma(2 * HALF_ULP, size, abs(weight)))
        lowest, terms = fma(weight, bound, lowest), fma(size, abs(bound), terms)
        margin = fma(unsure, finite(reach), fma(size * abs(bound), limit_rounding(w, k), margin))
        endless += only(reach == inf, unsure)
        limit = maximum(maximum(abs(finite(lower)), abs(finite(upper))), limit)
        if k < w.columns:
            leverage = fma(size, abs(load(w.value, k)), leverage)
        else:
            length += size
    lowest = total(w, lowest)
    thin = lowest < THIN_MARGIN * total(w, terms + leverage)
    if w.precise:
        return lowest > SUM_ROUNDOFF * total(w, terms), thin
    limit = greatest(w, limit)
    margin += RAY_MARGIN * terms + RAY_REACH * limit * endless + _forgivable(w, limit) * length
    return lowest > total(w, fma(w.matrix_rounding, leverage, margin)), thin


@step
def recedes(w: Workspace) -> Vec:
    """The ray never meets a bound, and the cost falls along it."""
    free, largest_cost = splat(True), largest_of(w, w.cost, w.columns)
    slope = terms = margin = splat(0.0)
    for j in span(0, w.columns, WIDTH):
        ray = load(w.ray, j)
        free &= within(ray, splat(0.0), cone(load(w.lower, j)), cone(load(w.upper, j)))
        slope, terms = slope + load(w.cost, j) * ray, terms + abs(load(w.cost, j) * ray)
        margin = fma(_forgivable(w, largest_cost), abs(ray), margin)
    for k in span(w.columns, w.columns + w.rows, WIDTH):
        rate, size = load(w.ray, k), load(w.activity_size, k - w.columns)
        lower, upper = cone(load(w.lower, k)), cone(load(w.upper, k))
        free &= within(rate, _residual(w) * size, lower, upper)
        drift = fma(2 * HALF_ULP, size, abs(rate - clip(rate, lower, upper)))
        margin += RAY_REACH * largest_cost * drift + w.matrix_rounding * size * abs(load(w.dual, k))
    margin = (
        SUM_ROUNDOFF * terms if w.precise else fma(2 * RAY_MARGIN + w.cost_rounding, terms, margin)
    )
    return ~anywhere(w, ~free) & (-total(w, slope) > total(w, margin))
