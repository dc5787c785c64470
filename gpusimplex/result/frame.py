"""A result as a pandas table."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..core.labels import product
from ..core.settings import Status
from .arrays import ResultArrays
from .host import by_member, computed
from .names import distinct, names_or_defaults

_BY_COLUMN = "x", "reduced_costs", "primal_ray"
_BY_ROW = "row_activity", "row_duals", "dual_ray"


def to_frame(result: ResultArrays, fields: Iterable[str] | None, labels: bool) -> Any:
    try:
        import pandas as pd
    except ImportError as error:
        raise ImportError("to_frame() needs pandas: pip install 'gpusimplex[pandas]'") from error
    if not isinstance(labels, bool | np.bool_):
        raise TypeError(f"labels must be True or False, but is {labels!r}")
    if fields is None:
        fields = [name for name in ("x", "row_duals") if name in result._arrays]
    fields = [fields] if isinstance(fields, str) else list(dict.fromkeys(fields))
    if unknown := [field for field in fields if field not in _BY_COLUMN + _BY_ROW]:
        raise ValueError(
            f"fields must be among {', '.join(_BY_COLUMN + _BY_ROW)}, but holds {unknown[0]!r}"
        )
    if absent := [field for field in fields if not hasattr(result, field)]:
        raise ValueError(f"fields holds {absent[0]!r}, which this result has not kept")
    result = computed(result)
    about, status = result._about, by_member(result, "status")
    head = {
        "status": pd.Categorical.from_codes(status.copy(), [code.name for code in Status]),
        "fun": by_member(result, "fun"),
        "nit": by_member(result, "nit"),
    }
    parts = [pd.DataFrame(head, copy=True)]
    rows, columns = (
        names if found is None else found if labels else None
        for names, found in zip((about.row_names, about.col_names), about.labels[:2], strict=True)
    )
    for field in fields:
        values = by_member(result, field)
        given, prefix = (rows, "r") if field in _BY_ROW else (columns, "x")
        names = distinct(names_or_defaults(given, prefix, values.shape[1]))
        parts.append(pd.DataFrame(values, columns=[f"{field}[{k}]" for k in names], copy=True))
    frame = pd.concat(parts, axis=1)
    axes = about.labels.by_axis(result.shape) if labels else [None] * len(result.shape)
    if len(axes) > 1:
        frame.index = product(axes, result.shape)
    elif axes and axes[0] is not None:
        frame.index = axes[0].copy()
    else:
        frame.index.name = "member"
    return frame
