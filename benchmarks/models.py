"""Public models in Monte-Carlo loops. They belong to others, so they lie beside the checkout."""

import importlib.util
from functools import cache
from pathlib import Path
from types import ModuleType

import numpy as np

from benchmarks import peers
from benchmarks.race import PEERS, Race, race
from benchmarks.timing import microseconds_each, ours
from benchmarks.workloads import Batch, member
from gpusimplex import solve_batch

BUILDERS = Path(__file__).resolve().parents[2] / "shared" / "acceptance" / "models.py"
HUGE = 1_000_000  # entries; such members are not small, and stay out of the mean
_FEW_BASES = 60  # among 200 members; with more, manylp takes minutes


@cache
def builders() -> ModuleType:
    spec = importlib.util.spec_from_file_location("real_models", BUILDERS)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def shape_of(batch: Batch) -> tuple[int, int]:
    return peers.ranged(member(batch, slice(1)))[1].shape[1:]


def race_model(name: str) -> tuple[tuple[int, int], Race]:
    m, n = shape_of(batch := builders().build(name))
    few = m * n < HUGE / 10
    few = (
        few and len(np.unique(solve_batch(**member(batch, slice(200))).basis, axis=0)) < _FEW_BASES
    )
    rivals = tuple(peer for peer in PEERS if few or peer != "manylp")
    return (m, n), race(batch, rivals, ["numba"], rounds=3)


def two_threads(name: str) -> float:
    batch = builders().build(name, 5 * builders().WORKLOADS[name][1])
    times = microseconds_each({k: ours(batch, threads=k) for k in (1, 2)})
    return times[1] / times[2]
