"""Cuts a batch into chunks. Their borders depend on shapes alone, never on the thread count."""

from collections.abc import Collection, Iterator
from math import prod
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Array, compact, namespace, on_device, on_other_device, to_host
from ..core.chunk import Chunk
from ..core.repeated import Repeated
from ..core.varied import Varied
from ..problem.model import Problem
from ..problem.operands import CORE_NDIM

_FLOAT = np.dtype(np.float64)


class Box(NamedTuple):
    """Members that are neighbours in the flattened batch, and a block in its grid."""

    start: int
    size: int
    where: tuple[slice, ...]  # one per batch axis
    shape: tuple[int, ...]


class Source:
    """One array of the batch, handed out box by box in the form that backends take."""

    __slots__ = (
        "_array",
        "_as_given",
        "_core",
        "_dtype",
        "_stays",
        "copy_bytes",
        "partly_shared",
        "shared",
    )

    def __init__(
        self,
        array: Array,
        core_ndim: int,
        shape: tuple[int, ...],
        dtype: Any,
        keep_on_device: bool,
        as_given: bool = False,
    ) -> None:
        """`as_given` keeps float32, and the repeats of a grid."""
        self.shared: Array | None = None
        self.partly_shared, self.copy_bytes = False, 0
        batch = array.shape[: array.ndim - core_ndim]
        if batch in ((), (1,)) and type(array) is np.ndarray and _is_plain(array, dtype):
            self.shared = array if batch else array[None]
            return
        self._dtype, self._stays = dtype, keep_on_device and not on_other_device(array)
        self._core = array.shape[array.ndim - core_ndim :]
        array = compact(array, core_ndim)
        batch = array.shape[: array.ndim - core_ndim]
        if prod(batch) == 1:
            self.shared = self._plain(array[(0,) * len(batch) + (None,)])
            return
        self._array = array[(None,) * (len(shape) - len(batch))]
        self.partly_shared = self._array.shape[: len(shape)] != shape
        moves = on_device(array) and not self._stays
        self._as_given = as_given
        if as_given and array.dtype == np.float32:
            self._dtype = array.dtype
        if moves or (self.partly_shared and not as_given) or not _is_plain(array, self._dtype):
            self.copy_bytes = 16 * prod(self._core)
        elif self.partly_shared:
            self.copy_bytes = 4 + 16 * array.size // max(1, prod(shape))

    def cut(self, box: Box) -> Array:
        if self.shared is not None:
            return self.shared
        lengths = self._array.shape[: len(box.where)]
        own = (s if k > 1 else slice(None) for s, k in zip(box.where, lengths, strict=True))
        part = self._array[tuple(own)]
        batch = part.shape[: len(box.where)]
        if prod(batch) == 1:
            return self._plain(part).reshape(1, *self._core)
        if self._as_given and prod(batch) < box.size:
            which = np.broadcast_to(
                np.arange(prod(batch), dtype=np.int32).reshape(batch), box.shape
            )
            return Repeated(self._plain(part).reshape(prod(batch), *self._core), which.reshape(-1))
        if self.partly_shared:
            part = namespace(part).broadcast_to(part, box.shape + self._core)
        return self._plain(part).reshape(box.size, *self._core)

    def _plain(self, array: Array) -> Array:
        if not self._stays:
            array = to_host(array)
        if _is_plain(array, self._dtype):
            return array
        with np.errstate(all="ignore"):
            return array.astype(self._dtype, order="C")


