"""Bounds the memory of draws in the matrix, for which `vary` keeps a whole matrix a member."""

import warnings
from collections.abc import Callable
from math import prod
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.settings import WORKING_MEMORY
from ...result.fields import BatchResult, SolveWarning
from ...result.joining import concatenate
from ...result.outcome import complaint_of
from .draws import Draws
from .model import Model


def solve_in_slices(
    solve: Callable[..., BatchResult], model: Model, draws: Draws, options: dict[str, Any]
) -> BatchResult:
    shape, memory = draws.invalid.shape, options.get("working_memory")
    memory = memory if isinstance(memory, int | np.integer) else WORKING_MEMORY
    # The matrices, the samples and their terms take half of it at most.
    step = max(1, int(memory) // (48 * max(1, model.m * model.n)))
    if prod(shape) <= step or not model.varies_matrix(draws):
        return solve(model.problem(draws), **options)
    parts = []
    for start in range(0, prod(shape), step):
        members = np.unravel_index(np.arange(start, min(start + step, prod(shape))), shape)
        part = Draws([_pick(v, shape, members) for v in draws.values], draws.invalid[members])
        own = dict(options)
        if (basis := options.get("warm_start")) is not None:
            own["warm_start"] = _pick(np.asarray(getattr(basis, "basis", basis)), shape, members)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".* members have no answer", SolveWarning)
            parts.append(solve(model.problem(part), **own))
    result = concatenate(parts)
    parts.clear()
    if len(shape) > 1:
        result = result[np.arange(prod(shape)).reshape(shape)]
    for complaint in complaint_of(result.status):
        warnings.warn(complaint, SolveWarning, stacklevel=3)
    return result


def _pick(array: Array, shape: tuple[int, ...], members: Any) -> Array:
    if array.ndim <= 1:
        return array
    return np.broadcast_to(array, shape + array.shape[-1:])[members]
