"""The accuracy is exact, estimated or unknown. Each operation says what becomes of it, and keeps doubts."""

import ast
import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import multilattice as ml
from multilattice._cli import main
from reference import ROOT
from truth import claimed, cube, holds, misfit, recorded, share_held


def kinked(x):
    return np.abs(x[:, 0] - x[:, 1]) + x[:, 2] * x[:, 3]


def other(x):
    return np.abs(x[:, 0] - 0.4) * (1 + x[:, 3])


@cache
def rough(f=kinked, runs=20):
    with recorded():
        return ml.Study(cube(4), scale="linear").run(f, budget=runs)


def saved(series, folder):
    series.save(folder / "series.npz")
    loaded = ml.load(folder / "series.npz")
    assert loaded == series == pickle.loads(pickle.dumps(series))
    assert repr(loaded) == repr(series)
    return loaded


@pytest.mark.parametrize(("factor", "offset"), [(1000, 0), (-1.8, 32), (1, -5)])
def test_a_change_of_units_keeps_all_that_is_known(factor, offset, tmp_path):
    series = rough()
    changed, x = saved(factor * series + offset, tmp_path), series.draw(20)
    assert changed.q2 == pytest.approx(series.q2)
    np.testing.assert_allclose(changed.interval(x), np.sort(factor * series.interval(x) + offset))
    np.testing.assert_allclose(changed.diagnostics.predicted, factor * series.diagnostics.predicted + offset)
    with recorded():
        np.testing.assert_allclose(changed.sobol().total_interval, series.sobol().total_interval)
        chance = changed.probability(**{"above" if factor > 0 else "below": factor + offset})
        np.testing.assert_allclose(chance.interval, series.probability(above=1).interval, atol=1e-3)
    assert holds(chance.interval, 0.111)
    values = factor * kinked(series.draw(4096)) + offset
    expected = claimed(series) * values.std() / np.sqrt(np.mean(values**2))
    assert changed.error_estimate == pytest.approx(expected, rel=0.2)


def test_errors_add_in_a_sum(tmp_path):
    a, b = rough(), rough(other, 40)
    difference, x = saved(a - b, tmp_path), a.draw(2000)
    assert 0.5 < claimed(difference) / misfit(difference, lambda x: kinked(x) - other(x)) < 3
    assert (
        np.diff(difference.interval(x)) >= 0.999 * (np.diff(a.interval(x)) + np.diff(b.interval(x)))
    ).all()
    assert share_held(difference, lambda x: kinked(x) - other(x), x) > 0.9
    with recorded():
        assert np.diff(difference.sobol().total_interval).min() > 0.05


def test_a_sum_of_one_output_and_many_has_the_errors_of_both(tmp_path):
    one, two = rough(), rough(lambda x: np.c_[other(x), x[:, 0]], 40)
    total, x = saved(sum([two] + [one] * 9), tmp_path), one.draw(50)
    expected = np.diff(two.interval(x)) + 9 * np.diff(one.interval(x))[:, None]
    assert (np.diff(total.interval(x)) > 0.85 * expected).all()


@pytest.mark.parametrize(
    ("operation", "word"),
    [
        (lambda s: s.fix({3: 0.5}), "slice"),
        (lambda s: s.average(3), "average"),
        (lambda s: s.derivative(0), "derivative"),
        (lambda s: s * s, "product"),
        (lambda s: s.multiply(s, s.frequencies), "product"),
        (lambda s: 3 * (s * s).truncate(5) - 1, "product"),
        (lambda s: s + s.derivative(0), "sum"),
    ],
)
def test_what_is_not_known_is_not_exact(operation, word, tmp_path):
    result = saved(operation(rough(runs=100)), tmp_path)
    indices, chance = result.sobol(), result.probability(above=float(result.mean()))
    assert indices.total_interval.tolist() == [[0, 1]] * result.dim
    assert chance.interval.tolist() == [0, 1]
    assert (result.q2, result.error_estimate) == (None, None)
    assert "error unknown" in repr(result)
    assert word in repr(indices)
    assert word in repr(pickle.loads(pickle.dumps(chance)))
    with pytest.raises(ValueError, match=word):
        result.interval(result.draw(1))


def test_only_what_comes_from_coefficients_alone_is_exact(tmp_path):
    given = ml.Series([[1, 0], [1, 2]], [2.0, 3.0], basis="chebyshev")
    exact = saved((given * given - 2 * given).derivative(0).truncate(3), tmp_path)
    assert np.diff(exact.sobol().total_interval).max() == 0
    fitted = ml.approximate(
        lambda x: np.exp(x[:, 0] * x[:, 1]), ml.lp_ball(2, 3, signed=False), basis="chebyshev"
    )
    assert np.diff((given + fitted).interval([0.3, 0.3])) == pytest.approx(
        np.diff(fitted.interval([0.3, 0.3]))
    )
    assert (given * fitted).sobol().first_interval.tolist() == [[0, 1]] * 2


def failing(x):
    return np.where(x[:, 0] > 0.8, np.nan, x[:, 0] + x[:, 1] ** 2 - 1)


