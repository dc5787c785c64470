"""Reductions of a batch, each with the way back to the model as it was stated."""

from .dependent import DependentRows, find_dependent_rows
from .equalities import find_equalities

__all__ = ["DependentRows", "find_dependent_rows", "find_equalities"]
