"""The readable reference: every step of the simplex method, vectorised over a 3D tableau."""

from .backend import NumpyBackend

__all__ = ["NumpyBackend"]
