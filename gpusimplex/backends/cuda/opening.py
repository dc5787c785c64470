"""Opens the backend, and imports its modules only once there is a GPU."""

from collections.abc import Callable

from ..protocol import Backend


def CudaBackend(host: Callable[[], Backend]) -> Backend:
    """The backend for one call. Raises NoDeviceError or DeviceError if there is no GPU to use."""
    from .device import usable_cupy

    cupy = usable_cupy()
    from .backend import DeviceBackend

    return DeviceBackend(cupy, host)
