"""The CPU backend: explicit SIMD kernels, fused from the caller's arrays to verified answers.

The modules here, `host/` and `native/` run a finished kernel, and never import Numba. The other
folders are the kernels' source, and are imported only to compile them.
"""

from .backend import NumbaBackend

__all__ = ["NumbaBackend"]
