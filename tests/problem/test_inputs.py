"""Every accepted form of input gives the answer of the plain form."""

import copy
import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, sparse

from benchmarks import workloads
from gpusimplex import Problem, Status, solve_batch

RNG = np.random.default_rng(0)
C = -RNG.integers(1, 9, (12, 4)).astype(float)
A = RNG.integers(1, 9, (12, 3, 4)).astype(float)
B = RNG.integers(5, 30, (12, 3)).astype(float)


def linprog_objectives(c, A, b, **more):
    shape = np.broadcast_shapes(c.shape[:-1], A.shape[:-2], b.shape[:-1])
    c, b = (np.broadcast_to(v, shape + v.shape[-1:]) for v in (c, b))
    A = np.broadcast_to(A, shape + A.shape[-2:])
    funs = [optimize.linprog(c[k], A[k], b[k], **more).fun for k in np.ndindex(shape)]
    return np.reshape(funs, shape)


def read_only(array):
    array = array.copy()
    array.setflags(write=False)
    return array


def unaligned(array):
    moved = np.empty(array.nbytes + 1, np.uint8)[1:].view(float).reshape(array.shape)
    moved[...] = array
    return moved


class OnlyDLPack:
    def __init__(self, array):
        self._array = array

    def __dlpack__(self, **options):
        return self._array.__dlpack__(**options)

    def __dlpack_device__(self):
        return self._array.__dlpack_device__()


FORMS = {
    "list": np.ndarray.tolist,
    "int8": lambda a: a.astype(np.int8),
    "float16": lambda a: a.astype(np.float16),
    "float32": lambda a: a.astype(np.float32),
    "longdouble": lambda a: a.astype(np.longdouble),
    "big-endian": lambda a: a.astype(">f8"),
    "fractions": np.frompyfunc(Fraction, 1, 1),
    "fortran": np.asfortranarray,
    "reversed": lambda a: a[::-1, ::-1].copy()[::-1, ::-1],
    "strided": lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
    "read-only": read_only,
    "unaligned": unaligned,
    "masked": np.ma.array,
    "dlpack": OnlyDLPack,
}


@pytest.mark.parametrize("form", FORMS)
def test_array_forms(backend, form):
    plain = solve_batch(C, A, B, backend=backend)
    result = solve_batch(*map(FORMS[form], (C, A, B)), backend=backend)
    assert_array_equal(result.x, plain.x)
    assert_array_equal(result.slack, plain.slack)
    assert result.x.dtype == result.slack.dtype == np.float64


def test_pandas_and_sparse(backend):
    expected = linprog_objectives(C[0], A[0], B)
    for matrix in (pd.DataFrame(A[0]), sparse.csr_matrix(A[0]), sparse.coo_array(A[0])):
        result = solve_batch(
            pd.Series(C[0]), matrix, pd.DataFrame(B, dtype="Int64"), backend=backend
        )
        assert_allclose(result.fun, expected)


@pytest.mark.parametrize(
    "shapes",
    [
        ((), (), ()),
        ((1,), (), (1, 1)),
        ((3, 1), (), (4,)),
        ((4,), (3, 1), ()),
        ((2, 1, 1), (3, 1), (2, 1, 2)),
    ],
)
def test_batch_axes_broadcast(backend, shapes):
    c, matrix, b = (
        array[: int(np.prod(shape))].reshape(shape + array.shape[1:])
        for array, shape in zip((C, A, B), shapes, strict=True)
    )
    result = solve_batch(c, matrix, b, backend=backend)
    assert result.shape == np.broadcast_shapes(*shapes) == result.fun.shape
    assert result.basis.shape == (*result.shape, 7) and result.basis.dtype == np.int8
    assert_allclose(result.fun, linprog_objectives(c, matrix, b))


def test_a_grid_cut_into_chunks_matches_its_lines(backend):
    b = np.random.default_rng(1).uniform(1, 9, (300, 3))
    grid = solve_batch(C[:2, None], A[:2, None], b, backend=backend, working_memory=2**20)
    for k in range(2):
        line = solve_batch(C[k], np.tile(A[k], (300, 1, 1)), b, backend="numpy")
        assert_allclose(grid.fun[k], line.fun)


def test_each_row_block_may_be_shared_or_not(backend):
    for A_ub, A_eq in ((A[0], A[:, :1]), (A, A[0, :1])):
        result = solve_batch(C, A_ub, B, A_eq, [1], backend=backend)
        joined = Problem.from_linprog(C, A_ub, B, A_eq, [1]).replace(row_names=list("wxyz"))
        assert joined.A.shape == (12, 4, 4) and result.success.any()
        assert_allclose(result.fun, solve_batch(joined, backend="numpy").fun)


