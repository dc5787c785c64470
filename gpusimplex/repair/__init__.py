"""The second chance for members that a backend could not prove."""

from .steps import Terms, repair

__all__ = ["Terms", "repair"]
