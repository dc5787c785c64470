"""How coarsely a problem's data were rounded. A copy in float64 must not forget that."""

from collections.abc import Iterable, Mapping

import numpy as np

from ..core.arrays import Array, eps_of
from ..core.settings import ROUNDING_64, ROUNDINGS, Rounding
from ..core.sparse import Sparse
from .operands import Operands

_ARGUMENTS = ("c",), ("A",), ("row_lb", "row_ub"), ("lb", "ub")  # of each field of Rounding
_OTHER_SPELLINGS = (), ("A_ub", "A_eq"), ("b_ub", "b_eq", "rhs"), ()
_FLOAT64 = Rounding()


def of_arrays(*arrays: Array) -> float:
    return _of_kinds(a.given_as if type(a) is Sparse else a.dtype for a in arrays if a.size)


def of_operands(data: Operands) -> Rounding:
    is_dense = type(data.A) is not Sparse and type(data.A_eq) is not Sparse
    if is_dense and min([array.dtype.itemsize for array in data]) >= 8:
        return _FLOAT64
    rows, bounds = of_arrays(data.row_lb, data.row_ub, data.b_eq), of_arrays(data.lb, data.ub)
    return Rounding(of_arrays(data.c), of_arrays(data.A, data.A_eq), rows, bounds)


def inherited(new: Rounding, old: Rounding, replaced: Iterable[str]) -> Rounding:
    """`old` still holds for each kind of data that was not wholly replaced."""
    gone = [set(replaced).issuperset(arguments) for arguments in _ARGUMENTS]
    return Rounding(*(a if g else max(a, b) for a, b, g in zip(new, old, gone, strict=True)))


def of_dtypes(dtypes: Mapping[str, Iterable[np.dtype]]) -> Rounding:
    """`dtypes` are listed under the argument that their data went into."""
    return Rounding._make(
        _of_kinds(kind for name in (*arguments, *others) for kind in dtypes.get(name, ()))
        for arguments, others in zip(_ARGUMENTS, _OTHER_SPELLINGS, strict=True)
    )


def _of_kinds(dtypes: Iterable[np.dtype]) -> float:
    narrow = [kind for kind in dtypes if kind.itemsize < 8 and kind.kind == "f"]
    return max((ROUNDINGS * eps_of(kind) for kind in narrow), default=ROUNDING_64)
