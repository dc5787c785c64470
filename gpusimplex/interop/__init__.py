"""What the modules `cvxpy`, `pyomo`, `torch` and `jax` need. It prepares calls, and makes none."""
