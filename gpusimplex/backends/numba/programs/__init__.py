"""The entry points of the kernels."""
