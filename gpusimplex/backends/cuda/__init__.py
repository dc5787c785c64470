"""The CUDA backend. Every "auto" call imports this package, so it imports nothing heavy."""

from .errors import DeviceError, DeviceLostError, NoDeviceError
from .opening import CudaBackend

__all__ = ["CudaBackend", "DeviceError", "DeviceLostError", "NoDeviceError"]
