"""The CPU backend: explicit SIMD kernels, fused from the caller's arrays to verified answers."""

from .backend import NumbaBackend

__all__ = ["NumbaBackend"]
