"""Reductions of a batch, each with the way back to the model as it was stated."""

from .dependent import DependentRows, find_dependent_rows
from .equalities import find_equalities
from .multiples import Multiples, find_multiples
from .suspects import cannot_cancel, find_suspects

__all__ = [
    "DependentRows",
    "Multiples",
    "cannot_cancel",
    "find_dependent_rows",
    "find_equalities",
    "find_multiples",
    "find_suspects",
]
