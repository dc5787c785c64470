"""Proofs, basis factors and exact sums, in NumPy."""
