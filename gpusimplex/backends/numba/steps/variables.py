"""The two variables that an iteration chooses, read from their slots."""

from typing import NamedTuple

from ..simd import Vec


class Variable(NamedTuple):
    slot: Vec
    name: Vec
    lower: Vec
    upper: Vec
    value: Vec


class Priced(NamedTuple):
    """The choice of pricing: the leaving variable in the dual, the entering one in the primal."""

    variable: Variable
    direction: Vec  # 1 if it is to rise, -1 if it is to fall
    bound: Vec  # that it heads for
    weight: Vec  # the squared length of its edge


class Blocking(NamedTuple):
    """The choice of the ratio test."""

    found: Vec
    slot: Vec
    max_step: Vec  # longest step that keeps every candidate within the tolerance
