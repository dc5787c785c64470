"""CuPy computes what NumPy does on the fake driver, which refuses what would fail on a GPU."""

import cupy
import numpy as np
import pytest
from numpy.testing import assert_allclose

from gpusimplex.backends.cuda.kernel import device_limits
from tests.backends.cuda.fake_driver.machine import Misuse
from tests.backends.cuda.fake_driver.memory import POISON
from tests.backends.cuda.gpus import GPUS

pytestmark = pytest.mark.usefixtures("machine")


def assigned(a, index, values):
    a[index] = values
    return a


KERNELS = {  # one of each kind that CuPy generates, on `a` of (5, 4, 3) and `b` of (5, 3, 4)
    "broadcast": lambda xp, a, b: xp.where(a > 0, a, b.transpose(0, 2, 1)[:1]),
    "reduction": lambda xp, a, b: a.sum(1),
    "reduction by several blocks": lambda xp, a, b: xp.tile(a, (300, 1, 1)).argmin(2),
    "float16": lambda xp, a, b: a.astype(np.float16).max(0),
    "concatenate": lambda xp, a, b: xp.concatenate([a[:k] for k in range(12)]),
    "take": lambda xp, a, b: a.take(xp.asarray([2, 0]), 1),
    "mask": lambda xp, a, b: a[a > 0],
    "scatter": lambda xp, a, b: assigned(a, (slice(None), xp.asarray([3, 1])), a[:, :2] + 1),
    "scan": lambda xp, a, b: a.cumsum(1),
    "long scan": lambda xp, a, b: xp.tile(a, 40).cumsum(),
    "atomics": lambda xp, a, b: xp.bincount((a > 0).sum(2).ravel()),
    "product": lambda xp, a, b: a[0].T @ a[1],
    "stacked products": lambda xp, a, b: xp.einsum("kij,kjl->kil", a, b),
    "broadcast products": lambda xp, a, b: a @ b[0],
    "float32 products": lambda xp, a, b: a.astype(np.float32) @ b.astype(np.float32),
    "integer products": lambda xp, a, b: (9 * a).astype(int) @ (9 * b).astype(int),
}


@pytest.mark.parametrize("name", KERNELS)
def test_cupys_own_kernels_give_numpys_values(name):
    rng = np.random.default_rng(0)
    a, b = rng.normal(size=(5, 4, 3)), rng.normal(size=(5, 3, 4))
    found = KERNELS[name](cupy, cupy.asarray(a), cupy.asarray(b)).get()
    assert_allclose(found, KERNELS[name](np, a, b), atol=1e-6, strict=True)


def test_the_backend_asks_for_each_limit_by_its_own_number(machine):
    machine.limits = GPUS["A100"].limits
    assert device_limits(cupy, 0) == machine.limits


def test_new_memory_is_poisoned():
    assert (cupy.empty(9, np.uint8).get() == POISON).all()


def test_a_kernel_faults_beyond_the_end_of_an_array(machine):
    overrun = cupy.ElementwiseKernel("raw float64 x", "float64 y", "y = x[i + 1]", "overrun")
    overrun(cupy.zeros(3), out := cupy.empty(3))
    for _ in range(2):
        with pytest.raises(cupy.cuda.runtime.CUDARuntimeError, match="illegal address"):
            out.get()


def test_a_copy_happens_as_late_as_it_may():
    pinned, array = np.frombuffer(cupy.cuda.alloc_pinned_memory(8)), cupy.empty(1)
    array.set(pinned)
    pinned[0] = 5
    assert array.get() == 5
    array.set(pinned)
    del pinned
    with pytest.raises(Misuse, match="freed"):
        array.get()


def test_a_stream_waits_for_another_only_if_it_is_told_to():
    def read(waits):
        array, made = cupy.zeros(1), cupy.cuda.get_current_stream().record()
        with cupy.cuda.Stream(non_blocking=True) as stream:
            if waits:
                stream.wait_event(made)
            return array.get().item()

    assert {read(True) for _ in range(20)} == {0} != {read(False) for _ in range(20)}


def test_a_temporary_may_be_freed_early_only_on_its_own_stream():
    assert (cupy.zeros(3) + 1).sum() == 3
    array = cupy.zeros(3)
    with cupy.cuda.Stream(non_blocking=True):
        result = array + 1
        del array
        with pytest.raises(Misuse, match="freed"):
            result.get()


def test_the_memory_of_another_gpu_is_refused():
    array = cupy.zeros(3)
    with cupy.cuda.Device(1):
        with pytest.raises(ValueError, match="different from the current"):
            array + 1
        with pytest.raises(Misuse, match="not ordered"):
            array.copy()
