"""Which rows and columns of a table the command takes, and that it names whatever it leaves out."""

from pathlib import Path

import numpy as np
import pytest

import multilattice as ml

pd = pytest.importorskip("pandas")
pytestmark = [
    pytest.mark.usefixtures("folder"),
    pytest.mark.filterwarnings("default::multilattice.AccuracyWarning"),
]


@pytest.fixture
def a(rng):
    return rng.uniform(1, 2, 30)


@pytest.fixture
def fit(cli):
    """Fits y to these columns, and gives what the command said and the series."""

    def fit(columns, flags="", **form):
        pd.DataFrame(columns).to_csv("runs.csv", index=False, **form)
        return cli(f"fit runs.csv --outputs y {flags} -o model.npz"), ml.load("model.npz")

    return fit


@pytest.mark.parametrize("sep", [",", "\t", " "])
@pytest.mark.parametrize("labels", [("#1", "#2", "A"), ("#1", "#2", "#3"), ("!a", "%b", "c")])
def test_labels_that_start_like_a_comment_are_read(fit, a, labels, sep):
    _, series = fit({"part": labels * 10, "a": a, "y": a + np.arange(30) % 3}, sep=sep)
    assert series.n_samples == 30
    assert series({"part": labels[1], "a": 1.5})[0] == pytest.approx(2.5, rel=1e-4)


@pytest.mark.parametrize(
    ("first", "skipped"), [("3", "#4"), ("3", "# 4"), ("tin", "#tin"), ("tin", "# lead")]
)
def test_rows_that_are_commented_out_are_counted(first, skipped):
    Path("t.csv").write_text(f"p,y\n{skipped},0.5\n# a remark\n{first},1.5\n{skipped},2.5\n{first},3.5\n")
    with pytest.warns(UserWarning, match="leaving out") as caught:
        assert ml.read_table("t.csv").values[:, -1].tolist() == [1.5, 3.5]
    assert all(text in str(caught[0].message) for text in ("(2)", "line 2", "--no-comments"))


def test_comments_can_be_switched_off(fit, a):
    columns = {"bolt": ["#4", "4", "6"] * 10, "a": a, "y": a}
    text, series = fit(columns)
    assert (series.n_samples, "--no-comments" in text) == (20, True)
    columns["bolt"] = ["#4", "4", "#6"] * 10
    assert fit(columns, "--no-comments")[1].n_samples == 30


def test_dakota(cli, a):
    rows = [f"{n + 1:<8} NO_ID {x!r:>22} {2 * x!r:>22} " for n, x in enumerate(a.tolist())]
    Path("dakota.dat").write_text("\n".join(["%eval_id interface              a              y ", *rows]))
    text = cli("fit dakota.dat --outputs y -o model.npz")
    assert (ml.load("model.npz").names, "columns left out: eval_id, interface" in text) == (("a",), True)
    with pytest.warns(UserWarning, match="'interface'"):
        assert ml.read_table("dakota.dat").names == ("eval_id", "a", "y")


def test_minitab(fit, a, rng):
    design = {
        "StdOrder": rng.permutation(30) + 1,
        "RunOrder": range(1, 31),
        "PtType": [1, 1, 0] * 10,
        "Blocks": 1,
    }
    text, series = fit(design | {"Temp": a, "y": a})
    assert series.names == ("Temp",)
    assert all(f"leaving out the column {name!r}" in text for name in design)
    assert fit(design | {"Temp": a, "y": a}, "--inputs PtType,Temp")[1].names == ("PtType", "Temp")


@pytest.mark.parametrize("name", ["pipe ID", "NO (ppm)", "NO", "index [dB]"])
def test_whole_numbers_under_a_name_like_a_numbering_are_inputs(fit, a, rng, name):
    sizes = rng.permutation(30) + 20
    assert fit({name: sizes, "a": a, "y": a * sizes})[1].names == (name, "a")


