"""Solve many small linear programs in one call, with every answer verified."""

from .analysis.summary import Summary
from .analysis.tableau import Tableau, tableau
from .analysis.trace import Step, trace
from .backends import available_backends
from .backends.protocol import BackendUnavailableError
from .mps import MpsWarning, read_mps, write_mps
from .problem import Problem
from .result import BatchResult, SolveWarning
from .settings import Status
from .solve import solve_batch

__version__ = "0.1.0"

__all__ = [
    "BackendUnavailableError",
    "BatchResult",
    "MpsWarning",
    "Problem",
    "SolveWarning",
    "Status",
    "Step",
    "Summary",
    "Tableau",
    "available_backends",
    "read_mps",
    "solve_batch",
    "tableau",
    "trace",
    "write_mps",
]
