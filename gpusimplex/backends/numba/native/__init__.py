"""Kernels as machine code: for which CPU, from which sources, where kept, and how loaded."""
