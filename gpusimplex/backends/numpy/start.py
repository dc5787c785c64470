"""The start that members with one matrix share: nothing but a basis."""

from typing import Any

from ...core.arrays import Integers
from ...core.chunk import Answers, Chunk
from ...core.settings import Controls
from ..protocol import PLAIN, Request, Runner, Stop


class FromBasis:
    """The backend installs it once for a chunk, as it sees what the members have in common."""

    can_learn = False

    def __init__(self, backend: Runner, basis: Integers) -> None:
        self._backend, self._basis = backend, basis

    def run(
        self,
        chunk: Chunk,
        answers: Answers,
        controls: Controls,
        stop: Stop,
        request: Request = PLAIN,
    ) -> None:
        chunk = chunk._replace(basis=self._basis) if chunk.basis is None else chunk
        self._backend.run(chunk, answers, controls, stop)

    def bases(self) -> Integers:
        return self._basis

    def stored(self) -> dict[str, Any]:
        return {"basis": self._basis}
