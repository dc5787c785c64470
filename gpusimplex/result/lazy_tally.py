"""Tallies a lazy result on the workers, so that only the sums travel."""

from functools import partial
from math import prod
from typing import Any

import dask.array as da
import numpy as np

from ..core.arrays import Array, compact, is_lazy
from .tally import Tally, merged, tally, thinned

EXACT_MEMBERS = 2**22  # up to here every objective travels, and the quantiles are exact
_POINTS = 2**14  # of the distribution, that a task hands on beyond that
_FAN_IN = 8


def tally_lazily(
    m: int,
    status: Array,
    fun: Array,
    weights: Array | None,
    duals: Array | None,
    basis: Array | None,
) -> Tally:
    axes, most = tuple(range(status.ndim)), None if prod(status.shape) <= EXACT_MEMBERS else _POINTS
    arguments = [status, axes, fun, axes]
    arguments += [None, None] if weights is None else [_in_blocks(weights, status), axes]
    for label, array in enumerate((duals, basis), len(axes)):
        arguments += [array, None if array is None else (*axes, label)]
    meta = np.empty((0,) * len(axes), object)
    each = dict.fromkeys(axes, 1)
    task, merge = partial(_block, m, most), partial(_merge, most)
    blocks = da.blockwise(
        task, axes, *arguments, concatenate=True, adjust_chunks=each, meta=meta, token="tally"
    )
    if axes:
        blocks = da.reduction(
            blocks, merge, merge, dtype=object, split_every=_FAN_IN, keepdims=True, meta=meta
        )
    return np.asarray(blocks.compute()).item()


def _in_blocks(weights: Array, status: Array) -> Array:
    """Cut as the members are, with no copy along an axis that they share."""
    if not is_lazy(weights):
        weights = compact(weights, 0)
    weights = weights[(None,) * (status.ndim - weights.ndim)]
    own = tuple(
        (1,) if k == 1 else cuts for k, cuts in zip(weights.shape, status.chunks, strict=True)
    )
    weights = weights.rechunk(own) if is_lazy(weights) else da.from_array(weights, own)
    return da.broadcast_to(weights, status.shape, status.chunks)


def _block(m: int, most: int | None, status: Array, *others: Any) -> Array:
    return _boxed(thinned(tally(m, status, *others), most), np.ndim(status))


def _merge(most: int | None, boxes: Array, axis: Any, keepdims: bool) -> Array:
    return _boxed(thinned(merged(list(boxes.flat)), most), boxes.ndim)


def _boxed(part: Tally, ndim: int) -> Array:
    box = np.empty((1,) * ndim, object)
    box[(0,) * ndim] = part
    return box
