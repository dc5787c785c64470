"""A matrix that arrives sparse stays so, and nothing else tells it from its dense twin."""

import copy
import io
import pickle
import pickletools
import sys
import tracemalloc

import dask.array as da
import highspy
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, sparse

from gpusimplex import Problem, Solver, read_mps, solve_batch, tableau, trace, write_mps
from gpusimplex.analysis.gradients import adjoint
from gpusimplex.core.limits import MAX_NONZEROS, MAX_SPARSE_COLUMNS, MAX_SPARSE_ROWS
from gpusimplex.core.sparse import Sparse
from gpusimplex.problem.model import batch_of

M, N, LARGE = 120, 150, 20_000
FORMATS = "csr", "csc", "coo", "lil", "dok", "bsr", "dia"
ARRAYS = "c", "A", "row_lb", "row_ub", "lb", "ub", "offset"
RNG = np.random.default_rng(0)
COSTS, LIMITS = -RNG.random((4, N)), 1 + RNG.random((4, M))
DRAWS = np.array([1.0, 2.0, 3.0])

pytestmark = pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")


def thin(m=M, n=N, seed=1):
    """Four entries in each column, some of them in one place."""
    rng = np.random.default_rng(seed)
    places = rng.integers(m, size=4 * n), np.repeat(np.arange(n), 4)
    return sparse.coo_array((1 + 8 * rng.random(4 * n), places), (m, n))


def is_held_sparse(problem):
    data = batch_of(problem).operands
    kinds = {type(block) is Sparse for block in (data.A, data.A_eq) if block.shape[-2]}
    assert len(kinds) == 1
    return kinds.pop()


def as_text(problem):
    write_mps(problem, file := io.StringIO())
    return file.getvalue()


def assert_twins(problem, twin):
    assert (repr(problem), problem.row_names) == (repr(twin), twin.row_names)
    assert batch_of(problem).rounding == batch_of(twin).rounding
    assert type(problem.A) is np.ndarray and not problem.A.flags.writeable
    for name in ARRAYS:
        assert_array_equal(getattr(problem, name), getattr(twin, name))
    first = (0,) * len(problem.shape)
    assert as_text(problem[first]) == as_text(twin[first])


@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.int8, np.uint64, bool])
@pytest.mark.parametrize("kind", [f"{f}_{k}" for f in FORMATS for k in ("array", "matrix")])
def test_every_format_and_dtype(kind, dtype):
    band = sparse.diags_array(
        9 * np.random.default_rng(0).random((3, M)), offsets=[0, 2, 7], shape=(M, N)
    )
    A = getattr(sparse, kind)((band if "dia" in kind else thin()).astype(dtype))
    problem = Problem(COSTS[0], A, row_ub=1)
    assert is_held_sparse(problem)
    assert_twins(problem, Problem(COSTS[0], A.toarray(), row_ub=1))


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("kind", [sparse.csr_array, sparse.csc_array])
def test_duplicates_zeros_and_disorder_are_mended_in_a_copy(kind, dtype):
    values, index = np.array([0.1, 0, 0.2, 5, 3, -3], dtype), np.array([7, 4, 7, 2, 9, 9])
    A = kind((values, index, np.r_[0, 4, np.full(N - 1, 6)]), (N, N))
    before = pickle.dumps(A)
    problem = Problem(COSTS[0], A)
    assert pickle.dumps(A) == before and len(batch_of(problem).operands.A.values) == 2
    twin = Problem(COSTS[0], A.toarray())
    A.data[:] = 99
    assert_twins(problem, twin)


def test_a_matrix_of_zeros():
    problem = Problem(COSTS[0], sparse.csr_array((M, N)), row_ub=1, ub=1)
    assert_twins(problem, Problem(COSTS[0], np.zeros((M, N)), row_ub=1, ub=1))
    assert_allclose(solve_batch(problem).fun, COSTS[0].sum())


def test_small_or_full_matrices_stay_dense():
    assert not is_held_sparse(Problem(np.ones(20), thin(20, 20)))
    assert not is_held_sparse(Problem(COSTS, sparse.csr_array(np.tri(M, N))))
    assert not is_held_sparse(Problem.from_linprog(COSTS, thin(), 1, np.ones((M, N)), 1))
    assert not is_held_sparse(Problem(COSTS, thin().toarray()))


