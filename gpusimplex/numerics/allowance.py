"""How far a bound or a cost may be from what the caller meant. See docs/numerics.md."""

import numpy as np

from ..core.arrays import Floats, Mask
from ..core.settings import (
    BEYOND_FLOAT32,
    FAR_BOUND,
    LEFTOVER,
    OFFSET_SPREAD,
    PRECISE_ROUNDOFF,
    ROUNDING_64,
    ROUNDINGS,
    Controls,
)
from .stack import Stack, finite, largest


def rounding_of(values: Floats, rounding: float | Floats) -> Floats:
    """Only a number that float32 can hold may have come as one."""
    narrow = np.ascontiguousarray(values).view(np.int64) & BEYOND_FLOAT32 == 0
    return abs(values) * np.where(narrow, rounding, ROUNDING_64)


def uncertainty_of(A: Floats, controls: Controls) -> Floats:
    """A whole number is exact, as far as its dtype can count: times in microseconds, say."""
    whole = (np.rint(A) == A) & (abs(A) * controls.matrix_rounding <= 2 * ROUNDINGS)
    rounding = np.where(_is_offset(A, 1) | _is_offset(A, 2), ROUNDING_64, controls.matrix_rounding)
    return np.where(whole, PRECISE_ROUNDOFF * abs(A), rounding_of(A, rounding))


def _is_offset(A: Floats, axis: int) -> Mask:
    """The small differences in such a row or column are what it means, even in float32."""
    most = abs(A).max(axis, keepdims=True, initial=0.0)
    least = abs(A).min(axis, keepdims=True, where=A != 0, initial=np.inf)
    return (least < most) & (most - least <= OFFSET_SPREAD * most)


def bound_roundings(m: int, n: int, controls: Controls) -> Floats:
    """By variable."""
    return np.repeat([controls.bound_rounding, controls.row_rounding], [n, m])


def near(values: Floats) -> Floats:
    """Zero for a far one, which may only stand for infinity."""
    return np.where(abs(values) < FAR_BOUND, values, 0.0)


def largest_bound(stack: Stack, scale: Floats) -> Floats:
    """In scaled units. A row's far bound is seldom a stand-in, as the row could be left out."""
    bounds, n = np.stack([stack.lower, stack.upper]), stack.n
    real = np.concatenate([near(bounds[..., :n]), finite(bounds[..., n:])], axis=-1)
    return largest(abs(real).max(0) / scale)


def noise_floor(stack: Stack, scale: Floats, tol: float) -> Floats:
    """By variable: the size up to which a bound may be no more than noise around zero."""
    return tol * np.minimum(1.0, largest_bound(stack, scale)[:, None] * scale)


def uncrossed(stack: Stack, scale: Floats, controls: Controls) -> Stack:
    """Two bounds that cross by no more than their allowance meet, as near zero as they reach."""
    lower, upper = stack.lower, stack.upper
    if not (lower > upper).any():
        return stack
    rounding = bound_roundings(stack.m, stack.n, controls)
    allowed = np.maximum(noise_floor(stack, scale, controls.tol), LEFTOVER)
    allowed = np.maximum(allowed, controls.tol * np.minimum(1.0, abs(lower)))
    allowed += rounding_of(finite(lower), rounding) + rounding_of(finite(upper), rounding)
    return met(stack, lower - upper <= allowed)


def met(stack: Stack, where: Mask = True) -> Stack:
    lower, upper = stack.lower, stack.upper
    meets, point = (lower > upper) & where, np.minimum(np.maximum(upper, 0.0), lower)
    return stack._replace(lower=np.where(meets, point, lower), upper=np.where(meets, point, upper))


def as_shifted(given: Floats, moved: Floats, controls: Controls) -> Floats:
    """Row bounds that a solve has moved, but no further than any allowance goes."""
    most = controls.tol + controls.row_rounding * abs(finite(given))
    return np.clip(moved, given - most, given + most)
