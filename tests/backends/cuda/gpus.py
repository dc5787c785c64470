"""Four GPUs, by their nominal specifications. Nothing here was measured."""

from typing import NamedTuple

from gpusimplex.backends.cuda.plan import Limits

KIB = 1024
# The emulated one. Two blocks at a time: enough to collide, few enough for members to queue.
SMALL_DEVICE = Limits(2, 512, 1, 65536, 65 * KIB, 64 * KIB, KIB)


class Gpu(NamedTuple):
    architecture: int
    limits: Limits
    clock: float  # boost, in Hz
    float64_lanes: int  # operations of one multiprocessor in a cycle, without tensor cores
    shared_width: int  # bytes that one multiprocessor's shared memory serves in a cycle
    bus: float  # PCIe bytes a second, in one direction
    memory: float  # bytes a second


GPUS = {
    "T4": Gpu(
        75, Limits(40, 1024, 16, 65536, 64 * KIB, 64 * KIB, 0), 1.59e9, 2, 64, 15.75e9, 320e9
    ),
    "A100": Gpu(
        80, Limits(108, 2048, 32, 65536, 164 * KIB, 163 * KIB, KIB), 1.41e9, 32, 128, 31.5e9, 1555e9
    ),
    "RTX 4090": Gpu(
        89, Limits(128, 1536, 24, 65536, 100 * KIB, 99 * KIB, KIB), 2.52e9, 2, 128, 31.5e9, 1008e9
    ),
    "H100": Gpu(
        90, Limits(132, 2048, 32, 65536, 228 * KIB, 227 * KIB, KIB), 1.98e9, 64, 128, 63e9, 3350e9
    ),
}
