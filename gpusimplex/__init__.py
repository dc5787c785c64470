"""Solve many small linear programs in one call, with every answer verified."""

from typing import TYPE_CHECKING

from .backends import available_backends
from .backends.protocol import BackendUnavailableError
from .core.deferred import deferred
from .core.settings import Status
from .problem.model import Problem
from .released import find_moved_modules
from .result.fields import BatchResult, SolveWarning
from .solve import solve_batch

# Imports are most of a short script's time, so these wait until they are used.
if TYPE_CHECKING:
    from .analysis.tableau import Tableau, tableau
    from .analysis.trace import Step, trace
    from .mps import MpsWarning, read_mps, write_mps
    from .result.joining import concatenate
    from .result.loading import load_result
    from .result.summary import Summary
    from .solver import Solver
else:
    __getattr__, __dir__ = deferred(
        __name__,
        {
            ".analysis.tableau": "Tableau tableau",
            ".analysis.trace": "Step trace",
            ".mps": "MpsWarning read_mps write_mps",
            ".result.loading": "load_result",
            ".result.joining": "concatenate",
            ".result.summary": "Summary",
            ".solver": "Solver",
        },
    )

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
