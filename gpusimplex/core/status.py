"""The status codes, as scalars that every kind of array accepts."""

import operator
from collections.abc import Callable
from enum import IntEnum
from typing import Any


def _as_int(operation: Callable[[Any, Any], Any], reflected: bool = False) -> Any:
    def method(status: int, other: Any) -> Any:
        return operation(other, int(status)) if reflected else operation(int(status), other)

    return method


class Status(IntEnum):
    """How a member ended. The first five codes are SciPy's."""

    OPTIMAL = 0
    ITERATION_LIMIT = 1
    INFEASIBLE = 2
    UNBOUNDED = 3
    NUMERICAL_TROUBLE = 4
    INVALID_INPUT = 5

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        """CuPy refuses a subclass of int, unless it has this method."""
        plain = (int(value) if isinstance(value, Status) else value for value in inputs)
        return getattr(ufunc, method)(*plain, **options)

    # Dask leaves its operators to any operand that has that method.
    __eq__, __ne__ = _as_int(operator.eq), _as_int(operator.ne)
    __lt__, __le__ = _as_int(operator.lt), _as_int(operator.le)
    __gt__, __ge__ = _as_int(operator.gt), _as_int(operator.ge)
    __radd__, __rsub__ = _as_int(operator.add, True), _as_int(operator.sub, True)
    __rmul__, __rand__ = _as_int(operator.mul, True), _as_int(operator.and_, True)
    __hash__ = int.__hash__
