"""The kinds of input, correlation and bounds in study files, tables, checkpoints and reports."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import multilattice as ml
from programs import IN_A_STUDY, rows

pytestmark = IN_A_STUDY

STRENGTH = {"mild steel": 3.0, "#2": 5.0, "none": 1.0, "316L, <b>": 2.0}
KINDS = f"""
[inputs]
alloy = {{ categories = {list(STRENGTH)} }}
bolts = {{ categories = [8, 4, 6] }}
angle = {{ periodic = [0, 360] }}
wind = {{ empirical = {{ file = "wind.csv", column = "speed" }} }}
"""


def strength(row):
    return (
        STRENGTH[row["alloy"]]
        + int(row["bolts"])
        + np.sin(np.radians(float(row["angle"])))
        + float(row["wind"])
    )


@pytest.fixture
def kinds():
    Path("wind.csv").write_text("day;speed\n" + "".join(f"{day};{day % 17},5\n" for day in range(40)))
    Path("s.toml").write_text(KINDS)


def test_labels_reach_the_command_the_templates_and_inputs_json(cli, kinds):
    Path("deck").write_text("{alloy:>12}|{bolts:02d}")
    Path("s.toml").write_text('command = ["echo", "{bolts}"]\ntemplates = ["deck"]\nkeep = "all"' + KINDS)
    cli("run s.toml --budget 16 --jobs 4")
    samples = ml.read_samples("s.samples")
    assert set(samples.points[:, 3]) <= {day + 0.5 for day in range(17)}
    for run, (point, value) in enumerate(zip(samples.points, samples.values[:, 0], strict=True)):
        alloy, bolts = list(STRENGTH)[int(point[0])], [8, 4, 6][int(point[1])]
        assert (Path(f"s.runs/{run:06}/deck").read_text(), value) == (f"{alloy:>12}|0{bolts}", bolts)
        assert json.loads(Path(f"s.runs/{run:06}/inputs.json").read_text())["alloy"] == alloy
    Path("deck").write_text("{alloy:.3f}")
    assert "is text" in cli("run s.toml --budget 32", 1)


def test_labels_go_round_through_every_table(cli, kinds):
    cli("ask s.toml --count 60 -o todo.csv")
    table = pd.DataFrame(rows("todo.csv"))
    assert (set(table["alloy"]), set(table["bolts"])) == (set(STRENGTH), {"4", "6", "8"})
    table["y"] = table.apply(strength, axis=1)
    table.assign(alloy="none").to_csv("wrong.csv", index=False)
    assert "not 'none'" in cli("tell s.toml wrong.csv", 1)
    table.to_csv("todo.csv", index=False, sep=";")
    cli("tell s.toml todo.csv")
    cli("status s.toml -o todo.csv")
    assert [row["alloy"] for row in rows("todo.csv")] == list(table["alloy"])

    points = 'alloy,bolts,angle,wind\n#2,4,450,3\n"316L, <b>",8.0,-90,7.25\nmild\xa0steel,6,0,1\nnone,6,0,1\n'
    Path("points.csv").write_text(points, "utf-8")
    for source in ("s.toml", "s.toml todo.csv"):
        cli(f"fit {source} -o model.npz")
        found = np.array(cli("eval model.npz points.csv").split()[1:], float)
        np.testing.assert_allclose(found, [13, 16.25, 10, 8], atol=1e-3)
    for row, label in [("tin,4,0,1", "'tin'"), ("none,5,0,1", "5")]:
        Path("points.csv").write_text(f"alloy,bolts,angle,wind\n{row}\n")
        assert f"no category {label}" in cli("eval model.npz points.csv", 1)

    cli("report s.toml")
    page = Path("s.html").read_text("utf-8")
    assert all(text in page for text in ("Main effect of alloy", "316L, &lt;b&gt; (25%)", "angle (periodic)"))
    ticks = ml.plot.main_effect(ml.load("model.npz"), variable="alloy").get_yticklabels()
    assert [tick.get_text() for tick in ticks] == list(STRENGTH)
    assert json.loads(cli("info model.npz --json"))["labels"]["bolts"] == [8, 4, 6]


@pytest.mark.parametrize(
    "correlation",
    ["correlation.a.b = 0.6", 'correlation = [["b", "a", 0.6]]', "correlation = [[1, 0.6], [0.6, 1]]"],
)
def test_points_are_correlated(cli, correlation):
    Path("s.toml").write_text(f"{correlation}\n[inputs]\na = [0, 1]\nb = {{ lognormal = [0, 1] }}")
    cli("ask s.toml --count 512")
    assert stats.spearmanr(ml.read_samples("s.samples").points)[0] == pytest.approx(0.6, abs=0.02)
    Path("s.toml").write_text(Path("s.toml").read_text().replace("0.6", "0.5"))
    assert "correlation of 0.6" in cli("ask s.toml", 1)


def test_correlated_inputs_are_shown_by_their_shapley_effects(cli):
    inputs = "inputs.a.normal = [0, 1]\ninputs.b.normal = [0, 1]\ncorrelation.a.b = 0.6\n"
    Path("s.toml").write_text('command = ["echo", "{a}", "{b}"]\n' + inputs)
    assert "Shapley effect" in cli("run s.toml --budget 12 --report s.html")
    page = Path("s.html").read_text("utf-8")
    assert ("Shapley effects of" in page, "rank correlation" in page, "first order" in page) == (
        True,
        True,
        False,
    )
    share = (2 * np.sin(0.1 * np.pi)) ** 2 / 2
    found = json.loads(cli("info s.npz --json"))["shapley"]
    np.testing.assert_allclose(found, [[1 - share, share], [share, 1 - share]], atol=0.01)


@pytest.mark.parametrize("bounds", ["bounds = [0, 1]", "bounds.share = { low = 0, high = 1 }"])
def test_bounds_hold_in_every_command(cli, bounds):
    Path("s.toml").write_text(f"{bounds}\ninputs.a = [-1, 2]")
    cli("ask s.toml --count 32 -o todo.csv")
    table = pd.read_csv("todo.csv")
    table.assign(share=table["a"]).to_csv("done.csv", index=False)
    assert "bounds" in cli("tell s.toml done.csv", 1)
    table.assign(share=table["a"].clip(0, 1)).to_csv("done.csv", index=False)
    cli("tell s.toml done.csv")
    for source in ("s.toml", "s.toml done.csv"):
        cli(f"fit {source} -o model.npz")
        cli("eval model.npz todo.csv --interval -o out.csv")
        values = ml.read_table("out.csv").values
        assert (ml.load("model.npz").scale, values.min() >= 0, values.max() <= 1) == (
            ("bounded",),
            True,
            True,
        )
        Path("out.csv").unlink()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[inputs]\na = { periodic = [1, 0] }", "high of inputs.a.periodic"),
        ('[inputs]\na = { categories = ["x", "x"] }', "distinct"),
        ("[inputs]\na = { categories = { x = 1, y = -1 } }", "weight"),
        ('[inputs]\na = { empirical = "absent.csv" }', "cannot open"),
        ("[inputs]\nload = [0, 1]\nb = [0, 1]\n[correlation]\nlaod.b = 0.5", "did you mean 'load'"),
        ('[inputs]\na = [0, 1]\nb = [0, 1]\ncorrelation = [["a", "b", 0.5]]', "move it above"),
        ("bounds = [1, 0]\n[inputs]\na = [0, 1]", "high of bounds"),
    ],
)
def test_a_mistake_is_named(cli, text, message):
    Path("s.toml").write_text(text)
    assert message in cli("ask s.toml", 1)


@pytest.mark.parametrize(
    ("inputs", "version"),
    [((0, 1), 2), (stats.norm(), 2), (ml.Periodic(0, 1), 3), (ml.Categories(["x", "y"]), 3)],
)
def test_a_checkpoint_has_version_3_only_if_it_must(inputs, version):
    study = ml.Study([inputs] * 9, checkpoint="runs")
    study.ask(0)
    assert Path("runs").read_bytes().startswith(b"multilattice checkpoint %d\n" % version)
    # The points themselves need a later version.
    points = study.ask(4)[1]
    assert Path("runs").read_bytes().startswith(b"multilattice checkpoint 5\n")
    np.testing.assert_array_equal(ml.Study.open("runs").samples.points, points)


@pytest.mark.parametrize("vectorized", [False, True])
def test_as_dict_gives_labels(vectorized):
    def f(x):
        return np.where(x["alloy"] == "brass", 2, 1) * x["load"]

    study = ml.Study({"alloy": ml.Categories(["steel", "brass"]), "load": (1, 2)})
    series = study.run(f, budget=24, as_dict=True, vectorized=vectorized)
    assert series({"alloy": "brass", "load": 1.5}) == pytest.approx(3, rel=1e-4)


@pytest.mark.parametrize("vectorized", [False, True])
def test_labelled_results_are_read_by_name_on_a_plan_too(vectorized):
    def f(x):
        named = {"p": x.T[0], "q": 100 + x.T[0]}
        ordered = dict(sorted(named.items(), reverse=bool(x.flat[0] < 0.5)))
        return pd.DataFrame(ordered) if vectorized else pd.Series(ordered)

    series = ml.approximate(f, [0, 1, 2, 3], basis="chebyshev", vectorized=vectorized)
    np.testing.assert_allclose(series(0.25), [0.25, 100.25])


def test_an_echo_is_held_to_the_input_s_own_scale(cli):
    Path("s.toml").write_text("inputs.k = { loguniform = [1e-9, 1e-3] }")
    cli("ask s.toml --count 8 -o todo.csv")
    least = min(rows("todo.csv"), key=lambda row: float(row["k"]))
    Path("t.csv").write_text(f"id,k,y\n{least['id']},{2 * float(least['k'])},1.5")
    assert "has k =" in cli("tell s.toml t.csv", 1)
