"""A batch with some of the arguments of `Problem` replaced."""

from typing import Any

import numpy as np

from ..core.settings import Rounding
from ..core.tables import any_table
from .align import read_names
from .batch import Batch, as_flag
from .general_form import DATA, align_general, kept_batch, read_general

_ARGUMENTS = *DATA, "maximize", "row_names", "col_names"
_BESIDE_THE_ROWS = {"c", "lb", "ub", "offset", "maximize"}


def replaced(batch: Batch, changes: dict[str, Any]) -> Batch:
    if unknown := changes.keys() - set(_ARGUMENTS):
        raise TypeError(f"replace() got {sorted(unknown)}; it takes {', '.join(_ARGUMENTS)}")
    # A_ub and A_eq are kept apart if they can be, as joining may copy one for each member.
    apart = batch.inequalities is not None and changes.keys() <= _BESIDE_THE_ROWS
    old, inequalities = (batch.operands, batch.inequalities) if apart else (None, None)
    wanted = [name for name in DATA if not apart or name in _BESIDE_THE_ROWS]
    data = {name: changes[name] if name in changes else batch.stored_array(name) for name in wanted}
    rows, columns, labels, found = batch.row_names, batch.col_names, batch.labels, None
    if "row_names" in changes:
        rows, labels = read_names(changes["row_names"], "row_names"), labels._replace(rows=None)
    if "col_names" in changes:
        columns = read_names(changes["col_names"], "col_names")
        labels = labels._replace(columns=None)
    if any(labels) or any_table(*data.values()):
        labels = labels.within(kept_batch(data, changes, old))
        found = align_general(data, (rows, columns), labels, old)
    maximize = as_flag(changes.get("maximize", batch.maximize), "maximize")
    new = Batch.of(*read_general(data, old), maximize, inequalities, (rows, columns), found)
    if batch.rounding == Rounding():
        return new
    kept = (name for name in data if name not in changes)
    return new.inheriting(batch.rounding, [*changes, *(k for k in kept if has_no_digits(data[k]))])


def has_no_digits(array: Any) -> bool:
    """Whether it is a shared vector of zeros and infinities, which no dtype has rounded."""
    is_shared = type(array) is np.ndarray and (array.ndim == 1 or not array.size)
    return is_shared and not array[np.isfinite(array)].any()
