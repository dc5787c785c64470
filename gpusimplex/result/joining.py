"""Joins the results of several calls."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..core.arrays import Array, compact, is_lazy
from ..core.labels import Index, is_default
from .arrays import RAYS, About
from .fields import BatchResult
from .host import ray_rows, ray_tables, stored_fields


def concatenate(results: Iterable[BatchResult]) -> BatchResult:
    """One result from several, along the first batch axis; one with no batch axes is one member.

    They must agree in size, sense, names, fields and any further batch axes. The result is in host
    memory, or lazy if all of them are.
    """
    if isinstance(results, BatchResult) or not isinstance(results, Iterable):
        raise TypeError(
            f"concatenate takes a list of results, but was given {type(results).__name__}"
        )
    parts = []
    for k, part in enumerate(results):
        if not isinstance(part, BatchResult):
            raise TypeError(f"results[{k}] must be a BatchResult, but is {type(part).__name__}")
        parts.append(part if part.shape else part[None])
    if not parts:
        raise ValueError("concatenate needs at least one result")
    lazy = is_lazy(parts[0].status)
    fields = [part._arrays if is_lazy(part.status) else stored_fields(part) for part in parts]
    _check_alike(parts, fields)
    arrays = {name: _joined(name, parts, [own[name] for own in fields]) for name in fields[0]}
    if lazy:
        return type(parts[0])(arrays, _about(parts))
    rays = [ray_rows(part) for part in parts]
    kept = [name for name in RAYS if all(name in own for own in rays)]
    rows = {name: np.concatenate([own[name] for own in rays]) for name in kept}
    return BatchResult(arrays, _about(parts), ray_tables(arrays, rows))


def _check_alike(parts: list[BatchResult], fields: list[dict[str, Array]]) -> None:
    def traits(part: BatchResult, own: dict[str, Array]) -> dict[str, Any]:
        about = part._about
        return {
            "being lazy": is_lazy(part.status),
            "size": part._size,
            "the batch axes after the first": part.shape[1:],
            "maximize": about.maximize,
            "row_names": about.row_names or about.labels.rows,
            "col_names": about.col_names or about.labels.columns,
            "the number of rows in A_ub": own["_b_ub"].shape[-1] if "_b_ub" in own else None,
            "fields": sorted(name for name in own if not name.startswith("_")),
        }

    first, *others = map(traits, parts, fields)
    for k, other in enumerate(others, 1):
        for trait, value in other.items():
            if value != first[trait]:
                raise ValueError(
                    f"results[0] and results[{k}] differ in {trait}: "
                    f"{first[trait]!s:.200} and {value!s:.200}"
                )


def _joined(name: str, parts: list[BatchResult], arrays: list[Array]) -> Array:
    if name.startswith("_"):  # bounds, which only broadcast to the batch
        if not any(map(is_lazy, arrays)):
            first, *others = (compact(array, 1) for array in arrays)
            shared = first.ndim <= len(parts[0].shape) or len(first) == 1
            if shared and all(np.array_equal(first, other) for other in others):
                return first
        pairs = zip(parts, arrays, strict=True)
        arrays = [np.broadcast_to(array, part.shape + array.shape[-1:]) for part, array in pairs]
    return np.concatenate(arrays)


def _about(parts: list[BatchResult]) -> About:
    first = parts[0]._about
    backends = dict.fromkeys(name for part in parts for name in part.backend.split("+"))
    leading, *others = zip(*(part._about.labels.by_axis(part.shape) for part in parts), strict=True)
    scenarios = _appended(leading), *(_common(indexes, k) for k, indexes in enumerate(others, 1))
    labelled = any(index is not None for index in scenarios)
    labels = first.labels._replace(scenarios=scenarios if labelled else ())
    return first._replace(backend="+".join(backends), labels=labels)


def _appended(indexes: tuple[Index | None, ...]) -> Index | None:
    first: Any = indexes[0]
    if any(index is None or index.nlevels != first.nlevels for index in indexes):
        return None
    joined = first.append(list(indexes[1:]))
    if all(map(is_default, indexes)):
        return type(first)(len(joined), name=joined.name)
    return joined


def _common(indexes: tuple[Index | None, ...], axis: int) -> Index | None:
    known = [index for index in indexes if index is not None]
    if not all(index.equals(known[0]) for index in known):
        raise ValueError(
            f"the results differ in the labels of batch axis {axis}, or in their order"
        )
    return known[0] if known else None
