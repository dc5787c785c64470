"""JAX on four devices and with x64 off, which must be set before it starts. Run by test_jax.py."""

import jax
import numpy as np
from jax.sharding import AxisType, NamedSharding
from numpy.testing import assert_allclose

from gpusimplex import Status
from gpusimplex.jax import solve_batch

jax.config.update("jax_num_cpu_devices", 4)
RNG = np.random.default_rng(0)
C, A, B = (RNG.uniform(0.5, 1, shape).astype("f") for shape in [(8, 4), (3, 4), (8, 3)])
BY_MEMBER, WHOLE = jax.P("i"), jax.P()


def answers(c, A, b):
    return solve_batch(c, A, b, ub=[None, 0.3, 9, 9], maximize=True)[1:3]


def with_gradients(solve):
    def loss(*arrays):
        fun, x = solve(*arrays)
        return fun.sum() + (x**2).sum()

    return jax.value_and_grad(loss, (0, 1, 2))


def check(solve, *arrays):
    found = with_gradients(solve)(*arrays)
    for ours, wanted in zip(*map(jax.tree.leaves, (found, WANTED)), strict=True):
        assert_allclose(ours, wanted, 1e-5, 1e-6)


def on(mesh, *specs):
    return [
        jax.device_put(a, NamedSharding(mesh, s)) for a, s in zip((C, A, B), specs, strict=True)
    ]


def meshes():
    specs = BY_MEMBER, WHOLE, BY_MEMBER
    auto, explicit = (
        jax.make_mesh((2, 2), ("i", "j"), (kind, kind))
        for kind in (AxisType.Auto, AxisType.Explicit)
    )
    check(answers, *on(auto, *specs))
    check(jax.shard_map(answers, mesh=auto, in_specs=specs, out_specs=BY_MEMBER), *on(auto, *specs))
    fun, x = answers(*on(explicit, *specs))
    assert_allclose(x, answers(C, A, B)[1], 1e-5)
    assert fun.sharding.spec == BY_MEMBER
    with jax.set_mesh(explicit):
        check(answers, *on(explicit, *specs))
        check(jax.jit(answers), *on(explicit, WHOLE, jax.P(None, "j"), BY_MEMBER))
        check(jax.vmap(answers, (0, None, 0)), *on(explicit, *specs))
        check(jax.shard_map(answers, in_specs=specs, out_specs=BY_MEMBER), *on(explicit, *specs))


def float64_constants():
    """float32 cannot tell these limits apart."""
    big, rows = 2**24, [[1.0], [-1.0]]
    assert solve_batch([1], rows, np.array([big, -big - 1.0])).status == Status.INFEASIBLE
    assert solve_batch([1], lb=big + 1, ub=float(big)).status == Status.INFEASIBLE

    def gap(cost):
        return solve_batch(cost, A_eq=[[1, 1]], b_eq=big + 1, lb=[0, big], ub=[1e300, big]).x[0]

    found = jax.jit(jax.vmap(gap))(np.ones((3, 2), "f"))
    assert found.tolist() == [1, 1, 1] and found.dtype == np.float32


if __name__ == "__main__":
    WANTED = with_gradients(answers)(C, A, B)
    meshes()
    float64_constants()
