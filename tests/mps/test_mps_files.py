"""Whole files: written and read back, and read alongside HiGHS."""

import csv
from pathlib import Path

import highspy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from scipy.sparse import csc_array

from gpusimplex import Problem, read_mps, solve_batch, write_mps
from tests.mps.test_mps import MODEL, assert_same
from tests.support import kinds

pytestmark = pytest.mark.filterwarnings("error")
DATA = Path(__file__).resolve().parents[3] / "shared" / "data"

COEFFICIENTS = st.just(0.0) | st.floats(allow_nan=False, allow_infinity=False)
LIMITS = st.sampled_from([-np.inf, 0.0, 1.0, np.inf]) | st.floats(-1e19, 1e19)
NAMES = st.text(max_size=12) | st.sampled_from(
    ["OBJ", "RHS", "RHS1", "BND1", "ENDATA", "'MARKER'", "*", "$a", "a b", "a_b", "a_b_1", "1", "2"]
)


@st.composite
def problems(draw):
    m, n = draw(st.integers(0, 5)), draw(st.integers(0, 5))
    return Problem(
        draw(arrays(float, n, elements=COEFFICIENTS)),
        draw(arrays(float, (m, n), elements=COEFFICIENTS)),
        *np.sort(draw(arrays(float, (2, m), elements=LIMITS)), axis=0),
        *draw(arrays(float, (2, n), elements=LIMITS)),
        offset=draw(COEFFICIENTS),
        maximize=draw(st.booleans()),
        row_names=draw(st.lists(NAMES, min_size=m, max_size=m)),
        col_names=draw(st.lists(NAMES, min_size=n, max_size=n)),
    )


def assert_highs_agrees(path, problem):
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.readModel(str(path))
    lp = solver.getLp()
    matrix = lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_
    assert_allclose(csc_array(matrix, shape=(lp.num_row_, lp.num_col_)).toarray(), problem.A)
    assert_allclose([lp.row_lower_, lp.row_upper_], [problem.row_lb, problem.row_ub], 1e-13, 1e-13)
    assert_allclose([lp.col_lower_, lp.col_upper_], [problem.lb, problem.ub])
    assert_allclose([*lp.col_cost_, lp.offset_], [*problem.c, problem.offset])
    assert (lp.sense_ == highspy.ObjSense.kMaximize) == problem.maximize


@settings(max_examples=200)
@given(problem=problems())
def test_writing_then_reading_gives_the_same_problem(tmp_path, problem):
    write_mps(problem, tmp_path / "model.mps")
    assert_same(read_mps(tmp_path / "model.mps"), problem)


@pytest.mark.parametrize("seed", range(4))
def test_highs_reads_what_is_written(tmp_path, seed):
    problem = kinds.every_bound(np.random.default_rng(seed), 1).problem[0]
    names = [["a b", "RHS", "$", "é", "NAME"][k % 5] for k in range(problem.num_cols)]
    problem = problem.replace(offset=seed, maximize=seed > 1, col_names=names)
    write_mps(problem, tmp_path / "model.mps")
    assert_highs_agrees(tmp_path / "model.mps", problem)


@pytest.mark.parametrize("suffix, start", [("gz", b"\x1f\x8b"), ("bz2", b"BZh"), ("xz", b"\xfd7z")])
def test_the_suffix_chooses_the_compression(tmp_path, suffix, start):
    write_mps(MODEL, path := tmp_path / f"model.mps.{suffix}")
    assert path.read_bytes().startswith(start)
    assert_same(read_mps(str(path)), MODEL)


def test_a_problem_without_names_gets_some(tmp_path):
    problem = Problem.from_linprog([1, 2], [[1, 1]], [4], [[1, -1]], [0])
    write_mps(problem, tmp_path / "model.mps")
    named = problem.replace(row_names=["r0", "r1"], col_names=["x0", "x1"])
    assert_same(read_mps(tmp_path / "model.mps"), named)


@pytest.mark.parametrize(
    "change, message",
    [({"c": np.ones((3, 2))}, r"problem\[k\]"), ({"row_lb": 50}, "'cap' has row_lb above")],
)
def test_what_cannot_be_written_leaves_no_file(tmp_path, change, message):
    with pytest.raises(ValueError, match=message):
        write_mps(MODEL.replace(**change), tmp_path / "model.mps")
    assert not list(tmp_path.iterdir())


def listed(folder):
    if not (DATA / folder).is_dir():
        pytest.skip(f"the public models in ../shared/data/{folder} are absent")
    lines = (DATA / folder / "expected.tsv").read_text().splitlines()
    return [(DATA / folder / row["file"], row) for row in csv.DictReader(lines, delimiter="\t")]


def test_netlib_reads_as_in_highs():
    for path, _ in listed("netlib"):
        assert_highs_agrees(path, read_mps(path))


def test_other_programs_files_however_they_are_saved(tmp_path):
    for path, row in listed("mps"):
        if row["status"] in ("refuse", "integer"):
            with pytest.raises(ValueError, match=r"line \d+"):
                read_mps(path)
        if row["status"] == "refuse":
            continue
        problem, text = read_mps(path, relax=True), path.read_text()
        fun = solve_batch(problem, backend="numpy").fun
        assert fun == pytest.approx(float(row["objective"] or "inf")), path.name
        for content in (text.lower().encode("utf-16"), text.upper().replace("\n", "\r\n").encode()):
            (tmp_path / "saved.mps").write_bytes(content)
            assert_same(read_mps(tmp_path / "saved.mps", relax=True), problem, names=False)
