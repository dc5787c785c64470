"""Labels of pandas, xarray and polars are aligned, and never silently ignored."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from gpusimplex import Problem, solve_batch, tableau

pytestmark = pytest.mark.filterwarnings("error")
ROWS, COLUMNS = ["protein", "fibre", "mass"], ["corn", "soy", "oats"]
FEED = pd.DataFrame([[9, 44, 12], [2, 6, 11], [1, 1, 1]], ROWS, COLUMNS)
PRICE = pd.Series({"soy": 0.9, "oats": 0.25, "corn": 0.3})
NEED = pd.DataFrame({"mass": 1.0, "protein": [20.0, 12.0], "fibre": 5.0}, ["winter", "summer"])
CAP = pd.Series({"oats": 3.0, "corn": 1.0, "soy": 2.0})
MODEL = Problem(PRICE, FEED, row_lb=NEED.loc["winter"])
NUMBERED = Problem([1, 1, 1], np.eye(3), row_lb=[10, 20, 30], row_names=[1, 2, 3])


def on(table, *dims):
    return xr.DataArray(table, dims=dims)


SPELLINGS = {
    "pandas": (PRICE, FEED, NEED),
    "column vector": (PRICE.to_frame(), FEED, NEED),
    "scenarios in columns": (PRICE, FEED, NEED.T),
    "list of series": (PRICE, FEED, [NEED.iloc[0], NEED.iloc[1, ::-1]]),
    "list of frames": (PRICE, [FEED, FEED.iloc[::-1, ::-1]], NEED),
    "list of rows": (PRICE, [FEED.iloc[0], FEED.iloc[1, ::-1], FEED.iloc[2]], NEED[ROWS]),
    "nullable": (PRICE.astype("Float64"), FEED.astype("Int64"), NEED.convert_dtypes()),
    "xarray": (on(PRICE, "food"), on(FEED, "need", "food"), on(NEED, "season", "need")),
    "transposed": (on(PRICE, "food"), on(FEED.T, "food", "need"), on(NEED.T, "need", "season")),
    "polars": (pl.DataFrame([PRICE.to_dict()]), FEED, pl.DataFrame(NEED.to_dict("list"))),
    "polars matrix": (PRICE, pl.DataFrame(FEED.to_dict("list")), NEED[ROWS]),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_labels_in_another_order_are_aligned(spelling):
    c, A, b = SPELLINGS[spelling]
    results = [solve_batch(Problem(c, A, row_lb=b)), solve_batch(Problem(c, A).replace(row_lb=b))]
    results.append(solve_batch(c, A, b, bounds=(None, 0), maximize=True))
    for result in results[:2]:
        assert_allclose(result.fun, [0.4125, 0.25])
    assert_allclose(results[2].slack + results[2].row_activity, NEED[ROWS])
    assert all(result.col_names == tuple(COLUMNS) for result in results)


def test_given_names_set_the_order():
    names = on(FEED, "need", "food")["need"][::-1]  # a coordinate
    model = Problem(PRICE, FEED, row_lb=NEED, row_names=names, col_names=PRICE.index)
    assert model.row_names == tuple(ROWS[::-1])
    assert_array_equal(model.A, FEED.loc[ROWS[::-1], PRICE.index])
    assert_array_equal(model.row_lb, NEED[ROWS[::-1]])
    assert_array_equal(NUMBERED.replace(row_lb=pd.Series({3: 7, 1: 5, 2: 6})).row_lb, [5, 6, 7])


def test_names_that_replace_the_labels_leave_the_tables_aligned():
    model = Problem(PRICE, FEED, NEED, row_names=["a", "b", "c"], col_names=["d", "e", "f"])
    assert model.row_names == ("a", "b", "c")
    assert_allclose(solve_batch(model).fun, [0.4125, 0.25])
    with pytest.warns(UserWarning, match="row labels of row_lb and those of row_names"):
        model.replace(row_lb=NEED)


def test_without_a_labelled_matrix_the_costs_set_the_order():
    model = Problem(PRICE, np.eye(3), ub=CAP)
    assert model.col_names == ("soy", "oats", "corn") and model.ub.tolist() == [2, 3, 1]


@pytest.mark.parametrize(
    "bounds",
    [
        {"ub": CAP},
        {"bounds": (0, CAP)},
        {"bounds": (0 * PRICE, CAP)},
        {"bounds": pd.DataFrame({"lower": 0, "upper": CAP})},
        {"bounds": on(pd.DataFrame({"lower": 0, "upper": CAP}), "food", "side")},
    ],
)
def test_both_blocks_of_rows_and_the_bounds_are_aligned(bounds):
    top, bottom = FEED[:2], FEED.iloc[2:, ::-1] * [1, 2, 3]
    model = Problem.from_linprog(PRICE, top, NEED[["fibre", "protein"]], bottom, [1], **bounds)
    assert model.row_names == tuple(ROWS) and model.ub.tolist() == [1, 2, 3]
    assert_array_equal([model.A[2], model.row_ub[0]], [[3, 2, 1], [20, 5, 1]])
    again = model.replace(c=PRICE[::-1], lb=-CAP)
    assert again.row_names == model.row_names and solve_batch(again).con.shape == (2, 1)
    assert_array_equal([again.c, again.lb], [PRICE[COLUMNS], [-1, -2, -3]])


def test_a_block_without_labels_gets_default_names():
    model = Problem.from_linprog(PRICE, np.ones((2, 3)), [1, 1], FEED[:1], [1])
    assert model.row_names == ("r0", "r1", "protein")


@pytest.mark.parametrize(
    ("labels", "words"),
    [
        (["mass", "fiber", "protein"], "only the former have 'fiber'"),
        (["Mass", "Fibre", "Protein"], "only the former have 'Mass', "),
        (["mass", "mass", "protein"], "some repeat"),
    ],
)
def test_labels_that_do_not_agree_warn_and_go_by_position(labels, words):
    with pytest.warns(UserWarning, match=f"row labels of row_lb and those of A.*{words}") as caught:
        assert Problem(PRICE, FEED, pd.Series([1, 2, 3], labels)).row_lb.tolist() == [1, 2, 3]
    assert [warning.filename for warning in caught] == [__file__]


def test_default_and_unrelated_indexes_go_by_position():
    for b in (pd.Series([1, 2, 3]), pd.Series([1, 2, 3], [7, 9, 8]), pl.Series([1, 2, 3])):
        assert Problem(PRICE, FEED, b).row_lb.tolist() == [1, 2, 3]
    assert NUMBERED.replace(row_lb=pd.Series([1, 2, 3])).row_lb.tolist() == [1, 2, 3]
    plain = Problem(pd.Series([1, 2]), pl.DataFrame(np.eye(2)))
    assert plain.col_names is None and plain.row_names is None
    with pytest.raises(ValueError, match=r"row_lb must have shape \(\.\.\., 3\)"):
        Problem(PRICE, FEED, NEED[["mass", "fibre"]])


def test_labels_that_are_not_text_align_but_name_nothing():
    years = pd.DataFrame(np.eye(2), [2030, 2020], pd.to_datetime(["2020-01-02", "2020-01-01"]))
    model = Problem(pd.Series([1, 2], years.columns[::-1]), years, row_lb=0)
    assert model.c.tolist() == [2, 1] and model.row_names is None
    assert model.replace(row_lb=pd.Series({2020: 5, 2030: 6})).row_lb.tolist() == [6, 5]
    varied = model.vary(rhs=pd.DataFrame({2020: [5]}), c={years.columns[0]: 9})
    assert_array_equal([varied.row_lb[0], varied.c], [[0, 5], [9, 1]])
    assert "row_duals[2030]" in solve_batch(model).to_frame(labels=True)


def test_replacing_the_matrix():
    assert_array_equal(MODEL.replace(A=FEED.iloc[::-1, ::-1]).A, FEED)
    assert MODEL.replace(A=np.eye(3)).row_names == tuple(ROWS)
    assert MODEL.replace(A=FEED[:2], row_lb=0, row_ub=1).row_names == tuple(ROWS[:2])
    assert MODEL.replace(A=np.ones((1, 3)), row_lb=0, row_ub=1).row_names is None
    with pytest.warns(UserWarning, match="row labels of A and those of the problem"):
        assert MODEL.replace(A=FEED.rename({"mass": "kg"})).row_names[2] == "kg"


def test_scenarios_are_aligned_too():
    prices = pd.DataFrame({"summer": 2 * PRICE, "winter": PRICE}).T
    offset = pd.Series({"summer": 10, "winter": 0})
    batch = Problem(PRICE, FEED, NEED)
    for model in (
        Problem(prices, FEED, NEED, offset=offset),
        batch.replace(c=prices, offset=offset),
        batch.replace(offset=offset).vary(c=prices),
    ):
        fun = solve_batch(model).to_frame(labels=True)["fun"]
        assert_allclose(fun[["winter", "summer"]], [0.4125, 10.5])
    with pytest.warns(UserWarning, match="scenarios of offset.*'spring'"):
        batch.replace(offset=offset.rename({"winter": "spring"}))


def test_text_labels_serve_in_vary_and_reports_but_the_frame_only_on_request():
    model = pickle.loads(pickle.dumps(MODEL.vary(rhs={"protein": NEED["protein"]})))
    result = solve_batch(model)
    assert result.summary().row_names == result.row_names == tuple(ROWS)
    assert tableau(model[0], result[0]).names[0] == "corn"
    plain, labelled = result.to_frame("x"), result.to_frame("x", labels=True)
    assert list(plain)[3:] == ["x[x0]", "x[x1]", "x[x2]"] and list(plain.index) == [0, 1]
    assert_allclose(labelled.loc["winter", ["x[soy]", "x[oats]"]].astype(float), [0.25, 0.75])
    assert "x[b]" in solve_batch(model.replace(col_names=["a", "b", "c"])).to_frame()
    assert (
        solve_batch(model.replace(row_lb=np.ones((2, 3)))).to_frame(labels=True).index.name
        == "member"
    )


def test_an_integer_key():
    assert NUMBERED.vary(rhs=pd.DataFrame({1: [11], 2: [21]})).row_lb.tolist() == [[11, 21, 30]]
    assert NUMBERED.vary(rhs=pd.Series({3: 31})).row_lb.tolist() == [10, 20, 31]
    assert NUMBERED.vary(rhs={0: 1, "3": 3}).row_lb.tolist() == [1, 20, 3]
    assert MODEL.vary(rhs=pd.DataFrame({1: [7]})).row_lb[0, 1] == 7
    for mapping in ({0: 0, 1: 7}, pd.Series([0, 7])):
        with pytest.warns(UserWarning, match="key 1 for a position.*row at position 0"):
            assert NUMBERED.vary(rhs=mapping).row_lb.tolist() == [0, 7, 30]
    with pytest.raises(ValueError, match="pass '3' for the row of that name"):
        NUMBERED.vary(rhs={3: 1})
    entries = pd.DataFrame({(3, 0): [5]})
    assert NUMBERED.vary(A=entries).A[0, 2, 0] == 5


@pytest.mark.parametrize(
    "samples", [NEED, on(NEED.T, "need", "season"), pl.DataFrame(NEED.to_dict("list"))]
)
def test_a_table_under_a_tuple_of_keys_is_aligned(samples):
    assert_array_equal(MODEL.vary(rhs={tuple(ROWS): samples}).row_lb, NEED[ROWS])


def test_vary_takes_a_polars_frame():
    varied = MODEL.vary(rhs=pl.DataFrame({"mass": [2, None], "protein": [1.5, 2.5]}))
    assert_array_equal(varied.row_lb, [[1.5, 5, 2], [2.5, 5, np.nan]])
    with pytest.raises(TypeError, match=r"rhs\['mass'\] must hold real"):
        MODEL.vary(rhs=pl.DataFrame({"mass": ["much"]}))


def test_xarray_dimensions_are_crossed():
    need = xr.DataArray([20.0, 12.0], {"season": ["winter", "summer"]})
    price = xr.DataArray([0.25, 0.5], dims="market")
    rhs, c = {"protein": need}, {"oats": price}
    costs = on(PRICE, "food").where(lambda a: a.food != "oats", price)
    for grid in (
        MODEL.vary(rhs=rhs, c=c),
        MODEL.vary(rhs=rhs).vary(c=c),
        MODEL.vary(rhs=xr.Dataset({"protein": need, "mass": 1 + 0 * price * need[::-1]}), c=c),
        Problem(costs, FEED, on(NEED, "season", "need")),
        Problem(costs, FEED, on(NEED, "season", "need")).replace(
            row_lb=on(NEED[::-1], "season", "need")
        ),
    ):
        fun = solve_batch(grid).to_frame(labels=True)["fun"].reorder_levels(["season", "market"])
        assert grid.shape == (2, 2)
        assert_allclose([fun["winter", 0], fun["summer", 0]], [0.4125, 0.25])
        assert fun["summer", 1] > 0.3
    assert MODEL.vary(rhs=rhs, c={"oats": need[::-1]}).c[:, 2].tolist() == [20, 12]


def test_a_large_accidental_grid_warns():
    draws = np.ones(400)
    with pytest.warns(UserWarning, match=r"c\['soy'\] has shape \(400, 1\).*160,000 members"):
        MODEL.vary(rhs={"mass": draws}, c={"soy": pd.DataFrame({"soy": draws})})
    with pytest.warns(UserWarning, match="the problem has"):
        MODEL.vary(rhs={"mass": draws}).vary(c={"soy": draws[:, None]})
    meant = MODEL.vary(rhs={"mass": draws[None]}, c={"soy": draws[:, None]})
    named = MODEL.vary(rhs={"mass": on(draws, "a")}, c={"soy": on(draws, "b")})
    assert meant.shape == named.shape == (400, 400)
    assert MODEL.vary(rhs={"mass": draws[:9]}, c={"soy": draws[:9, None]}).shape == (9, 9)


@pytest.mark.parametrize(
    "index",
    [
        1,
        np.s_[::-1],
        np.s_[:, 1],
        np.s_[..., [2, 0]],
        np.s_[1, :, [0, 3]],
        np.s_[None, 0, 1:],
        np.s_[:, [True, False, True]],
        np.s_[[0, 1], [2, 1], 3],
        np.arange(24).reshape(2, 3, 4) % 5 == 0,
    ],
)
def test_selected_members_keep_their_labels(index):
    a, b, c = (
        xr.DataArray(v, {k: v})
        for k, v in {"a": [100, 200], "b": [10, 20, 30], "c": [1, 2, 3, 4]}.items()
    )
    model = NUMBERED.vary(rhs={"1": a, "2": b, "3": c})
    for result in (solve_batch(model)[index], solve_batch(model[index])):
        frame = result.to_frame(labels=True).reset_index()
        varying = [(k, f"x[x{j}]") for j, k in enumerate("abc") if frame[f"x[x{j}]"].nunique() > 1]
        assert varying and all((frame[dim] == frame[column]).all() for dim, column in varying)


NARROW = {
    "float32": NEED.astype(np.float32),
    "one column": NEED.astype({"fibre": np.float32}),
    "beside integers": NEED.astype({"fibre": np.float32, "mass": int, "protein": int}),
    "nullable": NEED.astype("Float32"),
    "polars": pl.DataFrame(NEED.to_dict("list")).cast({"fibre": pl.Float32}),
    "xarray": on(NEED.astype(np.float32), "season", "need"),
    "list": [NEED.iloc[0].astype(np.float32), NEED.iloc[1]],
}


@pytest.mark.parametrize("spelling", NARROW)
def test_float32_is_remembered_through_every_table(spelling):
    b, expected = NARROW[spelling], Problem([1], [[1]], np.float32([1]))._batch.rounding
    for model in (
        Problem(PRICE, FEED, b),
        Problem.from_linprog(PRICE, FEED, b),
        MODEL.replace(row_lb=b),
        MODEL.vary(rhs={tuple(ROWS): b}),
    ):
        assert model._batch.rounding == expected != MODEL._batch.rounding
        assert pickle.loads(pickle.dumps(model[0].replace(c=PRICE)))._batch.rounding == expected


def test_small_integers_with_nulls_are_not_taken_for_float32():
    samples = pl.DataFrame({"mass": pl.Series([1, None], dtype=pl.Int8)})
    assert MODEL.vary(rhs=samples)._batch.rounding == MODEL._batch.rounding
    assert (
        MODEL.vary(rhs=pd.Series({"mass": 1}, dtype=np.float32))._batch.rounding
        != MODEL._batch.rounding
    )


def test_plain_data_never_reach_the_label_code(monkeypatch):
    monkeypatch.setattr("gpusimplex.problem.align.as_table", None)
    assert solve_batch([1, 1], np.eye(2), [1.0, 2], bounds=[(0, 1), (1, None)]).fun == 1
    assert Problem([1], [[1]], row_names=["a"]).replace(c=np.ones(1))[()].row_names == ("a",)
