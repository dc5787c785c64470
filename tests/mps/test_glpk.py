"""Files that the real GLPK writes, in both of its layouts."""

import numpy as np
import pytest
import swiglpk as glpk
from numpy.testing import assert_allclose

from gpusimplex import read_mps, solve_batch

pytestmark = [
    pytest.mark.filterwarnings("error"),
    pytest.mark.parametrize(
        "layout", [glpk.GLP_MPS_FILE, glpk.GLP_MPS_DECK], ids=["free", "fixed"]
    ),
]
glpk.glp_term_out(glpk.GLP_OFF)
INF = np.inf
ROW_BOUNDS = [(-INF, 4), (-INF, 0), (-3, INF), (2, 2), (0, 0), (-5, -1.5), (0, 7)]
COLUMN_BOUNDS = [*ROW_BOUNDS, (-INF, INF), (0, INF), (2, INF), (0, 1), (-INF, -2), (0, -2)]


def kind(lower, upper):
    if lower == upper:
        return glpk.GLP_FX
    by_finite = [[glpk.GLP_FR, glpk.GLP_UP], [glpk.GLP_LO, glpk.GLP_DB]]
    return by_finite[int(lower > -INF)][int(upper < INF)]


def built(c, A, row_bounds, column_bounds, constant, integers=()):
    glpk.glp_add_cols(lp := glpk.glp_create_prob(), len(c))
    glpk.glp_set_obj_coef(lp, 0, constant)
    for j, (cost, bounds) in enumerate(zip(c, column_bounds, strict=True), 1):
        glpk.glp_set_obj_coef(lp, j, float(cost))
        glpk.glp_set_col_bnds(lp, j, kind(*bounds), *bounds)
        glpk.glp_set_col_name(lp, j, f"x {j}" if j % 2 else f"a_long_name[{j},'b']")
        glpk.glp_set_col_kind(lp, j, glpk.GLP_IV if j in integers else glpk.GLP_CV)
    places, values = glpk.intArray(len(c) + 1), glpk.doubleArray(len(c) + 1)
    for row, bounds in zip(A, row_bounds, strict=True):
        glpk.glp_set_row_bnds(lp, i := glpk.glp_add_rows(lp, 1), kind(*bounds), *bounds)
        for j, value in enumerate(row, 1):
            places[j], values[j] = j, float(value)
        glpk.glp_set_mat_row(lp, i, len(row), places, values)
    return lp


def written(lp, layout, folder, name="model.mps"):
    path = str(folder / name)
    assert glpk.glp_write_mps(lp, layout, None, path) == 0
    return path


def glpk_optimum(path, layout):
    lp = glpk.glp_create_prob()
    assert glpk.glp_read_mps(lp, layout, None, path) == 0
    glpk.glp_simplex(lp, None)
    assert glpk.glp_get_status(lp) == glpk.GLP_OPT
    return glpk.glp_get_obj_val(lp)


@pytest.mark.parametrize("constant", [7, -2.5, 0])
@pytest.mark.parametrize("integer", [False, True])
def test_every_kind_of_bound_and_the_constant_come_back(layout, constant, integer, tmp_path):
    rng, shape = np.random.default_rng(0), (len(ROW_BOUNDS), len(COLUMN_BOUNDS))
    A, c = rng.normal(size=shape) * (rng.random(shape) < 0.4), rng.normal(size=shape[1])
    A[:, 3], c[3], A[2] = 0, 0, 0  # an empty column, and an empty row
    lp = built(c, A, ROW_BOUNDS, COLUMN_BOUNDS, constant, range(20 * integer))
    problem = read_mps(written(lp, layout, tmp_path, "model.mps.gz"), relax=True)
    assert problem.offset == constant
    assert_allclose(np.vstack([problem.c, problem.A]), np.vstack([c, A]), 1e-7)
    assert_allclose(np.c_[problem.row_lb, problem.row_ub], ROW_BOUNDS)
    assert_allclose(np.c_[problem.lb, problem.ub], COLUMN_BOUNDS)


def test_the_sense_is_not_in_the_file(layout, tmp_path):
    lp = built([1], [[1]], [(-INF, 4)], [(1, INF)], 7)
    glpk.glp_set_obj_dir(lp, glpk.GLP_MAX)
    problem = read_mps(path := written(lp, layout, tmp_path))
    assert solve_batch(problem).fun == glpk_optimum(path, layout) == 8
    assert solve_batch(problem.replace(maximize=True)).fun == 11


def test_the_first_free_row_is_the_objective(layout, tmp_path):
    lp = built([1], [[1], [3]], [(-INF, 4), (-INF, INF)], [(1, INF)], 7)
    path = written(lp, layout, tmp_path)
    assert solve_batch(read_mps(path)).fun == glpk_optimum(path, layout) == 3


def test_a_mathprog_model(layout, tmp_path):
    source = tmp_path / "model.mod"
    source.write_text(
        "var x >= 1, <= 3; var y >= 0; need: 4 <= x + y <= 5; minimize z: x + 2 * y + 7; end;\n"
    )
    glpk.glp_mpl_read_model(translator := glpk.glp_mpl_alloc_wksp(), str(source), 0)
    glpk.glp_mpl_generate(translator, None)
    glpk.glp_mpl_build_prob(translator, lp := glpk.glp_create_prob())
    problem = read_mps(path := written(lp, layout, tmp_path))
    assert problem.row_names == ("need",)
    assert solve_batch(problem).fun == glpk_optimum(path, layout) == 5


def test_only_the_header_makes_a_file_glpks(layout, tmp_path):
    written(built([1], [[1]], [(-INF, 4)], [(1, INF)], 7), layout, tmp_path)
    path = tmp_path / "model.mps"
    header, body = path.read_text().split("NAME\n")
    for text, offset in [
        (f"* A note\n{header}NAME\n{body}".replace("\n", "\r\n"), 7),
        (f"NAME\n{body}", -7),
        (f"NAME\n{header}{body}", -7),
    ]:
        path.write_bytes(text.encode())
        assert read_mps(path).offset == offset
