"""Where an array's data are."""

import sys
from collections.abc import Callable
from ctypes import c_size_t

import numpy as np


def from_interface(array: np.ndarray) -> int:
    return array.ctypes.data


def from_header(array: np.ndarray) -> int:
    """The pointer that NumPy's C interface keeps right after an array's object header.

    Twenty calls of `from_interface` would be a quarter of a short solve.
    """
    return c_size_t.from_address(id(array) + object.__basicsize__).value


def fastest_way(implementation: str) -> Callable[[np.ndarray], int]:
    """Only CPython's `id` is an address, so only there is the short cut even tried."""
    probes = np.empty(3), np.empty((4, 4), np.int8)[1:]
    if implementation == "cpython" and all(from_header(a) == from_interface(a) for a in probes):
        return from_header
    return from_interface


address = fastest_way(sys.implementation.name)
