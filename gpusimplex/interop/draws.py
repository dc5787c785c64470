"""The draws of one call, whichever tool the model is from."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Array, Mask, as_real, to_host
from ..core.labels import Index
from ..core.scenarios import Scenarios
from ..core.tables import Table, as_table
from ..problem.operands import batch_shape


class Given(NamedTuple):
    """The values of one parameter, with any batch axes in front."""

    name: str
    values: Any  # a Table, or an array
    core: tuple[int, ...]  # the shape of one draw

    @classmethod
    def of(cls, name: str, value: Any, core: tuple[int, ...]) -> "Given":
        return cls(name, as_table(value, name) or as_real(value, name), core)


class Batch(NamedTuple):
    invalid: Mask  # of the batch shape: the members with a draw that its parameter cannot take
    scenarios: tuple[Index | None, ...]  # the labels of the batch axes


def aligned(given: Sequence[Given]) -> tuple[list[Array], Batch]:
    """The values as arrays of floats, with the scenarios of all tables in one order."""
    for name, values, core in given:
        shape = (values.values if isinstance(values, Table) else values).shape
        if shape[max(0, len(shape) - len(core)) :] != core:
            wanted = ", ".join(["...", *map(str, core)])
            raise ValueError(f"{name} must have shape ({wanted}), but has shape {shape}")
    arrays, labels = _in_one_order(given)
    arrays = [_as_floats(array) for array in arrays]
    pairs = zip(given, arrays, strict=True)
    shapes = [(g.name, a.shape[: a.ndim - len(g.core)]) for g, a in pairs if a.ndim > len(g.core)]
    return arrays, Batch(np.zeros(batch_shape(shapes) if shapes else (), bool), labels)


def narrowed(samples: Array) -> Array:
    """As float32 if that can hold them, which tells the solver how they were rounded."""
    try:
        with np.errstate(over="raise", under="raise"):
            return samples.astype(np.float32)
    except FloatingPointError:
        return samples


def _in_one_order(given: Sequence[Given]) -> tuple[list[Array], tuple[Index | None, ...]]:
    tables = [(values, len(core)) for _, values, core in given if isinstance(values, Table)]
    if not tables:
        return [values for _, values, _ in given], ()
    scenarios = Scenarios([], tables)
    arrays = [
        scenarios.aligned(values, len(core), name) if isinstance(values, Table) else values
        for name, values, core in given
    ]
    return arrays, scenarios.labels


def _as_floats(values: Array) -> Array:
    array = np.asarray(to_host(values))
    return array if array.dtype.char in "efd" else array.astype(float)
