import pickle

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from gpusimplex import Problem, solve_batch

INF = np.inf
MODEL = Problem(
    c=[1, 2],
    A=np.arange(10).reshape(5, 2),
    row_lb=[-INF, 1, 2, 3, -INF],
    row_ub=[9, INF, 2, 4, 1e30],
    offset=3,
    maximize=True,
    row_names=["supply", "demand", "balance", "band", "free"],
    col_names=["x", "y"],
)
SAMPLES = np.array([5.0, 6.0, 7.0])


def test_a_right_hand_side_is_the_rows_own_bound():
    batch = MODEL.vary(rhs={"supply": SAMPLES, "demand": -SAMPLES, "balance": 2 * SAMPLES})
    assert_array_equal(batch[1].row_lb, [-INF, -6, 12, 3, -INF])
    assert_array_equal(batch[1].row_ub, [6, INF, 12, 4, 1e30])
    assert (batch.offset, batch.maximize, batch.row_names) == (3, True, MODEL.row_names)


def test_what_does_not_vary_stays_shared():
    batch = MODEL.vary(rhs={"supply": SAMPLES}, c={"x": 4})
    assert [a.shape for a in (batch.row_ub, batch.row_lb, batch.c)] == [(3, 5), (5,), (2,)]
    assert batch.A.shape == (5, 2) and MODEL.c[0] == 1


def test_every_kind_of_entry_by_name_or_index_on_a_grid():
    batch = MODEL.vary(
        row_lb={"band": SAMPLES},
        row_ub={3: SAMPLES + 1},
        lb={np.int64(0): -1},
        ub={-1: SAMPLES},
        c={"y": [[10], [20]]},
        A={("demand", "y"): SAMPLES, (0, "x"): 8},
    )
    member = batch[1, 2]
    assert batch.shape == (2, 3)
    assert (member.row_lb[3], member.row_ub[3]) == (7, 8)
    assert_array_equal([member.lb, member.ub, member.c], [[-1, 0], [INF, 7], [1, 20]])
    assert_array_equal(member.A[:3], [[8, 1], [2, 7], [4, 5]])


def test_several_names_at_once():
    table = pd.DataFrame({"y": SAMPLES, "x": -SAMPLES})
    for given in (table, {("y", "x"): table.to_numpy()}, {range(1, -1, -1): table}):
        assert_array_equal(MODEL.vary(c=given).c, np.transpose([-SAMPLES, SAMPLES]))


def test_a_batch_can_be_varied_further():
    batch = MODEL.vary(row_lb={"supply": [-INF, 9, -INF]}).vary(rhs={"supply": SAMPLES})
    assert_array_equal(batch.row_lb[:, 0], [-INF, 6, -INF])
    assert_array_equal(batch.row_ub[:, 0], SAMPLES)


def test_equalities_of_the_linprog_form():
    batch = Problem.from_linprog([1], [[1]], [4], [[2]], [6]).vary(rhs={1: SAMPLES})
    assert_array_equal([batch[0].row_lb, batch[0].row_ub], [[-INF, 5], [4, 5]])


def test_dask_samples_stay_lazy():
    def varied(samples):
        batch = MODEL.vary(rhs={"balance": samples}, A={(0, 1): samples[:, None]})
        return batch.vary(rhs={"supply": SAMPLES}, c={"x": samples, "y": SAMPLES[:, None]})

    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed too early")):
        lazy = varied(da.from_array(SAMPLES, chunks=2))
    for name in ("c", "A", "row_lb", "row_ub"):
        assert_array_equal(getattr(lazy, name).compute(), getattr(varied(SAMPLES), name))


def test_lazy_blocks_are_cut_to_fit_the_array_they_grow_into():
    wide = Problem(np.ones(100), np.ones((100, 100)))
    A = wide.vary(A={(0, 0): da.ones(10**6, chunks=-1), (1, 1): da.ones(10**6, chunks=-1)}).A
    assert A.shape == (10**6, 100, 100) and 8 * np.prod(A.chunksize) < 2**27


def test_an_array_that_cannot_fit_is_refused():
    with pytest.raises(MemoryError, match="Dask"):
        MODEL.vary(A={(0, 0): np.broadcast_to(1.0, 10**13)})


