"""Everything between a Problem and its BatchResult that is not a pivot, once for all backends."""

from .call import solve_problem

__all__ = ["solve_problem"]
