"""An array of a grid that members share along some axes, as a chunk holds it for a device."""

from math import prod
from typing import Any

import numpy as np

from .arrays import Array, Floats, Integers, as_float64, namespace, to_host


class Repeated:
    """Member `k` has `distinct[which[k]]`. `which` is int32, C-contiguous and on the host."""

    __slots__ = ("distinct", "shape", "which")

    def __init__(self, distinct: Array, which: Integers) -> None:
        self.distinct, self.which = distinct, np.ascontiguousarray(which, np.int32)
        self.shape = (len(which), *distinct.shape[1:])

    @property
    def size(self) -> int:
        return prod(self.shape)

    def __len__(self) -> int:
        return len(self.which)

    def __getitem__(self, members: Any) -> "Repeated":
        return Repeated(self.distinct, self.which[members])

    def whole(self) -> Floats:
        """On the host."""
        return as_float64(to_host(self.distinct[namespace(self.distinct).asarray(self.which)]))
