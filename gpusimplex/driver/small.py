"""Calls of a few small members, whose time is nearly all Python's: the same steps, and no more."""

from collections.abc import Callable
from math import prod

import numpy as np

from ..backends.protocol import Backend
from ..core.chunk import Answers, Chunk
from ..core.settings import Controls, controls_for, refactor_interval
from ..problem.model import Problem
from ..problem.operands import CORE_NDIM
from ..repair.rounding import complaint_of_ambiguity
from ..result.fields import About, BatchResult
from ..result.outcome import complaint_of
from .assemble import ALWAYS_KEPT, RAY_TRAVELS_IN, about_of
from .members import Members
from .options import Options

SHORT_MEMBER = 2**26  # (m + n) m n under which no chunk can keep Ctrl-C waiting
_FEW = 3  # members that are too few to share anything
_FLOAT = np.dtype(np.float64)
_LIMITS = {"_b_ub": "row_ub", "_b_eq": "b_eq", "_lb": "lb", "_ub": "ub"}


def is_simple(problem: Problem, options: Options) -> bool:
    """Whether a call needs nothing but a backend's answers."""
    m, n, offset = problem.num_rows, problem.num_cols, problem._operands.offset
    if not m * n or type(offset) is not np.ndarray or offset.ndim:
        return False
    return not (options.ranging or options.then or options.progress or options.basis is not None)


def as_chunk(problem: Problem, options: Options) -> Chunk | None:
    """If every array is on the host, and is either shared or has the one batch axis."""
    arrays = []
    for array, core_ndim in zip(problem._operands[:-1], CORE_NDIM):  # noqa: B905
        if type(array) is not np.ndarray:
            return None
        if array.dtype != _FLOAT or not array.flags.carray:
            array = _plain(array)
        arrays.append(array if array.ndim > core_ndim else array[None])
    budget = min(options.max_iter, refactor_interval(problem.num_rows, problem.num_cols))
    return Chunk._make([prod(problem.shape), *arrays, np.array([budget], np.int32), None])


def _plain(array: np.ndarray) -> np.ndarray:
    if array.dtype == _FLOAT and array.flags.c_contiguous and array.flags.aligned:
        return array  # only read-only
    with np.errstate(all="ignore"):
        return array.astype(_FLOAT, order="C")


def solve_small(
    problem: Problem, options: Options, backend: Backend
) -> tuple[BatchResult, list[str]] | None:
    """None for any other call."""
    shape, m, n = problem.shape, problem.num_rows, problem.num_cols
    if len(shape) > 1 or not 0 < prod(shape) <= _FEW or (m + n) * m * n > SHORT_MEMBER:
        return None
    if not is_simple(problem, options) or (chunk := as_chunk(problem, options)) is None:
        return None
    controls = controls_for(options.tol, problem.maximize, problem._rounding)
    answers = Answers.empty(chunk.size, m, n)
    backend.run(chunk, answers, controls, np.zeros(1, np.int64))
    finish = Finish(problem, options, backend, controls)
    limits = {k: getattr(problem._operands, field).copy() for k, field in finish.limits.items()}
    return finish(answers, shape, limits, lambda: chunk)


class Finish:
    """From a backend's answers to the result."""

    def __init__(
        self, problem: Problem, options: Options, backend: Backend, controls: Controls
    ) -> None:
        self._options, self._backend, self._controls = options, backend, controls
        self._about: About = about_of(problem, backend.name)
        self._offset, kept = float(problem._operands.offset), options.fields
        linprog = {} if problem._inequalities is None else _LIMITS
        self.limits = {
            name: field for name, field in linprog.items() if kept is None or name in kept
        }

    def __call__(
        self,
        answers: Answers,
        shape: tuple[int, ...],
        limits: dict[str, np.ndarray],
        chunk: Callable[[], Chunk],
    ) -> tuple[BatchResult, list[str]]:
        """The result keeps the `limits`, so the caller must not be able to overwrite them."""
        arrays, complaints = dict(zip(Answers._fields, answers)), []  # noqa: B905
        if answers.status.tobytes().strip(b"\0"):
            complaints = self._see_to_exceptions(arrays, answers, chunk(), shape)
        if self._offset:
            answers.fun[...] += self._offset
        if (kept := self._options.fields) is not None:
            arrays = {name: a for name, a in arrays.items() if name in kept or name in ALWAYS_KEPT}
        if not shape:
            arrays = {name: array[0, ...] for name, array in arrays.items()}
        arrays.update(limits)
        return BatchResult(arrays, self._about), complaints

    def _see_to_exceptions(
        self, arrays: dict[str, np.ndarray], answers: Answers, chunk: Chunk, shape: tuple[int, ...]
    ) -> list[str]:
        members = Members(self._backend, self._controls, self._options, chunk.m, chunk.n)
        members.repair(chunk, answers)
        doubts = complaint_of_ambiguity(members.ambiguities, self._about.row_names)
        present = set(answers.status.tobytes())
        for code, (ray, name) in RAY_TRAVELS_IN.items():
            if code in present:
                has_ray = answers.status == code
                arrays[ray] = np.where(has_ray[:, None], arrays[name], np.nan)
                arrays[name][has_ray] = np.nan
        return complaint_of(answers.status.reshape(shape)) + doubts
