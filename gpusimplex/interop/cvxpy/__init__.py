"""From a CVXPY model and draws of its Parameters to a `Problem`, and back."""
