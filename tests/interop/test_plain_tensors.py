"""Arrays of PyTorch and JAX, passed to the plain `solve_batch`."""

import pickle
import subprocess
import sys
import warnings

import dask.array as da
import jax.numpy as jnp
import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

from gpusimplex import Problem, Solver, Status, load_result, solve_batch

SUMS = np.r_[np.kron(np.eye(3), np.ones(4)), np.kron(np.ones(3), np.eye(4))]
COSTS = np.random.default_rng(0).random(12)
BFLOAT16 = {
    "torch": lambda a: torch.tensor(a).bfloat16(),
    "jax": lambda a: jnp.asarray(a, jnp.bfloat16),
    "numpy": lambda a: a.astype(jnp.bfloat16),
}


def masses(members=100):
    """Supplies and demands that both sum to 1."""
    rng = np.random.default_rng(1)
    return np.c_[rng.dirichlet(np.ones(3), members), rng.dirichlet(np.ones(4), members)]


@pytest.mark.parametrize("library", BFLOAT16)
def test_bfloat16_keeps_its_rounding(library, backend):
    exact = solve_batch(COSTS, A_eq=SUMS, b_eq=masses(), backend=backend)
    rounded = BFLOAT16[library](masses())
    problem = Problem(COSTS, SUMS, masses()[0], masses()[0])
    results = [
        solve_batch(COSTS, A_eq=SUMS, b_eq=rounded, backend=backend),
        solve_batch(problem.vary(rhs={range(7): rounded}), backend=backend),
        Solver(problem, backend=backend).solve(row_lb=rounded, row_ub=rounded),
        solve_batch(pickle.loads(pickle.dumps(Problem(COSTS, SUMS, rounded, rounded)))),
    ]
    for result in results:
        assert result.success.all()
        assert_allclose(result.fun, exact.fun, atol=0.01)
    assert solve_batch(COSTS, A_eq=SUMS, b_eq=rounded[3], backend=backend).success


def test_lazy_bfloat16_keeps_its_rounding():
    rounded = da.from_array(BFLOAT16["numpy"](masses()), (40, 7))
    assert solve_batch(COSTS, A_eq=SUMS, b_eq=rounded).success.compute().all()


def test_bfloat16_hides_no_real_shortage():
    short = BFLOAT16["torch"](masses() * np.repeat([0.8, 1], [3, 4]))
    assert (solve_batch(COSTS, A_eq=SUMS, b_eq=short).status == Status.INFEASIBLE).all()


def test_float32_does_not_get_the_rounding_of_bfloat16():
    widened = BFLOAT16["torch"](masses()).float()
    assert solve_batch(COSTS, A_eq=SUMS, b_eq=widened).success.mean() < 0.3


def test_a_result_of_bfloat16_is_saved_without_a_warning(tmp_path):
    result = solve_batch(COSTS, A_eq=SUMS, b_eq=BFLOAT16["torch"](masses()))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result.save(tmp_path / "result.npz")
    assert_allclose(load_result(tmp_path / "result.npz").con, result.con)


def test_a_jax_array_on_several_devices():
    code = """
import jax, numpy as np, gpusimplex
jax.config.update("jax_num_cpu_devices", 2)
mesh = jax.make_mesh((2,), ("i",))
for spec in jax.P("i"), jax.P():
    b = jax.device_put(np.float32([[2], [4]]), jax.NamedSharding(mesh, spec))
    assert gpusimplex.solve_batch([-1.0], [[2.0]], b).fun.tolist() == [-1, -2]
"""
    subprocess.run([sys.executable, "-c", code], check=True)
