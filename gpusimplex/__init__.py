"""Solve many small linear programs in one call, with every answer verified."""

from .backends import available_backends
from .backends.protocol import BackendUnavailableError
from .problem import Problem
from .result import BatchResult
from .settings import Status
from .solve import SolveWarning, solve_batch

__version__ = "0.1.0"

__all__ = [
    "BackendUnavailableError",
    "BatchResult",
    "Problem",
    "SolveWarning",
    "Status",
    "available_backends",
    "solve_batch",
]
