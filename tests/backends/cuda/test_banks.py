"""Which words the lanes of a warp touch together, recorded from the kernels' own way of walking."""

from collections import defaultdict

import numpy as np
import pytest

from gpusimplex.backends.cuda import plan, program
from gpusimplex.backends.cuda.layout import launch_dtype
from tests.backends.cuda import emulator
from tests.backends.cuda.gpus import GPUS

# Each thread lists (round, step, word) for the entries that it visits; `m_eq` picks the direction.
RECORDER = """
extern "C" __global__ void record(const Launch launch) {
  Team team;
  const Tableau t(team, launch, own_workspace(launch));
  const double* origin = TABLEAU_IN_SHARED ? shared_memory : launch.scratch;
  int *out = launch.nit + threadIdx.x * launch.size, round = 0;
  (launch.m_eq ? t.rows : t.columns).each(team, [&](const Slice& line) {
    int step = 0;
    line.each([&](int, double& word) { *out++ = round, *out++ = step++, *out++ = &word - origin; });
    ++round;
  });
}
"""
SHAPES = {
    plan.LANES_8: [(5, 5), (8, 6), (3, 8)],
    plan.LANES_16: [(16, 16), (9, 12)],
    plan.WARP_TEAM: [(32, 32), (48, 6), (6, 48), (3, 120), (20, 17)],
    plan.BLOCK_SHARED: [(64, 64), (128, 128), (20, 108), (1000, 4), (4, 1000)],
    plan.BLOCK_GLOBAL: [(200, 200), (6, 3000), (3000, 6), (1000, 40)],
}


def accesses(variant, m, n, by_row, lanes):
    """The words of each access of `lanes` neighbouring threads."""
    chosen = plan.plan_launch(variant, m, n, GPUS["A100"].limits, 64)
    record = np.full((chosen.threads, 3 * (m * n // min(m, n, 8) + m + n)), -1, np.int32)
    scratch, argument = np.empty(chosen.scratch_words + 1), np.zeros(1, launch_dtype())
    given = {"m": m, "n": n, "m_eq": by_row, "size": record.shape[1]}
    given |= {"nit": record.ctypes.data, "scratch": scratch.ctypes.data}
    for name, value in (given | chosen._asdict()).items():
        if name in argument.dtype.names:
            argument[name] = value
    steps, _, _ = program.program("solve", variant).partition('extern "C" __global__')
    module = emulator.load(steps + RECORDER, program.OPTIONS)
    launch = argument.tobytes(), 1, chosen.threads, chosen.shared_bytes, 0
    assert module.launch("record", *launch) is None
    together = defaultdict(list)
    for thread, visits in enumerate(record.reshape(chosen.threads, -1, 3)):
        for turn, step, word in visits[visits[:, 0] >= 0].tolist():
            together[thread // lanes, turn, step].append(word)
    words = [word for access in together.values() for word in access]
    assert len(words) == len(set(words)) == m * n * chosen.teams_per_block
    return together.values()


@pytest.mark.parametrize("by_row", [False, True], ids=["columns", "rows"])
def test_no_bank_conflicts_in_shared_memory_and_whole_sectors_in_global(variant, by_row):
    for m, n in SHAPES[variant]:
        assert plan.choose_variant(m, n, GPUS["A100"].limits) is variant
        if variant.in_shared:
            for words in accesses(variant, m, n, by_row, 16):
                assert len({word % 16 for word in words}) == len(words)
        else:
            # Long rows are aligned for each warp. Short ones are not, and the warps of a block
            # share their sectors through the cache.
            lanes, used = (32, 1.0) if n >= 64 else (variant.max_threads, 0.75)
            sectors = sum(len({w // 4 for w in a}) for a in accesses(variant, m, n, by_row, lanes))
            assert m * n / (4 * sectors) >= used
