"""How coarsely a problem's data were rounded. A copy in float64 must not forget that."""

from collections.abc import Iterable

import numpy as np

from ..core.arrays import Array
from ..core.settings import ROUNDING_64, ROUNDINGS, Rounding
from .operands import Operands

_ARGUMENTS = ("c",), ("A",), ("row_lb", "row_ub"), ("lb", "ub")  # of each field of Rounding
_FLOAT64 = Rounding()


def of_arrays(*arrays: Array) -> float:
    narrow = [a.dtype for a in arrays if a.dtype.itemsize < 8 and a.dtype.kind == "f" and a.size]
    return max((ROUNDINGS * float(np.finfo(kind).eps) for kind in narrow), default=ROUNDING_64)


def of_operands(data: Operands) -> Rounding:
    if min([array.dtype.itemsize for array in data]) >= 8:
        return _FLOAT64
    rows, bounds = of_arrays(data.row_lb, data.row_ub, data.b_eq), of_arrays(data.lb, data.ub)
    return Rounding(of_arrays(data.c), of_arrays(data.A, data.A_eq), rows, bounds)


def inherited(new: Rounding, old: Rounding, replaced: Iterable[str]) -> Rounding:
    """`old` still holds for each kind of data that was not wholly replaced."""
    gone = [set(replaced).issuperset(arguments) for arguments in _ARGUMENTS]
    return Rounding(*(a if g else max(a, b) for a, b, g in zip(new, old, gone, strict=True)))


def of_samples(samples: dict[str, list[Array]]) -> Rounding:
    """`samples` are listed under the argument that they go into."""
    kinds = ([a for name in arguments for a in samples.get(name, ())] for arguments in _ARGUMENTS)
    return Rounding(*(of_arrays(*arrays) for arrays in kinds))
