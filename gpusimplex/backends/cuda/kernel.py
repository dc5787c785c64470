"""Compiles the entry points for a device, once, and launches them."""

from functools import cache
from types import ModuleType
from typing import Any

import numpy as np

from .device import reporting_failures, usable_cupy
from .errors import DeviceError
from .plan import Limits, Plan, Variant, choose_variant, plan_launch
from .program import ANY_SHAPE, OPTIONS, Known, program

ATTRIBUTES = {
    "multiprocessors": "cudaDevAttrMultiProcessorCount",
    "threads": "cudaDevAttrMaxThreadsPerMultiProcessor",
    "blocks": "cudaDevAttrMaxBlocksPerMultiprocessor",
    "registers": "cudaDevAttrMaxRegistersPerMultiprocessor",
    "shared": "cudaDevAttrMaxSharedMemoryPerMultiprocessor",
    "block_shared": "cudaDevAttrMaxSharedMemoryPerBlockOptin",
    "reserved_shared": "cudaDevAttrReservedSharedMemoryPerBlock",
}
_CAPABILITY = 75, 76  # cudaDeviceAttr, for which CuPy has no names
_OLDEST_DEVICE = 70  # before Volta, the teams of a warp cannot wait for each other
_OLDEST_FOR_CUDA_13 = 75


@cache
def compute_capability(cupy: ModuleType, device: int) -> int:
    """Such as 80 for 8.0."""
    major, minor = (cupy.cuda.runtime.deviceGetAttribute(k, device) for k in _CAPABILITY)
    return 10 * major + minor


@cache
def device_limits(cupy: ModuleType, device: int) -> Limits:
    """Raises DeviceError if the kernels cannot be built for that GPU."""
    if (capability := compute_capability(cupy, device)) < _OLDEST_DEVICE:
        raise DeviceError(
            f"GPU {device} has compute capability {capability / 10}, "
            f"and the cuda backend needs {_OLDEST_DEVICE / 10} or later"
        )
    if cupy.cuda.nvrtc.getVersion()[0] >= 13 and capability < _OLDEST_FOR_CUDA_13:
        raise DeviceError(
            f"CUDA 13 cannot compile for GPU {device}, of compute capability {capability / 10}: "
            'uninstall cupy-cuda13x and pip install "gpusimplex[cuda12]", whatever nvidia-smi shows'
        )
    runtime = cupy.cuda.runtime
    codes = {field: getattr(runtime, name) for field, name in ATTRIBUTES.items()}
    return Limits(**{field: runtime.deviceGetAttribute(k, device) for field, k in codes.items()})


def check_current_device() -> None:
    """Raises what a solve on it would, as far as that is known without compiling."""
    with reporting_failures(cupy := usable_cupy()):
        device_limits(cupy, cupy.cuda.runtime.getDevice())
        cupy.cuda.runtime.memGetInfo()  # fails after a fault, or if another process holds the GPU


@cache
def compiled(
    cupy: ModuleType, device: int, entry_point: str, variant: Variant, known: Known
) -> Any:
    """`device` must be the current one."""
    module = cupy.RawModule(code=program(entry_point, variant, known), options=OPTIONS)
    kernel = module.get_function(entry_point)
    # Set once, to the most: set for each launch, two calling threads would undo each other.
    kernel.max_dynamic_shared_size_bytes = device_limits(cupy, device).block_shared
    return kernel


def kernel_for(
    cupy: ModuleType, entry_point: str, variant: Variant, known: Known = ANY_SHAPE
) -> Any:
    return compiled(cupy, cupy.cuda.runtime.getDevice(), entry_point, variant, known)


def plan_for(
    cupy: ModuleType, m: int, n: int, nonzeros: int | None = None, registers: int | None = None
) -> Plan:
    """On the current device. `nonzeros` are those of a pool's matrix, if there is a pool.

    `registers` are by default those of the build for any shape, which this then compiles.
    """
    limits = device_limits(cupy, cupy.cuda.runtime.getDevice())
    variant = choose_variant(m, n, limits, nonzeros is not None)
    registers = registers or kernel_for(cupy, "solve", variant).num_regs
    return plan_launch(variant, m, n, limits, registers, nonzeros or 0)


def launch(kernel: Any, plan: Plan, blocks: int, argument: np.ndarray) -> None:
    """On the current device and stream."""
    # As plain bytes: CuPy would have NumPy describe each nested field, at every launch.
    value = np.frombuffer(argument.tobytes(), f"V{argument.itemsize}")
    kernel((blocks,), (plan.threads,), (value,), shared_mem=plan.shared_bytes)
