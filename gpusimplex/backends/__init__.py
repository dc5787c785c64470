"""One protocol, and the three backends behind it."""

from .registry import NAMES, available_backends, open_backend

__all__ = ["NAMES", "available_backends", "open_backend"]
