"""What comes back from `solve_batch`."""

import os
import warnings
from collections.abc import Iterable, Iterator
from math import prod
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.arrays import (
    Array,
    beside,
    host_index,
    on_device,
    packed,
    select,
    select_shared,
    to_host,
    unpacked,
)
from ..core.settings import Status
from .arrays import QUANTILES, RAYS, About, Field, ResultArrays, Sensitivity
from .info import Info
from .outcome import counted

if TYPE_CHECKING:
    from .summary import Summary

__all__ = [
    "About",
    "BatchResult",
    "Sensitivity",
    "SolveWarning",
    "reported",
]  # pickles name the first three


class SolveWarning(UserWarning):
    """Some members have no answer or a doubtful one, or the call took a far slower way."""


class BatchResult(ResultArrays):
    """The answers of a batch. Every field has the batch shape in front.

    With no batch axes, `status`, `success`, `nit` and `fun` are NumPy scalars.
    """

    def summary(
        self,
        *,
        confidence: float = 0.95,
        quantiles: Iterable[float] = QUANTILES,
        cvar_level: float = 0.95,
        weights: Any = None,
    ) -> "Summary":
        """Statistics of the batch as a sample; prints as a report.

        Args:
            confidence: Of the interval around the mean objective.
            quantiles: Of the objective.
            cvar_level: CVaR is the mean of the worst `1 - cvar_level` of the objectives.
            weights: One for each member, in any unit, such as likelihood ratios. By default the
                members are equally likely.
        """
        from .statistics import summarize

        return summarize(self, confidence, quantiles, cvar_level, weights)

    def to_frame(self, fields: Iterable[str] | None = None, *, labels: bool = False) -> Any:
        """A pandas DataFrame with a row per member: status, fun, nit, and `fields` by name.

        Args:
            fields: By default `x` and `row_duals`, if the result has them.
            labels: Use the labels of the problem's data, for the columns and for the index.
        """
        from .frame import to_frame

        return to_frame(self, fields, labels)

    def plot(
        self, *, confidence: float = 0.95, cvar_level: float = 0.95, weights: Any = None
    ) -> Any:
        """A matplotlib Figure: the objectives, the convergence of their mean, the binding rows."""
        from .plot import plot

        return plot(self, confidence, cvar_level, weights)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a file that `load_result` reads, and `numpy.load` too."""
        from .files import save

        save(self, path)

    def __getitem__(self, index: Any) -> Any:
        """Selects members, as indexing an array of the batch shape would; or a field, by name."""
        if isinstance(index, str):
            return self._by_name(index)
        index, status = host_index(index), self._arrays["status"]
        # So that an error speaks of the batch axes; and CuPy would wrap an index around.
        (np.broadcast_to(0, self.shape) if on_device(status) else status)[index]

        def pick(name: str, array: Array) -> Array:
            if name.startswith("_"):
                return select_shared(array, index, self.shape, 1)
            return select(array, index, array.ndim - len(self.shape))

        with beside(self.status):
            arrays = {name: pick(name, array) for name, array in list(self._arrays.items())}
        about = self._about
        if about.labels.scenarios:
            about = about._replace(labels=about.labels.select(index, self.shape))
        part = type(self)(arrays, about, self._rays, self._info)
        if any(len(table) > 2 * prod(part.shape) for table in self._rays.values()):
            # A few members take their own rays along, and not those of the whole batch.
            arrays.update({k: getattr(part, k) for k, code in RAYS.items() if code in self._rays})
            part._rays = {}
        return part

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and _is_field(name) and hasattr(self, name)

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("a result with no batch axes has no length")
        return self.shape[0]

    def __bool__(self) -> bool:
        return True

    def __iter__(self) -> Iterator["BatchResult"]:
        return (self[k] for k in range(len(self)))

    def __repr__(self) -> str:
        status = to_host(self.status)
        if self.shape:
            outcome = counted(status)
        else:
            outcome = f"{Status(int(status)).name}, fun={float(to_host(self.fun)):.10g}"
        return f"BatchResult({outcome}; {self._size}; shape {self.shape}; backend {self.backend})"

    def __getstate__(self) -> dict[str, Any]:
        return {
            "_about": self._about,
            "_rays": self._rays,
            "_arrays": {},
            "_info": self.info and self.info.stored(),
            "_packed": {k: packed(a) for k, a in list(self._arrays.items())},
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        stored = state.get("_packed", {})
        self._record = None
        self._unpacked = state["_arrays"] | {name: unpacked(*pair) for name, pair in stored.items()}
        self._about, self._rays = _size_from(self._arrays, state["_about"]), state["_rays"]
        self._info = Info.restored(state.get("_info"))

    def _by_name(self, name: str) -> Any:
        if not _is_field(name):
            raise KeyError(f"{name!r} is not a field; members are selected by position")
        try:
            return getattr(self, name)
        except AttributeError as error:
            raise KeyError(str(error)) from None


def reported(result: BatchResult, complaints: list[str]) -> BatchResult:
    """Warns whoever called the caller."""
    for complaint in complaints:
        warnings.warn(complaint, SolveWarning, stacklevel=3)
    return result


def _is_field(name: str) -> bool:
    return name[:1] != "_" and isinstance(getattr(BatchResult, name, None), Field | property)


def _size_from(arrays: dict[str, Array], about: About) -> About:
    """Earlier releases kept every field, and did not note the size."""
    if about.num_rows >= 0:
        return about
    return about._replace(num_rows=arrays["row_duals"].shape[-1], num_cols=arrays["x"].shape[-1])
