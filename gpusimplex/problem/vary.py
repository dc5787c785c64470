"""Puts samples into named places of a problem."""

from collections.abc import Sequence
from functools import partial
from math import prod
from typing import Any

import numpy as np

from ..core.arrays import Array, beside, compact, is_lazy, namespace, on_device, to_host
from ..core.machine import host_memory
from ..core.settings import INFINITE_BOUND
from .model import Problem, inheriting, with_scenarios
from .samples import Change, read_samples

_LAZY_BLOCK_ENTRIES = 2**23


def vary(problem: Problem, given: dict[str, Any]) -> Problem:
    """See `Problem.vary`; `given` holds its arguments."""
    changes, scenarios, rounding = read_samples(problem, given)
    if sides := changes.pop("rhs", []):
        lower, upper = compact(problem.row_lb, 1), compact(problem.row_ub, 1)
        for change in sides:
            for argument, values in _sides(change, lower, upper).items():
                changes.setdefault(argument, []).append(change._replace(samples=values))
    replaced = {
        argument: _with_changes(argument, getattr(problem, argument), listed)
        for argument, listed in changes.items()
    }
    varied = inheriting(inheriting(problem.replace(**replaced), problem._rounding), rounding)
    return with_scenarios(varied, scenarios)


def _sides(change: Change, row_lb: Array, row_ub: Array) -> dict[str, Array]:
    """The bounds that a right-hand side stands for: a row's only one, or both of an equality."""
    lower, upper = (to_host(bounds[..., change.place[0]]) for bounds in (row_lb, row_ub))
    no_lower, no_upper = lower <= -INFINITE_BOUND, upper >= INFINITE_BOUND
    unclear = (no_lower & no_upper) | (~no_lower & ~no_upper & (lower < upper))
    if is_lazy(unclear):  # cannot be looked at yet, so such members become invalid input
        lower, upper = _kept(lower), _kept(upper)
        samples = np.where(unclear, np.nan, _kept(change.samples))
        lower, upper = np.where(no_lower, lower, samples), np.where(no_upper, upper, samples)
        return {"row_lb": lower, "row_ub": upper}
    if unclear.any():
        has = "no bound" if (no_lower & no_upper).any() else "two different bounds"
        raise ValueError(f"{change.label} is a row with {has}; vary its row_lb or row_ub instead")
    return {
        argument: np.where(absent, bound, to_host(change.samples))
        if absent.any()
        else change.samples
        for argument, bound, absent in (("row_lb", lower, no_lower), ("row_ub", upper, no_upper))
        if not absent.all()
    }


def _with_changes(argument: str, base: Array, changes: list[Change]) -> Array:
    labels: dict[tuple[int, ...], str] = {}
    for label, place, _ in changes:
        if place in labels:
            raise ValueError(f"{labels[place]} and {label} set the same entry of {argument}")
        labels[place] = label
    places, samples = list(labels), [change.samples for change in changes]
    if any(map(is_lazy, (base, *samples))):
        return _filled_lazily(places, base, samples)
    shape = _shape(places, base, samples)
    if not any(map(on_device, (base, *samples))) and 8 * prod(shape) > host_memory():
        raise MemoryError(
            f"varying {argument} needs an array of shape {shape}, {8 * prod(shape) / 2**30:,.1f} "
            "GiB, which does not fit in memory; vary it in slices, or pass Dask arrays as samples"
        )
    return _filled(places, base, *samples)


def _shape(places: list[tuple[int, ...]], base: Array, samples: Sequence[Array]) -> tuple[int, ...]:
    split = base.ndim - len(places[0])
    return np.broadcast_shapes(base.shape[:split], *{s.shape for s in samples}) + base.shape[split:]


def _filled(places: list[tuple[int, ...]], base: Array, *samples: Array) -> Array:
    xp = namespace(resident := next(filter(on_device, (base, *samples)), None))
    with beside(resident):
        result = xp.empty(_shape(places, base, samples), np.float64)
        result[...] = xp.asarray(base)
        for place, values in zip(places, samples, strict=True):
            result[(..., *place)] = xp.asarray(values)
    return result


def _kept(array: Array) -> Array:
    """A copy, as older versions of Dask make none."""
    return array if is_lazy(array) or on_device(array) else np.array(array)


def _filled_lazily(places: list[tuple[int, ...]], base: Array, samples: list[Array]) -> Array:
    import dask.array as da

    shape, core_ndim = _shape(places, base, samples), len(places[0])
    axes, batch = tuple(range(len(shape))), shape[:-core_ndim]
    base = da.asarray(_kept(base)).rechunk(dict.fromkeys(range(-core_ndim, 0), -1))
    samples = [da.broadcast_to(da.asarray(_kept(values)), batch) for values in samples]
    # A block of samples grows by the size of the whole array. Cutting one of them cuts all.
    members = max(1, _LAZY_BLOCK_ENTRIES // prod(shape[-core_ndim:]))
    if prod(samples[0].chunksize) > members:
        samples[0] = samples[0].rechunk("auto", block_size_limit=members * samples[0].itemsize)
    indexed = [part for values in samples for part in (values, axes[:-core_ndim])]
    meta = np.empty((0,) * len(shape))
    return da.blockwise(
        partial(_filled, places), axes, base, axes[-base.ndim :], *indexed, meta=meta
    )
