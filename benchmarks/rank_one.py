"""The floor under a dense tableau method: rank-1 updates and nothing else."""

from collections.abc import Callable

import numpy as np
from numba import njit

from benchmarks.timing import Contender
from gpusimplex.backends.numba.simd import WIDTH, floats_at, fma, span, store, tile_loader


def bare_updates(side: int, updates: int) -> Contender:
    """Of one square tableau that stays in cache; `side` is a multiple of 16."""
    memory = np.full(side * side + 2 * side + 8, 1e-3)
    loop = _compiled(4 if side % (4 * WIDTH) == 0 else 2)
    return lambda: loop(memory.ctypes.data + -memory.ctypes.data % 64, side, updates), updates


def _compiled(vectors: int) -> Callable[[int, int, int], None]:
    load_tile = tile_loader(vectors)

    @njit
    def loop(address: int, side: int, updates: int) -> None:
        tableau, row, column = floats_at(address), side * side, side * side + side
        for _ in range(updates):
            for j in span(0, side, vectors * WIDTH):
                multiple = load_tile(tableau, row + j)
                for i in span(0, side, 1):
                    k = i * side + j
                    store(tableau, k, fma(tableau[column + i], multiple, load_tile(tableau, k)))

    loop(0, 0, 0)
    return loop
