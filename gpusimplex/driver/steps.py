"""Small calls that repeat: only the arrays that each is given are new."""

from collections.abc import Iterable, Sequence
from math import prod
from operator import attrgetter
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
_SHAPE = attrgetter("shape")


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
        self._shapes: list[tuple[int, ...]] | None = None  # of the last call's arrays
        self._batch: tuple[int, ...] = ()
        self._size, limits = 1, self._finish.limits.items()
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
        arrays: list[Any] = list(map(_plain, given))
        try:
            shapes = list(map(_SHAPE, arrays))
        except AttributeError:  # of None
            return None
        if shapes != self._shapes and not self._accepts(shapes):
            return None
        answers = self._repeater.run(self._size, arrays)
        if not self._batch and answers.status[0] == INVALID_INPUT:
            return None  # the full reading of the call says what is wrong
        limits = self._shared_limits.copy()
        for name, k in self._own_limits:
            limits[name] = arrays[k].copy()
        return self._finish(answers, self._batch, limits, lambda: self._chunk_of(arrays))

    def _accepts(self, shapes: list[tuple[int, ...]]) -> bool:
        batch = shapes[0][: -len(self._cores[0])] if shapes else (0,)
        if len(batch) > 1 or not 0 < prod(batch) <= self._most:
            return False
        if shapes != [batch + core for core in self._cores]:
            return False
        self._shapes, self._batch, self._size = shapes, batch, prod(batch)
        return True

    def _chunk_of(self, arrays: Sequence[np.ndarray]) -> Chunk:
        size = self._size
        given = zip(self._fields, arrays, self._cores, strict=True)
        own = {field: array.reshape(size, *core) for field, array, core in given}
        return self._chunk._replace(size=size, **own)


def _plain(given: Any) -> np.ndarray | None:
    """As a kernel reads it. None for what may have labels, a mask or a coarser rounding."""
    if type(given) is not np.ndarray:
        if type(given) is not list or not {*map(type, given)} <= {float, int, np.float64}:
            return None
        given = np.array(given)
    if given.dtype == _FLOAT and (flags := given.flags).c_contiguous and flags.aligned:
        return given
    if given.dtype == _FLOAT or given.dtype.kind == "i":
        return given.astype(_FLOAT, order="C")
    return None
