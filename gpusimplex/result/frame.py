"""A result as a pandas table."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..core.settings import Status
from .fields import BatchResult
from .names import distinct, names_or_defaults
from .summary import by_member, computed

_BY_COLUMN = "x", "reduced_costs", "primal_ray"
_BY_ROW = "row_activity", "row_duals", "dual_ray"


def to_frame(result: BatchResult, fields: Iterable[str]) -> Any:
    try:
        import pandas as pd
    except ImportError as error:
        raise ImportError("to_frame() needs pandas: pip install 'gpusimplex[pandas]'") from error
    fields = [fields] if isinstance(fields, str) else list(dict.fromkeys(fields))
    if unknown := [field for field in fields if field not in _BY_COLUMN + _BY_ROW]:
        raise ValueError(
            f"fields must be among {', '.join(_BY_COLUMN + _BY_ROW)}, but holds {unknown[0]!r}"
        )
    result = computed(result)
    about, status = result._about, by_member(result, "status")
    head = {
        "status": pd.Categorical.from_codes(status.copy(), [code.name for code in Status]),
        "fun": by_member(result, "fun"),
        "nit": by_member(result, "nit"),
    }
    parts = [pd.DataFrame(head, copy=True)]
    for field in fields:
        values = by_member(result, field)
        given, prefix = (about.row_names, "r") if field in _BY_ROW else (about.col_names, "x")
        names = distinct(names_or_defaults(given, prefix, values.shape[1]))
        parts.append(pd.DataFrame(values, columns=[f"{field}[{k}]" for k in names], copy=True))
    frame = pd.concat(parts, axis=1)
    if len(result.shape) > 1:
        axes = [f"axis{k}" for k in range(len(result.shape))]
        frame.index = pd.MultiIndex.from_product(list(map(np.arange, result.shape)), names=axes)
    else:
        frame.index.name = "member"
    return frame
