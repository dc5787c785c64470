"""The simplex method with twice the digits, as in numpy/precise/. For ONE_MEMBER only."""
