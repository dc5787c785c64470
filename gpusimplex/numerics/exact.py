"""Double-double arithmetic: each number is the unevaluated sum of two float64."""

from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Floats

_SPLITTER = 2.0**27 + 1


class DoubleDouble(NamedTuple):
    high: Floats  # the number, rounded
    low: Floats  # what that lost

    @classmethod
    def of(cls, value: Floats) -> "DoubleDouble":
        return cls(np.array(value), np.zeros(value.shape))

    def at(self, index: Any) -> "DoubleDouble":
        return DoubleDouble(self.high[index], self.low[index])

    def assign(self, index: Any, value: "DoubleDouble") -> None:
        self.high[index], self.low[index] = value

    def negated(self) -> "DoubleDouble":
        return DoubleDouble(-self.high, -self.low)

    def plus(self, other: "DoubleDouble") -> "DoubleDouble":
        high, lost = exact_sum(self.high, other.high)
        return exact_sum(high, lost + (self.low + other.low))

    def times(self, other: "DoubleDouble") -> "DoubleDouble":
        high, lost = _exact_product(self.high, other.high)
        return exact_sum(high, lost + (self.high * other.low + self.low * other.high))

    def reciprocal(self) -> "DoubleDouble":
        guess = 1 / self.high
        one = self.times(DoubleDouble.of(guess))
        return exact_sum(guess, guess * ((1 - one.high) - one.low))

    def total(self) -> "DoubleDouble":
        """Along the last axis, which must not be empty."""
        terms = self
        while (count := terms.high.shape[-1]) > 1:
            half = count // 2
            folded = terms.at(np.s_[..., :half]).plus(terms.at(np.s_[..., count - half :]))
            middle = terms.at(np.s_[..., half : count - half])
            terms = DoubleDouble(*(np.concatenate(p, -1) for p in zip(folded, middle, strict=True)))
        return terms.at(np.s_[..., 0])


def exact_sum(a: Floats, b: Floats) -> DoubleDouble:
    rounded = a + b
    taken = rounded - a
    return DoubleDouble(rounded, (a - (rounded - taken)) + (b - taken))


def _exact_product(a: Floats, b: Floats) -> DoubleDouble:
    (a_high, a_low), (b_high, b_low), rounded = _halves(a), _halves(b), a * b
    lost = (a_high * b_high - rounded) + a_high * b_low + a_low * b_high + a_low * b_low
    return DoubleDouble(rounded, lost)


def _halves(value: Floats) -> tuple[Floats, Floats]:
    """Two parts of 26 bits each, whose products need no rounding."""
    scaled = _SPLITTER * value
    high = scaled - (scaled - value)
    return high, value - high
