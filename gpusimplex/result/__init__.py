"""What comes back from a call, and its reports."""

from .fields import About, BatchResult, Sensitivity, SolveWarning

__all__ = ["About", "BatchResult", "Sensitivity", "SolveWarning"]
