"""Statistics at ties, at extreme sizes and by name."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import multilattice as ml
from multilattice._statistics import probability
from truth import cube, holds, recorded


@pytest.mark.parametrize(
    ("event", "throws"), [({"above": 11}, 1), ({"below": 7}, 15), ({"above": 6, "below": 8}, 6)]
)
def test_rounding_does_not_decide_ties(event, throws):
    dice = ml.Study([stats.randint(1, 7)] * 2).run(lambda x: x.sum(axis=1), budget=80)
    chance = dice.probability(**event)
    assert chance.value == pytest.approx(throws / 36, abs=5e-4)
    assert holds(chance.interval, throws / 36)


@pytest.mark.parametrize("bounds", [(None, 1e20), (-1e300, 1e300), (-1e12, None)])
def test_a_bound_far_away_changes_nothing(bounds, rng):
    x = rng.random((40, 2))
    y = 1 + 0.1 * np.sin(x @ [1, 2])
    bounded, free = ml.fit(x, y, cube(2), bounds=bounds), ml.fit(x, y, cube(2))
    assert (bounded.mean(), bounded.std()) == (free.mean(), free.std())


@pytest.mark.parametrize("size", [1e200, 1e-200])
@pytest.mark.parametrize("options", [{"scale": "linear"}, {"scale": "log"}, {"correlation": {(0, 1): 0.5}}])
def test_the_deviation_of_huge_and_tiny_outputs(size, options):
    def deviation(unit):
        return (
            ml.Study(cube(2), **options).run(lambda x: unit * np.exp(x[:, 0] + x[:, 1]), budget=50).std()
            / unit
        )

    assert deviation(size) == pytest.approx(deviation(1.0), rel=1e-5)
    assert ml.Series([1], [size], basis="cosine").std() / size == pytest.approx(0.5**0.5)


@pytest.mark.parametrize("named", [pd.Series, dict])
def test_numbers_go_to_the_outputs_of_their_names(named):
    series = ml.Study(cube(1), scale="linear").run(lambda x: {"p": x[:, 0], "q": x[:, 0]}, budget=12)
    numbers = named({"q": 1000, "p": 1})
    for result, expected in [
        (series * numbers, [0.5, 500]),
        (numbers * series, [0.5, 500]),
        (series / numbers, [0.5, 5e-4]),
        (series - numbers, [-0.5, -999.5]),
        (numbers - series, [0.5, 999.5]),
    ]:
        np.testing.assert_allclose(result(0.5), expected)
    with pytest.raises(ValueError, match="'r'"):
        series * named({"p": 1, "r": 2})


def test_many_outputs_at_half_a_percent_are_counted_together(monkeypatch):
    """A search for each of them, and for each end of its interval, would evaluate all the others too."""

    def f(x):
        return np.sin(x @ np.linspace([1, 2, 0.5], [2, 0.5, 1], 10).T) + 0.1 * np.abs(x[:, :1] - 0.5)

    series, searches = ml.Study(cube(3)).run(f, budget=200), []
    thresholds = np.quantile(f(series.draw(2**18)), 0.005, axis=0)
    monkeypatch.setattr(probability, "Search", lambda *arguments, **_: searches.append(arguments))
    with recorded():
        chance = series.probability(below=thresholds)
    assert searches == []
    assert holds(chance.interval, 0.005)
    np.testing.assert_allclose(chance.value, 0.005, rtol=0.1)