def general(form):
    return Problem(COSTS[0], form(thin()), row_ub=LIMITS, ub=5)


def both_blocks(form):
    return Problem.from_linprog(COSTS, form(thin()), LIMITS, form(cycle()), 0, ub=5)


def cycle():
    return sparse.eye_array(M, N) - sparse.eye_array(M, N, k=1)


def one_dense_row(form):
    return Problem.from_linprog(COSTS, form(thin()), LIMITS, np.ones((1, N), np.float32), 1)


def only_equalities(form):
    return Problem.from_linprog(COSTS, A_eq=form(cycle().astype(np.float32)), b_eq=0, ub=5)


def with_rows(problem, *blocks):
    solver = Solver(problem)
    for block in blocks:
        solver.add_rows(block, row_ub=3)
    return pickle.loads(pickle.dumps(solver)).problem


STAYS_SPARSE = {
    "as built": lambda p, form: p,
    "costs": lambda p, form: p.replace(c=2 * COSTS, maximize=True),
    "rows": lambda p, form: p.replace(row_lb=-np.inf, row_ub=2),
    "matrix": lambda p, form: p.replace(A=form(thin(p.num_rows, seed=3))),
    "labels": lambda p, form: p.replace(c=pd.Series(COSTS[1], [f"v{j}" for j in range(N)])),
    "vectors": lambda p, form: p[0].vary(c={3: -DRAWS}, rhs={2: DRAWS / 9}),
    "one entry": lambda p, form: p.vary(
        A={(0, 0): 2, (int(thin().row[8]), 2): 0, (1, 1): np.float32(1)}
    ),
    "slice": lambda p, form: p[1:3],
    "list": lambda p, form: p[[2, 0, 2]][1],
    "pickle": lambda p, form: pickle.loads(pickle.dumps(p)),
    "copy": lambda p, form: copy.deepcopy(p),
    "file": lambda p, form: read_mps(io.StringIO(as_text(p[0]))),
    "cuts": lambda p, form: with_rows(p, np.ones(N), form(thin(seed=4)), form(thin(9).tocsr()[0])),
    "computed": lambda p, form: da.compute(p.replace(c=da.from_array(COSTS, (2, N))))[0],
}
BECOMES_DENSE = {
    "entries": lambda p, form: p[0].vary(A={(0, 0): DRAWS, (5, 7): 1}),
    "batched cuts": lambda p, form: with_rows(p, -COSTS[:, None]),
}


@pytest.mark.parametrize("change", STAYS_SPARSE | BECOMES_DENSE)
@pytest.mark.parametrize("build", [general, both_blocks, one_dense_row, only_equalities])
def test_twins_stay_twins(build, change):
    forms = (lambda A: A), (lambda A: A.toarray())
    problem, twin = ((STAYS_SPARSE | BECOMES_DENSE)[change](build(form), form) for form in forms)
    assert is_held_sparse(problem) == (change in STAYS_SPARSE)
    assert_twins(problem, twin)
    ours, theirs = solve_batch(problem), solve_batch(twin)
    assert_array_equal(ours.status, theirs.status)
    assert_allclose(ours.fun, theirs.fun, 1e-7, 1e-9)


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("own_equalities", [False, True])
def test_a_call_of_linprog(backend, lazy, own_equalities):
    A_eq = np.ones((4, 1, N)) + LIMITS[:, :1, None] if own_equalities else np.ones((1, N))
    c = da.from_array(COSTS, (2, N)) if lazy else COSTS
    result = solve_batch(c, thin(), LIMITS, A_eq, [2], backend=backend)
    truth = optimize.linprog(COSTS[3], thin(), LIMITS[3], A_eq[-1].reshape(1, N), [2])
    assert_allclose(np.asarray(result.fun)[3], truth.fun)
    assert_allclose(np.asarray(result.slack)[3], truth.slack, atol=1e-7)


