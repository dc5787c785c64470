"""Puts samples into named places of a problem."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import partial
from math import prod
from typing import Any

import numpy as np

from ..core.arrays import Array, beside, compact, is_lazy, namespace, on_device, to_host
from ..core.limits import check_dense_size
from ..core.machine import fits_in_memory
from ..core.settings import INFINITE_BOUND
from ..core.sparse import Sparse
from ..core.varied import Samples, Varied, whole
from .batch import Batch
from .replace import replaced
from .samples import Change, read_samples

_LAZY_BLOCK_ENTRIES = 2**23


def vary(batch: Batch, given: dict[str, Any]) -> Batch:
    """See `Problem.vary`; `given` holds its arguments."""
    changes, scenarios, rounding = read_samples(batch, given)
    if sides := changes.pop("rhs", []):
        for change in sides:
            lower, upper = (
                _entry(batch.stored_array(k), *change.place) for k in ("row_lb", "row_ub")
            )
            for argument, values in _sides(change, lower, upper).items():
                changes.setdefault(argument, []).append(change._replace(samples=values))
    copies = _Copies(changes)
    arrays = {
        argument: _with_changes(argument, batch.stored_array(argument), listed, copies)
        for argument, listed in changes.items()
    }
    varied = replaced(batch, arrays).inheriting(batch.rounding).inheriting(rounding)
    return varied.with_scenarios(scenarios)


class _Copies:
    """Copies samples into blocks: once, even if they are both bounds of an equality."""

    def __init__(self, changes: dict[str, list[Change]]) -> None:
        self._uses = Counter(id(change.samples) for listed in changes.values() for change in listed)
        self._made: dict[tuple[int, ...], np.ndarray] = {}

    def blocks(self, changes: list[Change], core: tuple[int, ...]) -> tuple[Samples, ...]:
        alike = defaultdict(list)
        for change in changes:
            values = change.samples
            alike[values.shape, values.dtype, self._uses[id(values)]].append(change)
        return tuple(self._block(listed, core) for listed in alike.values())

    def _block(self, changes: list[Change], core: tuple[int, ...]) -> Samples:
        if (key := tuple(id(change.samples) for change in changes)) not in self._made:
            self._made[key] = np.stack([change.samples for change in changes], axis=-1)
        places = np.ravel_multi_index(
            tuple(np.transpose([change.place for change in changes])), core
        )
        return Samples(places.astype(np.int64), self._made[key])


def _entry(bounds: Array, row: int) -> Array:
    return to_host(bounds.entry(row) if type(bounds) is Varied else compact(bounds, 1)[..., row])


def _sides(change: Change, lower: Array, upper: Array) -> dict[str, Array]:
    """The bounds that a right-hand side stands for: a row's only one, or both of an equality."""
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


def _with_changes(argument: str, base: Array, changes: list[Change], copies: _Copies) -> Array:
    labels: dict[tuple[int, ...], str] = {}
    for label, place, _ in changes:
        if place in labels:
            raise ValueError(f"{labels[place]} and {label} set the same entry of {argument}")
        labels[place] = label
    places, samples = list(labels), [change.samples for change in changes]
    if type(base) is Sparse:
        if all(
            isinstance(values, np.ndarray | np.generic) and not values.ndim for values in samples
        ):
            rows, columns = np.transpose(places)
            return base.with_entries(rows, columns, np.array(samples, float))
        check_dense_size(base.shape[0], base.shape[1], "giving members their own entries of A")
        base = base.dense
    shape, core_ndim = _shape(places, base, samples), len(places[0])
    if any(map(is_lazy, (base, *samples))):
        return _filled_lazily(places, whole(base), samples)
    on_host, members = not any(map(on_device, (base, *samples))), prod(shape[:-core_ndim])
    as_samples = on_host and members > 1 and (type(base) is Varied or base.ndim == core_ndim)
    needed = sum(values.nbytes for values in samples) if as_samples else 8 * prod(shape)
    if on_host and not fits_in_memory(needed):
        raise MemoryError(
            f"varying {argument} needs {needed / 2**30:,.1f} GiB, which does not fit in memory; "
            "vary it in slices, or pass Dask arrays as samples"
        )
    if as_samples:
        blocks = copies.blocks(changes, shape[-core_ndim:])
        return base.with_samples(blocks) if type(base) is Varied else Varied(base, blocks)
    return _filled(places, whole(base), *samples)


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
