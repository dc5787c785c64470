"""The launch plan and the cut into pieces, which are pure functions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpusimplex.backends.cuda import argument, plan
from gpusimplex.backends.cuda.pieces import STAGING_BYTES, Traffic, cut_chunk, members_per_second
from gpusimplex.backends.cuda.worth import Load, worth_the_transfer
from gpusimplex.core.settings import MAX_ENTRIES, MAX_VARIABLES
from tests.backends.cuda.gpus import GPUS

A100 = GPUS["A100"].limits
devices = st.sampled_from([gpu.limits for gpu in GPUS.values()])
sides = st.integers(1, 40) | st.integers(1, 3000) | st.integers(1, MAX_VARIABLES - 1)
shapes = st.tuples(sides, sides).map(
    lambda s: (s[0], min(s[1], MAX_ENTRIES // s[0], MAX_VARIABLES - s[0]))
)


def planned(m, n, limits=A100, registers=80, low_rank=False, density=1.0):
    variant = plan.choose_variant(m, n, limits, low_rank)
    return plan.plan_launch(variant, m, n, limits, registers, int(density * m * n))


@pytest.mark.parametrize(
    ("shape", "gpu", "variant", "vectors_in_shared"),
    [
        ((8, 8), "T4", plan.LANES_8, True),
        ((2, 9), "T4", plan.LANES_16, True),
        ((32, 32), "T4", plan.WARP_TEAM, True),
        ((48, 6), "T4", plan.WARP_TEAM, True),
        ((64, 64), "T4", plan.BLOCK_SHARED, True),
        ((128, 128), "T4", plan.BLOCK_GLOBAL, True),
        ((128, 128), "A100", plan.BLOCK_SHARED, True),
        ((3000, 3000), "H100", plan.BLOCK_GLOBAL, False),
        ((5, 200_000), "H100", plan.BLOCK_GLOBAL, False),
    ],
)
def test_which_shape_gets_which_team(shape, gpu, variant, vectors_in_shared):
    chosen = planned(*shape, GPUS[gpu].limits)
    assert (chosen.variant, chosen.vectors_in_shared) == (variant, vectors_in_shared)


@pytest.mark.parametrize(
    ("shape", "lanes"),
    [((7, 12), 8), ((2, 22), 8), ((13, 12), 16), ((20, 28), 16), ((41, 28), 32), ((6, 900), 0)],
)
def test_a_small_member_from_a_pool_gets_a_narrow_team(shape, lanes):
    assert planned(*shape, low_rank=True).variant is plan.LOW_RANK[lanes]


@pytest.mark.parametrize(
    ("shape", "density", "gpu", "stride"),
    [
        ((41, 28), 0.9, "A100", 29),
        ((41, 28), 0.1, "A100", 0),  # its nonzeros are fewer to walk
        ((41, 28), 0.9, "T4", 0),  # it would halve the resident threads
        ((7, 12), 0.3, "T4", 13),
        ((100, 100), 1.0, "A100", 0),
    ],
)
def test_which_shared_matrix_is_kept_on_the_chip(shape, density, gpu, stride):
    assert planned(*shape, GPUS[gpu].limits, low_rank=True, density=density).matrix_stride == stride


@settings(max_examples=300)
@given(shape=shapes, limits=devices, registers=st.integers(32, 128), low_rank=st.booleans())
def test_registers_change_nothing_that_a_build_knows(shape, limits, registers, low_rank):
    one, other = (planned(*shape, limits, k, low_rank) for k in (registers, 128))
    assert all(getattr(one, name) == getattr(other, name) for name in argument._PLANNED)
    assert one.variant.lanes or one.threads == other.threads


def test_occupancy_is_set_by_the_scarcest_resource():
    assert planned(2, 2, registers=32).resident_blocks == 2048 // 128
    assert planned(2, 2, registers=100).teams == 108 * 16 * 4  # 104 registers: 4 warps a file
    assert planned(64, 64).resident_blocks == 4  # of 40.0 + 1 KiB


@settings(max_examples=1000)
@given(shape=shapes, limits=devices, registers=st.integers(32, 128), low_rank=st.booleans())
def test_every_plan_can_be_launched(shape, limits, registers, low_rank):
    m, n = shape
    solve = planned(m, n, limits, registers, low_rank)
    for chosen in (solve, plan.plan_pool(m, n)):
        assert chosen.threads % 32 == 0 and 0 < chosen.threads <= chosen.variant.max_threads
        assert chosen.shared_bytes <= limits.block_shared
        assert (
            chosen.resident_blocks * (chosen.shared_bytes + limits.reserved_shared) <= limits.shared
        )
        assert chosen.resident_blocks * chosen.threads * registers <= limits.registers
        assert 0 <= chosen.row_split <= 5 and 0 <= chosen.column_split <= 5
    needed = m * solve.stride + (plan.VECTORS + low_rank * solve.most_updates) * (m + n)
    assert solve.stride >= n and needed <= solve.words + solve.scratch_words < 2**28
    assert solve.shared_bytes >= 8 * (solve.words * solve.teams_per_block + m * solve.matrix_stride)
    assert solve.stride % 2 or not solve.variant.in_shared
    assert solve.teams <= members_per_second(solve, m, n) <= 2**24


@settings(max_examples=1000)
@given(shape=shapes, size=st.integers(1, 2**24), host=st.booleans(), room=st.integers(0, 2**36))
def test_a_cut_stays_within_its_room_unless_one_member_cannot(shape, size, host, room):
    (m, n), chosen = shape, planned(*shape)
    sent, returned = host * 8 * m * n, host * 17 * (m + n + 1)
    cut = cut_chunk(chosen, size, size, Traffic(sent, returned), room)
    assert cut.device_bytes <= max(room, sent + returned + chosen.scratch_bytes)
    assert 1 <= cut.members <= size and 1 <= cut.blocks <= chosen.blocks
    assert cut.members * returned <= max(STAGING_BYTES, returned)
    assert host or (cut.members, cut.streams) == (size, 1)


def test_a_long_host_chunk_goes_in_pieces_that_fill_the_device():
    chosen = planned(32, 32)
    cut = cut_chunk(chosen, 100_000, 2**24, Traffic(8704, 1105), np.inf)
    assert (cut.streams, cut.blocks) == (2, chosen.blocks) and chosen.teams < cut.members < 10_000


def dense(size, side):
    return Load(size, side, side, False, size * (8 * side * (side + 2) + 34 * side))


@pytest.mark.parametrize(
    ("load", "cores", "gpu", "worth"),
    [
        (dense(10**6, 32), 2, "T4", True),
        (dense(10**6, 32), 16, "A100", False),  # the cores are done before the data has crossed
        (dense(10**5, 256), 16, "A100", True),
        (dense(10**5, 256), 16, "T4", False),  # and here before the GPU is
        (dense(1000, 32), 2, "A100", False),
        (dense(10**8, 3), 2, "A100", False),
        (Load(10**7, 41, 28, True, 10**7 * 1750), 4, "A100", False),  # every field comes back
        (Load(10**7, 41, 28, True, 10**7 * 150), 4, "A100", True),
    ],
)
def test_which_host_batch_is_worth_the_transfer(machine, monkeypatch, load, cores, gpu, worth):
    monkeypatch.setattr("gpusimplex.backends.cuda.worth.usable_cores", lambda: cores)
    machine.limits, machine.capability = GPUS[gpu].limits, GPUS[gpu].architecture
    assert worth_the_transfer(load) == worth


@pytest.mark.parametrize("gpu", GPUS)
def test_a_launch_in_global_memory_allows_for_the_bandwidth(gpu):
    members = members_per_second(planned(200, 200, GPUS[gpu].limits), 200, 200)
    assert members * 400 * 16 * 200**2 <= GPUS[gpu].memory  # at two pivots a row
