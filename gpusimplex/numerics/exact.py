"""A residual as if computed with twice the digits (Ogita, Rump and Oishi's compensated sum)."""

from ..core.arrays import Floats

_SPLITTER = 2.0**27 + 1


def exact_residual(target: Floats, A: Floats, x: Floats) -> Floats:
    """`target - A x` for each member."""
    total, lost = target, 0.0 * target
    for j in range(A.shape[2]):
        term, error = _product(A[:, :, j], -x[:, j, None])
        new = total + term
        taken = new - total
        total, lost = new, lost + error + ((total - (new - taken)) + (term - taken))
    return total + lost


def _product(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """The rounded product, and exactly what the rounding lost."""
    (a_high, a_low), (b_high, b_low), rounded = _halves(a), _halves(b), a * b
    return rounded, (a_high * b_high - rounded) + a_high * b_low + a_low * b_high + a_low * b_low


def _halves(value: Floats) -> tuple[Floats, Floats]:
    """Two parts of 26 bits each, whose products need no rounding."""
    scaled = _SPLITTER * value
    high = scaled - (scaled - value)
    return high, value - high
