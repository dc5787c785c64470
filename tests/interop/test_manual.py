"""The page's code and the examples, which `make test` leaves out."""

import re

import cobra
import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
import pytest
import torch
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from tests.test_docs import ROOT
from tests.test_examples import figure_after, load, run


def test_the_samples_run():
    page = (ROOT / "docs/interop.md").read_text("utf-8")
    samples = re.findall(r"^```python interop\n(.*?)^```", page, re.DOTALL | re.MULTILINE)
    assert len(samples) == page.count("```python")
    for sample in samples:
        exec(sample, {})


def test_the_storage_study_reports_what_cvxpy_finds(tmp_path):
    example, days = load("cvxpy_storage"), 3
    model, rows = example["site"](), run("cvxpy_storage", tmp_path, days).splitlines()[2:]

    def bill(size):
        model.size.value, bills = size, []
        for model.price.value, model.net_load.value in zip(*example["draw"](days), strict=True):
            bills.append(model.problem.solve(cp.HIGHS))
        return 365 * np.mean(bills)

    for size, row in zip(example["SIZES"], map(str.split, rows), strict=True):
        assert float(row[1]) == pytest.approx(bill(size), abs=0.006)
        if size:
            assert float(row[3]) == pytest.approx((bill(size) - bill(size + 1e-4)) / 1e-4, abs=0.01)


def test_the_routes_are_shortest_and_the_loss_has_the_published_gradient():
    example = load("torch_shortest_path")
    routes, (_, costs) = example["routes"], example["draw"](8)
    graphs = [csr_array((c, np.array(example["ROADS"]).T), (25, 25)) for c in costs.numpy()]
    best = routes(costs)
    assert best.fun.tolist() == pytest.approx([dijkstra(g, indices=0)[-1] for g in graphs])
    predicted = costs.flip(0).requires_grad_()
    example["spo_plus"](predicted, costs, best.x).backward()
    torch.testing.assert_close(8 * predicted.grad, 2 * (best.x - routes(2 * predicted - costs).x))


def test_the_regret_falls(tmp_path):
    text = run("torch_shortest_path", tmp_path, 300)
    regrets = [float(share) for share in re.findall(r"([\d.]+)%", text)]
    assert 0 < regrets[-1] < regrets[0] / 3


def test_the_plans_are_made_and_judged_as_by_pyomo(tmp_path):
    example, size, solver = load("pyomo_two_stage"), 30, pyo.SolverFactory("highs")
    rows = [row[13:].split() for row in run("pyomo_two_stage", tmp_path, size).splitlines()[3:]]
    for k, row in zip(example["SAMPLE_SIZES"], rows, strict=True):
        solver.solve(sample := example["factory"](*example["draw"](k, seed=k)))
        fresh = example["factory"](*example["draw"](size, seed=0))
        for machine, hours in sample.rented.items():
            fresh.rented[machine].fix(hours.value)
        solver.solve(fresh)
        wanted = [*map(pyo.value, sample.rented.values()), pyo.value(fresh.profit)]
        assert list(map(float, row[:4])) == pytest.approx(wanted, abs=0.06)


def test_the_knock_outs_are_those_that_cobra_finds(tmp_path):
    model, text = cobra.io.load_model("textbook"), run("cobra_knockouts", tmp_path, 25)
    model.solver, wild = "glpk", figure_after("wild type", text)
    assert wild == pytest.approx(model.slim_optimize(), abs=1e-6)
    theirs = cobra.flux_analysis.double_gene_deletion(model, model.genes[:25], processes=1)
    rates = theirs.growth.fillna(0)
    ours = load("cobra_knockouts")["growth"](model, list(map(tuple, theirs.ids)), "auto")
    np.testing.assert_allclose(ours, rates, atol=1e-6)
    lethal = theirs.ids[rates < 0.01 * wild]
    essential = {gene for ids in lethal if len(ids) == 1 for gene in ids}
    pairs = sum(ids.isdisjoint(essential) for ids in lethal)
    assert essential and set(text.splitlines()[2].split(":")[1].split()) == essential
    assert pairs and f"\n{pairs} pairs" in text
