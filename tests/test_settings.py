"""Tables whose rows have twins. The error must speak for a new setting, and be weighted as the inputs are."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import multilattice as ml
from multilattice._cli import main
from truth import claimed, cube, holds, misfit, recorded, share_held


def curves(rng, settings=12, times=10):
    return np.c_[
        np.repeat(rng.random((settings, 2)), times, axis=0), np.tile(np.linspace(0, 1, times), settings)
    ]


def wave(x):
    return np.sin(6 * x[:, 0] + 3 * x[:, 1]) * np.exp(-x[:, 2])


def ripple(x):
    return np.sin(9 * x[:, 0] * x[:, 1]) + np.cos(7 * x[:, 2])


def ratios(design, f, seeds=5):
    """The claimed over the true error, for some draws of a design."""
    found = []
    for seed in range(seeds):
        x = design(np.random.default_rng(seed))
        with recorded():
            series = ml.fit(x, f(x), cube(x.shape[1]))
        found.append(claimed(series) / misfit(series, f))
    return np.array(found)


def test_curves_in_long_format_are_judged_at_new_settings(rng):
    x = curves(rng)
    with recorded():
        series = ml.fit(x, wave(x), dict(zip("abt", cube(3), strict=True)))
    assert 0.5 < claimed(series) / misfit(series, wave) < 2
    assert holds(series.interval([[0.5, 0.5, 0]]), wave(np.array([[0.5, 0.5, 0]])))
    assert share_held(series, wave, series.draw(2000)) > 0.85
    assert (
        series.diagnostics.left_out
        == "whole settings of a and b, of which there are 12; and whole levels of t"
    )
    assert "whole settings of a and b" in repr(series)
    # The runs themselves are still known.
    assert misfit(series, wave, x) < 0.02
    assert np.median(np.diff(series.interval(x))) < 0.05 * np.median(
        np.diff(series.interval(series.draw(500)))
    )


def test_easy_functions_in_long_format_are_not_run_down():
    functions = [
        lambda x: np.log(2 + x[:, 0] + x[:, 1] * x[:, 2]) - 1,
        lambda x: np.cos(x[:, 0] - 2 * x[:, 2]) * (1 + x[:, 1]),
        lambda x: (1 - np.exp(-(1 + x[:, 0]) * x[:, 2])) / (1 + x[:, 1]),
    ]
    found = [ratios(lambda rng: curves(rng, 20, 8), f) for f in functions]
    assert 0.5 < np.median(found) < 3


def test_repeats_with_jitter_are_left_out_together():
    found = ratios(
        lambda rng: (np.repeat(rng.random((15, 3)), 4, axis=0) + rng.normal(0, 1e-3, (60, 3))).clip(0, 1),
        ripple,
    )
    assert found.min() > 0.5
    assert np.median(found) < 2


def test_the_short_steps_of_an_optimiser_are_left_out_together():
    def history(rng):
        return (
            (rng.random((14, 1, 3)) + rng.normal(0, 0.005, (14, 8, 3)).cumsum(axis=1))
            .reshape(-1, 3)
            .clip(0, 1)
        )

    found = ratios(history, ripple)
    assert 0.5 < np.median(found) < 2
    assert found.min() > 0.25


def test_a_few_designs_under_many_options_are_judged_at_new_designs():
    """Like a table of buildings: four columns describe each, and all are run under the same options."""
    found, held = [], []
    for seed in range(16):
        rng = np.random.default_rng(seed)
        size, loads = rng.permutation(np.linspace(0, 1, 12)), rng.standard_normal(12)
        shapes = np.c_[size, 1 / (1 + size), rng.integers(0, 7, 12) / 6, size > 0.5]
        options = np.array(list(itertools.product(range(4), range(4))))
        x = np.c_[np.repeat(shapes, 16, axis=0), np.tile(options, (12, 1))]
        y = 2 * x[:, 0] + 0.5 * x[:, 4] + 0.02 * x[:, 5] + 0.5 * np.repeat(loads, 16)
        with recorded():
            series = ml.fit(x[:128], y[:128], np.c_[x.min(axis=0), x.max(axis=0)])
        found.append(claimed(series) / misfit(series, lambda _, y=y: y[128:], x[128:]))
        held.append(share_held(series, lambda _, y=y: y[128:], x[128:]))
    assert 0.5 < np.median(found) < 2
    assert np.mean(held) > 0.85


@pytest.mark.parametrize("seed", range(3))
def test_noise_on_a_bare_factorial_is_not_exact(seed):
    x = np.array(list(itertools.product([0.0, 1, 2], repeat=3)))
    with recorded():
        series = ml.fit(x, np.random.default_rng(seed).standard_normal(27))
    assert series.q2 < 0.4
    assert np.diff(series.interval([0.5, 1.5, 0.5]))[0] > 2


def test_a_rare_category_counts_as_its_weight_says():
    def f(x):
        return np.where(x[:, 2] == 0, x[:, 0] + x[:, 1], np.sin(5 * x[:, 0]) * np.cos(4 * x[:, 1]))

    found = []
    for seed in range(8):
        x = np.c_[np.random.default_rng(seed).random((88, 2)), np.arange(88) >= 80]
        with recorded():
            series = ml.fit(x, f(x), [*cube(2), ml.Categories(["usual", "rare"])])
        found.append(claimed(series) / misfit(series, f))
    # Eight runs may happen to predict each other.
    assert np.count_nonzero(np.array(found) > 0.5) >= 7
    assert min(found) > 0.3
    assert np.median(found) < 2


@pytest.mark.parametrize("is_bare", [False, True])
def test_a_label_that_only_a_failed_run_has_is_in_doubt(is_bare, rng):
    table = {"load": rng.random(40), "alloy": np.array(["steel", "brass"] * 19 + ["steel", "tin"])}
    values = np.where(table["alloy"] == "tin", np.nan, table["load"] + (table["alloy"] == "brass"))
    inputs = None if is_bare else {"load": (0, 1), "alloy": ml.Categories(["steel", "brass", "tin"])}
    with pytest.warns(ml.AccuracyWarning, match="no run has alloy = 'tin'"):
        series = ml.fit(table, values, inputs)
    assert np.diff(series.interval({"load": 0.5, "alloy": "tin"}))[0] > 0.3


@pytest.mark.parametrize("is_bare", [False, True])
def test_repeats_do_not_make_columns_move_together(is_bare):
    for seed in range(4):
        x = np.repeat(np.random.default_rng(seed).random((25, 3)), 20, axis=0)
        with recorded() as messages:
            ml.fit(x, x @ [1, 2, 3], None if is_bare else cube(3)).mean()
        assert messages == []


@pytest.mark.parametrize("is_bare", [False, True])
def test_a_correlation_silences_only_the_dependence_that_it_explains(is_bare, rng):
    a = rng.uniform(-1, 1, 200)
    bent = pd.DataFrame({"a": a, "b": a**2 + 0.05 * rng.standard_normal(200)})
    inputs = None if is_bare else {"a": (-1, 1), "b": (-0.2, 1.2)}
    with recorded() as messages:
        ml.fit(bent, bent.b - bent.a**2, inputs, correlation=bent.corr("spearman")).std()
    assert any("a and b" in message and "correlation" in message for message in messages)

    straight = pd.DataFrame(rng.multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 200), columns=["a", "b"])
    series = ml.fit(straight, straight.a - straight.b, correlation=straight.corr("spearman"))
    assert series.std() == pytest.approx((straight.a - straight.b).std(), rel=0.15)


def batches(rng):
    """Each batch has an offset that its inputs, which are scattered about a centre, give away."""
    labels = np.repeat(np.arange(8), 12)
    x = rng.random((8, 3))[labels] + 0.1 * rng.standard_normal((96, 3))
    return x, x[:, 0] + rng.standard_normal(8)[labels], labels


def test_groups_are_left_out_together_whatever_their_labels_or_order(rng):
    x, y, labels = batches(rng)
    with recorded():
        by_rows, by_groups = ml.fit(x, y, groups=range(96)), ml.fit(x, y, groups=labels)
        order = rng.permutation(96)
        assert ml.fit(x[order], y[order], groups=pd.Series(labels[order]).map("batch {}".format)) == by_groups
    assert (by_rows.diagnostics.left_out, by_groups.diagnostics.left_out) == (
        None,
        "whole groups, of which there are 8",
    )
    assert by_groups.q2 < 0.3 < 0.6 < by_rows.q2


@pytest.mark.parametrize(
    ("groups", "error", "message"),
    [
        (range(95), ValueError, "one label for each of the 96 points"),
        (["a"] * 96, ValueError, "at least two labels"),
        ([1] * 50 + [None] + [2] * 45, ValueError, "row 50 is missing"),
        ("batch", TypeError, "not a name"),
    ],
)
def test_bad_groups_are_refused(groups, error, message, rng):
    with pytest.raises(error, match=message):
        ml.fit(*batches(rng)[:2], groups=groups)


@pytest.mark.parametrize("with_study", [False, True])
@pytest.mark.parametrize("spelling", ["{}", "lot-{}"])
def test_the_command_takes_a_column_of_groups(spelling, with_study, rng, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    x, y, labels = batches(rng)
    table = pd.DataFrame(x, columns=list("abc")).assign(batch=list(map(spelling.format, labels)), y=y)
    table.to_csv("runs.csv", index=False)
    Path("study.toml").write_text("[inputs]\n" + "".join(f"{name} = [-0.5, 1.5]\n" for name in "abc"))
    with recorded():
        assert (
            main(
                [
                    "fit",
                    *["study.toml"] * with_study,
                    "runs.csv",
                    "--outputs",
                    "y",
                    "--groups",
                    "batch",
                    "-o",
                    "s.npz",
                ]
            )
            == 0
        )
    assert "leaving out whole groups, of which there are 8" in "".join(capsys.readouterr())
    assert ml.load("s.npz").names == ("a", "b", "c")
    assert ml.load("s.npz").diagnostics.left_out == "whole groups, of which there are 8"


def test_scattered_points_have_no_settings():
    found = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        x = rng.random((rng.integers(15, 200), rng.integers(1, 8))) ** rng.choice([1, 3])
        found += ml.fit(x, x.sum(axis=1) - 1).diagnostics.left_out is not None
    assert found <= 1
