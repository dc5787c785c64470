"""Pricing by exact steepest edge: which variable enters (primal) or leaves (dual)."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Integers, Mask
from .degeneracy import choose
from .tableau import Tableaus, at


class Priced(NamedTuple):
    found: Mask
    slot: Integers
    direction: Floats  # 1 if the variable is to rise, -1 if it is to fall
    length: Floats  # of its edge


def choose_entering(t: Tableaus) -> Priced:
    d = t.reduced_cost
    improves = np.where(d < 0, t.can_rise, t.can_fall) & (abs(d) > t.dual_tol[:, None])
    weight = 1 + np.einsum("kij,kij->kj", t.entries, t.entries)
    found, column = choose(t, improves, d * d / weight, t.nonbasic)
    return Priced(found, column, -np.sign(at(d, column)), np.sqrt(at(weight, column)))


def choose_leaving(t: Tableaus) -> Priced:
    violation = t.violation
    weight = 1 + np.einsum("kij,kij->ki", t.entries, t.entries)
    found, row = choose(t, violation > t.primal_tol[:, None], violation**2 / weight, t.basic)
    direction = np.where(at(t.basic_value, row) < at(t.basic_lower, row), 1.0, -1.0)
    return Priced(found, row, direction, np.sqrt(at(weight, row)))
