"""Measures everything on docs/interop.md, and rewrites its tables."""

import os

for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"):
    os.environ[_variable] = "1"

from functools import partial  # noqa: E402
from importlib.metadata import version  # noqa: E402
from typing import Any  # noqa: E402

import cvxpy as cp  # noqa: E402
import highspy  # noqa: E402
import jax  # noqa: E402
import numpy as np  # noqa: E402
import pyomo.environ as pyo  # noqa: E402
import torch  # noqa: E402
from cvxpylayers.torch import CvxpyLayer  # noqa: E402
from pyomo.contrib.appsi.solvers import Highs  # noqa: E402

import gpusimplex.jax  # noqa: E402
import gpusimplex.torch  # noqa: E402
from benchmarks.pages import figure, machine, publish, table  # noqa: E402
from benchmarks.timing import microseconds_each  # noqa: E402
from gpusimplex.cvxpy import BatchedProblem  # noqa: E402
from gpusimplex.pyomo import BatchedModel  # noqa: E402

PAGE = "interop.md"
DRAWS, LOOPED, STEPS, LAYER_DRAWS = 10_000, 100, 200, 256
LOOP_SOLVERS = cp.CLARABEL, cp.HIGHS, cp.SCIPY
LAYER_SOLVERS = {
    "MOREAU": {},
    "DIFFCP": {"solve_method": "Clarabel", "n_jobs_forward": 1, "n_jobs_backward": 1},
}
OPTIONS: dict[str, Any] = {"backend": "numba", "threads": 1}
Study = tuple[cp.Problem, dict[cp.Parameter, np.ndarray]]


def transport(rng: np.random.Generator) -> Study:
    shipped, cost, demand = cp.Variable((4, 5)), cp.Parameter((4, 5)), cp.Parameter(5)
    rows = [cp.sum(shipped, axis=0) >= demand, cp.sum(shipped, axis=1) <= 2.6, shipped >= 0]
    draws = {cost: rng.uniform(1, 5, (DRAWS, 4, 5)), demand: rng.uniform(1, 2, (DRAWS, 5))}
    return cp.Problem(cp.Minimize(cp.sum(cp.multiply(cost, shipped))), rows), draws


def storage(rng: np.random.Generator, losses_drawn: bool = False) -> Study:
    flow, level = cp.Variable(10, bounds=[-1, 1]), cp.Variable(11, bounds=[0, 3])
    price, start, kept = cp.Parameter(10), cp.Parameter(), cp.Parameter(value=0.97)
    rows = [level[0] == start, level[1:] == kept * level[:-1] + flow]
    draws = {price: rng.uniform(1, 9, (DRAWS, 10)), start: rng.uniform(0, 3, DRAWS)}
    draws |= {kept: rng.uniform(0.9, 1, DRAWS)} if losses_drawn else {}
    return cp.Problem(cp.Minimize(price @ flow), rows), draws


def against_a_loop(study: Study) -> list[str]:
    problem, draws = study
    batched = BatchedProblem(problem)

    def ours() -> np.ndarray:
        answer = batched.solve(draws, **OPTIONS)
        for variable in problem.variables():
            answer.primal(variable)
        for constraint in problem.constraints:
            answer.dual(constraint)
        return answer.value

    def loop(model: cp.Problem, solver: str) -> list[float]:
        values = []
        for k in range(LOOPED):
            for parameter, samples in draws.items():
                parameter.value = samples[k]
            values.append(model.solve(solver))
        return values

    # A copy for each solver keeps its compilation cached.
    loops = {
        solver: partial(loop, cp.Problem(problem.objective, problem.constraints), solver)
        for solver in LOOP_SOLVERS
    }
    for run in loops.values():
        np.testing.assert_allclose(run(), ours()[:LOOPED], rtol=1e-5, atol=1e-5)
    contenders = {solver: (run, LOOPED) for solver, run in loops.items()}
    contenders |= {"ours": (ours, DRAWS), "compile": (partial(BatchedProblem, problem), 1000)}
    times = microseconds_each(contenders)
    best = min(LOOP_SOLVERS, key=times.__getitem__)
    lead = f"**{figure(times[best] / times['ours'])}×**"
    return [
        figure(times["compile"]),
        figure(times["ours"]),
        f"{figure(times[best])} ({best})",
        lead,
    ]


