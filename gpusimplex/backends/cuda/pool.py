"""What members that share a matrix have in common: a pool of bases, with their tableaus."""

from types import ModuleType
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Floats
from ...core.chunk import Chunk
from ...core.settings import Controls
from .argument import Inputs, addresses, launch_argument
from .kernel import kernel_for, launch
from .plan import VECTORS, WORD, plan_pool
from .scores import Bases

_MOST_ENTRIES = 128
_POOL_BYTES = 2**24  # all teams read it, so it should stay in the GPU's cache


class Pool(NamedTuple):
    """Plain data on the host, from which any GPU can build the same tableaus."""

    A: Floats  # with the rows of A_eq
    average: dict[str, Floats]  # the vectors of a chunk of one member
    bases: Bases


class DevicePool(NamedTuple):
    """By the paths of the fields of `struct Launch`."""

    arrays: dict[str, Array]
    numbers: dict[str, int]

    @property
    def nonzeros(self) -> int:
        return self.arrays["rows.values"].size


def most_entries(m: int, n: int) -> int:
    return max(1, min(_MOST_ENTRIES, _POOL_BYTES // (WORD * _entry_words(m, n))))


def build_pool(cupy: ModuleType, pool: Pool, controls: Controls) -> DevicePool:
    """On the current device. It is complete on return, so any stream may use it."""
    (m, n), size = pool.A.shape, len(pool.bases.statuses)
    host = {f"pool.{name}": array for name, array in pool.bases._asdict().items()}
    host |= _sparse("rows", pool.A) | _sparse("columns", pool.A.T)
    arrays = {path: cupy.asarray(array) for path, array in host.items()}
    arrays["pool.entries"] = cupy.empty(size * _entry_words(m, n), np.float64)
    numbers = {"pool.size": size, "pool.parameter_count": len(pool.bases.parameters)}

    plan, unread = plan_pool(m, n), np.empty((1, 0))
    member = Chunk(1, pool.average["c"], pool.A[None], *[unread] * 7)
    inputs = Inputs.of(member, plan)
    data = {path: cupy.asarray(array) for path, (array,) in inputs.own.items()}
    argument = launch_argument(controls, inputs.numbers | numbers | addresses(arrays | data))
    try:
        launch(kernel_for(cupy, "factorise", plan.variant), plan, size, argument)
    finally:
        cupy.cuda.get_current_stream().synchronize()
    return DevicePool(arrays, numbers)


def _entry_words(m: int, n: int) -> int:
    return 2 * m * n + VECTORS * (m + n)


def _sparse(name: str, lines: Floats) -> dict[str, np.ndarray]:
    line, index = np.nonzero(lines != 0)
    return {
        f"{name}.starts": np.searchsorted(line, np.arange(len(lines) + 1)).astype(np.int32),
        f"{name}.indices": index.astype(np.int32),
        f"{name}.values": lines[line, index],
    }