@pytest.mark.parametrize("build", [general, both_blocks, one_dense_row])
def test_the_steps_of_a_solver(backend, build):
    def steps(form):
        solver = Solver(build(form)[0], backend=backend)
        yield solver.solve(c=COSTS)
        yield solver.solve(rhs={2: DRAWS / 9})
        yield solver.solve(A={(0, 0): DRAWS})
        yield solver.solve(A={(0, 0): 50.0, (1, 1): 50.0})
        yield solver.solve(A=form(thin(solver.problem.num_rows, seed=5)))
        for rows in np.ones(N), form(thin(seed=4)), np.ones((2 * M, N)):
            solver.add_rows(rows, row_ub=0.5)
            yield solver.solve(c=COSTS)

    for ours, theirs in zip(steps(lambda A: A), steps(lambda A: A.toarray()), strict=True):
        assert_array_equal(ours.status, theirs.status)
        assert_allclose(ours.fun, theirs.fun, 1e-7, 1e-9)


def test_float32_is_remembered_beside_a_batched_block():
    A = thin().astype(np.float32)
    both = (Problem.from_linprog(COSTS, a, 1, COSTS[:, None], -1) for a in (A, A.toarray()))
    assert_twins(*both)


def test_the_tools_for_one_member():
    problem, twin = general(lambda A: A)[0], general(lambda A: A.toarray())[0]
    result = solve_batch(problem)
    assert_array_equal(tableau(problem, result).final, tableau(twin, result).final)
    assert trace(problem) == trace(twin)
    assert problem.A is problem.A  # or a loop over its entries would make it again and again


@pytest.mark.parametrize("flaw", [np.nan, np.inf, -np.inf, 1j])
@pytest.mark.parametrize("name", ["A_ub", "A_eq"])
def test_flaws_get_the_same_error(name, flaw):
    A = thin().toarray().astype(type(flaw))
    A[70, 3] = A[31, 90] = flaw
    messages = []
    for matrix in A, sparse.csc_array(A):
        with pytest.raises((ValueError, TypeError), match=name) as error:
            solve_batch(COSTS, **{"A_ub": thin(), "A_eq": thin(), name: matrix}, b_ub=1, b_eq=1)
        messages.append(str(error.value))
    assert messages[0] == messages[1]


def test_mistakes_with_a_large_matrix():
    A, c = sparse.eye_array(LARGE, format="csr"), np.ones(LARGE)
    with pytest.raises(ValueError, match="A_ub was given without b_ub"):
        solve_batch(c, A)
    with pytest.raises(
        ValueError, match=r"one column per entry of c, but has shape \(20000, 20000"
    ):
        Problem(c[1:], A)
    with pytest.raises(TypeError, match="complex"):
        Problem(c, A * 1j)
    A.indices[5] = LARGE
    with pytest.raises(ValueError, match="must be < 20000"):
        Problem(c, A)


def test_a_pickle_names_only_what_must_stay_where_it_is():
    words = {arg for _, arg, _ in pickletools.genops(pickle.dumps(general(lambda A: A), 2))}
    assert "gpusimplex.core.sparse Sparse" in words
    stored = Sparse((2, 3), np.array([0, 1, 2]), np.array([2, 0]), np.array([5.0, 7.0]))
    assert stored.dense.tolist() == [[0, 0, 5], [7, 0, 0]]
    assert [np.asarray(part).tolist() for part in stored.__reduce__()[1]] == [
        [2, 3],
        [0, 1, 2],
        [2, 0],
        [5, 7],
    ]


def test_memory_follows_the_nonzeros(tmp_path):
    A, c = thin(LARGE, LARGE).tocsr(), np.ones(LARGE)
    tracemalloc.start()
    try:
        problem = Problem.from_linprog(c, A[:-9], 1, A[-9:], 1).vary(rhs={7: DRAWS}, c={2: DRAWS})
        problem = problem.replace(ub=4).vary(A={(0, 0): 7})[1:]
        problem = with_rows(pickle.loads(pickle.dumps(problem)), A[:5])
        write_mps(problem[0], tmp_path / "large.mps")
        read = read_mps(tmp_path / "large.mps")
        matrix, peak = read.A, tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 600 * A.nnz  # a dense matrix takes 40,000 bytes for each
    expected = sparse.vstack([A, A[:5]], "lil")
    expected[0, 0] = 7
    assert type(matrix) is sparse.csr_array and (matrix != expected).nnz == 0
    assert (read.c[2], read.row_ub[7], read.row_lb[LARGE - 1], read.ub[0]) == (2, 2, 1, 4)


