"""Probabilities and far quantiles, against closed forms."""

import math
import pickle

import numpy as np
import pytest
from scipy import integrate, stats

import multilattice as ml

NORMAL = stats.norm()
BEYOND = "ignore:the threshold.* lies beyond the runs"


def line(dim):
    """The sum of variables that are uniform on (−1, 1)."""
    return ml.Series(np.eye(dim, dtype=int), np.ones(dim), basis="chebyshev")


def exact(laws, f, budget=50):
    return ml.Study(laws, scale="linear").run(f, budget=budget)


# Each with the threshold that is passed with a probability.
CASES = {
    "corner": (lambda: line(5), lambda p: 5 - 2 * (120 * p) ** 0.2),
    "plane": (lambda: exact([NORMAL] * 10, lambda x: x.sum(axis=1)), stats.norm(0, 10**0.5).isf),
    "two regions": (lambda: exact([NORMAL] * 3, lambda x: x.sum(axis=1) ** 2 / 3), stats.chi2(1).isf),
    "shell": (lambda: exact([NORMAL] * 4, lambda x: (x**2).sum(axis=1)), stats.chi2(4).isf),
    "core": (lambda: exact([NORMAL] * 3, lambda x: -(x**2).sum(axis=1)), lambda p: -stats.chi2(3).ppf(p)),
}


@pytest.mark.filterwarnings(BEYOND)
@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize(
    "chances", [(1e-2, 1e-9), pytest.param(10.0 ** -np.arange(2, 10), marks=pytest.mark.slow)]
)
def test_rare_events(name, chances):
    series, threshold = CASES[name][0](), CASES[name][1]
    for seed, chance in enumerate(chances):
        found = series.probability(above=threshold(chance), seed=seed)
        assert found.value == pytest.approx(chance, rel=0.05)
        assert 0.7 * chance < found.interval[0] < chance < found.interval[1] < 1.4 * chance


@pytest.mark.filterwarnings(BEYOND)
def test_a_region_that_the_slope_does_not_lead_to():
    series = exact([NORMAL] * 2, lambda x: x[:, 0] + (x[:, 1] / 4) ** 6, 80)
    truth = integrate.quad(lambda y: NORMAL.pdf(y) * NORMAL.sf(5.5 - (y / 4) ** 6), -9, 9, epsabs=0)[0]
    assert truth > 3 * NORMAL.sf(5.5)
    assert series.probability(above=5.5).value == pytest.approx(truth, rel=0.05)


def test_regions_of_very_different_sizes():
    # One peak is on the bound, and one is a speck in the middle.
    series = ml.Series([3], [1.0], basis="cosine")
    assert series.probability(above=math.cos(1e-5 * math.pi)).value == pytest.approx(1e-5, rel=0.05)


def test_each_kind_of_event():
    series = line(2)
    assert series.probability(below=-1).value == pytest.approx(1 / 8, abs=1e-4)
    assert series.probability(above=-1, below=0).value == pytest.approx(3 / 8, abs=1e-4)
    assert 1 - series.probability(below=1.996).value == pytest.approx(2e-6, rel=0.05)
    never = series.probability(above=2.5)
    assert never.value == never.interval[0] == 0 < never.interval[1] < 1e-13
    assert (series.probability(above=np.inf).value, series.probability(below=np.inf).value) == (0, 1)
    once, again, other = (series.probability(above=1.99, seed=seed) for seed in (1, 1, 2))
    assert pickle.loads(pickle.dumps(once)).value == float(again) != other.value


def test_each_output_has_its_own_threshold():
    series = ml.Study([(0, 1)]).run(lambda x: {"a": x[:, 0], "b": 10 * x[:, 0]}, budget=30)
    for above in ([0.5, 9], {"b": 9, "a": 0.5}):
        found = series.probability(above)
        np.testing.assert_allclose(found.value, [0.5, 0.1], atol=1e-4)
        assert found.interval.shape == (2, 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "give a threshold"),
        ({"above": 1, "below": 0}, "add the"),
        ({"above": np.nan}, "must be a number"),
    ],
)
def test_bad_thresholds(options, message):
    with pytest.raises(ValueError, match=message):
        line(2).probability(**options)


def test_far_quantiles_of_a_normal_output():
    series, shares = exact([NORMAL] * 2, lambda x: x @ [0.6, 0.8]), [1e-12, 1e-7, 0.3, 1 - 1e-4]
    np.testing.assert_allclose(series.quantile(shares), NORMAL.ppf(shares), atol=0.01)
    for share in (1e-20, 0, 1):
        with pytest.raises(ValueError, match="beyond what can be computed"):
            series.quantile(share)


def test_far_quantiles_of_bounded_and_discrete_outputs():
    np.testing.assert_allclose(line(2).quantile([0, 2e-6, 1]), [-2, -1.996, 2], atol=5e-5)
    counts = exact([stats.poisson(2), stats.poisson(1)], lambda x: x.sum(axis=1))
    np.testing.assert_allclose(counts.quantile([1e-9, 1 - 1e-6]), [0, stats.poisson(3).isf(1e-6)], atol=1e-4)


def test_an_unsafe_design_does_not_look_safe():
    strength, force, area = stats.lognorm(0.1, scale=300), stats.gumbel_r(1000, 100), stats.norm(8, 0.4)
    series = ml.Study([strength, force, area]).run(lambda x: x[:, 0] - x[:, 1] / x[:, 2], budget=100)
    z, weights = np.polynomial.hermite_e.hermegauss(60)
    found = series.quantile(1e-5)
    chances = force.sf(np.outer(300 * np.exp(0.1 * z) - found, 8 + 0.4 * z))
    assert found == pytest.approx(-3.6, abs=0.4)
    assert weights @ chances @ weights / weights.sum() ** 2 == pytest.approx(1e-5, rel=0.04)


def test_the_interval_holds_the_error_of_a_rough_fit_and_a_warning_names_the_runs():
    def f(x):
        return x[:, 0] + np.abs(x[:, 1])

    series = ml.Study([NORMAL] * 2).run(f, budget=60)
    # It is the greater of a sum and a difference, which are independent.
    truth = 2 * NORMAL.sf(2.5 / 2**0.5) - NORMAL.sf(2.5 / 2**0.5) ** 2
    low, high = series.probability(above=2.5).interval
    assert truth / 3 < low < truth < high < 3 * truth
    with pytest.warns(ml.AccuracyWarning, match="threshold lies beyond the runs, whose values are from"):
        far = series.probability(above=6)
    assert far.interval[1] > 1.5 * far.value
    with pytest.warns(ml.AccuracyWarning, match="quantile at 0.999999 lies beyond the runs"):
        series.quantile(1 - 1e-6)
