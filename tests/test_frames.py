"""`fit` on frames as people have them: with gaps, dates, odd names and misspelt labels."""

import warnings
from collections import Counter

import numpy as np
import pytest

import multilattice as ml
from multilattice._space.columns import lookalikes

pd = pytest.importorskip("pandas")
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def runs(rng):
    return pd.DataFrame({"a": rng.uniform(1, 2, 40), "b": rng.uniform(0, 1, 40)})


def model(runs):
    return np.asarray(runs["a"]) + 2 * np.asarray(runs["b"])


@pytest.mark.parametrize(
    "inputs", [None, {"a": (1, 2), "b": (0, 1), "alloy": ml.Categories(["p", "q", "r"])}]
)
@pytest.mark.parametrize("gap", [np.nan, None, pd.NA])
def test_a_row_that_lacks_an_input_is_left_out_and_counted(runs, inputs, gap):
    y = model(runs)
    runs = runs.assign(alloy=["p", "q"] * 20).astype(object)
    runs.loc[3, ["a", "alloy"]], runs.loc[8, "alloy"] = (gap, "r"), gap
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ml.AccuracyWarning)
        with pytest.warns(UserWarning, match="2 of 40 rows.*row 3"):
            series = ml.fit(runs, y, inputs)
        without = ml.fit(runs.drop(index=[3, 8]), np.delete(y, [3, 8]), inputs)
    assert series.n_samples == 38
    np.testing.assert_array_equal(series.coefficients, without.coefficients)


def test_gaps_in_a_plain_array(runs):
    points = runs.to_numpy().tolist()
    points[5][1] = None
    with pytest.warns(UserWarning, match="1 of 40 rows"):
        assert ml.fit(points, model(runs))([1.5, 0.5]) == pytest.approx(2.5)
    with pytest.raises(ValueError, match="every row lacks"):
        ml.fit([[1, None], [None, 2], [3, None]], [1, 2, 3])


@pytest.mark.parametrize("spell", [lambda d: d, lambda d: d.date, lambda d: d.strftime("%d %b %Y")])
def test_dates_are_left_out_unless_they_recur(runs, spell):
    runs["day"] = spell(pd.date_range("2024-03-01", periods=40))
    with pytest.warns(UserWarning, match="leaving out the column 'day'"):
        assert ml.fit(runs, model(runs)).names == ("a", "b")
    runs["day"] = spell(pd.DatetimeIndex(["2024-03-01", "2024-03-02"] * 20))
    y = model(runs) + np.arange(40) % 2
    np.testing.assert_allclose(ml.fit(runs, y)(runs), y, atol=1e-5)


def test_the_intervals_of_cut_are_categories(runs, rng):
    runs["size"] = pd.cut(rng.random(40), 3)
    y = model(runs) + runs["size"].cat.codes.to_numpy()
    np.testing.assert_allclose(ml.fit(runs, y)(runs), y, atol=1e-5)


@pytest.mark.parametrize(
    ("given", "name"),
    [
        ("T\xa0[K]", "T [K]"),
        ("flow\r\n[m3/s]", "flow [m3/s]"),
        ("\ufeffload", "load"),
        *((name, name) for name in ("column_names", "columns", "dims", "dtype", "to_pylist")),
    ],
)
def test_odd_names_work(runs, given, name):
    y, runs = model(runs), runs.rename(columns={"a": given})
    series = ml.fit(runs, pd.DataFrame({given: y}))
    assert (series.names, series.output_names) == ((name, "b"), (name,))
    np.testing.assert_allclose(series(runs)[:, 0], y, atol=1e-6)
    np.testing.assert_allclose(series(runs.iloc[0]), y[0], atol=1e-6)


def test_what_cannot_work_is_named(runs):
    with pytest.raises(ValueError, match="column 1 of the points has no name"):
        ml.fit(runs.rename(columns={"b": ""}), model(runs))
    lazy = pytest.importorskip("polars").LazyFrame(runs.to_dict("list"))
    with pytest.raises(TypeError, match=r"collect\(\)"):
        ml.fit(lazy, model(runs))


def test_the_index_that_arrow_stores_is_no_input(runs):
    runs = runs.sort_values("a")
    table = pytest.importorskip("pyarrow").Table.from_pandas(runs)
    assert "__index_level_0__" in table.column_names
    assert ml.fit(table, model(runs)).names == ("a", "b")


def test_a_column_that_numbers_the_rows_is_pointed_out(runs):
    with pytest.warns(UserWarning, match="'RunOrder' seems to be no input, as it numbers the rows"):
        assert ml.fit(runs.assign(RunOrder=range(40)), model(runs)).dim == 3


@pytest.mark.parametrize("container", [pd.DataFrame, lambda frame: frame.to_dict("list")])
def test_a_frame_gives_the_same_series_as_its_file(runs, container, cli, folder):
    runs["alloy"] = ["steel", "brass"] * 20
    runs["day"] = pd.date_range("2024-03-01", periods=40)
    runs["note"] = [f"checked by team {k}" for k in range(40)]
    runs["status"] = ["diverged" if k % 13 == 5 else "ok" for k in range(40)]
    y = np.where(runs["status"] == "ok", model(runs) + (runs["alloy"] == "steel"), -999.0)
    runs.assign(y=y).to_csv("runs.csv", index=False)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        cli("fit runs.csv --outputs y -o runs.npz")

    with pytest.warns(UserWarning, match="leaving out the column") as caught:
        series = ml.fit(container(runs), {"y": y})
    assert series == ml.load("runs.npz")
    assert (series.names, series.n_samples) == (("a", "b", "alloy"), 37)
    assert series({"a": 1.5, "b": 0.5, "alloy": "steel"}) == pytest.approx(3.5)
    said = " ".join(str(warning.message) for warning in caught)
    assert all(f"leaving out the column {name!r}" in said for name in ("day", "note", "status"))
    assert "marks 3 of the runs as failed, such as 'diverged' in row 5" in said
    assert y[5] == -999


