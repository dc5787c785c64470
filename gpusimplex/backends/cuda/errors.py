"""Why the CUDA backend cannot run."""

from ..protocol import BackendUnavailableError


class NoDeviceError(BackendUnavailableError):
    """There is no CuPy, no driver or no GPU."""


class DeviceError(BackendUnavailableError):
    """A GPU is present, but failed."""