@pytest.mark.parametrize(
    "given, error, message",
    [
        ({"rhs": {"Demnad": 1}}, ValueError, "not a row; did you mean 'demand'"),
        ({"c": {"supply": 1}}, ValueError, "not a column; the columns are 'x', 'y'"),
        ({"ub": {2: 1}}, ValueError, "there are 2 columns"),
        ({"rhs": {"band": 1}}, ValueError, "two different bounds; vary its row_lb or row_ub"),
        ({"rhs": {"free": 1}}, ValueError, "no bound"),
        ({"rhs": {"supply": 1}, "row_ub": {0: 2}}, ValueError, "same entry of row_ub"),
        ({"c": {"x": [1, 2], "y": SAMPLES}}, ValueError, r"c\['x'\] has \(2,\), c\['y'\] has"),
        ({"c": {("x", "y"): SAMPLES}}, ValueError, r"shape \(\.\.\., 2\)"),
        ({"c": {"x": ["a"]}}, TypeError, r"c\['x'\] must hold real numbers"),
        ({"c": {1.0: 1}}, TypeError, "by name or index"),
        ({"c": SAMPLES}, TypeError, "replace"),
        ({"A": {"supply": 1}}, TypeError, r"\(row, column\) pairs"),
    ],
)
def test_mistakes_are_explained(given, error, message):
    with pytest.raises(error, match=message):
        MODEL.vary(**given)


def test_a_name_must_pick_one_place():
    with pytest.raises(ValueError, match=r"columns \[0, 1\]; use the index"):
        MODEL.replace(col_names=["x", "x"]).vary(c={"x": 1})
    with pytest.raises(ValueError, match="no names"):
        MODEL.replace(col_names=None).vary(c={"x": 1})


def test_samples_are_stored_alone_and_give_whole_arrays_when_asked():
    rng = np.random.default_rng(0)
    model = Problem(rng.random(50), rng.random((20, 50)), 1, np.inf)
    first, second, line = rng.random(300), rng.random(300), rng.random((4, 1))
    varied = model.vary(A={(1, 2): first, (3, 4): first}).vary(A={(3, 4): second}, c={0: line})
    A, c = np.tile(model.A, (300, 1, 1)), np.tile(model.c, (4, 1, 1))
    A[:, 1, 2], A[:, 3, 4], c[..., 0] = first, second, line
    first[:] = second[:] = np.nan  # the caller's arrays are theirs again
    stored = pickle.dumps(varied)
    assert len(stored) < A.nbytes / 50
    whole = model.replace(A=A, c=c)
    for ours, plain in [
        (varied, whole),
        (pickle.loads(stored), whole),
        (varied[2, 5:9], whole[2, 5:9]),
    ]:
        assert ours.shape == plain.shape
        np.testing.assert_array_equal(*np.broadcast_arrays(ours.A, plain.A))
        np.testing.assert_array_equal(*np.broadcast_arrays(ours.c, plain.c))
        np.testing.assert_allclose(solve_batch(ours).fun, solve_batch(plain).fun, rtol=1e-9)


@pytest.mark.parametrize("shape", [(3, 4), (20, 45)])
@pytest.mark.parametrize("arguments", ["c", "A", "row_lb row_ub", "lb ub", "c A rhs ub"])
def test_a_backend_reads_samples_as_it_would_whole_arrays(backend, shape, arguments):
    rng, n, size = np.random.default_rng(0), shape[1], 11 if backend == "cuda" else 203
    model = Problem(-rng.random(n) - (np.arange(n) < 3), rng.random(shape), -np.inf, 1, 0, 2)
    ranges = {"row_lb": (0, 0.7), "lb": (0, 0.2), "c": (-4, 1)}
    varied = model.vary(
        **{
            name: {
                (k, 2 * k) if name == "A" else k: rng.uniform(*ranges.get(name, (0.3, 2)), size)
                for k in (0, 1)
            }
            for name in arguments.split()
        }
    )
    whole = Problem(varied.c, varied.A, varied.row_lb, varied.row_ub, varied.lb, varied.ub)
    ours, plain = solve_batch(varied, backend=backend), solve_batch(whole, backend="numpy")
    np.testing.assert_allclose(ours.fun, plain.fun, rtol=1e-9)
    assert len(np.unique(ours.fun.round(9))) > 1
