"""The condensed tableaus of many members, as 3D arrays."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ...core.arrays import Floats, Integers, Mask


@dataclass
class Tableaus:
    """`basic values = entries @ nonbasic values`, for the scaled data of each member.

    Arrays named `basic_*` have one entry per row, and those named `nonbasic_*` one per column.
    """

    member: Integers
    entries: Floats
    basic: Integers  # which variable each row stands for
    basic_value: Floats
    basic_lower: Floats
    basic_upper: Floats
    nonbasic: Integers
    nonbasic_value: Floats
    nonbasic_lower: Floats
    nonbasic_upper: Floats
    reduced_cost: Floats
    working_cost: Floats  # reduced costs made dual feasible, which steer the dual simplex
    primal_tol: Floats  # both grow with the largest magnitude that has entered the values
    dual_tol: Floats
    status: Integers
    witness: Integers
    nit: Integers
    budget: Integers
    stall: Integers  # degenerate pivots in a row
    perturbations: Integers  # how many are left

    def __len__(self) -> int:
        return len(self.member)

    def take(self, members: Integers | Mask) -> "Tableaus":
        return Tableaus(*(getattr(self, field.name)[members] for field in fields(self)))

    def put(self, members: Integers, part: "Tableaus") -> None:
        for field in fields(self):
            getattr(self, field.name)[members] = getattr(part, field.name)

    @property
    def violation(self) -> Floats:
        return np.maximum(self.basic_lower - self.basic_value, self.basic_value - self.basic_upper)

    @property
    def can_rise(self) -> Mask:
        return self.nonbasic_value < self.nonbasic_upper

    @property
    def can_fall(self) -> Mask:
        return self.nonbasic_value > self.nonbasic_lower


def at(array: Any, slot: Integers) -> Any:
    """Each member's own entry, or row."""
    return array[np.arange(len(slot)), slot]


def largest(values: Floats) -> Floats:
    return abs(values).max(axis=-1, initial=0.0)
