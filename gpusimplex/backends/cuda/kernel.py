"""Compiles the entry points for a device, once, and launches them."""

from collections.abc import Mapping
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np

from ...core.chunk import Chunk
from ...core.settings import Controls
from .errors import DeviceError
from .layout import launch_dtype
from .plan import Limits, Plan, Variant, choose_variant, plan_launch
from .program import OPTIONS, program

ATTRIBUTES = {
    "multiprocessors": "cudaDevAttrMultiProcessorCount",
    "threads": "cudaDevAttrMaxThreadsPerMultiProcessor",
    "blocks": "cudaDevAttrMaxBlocksPerMultiprocessor",
    "registers": "cudaDevAttrMaxRegistersPerMultiprocessor",
    "shared": "cudaDevAttrMaxSharedMemoryPerMultiprocessor",
    "block_shared": "cudaDevAttrMaxSharedMemoryPerBlockOptin",
    "reserved_shared": "cudaDevAttrReservedSharedMemoryPerBlock",
}
_OLDEST_DEVICE = 70  # before Volta, the teams of a warp cannot wait for each other
_OLDEST_FOR_CUDA_13 = 75
_PLANNED = "stride", "words", "row_split", "column_split", "vectors_in_shared"
_START = {"basis": "start"}  # in struct Launch, `basis` is the answer


@cache
def device_limits(cupy: ModuleType, device: int) -> Limits:
    if (capability := int(cupy.cuda.Device(device).compute_capability)) < _OLDEST_DEVICE:
        raise DeviceError(
            f"GPU {device} has compute capability {capability / 10}, "
            f"and the cuda backend needs {_OLDEST_DEVICE / 10} or later"
        )
    if capability < _OLDEST_FOR_CUDA_13 and cupy.cuda.nvrtc.getVersion()[0] >= 13:
        raise DeviceError(
            f"CUDA 13 cannot compile for GPU {device}, of compute capability {capability / 10}: "
            'uninstall cupy-cuda13x and pip install "gpusimplex[cuda12]", whatever nvidia-smi shows'
        )
    runtime = cupy.cuda.runtime
    codes = {field: getattr(runtime, name) for field, name in ATTRIBUTES.items()}
    return Limits(**{field: runtime.deviceGetAttribute(k, device) for field, k in codes.items()})


@cache
def compiled(cupy: ModuleType, device: int, entry_point: str, variant: Variant) -> Any:
    """`device` must be the current one."""
    module = cupy.RawModule(code=program(entry_point, variant), options=OPTIONS)
    kernel = module.get_function(entry_point)
    # Set once, to the most: set for each launch, two calling threads would undo each other.
    kernel.max_dynamic_shared_size_bytes = device_limits(cupy, device).block_shared
    return kernel


def plan_for(cupy: ModuleType, m: int, n: int) -> Plan:
    """On the current device. Compiles the kernel, to learn how many registers it takes."""
    device = cupy.cuda.runtime.getDevice()
    limits = device_limits(cupy, device)
    variant = choose_variant(m, n, limits)
    return plan_launch(variant, m, n, limits, compiled(cupy, device, "solve", variant).num_regs)


def launch_argument(chunk: Chunk, plan: Plan, controls: Controls) -> np.ndarray:
    """All of `struct Launch` but its size and addresses. CuPy passes one element by value."""
    argument = np.zeros(1, launch_dtype())
    argument["controls"] = tuple(controls)
    argument["m"], argument["n"], argument["m_eq"] = chunk.m, chunk.n, chunk.A_eq.shape[1]
    for name in _PLANNED:
        argument[name] = getattr(plan, name)
    for name, array in inputs_of(chunk).items():
        argument[name]["step"] = array.size // len(array) if len(array) > 1 else 0
    return argument


def inputs_of(chunk: Chunk) -> dict[str, Any]:
    """The arrays that hold anything, by their names in `struct Launch`."""
    arrays = zip(Chunk._fields[1:], chunk[1:], strict=True)
    return {_START.get(name, name): a for name, a in arrays if a is not None and a.size}


def launch(
    cupy: ModuleType,
    entry_point: str,
    plan: Plan,
    blocks: int,
    argument: np.ndarray,
    addresses: Mapping[str, int],
) -> None:
    """On the current device and stream."""
    argument = argument.copy()
    for name, address in addresses.items():
        field = argument[name]
        (field["data"] if field.dtype.names else field)[0] = address
    kernel = compiled(cupy, cupy.cuda.runtime.getDevice(), entry_point, plan.variant)
    kernel((blocks,), (plan.threads,), (argument,), shared_mem=plan.shared_bytes)
