"""One array of the LP, as a function of the Parameters."""

from math import prod
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...core.arrays import Array, Integers
from ..draws import narrowed
from ..lp import Evaluated


class _Share(NamedTuple):
    """What one Parameter adds."""

    parameter: int
    entries: Integers
    factors: Any  # sparse: those entries by the Parameter's


class Affine:
    def __init__(self, terms: Any, sizes: list[int]) -> None:
        """`terms` makes the entries from those of Parameters of these `sizes`, and then a 1."""
        terms = sparse.csc_array(terms, copy=True)
        terms.eliminate_zeros()  # as 0 × inf is NaN
        self._constant, self._shares, start = terms[:, -1:].toarray()[:, 0], [], 0
        for parameter, size in enumerate(sizes):
            part = terms[:, start : start + size].tocoo()
            entries, rows = np.unique(part.row, return_inverse=True)
            if entries.size:
                factors = sparse.csr_array((part.data, (rows, part.col)), (len(entries), size))
                self._shares.append(_Share(parameter, entries, factors))
            start += size

    def at(self, values: list[Array]) -> Evaluated:
        return self._at(values) if self._shares else Evaluated(self._constant, {})

    @np.errstate(all="ignore")
    def _at(self, values: list[Array]) -> Evaluated:
        base, drawn = self._constant.copy(), []
        for share in self._shares:
            value = values[share.parameter]
            if value.ndim == 1 and value.dtype == float:
                base[share.entries] += share.factors @ value
            else:
                drawn.append((share, value))
        if not drawn:
            return Evaluated(base, {})
        entries = np.unique(np.concatenate([share.entries for share, _ in drawn]))
        shape = np.broadcast_shapes(*(value.shape[:-1] for _, value in drawn))
        samples = np.empty((len(entries), *shape))
        samples.T[...] = base[entries]
        # The bytes of the finest term in each entry. Rounding to a coarser dtype would lose it.
        widths = np.where(base[entries] == 0, 0, 8)
        for share, value in drawn:
            rows, batch = np.searchsorted(entries, share.entries), value.shape[:-1]
            terms = share.factors @ value.reshape(prod(batch), value.shape[-1]).T
            samples[rows] += terms.reshape(len(rows), *[1] * (len(shape) - len(batch)), *batch)
            widths[rows] = np.maximum(widths[rows], value.itemsize)
        base[entries] = 0.0
        each = zip(entries.tolist(), samples, widths.tolist(), strict=True)
        return Evaluated(base, {k: own if width == 8 else narrowed(own) for k, own, width in each})
