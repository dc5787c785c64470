"""The memory that Python lays out for a kernel, and the constants that both sides read."""