def test_words_that_only_resemble_a_status_stay_categories(runs):
    runs["state"] = ["TX", "OK", "CA", "OK"] * 10
    runs["surface"] = ["raw"] * 20 + ["finished"] * 20
    assert ml.fit(runs, model(runs)).names == ("a", "b", "state", "surface")


def test_a_status_beside_declared_inputs_marks_failed_runs():
    x = np.linspace(0, 1, 60)
    runs = pd.DataFrame({"x": x, "status": np.where(x > 0.8, "failed", "ok"), "parts": [[1, 2]] * 60})
    with pytest.warns(
        UserWarning, match="'status' marks 12 of the runs as failed|12 of 60 runs failed|a guess"
    ):
        series = ml.fit(runs, np.minimum(x, 0.8), {"x": (0, 1)})
    assert series([0.99]) == pytest.approx(0.99)


@pytest.mark.parametrize("notes", [[], ["remeshed", "slow node", "new licence"], ["remeshed"] * 15])
def test_a_mostly_empty_column_costs_no_rows(runs, notes):
    runs["notes"] = notes + [None] * (40 - len(notes))
    with pytest.warns(UserWarning, match="leaving out the column 'notes'"):
        series = ml.fit(runs, model(runs))
    assert (series.names, series.n_samples) == (("a", "b"), 40)


def test_an_output_among_the_inputs_is_pointed_out(runs):
    runs["y"] = model(runs)
    with pytest.warns(UserWarning, match="the column 'y' equals the values"):
        ml.fit(runs, runs["y"])


def test_names_in_place_of_data_are_told_what_to_pass(runs):
    with pytest.raises(TypeError, match=r"pass table\['b'\]"):
        ml.fit(runs, "b")
    with pytest.raises(TypeError, match="not a file name; read it with `read_table`"):
        ml.fit("runs.xlsx", "b")


def test_declared_inputs_override_a_status(runs):
    runs["check"] = ["passed", "failed"] * 20
    inputs = {"a": (1, 2), "b": (0, 1), "check": ml.Categories(["passed", "failed"])}
    assert ml.fit(runs, model(runs), inputs).n_samples == 40


@pytest.mark.parametrize(
    ("spell", "example"),
    [(lambda k, a: f"{a:.6f}".replace(".", ","), "1,0"), (lambda k, a: str(a) if k else "1.5 kg", "1.5 kg")],
)
def test_numbers_that_came_as_text_are_not_left_out_as_notes(runs, spell, example):
    text = [spell(k, a) for k, a in enumerate(runs["a"])]
    with pytest.raises(ValueError, match=f"column 'a' holds numbers as text, such as '{example}"):
        ml.fit(runs.assign(a=text), model(runs))


@pytest.mark.filterwarnings("ignore::multilattice.AccuracyWarning")
def test_labels_that_look_alike_get_a_warning(runs):
    runs["alloy"] = ["Steel"] * 4 + ["steel", "brass"] * 18
    with pytest.warns(UserWarning, match="'Steel' .4 of its rows. beside 'steel' .18."):
        ml.fit(runs, model(runs))


@pytest.mark.parametrize(
    "slip", ["Mild Steel", "mild-steel", "mild steel ", "mild stele", "mild stel", "mold steel"]
)
def test_slips_are_found(slip):
    assert lookalikes(Counter({"mild steel": 20, "brass": 20, slip: 2})) == [(slip, "mild steel")]


@pytest.mark.parametrize(
    "labels",
    [
        ("mesh1", "mesh2"),
        ("type A", "type B"),
        ("alloyA", "alloyB"),
        ("class II", "class III"),
        ("male", "female"),
        ("TX", "TN"),
        ("-1 V", "1 V"),
    ],
)
def test_members_of_a_family_are_no_slips(labels):
    assert not lookalikes(Counter(dict(zip(labels, (20, 2), strict=True))))


@pytest.mark.parametrize("source", [np.random.RandomState, np.random.default_rng])
def test_the_regressor_takes_a_generator(runs, source):
    regressor = pytest.importorskip("multilattice.sklearn", exc_type=ImportError).Regressor
    found = regressor(random_state=source(0)).fit(runs, model(runs)).predict(runs)
    np.testing.assert_allclose(found, model(runs), atol=1e-6)


def test_curves_of_different_lengths_are_told_to_end_in_nan(runs):
    curves = [[a, a * a][: 2 - (k == 7)] for k, a in enumerate(runs["a"])]
    with pytest.raises(ValueError, match=r"row 7 has 1 entries .* NaN; `partial=True`"):
        ml.fit(runs, curves)
    with pytest.warns(ml.AccuracyWarning, match="NaN; `partial=True`"):
        ml.Study([(0, 1)]).run(lambda x: np.full(2 + (x[0] > 0.5), x[0]), budget=20, vectorized=False)
