"""PyTorch and JAX behind the same few names."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import numpy as np
import torch

import gpusimplex.jax
import gpusimplex.torch

jax.config.update("jax_enable_x64", True)


class Framework(NamedTuple):
    solve: Callable
    array: Callable
    grad: Callable
    jacrev: Callable
    jacfwd: Callable
    vmap: Callable
    jit: Callable

    def arrays(self, data):
        return {name: self.array(np.asarray(values)) for name, values in data.items()}


FRAMEWORKS = {
    "torch": Framework(
        gpusimplex.torch.solve_batch,
        torch.tensor,
        torch.func.grad,
        torch.func.jacrev,
        torch.func.jacfwd,
        torch.vmap,
        partial(torch.compile, fullgraph=True, backend="aot_eager"),
    ),
    "jax": Framework(
        gpusimplex.jax.solve_batch,
        jax.numpy.asarray,
        jax.grad,
        jax.jacrev,
        jax.jacfwd,
        jax.vmap,
        jax.jit,
    ),
}


def random_lps(*shape, seed=0, shared=()):
    """Feasible and bounded. At the optima some rows bind, and variables rest on both bounds."""
    rng = np.random.default_rng(seed)

    def draw(name, low, high, *core):
        return rng.uniform(low, high, core if name in shared else (*shape, *core))

    return {
        "c": draw("c", -1, 1, 6),
        "A_ub": draw("A_ub", -1, 1, 4, 6),
        "b_ub": draw("b_ub", 0.3, 1, 4),
        "A_eq": draw("A_eq", -1, 1, 2, 6),
        "b_eq": draw("b_eq", -0.05, 0.05, 2),
        "lb": draw("lb", -1, -0.5, 6),
        "ub": draw("ub", 0.5, 1, 6),
    }
