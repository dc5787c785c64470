"""The memory that a kernel works in, and the ways to walk it."""
