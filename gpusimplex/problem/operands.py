"""The arrays of a batch, checked against each other. Both ways to state a problem end here."""

from collections.abc import Callable, Container, Iterable
from math import inf, prod
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import (
    Array,
    as_real,
    beside,
    compact,
    constant,
    is_lazy,
    namespace,
)
from ..core.sparse import Sparse
from ..core.varied import Varied, whole
from .matrix import in_one_form, read_matrix


class Operands(NamedTuple):
    """Each array keeps its own batch axes and dtype.

    The rows come in two blocks, so that batched `A_ub` and `A_eq` need never be joined.
    """

    c: Array
    A: Array
    row_lb: Array
    row_ub: Array
    A_eq: Array
    b_eq: Array
    lb: Array
    ub: Array
    offset: Array


CORE_NDIM = Operands(c=1, A=2, row_lb=1, row_ub=1, A_eq=2, b_eq=1, lb=1, ub=1, offset=0)


LINPROG_BOUNDS = {
    "_b_ub": "row_ub",
    "_b_eq": "b_eq",
    "_lb": "lb",
    "_ub": "ub",
}  # and their operands


def linprog_bounds(data: Operands, kept: Container[str] | None = None) -> dict[str, Array]:
    """What a result must keep in order to give SciPy's residuals."""
    return {
        name: compact(whole(getattr(data, operand)), 1)
        for name, operand in LINPROG_BOUNDS.items()
        if kept is None or name in kept
    }


def shape_of(value: Any, name: str) -> tuple[int, ...]:
    """Of an argument that is yet to be read, and may hold None."""
    if hasattr(value, "shape"):
        return tuple(value.shape)
    return as_real(value, name, 0.0).shape


class Reader:
    """Reads one call's arguments, so that an error can name them as the caller did."""

    def __init__(self) -> None:
        self._given: list[tuple[str, Array, int, bool]] = []

    def costs(self, value: Any, columns: Callable[[tuple[int, ...]], int | None]) -> Array:
        """`columns` is asked how many there are only if `c` may be a column vector."""
        c = value if type(value) is Varied else as_real(value, "c")
        if c.ndim > 1 and c.shape[-1] == 1 != c.shape[-2] and columns(c.shape) == c.shape[-2]:
            c = c[..., 0]
        if c.ndim == 0:
            raise ValueError("c must have shape (..., n), one cost per variable, but is a scalar")
        return self._note("c", c, 1, finite=True)

    def matrix(self, value: Any, name: str, n: int) -> Array:
        A = read_matrix(value, name)
        if A.shape == (0,) or (n and A.shape == (1, 0)):
            return np.empty((0, n))
        if A.ndim < 2 or A.shape[-1] != n:
            raise ValueError(
                f"{name} must have shape (..., m, {n}), one column per entry of c, "
                f"but has shape {A.shape}"
            )
        return self._note(name, A, 2, finite=True)

    def bounds(self, value: Any, name: str, length: int, per: str, none: float | None) -> Array:
        """Bounds or right-hand sides; a scalar stands for all `length` of them."""
        if type(value) is float and value == value:
            return constant(value + 0.0, length)
        array = value if type(value) is Varied else as_real(value, name, none)
        if array.ndim == 0:
            array = namespace(array).broadcast_to(array, (length,))
        if length != 1 and array.shape[-2:] == (length, 1):  # a column vector
            array = array[..., 0]
        if array.shape[-1] != length:
            raise ValueError(
                f"{name} must have shape (..., {length}), one entry per {per}, "
                f"but has shape {array.shape}"
            )
        return self._note(name, array, 1, finite=False)

    def column_bounds(
        self, lb: Any, ub: Any, n: int, names: tuple[str, str] = ("lb", "ub")
    ) -> tuple[Array, Array]:
        return (
            self.bounds(lb, names[0], n, "entry of c", -inf),
            self.bounds(ub, names[1], n, "entry of c", inf),
        )

    def offset(self, value: Any) -> Array:
        return self._note("offset", as_real(value, "offset"), 0, finite=True)

    def finish(self, operands: Operands) -> tuple[Operands, tuple[int, ...]]:
        """The operands and their batch shape, once the checks that need them all have passed."""
        shape, held = self._batch_shape(), with_matrix_in_one_form(operands)
        for name, array, core_ndim, finite in self._given:
            if core_ndim == 2:
                array = held.A if array is operands.A else held.A_eq
            if array.size and not is_lazy(array) and (array.ndim == core_ndim or prod(shape) > 1):
                check_shared(name, compact(array, core_ndim), core_ndim, finite)
        return held, shape

    def _note(self, name: str, array: Array, core_ndim: int, finite: bool) -> Array:
        if is_lazy(array) and np.isnan(array.shape).any():
            raise ValueError(f"{name} has unknown chunk sizes; call its compute_chunk_sizes()")
        self._given.append((name, array, core_ndim, finite))
        return array

    def _batch_shape(self) -> tuple[int, ...]:
        shapes = {name: a.shape[: a.ndim - core] for name, a, core, _ in self._given}
        distinct = set(shapes.values()) - {()}
        if len(distinct) < 2:
            return distinct.pop() if distinct else ()
        return batch_shape(shapes.items())


def with_matrix_in_one_form(data: Operands) -> Operands:
    """A `Sparse` has no batch axes, so the offset takes over those of a matrix that became one."""
    A, A_eq = in_one_form(data.A, data.A_eq)
    if A is data.A and A_eq is data.A_eq:
        return data
    offset, pairs = data.offset, ((A, data.A), (A_eq, data.A_eq))
    if lost := [old.shape[:-2] for new, old in pairs if new.ndim < old.ndim]:
        shape = batch_shape([("offset", offset.shape), *(("A", axes) for axes in lost)])
        offset = np.broadcast_to(offset, shape)
    return data._replace(A=A, A_eq=A_eq, offset=offset)


def batch_shape(shapes: Iterable[tuple[str, tuple[int, ...]]]) -> tuple[int, ...]:
    """Of arrays whose batch axes are given with their names."""
    named = list(shapes)
    try:
        return np.broadcast_shapes(*{shape for _, shape in named})
    except ValueError:
        listed = ", ".join(f"{name} has {shape}" for name, shape in named if shape)
        raise ValueError(
            f"the batch axes do not broadcast: {listed}; "
            "counted from the right, each axis must have one length, or length 1"
        ) from None


def check_shared(name: str, array: Array, core_ndim: int, finite: bool) -> None:
    """A flaw in data that all members share is the caller's mistake, not one member's."""
    if (
        type(array) is Varied
        or array.dtype.kind != "f"
        or prod(array.shape[: array.ndim - core_ndim]) != 1
    ):
        return
    values = array.values if type(array) is Sparse else array
    with beside(values):
        xp = namespace(values)
        sound = xp.isfinite(values) if finite else values == values
        if xp.count_nonzero(sound) == values.size:
            return
        where = tuple(map(int, np.unravel_index(int(sound.argmin()), values.shape)))
        value = str(float(values[where])).replace("nan", "NaN")
        if values is not array:
            where = int(array.rows[where]), int(array.columns[where])
        fits = "finite numbers" if finite else "numbers, with inf for a missing bound"
        raise ValueError(
            f"{name} is shared by the whole batch and holds {value} at index {where}; "
            f"it must hold {fits}"
        )
