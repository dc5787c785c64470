"""Each example runs as a script from another directory, and its figures are checked by HiGHS."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import highspy
import numpy as np
import pytest
from scipy.optimize import linprog

from gpusimplex import solve_batch
from tests.support.oracle import Case, judged_by_highs

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"


def load(name):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))


def run(name, folder, *arguments):
    command = [sys.executable, EXAMPLES / f"{name}.py", *map(str, arguments), "--backend", "numpy"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout


def figure_after(label, text):
    return float(re.search(rf"{label}:?\s+([-+\d.,e]+)", text)[1].replace(",", ""))


def by_highs(problem):
    sense = -1 if problem.maximize else 1
    limits = problem.row_lb, problem.row_ub, problem.lb, problem.ub
    return sense * judged_by_highs(Case(sense * problem.c, problem.A, *limits)).fun + problem.offset


def test_dispatch_reports_the_cost_and_the_lost_load(tmp_path):
    text, problem = run("dispatch", tmp_path, 600), load("dispatch")["scenarios"](600)
    assert figure_after("expected cost", text) == pytest.approx(by_highs(problem).mean(), abs=0.5)
    shed = [name.startswith("shed") for name in problem.col_names]
    stranded = np.isnan(by_highs(problem.replace(ub=np.where(shed, 0, problem.ub))))
    assert stranded.any()
    lost = figure_after("loss-of-load probability", text)
    assert lost == pytest.approx(100 * stranded.mean(), abs=1e-3)
    assert re.search(r"[1-9][\d,]* LPs per second", text)


def test_dispatch_flows_come_from_voltage_angles():
    example = load("dispatch")
    buses, lines = example["BUSES"], example["LINES"]
    flows = solve_batch(example["scenarios"](50), backend="numpy").x[:, -len(lines) :]
    incidence = [[(bus == start) - (bus == end) for bus in buses] for start, end in lines]
    drops = (flows * [reactance for _, reactance in lines.values()]).T
    angles = np.linalg.lstsq(incidence, drops, rcond=None)[0]
    np.testing.assert_allclose(incidence @ angles, drops, atol=1e-8)


def test_benders_reaches_the_optimum_of_the_extensive_form(tmp_path):
    size, example = 40, load("benders")
    (working, demand), stage, plants = example["draw"](size), example["shipping"](), 3
    sign = np.where(np.isfinite(stage.row_ub), 1.0, -1.0)
    link = np.vstack([-np.eye(len(sign), plants) * share for share in working])
    whole = linprog(
        np.hstack([example["BUILD_COST"], np.tile(stage.c, size) / size]),
        np.hstack([link, np.kron(np.eye(size), sign[:, None] * stage.A)]),
        np.hstack([0 * working, -demand]).ravel(),
    )
    text = run("benders", tmp_path, size)
    assert figure_after("expected cost", text) == pytest.approx(whole.fun, rel=1e-6)
    assert re.search(r"cuts: [1-9]\d* from duals, [1-9]\d* from rays", text)


def test_matrix_games_are_solved_for_both_players(tmp_path):
    example = load("matrix_games")
    rock_paper_scissors = np.array([[[0, -1, 1], [1, 0, -1], [-1, 1, 0]]], float)
    value, p, q = example["solve_games"](rock_paper_scissors, "numpy")
    np.testing.assert_allclose([*value, *p[0], *q[0]], [0] + [1 / 3] * 6, atol=1e-12)

    # With positive payoffs, the value is 1 / max(sum(y)) over payoff y <= 1.
    values = [
        -1 / linprog(-np.ones(8), game + 9, np.ones(6)).fun - 9 for game in example["draw"](30)
    ]
    text = run("matrix_games", tmp_path, 30)
    assert figure_after("mean value", text) == pytest.approx(np.mean(values), abs=1e-4)
    assert abs(figure_after("largest gain from deviating", text)) < 1e-9


def test_mps_scenarios_report_the_mean_and_explain_the_worst(tmp_path):
    example = load("mps_scenarios")
    fun = by_highs(example["scenarios"](300))
    text = run("mps_scenarios", tmp_path, 300, "--plot", "report.png")
    assert figure_after("mean objective", text) == pytest.approx(np.nanmean(fun), rel=1e-5)
    assert f"{np.isnan(fun).sum()} left out" in text
    assert figure_after("\nobjective", text) == pytest.approx(np.nanmin(fun))
    assert (tmp_path / "report.png").read_bytes().startswith(b"\x89PNG")


def test_the_example_model_means_the_same_to_highs():
    example, solver = load("mps_scenarios"), highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.readModel(str(example["MODEL"]))
    solver.run()
    result = solve_batch(example["read_mps"](example["MODEL"]), backend="numpy")
    assert result.fun == pytest.approx(solver.getObjectiveValue())
