"""A result's fields in this process's memory, wherever they are."""

from math import prod
from typing import Any

import numpy as np

from ..core.arrays import Array, is_lazy, to_host
from .arrays import RAYS, ResultArrays


def computed(result: Any) -> ResultArrays:
    """A lazy result is solved once here, instead of once for each field."""
    return result.compute() if is_lazy(result.status) else result


def by_member(result: ResultArrays, field: str) -> Array:
    """A field on the host, with one batch axis."""
    array = np.asarray(to_host(getattr(result, field)))
    return array.reshape(prod(result.shape), *array.shape[len(result.shape) :])


def stored_fields(result: ResultArrays) -> dict[str, Array]:
    """All but the rays."""
    skipped = "ray_row", *RAYS
    return {k: np.asarray(to_host(a)) for k, a in list(result._arrays.items()) if k not in skipped}


def ray_rows(result: ResultArrays) -> dict[str, Array]:
    """Each kind of ray that was kept: a row for each member that has one, in batch order."""
    status, about, rows = by_member(result, "status"), result._about, {}
    for (name, code), length in zip(RAYS.items(), (about.num_cols, about.num_rows), strict=True):
        members = status == code
        if code in result._rays:
            places = np.asarray(to_host(result._arrays["ray_row"])).reshape(-1)[members]
            rows[name] = to_host(result._rays[code])[places]
        elif not members.any():
            rows[name] = np.empty((0, length))
        elif name in result._arrays:
            rows[name] = by_member(result, name)[members]
    return rows


def ray_tables(arrays: dict[str, Array], rows: dict[str, Array]) -> dict[int, Array]:
    """The reverse, as `BatchResult` takes them; adds `ray_row` to `arrays`."""
    tables = {}
    for name, own in rows.items():
        if len(own):
            tables[RAYS[name]] = np.concatenate([np.full((1, own.shape[1]), np.nan), own])
            places = arrays.setdefault("ray_row", np.zeros(arrays["status"].shape, np.int64))
            places[arrays["status"] == RAYS[name]] = np.arange(1, len(own) + 1)
    return tables
