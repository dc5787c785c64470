"""What only JAX has."""

import subprocess
import sys

import jax
import jax.numpy as jnp
import pytest
from jax.extend.core import jaxprs_in_params
from numpy.testing import assert_allclose

from gpusimplex.jax import solve_batch
from tests.interop.frameworks import random_lps
from tests.test_docs import ROOT


def equations(program):
    for equation in program.eqns:
        yield equation
        for inner in jaxprs_in_params(equation.params):
            yield from equations(inner)


@pytest.mark.parametrize("mapped", [False, True])
@pytest.mark.parametrize(("field", "callbacks"), [("fun", 1), ("x", 2)])
def test_no_array_holds_a_shared_matrix_for_each_member(mapped, field, callbacks):
    def loss(data):
        return getattr(solve_batch(**data), field).sum()

    data = random_lps(100, shared=["A_ub", "A_eq"])
    axes = ({name: None if name.startswith("A") else 0 for name in data},)
    whole = (lambda data: jax.vmap(loss, axes)(data).sum()) if mapped else loss
    steps = list(equations(jax.make_jaxpr(jax.grad(whole))(data).jaxpr))
    assert max(out.aval.size for step in steps for out in step.outvars) == 100 * (6 + 6)
    assert sum(step.primitive.name == "pure_callback" for step in steps) == callbacks


def test_gradients_flow_through_a_scan():
    def left(stock):
        def step(stock, _):
            return stock - 0.5 * solve_batch([1.0], [[1.0]], [stock], maximize=True).x[0], None

        return jax.lax.scan(step, stock, length=3)[0]

    assert_allclose(jax.value_and_grad(left)(8.0), [1, 1 / 8])


def test_bfloat16():
    def fun(b):
        return solve_batch([1], [[2]], b, maximize=True).x[0]

    found = jax.value_and_grad(fun)(jnp.array([4], jnp.bfloat16))
    assert [(a.dtype, a.sum()) for a in found] == [(jnp.bfloat16, 2), (jnp.bfloat16, 0.5)]


def test_without_64_bit_types():
    program = (
        "import jax; from gpusimplex.jax import solve_batch;"
        "g = jax.grad(lambda b: solve_batch([-1], [[4]], b).x[0])(2.0); print(g, g.dtype)"
    )
    done = subprocess.run(
        [sys.executable, "-Werror", "-c", program], capture_output=True, text=True
    )
    assert done.stdout == "0.25 float32\n", done.stderr


def test_on_several_devices_and_with_float64_constants():
    command = [sys.executable, "-Werror", "-m", "tests.interop.jax_on_devices"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT)
    assert done.returncode == 0, done.stderr[-3000:]
