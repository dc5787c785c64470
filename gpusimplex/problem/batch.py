"""A batch of linear programs as plain data. `Problem` is its public face; the driver takes this."""

from collections.abc import Iterable
from math import prod
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import (
    Array,
    beside,
    compact,
    is_lazy,
    namespace,
    on_device,
    select_shared,
    with_blocks_alike,
)
from ..core.labels import NO_LABELS, Labels, Names
from ..core.settings import Rounding
from ..core.sparse import Sparse
from ..core.varied import Varied
from . import rounding
from .align import Found
from .operands import CORE_NDIM, Operands

_EQUALITIES = {"A": "A_eq", "row_lb": "b_eq", "row_ub": "b_eq"}  # what lies below each


class Batch(NamedTuple):
    """Pickles of a Problem hold these fields, in this order."""

    operands: Operands
    shape: tuple[int, ...]
    maximize: bool
    inequalities: int | None = None  # rows of A_ub, if the problem was stated as for linprog
    row_names: Names = None
    col_names: Names = None
    rounding: Rounding = Rounding()
    labels: Labels = NO_LABELS

    @classmethod
    def of(
        cls,
        operands: Operands,
        shape: tuple[int, ...],
        maximize: bool,
        inequalities: int | None = None,
        names: tuple[Names, Names] = (None, None),
        found: Found | None = None,
    ) -> "Batch":
        """From arrays that have been read, and what their labels said. Nothing is copied."""
        own, labels = rounding.of_operands(operands), NO_LABELS
        if found is not None:
            names, labels = found[:2], found.labels
            own = rounding.inherited(own, found.rounding, ())
        batch = cls(operands, shape, maximize, inequalities, *names, own, labels)
        counts = {"row_names": batch.num_rows, "col_names": batch.num_cols}
        for (argument, count), listed in zip(counts.items(), names, strict=True):
            if listed is not None and len(listed) != count:
                raise ValueError(f"{argument} must have {count} names, but has {len(listed)}")
        return batch

    @property
    def num_rows(self) -> int:
        return self.operands.A.shape[-2] + self.operands.A_eq.shape[-2]

    @property
    def num_cols(self) -> int:
        return self.operands.c.shape[-1]

    @property
    def shares_matrix(self) -> bool:
        blocks = self.operands.A, self.operands.A_eq
        return all(prod(compact(A, 2).shape[:-2]) == 1 for A in blocks)

    def array(self, name: str) -> Array:
        """An argument of `Problem`, whole: with its samples in place, and the rows of `A_eq`."""
        array = self.stored_array(name)
        return array.dense if type(array) is Sparse else _expanded(array)

    def stored_array(self, name: str) -> Array:
        """The same, with its samples apart if it has any, and sparse if it is held so."""
        array = getattr(self.operands, name)
        if type(array) is Varied:
            return array
        if name in _EQUALITIES:
            return stacked(
                array, getattr(self.operands, _EQUALITIES[name]), getattr(CORE_NDIM, name)
            )
        return array[()] if name == "offset" else array

    def frozen(self) -> "Batch":
        """With a copy of each array that all members share, and read-only views of the others."""
        return self._replace(operands=Operands(*map(_frozen, self.operands, CORE_NDIM)))

    def inheriting(self, old: Rounding, replaced: Iterable[str] = ()) -> "Batch":
        """For a batch that took data over, perhaps as float64: how those were rounded."""
        return self._replace(rounding=rounding.inherited(self.rounding, old, replaced))

    def with_scenarios(self, labels: tuple[Any, ...]) -> "Batch":
        """With labels for its batch axes."""
        return self._replace(labels=self.labels._replace(scenarios=labels))

    def members(self, index: Any) -> "Batch":
        """As indexing an array of the batch shape would select them."""
        arrays = zip(self.operands, CORE_NDIM, strict=True)
        return self._replace(
            shape=np.broadcast_to(0, self.shape)[index].shape,
            operands=Operands._make(_selected(a, index, self.shape, k) for a, k in arrays),
            labels=self.labels.select(index, self.shape),
        )


def stacked(top: Array, bottom: Array, core_ndim: int) -> Array:
    """Two blocks of rows as one."""
    top = _expanded(top)
    if not bottom.shape[-core_ndim]:
        return top
    if not top.shape[-core_ndim]:
        return bottom
    if type(top) is Sparse:
        return top.above(bottom)
    top, bottom = with_blocks_alike(top, bottom)
    xp = namespace(resident := top if on_device(top) else bottom)
    batch = np.broadcast_shapes(top.shape[:-core_ndim], bottom.shape[:-core_ndim])
    with beside(resident):
        blocks = [a if is_lazy(a) else xp.asarray(compact(a, core_ndim)) for a in (top, bottom)]
        distinct = np.broadcast_shapes(*(a.shape[:-core_ndim] for a in blocks))
        blocks = [np.broadcast_to(a, distinct + a.shape[-core_ndim:]) for a in blocks]
        joined = np.concatenate(blocks, axis=-core_ndim)
    return np.broadcast_to(joined, batch + joined.shape[-core_ndim:])


def as_flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, but is {value!r}")
    return bool(value)


def _selected(array: Array, index: Any, shape: tuple[int, ...], core_ndim: int) -> Array:
    if type(array) is not Varied:
        return select_shared(array, index, shape, core_ndim)
    part = array.members(index, shape)
    return part if prod(part.batch) > 1 else part.whole()


def _expanded(array: Array) -> Array:
    return _frozen(array.whole(), array.base.ndim) if type(array) is Varied else array


def _frozen(array: Array, core_ndim: int) -> Array:
    if not isinstance(array, np.ndarray | np.generic):
        with beside(array):
            return array.copy() if on_device(array) and array.ndim == core_ndim else array
    if array.ndim == core_ndim:
        array = np.array(array, float, order="C")
    elif (distinct := compact(array, core_ndim)).size == prod(
        array.shape[array.ndim - core_ndim :]
    ):
        array = np.broadcast_to(distinct.copy(), array.shape)
    else:
        array = array.view()
    array.setflags(write=False)
    return array