class VariedSource:
    """The same for an array that keeps only its samples. A backend may read them as they are."""

    shared = None

    def __init__(
        self, array: Varied, shape: tuple[int, ...], as_samples: bool, in_blocks: bool
    ) -> None:
        self._in_blocks = as_samples and in_blocks
        self._array, self._shape, self._as_samples = array, shape, as_samples
        self._batch = (1,) * (len(shape) - len(array.batch)) + array.batch
        self.partly_shared = self._batch != shape
        self.copy_bytes = 16 * array.count + 8 * array.base.size * (not as_samples)
        whole_blocks = (v.shape[:-1] == shape and _is_plain(v, _FLOAT) for _, v in array.blocks)
        if self._in_blocks and all(whole_blocks):
            self.copy_bytes = 0

    def cut(self, box: Box) -> Array:
        own = tuple(
            s if k > 1 else slice(None) for s, k in zip(box.where, self._batch, strict=True)
        )
        part = self._array.members(own, self._batch)
        if prod(part.batch) == 1:
            return part.whole().reshape(1, *part.base.shape)
        part = part.members((), box.shape)
        part = part.flat() if self._in_blocks else part.joined()
        return part if self._as_samples else part.whole()


class Cutter:
    """All the arrays of a batch."""

    def __init__(
        self,
        problem: Problem,
        basis: Array | None,
        max_iter: int,
        keep_on_device: bool,
        reads_samples: Collection[str] = (),
    ) -> None:
        self._shape = shape = problem.shape
        *self._data, self._offset = [
            VariedSource(array, shape, name in reads_samples, keep_on_device)
            if type(array) is Varied
            else Source(
                array, core_ndim, shape, _FLOAT, keep_on_device, keep_on_device and name != "offset"
            )
            for name, array, core_ndim in zip(
                CORE_NDIM._fields, problem._operands, CORE_NDIM, strict=True
            )
        ]
        self._budget = np.array([max_iter], np.int32)
        self._basis = None if basis is None else Source(basis, 1, shape, np.int8, keep_on_device)
        self._sources = [*self._data, self._offset] + ([self._basis] if self._basis else [])

    @property
    def shares_matrix(self) -> bool:
        _, A, _, _, A_eq, *_ = self._data
        return A.shared is not None and A_eq.shared is not None

    @property
    def shares_basis(self) -> bool:
        return self._basis is not None and self._basis.shared is not None

    @property
    def copy_bytes(self) -> int:
        """Per member of a chunk, for arrays that must be converted or gathered."""
        return sum(source.copy_bytes for source in self._sources)

    def has_lines(self, least: int) -> bool:
        """Whether it is a grid whose lines share an array, and have so many members."""
        grid = len(self._shape) > 1 and any(source.partly_shared for source in self._sources)
        return grid and self._shape[-1] >= least

    def chunk(self, box: Box) -> Chunk:
        c, A, row_lb, row_ub, A_eq, b_eq, lb, ub = [source.cut(box) for source in self._data]
        basis = self._basis.cut(box) if self._basis else None
        return Chunk(box.size, c, A, row_lb, row_ub, A_eq, b_eq, lb, ub, self._budget, basis)

    def forget_basis(self) -> None:
        self._basis = None

    def offset(self, box: Box) -> Array:
        return self._offset.cut(box)


def boxes(shape: tuple[int, ...], most: int) -> Iterator[Box]:
    """Covers the batch in order, with boxes of at most `most` members and of nearly equal size."""
    if (size := prod(shape)) <= most:
        if size:
            yield Box(0, size, (slice(None),) * len(shape), shape)
        return
    axis = next(k for k in range(len(shape)) if prod(shape[k + 1 :]) <= most)
    length, trailing = shape[axis], shape[axis + 1 :]
    pieces = -(-length // (most // prod(trailing)))
    step, start = -(-length // pieces), 0
    for leading in np.ndindex(shape[:axis]):
        for first in range(0, length, step):
            count = min(step, length - first)
            where = (*(slice(k, k + 1) for k in leading), slice(first, first + count))
            box_shape = (*[1] * axis, count, *trailing)
            yield Box(start, prod(box_shape), where + (slice(None),) * len(trailing), box_shape)
            start += prod(box_shape)


def _is_plain(array: Array, dtype: Any) -> bool:
    flags = array.flags
    return array.dtype == dtype and flags.c_contiguous and getattr(flags, "aligned", True)
