"""An array of a batch in which only a few entries differ between the members."""

from math import prod
from typing import Any, NamedTuple

import numpy as np

from .arrays import Array, Floats, Integers, select
from .machine import fits_in_memory
from .repeated import Repeated


class Samples(NamedTuple):
    places: Integers  # in the flattened array of one member
    values: np.ndarray  # with batch axes, and then one entry per place


class Varied:
    """One member's array, the `base`, and the samples that replace some of its entries.

    No place has two samples. In a chunk they are float64, and but for a device, which packs them
    itself, in one C-contiguous block.
    """

    __slots__ = ("base", "blocks", "shape")
    dtype = np.dtype(np.float64)

    def __init__(self, base: Floats, blocks: tuple[Samples, ...]) -> None:
        self.base, self.blocks = base, blocks
        self.shape = np.broadcast_shapes(*(b.values.shape[:-1] for b in blocks)) + base.shape

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return prod(self.shape)

    @property
    def batch(self) -> tuple[int, ...]:
        return self.shape[: self.ndim - self.base.ndim]

    @property
    def count(self) -> int:
        return sum(len(block.places) for block in self.blocks)

    def __len__(self) -> int:
        return self.shape[0]

    def __reduce__(self) -> tuple[Any, ...]:
        return Varied, (self.base, self.blocks)

    def __getitem__(self, index: Any) -> "Varied":
        """Indexes the batch axes alone."""
        return self.members(index, self.batch)

    def members(self, index: Any, batch: tuple[int, ...]) -> "Varied":
        """The same, once it has been broadcast to `batch`."""

        def pick(values: np.ndarray) -> np.ndarray:
            return select(np.broadcast_to(values, batch + values.shape[-1:]), index, 1)

        return Varied(self.base, tuple(Samples(p, pick(values)) for p, values in self.blocks))

    def with_samples(self, blocks: tuple[Samples, ...]) -> "Varied":
        """Later samples replace earlier ones."""
        taken, kept = np.concatenate([block.places for block in blocks]), []
        for places, values in self.blocks:
            stays = ~np.isin(places, taken)
            kept.append(
                Samples(places, values)
                if stays.all()
                else Samples(places[stays], values[..., stays])
            )
        return Varied(self.base, (*kept, *blocks))

    def entry(self, place: int) -> Array:
        for places, values in self.blocks:
            if (found := np.flatnonzero(places == place)).size:
                return values[..., found[0]]
        return self.base.flat[place]

    def flat(self) -> "Varied":
        """As a chunk for a device holds it. Its blocks must have the whole batch shape."""
        size = prod(self.batch)
        blocks = (
            Samples(p, np.asarray(v, float).reshape(size, -1)) for p, v in self.blocks if len(p)
        )
        return Varied(self.base, tuple(blocks))

    def joined(self) -> "Varied":
        """As a chunk holds it."""
        if len(self.blocks) == 1 and (only := self.blocks[0]).values.dtype == self.dtype:
            return Varied(self.base, (only._replace(values=only.values.reshape(-1, self.count)),))
        values = np.empty((*self.batch, self.count))
        ends = np.cumsum([len(block.places) for block in self.blocks])
        for (places, own), end in zip(self.blocks, ends, strict=True):
            values[..., end - len(places) : end] = own
        places = np.concatenate([block.places for block in self.blocks])
        return Varied(self.base, (Samples(places, values.reshape(-1, self.count)),))

    def whole(self) -> Floats:
        if not fits_in_memory(8 * self.size):
            raise MemoryError(
                f"a whole array of shape {self.shape} takes {8 * self.size / 2**30:,.1f} GiB, "
                "which does not fit in memory; select some members first"
            )
        result = np.empty((*self.batch, self.base.size))
        result[...] = self.base.reshape(-1)
        for places, values in self.blocks:
            result[..., places] = values
        return result.reshape(self.shape)


def whole(array: Array) -> Array:
    return array.whole() if type(array) in (Varied, Repeated) else array
