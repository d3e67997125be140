"""`multilattice fit` on a table by itself."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import multilattice as ml

pytestmark = pytest.mark.usefixtures("folder")


@pytest.fixture
def runs(rng):
    table = pd.DataFrame({"No.": range(1, 61), "load": rng.uniform(1, 2, 60), "g": 9.81})
    table["grade"], table["heated"] = rng.choice(["304", "316L", "none"], 60), rng.choice([True, False], 60)
    table["y"] = table["load"] ** 2 + (table["grade"] == "316L") + 3 * table["heated"]
    return table


@pytest.mark.parametrize("form", [{}, {"sep": ";", "decimal": ",", "encoding": "utf-16"}, {"sep": " "}])
def test_words_are_categories_and_the_rest_is_left_out(cli, runs, form):
    runs["day"], runs["status"] = pd.date_range("2024-01-01", periods=60), "ok"
    runs.loc[5, ["y", "status"]], runs.loc[9, "load"] = (-999, "diverged"), np.nan
    if form == {"sep": " "}:
        runs = runs.drop(columns="status", index=5)
    runs.to_csv("runs.csv", index=False, na_rep="NaN", **form)
    text = cli("fit runs.csv --outputs y -o model.npz")
    assert all(words in text for words in ("58 ok", "grade (304, 316L, none)", "column 'day'"))
    series = ml.load("model.npz")
    assert (series.names, series.output_names) == (("load", "g", "grade", "heated"), ("y",))
    Path("points.csv").write_text("heated,grade,load\nTrue,316L,1.5\nFalse,304,1.25\n")
    np.testing.assert_allclose(
        np.array(cli("eval model.npz points.csv").split()[1:], float), [6.25, 1.5625], rtol=1e-3
    )


def test_several_files_share_their_labels_and_inputs_can_be_chosen(cli, runs):
    runs = runs.sort_values("grade").assign(cost=lambda table: 2 * table["y"])
    runs[:30].to_csv("one.csv", index=False)
    runs[30:].iloc[:, ::-1].to_csv("two.csv", index=False)
    cli("fit one.csv two.csv --outputs y --inputs grade,load,heated -o model.npz")
    point = {"grade": "316L", "load": 1.5, "heated": "False"}
    assert ml.load("model.npz")(point)[0] == pytest.approx(3.25, rel=1e-3)


def test_bounds_and_a_scale_can_be_given_and_gaps_are_counted(cli, runs):
    runs["y"], runs["cost"] = runs["y"].clip(upper=6), runs["load"] ** 3
    runs.loc[:2, "grade"] = "NA"
    runs.to_csv("runs.csv", index=False)
    text = cli("fit runs.csv --outputs y,cost --bounds y=,6 --scale linear -o model.npz")
    assert "NaN or NA: 3 in grade" in text
    series = ml.load("model.npz")
    assert list(series.scale) == ["bounded", "linear"]
    assert series.interval(series.draw(500))[:, 0].max() == 6


def test_a_table_without_a_header(cli, runs):
    np.savetxt("runs.txt", np.c_[runs["load"] ** 2, runs["load"]])
    cli("fit runs.txt --columns 1 -o model.npz")
    assert ml.load("model.npz")(1.5)[0] == pytest.approx(2.25, rel=1e-4)


@pytest.mark.parametrize("cell", ["l.5", "1.5 kN", "high"])
def test_a_slip_among_numbers_makes_no_category(cli, runs, cell):
    runs = runs.astype({"load": object})
    runs.loc[7, "load"] = cell
    runs.to_csv("runs.csv", index=False)
    assert f"line 9: {cell!r}" in cli("fit runs.csv --outputs y -o model.npz", 1)


@pytest.mark.filterwarnings("default::multilattice.AccuracyWarning")
def test_a_wild_run_is_named_by_its_place_in_the_file(cli, runs):
    runs = runs.rename(columns={"No.": "id"}).assign(id=lambda table: table["id"] + 100)
    runs.loc[3, "load"], runs.loc[20, "y"] = np.nan, -999
    runs.to_csv("runs.csv", index=False)
    texts = [cli("fit runs.csv --outputs y -o model.npz"), cli("info model.npz"), cli("report model.npz")]
    for text in [*texts, Path("model.html").read_text("utf-8")]:
        assert "row 21 of the data (id 121)" in text
        assert "fit is good" not in text


@pytest.mark.filterwarnings("default::multilattice.AccuracyWarning")
def test_a_fit_that_the_verdict_doubts_is_not_called_good(cli, rng):
    Path("s.toml").write_text("[inputs]\na = [0, 1]\nb = [0, 1]\nc = [0, 1]")
    a, b, c = rng.dirichlet([1, 1, 1], 100).T
    pd.DataFrame({"a": a, "b": b, "c": c, "y": 3 * a + b}).to_csv("runs.csv", index=False)
    text = cli("fit s.toml runs.csv -o model.npz")
    cli("report model.npz")
    for words in (text, Path("model.html").read_text("utf-8")):
        assert ("The fit is in doubt" in words, "can miss a region" in words) == (True, True)
        assert not re.search("is good|good accuracy|can be relied on", words)


def test_eval_and_the_report_give_intervals(cli, rng):
    x = rng.uniform(0, 1, 80)
    pd.DataFrame({"x": x, "p": x + rng.normal(0, 0.01, 80), "q": x**2}).to_csv("runs.csv", index=False)
    cli("fit runs.csv --outputs p,q -o model.npz")
    series = ml.load("model.npz")
    Path("points.csv").write_text("x\n0.25\n0.5\n")
    for flags, level in [("--interval", 0.95), ("--level 0.5 --gradient", 0.5)]:
        cli(f"eval model.npz points.csv {flags} -o out.csv")
        table = ml.read_table("out.csv")
        assert table.names[:6] == ("p", "q", "low(p)", "high(p)", "low(q)", "high(q)")
        np.testing.assert_array_equal(table.values[:, 2:6], series.interval([0.25, 0.5], level).reshape(2, 4))
    assert "between 0 and 1" in cli("eval model.npz points.csv --level 95", 2)
    cli("report model.npz")
    assert "95% interval along x" in Path("model.html").read_text("utf-8")
    band = ml.plot.interval(series, output="p").collections[0].get_paths()[0].vertices
    assert np.abs(band[:, 1] - band[:, 0]).mean() == pytest.approx(0.02, rel=0.3)


@pytest.fixture
def plane(rng):
    a, b = rng.random((2, 40))
    return pd.DataFrame({"a": a, "b": b, "y": a + 2 * b})


def test_the_flags_of_the_command_are_the_last_word(plane, cli):
    runs = plane.assign(run=range(40), check=["passed", "failed"] * 20)
    runs.to_csv("runs.csv", index=False)
    assert "warning" not in cli("fit runs.csv --outputs y --inputs a,b,run,check -o listed.npz")
    cli("fit runs.csv --outputs y --no-status -o plain.npz")
    listed, plain = ml.load("listed.npz"), ml.load("plain.npz")
    assert (listed.names, listed.n_samples) == (("a", "b", "run", "check"), 40)
    assert (plain.names, plain.n_samples) == (("a", "b", "check"), 40)


def test_eval_predicts_the_failed_runs_of_the_table_that_was_fitted(plane, cli):
    runs = plane.assign(status="ok")
    runs.loc[[3, 20], ["y", "status"]] = [[np.nan, "crashed"], [9999.0, "diverged"]]
    runs.to_csv("runs.csv", index=False)
    cli("fit runs.csv --outputs y -o model.npz")
    cli("eval model.npz runs.csv -o predicted.csv")
    assert pd.read_csv("predicted.csv")["y"].to_numpy() == pytest.approx(plane["y"].to_numpy())
    runs.loc[5, "b"] = np.nan
    runs.to_csv("runs.csv", index=False)
    assert "lacks b in row 6 of the data" in cli("eval model.npz runs.csv", 1)


def test_the_summary_says_what_the_statistics_are_for(plane, cli):
    plane.to_csv("runs.csv", index=False)
    assert "distributed like these columns" in cli("fit runs.csv --outputs y -o model.npz")
    assert "will not open as a table" in cli("fit runs.csv --outputs y -o model.xlsx")