def one_draw_a_call(study: Study) -> list[str]:
    """For the storage model, which highspy is given by hand."""
    problem, draws = study
    steps = [{parameter: values[k] for parameter, values in draws.items()} for k in range(STEPS)]
    batched, highs = BatchedProblem(problem), highspy.Highs()
    highs.silent()
    flow, level = highs.addVariables(10, lb=-1, ub=1), highs.addVariables(11, lb=0, ub=3)
    highs.addConstrs(level[t + 1] == 0.97 * level[t] + flow[t] for t in range(10))
    flows = np.arange(10, dtype=np.int32)

    def by_highspy(price: np.ndarray, start: float) -> float:
        highs.changeColsCost(10, flows, price)
        highs.changeColBounds(10, start, start)
        highs.run()
        return highs.getObjectiveValue()

    def by_cvxpy(step: dict[cp.Parameter, Any]) -> float:
        for parameter, value in step.items():
            parameter.value = value
        return problem.solve(cp.CLARABEL)

    runs = {
        "ours": lambda: [batched.solve(step, **OPTIONS).value for step in steps],
        "highspy": lambda: [by_highspy(*step.values()) for step in steps],
        "cvxpy": lambda: list(map(by_cvxpy, steps)),
    }
    for run in runs.values():
        np.testing.assert_allclose(run(), runs["ours"](), rtol=1e-5, atol=1e-5)
    return list(
        map(figure, microseconds_each({k: (run, STEPS) for k, run in runs.items()}).values())
    )


def pyomo_transport(rng: np.random.Generator) -> tuple[Any, list[Any]]:
    m, plants, markets = pyo.ConcreteModel(), range(4), range(5)
    m.cost = pyo.Param(plants, markets, mutable=True, initialize=1)
    m.demand = pyo.Param(markets, mutable=True, initialize=1)
    m.ship = pyo.Var(plants, markets, within=pyo.NonNegativeReals)
    m.meet = pyo.Constraint(markets, rule=lambda m, j: sum(m.ship[:, j]) >= m.demand[j])
    m.supply = pyo.Constraint(plants, rule=lambda m, i: sum(m.ship[i, :]) <= 2.6)
    m.total = pyo.Objective(expr=pyo.sum_product(m.cost, m.ship))
    return m, [(m.cost, rng.uniform(1, 5, (DRAWS, 20))), (m.demand, rng.uniform(1, 2, (DRAWS, 5)))]


def pyomo_storage(rng: np.random.Generator) -> tuple[Any, list[Any]]:
    m, hours = pyo.ConcreteModel(), range(10)
    m.price = pyo.Param(hours, mutable=True, initialize=1)
    m.start, m.loss = (pyo.Param(mutable=True, initialize=0) for _ in range(2))
    m.flow, m.level = pyo.Var(hours, bounds=(-1, 1)), pyo.Var(range(11), bounds=(0, 3))
    m.first = pyo.Constraint(expr=m.level[0] == m.start)
    m.balance = pyo.Constraint(
        hours, rule=lambda m, t: m.level[t + 1] == (1 - m.loss) * m.level[t] + m.flow[t]
    )
    m.total = pyo.Objective(expr=pyo.sum_product(m.price, m.flow))
    ranges = (m.price, 1, 9, (DRAWS, 10)), (m.start, 0, 3, DRAWS), (m.loss, 0, 0.1, DRAWS)
    return m, [(param, rng.uniform(*how)) for param, *how in ranges]


def against_pyomo(m: Any, draws: list[Any]) -> list[str]:
    def ours() -> np.ndarray:
        answer = BatchedModel(m).solve(draws, **OPTIONS)
        for variable in m.component_objects(pyo.Var):
            answer.primal(variable)
        return answer.value

    def loop(solver: Any) -> list[float]:
        values = []
        for k in range(LOOPED):
            for param, samples in draws:
                for entry, value in zip(param.values(), np.ravel(samples[k]).tolist(), strict=True):
                    entry.value = value
            values.append(solver.solve(m).best_feasible_objective)
        return values

    usual, tuned = Highs(), Highs()
    for name in tuned.update_config:
        tuned.update_config[name] = name in ("update_params", "treat_fixed_vars_as_params")
    loops = {"usual": partial(loop, usual), "tuned": partial(loop, tuned)}
    for run in loops.values():
        np.testing.assert_allclose(run(), ours()[:LOOPED], rtol=1e-6, atol=1e-6)
    times = microseconds_each({"ours": (ours, DRAWS)} | {k: (v, LOOPED) for k, v in loops.items()})
    return [
        *map(figure, times.values()),
        f"**{figure(min(map(times.get, loops)) / times['ours'])}×**",
    ]


