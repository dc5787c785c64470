"""The NumPy backend: sets the members up, solves them, and verifies them."""

from collections.abc import Collection
from typing import Any

import numpy as np

from ...core.chunk import Answers, Chunk
from ...core.settings import AT_LOWER, BASIC, INFEASIBLE, INVALID_INPUT, Controls
from ...numerics.allowance import met, uncrossed
from ...numerics.claim import Claim, Verdict, write_out
from ...numerics.stack import Stack
from ...numerics.verify import verify
from ..protocol import PLAIN, Family, Request, SharedStart, Sizing, Stop
from .crash import crash
from .extract import extract_basis, extract_bounds, extract_claim
from .precise import solve_precisely
from .setup import equilibrate, start
from .simplex import simplex
from .start import FromBasis

_CHUNK_ENTRIES = 2**18  # enough to hide the cost of a NumPy call, few enough to stay in cache


class NumpyBackend:
    name = "numpy"
    on_device = refactorises = False
    reads_sparse = False
    reads_samples: Collection[str] = ()

    def sizing(self, m: int, n: int, shares_matrix: bool, nonzeros: int) -> Sizing:
        entries = (m + 4) * (n + 4)
        return Sizing(max(1, _CHUNK_ENTRIES // entries), 8 * 6 * entries, 0, 64)

    def prepare(self, chunk: Chunk) -> None:
        """Nothing needs compiling."""

    def run(
        self,
        chunk: Chunk,
        answers: Answers,
        controls: Controls,
        stop: Stop,
        request: Request = PLAIN,
    ) -> None:
        with np.errstate(all="ignore"):
            stack = Stack.of(chunk, controls.sense)
            scale = equilibrate(stack.A)
            stack = uncrossed(stack, scale, controls)
            invalid = stack.invalid()
            refused = invalid | stack.crossed()
            members = np.flatnonzero(~refused)
            if refused.any():
                _refuse(answers, np.flatnonzero(refused), invalid[refused], stack, controls.sense)
                chunk, stack = chunk.take(members, members.size), stack.take(members)
                scale = scale if len(scale) == 1 else scale[members]
            if members.size:
                _solve(chunk, stack, scale, members, answers, controls, stop)

    def run_precisely(self, chunk: Chunk, answers: Answers, controls: Controls, stop: Stop) -> None:
        with np.errstate(all="ignore"):
            solve_precisely(chunk, met(Stack.of(chunk, controls.sense)), answers, controls, stop)

    def share(self, family: Family, controls: Controls, stop: Stop) -> SharedStart | None:
        assert family.average.basis is not None
        return FromBasis(self, family.average.basis.copy())

    def restored(self, stored: dict[str, Any]) -> SharedStart | None:
        return FromBasis(self, stored["basis"])


def _solve(
    chunk: Chunk,
    stack: Stack,
    scale: np.ndarray,
    members: np.ndarray,
    answers: Answers,
    controls: Controls,
    stop: Stop,
) -> None:
    scaled = stack.scaled(scale)
    tableaus = start(stack, scaled, scale, chunk.basis, chunk.budget, controls, stop)
    if chunk.basis is None:
        crash(tableaus, scaled, scale, controls, stop)
    simplex(tableaus, controls, stop)
    claim = extract_claim(tableaus, stack, scale)
    verdict = verify(extract_bounds(tableaus, stack, controls), claim, controls)
    write_out(answers, members, claim, verdict, controls.sense)
    answers.basis[members] = extract_basis(tableaus)
    answers.nit[members] = tableaus.nit


def _refuse(
    answers: Answers, members: np.ndarray, invalid: np.ndarray, stack: Stack, sense: float
) -> None:
    """Members that need no pivot: their data is flawed, or two of their bounds cross."""
    status = np.where(invalid, INVALID_INPUT, INFEASIBLE)
    by_row, by_column = np.zeros((members.size, stack.m)), np.zeros((members.size, stack.n))
    verdict = Verdict(status, np.zeros(members.size), by_row, by_column)
    write_out(answers, members, Claim(status, by_column, by_row, by_column), verdict, sense)
    answers.basis[members] = np.repeat([AT_LOWER, BASIC], [stack.n, stack.m])
    answers.nit[members] = 0
