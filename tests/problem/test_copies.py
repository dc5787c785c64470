"""Pickles and copies keep what is shared shared."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from gpusimplex import Problem, solve_batch

COPIES = [lambda item: pickle.loads(pickle.dumps(item)), copy.deepcopy, copy.copy]


@pytest.mark.parametrize("copied", COPIES)
@pytest.mark.parametrize("index", [0, np.s_[:2], np.s_[1:, ::2]])
def test_a_part_of_a_grid(copied, index):
    rng = np.random.default_rng(0)
    A, b = rng.random((4, 1, 20, 20), np.float32), rng.random((500, 20))
    part = Problem(np.ones(20, np.float32), A, row_ub=b, col_names=range(20))[index]
    twin = copied(part)
    assert len(pickle.dumps(twin)) < 1.1 * (A.nbytes + b.nbytes) and 0 in twin.A.strides
    assert (twin.shape, twin.col_names, twin._batch.rounding) == (
        part.shape,
        part.col_names,
        part._batch.rounding,
    )
    for name in ("c", "A", "row_lb", "row_ub", "ub"):
        assert_array_equal(getattr(twin, name), getattr(part, name), strict=True)
        assert not getattr(twin, name).flags.writeable


def test_picking_members_keeps_a_matrix_shared():
    model = Problem(np.ones(20), np.broadcast_to(np.eye(20), (500, 20, 20)), np.ones((500, 20)))
    picked = model[np.arange(500) % 2 == 0]
    assert picked.A.shape == (250, 20, 20) and picked.A.strides[0] == 0


@pytest.mark.parametrize("copied", COPIES)
def test_a_part_of_a_result(copied):
    c, b = -np.ones((2, 1, 10)), np.ones((300, 1))
    part = solve_batch(c, np.ones((1, 10)), b, ub=np.ones((2, 1, 10)))[0]
    twin = copied(part)
    assert twin._ub.strides[0] == 0
    assert_array_equal(twin.upper.residual, part.upper.residual)


@pytest.mark.parametrize("copied", COPIES)
def test_empty_arrays(copied):
    twin = copied(Problem(np.ones((0, 3)), np.ones((0, 3))))
    assert (twin.shape, twin.num_rows, twin.num_cols) == ((0,), 0, 3)


@pytest.mark.parametrize("start", ["cold", "one basis", "own bases"])
@pytest.mark.parametrize("size", [1, 2, 3, 70])
@pytest.mark.parametrize("varies", ["c", "b_ub", "b_eq", "lb", "ub", "A_ub"])
@pytest.mark.filterwarnings("ignore::gpusimplex.SolveWarning")
def test_no_input_is_written_to(backend, varies, size, start):
    if backend == "cuda" and size != 2:
        pytest.skip("the host code is the same")
    lp = {"c": [-1.0, -1], "A_ub": [[1.0, 0], [1, 1]], "b_ub": [2.0, 9], "A_eq": [[1.0, -1]]}
    lp = {k: np.array(v) for k, v in (lp | {"b_eq": [0.5], "lb": [0.0, 0], "ub": [5.0, 5]}).items()}
    lp[varies] = np.stack([lp[varies] + k / 100 for k in range(size)])
    lp[varies].reshape(size, -1)[0, -1] = np.nan
    basis = np.int8([0, 0, 1, 1, 1])
    lp["warm_start"] = {"one basis": basis, "own bases": np.tile(basis, (size, 1))}.get(start)
    for array in lp.values():
        array is None or array.setflags(write=False)
    before = {name: np.copy(array) for name, array in lp.items()}
    result = solve_batch(**lp, backend=backend, ranging=True, then=[lp["c"]])
    assert result.status.tolist() == [5] + [0] * (size - 1)
    np.testing.assert_equal(lp, before)
