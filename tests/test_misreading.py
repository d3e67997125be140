"""Study files, templates, a program's output and tables mean what their writer meant, or are refused."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import multilattice as ml
from programs import IN_A_STUDY, rows

pytestmark = [*IN_A_STUDY, pytest.mark.filterwarnings("ignore::multilattice.AccuracyWarning")]


def study(prints, rest="", inputs="a = [1, 2]"):
    Path("s.toml").write_text(f"command = {json.dumps(['echo', prints])}\n{rest}\n[inputs]\n{inputs}\n")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("air.gamma = [1.3, 1.4]", '"air.gamma"'),
        ("plate.t = [2, 3]", '"plate.t"'),
        ("plate . 't' = 2  # plate = { t = 2 }", '"plate.t"'),
        ("plate.width = [2, 3]", '"plate.width"'),
        ("air.p = [1, 2]\nair.T = [3, 4]", '"air.p"'),
        ("[inputs.air]\ngamma = [1.3, 1.4]", '"air.gamma"'),
        ("a = { expon = 5 }", "name the parameters"),
        ("a = { scipy.rayleigh = 5 }", "name the parameters"),
        ("a = { weibull_min = [1.5, 20] }", "name the parameters"),
        ("a = { truncated_normal = [1, 1, inf, inf] }", "finite"),
    ],
)
def test_an_input_with_two_readings_is_refused(cli, line, message):
    study("1", inputs=line)
    assert message in cli("ask s.toml", 1)


@pytest.mark.parametrize(
    ("line", "law"),
    [
        ('"air.gamma" = [1.3, 1.4]', stats.uniform(1.3, 0.1)),
        ("air = { gamma = [1.3, 1.4] }", stats.gamma(1.3, scale=1.4)),
        ("a.normal = [1, 2]", stats.norm(1, 2)),
        ("a.beta = [2, 5, 0, 1]", stats.beta(2, 5)),
        ("a.t = { df = 5 }", stats.t(5)),
        ("a = { expon = { scale = 5 } }", stats.expon(scale=5)),
        ("a = { truncated_normal = [1, 1, 0, inf] }", stats.truncnorm(-1, np.inf, 1, 1)),
        ("a = { truncated_normal = [1, 1, 2, inf] }", stats.truncnorm(1, np.inf, 1, 1)),
        ("a = { truncated_normal = [1, 2, -inf, 0] }", stats.truncnorm(-np.inf, -0.5, 1, 2)),
    ],
)
def test_an_input_has_the_distribution_that_was_meant(cli, line, law):
    study("1", inputs=line)
    cli("ask s.toml --count 64")
    shares = law.cdf(ml.read_samples("s.samples").points)
    np.testing.assert_allclose(shares, ml.Study([(0, 1)]).ask(64)[1], atol=1e-6)


def test_whole_numbers_are_formatted_as_such_and_others_are_not_rounded(cli):
    Path("deck").write_text("{id:04}|{n:5}|{n:<3d}|{n:+}|{n:.1f}|{g:d}")
    study("{a}", 'templates = ["deck"]\nkeep = "all"', "a = [1, 2]\nn = { choice = [3, 3, 4] }\ng = 7")
    cli("run s.toml --budget 4")
    n = int(ml.read_samples("s.samples").points[1, 1])
    assert Path("s.runs/000001/deck").read_text() == f"0001|    {n}|{n}  |+{n}|{n}.0|7"
    study("{a:d}")
    assert "would round" in cli("run s.toml --budget 4", 1)


@pytest.mark.parametrize(
    ("prints", "rest", "message"),
    [
        ("1,234.50", 'outputs = ["cost"]', "2 numbers"),
        ("1 234.50", 'outputs = ["cost"]', "2 numbers"),
        ("[1, 2, 3]", 'outputs = ["p", "q"]', "3 numbers"),
        ("1,234.50", "", "thousands"),
        ('{ "T": [1] }', 'outputs = ["T[1]"]', "no item 1"),
    ],
)
def test_numbers_that_do_not_fit_their_names_fail_the_run(cli, prints, rest, message):
    study(prints, rest)
    assert message in cli("run s.toml --budget 3", 1)


def test_an_output_may_be_an_item_of_a_list(cli):
    study('{ "T": [0, {a} ], "x.y": [[1, 2], [ { "z": {a} } ]] }', 'outputs = ["T[1]", "x.y[1][0].z"]')
    cli("run s.toml --budget 4")
    samples = ml.read_samples("s.samples")
    assert samples.output_names == ("T[1]", "x.y[1][0].z")
    np.testing.assert_array_equal(samples.values, np.tile(samples.points, 2))


@pytest.mark.parametrize("is_stated", [False, True])
def test_outputs_may_be_named_like_other_columns(cli, is_stated):
    names = ["id", "Status", "a", "A", "run"]
    prints = ", ".join(f'"{name}": {{a:.12f}}e{power}' for power, name in enumerate(names))
    study(f"{{ {prints} }}", f"outputs = {names}" * is_stated)
    cli("run s.toml --budget 6")
    cli("status s.toml -o runs.csv")
    cli("status s.toml -o runs.csv")
    cli("fit s.toml runs.csv -o again.npz")
    series = ml.load("again.npz")
    assert list(series.output_names) == names
    np.testing.assert_allclose(series([1.5])[0], 1.5 * 10.0 ** np.arange(5), rtol=1e-6)
    Path("s.samples").unlink()
    cli("ask s.toml --count 6")
    cli("tell s.toml runs.csv")
    assert list(ml.read_samples("s.samples").output_names) == names


@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_a_quoted_cell_may_hold_line_breaks(cli, end):
    text = (
        'id,"flow\n[m3/s]",note\n0,1.5,"one\n\n7,8,""9""\n# three"\n1,2.5,a 5" pipe\n2,3.5,"failed\nbadly"\n'
    )
    Path("t.csv").write_bytes(text.replace("\n", end).encode())
    with pytest.warns(UserWarning, match="note|failed"):
        table = ml.read_table("t.csv")
    assert table.names == ("id", "flow\n[m3/s]")
    np.testing.assert_array_equal(table.values, [[0, 1.5], [1, 2.5], [2, np.nan]])
    cli("ask study.toml --count 3")
    cli("tell study.toml t.csv")
    cli("status study.toml -o runs.csv")
    assert [row["flow [m3/s]"] for row in rows("runs.csv")] == ["1.5", "2.5", "nan"]


@pytest.mark.parametrize("notes", [('"', '"'), ('"open', "x"), ('"open', '"shut"')])
def test_a_stray_quote_swallows_no_row(notes):
    Path("t.csv").write_text("a,note\n1,first\n2,{}\n3,{}\n".format(*notes))
    with pytest.warns(UserWarning, match="note"):
        assert ml.read_table("t.csv").values.tolist() == [[1], [2], [3]]


def test_a_point_outside_the_domain_names_the_flag(cli):
    ml.Series([1], [1.0], basis="chebyshev").save("box.npz")
    ml.Study([(0, 1)]).run(lambda x: x[:, 0], budget=5).save("study.npz")
    Path("points.csv").write_text("x0\n3.5\n")
    for name in ("box", "study"):
        assert "--extrapolate" in cli(f"eval {name}.npz points.csv", 1)


@pytest.mark.parametrize(
    ("f", "label"),
    [(lambda x: {"p": x[:, 0], "q": x[:, 0] * np.nan}, "'q'"), (lambda x: x * [1, np.inf], "1")],
)
def test_an_output_that_is_never_finite_is_named(f, label):
    with pytest.raises(ml.SamplingError, match=f"for the output {label}"):
        ml.Study([(1, 2)] * 2).run(f, budget=20)