def against_layers(drawn: str, m: int = 10, n: int = 20) -> list[str]:
    """The gradient of a loss on `x`, by the arrays in `drawn`; the others are constants."""
    rng = np.random.default_rng(0)
    shapes = {"c": (n,), "A": (m, n), "b": (m,)}
    data = {k: rng.uniform(0.1, 1, (LAYER_DRAWS,) * (k in drawn) + s) for k, s in shapes.items()}
    data["b"] += 1
    target = rng.random(n)
    tensors = {k: torch.tensor(array, requires_grad=k in drawn) for k, array in data.items()}
    leaves = [tensors[k] for k in drawn]

    def by_torch(solve: Any) -> Any:
        return torch.autograd.grad(((solve() - torch.from_numpy(target)) ** 2).sum(), leaves)

    def torch_x() -> torch.Tensor:
        return gpusimplex.torch.solve_batch(*tensors.values(), maximize=True, **OPTIONS).x

    def loss(varied: dict[str, Any]) -> Any:
        x = gpusimplex.jax.solve_batch(*(data | varied).values(), maximize=True, **OPTIONS).x
        return ((x - target) ** 2).sum()

    by_jax, varied = jax.jit(jax.grad(loss)), {k: jax.numpy.asarray(data[k]) for k in drawn}
    runs = {
        "torch": partial(by_torch, torch_x),
        "jax": lambda: jax.block_until_ready(by_jax(varied)),
    }
    x, terms = cp.Variable(n), data | {k: cp.Parameter(shapes[k]) for k in drawn}
    # With Moreau, cvxpylayers 1.2 loses a plain x >= 0.
    problem = cp.Problem(cp.Maximize(terms["c"] @ x), [terms["A"] @ x <= terms["b"], 2 * x >= 0])
    for solver, arguments in LAYER_SOLVERS.items():
        layer = CvxpyLayer(problem, [terms[k] for k in drawn], [x], solver, solver_args=arguments)
        assert (layer(*leaves)[0] - torch_x()).abs().max(1).values.median() < 1e-5, solver
        runs[solver] = partial(by_torch, lambda layer=layer: layer(*leaves)[0])
    times = microseconds_each({name: (run, LAYER_DRAWS) for name, run in runs.items()}, 7)
    lead = min(times[solver] for solver in LAYER_SOLVERS) / times["torch"]
    return [*map(figure, times.values()), f"**{figure(lead)}×**"]


def main() -> None:
    jax.config.update("jax_enable_x64", True)
    names = "cvxpy", "pyomo", "highspy", "torch", "jax", "cvxpylayers", "moreau", "diffcp"
    versions = ", ".join(f"{name} {version(name)}" for name in names)
    publish(PAGE, "machine", f"Measured on: {machine()}, {versions}.")
    rng = np.random.default_rng(0)
    studies = {
        "Transport, 20 variables; costs and demands": transport(rng),
        "Storage, 21 variables; prices and first level": storage(rng),
        "The same, and losses in the matrix": storage(rng, losses_drawn=True),
    }
    head = "Model; what is drawn", "Compiling, ms", "Batched, µs", "Fastest loop, µs", "Lead"
    publish(PAGE, "loop", table(head, ([k, *against_a_loop(s)] for k, s in studies.items())))
    head = "`BatchedProblem`, µs", "highspy, µs", "CVXPY, µs"
    publish(PAGE, "steps", table(head, [one_draw_a_call(storage(rng))]))
    models = {
        "Transport, 20 variables; costs and demands": pyomo_transport(rng),
        "Storage, 21 variables; prices, first level and losses": pyomo_storage(rng),
    }
    head = "Model; what is drawn", "Batched, µs", "Loop, µs", "Tuned loop, µs", "Lead"
    publish(PAGE, "pyomo", table(head, ([k, *against_pyomo(*s)] for k, s in models.items())))
    head = "Drawn", "PyTorch, µs", "JAX, µs", "Moreau, µs", "diffcp, µs", "Lead of PyTorch"
    rows = ([", ".join(f"`{k}`" for k in drawn), *against_layers(drawn)] for drawn in ("cb", "cAb"))
    publish(PAGE, "layers", table(head, rows))


if __name__ == "__main__":
    main()
