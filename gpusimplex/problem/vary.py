"""Puts samples into named places of a problem."""

import numbers
from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from functools import partial
from math import prod
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Array, as_real, beside, compact, is_lazy, namespace, on_device, to_host
from ..core.machine import host_memory
from ..core.settings import INFINITE_BOUND
from .model import Problem, inheriting
from .rounding import of_samples

_LAZY_BLOCK_ENTRIES = 2**23


class _Change(NamedTuple):
    label: str  # as the caller wrote it
    place: tuple[int, ...]
    samples: Array


class _Axis:
    """The rows or the columns, by name or by index."""

    def __init__(self, kind: str, names: Sequence[str] | None, count: int) -> None:
        self._kind, self._count = kind, count
        self._places: dict[str, list[int]] = {}
        for index, name in enumerate(names or ()):
            self._places.setdefault(name, []).append(index)

    def find(self, key: Any, argument: str) -> int:
        kind, count = self._kind, self._count
        if isinstance(key, numbers.Integral) and not isinstance(key, bool):
            if not -count <= int(key) < count:
                raise ValueError(f"{argument} names {kind} {key}, but there are {count} {kind}s")
            return int(key) % count
        if not isinstance(key, str):
            raise TypeError(f"{argument} must name a {kind} by name or index, but has {key!r}")
        places = self._places.get(key, [])
        if len(places) > 1:
            raise ValueError(
                f"{argument} names {key!r}, which is the name of {kind}s {places}; use the index"
            )
        if not places:
            raise ValueError(f"{argument} names {key!r}, which is not a {kind}; {self._hint(key)}")
        return places[0]

    def _hint(self, key: str) -> str:
        if not self._places:
            return f"the {self._kind}s have no names, so use an index"
        folded = {name.casefold(): name for name in self._places}
        if close := get_close_matches(key.casefold(), folded):
            return f"did you mean {' or '.join(repr(folded[name]) for name in close)}?"
        more = ", ..." if len(self._places) > 8 else ""
        return f"the {self._kind}s are {', '.join(map(repr, list(self._places)[:8]))}{more}"


def vary(problem: Problem, given: dict[str, Any]) -> Problem:
    """See `Problem.vary`; `given` holds its arguments."""
    rows = _Axis("row", problem.row_names, problem.num_rows)
    columns = _Axis("column", problem.col_names, problem.num_cols)
    changes = {
        argument: list(_read(argument, mapping, rows, columns))
        for argument, mapping in given.items()
        if mapping is not None
    }
    _check_shapes(problem, [change for listed in changes.values() for change in listed])
    if sides := changes.pop("rhs", []):
        lower, upper = compact(problem.row_lb, 1), compact(problem.row_ub, 1)
        for change in sides:
            for argument, values in _sides(change, lower, upper).items():
                changes.setdefault(argument, []).append(change._replace(samples=values))
    replaced = {
        argument: _with_changes(argument, getattr(problem, argument), listed)
        for argument, listed in changes.items()
        if listed
    }
    varied = inheriting(problem.replace(**replaced), problem._rounding)
    samples = {name: [change.samples for change in listed] for name, listed in changes.items()}
    samples.setdefault("row_lb", []).extend(change.samples for change in sides)
    return inheriting(varied, of_samples(samples))


def _read(argument: str, mapping: Any, rows: _Axis, columns: _Axis) -> Iterator[_Change]:
    if not hasattr(mapping, "items"):
        raise TypeError(
            f"{argument} must map names or indices to samples, but is {type(mapping).__name__}; "
            "problem.replace(...) takes whole arrays"
        )
    axis = columns if argument in ("c", "lb", "ub") else rows
    for key, value in mapping.items():
        label = f"{argument}[{key!r}]"
        samples = as_real(value, label)
        if argument == "A":
            if not isinstance(key, tuple) or len(key) != 2:
                raise TypeError(f"the keys of A must be (row, column) pairs, but one is {key!r}")
            yield _Change(label, (rows.find(key[0], "A"), columns.find(key[1], "A")), samples)
        elif isinstance(key, tuple | range):
            if samples.shape[-1:] != (len(key),):
                raise ValueError(
                    f"{label} must have shape (..., {len(key)}), one entry per name, "
                    f"but has shape {samples.shape}"
                )
            for k, name in enumerate(key):
                place = (axis.find(name, argument),)
                yield _Change(f"{argument}[{name!r}]", place, samples[..., k])
        else:
            yield _Change(label, (axis.find(key, argument),), samples)


def _check_shapes(problem: Problem, changes: list[_Change]) -> None:
    shapes = {problem.shape: "the problem"}
    for label, _, samples in changes:
        if np.isnan(samples.shape).any():
            raise ValueError(f"{label} has unknown chunk sizes; call its compute_chunk_sizes()")
        shapes.setdefault(samples.shape, label)
    try:
        np.broadcast_shapes(*shapes)
    except ValueError:
        listed = ", ".join(f"{label} has {shape}" for shape, label in shapes.items() if shape)
        raise ValueError(
            f"the batch axes do not broadcast: {listed}; "
            "counted from the right, each axis must have one length, or length 1"
        ) from None


def _sides(change: _Change, row_lb: Array, row_ub: Array) -> dict[str, Array]:
    """The bounds that a right-hand side stands for: a row's only one, or both of an equality."""
    lower, upper = (to_host(bounds[..., change.place[0]]) for bounds in (row_lb, row_ub))
    no_lower, no_upper = lower <= -INFINITE_BOUND, upper >= INFINITE_BOUND
    unclear = (no_lower & no_upper) | (~no_lower & ~no_upper & (lower < upper))
    if is_lazy(unclear):  # cannot be looked at yet, so such members become invalid input
        samples = np.where(unclear, np.nan, change.samples)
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


def _with_changes(argument: str, base: Array, changes: list[_Change]) -> Array:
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


def _filled_lazily(places: list[tuple[int, ...]], base: Array, samples: list[Array]) -> Array:
    import dask.array as da

    shape, core_ndim = _shape(places, base, samples), len(places[0])
    axes, batch = tuple(range(len(shape))), shape[:-core_ndim]
    base = da.asarray(base).rechunk(dict.fromkeys(range(-core_ndim, 0), -1))
    samples = [da.broadcast_to(da.asarray(values), batch) for values in samples]
    # A block of samples grows by the size of the whole array. Cutting one of them cuts all.
    members = max(1, _LAZY_BLOCK_ENTRIES // prod(shape[-core_ndim:]))
    if prod(samples[0].chunksize) > members:
        samples[0] = samples[0].rechunk("auto", block_size_limit=members * samples[0].itemsize)
    indexed = [part for values in samples for part in (values, axes[:-core_ndim])]
    meta = np.empty((0,) * len(shape))
    return da.blockwise(
        partial(_filled, places), axes, base, axes[-base.ndim :], *indexed, meta=meta
    )
