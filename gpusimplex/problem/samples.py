"""Reads the arguments of `vary` as a list of places, each with its samples."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Array, as_real, is_instance
from ..core.labels import Index, order_of_names
from ..core.notices import warn_caller
from ..core.scenarios import Scenarios
from ..core.settings import Rounding
from ..core.tables import Table, as_table, is_table
from .batch import Batch
from .keys import Places
from .operands import batch_shape
from .rounding import of_dtypes

_LARGE_GRID = 100_000  # members


class Change(NamedTuple):
    label: str  # as the caller wrote it
    place: tuple[int, ...]
    samples: Array


class _Entry(NamedTuple):
    """One item of a mapping."""

    argument: str
    label: str
    places: list[tuple[str, tuple[int, ...]]]  # each with its own label
    core_ndim: int  # 1 if the samples have an axis for several keys
    samples: Any  # a Table, or an array


def read_samples(
    batch: Batch, given: dict[str, Any]
) -> tuple[dict[str, list[Change]], tuple[Index | None, ...], Rounding]:
    """The changes by argument, the labels of the batch axes, and the samples' rounding."""
    labels = batch.labels
    rows = Places("row", batch.row_names or labels.rows, batch.num_rows)
    columns = Places("column", batch.col_names or labels.columns, batch.num_cols)
    entries = [
        entry
        for argument, mapping in given.items()
        if mapping is not None
        for entry in _entries(argument, mapping, rows, columns)
    ]
    tables = [(e.samples, e.core_ndim) for e in entries if isinstance(e.samples, Table)]
    scenarios = Scenarios(labels.by_axis(batch.shape), tables)
    changes: dict[str, list[Change]] = {}
    dtypes: dict[str, list[np.dtype]] = {}
    for argument, label, places, core_ndim, samples in entries:
        if isinstance(samples, Table):
            dtypes.setdefault(argument, []).extend(samples.narrow)
            samples = scenarios.aligned(samples, core_ndim, label)
        dtypes.setdefault(argument, []).append(samples.dtype)
        for k, (own_label, place) in enumerate(places):
            change = Change(own_label, place, samples[..., k] if core_ndim else samples)
            changes.setdefault(argument, []).append(change)
    crossed = any(axis.dim is not None for table, _ in tables for axis in table.axes)
    _check_shapes(batch, [change for listed in changes.values() for change in listed], crossed)
    return changes, scenarios.labels, of_dtypes(dtypes)


def _entries(argument: str, mapping: Any, rows: Places, columns: Places) -> Iterator[_Entry]:
    keys, values = _items(argument, mapping)
    as_labels = is_table(mapping) or is_instance(mapping, "xarray", "Dataset")
    axis = columns if argument in ("c", "lb", "ub") else rows
    groups = [argument != "A" and isinstance(k, tuple | range) and not axis.has(k) for k in keys]
    if argument == "A":
        for key in keys:
            if not isinstance(key, tuple) or len(key) != 2:
                raise TypeError(f"the keys of A must be (row, column) pairs, but one is {key!r}")
        found = [
            a.find_all([key[k] for key in keys], "A", as_labels)
            for k, a in enumerate((rows, columns))
        ]
    else:
        flat = [
            n for key, group in zip(keys, groups, strict=True) for n in (key if group else [key])
        ]
        found = [axis.find_all(flat, argument, as_labels)]
    places = zip(*found, strict=True)
    for key, group, value in zip(keys, groups, values, strict=True):
        label = f"{argument}[{key!r}]"
        own = [(f"{argument}[{name!r}]", next(places)) for name in (key if group else [key])]
        samples = as_table(value, label) or as_real(value, label)
        if group:
            samples = _one_for_each(samples, label, [place for _, (place,) in own], axis)
        yield _Entry(argument, label, own, int(group), samples)


def _items(argument: str, mapping: Any) -> tuple[list[Any], list[Any]]:
    if is_instance(mapping, "polars", "DataFrame"):
        mapping = mapping.to_dict()
    elif is_instance(mapping, "pandas", "Series"):  # whose items would forget their dtype
        return list(mapping.index), list(mapping.to_numpy())
    if not hasattr(mapping, "items"):
        raise TypeError(
            f"{argument} must map names or indices to samples, but is {type(mapping).__name__}; "
            "problem.replace(...) takes whole arrays"
        )
    items = list(mapping.items())
    return [key for key, _ in items], [value for _, value in items]


def _one_for_each(samples: Any, label: str, places: list[int], axis: Places) -> Any:
    """Samples whose last axis is that of a tuple of keys."""
    table = samples if isinstance(samples, Table) else None
    want = tuple(axis.names[place] for place in places) if axis.names else ()
    if table and want:
        table = table.with_last(want)
    shape = table.values.shape if table else samples.shape
    if shape[-1:] != (len(places),):
        raise ValueError(
            f"{label} must have shape (..., {len(places)}), one entry per name, "
            f"but has shape {shape}"
        )
    if table and (have := table.axes[-1].names):
        return table.taken(order_of_names(have, want, f"the labels of {label} and its keys"), -1)
    return table or samples


def _check_shapes(batch: Batch, changes: list[Change], crossed: bool) -> None:
    shapes = {batch.shape: "the problem"}
    for label, _, samples in changes:
        if np.isnan(samples.shape).any():
            raise ValueError(f"{label} has unknown chunk sizes; call its compute_chunk_sizes()")
        shapes.setdefault(samples.shape, label)
    batch_shape((label, shape) for shape, label in shapes.items())
    for shape, label in shapes.items():
        if (
            len(shape) == 1
            and shape[0] ** 2 >= _LARGE_GRID
            and (*shape, 1) in shapes
            and not crossed
        ):
            count = shape[0]
            warn_caller(
                f"{shapes[count, 1]} has shape ({count}, 1) and {label} has ({count},), which "
                f"makes a grid of {count**2:,} members; for {count:,}, drop the axis of length 1, "
                f"and for a grid without this warning give the latter the shape (1, {count})"
            )