def test_a_large_model_of_another_tool():
    A, h = thin(LARGE, LARGE).tocsr(), highspy.Highs()
    h.setOptionValue("output_flag", False)
    h.addVars(LARGE, np.zeros(LARGE), np.ones(LARGE))
    h.addRows(LARGE, np.zeros(LARGE), np.ones(LARGE), A.nnz, A.indptr, A.indices, A.data)
    assert (Problem.from_model(h).A != A).nnz == 0


@pytest.mark.parametrize("axes", [(), (1,), (2, 3)])
@pytest.mark.parametrize("order", "CF")
def test_a_large_dense_matrix_with_few_nonzeros(axes, order):
    A = thin(3001, 3000).tocsr().astype(np.float32)
    dense = np.broadcast_to(A.toarray(order), axes + A.shape)
    problem = Problem(np.ones(3000), dense).replace(ub=1)
    assert problem.shape == axes and (problem.A != A).nnz == 0
    assert batch_of(problem).rounding == batch_of(Problem([1], np.float32([[1]]))).rounding


def test_added_rows_may_take_a_dense_matrix_past_its_limit():
    problem = with_rows(Problem(np.ones(3000), np.eye(3000)), np.ones(3000))
    assert problem.A.shape == (3001, 3000) and problem.A.nnz == 6000


def test_the_limits():
    m, n = MAX_SPARSE_ROWS, MAX_SPARSE_COLUMNS
    assert min(m, n) >= 50_000 and MAX_NONZEROS >= 2_000_000
    band = sparse.diags_array([1.0] * 40, offsets=range(40), shape=(m, n), format="csr")
    full = Problem(np.ones(n), band)
    assert band.nnz == MAX_NONZEROS and is_held_sparse(full)
    limits = "50,000 rows, 100,000 columns, 2,000,000 nonzeros.*9,000,000 entries"
    for A in (
        sparse.coo_array((m + 1, n)),
        sparse.coo_array((m, n + 1)),
        sparse.coo_array((10**12, n)),
        band + sparse.coo_array(([1], ([0], [99])), (m, n)),
        np.broadcast_to(1.0, (m, n)),
    ):
        with pytest.raises(ValueError, match=limits):
            Problem(np.ones(A.shape[1]), A)
    with pytest.raises(ValueError, match=limits):
        Problem.from_linprog(np.ones(n), band, 1, band[:1], 1)
    with pytest.raises(ValueError, match=limits):
        Solver(full).add_rows(band[:1])


def test_what_needs_a_dense_matrix_says_so(monkeypatch):
    c, A = np.ones(LARGE), sparse.eye_array(LARGE)
    problem, basis = Problem(c, A), np.repeat([0, 1], LARGE)
    for purpose, call in {
        "own entries of A": lambda: problem.vary(A={(0, 0): DRAWS}),
        "trace": lambda: trace(problem),
        "tableau": lambda: tableau(problem, basis),
        "through x": lambda: adjoint(
            np.broadcast_to(0.0, A.shape), np.empty((0, LARGE)), np.int8(0), basis, c
        ),
    }.items():
        with pytest.raises(ValueError, match=f"{purpose} needs a dense matrix.*9,000,000 entries"):
            call()
    with pytest.raises(ValueError, match=r"9,000,000 entries.*all members share"):
        Problem.from_linprog(c, A, 1, np.ones((2, 1, LARGE)), 1)
    with pytest.raises(ValueError, match="read-only"):
        problem.A.data[0] = 2
    monkeypatch.setitem(sys.modules, "scipy.sparse", None)
    with pytest.raises(ImportError, match="install SciPy"):
        problem.A  # noqa: B018
