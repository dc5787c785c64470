"""`save`, `load_result` and `concatenate`, and results that lack some fields."""

import json
import os
import pickle

import dask.array as da
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from benchmarks import workloads
from gpusimplex import BatchResult, Problem, concatenate, load_result, solve_batch
from tests.result.test_report import hostile, purchase
from tests.result.test_result import FIELDS, mixed_grid
from tests.test_released import STORED

ALL = [*FIELDS, "cost_range", "rhs_range", "lower", "upper", "row_names", "col_names", "shape"]


def assert_same(got, wanted):
    assert repr(got) == repr(wanted) and got._about.maximize == wanted._about.maximize
    assert [name for name in ALL if name in got] == [name for name in ALL if name in wanted]
    for name in filter(wanted.__contains__, ALL):
        assert_array_equal(got[name], wanted[name], name, strict=True)
    pd.testing.assert_frame_equal(got.to_frame(labels=True), wanted.to_frame(labels=True))


def keeping(result, *fields):
    kept = "status", "nit", "fun", *fields
    return BatchResult({name: result._arrays[name] for name in kept}, result._about)


@pytest.fixture
def reloaded(tmp_path):
    def reload(result):
        result.save(tmp_path / "study")
        return load_result(tmp_path / "study")

    return reload


RESULTS = {
    "grid": mixed_grid,
    "line": lambda: mixed_grid()[2, ::-1],
    "one": lambda: mixed_grid()[0, 1],
    "none": lambda: mixed_grid()[:0],
    "ranged": lambda: solve_batch(**workloads.build("general", 4), ranging=True, maximize=True),
    "no rows": lambda: solve_batch([[1.0], [-1.0]]),
    "names": hostile,
    "odd names": lambda: solve_batch(
        Problem([1], [[1]], row_names=["\0é\udc80\0"], col_names=[""])
    ),
    "bare": lambda: keeping(mixed_grid()),
    "duals": lambda: keeping(mixed_grid(), "row_duals"),
    "labels": lambda: solve_batch(pd.DataFrame({"a": [1, 2], "b": 3}, ["wet", "dry"])),
    "released": lambda: pickle.loads((STORED / "version-1/result-rays.pickle").read_bytes()),
}


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_comes_back_whole(reloaded, name):
    result = RESULTS[name]()
    assert_same(reloaded(result), result)
    assert_same(reloaded(result), result)  # now with its rays unpacked


@pytest.mark.parametrize(
    "index",
    [
        pd.Index([7, 3], name="draw"),
        pd.Index([7, 3], object),
        pd.RangeIndex(2, name="draw"),
        pd.date_range("2030-01-01", periods=2, tz="Europe/Oslo"),
        pd.MultiIndex.from_tuples([("a", 1.5), ("b", 2)], names=["site", None]),
    ],
)
def test_the_scenarios_labels_come_back(reloaded, index):
    found = reloaded(purchase(pd.Series([1, 2], index))).to_frame(labels=True).index
    assert (list(found), found.names, str(found[0])) == (list(index), index.names, str(index[0]))


def test_numpy_alone_reads_the_file_as_documented(tmp_path):
    (result := mixed_grid()).save(tmp_path / "study.npz")
    with np.load(tmp_path / "study.npz", allow_pickle=False) as stored:
        header = json.loads(stored["header"].item())
        assert (header["format"], header["version"]) == ("gpusimplex-result", 1)
        assert sorted(stored) == sorted(["header", *header["arrays"]])
        assert_array_equal(stored["x"], result.x)
        assert_array_equal(stored["dual_rays"], result.dual_ray[result.status == 2])


def test_a_lazy_result_is_solved_and_saved(reloaded):
    assert_same(reloaded(purchase(da.from_array([10, 200], 1))), purchase([10, 200]))


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def fill_the_disk(file, **arrays):
        file.write(b"PK")
        raise OSError("no space left")

    purchase(5).save(path := tmp_path / "study.npz")
    monkeypatch.setattr(np, "savez", fill_the_disk)
    with pytest.raises(OSError, match="no space"):
        purchase(6).save(path)
    assert load_result(path).fun == 5 and os.listdir(tmp_path) == ["study.npz"]
    for bad, words in [(tmp_path, "not a regular file"), (tmp_path / "a/b", "does not exist")]:
        with pytest.raises(OSError, match=words):
            purchase(5).save(bad)


def test_damage_anywhere_is_refused_or_harmless(tmp_path):
    (result := purchase([10, 200])).save(path := tmp_path / "study.npz")
    data, refused = path.read_bytes(), 0
    for place in range(0, len(data), 11):
        path.write_bytes(data[:place])
        with pytest.raises(ValueError, match=r"study\.npz is damaged or truncated"):
            load_result(path)
        path.write_bytes(data[:place] + bytes([data[place] ^ 1]) + data[place + 1 :])
        try:
            loaded = load_result(path)
        except ValueError as error:
            refused += "study.npz" in str(error)
        else:
            assert_same(loaded, result)
    assert refused > len(data) / 11 / 2


