"""Solve many small linear programs in one call, with every answer verified."""

from .analysis.tableau import Tableau, tableau
from .analysis.trace import Step, trace
from .backends import available_backends
from .backends.protocol import BackendUnavailableError
from .core.settings import Status
from .mps import MpsWarning, read_mps, write_mps
from .problem.model import Problem
from .released import find_moved_modules
from .result.fields import BatchResult, SolveWarning
from .result.files import load_result
from .result.joining import concatenate
from .result.summary import Summary
from .solve import solve_batch
from .solver import Solver

find_moved_modules()

__version__ = "0.1.0"

__all__ = [
    "BackendUnavailableError",
    "BatchResult",
    "MpsWarning",
    "Problem",
    "SolveWarning",
    "Solver",
    "Status",
    "Step",
    "Summary",
    "Tableau",
    "available_backends",
    "concatenate",
    "load_result",
    "read_mps",
    "solve_batch",
    "tableau",
    "trace",
    "write_mps",
]
