"""Double-double vectors: pairs of a rounded value and what that lost."""

from .compiler import step
from .vector import Vec, fma, fused

DoubleDouble = tuple[Vec, Vec]


@step
def exact_sum(a: Vec, b: Vec) -> DoubleDouble:
    rounded = a + b
    taken = rounded - a
    return rounded, (a - (rounded - taken)) + (b - taken)


@step
def add_product(total: DoubleDouble, a: DoubleDouble, b: DoubleDouble) -> DoubleDouble:
    """`total + a b`. The parts may overlap until `exact_sum` has joined them."""
    product = a[0] * b[0]
    lost = fma(a[0], b[1], fma(a[1], b[0], fused(a[0], b[0], -product)))
    rounded, also_lost = exact_sum(total[0], product)
    return rounded, total[1] + (also_lost + lost)


@step
def reciprocal(a: DoubleDouble) -> DoubleDouble:
    guess = 1.0 / a[0]
    return exact_sum(guess, guess * (fused(-a[0], guess, 1.0) - a[1] * guess))
