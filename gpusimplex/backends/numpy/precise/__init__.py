"""The simplex method in double-double, for the members that float64 cannot decide.

The data are taken as exact. Values and reduced costs are computed afresh at every iteration, so no
tolerance depends on the path. A violation is removed by a pivot, unless the rounding of the data
explains it. One that no pivot can remove is tolerated if the allowance covers it, or else is a ray.
"""

from .solve import solve_precisely

__all__ = ["solve_precisely"]
