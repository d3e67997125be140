"""The least and the greatest value of a series, against closed forms, full searches and SciPy."""

import itertools

import numpy as np
import pytest
from scipy import optimize, stats

import multilattice as ml


def test_the_best_of_many_basins():
    rng = np.random.default_rng(0)
    frequencies = ml.lp_ball(2, 9, signed=False)
    series = ml.Series(
        frequencies, rng.standard_normal(len(frequencies)), basis="cosine", domain=[(2, 5), (-1, 0)]
    )
    grid = np.stack(np.meshgrid(np.linspace(2, 5, 400), np.linspace(-1, 0, 400)), axis=-1)
    least, most = series.minimize(), series.maximize()
    assert series(grid).min() - 0.01 < least.value <= series(grid).min() + 1e-12
    assert series(grid).max() + 0.01 > most.value >= series(grid).max() - 1e-12
    assert (least.interval.tolist(), least.confidence) == ([series(least.point)] * 2, 1.0)


@pytest.mark.parametrize("seed", range(3))
def test_limits_agree_with_slsqp(seed):
    rng = np.random.default_rng(seed)
    frequencies = ml.lp_ball(5, 3, signed=False)
    table = rng.standard_normal((len(frequencies), 3)) / (1 + frequencies.sum(axis=1, keepdims=True)) ** 2
    series = ml.Series(frequencies, table * frequencies.any(axis=1, keepdims=True), basis="chebyshev")
    found = series.minimize(0, subject_to={1: (None, -0.2), 2: (0.1, 0.2)})

    def room(x):
        _, first, second = series(x)
        return [-0.2 - first, second - 0.1, 0.2 - second]

    options = {"bounds": [(0, 1)] * 5, "constraints": {"type": "ineq", "fun": room}, "tol": 1e-12}
    ends = [optimize.minimize(lambda x: series(x)[0], x, **options) for x in rng.random((10, 5))]
    assert min(room(found.point)) >= 0
    assert found.value <= min(end.fun for end in ends if end.success) + 1e-7


def test_levels_are_kept_to():
    inputs = {"alloy": ml.Categories(["steel", "tin"]), "ribs": stats.randint(1, 9), "wall": (1, 4)}

    def f(x):
        is_tin = x["alloy"] == "tin"
        return {"mass": x["ribs"] + (3 - is_tin) * x["wall"], "strength": x["ribs"] * x["wall"] - 2 * is_tin}

    series = ml.Study(inputs).run(f, budget=60, as_dict=True)
    found = series.minimize("mass", subject_to={"strength": (10, None)})
    walls = {(tin, ribs): (10 + 2 * tin) / ribs for tin, ribs in itertools.product((0, 1), range(3, 9))}
    least = min(ribs + (3 - tin) * wall for (tin, ribs), wall in walls.items())
    assert found.value == pytest.approx(least, rel=1e-7)
    assert found.inputs == {"alloy": "tin", "ribs": 5, "wall": pytest.approx(2.4)}
    assert found.confidence > 0.99


def test_the_confidence_in_a_limit_is_the_rate_at_which_it_holds():
    def f(x):
        return np.column_stack([x.sum(axis=1), np.abs(x - 0.45).sum(axis=1) - 2 * x[:, 0]])

    held, claimed = [], []
    for seed in range(12):
        found = ml.Study([(0, 1)] * 2, seed=seed).run(f, budget=30).minimize(0, subject_to={1: (None, 0)})
        held.append(f(found.point[None])[0, 1] <= 0)
        claimed.append(found.confidence)
    assert np.mean(claimed) == pytest.approx(0.5, abs=0.02)
    assert 0.2 <= np.mean(held) <= 0.8
    assert "keeps the limits with a probability of 4" in repr(found)


def test_a_fit_that_is_all_but_exact_keeps_its_limit():
    def f(x):
        return np.column_stack([x.prod(axis=1), 1 / (x[:, 0] * x[:, 1] ** 3)])

    found = ml.Study([(1, 2)] * 2).run(f, budget=60).minimize(0, subject_to={1: (None, 0.2)})
    assert 0.2 - 1e-5 < f(found.point[None])[0, 1] <= 0.2
    assert found.confidence > 0.99


def test_what_is_unknown_is_not_exact():
    series = ml.Study([(0, 1)], scale="linear").run(lambda x: np.sin(5 * x[:, 0]), budget=20)
    found = (series * series).maximize(subject_to={0: (None, 0.5)})
    assert (found.interval.tolist(), found.confidence) == ([-np.inf, np.inf], None)
    assert found.value == pytest.approx(0.5)


def test_a_tail_is_cut_with_a_warning():
    series = ml.Study({"load": stats.norm(10, 2)}).run(lambda x: (x[:, 0] - 11) ** 2, budget=20)
    assert series.minimize().point == pytest.approx([11], abs=1e-6)
    with pytest.warns(ml.AccuracyWarning, match="load = 3.819.*cuts that input's tail"):
        series.maximize()


def test_refusals():
    line = ml.Series([1], [[1.0, 2.0]], basis="chebyshev")
    with pytest.raises(ValueError, match="nearest has output 1 = 2, where at least 3 is allowed"):
        line.minimize(0, subject_to={1: (3, None)})
    with pytest.raises(ValueError, match="there are 2 outputs; say which"):
        line.minimize()
    with pytest.raises(ValueError, match="complex"):
        ml.Series([1], [1.0]).minimize()
