"""Which kernel solves a shape, and how it is launched: pure functions of shape and device."""

from typing import NamedTuple

WARP = 32
WORD = 8  # bytes
VECTORS = 7  # that a workspace holds beside its tableau, each with a word per row and column
MAILBOX_WORDS = 64  # of shared memory, through which the warps of a block reduce

_WARP_WORKSPACE = 16 * 2**10  # bytes beyond which one warp a member leaves a multiprocessor idle
_ENTRIES_PER_THREAD = 16
_SLOTS_PER_THREAD = 4  # where a pivot touches only a row and a column
_SLOTS_PER_LANE = 3  # the same in a warp, where a narrower team leaves room for more members
_LEAST_DENSITY = 1 / 4  # of a matrix that is better walked whole on the chip than by its nonzeros
_LEAST_OCCUPANCY = 3 / 4  # the share of the resident threads that its copy must leave room for
_MOST_UPDATES = 256
_CACHE_LINE = 16  # words
_SHUFFLE_COST = 3  # of one step of a reduction, in entries


class Limits(NamedTuple):
    """What a device offers. All but `multiprocessors` and `block_shared` are per multiprocessor."""

    multiprocessors: int
    threads: int
    blocks: int
    registers: int
    shared: int  # bytes
    block_shared: int  # the most that one block may ask for
    reserved_shared: int  # that the system adds to each block


class Variant(NamedTuple):
    """One compilation of kernels/simplex.cu."""

    name: str
    lanes: int  # of a team; 0 for a whole block
    in_shared: bool  # where the tableau is
    max_threads: int  # these two are the launch bounds
    min_blocks: int
    low_rank: bool = False  # the tableau is a pool's, with updates for each member


LANES_8 = Variant("lanes-8", 8, True, 128, 4)
LANES_16 = Variant("lanes-16", 16, True, 128, 4)
WARP_TEAM = Variant("warp", WARP, True, 128, 4)
BLOCK_SHARED = Variant("block-shared", 0, True, 512, 1)
BLOCK_GLOBAL = Variant("block-global", 0, False, 512, 1)
VARIANTS = LANES_8, LANES_16, WARP_TEAM, BLOCK_SHARED, BLOCK_GLOBAL
LOW_RANK = {  # by the lanes of a team
    8: Variant("pool-lanes-8", 8, False, 128, 4, True),
    16: Variant("pool-lanes-16", 16, False, 128, 4, True),
    WARP: Variant("pool-warp", WARP, False, 128, 4, True),
    0: Variant("pool-block", 0, False, 512, 1, True),
}


class Plan(NamedTuple):
    variant: Variant
    threads: int  # per block
    shared_bytes: int  # per block
    resident_blocks: int  # per multiprocessor
    blocks: int  # that fill the device
    # These go to the kernel; see kernels/launch.cuh.
    stride: int
    words: int
    scratch_words: int
    most_updates: int
    row_split: int
    column_split: int
    vectors_in_shared: bool
    matrix_stride: int = 0

    @property
    def teams_per_block(self) -> int:
        return self.threads // self.variant.lanes if self.variant.lanes else 1

    @property
    def teams(self) -> int:
        """Members that the device solves at once."""
        return self.blocks * self.teams_per_block

    @property
    def scratch_bytes(self) -> int:
        """Global memory per block."""
        return WORD * self.scratch_words * self.teams_per_block


def choose_variant(m: int, n: int, limits: Limits, low_rank: bool = False) -> Variant:
    for variant in (LANES_8, LANES_16):
        if low_rank and m + n <= _SLOTS_PER_LANE * variant.lanes:
            return LOW_RANK[variant.lanes]
        if max(m, n) <= variant.lanes:
            return variant
    variant = LOW_RANK[WARP] if low_rank else WARP_TEAM
    if WORD * _shared_words(variant, m, n) <= _WARP_WORKSPACE and fits(variant, m, n, limits):
        return variant
    if low_rank:
        return LOW_RANK[0]
    return BLOCK_SHARED if fits(BLOCK_SHARED, m, n, limits) else BLOCK_GLOBAL


def fits(variant: Variant, m: int, n: int, limits: Limits) -> bool:
    """A block whose tableau is in global memory can keep its vectors there too."""
    return not (variant.lanes or variant.in_shared) or _has_room(variant, m, n, limits)


