"""Every kind of awkward LP gets the right status and objective, with a proof."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

from benchmarks import peers, workloads
from gpusimplex import Problem, read_mps, solve_batch
from gpusimplex.backends import open_backend
from gpusimplex.core.chunk import Answers
from gpusimplex.core.settings import SENSITIVE, controls_for
from gpusimplex.driver.chunks import Cutter, boxes
from gpusimplex.problem.model import batch_of
from tests.support import kinds
from tests.support.oracle import Case, assert_right, flaws

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="../shared/data is absent")


@pytest.mark.parametrize("name", kinds.KINDS)
def test_kind(backend, name):
    seeds, size = (1, 2) if name in kinds.LARGE else (3, 70)
    if backend == "cuda":
        seeds, size = 1, min(size, 12)
    for seed in range(seeds):
        assert_right(kinds.KINDS[name](np.random.default_rng(seed), size), backend)


@pytest.mark.parametrize("name", workloads.WORKLOADS)
def test_workload(backend, name):
    batch = workloads.build(name, 3 if name in ("dense-64", "dense-128") else 70)
    c, A, *limits = peers.ranged(batch)
    assert_right(Case(c, A, *limits), backend)


def first_pass(case, backend, perturbations):
    """One run of a backend, with no repair behind it."""
    batch, backend = batch_of(case.problem), open_backend(backend)
    chunk = Cutter(batch, 5000, backend).chunk(batch.operands, next(boxes(batch.shape, 10**6)))
    answers = Answers.empty(chunk.size, chunk.m, chunk.n)
    controls = controls_for(1e-7)._replace(perturbations=perturbations)
    backend.run(chunk, answers, controls, np.zeros(1, np.int64))
    return answers._replace(status=answers.status & ~SENSITIVE)


@pytest.mark.parametrize("perturbations", [0, 32], ids=["Bland", "perturbation"])
@pytest.mark.parametrize("phase", ["primal", "dual"])
def test_a_stall_ends_without_repair(backend, phase, perturbations):
    rng, size, k = np.random.default_rng(0), 4, 30
    A = rng.integers(-3, 4, (size, k, k)).astype(float)
    if phase == "primal":  # every row passes through the starting vertex
        case = Case(rng.integers(-3, 1, (size, k)), A, -np.inf, 0, 0, 1)
    else:  # every cost is tied
        b = kinds.times(A, rng.integers(0, 3, (size, k)))
        case = Case(np.zeros(k), A, b - 0.01, b + 0.01, 0, np.inf)
    answers = first_pass(case, backend, perturbations)
    assert answers.nit.min() > 12 and not answers.status.any()
    np.testing.assert_allclose(answers.fun, kinds.judged_by_highs(case).fun, atol=1e-9)


@pytest.mark.parametrize("name", ["every_bound", "any_status", "transport", "shared_matrix"])
def test_ordinary_members_need_no_repair(backend, name):
    case = kinds.KINDS[name](np.random.default_rng(5), 40)
    np.testing.assert_array_equal(first_pass(case, backend, 32).status, case.status)


def test_the_crash_saves_pivots(backend):
    batch = workloads.build("general", 40)
    cold = solve_batch(**batch, backend=backend)
    slack_basis = np.tile(np.repeat([4, 1], [32, 24]), (40, 1))  # a warm start has no crash
    assert (
        cold.nit.mean()
        < 0.9 * solve_batch(**batch, backend=backend, warm_start=slack_basis).nit.mean()
    )


def test_an_ill_conditioned_basis_does_not_blur_the_objective(backend):
    """Some of these stop at a basis with duals of 1e9, a hair outside the feasible region."""
    assert_right(kinds.nearly_parallel_rows(np.random.default_rng(1127), 250), backend)


def test_a_long_solve_is_refactorised_on_the_way(backend, monkeypatch):
    for module in ("driver.pipeline", "repair.steps"):
        monkeypatch.setattr(f"gpusimplex.{module}.refactor_interval", lambda m, n: 3)
    rng = np.random.default_rng(1)
    result = assert_right(kinds.around_an_optimum(rng, rng.normal(size=(6, 15, 20))), backend)
    assert result.nit.min() > 6


@needs_data
def test_small_lps_that_broke_other_solvers(backend):
    paths = sorted((DATA / "small").glob("*.json"))
    assert paths
    for path in paths:
        lp = json.loads(path.read_text())
        p = Problem.from_linprog(*(lp[k] for k in ("c", "A_ub", "b_ub", "A_eq", "b_eq", "bounds")))
        truth = np.array([lp["status"]]), np.array([lp["fun"]], float)
        case = Case(p.c, p.A, p.row_lb, p.row_ub, p.lb, p.ub, *truth, lp.get("accuracy", 1e-7))
        assert_right(case, backend, tol=lp.get("tol", 1e-7))


@needs_data
@pytest.mark.parametrize("backend", ["numpy", "numba"])
def test_netlib(backend):
    rows = list(csv.DictReader((DATA / "netlib/expected.tsv").open(), delimiter="\t"))
    assert rows
    for row in rows:
        p = read_mps(DATA / "netlib" / row["file"])
        truth = (
            np.array([int(row["status"])]),
            np.array([float(row["objective"] or "nan") - p.offset]),
        )
        case = Case(p.c, p.A, p.row_lb, p.row_ub, p.lb, p.ub, *truth)
        found = flaws(case, solve_batch(case.problem, backend=backend))
        assert not np.any(list(found.values())), row["file"]
