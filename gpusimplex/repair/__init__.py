"""The second chance for members that a backend could not prove."""

from .rounds import Terms, repair

__all__ = ["Terms", "repair"]