def plan_launch(
    variant: Variant, m: int, n: int, limits: Limits, registers: int, nonzeros: int = 0
) -> Plan:
    """`registers` is what one thread of the compiled kernel uses; `nonzeros` are a pool's."""
    vectors_in_shared = _has_room(variant, m, n, limits)
    words = _shared_words(variant, m, n) * vectors_in_shared
    matrix_stride = _matrix_stride(variant, m, n, nonzeros, limits)
    if variant.lanes:
        _, threads, shared_bytes = _best_block(variant, words, m * matrix_stride, registers, limits)
    else:
        wanted = min(2 * max(m, n), m * n // _ENTRIES_PER_THREAD)
        wanted = (m + n) // _SLOTS_PER_THREAD if variant.low_rank else wanted
        threads = min(max(_round_up(wanted, WARP), 2 * WARP), variant.max_threads)
        shared_bytes = WORD * (MAILBOX_WORDS + words)
    resident = max(1, _resident_blocks(threads, shared_bytes, registers, limits))
    # With more updates, building a row and a column would cost as much as a dense pivot.
    stride, updates = _stride(variant, n), min(8 + 3 * min(m, n) // 2, _MOST_UPDATES)
    scratch = 0 if variant.in_shared else m * stride + (m + n) * updates * variant.low_rank
    scratch = _round_up(scratch + VECTORS * (m + n) * (not vectors_in_shared), _CACHE_LINE)
    return Plan(
        variant,
        threads,
        shared_bytes,
        resident,
        resident * limits.multiprocessors,
        stride,
        words,
        scratch,
        updates,
        *_splits(variant, m, n, variant.lanes or threads),
        vectors_in_shared,
        matrix_stride,
    )


def plan_pool(m: int, n: int) -> Plan:
    """For the blocks that build a pool's entries, each where it is to stay."""
    threads = min(_round_up(2 * max(m, n), WARP), BLOCK_GLOBAL.max_threads)
    splits = _splits(BLOCK_GLOBAL, m, n, threads)
    return Plan(BLOCK_GLOBAL, threads, WORD * MAILBOX_WORDS, 1, 1, n, 0, 0, 0, *splits, False)


def _best_block(
    variant: Variant, words: int, common_words: int, registers: int, limits: Limits
) -> tuple[int, int, int]:
    """For teams within a warp: the most threads that can be resident, and the threads and shared
    bytes of the largest block that reaches it."""

    def block(threads: int) -> tuple[int, int, int]:
        size = WORD * (threads // variant.lanes * words + common_words)
        return threads * _resident_blocks(threads, size, registers, limits), threads, size

    return max(map(block, range(WARP, variant.max_threads + 1, WARP)))


def _matrix_stride(variant: Variant, m: int, n: int, nonzeros: int, limits: Limits) -> int:
    """Of each block's copy of a pool's matrix, which verification reads; 0 for no copy.

    It goes by the registers that the launch bounds allow, so that every build decides alike.
    """
    if not (variant.low_rank and variant.lanes) or nonzeros < _LEAST_DENSITY * m * n:
        return 0
    stride, words = n | 1, _shared_words(variant, m, n)
    registers = limits.registers // (variant.max_threads * variant.min_blocks)
    without, beside = (
        _best_block(variant, words, k, registers, limits)[0] for k in (0, m * stride)
    )
    return stride * (beside >= _LEAST_OCCUPANCY * without)


def _stride(variant: Variant, n: int) -> int:
    """Odd for the banks of shared memory; in global memory, long rows start on a cache line."""
    if variant.low_rank:
        return n
    return n | 1 if variant.in_shared or n < 4 * _CACHE_LINE else _round_up(n, _CACHE_LINE)


def _shared_words(variant: Variant, m: int, n: int) -> int:
    return m * _stride(variant, n) * variant.in_shared + VECTORS * (m + n)


def _has_room(variant: Variant, m: int, n: int, limits: Limits) -> bool:
    words = _shared_words(variant, m, n)
    least = words * (WARP // variant.lanes) if variant.lanes else words + MAILBOX_WORDS
    return WORD * least <= limits.block_shared


def _splits(variant: Variant, m: int, n: int, team: int) -> tuple[int, int]:
    """log2 of the threads that share a row, and a column."""
    if team < WARP:
        return 0, 0
    if variant.in_shared:
        return _shared_split(m, n, team), _shared_split(n, m, team)
    if variant.low_rank:  # a thread for each line, so that all skip the same zeros; unless few
        return 5 * (4 * m <= team and n > WARP), 5 * (4 * n <= team and m > WARP)
    # A warp must read whole sectors of four words: at least four neighbours along each row.
    row_split = min(max((n - 1).bit_length(), 2), 5)
    return row_split, min(max((team // n).bit_length() - 1, 0), 3)


def _shared_split(lines: int, length: int, team: int) -> int:
    """The fastest of the three splits that give half a warp 16 lines, or 16 entries of one."""

    def cost(split: int) -> int:
        rounds, steps = -(-lines // (team >> split)), -(-length >> split)
        return rounds * (steps + _SHUFFLE_COST * (split + 1))

    return min((0, 1, 5), key=cost)


def _resident_blocks(threads: int, shared_bytes: int, registers: int, limits: Limits) -> int:
    if shared_bytes > limits.block_shared:
        return 0
    # Registers are dealt in eights, from four files that each serve their own warps.
    warps = 4 * (limits.registers // 4 // (WARP * _round_up(registers, 8)))
    by_shared = limits.shared // _round_up(shared_bytes + limits.reserved_shared, 256)
    return min(limits.blocks, limits.threads // threads, warps * WARP // threads, by_shared)


def _round_up(value: int, unit: int) -> int:
    return -(-value // unit) * unit
