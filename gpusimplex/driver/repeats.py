"""A loop of `solve_batch` calls on one small member: the arguments are read only once.

A call with arrays of the same shapes differs only in its numbers, and the kernel checks those.
"""

import threading
from collections.abc import Hashable
from typing import Any

import numpy as np

from ..backends import open_backend
from ..problem.model import Problem
from ..result.fields import BatchResult
from .options import Options
from .steps import Steps

_FIELDS = "c", "A", "row_ub", "A_eq", "b_eq", None, "lb", "ub"  # by argument; None for `bounds`
_NUMBERS = float, int, type(None)
_MOST_FORMS = 8
_MOST_ENTRIES = 2**12  # of a member whose solve does not outweigh the reading


def form_of(data: tuple[Any, ...], settings: tuple[Any, ...]) -> tuple[Any, ...] | None:
    """All of a call but the numbers in its arrays. None if there is more to it."""
    form: list[Any] = []
    for value in data:
        if (kind := type(value)) is np.ndarray:
            form.append((kind, value.shape))
        elif kind in _NUMBERS or (kind is tuple and all(type(v) in _NUMBERS for v in value)):
            form.append(value)
        else:
            return None
    try:
        hash(settings)
    except TypeError:
        return None
    return *form, *settings, *map(type, settings)


class Repeats(threading.local):
    """Each thread keeps the workspaces of the forms that it has met twice."""

    def __init__(self) -> None:
        self._steps: dict[Hashable, Steps | None] = {}

    def solve(self, form: Hashable, data: tuple[Any, ...]) -> tuple[BatchResult, list[str]] | None:
        if (steps := self._steps.get(form)) is None:
            return None
        return steps.solve([value for value in data if type(value) is np.ndarray])

    def note(
        self, form: Hashable, data: tuple[Any, ...], problem: Problem, options: Options
    ) -> None:
        """Of a call on one member that the Numba backend has answered."""
        if problem.num_rows * problem.num_cols > _MOST_ENTRIES:
            return
        if form not in self._steps:
            if len(self._steps) == _MOST_FORMS:
                del self._steps[next(iter(self._steps))]
            self._steps[form] = None
        elif self._steps[form] is None and (fields := _fields(data, problem)):
            backend = open_backend("numba")
            self._steps[form] = Steps.of(problem, options, backend, backend, fields)


def _fields(data: tuple[Any, ...], problem: Problem) -> list[str] | None:
    """None unless the kernel reads each array just as it was given."""
    fields = []
    for field, value in zip(_FIELDS, data, strict=True):
        if type(value) is np.ndarray:
            if field is None or value.dtype != np.float64:
                return None
            if value.shape != getattr(problem._operands, field).shape:
                return None
            fields.append(field)
    return fields