def test_doubts_outlive_every_operation(tmp_path):
    with pytest.warns(ml.AccuracyWarning, match="cluster"):
        series = ml.Study({"a": (0, 1), "b": (0, 1)}).run(failing, budget=100)
    (doubt,) = series.diagnostics.doubts
    assert saved(series.truncate(4), tmp_path).diagnostics.doubts == (doubt,)
    for result in (2 * series + 1, series - series.truncate(2), series * series, series.fix({"b": 0.5})):
        assert doubt in saved(result, tmp_path).doubts
        assert "in doubt" in repr(result)


def test_clustered_failures_delay_the_stop():
    with pytest.warns(ml.AccuracyWarning, match="cluster"):
        series = ml.Study({"a": (0, 1), "b": (0, 1)}).run(failing, q2=0.99)
    assert 300 <= series.n_samples < 400
    assert "in doubt" in repr(series)


def test_clustered_failures_on_lattices_stay_a_doubt():
    with pytest.warns(ml.AccuracyWarning, match="cluster"):
        series = ml.adapt(failing, 2, budget=150, basis="chebyshev", keep_going=True)
    assert "failed runs cluster where x0 >" in series.doubts[0]


@pytest.mark.parametrize(
    "statistic",
    [
        ml.Series.mean,
        ml.Series.std,
        ml.Series.variance,
        ml.Series.sobol,
        ml.Series.shapley,
        lambda s: s.quantile([0.1, 0.9]),
        lambda s: s.main_effect(0),
        lambda s: s.fix({0: 0.5}).mean(),
    ],
)
def test_each_statistic_of_a_poor_fit_warns_once(statistic):
    series = rough(lambda x: np.sin(40 * x.sum(axis=1)))
    with pytest.warns(ml.AccuracyWarning, match="explains too little") as caught:
        statistic(series)
    assert [warning.filename for warning in caught] == [__file__]


def test_a_value_that_marks_failed_runs_is_named(rng):
    x = rng.random((90, 3))
    with pytest.warns(ml.AccuracyWarning, match="exactly -1 in 30 of the 90 runs.*NaN"):
        ml.fit(x, np.where(np.arange(90) % 3, 2 + x.sum(axis=1), -1), cube(3))


def test_an_output_that_varies_by_rounding_counts_as_constant():
    def f(x):
        return {"main": x[:, 0] + x[:, 1] ** 2, "level": 2.5 + 1e-9 * np.sin(1e4 * x[:, 1])}

    with pytest.warns(ml.AccuracyWarning, match="'level' is 2.5 .* counts as constant"):
        series = ml.Study({"a": (0, 1), "b": (0, 1)}).run(f, q2=0.99, budget=400)
    assert (series.stopped_by, series.q2[1]) == ("q2", 1)
    assert series.n_samples < 400
    assert series.sobol().total[:, 1].tolist() == [0, 0]
    assert "Output 'main'" in repr(series.sobol())


def test_a_faint_output_that_can_be_followed_is_not_constant():
    series = ml.Study(cube(2)).run(lambda x: 1e9 + x[:, 0], budget=30)
    assert series.sobol().total == pytest.approx([1, 0], abs=1e-6)


def test_the_history_is_that_of_the_blend(rng):
    """The columns move together, so the kernel does far better than the sparse prior."""
    scores = rng.standard_normal((300, 2)) @ rng.standard_normal((2, 8)) + 0.2 * rng.standard_normal((300, 8))
    x = stats.norm.cdf(scores / scores.std(axis=0)) ** 3
    y = np.sin(2 * scores[:, 0] / scores[:, 0].std()) + np.tanh(scores[:, 1]) + 0.1 * rng.standard_normal(300)
    with recorded():
        whole = ml.fit(x, y, cube(8), groups=range(300)).diagnostics
        alone = [
            claimed(ml.fit(x[:runs], y[:runs], cube(8), groups=range(runs))) for runs in whole.runs[-4:-2]
        ]
    assert whole.runs[-3] == 150
    np.testing.assert_allclose(whole.errors[-4:-2], alone, rtol=0.5)


def test_the_commands_count_rows_in_one_way(rng, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    table = pd.DataFrame(rng.random((60, 2)), columns=["a", "b"]).eval("y = exp(a * b)")
    table.loc[17, "y"] = -999
    table.to_csv("runs.csv", index=False)
    with recorded():
        assert main(["fit", "runs.csv", "--outputs", "y", "-o", "s.npz"]) == 0
    assert "in row 18 of the data" in "".join(capsys.readouterr())
    assert "in row 18 of the data" in ml.load("s.npz").diagnostics.doubts[0]
    table.loc[17, "a"] = 50
    table[["a", "b"]].to_csv("points.csv", index=False)
    assert main(["eval", "s.npz", "points.csv"]) == 1
    assert "in row 18 of the data" in capsys.readouterr().err


def test_no_other_room_reaches_into_a_series():
    private = {name for name in ml.Series.__slots__ if not name.startswith("__")}
    package = ROOT / "python" / "multilattice"
    assert private
    assert ml.Series.__bases__ == (object,)
    for path in set(package.rglob("*.py")) - set(package.glob("_surrogate/*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Attribute) and node.attr in private:
                assert ast.unparse(node.value) == "self", f"{path}:{node.lineno}"
