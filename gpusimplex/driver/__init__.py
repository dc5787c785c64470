"""Everything between a Problem and its BatchResult that is not a pivot, once for all backends."""

from .call import Kept, solve_problem

__all__ = ["Kept", "solve_problem"]
