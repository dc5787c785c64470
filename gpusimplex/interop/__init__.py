"""What the modules `cvxpy`, `torch` and `jax` need. It prepares calls, and makes none."""
