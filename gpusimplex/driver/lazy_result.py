"""A result that is yet to be solved."""

import warnings
from functools import partial
from typing import Any

import dask
import numpy as np

from ..backends import NAMES
from ..core.arrays import Array, to_host
from ..core.collection import Collection, Maker
from ..result.arrays import RAYS, About
from ..result.fields import BatchResult, SolveWarning
from ..result.outcome import complaint_of


class LazyResult(BatchResult, Collection):
    """A result whose fields are Dask arrays. Fields computed together share their solves."""

    def compute(self, **options: Any) -> BatchResult:
        """The whole result, in this process's memory; `options` are those of `dask.compute`."""
        return _in_memory(self._about, *dask.compute(self._arrays, **options))

    def persist(self, **options: Any) -> "LazyResult":
        """Solves now, and keeps every field on the workers."""
        (arrays,) = dask.persist(self._arrays, **options)
        return LazyResult(arrays, self._about)

    def __repr__(self) -> str:
        return f"LazyResult({self._size}; shape {self.shape}; {self.status.npartitions:,} blocks)"

    def _parts(self) -> dict[str, Array]:
        return self._arrays

    def _maker(self, computed: bool) -> Maker:
        return (
            partial(_in_memory, self._about) if computed else partial(LazyResult, about=self._about)
        )


def _in_memory(about: About, arrays: dict[str, Array]) -> BatchResult:
    arrays = {name: np.asarray(to_host(array)) for name, array in arrays.items()}
    ran = "+".join(NAMES[code] for code in np.unique(arrays.pop("backend")))
    for name, code in RAYS.items():
        if not (arrays["status"] == code).any():
            arrays.pop(name, None)
    for complaint in complaint_of(arrays["status"]):
        warnings.warn(complaint, SolveWarning, stacklevel=3)
    return BatchResult(arrays, about._replace(backend=ran or about.backend))