@pytest.mark.parametrize(
    ("header", "arrays", "words"),
    [
        ({"version": 2}, {}, "version 2.*upgrade"),
        ({"format": "other"}, {}, "not a result"),
        ({"row_names": ["one"]}, {}, "number of row_names"),
        ({}, {"x": np.ones(3)}, "shape of x"),
        ({}, {"status": np.int8([9, 0])}, "a status"),
        ({}, {"dual_rays": np.ones((2, 2))}, "shape of dual_rays"),
        ({}, {"fun": np.array([{}, {}])}, "damaged.*allow_pickle"),
    ],
)
def test_an_altered_file_is_refused(tmp_path, header, arrays, words):
    purchase([10, 200]).save(path := tmp_path / "study.npz")
    with np.load(path) as file:
        stored = dict(file) | arrays
    np.savez(path, **stored | {"header": json.dumps(json.loads(stored["header"].item()) | header)})
    with pytest.raises(ValueError, match=words):
        load_result(path)


def test_other_files_are_refused(tmp_path):
    np.savez(tmp_path / "a.npz", x=[1])
    (tmp_path / "a.pickle").write_bytes(pickle.dumps(purchase(5)))
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match="is not a result"):
            load_result(path)


@pytest.mark.parametrize("name", sorted({*RESULTS} - {"one", "none", "odd names"}))
def test_the_pieces_of_a_result_join_to_it(name):
    result = RESULTS[name]()
    assert_same(concatenate(part for part in (result[:1], result[1:1], result[1:])), result)


def test_single_members_join_to_a_line():
    line = mixed_grid()[3]
    assert_same(concatenate(list(line)), line)


def test_limits_stay_shared_only_if_they_are_equal():
    a, b = (
        solve_batch([[-1], [1]], [[1]], [limit], backend=backend)
        for limit, backend in [(1, "numpy"), (2, "auto")]
    )
    joined = concatenate([a, b])
    assert joined.slack.ravel().tolist() == [0, 1, 0, 2] and joined._lb.shape == (1,)
    assert joined.backend == f"numpy+{b.backend}"


def test_lazy_results_join_lazily():
    b = np.array([[1.0], [-1], [2], [3]])
    parts = [solve_batch([-1], [[1]], da.from_array(part, 1)) for part in (b[:3], b[3:])]
    joined = concatenate(parts)
    assert isinstance(joined.fun, da.Array)
    assert_same(joined.compute(), solve_batch([-1], [[1]], b))


def test_results_that_differ_are_not_joined():
    first = purchase([1, 2])
    for other, words in [
        (hostile(), "size"),
        (purchase([[1, 2]]), "batch axes"),
        (purchase([1], maximize=True), "maximize"),
        (solve_batch(Problem([1, 1], np.eye(2), row_names=["cheap", "demand"])), "row_names"),
        (keeping(first, "x"), "fields"),
        (purchase(da.ones(2)), "lazy"),
    ]:
        with pytest.raises(ValueError, match=rf"results\[1\] differ in .*{words}"):
            concatenate([first, other])
    for results, error in [([], ValueError), (first, TypeError), ([first, 1], TypeError)]:
        with pytest.raises(error, match="result"):
            concatenate(results)


@pytest.mark.parametrize("fields", [(), ("x",), ("row_duals",), ("basis",)])
def test_a_result_may_lack_fields(fields):
    whole = purchase([[10, 70], [200, 30]])
    result = pickle.loads(pickle.dumps(keeping(whole, *fields)))
    assert repr(result[1]) == repr(whole[1]) and np.isnan(result[0].dual_ray).all()
    summary, full = result.summary(), whole.summary()
    assert summary.mean == full.mean and "nan" not in str(summary)
    assert_array_equal(summary.binding, full.binding if "basis" in fields else np.nan)
    assert_array_equal(summary.mean_duals, full.mean_duals if "row_duals" in fields else np.nan)
    assert len(result.to_frame().columns) == 3 + 2 * (fields in [("x",), ("row_duals",)])
    plt.close(figure := result.plot())
    assert len(figure.axes[2].patches) == 2 * ("basis" in fields)
    for name in ("reduced_costs", "dual_ray"):
        with pytest.raises(AttributeError, match=f"{name} is not among the fields"):
            getattr(result, name)
        with pytest.raises(ValueError, match=f"'{name}', which this result has not kept"):
            result.to_frame([name])
