"""Small calls that repeat: only the arrays that each is given are new."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..backends.protocol import Backend, RepeatingStart
from ..core.chunk import Chunk
from ..core.settings import INVALID_INPUT, controls_for
from ..problem.model import Problem
from ..result.fields import BatchResult
from .options import Options
from .small import Finish, as_chunk, is_simple

_MOST_WORK = 2**15  # members times their rows and columns: more may be worth several threads
_FLOAT = np.dtype(np.float64)


class Steps:
    def __init__(
        self,
        problem: Problem,
        options: Options,
        backend: Backend,
        start: RepeatingStart,
        chunk: Chunk,
        fields: Sequence[str],
    ) -> None:
        controls = controls_for(options.tol, problem.maximize, problem._rounding)
        self._chunk, self._fields = chunk, fields
        self._cores = [getattr(chunk, field).shape[1:] for field in fields]
        self._most = max(1, _MOST_WORK // (chunk.m + chunk.n))
        self._repeater, self._finish = (
            start.repeater(chunk, fields, controls),
            Finish(problem, options, backend, controls),
        )
        limits = self._finish.limits.items()
        self._own_limits = [
            (name, fields.index(field)) for name, field in limits if field in fields
        ]
        # The problem's arrays are read-only, so every result may refer to them.
        self._shared_limits = {
            name: getattr(problem._operands, field) for name, field in limits if field not in fields
        }

    @classmethod
    def of(
        cls, problem: Problem, options: Options, backend: Backend, start: Any, fields: Sequence[str]
    ) -> "Steps | None":
        """None unless these calls can take a short cut."""
        if options.basis is not None and options.basis.ndim == 1:
            options = options._replace(basis=None)  # it is in the start
        if (
            problem.shape
            or not isinstance(start, RepeatingStart)
            or not is_simple(problem, options)
        ):
            return None
        chunk = as_chunk(problem, options)
        return None if chunk is None else cls(problem, options, backend, start, chunk, fields)

    def solve(self, given: Iterable[Any]) -> tuple[BatchResult, list[str]] | None:
        """None for anything but plain numbers with one batch shape, of at most one axis."""
        arrays, batch = [], None
        for array, core in zip(given, self._cores):  # noqa: B905
            if (array := _plain(array)) is None:
                return None
            batch = array.shape[: -len(core)] if batch is None else batch
            if array.shape != batch + core:
                return None
            arrays.append(array)
        if (
            batch is None
            or len(batch) > 1
            or not 0 < (size := batch[0] if batch else 1) <= self._most
        ):
            return None
        answers = self._repeater.run(size, arrays)
        if not batch and answers.status[0] == INVALID_INPUT:
            return None  # the full reading of the call says what is wrong
        limits = {name: arrays[k] for name, k in self._own_limits}
        outcome = self._finish(answers, batch, limits, lambda: self._chunk_of(size, arrays))
        outcome[0]._arrays.update(self._shared_limits)
        return outcome

    def _chunk_of(self, size: int, arrays: Sequence[np.ndarray]) -> Chunk:
        given = zip(self._fields, arrays, self._cores, strict=True)
        own = {field: array.reshape(size, *core) for field, array, core in given}
        return self._chunk._replace(size=size, **own)


def _plain(given: Any) -> np.ndarray | None:
    """As a kernel reads it. None for what may have labels, a mask or a coarser rounding."""
    if type(given) is list and {*map(type, given)} <= {float, int, np.float64}:
        given = np.array(given)
    if type(given) is not np.ndarray:
        return None
    if given.dtype == _FLOAT and (flags := given.flags).c_contiguous and flags.aligned:
        return given
    return (
        given.astype(_FLOAT, order="C")
        if given.dtype == _FLOAT or given.dtype.kind == "i"
        else None
    )
