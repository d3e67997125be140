"""Error estimates in the Chebyshev basis, on functions whose error lies where few nodes do."""

import numpy as np
import pytest

import multilattice as ml
from truth import recorded


def bump(x):
    return x[:, 0] + 6.5 * np.exp(-4 * ((x - 0.4) ** 2).sum(axis=1))


# Three of Genz's test functions in six variables, with the default parameters of UQTestFuns.
def corner_peak(x):
    return (1 + 5 * x.sum(axis=1)) ** -7.0


def gaussian(x):
    return np.exp(-25 * ((x - 0.5) ** 2).sum(axis=1))


def continuous(x):
    return np.exp(-5 * np.abs(x - 0.5).sum(axis=1))


def test_a_central_bump_at_total_degree_3():
    for seed in range(3):
        series = ml.approximate(bump, ml.Plan(ml.lp_ball(10, 3, signed=False), basis="chebyshev", seed=seed))
        assert 0.5 < series.error_estimate / series.validate(bump, 10_000) < 2


def test_an_estimate_may_pass_1():
    def f(x):
        return (x - 0.5).sum(axis=1) ** 2

    series = ml.approximate(f, ml.Plan(ml.lp_ball(100, 1, signed=False), basis="chebyshev", oversampling=1.2))
    true = series.validate(f, 5000)
    assert true > 1.5
    assert 0.5 < series.error_estimate / true < 2


@pytest.mark.parametrize("count", [1, 3, 10, 40])
def test_truncation_adds_the_error_for_uniform_inputs(count):
    def f(x):
        return 3 + (2 * x - 1).prod(axis=1) + np.exp(x[:, 0] * x[:, 1])

    short = ml.approximate(f, ml.lp_ball(4, 9, signed=False), basis="chebyshev").truncate(count)
    assert short.error_estimate == pytest.approx(short.validate(f, 20_000), rel=0.1)


def test_adapt_on_a_central_bump():
    series = ml.adapt(bump, 10, budget=1000, basis="chebyshev")
    assert 0.5 < series.error_estimate / series.validate(bump, 10_000) < 2


@pytest.mark.parametrize("budget", [100, 300])
@pytest.mark.parametrize("f", [gaussian, continuous])
def test_adapt_on_a_central_peak(f, budget):
    series = ml.adapt(f, 6, budget=budget, basis="chebyshev")
    assert 0.5 < series.error_estimate / series.validate(f, 50_000) < 2


def corner_error(series, rng):
    """Uniform points miss the peak, and with it 99% of the mean square, so these crowd towards it."""
    u = rng.random((200_000, 6))
    x, weights = np.expm1(3 * u) / np.expm1(3), (3 * np.exp(3 * u) / np.expm1(3)).prod(axis=1)
    exact = corner_peak(x)
    return np.sqrt(weights @ (series(x) - exact) ** 2 / (weights @ exact**2))


@pytest.mark.parametrize(
    ("more", "is_warned"), [(500, False), pytest.param(3000, True, marks=pytest.mark.slow)]
)
def test_more_samples_of_a_corner_peak_do_no_harm(more, is_warned, rng):
    with recorded() as messages:
        fits = [ml.adapt(corner_peak, 6, budget=n, basis="chebyshev") for n in (60, more)]
    before, after = (corner_error(series, rng) for series in fits)
    assert after < 1.02 * before < 1.03
    # Neither series has found the peak, which `adapt` says once it has spent over 1,000 samples.
    assert ["still explains too little" in message for message in messages] == [True] * is_warned


def test_a_corner_peak_that_a_node_hits(rng):
    fits = [ml.adapt(corner_peak, 6, budget=1000, basis="chebyshev", seed=seed) for seed in range(8)]
    errors = np.array([corner_error(series, rng) for series in fits])
    ratios = np.array([series.error_estimate for series in fits]) / errors
    # A series may oscillate around a node beside the peak, and is then worse than none.
    assert np.count_nonzero((errors < 1.02) & (ratios > 0.5) & (ratios < 2)) >= 7
