"""The condensed tableaus of many members, as 3D arrays."""

from dataclasses import dataclass, fields
from typing import Any, TypeVar

import numpy as np

from ...core.arrays import Floats, Integers, Mask

_Kind = TypeVar("_Kind", bound="Members")


@dataclass
class Members:
    """Arrays with one leading axis, of which some members can be taken out and put back."""

    member: Integers

    def __len__(self) -> int:
        return len(self.member)

    def take(self: _Kind, members: Integers | Mask) -> _Kind:
        return type(self)(*(getattr(self, field.name)[members] for field in fields(self)))

    def put(self, members: Integers, part: "Members") -> None:
        for field in fields(self):
            getattr(self, field.name)[members] = getattr(part, field.name)


@dataclass
class Tableaus(Members):
    """`basic values = entries @ nonbasic values`, for the scaled data of each member.

    Arrays named `basic_*` have one entry per row, and those named `nonbasic_*` one per column.
    """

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
    ray_index: Integers  # ±(variable + 1), or 0: the one that cannot, or can for ever, rise or fall
    nit: Integers
    budget: Integers
    stall: Integers  # degenerate pivots in a row
    perturbations: Integers  # how many are left
    shift_count: Integers  # how often bounds have been moved
    scale: Floats  # by variable
    noise_floor: Floats  # by variable, in the caller's units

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


def gather(by_variable: Any, variables: Integers) -> Any:
    return np.take_along_axis(by_variable, variables, axis=1)


def per_member(array: Any, size: int) -> Any:
    return np.array(np.broadcast_to(array, (size, *array.shape[1:])), order="C")