@pytest.mark.parametrize(("name", "start"), [("id", 100), ("No.", 1), ("sample_id", 100), ("part ID", 1)])
def test_a_numbering_is_left_out_and_named(fit, a, name, start):
    text, series = fit({name: start + np.arange(30), "a": a, "y": a})
    assert (series.names, f"{name!r}, which numbers the rows; --inputs" in text) == (("a",), True)


@pytest.mark.parametrize(
    ("name", "labels"),
    [("surface", ("raw", "finished")), ("state", ("TX", "OK", "CA")), ("state", ("OK", "OK", "TX"))],
)
def test_a_word_of_success_alone_makes_no_status(fit, a, name, labels):
    _, series = fit({name: np.resize(labels, 30), "a": a, "y": a})
    assert (series.names, series.n_samples) == ((name, "a"), 30)


@pytest.mark.parametrize(("name", "words"), [("state", ("ok", "stalled")), ("mode", ("cruise", "crash"))])
def test_a_status_is_named_and_can_be_overridden(fit, a, name, words):
    columns = {name: [words[0], words[0], words[1]] * 10, "a": a, "y": a}
    text, series = fit(columns)
    assert (series.n_samples, repr(name) in text, "9 more rows likewise; give --no-status" in text) == (
        20,
        True,
        True,
    )
    assert fit(columns, "--no-status")[1].n_samples == 30
    with pytest.warns(UserWarning, match="without numbers"):
        assert np.isfinite(ml.read_table("runs.csv", status=False).values).all()


@pytest.mark.parametrize(
    "form", ["%d %b %Y", "%d-%b-%y", "%B %d, %Y", "%d.%m.%Y", "%Y-%m-%dT%H:%M", "%m/%d/%y"]
)
def test_dates_are_left_out_with_a_warning(fit, a, form):
    days = pd.date_range("2024-03-01", periods=30).strftime(form)
    text, series = fit({"day": days, "a": a, "y": a}, sep=";", decimal=",")
    assert (series.names, "leaving out the column 'day'" in text) == (("a",), True)
    with pytest.warns(UserWarning, match="'day'"):
        np.testing.assert_array_equal(ml.read_table("runs.csv").values[:, 0], a)


@pytest.mark.parametrize("slip", ["Steel", "stele"])
def test_a_misspelt_label_gets_a_warning(fit, a, slip):
    text, _ = fit({"alloy": [slip, "brass"] + ["steel", "brass"] * 14, "a": a, "y": a})
    assert f"{slip!r} (1 of its rows) beside 'steel'" in text


def test_a_row_of_totals_gets_a_warning(fit, a):
    text, _ = fit({"alloy": ["steel", "brass"] * 15 + ["Total"], "a": [*a, sum(a)], "y": [*a, sum(a)]})
    assert "'Total' in one row" in text


@pytest.mark.parametrize("bounds", ["-1,100", "-inf,100", "yield=-1,100"])
def test_bounds_may_be_negative_and_name_a_column_loosely(cli, a, bounds):
    pd.DataFrame({"a": a, "Yield\xa0[%]": np.minimum(60 * a, 100)}).to_csv("runs.csv", index=False)
    cli(f"fit runs.csv --outputs yield --bounds {bounds} -o model.npz")
    series = ml.load("model.npz")
    assert (series.output_names, series.interval(a).max()) == (("Yield [%]",), 100)


def test_a_column_with_words_in_one_file_holds_labels_in_all(cli, a):
    pd.DataFrame({"grade": "304", "a": a[:15], "y": a[:15]}).to_csv("1.csv", index=False)
    pd.DataFrame({"grade": "316L", "a": a[15:], "y": a[15:] + 1}).to_csv("2.csv", index=False)
    assert "grade (304, 316L)" in cli("fit 1.csv 2.csv --outputs y -o model.npz")


def test_a_study_names_the_columns_that_it_does_not_fit(cli, a):
    pd.DataFrame({"run": range(30), "a": a, "b": a[::-1], "y": a, "z": a}).to_csv("runs.csv", index=False)
    assert "columns left out: run, z" in cli("fit study.toml runs.csv --outputs y -o model.npz")
