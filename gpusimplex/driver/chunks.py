"""Cuts a batch into chunks. Their borders depend on shapes alone, never on the thread count."""

from collections.abc import Collection, Iterator, Sequence
from math import isfinite, prod
from typing import Any, NamedTuple

import numpy as np

from ..backends.protocol import Backend
from ..core.arrays import Array, compact, namespace, on_device, on_other_device, to_host
from ..core.chunk import Chunk
from ..core.repeated import Repeated
from ..core.sparse import Sparse
from ..core.varied import Varied
from ..problem.batch import Batch
from ..problem.operands import CORE_NDIM

_FLOAT, _CODE = np.dtype(np.float64), np.dtype(np.int8)


class Box(NamedTuple):
    """Members that are neighbours in the flattened batch, and a block in its grid."""

    start: int
    size: int
    where: tuple[slice, ...]  # one per batch axis
    shape: tuple[int, ...]


class Source:
    """How one array of the batch is handed out box by box, in the form that backends take.

    It serves any array of the same shape, strides and dtype.
    """

    __slots__ = (
        "_as_given",
        "_core",
        "_dtype",
        "_is_flat",
        "_is_plain",
        "_lengths",
        "_stays",
        "_whole",
        "copy_bytes",
        "is_shared",
        "partly_shared",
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
        self._dtype, self._stays = dtype, keep_on_device and not on_other_device(array)
        self._core = core = array.shape[array.ndim - core_ndim :]
        distinct = compact(array, core_ndim)
        batch = distinct.shape[: array.ndim - core_ndim]
        self._lengths = (1,) * (len(shape) - len(batch)) + batch
        self.is_shared, self.copy_bytes = prod(batch) == 1, 0
        self.partly_shared = not self.is_shared and self._lengths != shape
        # The shape in which one chunk takes all of it as it is, if it can.
        self._whole = (prod(batch), *core) if distinct is array and not self.partly_shared else None
        self._as_given = as_given and not self.is_shared
        if self._as_given and array.dtype == np.float32:
            self._dtype = array.dtype
        self._is_plain = type(array) is np.ndarray and _is_plain(array, self._dtype)
        self._is_flat = array.shape == self._whole
        if self.is_shared:
            return
        moves = on_device(array) and not self._stays
        if moves or (self.partly_shared and not as_given) or not _is_plain(distinct, self._dtype):
            self.copy_bytes = 16 * prod(core)
        elif self.partly_shared:
            self.copy_bytes = 4 + 16 * distinct.size // max(1, prod(shape))

    def cut(self, array: Array, box: Box) -> Array:
        if (whole := self._whole) and (self.is_shared or whole[0] == box.size):
            array = array if self._is_plain else self._plain(array)
            return array if self._is_flat else array.reshape(whole)
        array = array[(None,) * (len(self._lengths) + len(self._core) - array.ndim) or ...]
        own = (s if k != 1 else slice(1) for s, k in zip(box.where, self._lengths, strict=True))
        part = array[tuple(own)]
        batch = part.shape[: len(box.where)]
        if prod(batch) == 1:
            return self._plain(part).reshape(1, *self._core)
        if self._as_given and prod(batch) < box.size:
            which = np.arange(prod(batch), dtype=np.int32).reshape(batch)
            distinct = self._plain(part).reshape(prod(batch), *self._core)
            return Repeated(distinct, np.broadcast_to(which, box.shape).reshape(-1))
        if self.partly_shared:
            part = namespace(part).broadcast_to(part, box.shape + self._core)
        return self._plain(part).reshape(box.size, *self._core)

    def _plain(self, array: Array) -> Array:
        if type(array) is not np.ndarray and not self._stays:
            array = to_host(array)
        if _is_plain(array, self._dtype):
            return array
        if array.dtype.itemsize <= self._dtype.itemsize:
            return array.astype(self._dtype, order="C")
        with np.errstate(all="ignore"):
            return array.astype(self._dtype, order="C")


class VariedSource:
    """The same for an array that keeps only its samples. A backend may read them as they are."""

    is_shared = False

    def __init__(
        self, array: Varied, shape: tuple[int, ...], as_samples: bool, in_blocks: bool
    ) -> None:
        self._in_blocks, self._as_samples = as_samples and in_blocks, as_samples
        self._batch = (1,) * (len(shape) - len(array.batch)) + array.batch
        self.partly_shared = self._batch != shape
        self.copy_bytes = 16 * array.count + 8 * array.base.size * (not as_samples)
        whole_blocks = (v.shape[:-1] == shape and _is_plain(v, _FLOAT) for _, v in array.blocks)
        if self._in_blocks and all(whole_blocks):
            self.copy_bytes = 0

    def cut(self, array: Varied, box: Box) -> Array:
        own = tuple(
            s if k > 1 else slice(None) for s, k in zip(box.where, self._batch, strict=True)
        )
        part = array.members(own, self._batch)
        if prod(part.batch) == 1:
            return part.whole().reshape(1, *part.base.shape)
        part = part.members((), box.shape)
        part = part.flat() if self._in_blocks else part.joined()
        return part if self._as_samples else part.whole()


class Cutter:
    """Cuts all the operands of a batch. It converts once those that are shared, unless they are
    `given` anew in each call."""

    def __init__(
        self,
        batch: Batch,
        budget: int,
        backend: Backend,
        basis: Array | None = None,
        then: Sequence[Array] = (),
        given: Collection[int] = (),
    ) -> None:
        self._shape = shape = batch.shape
        device, first = backend.on_device, Box(0, 1, (slice(1),) * len(shape), (1,) * len(shape))
        *data, offset = batch.operands
        self._constant: list[Any] = [0, *[None] * len(data), np.array([budget], np.int32), None]
        self._changing: list[tuple[int, Source | VariedSource]] = []
        for slot, (array, name, core_ndim) in enumerate(zip(data, CORE_NDIM._fields, CORE_NDIM)):  # noqa: B905
            if slot not in given and _is_ready(array, core_ndim):
                self._constant[1 + slot] = array[None]
            elif type(array) is Sparse:
                matrix = array.with_batch_axes(1)
                stays = backend.reads_sparse and batch.shares_matrix
                self._constant[1 + slot] = matrix if stays else matrix.whole()
            elif type(array) is Varied:
                as_samples = name in backend.reads_samples
                self._changing.append((slot, VariedSource(array, shape, as_samples, device)))
            elif (source := Source(array, core_ndim, shape, _FLOAT, device, device)).is_shared and (
                slot not in given
            ):
                self._constant[1 + slot] = source.cut(array, first)
            else:
                self._changing.append((slot, source))
        self._offset: Source | float
        if len(data) not in given and _is_ready(offset, 0) and isfinite(offset):
            self._offset = float(offset)
        else:
            self._offset = Source(offset, 0, shape, _FLOAT, device)
        self._basis = None if basis is None else (Source(basis, 1, shape, _CODE, device), basis)
        self._then = [(Source(costs, 1, shape, _FLOAT, False), costs) for costs in then]
        self._sources = [source for _, source in self._changing]
        self._sources += [self._offset] if isinstance(self._offset, Source) else []
        self._sources += [self._basis[0]] if self._basis else []

    @property
    def shares_matrix(self) -> bool:
        return all(source.is_shared for slot, source in self._changing if CORE_NDIM[slot] == 2)

    @property
    def copy_bytes(self) -> int:
        """Per member of a chunk, for arrays that must be converted or gathered."""
        return sum(source.copy_bytes for source in self._sources)

    @property
    def has_offset(self) -> bool:
        return bool(self._offset)

    def has_lines(self, least: int) -> bool:
        """Whether it is a grid whose lines share an array, and have so many members."""
        grid = len(self._shape) > 1 and any(source.partly_shared for source in self._sources)
        return grid and self._shape[-1] >= least

    def chunk(self, operands: Sequence[Array], box: Box) -> Chunk:
        fields = self._constant.copy()
        fields[0] = box.size
        for slot, source in self._changing:
            fields[1 + slot] = source.cut(operands[slot], box)
        if self._basis:
            fields[-1] = self._basis[0].cut(self._basis[1], box)
        return tuple.__new__(Chunk, fields)

    def set_budget(self, budget: int) -> None:
        self._constant[-2] = np.array([budget], np.int32)

    def forget_basis(self) -> None:
        self._basis = None

    def offset(self, operands: Sequence[Array], box: Box) -> Array | float | None:
        """None if it is zero."""
        if isinstance(self._offset, Source):
            return self._offset.cut(operands[-1], box)
        return self._offset or None

    def further_costs(self, box: Box) -> list[Array]:
        return [source.cut(costs, box) for source, costs in self._then]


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


def _is_ready(array: Array, core_ndim: int) -> bool:
    """Whether it is shared, and a backend takes it as it is."""
    return type(array) is np.ndarray and array.ndim == core_ndim and _is_plain(array, _FLOAT)


def _is_plain(array: Array, dtype: Any) -> bool:
    flags = array.flags
    return array.dtype == dtype and flags.c_contiguous and getattr(flags, "aligned", True)
