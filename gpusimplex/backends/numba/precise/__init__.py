"""The simplex method in double-double, as in numpy/precise/. For ONE_MEMBER only."""
