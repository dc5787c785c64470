"""The labels of a batch axis as plain arrays, which need no pickle."""

from contextlib import suppress
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.labels import Index, is_default


def to_arrays(index: Index | None, axis: int, arrays: dict[str, Array]) -> list[dict[str, Any]]:
    """Adds an array for each level, and returns what the header says of them."""
    levels = []
    for k in range(0 if index is None else index.nlevels):
        level = index.get_level_values(k)  # type: ignore[union-attr]
        zone = getattr(level, "tz", None)
        values = np.asarray(level if zone is None else level.tz_convert(None))
        if values.dtype.kind not in "fiubmM":
            known = level.inferred_type in ("integer", "floating", "boolean") and not level.hasnans
            values = np.array(values.tolist() if known else [str(label) for label in values])
        arrays[f"index_{axis}_{k}"] = values.astype(str) if values.dtype.kind == "O" else values
        name, zone = (None if part is None else str(part) for part in (level.name, zone))
        levels.append({"name": name, "time_zone": zone, "default": is_default(index)})
    return levels


def from_arrays(levels: list[dict[str, Any]], axis: int, arrays: dict[str, Array]) -> Index | None:
    if not levels:
        return None
    try:
        import pandas as pd
    except ImportError:  # only what needs pandas anyway would use the labels
        return None
    built = []
    for k, level in enumerate(levels):
        values = arrays[f"index_{axis}_{k}"]
        index = pd.Index(range(len(values)) if level["default"] else values, name=level["name"])
        if level["time_zone"]:
            index = index.tz_localize("UTC")
            with suppress(KeyError, ValueError):  # a zone that is not known here stays UTC
                index = index.tz_convert(level["time_zone"])
        built.append(index)
    return built[0] if len(built) == 1 else pd.MultiIndex.from_arrays(built)
