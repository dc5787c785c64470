"""The second chance of members whose first pass gave no answer, or a doubtful one."""

from .rounding import Ambiguity, Reviewer, complaint_of_ambiguity
from .steps import Terms, repair

__all__ = ["Ambiguity", "Reviewer", "Terms", "complaint_of_ambiguity", "repair"]
