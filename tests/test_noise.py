"""Noise that is learned or known: the fit, the intervals and the statistics of single runs."""

import math
import pickle

import numpy as np
import pytest
from scipy import optimize, stats

import multilattice as ml
from reference import ROOT
from truth import misfit, recorded

SQUARE = [(0, 1)] * 2
FROZEN = ROOT / "tests" / "data" / "version-5"
PROBES = np.array([[0.05, 0.5], [0.5, 0.5], [0.95, 0.5]])


def mean(x):
    return np.cos(2 * x[:, 0]) + x[:, 1] ** 2


def growing(x):
    return 0.5 * 10 ** (3 * (x[:, 0] - 1))


def runs(noise, seed, count=200, repeats=1):
    x = np.repeat(ml.Study(SQUARE, seed=seed).ask(count // repeats)[1], repeats, axis=0)
    return x, mean(x) + noise(x) * np.random.default_rng(seed).standard_normal(count)


def chance_of_holding(series, noise, x):
    low, high = series.interval(x).T
    return stats.norm.cdf(high, mean(x), noise(x)) - stats.norm.cdf(low, mean(x), noise(x))


@pytest.mark.parametrize(("is_known", "repeats"), [(False, 1), (True, 1), (False, 5)])
def test_intervals_follow_noise_that_grows(is_known, repeats):
    held, ratios, errors, new = [], [], [], np.random.default_rng(0).random((400, 2)) * [0.2, 1]
    for seed in range(4):
        x, y = runs(growing, seed, repeats=repeats)
        series = ml.fit(x, y, SQUARE, noise=growing(x) if is_known else None)
        held.append([chance_of_holding(series, growing, own).mean() for own in (new, 1 - new)])
        ratios.append(series.noise(PROBES) / growing(PROBES))
        errors.append(misfit(series, mean, new))
    # In the quietest fifth. With even weights the error there is 0.02 and more.
    assert np.median(errors) < 0.005
    assert max(errors) < 0.015
    assert 0.9 < np.mean(held, axis=0).min() <= np.mean(held, axis=0).max() < 0.99
    assert np.median(ratios, axis=0) == pytest.approx([1, 1, 1], rel=0.35)


def test_even_noise_and_jumps_get_no_profile():
    def is_even(x, y):
        return np.ptp(ml.fit(x, y, SQUARE).noise(PROBES)) == 0

    assert all(is_even(*runs(lambda _: 0.05, seed, 100)) for seed in range(5))
    designs = [ml.Study(SQUARE, seed=seed).ask(150)[1] for seed in range(5)]
    with recorded():
        assert sum(is_even(x, mean(x) - 2 * (x[:, 0] > x[:, 1])) for x in designs) >= 4


def test_known_noise_lets_quiet_runs_decide():
    def mixed(x):
        return np.where(np.arange(len(x)) < len(x) / 2, 1.0, 1e-4)

    for seed in range(3):
        x, y = runs(mixed, seed, 80)
        with recorded():
            assert misfit(ml.fit(x, y, SQUARE, noise=mixed(x)), mean) < 5e-4


def test_repeats_at_one_point_are_averaged_by_their_noise():
    x = np.tile(np.linspace(0, 1, 8), 2)
    with recorded():
        series = ml.fit(x, x + np.repeat([0, 1], 8), [(0, 1)], noise=np.repeat([1e-3, 1.0], 8))
    assert series([0.5]) == pytest.approx(0.5, abs=1e-3)


@pytest.fixture(scope="module")
def line():
    rng = np.random.default_rng(0)
    x = rng.random(400)
    return ml.fit(x, x + 0.07 * rng.standard_normal(400), [(0, 1)])


def chance_above(level):
    """For a uniform input plus normal noise, in closed form."""
    return sum(
        side * 0.07 * (z * stats.norm.cdf(z) + stats.norm.pdf(z))
        for side, z in ((1, (1 - level) / 0.07), (-1, -level / 0.07))
    )


def test_statistics_of_single_runs(line):
    assert line.noise([0.3]) == pytest.approx(0.07, rel=0.07)
    assert line.std(noise=True) == pytest.approx(math.hypot(12**-0.5, 0.07), rel=0.02)
    assert line.variance(noise=True) == pytest.approx(line.std(noise=True) ** 2)
    for tail in (0.1, 1e-3):
        exact = optimize.brentq(lambda level, tail=tail: chance_above(level) - tail, 0, 2)
        with recorded():
            assert line.quantile(1 - tail, noise=True) == pytest.approx(exact, abs=0.015)
    low, high = line.probability(above=1.05, noise=True).interval
    assert low < chance_above(1.05) < high < 4 * low


def test_statistics_say_that_they_leave_noise_out(line):
    for statistic, arguments in [(line.quantile, [0.999]), (line.std, []), (line.probability, [0.9])]:
        with pytest.warns(ml.AccuracyWarning, match=r"leaves out noise: .* by 0\.0[67].* noise=True"):
            silent = statistic(*arguments)
        assert float(statistic(*arguments, noise=False)) == float(silent)
    with pytest.raises(TypeError, match="noise must be True, False or None"):
        line.std(noise=0.07)


def test_the_report_says_so_too(line, tmp_path):
    line.report(tmp_path / "line.html")
    assert "statistics are of the series alone" in (tmp_path / "line.html").read_text("utf-8")


def test_noise_in_proportion_to_the_value():
    rng = np.random.default_rng(0)
    x = rng.random((300, 2))
    series = ml.fit(x, np.exp(4 * x[:, 0] + 0.2 * rng.standard_normal(300)), SQUARE, scale="log")
    assert series.noise(PROBES) == pytest.approx(0.2 * np.exp(4 * PROBES[:, 0]), rel=0.12)
    single = np.exp(4 * rng.random(10**6) + 0.2 * rng.standard_normal(10**6))
    assert series.quantile(0.99, noise=True) == pytest.approx(np.quantile(single, 0.99), rel=0.05)


def test_what_becomes_of_the_noise(line):
    size = line.noise([0.3])
    assert (5 - 1000 * line).noise([0.3]) == pytest.approx(1000 * size)
    assert pickle.loads(pickle.dumps(-2 * line)).noise([0.3]) == pytest.approx(2 * size)
    exact = ml.Series([1], [1.0], basis="chebyshev")
    assert (exact.noise([0.3]), exact.std(noise=True)) == (0, exact.std())
    for unknown in (line + line, line.derivative(0), ml.adapt(mean, 2, budget=60, basis="chebyshev")):
        with pytest.raises(ValueError, match="the noise of this series is unknown"):
            unknown.std(noise=True)


def test_the_frozen_series_opens_with_its_intervals_and_its_noise():
    series, expected = ml.load(FROZEN / "noisy.npz"), np.loadtxt(FROZEN / "noisy.txt")
    found = np.column_stack([series(PROBES), series.noise(PROBES), series.interval(PROBES).reshape(3, -1)])
    assert found == pytest.approx(expected, rel=1e-6)
    assert series.noise(PROBES)[:, 0] == pytest.approx(growing(PROBES), rel=0.6)