@pytest.mark.parametrize(
    "bounds",
    [
        None,
        [],
        (0, 1),
        (-1, None),
        [(0.5, 1)],
        [[0], [1]],
        [(0, 1), (None, 0.5), (-1, None), (0, None)],
        np.array([[0, 1], [0, 2], [0, np.inf], [-1, 1]]),
        optimize.Bounds(0, 1),
        optimize.Bounds([0, -1, 0, 0], 1),
    ],
)
def test_bounds_are_read_as_scipy_reads_them(backend, bounds):
    result = solve_batch(C[0], A[0], B[0] + 9, bounds=bounds, backend=backend)
    if isinstance(bounds, optimize.Bounds):
        bounds = np.column_stack([bounds.lb, bounds.ub])
    expected = optimize.linprog(C[0], A[0], B[0] + 9, bounds=bounds)
    assert result.status == expected.status
    if expected.success:
        assert_allclose(result.fun, expected.fun)


def test_batched_bounds_equal_lb_and_ub(backend):
    ub = -C / 4
    pairs = solve_batch(C[0], A, B, bounds=np.stack([0 * ub, ub], axis=-1), backend=backend)
    assert_array_equal(pairs.x, solve_batch(C[0], A, B, ub=ub, backend=backend).x)
    assert (pairs.x == ub).any()


def test_no_rows(backend):
    result = solve_batch([[1, -1], [-1, 0]], bounds=[(1, None), (0, 2)], backend=backend)
    assert_array_equal(result.fun, [-1, -np.inf])
    assert_array_equal(result.basis[0], [0, 2])
    assert result.row_duals.shape == result.dual_ray.shape == result.slack.shape == (2, 0)
    assert_array_equal(result.primal_ray[1], [1, 0])


def test_no_columns(backend):
    problem = Problem([], np.empty((2, 0)), row_ub=[[1, 0], [1, -1]], offset=3)
    result = solve_batch(problem, backend=backend, warm_start=[1, 1])
    assert_array_equal(result.fun, [3, np.inf])
    assert result.x.shape == (2, 0) and result.dual_ray[1, 1] < 0
    assert solve_batch([], backend=backend).status == Status.OPTIMAL


def test_no_members(backend):
    result = solve_batch(C[:0, None], A[0], B, backend=backend, ranging=True)
    assert result.x.shape == result.primal_ray.shape == (0, 12, 4)
    assert result.slack.shape == (0, 12, 3) and "0 members" in repr(result)


def test_inputs_and_results_are_independent(backend):
    batch = workloads.build("general", 9) | {"ub": np.full((9, 32), 3.0)}
    saved = copy.deepcopy(batch)
    result, twin = solve_batch(**batch, backend=backend), solve_batch(**saved, backend=backend)
    for name, array in batch.items():
        assert_array_equal(array, saved[name])
        array[...] = 7
    for name in ("x", "reduced_costs", "slack", "con", "lower", "upper", "ineqlin", "eqlin"):
        assert_array_equal(getattr(result, name), getattr(twin, name))


def test_a_problem_is_immutable():
    c = C[0].copy()
    problem = Problem(c, A, row_ub=B, col_names=list("abcd"))
    c[0] = 99
    assert_array_equal(problem.c, C[0])
    with pytest.raises(AttributeError, match="replace"):
        problem.c = c
    for array in (problem.c, problem.A, problem.lb):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1
    assert A.flags.writeable and np.shares_memory(problem.A, A)
    changed = problem.replace(A=A[0], row_ub=B[0])
    assert (problem.shape, changed.shape, changed.col_names) == ((12,), (), tuple("abcd"))


def test_a_problem_owns_what_a_broadcast_view_shares():
    b = B[0].copy()
    problem = Problem(C[0], A[0], row_ub=np.broadcast_to(b, (4, 3)))
    b[:] = 0
    assert problem.shape == (4,) and problem.row_ub.strides[0] == 0 and problem.row_ub.all()


def test_new_costs_leave_the_rows_of_linprogs_form_alone():
    problem = Problem.from_linprog(C[0], A[0], B, A[:, :1], [1]).replace(c=C)
    expected = solve_batch(C, A[0], B, A[:, :1], [1])
    assert_array_equal(solve_batch(problem).slack, expected.slack)


def test_problems_select_members_and_pickle():
    problem = Problem.from_linprog(C[:3, None], A[0], B[:4], maximize=True)
    assert problem[1].shape == (4,) and problem[:, [0, 2]].shape == (3, 2)
    member = pickle.loads(pickle.dumps(problem[2, 3]))
    assert member.shape == () and member.maximize
    assert_array_equal(member.c, C[2])
    assert_array_equal(member.row_ub, B[3])
