"""The backends against other solvers, one thread each, with everyone's answers checked."""

import sys
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from benchmarks import peers
from benchmarks.timing import Contender, microseconds_each, ours, seconds
from benchmarks.workloads import Batch, build, member, size_of
from gpusimplex import available_backends, solve_batch
from tests.support.certify import unproved

PEERS = "highs", "glpk", "glpk-hot", "gurobi", "quantecon", "manylp"
_RUN_SECONDS = 0.15
_CHECKED, _PROVED_ENTRIES = 30, 30_000_000


class Race(NamedTuple):
    microseconds: dict[str, float]  # per member, by backend or peer

    @property
    def fastest_peer(self) -> str:
        return min((p for p in PEERS if p in self.microseconds), key=self.microseconds.__getitem__)

    @property
    def ratio(self) -> float:
        return self.microseconds[self.fastest_peer] / self.microseconds["numba"]


def race(
    batch: Batch,
    rivals: tuple[str, ...] = (*PEERS, "scipy"),
    backends: Sequence[str] | None = None,
    rounds: int = 5,
) -> Race:
    truth = peers.highs(member(batch, slice(_CHECKED)))()
    contenders = {name: _backend(batch, name, truth) for name in backends or available_backends()}
    found = {name: _peer(batch, name, truth) for name in rivals}
    return Race(microseconds_each(contenders | {k: v for k, v in found.items() if v}, rounds))


def _backend(batch: Batch, name: str, truth: np.ndarray) -> Contender:
    if name == "numpy":
        batch = member(batch, slice(max(_CHECKED, size_of(batch) // 25)))
    result = solve_batch(**batch, backend=name)
    entries = result.x.shape[-1] * result.row_duals.shape[-1]
    sample = slice(None, None, size_of(batch) // min(300, 1 + _PROVED_ENTRIES // entries) + 1)
    objectives = np.where(result.success, result.fun, np.nan)[: len(truth)]
    if unproved(peers.ranged(member(batch, sample)), result[sample]).any() or not _agree(
        objectives, truth
    ):
        raise AssertionError(f"the {name} backend gave a wrong or unproved answer")
    return ours(batch, name)


def _peer(batch: Batch, name: str, truth: np.ndarray) -> Contender | None:
    size = size_of(batch)
    count = min(size, 300 if name == "manylp" else _CHECKED)
    probe = peers.PEERS[name](member(batch, slice(count)))
    if probe is None:
        return None
    if not _agree(probe()[:_CHECKED], truth):
        print(f"{name} is left out: its answers differ from HiGHS's", file=sys.stderr)
        return None
    each = seconds(probe) / count
    caches = name == "manylp" and each < 7e-4  # its cache pays off only on a whole batch
    count = size if caches else min(size, max(100, int(_RUN_SECONDS / each)))
    return peers.PEERS[name](member(batch, slice(count))), count


def _agree(objectives: np.ndarray, truth: np.ndarray) -> bool:
    return np.allclose(objectives, truth, rtol=1e-6, atol=1e-6, equal_nan=True)


if __name__ == "__main__":
    for workload in sys.argv[1:]:
        print(f"{race(build(workload), PEERS).ratio:.1f}")
