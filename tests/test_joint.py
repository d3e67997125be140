"""Statistics under the joint distribution of the inputs, and Shapley effects."""

import itertools
import math
import pickle

import numpy as np
import pytest
from numpy.polynomial import hermite_e
from scipy import stats

import multilattice as ml


def fitted(laws, f, pearson, budget=40, scale="linear"):
    """For inputs whose normal scores have these correlations."""
    ranks = None if pearson is None else 6 / np.pi * np.arcsin(np.array(pearson) / 2)
    return ml.Study(laws, correlation=ranks, scale=scale).run(f, budget=budget)


def by_definition(dim, explained):
    """From the variance that each group of variables explains."""
    groups = [group for size in range(dim + 1) for group in itertools.combinations(range(dim), size)]
    known, parts = {group: explained(list(group)) if group else 0.0 for group in groups}, np.zeros(dim)
    for group in groups:
        for axis in set(range(dim)) - set(group):
            gain = known[tuple(sorted((*group, axis)))] - known[group]
            parts[axis] += gain / math.comb(dim - 1, len(group))
    return parts / parts.sum()


def explained_by(covariance, slopes):
    def explained(group):
        shared = covariance[group] @ slopes
        return shared @ np.linalg.solve(covariance[np.ix_(group, group)], shared)

    return explained


def chain(dim, correlation):
    return correlation ** np.abs(np.arange(dim)[:, None] - np.arange(dim))


@pytest.mark.parametrize(
    ("blocks", "correlation"),
    [
        ((3,), -0.9),
        ((2, 1), 0.5),
        ((6, 6), 0.9),
        *(
            pytest.param(blocks, correlation, marks=pytest.mark.slow)
            for blocks in ((2,), (6,), (13,), (10, 10))
            for correlation in (-0.9, -0.5, 0.0, 0.5, 0.9)
        ),
    ],
)
def test_shapley_effects_of_linear_gaussian_models(blocks, correlation, rng):
    dim, start = sum(blocks), 0
    slopes, covariance, truth = rng.normal(size=dim), np.eye(dim), np.zeros(dim)
    # Independent blocks of a sum each share out their own variance.
    for size in blocks:
        own, block, start = slice(start, start + size), chain(size, correlation), start + size
        covariance[own, own] = block
        truth[own] = by_definition(size, explained_by(block, slopes[own])) * (
            slopes[own] @ block @ slopes[own]
        )
    series = fitted([stats.norm(3, 2)] * dim, lambda x: x @ slopes, covariance, 2 * dim + 20)
    np.testing.assert_allclose(series.shapley().values, truth / truth.sum(), atol=3e-3)
    assert (series.mean(), series.variance()) == pytest.approx((3 * slopes.sum(), 4 * truth.sum()), rel=1e-6)


def test_a_product_of_correlated_lognormals():
    covariance, powers = np.array([[1, 0.7, 0], [0.7, 1, -0.3], [0, -0.3, 1]]), np.array([1, 0.5, -0.8])
    series = fitted([stats.lognorm(0.4)] * 3, lambda x: (x**powers).prod(axis=1), covariance, scale="log")
    slopes = 0.4 * powers
    spread, pull = slopes @ covariance @ slopes, covariance[1] @ slopes
    exact = stats.lognorm(math.sqrt(spread))
    assert (series.mean(), series.std()) == pytest.approx((exact.mean(), exact.std()), rel=1e-4)
    np.testing.assert_allclose(series.quantile([0.05, 0.9, 1e-6]), exact.ppf([0.05, 0.9, 1e-6]), rtol=5e-3)
    assert series.probability(above=2).value == pytest.approx(exact.sf(2), rel=5e-3)
    scores = np.array([-1.5, 0.5])
    means = np.exp(pull * scores + (spread - pull**2) / 2)
    np.testing.assert_allclose(series.main_effect(1, np.exp(0.4 * scores))[1], means, rtol=1e-3)
    truth = by_definition(3, lambda group: np.expm1(explained_by(covariance, slopes)(group)))
    np.testing.assert_allclose(series.shapley().values, truth, atol=4e-3)
    with pytest.raises(ValueError, match=r"x0 and x1 are correlated; use shapley\(\)"):
        series.sobol()
    assert pickle.loads(pickle.dumps(series)).mean() == series.mean()


def test_an_input_counts_through_the_one_that_it_is_correlated_with():
    laws = {"coin": stats.bernoulli(0.5), "x": stats.norm(), "fixed": 2.0}
    covariance = [[1, 0.8, 0], [0.8, 1, 0], [0, 0, 1]]
    with pytest.warns(ml.AccuracyWarning, match="output 2 is 2 in all 40 runs"):
        series = fitted(laws, lambda x: np.c_[x[:, 1], x[:, 1] ** 2, x[:, 2]], covariance)
    given_heads = 0.8 * math.sqrt(2 / math.pi)
    np.testing.assert_allclose(series.main_effect("coin")[1][:, 0], [-given_heads, given_heads], atol=3e-3)
    effects = series.shapley()
    assert effects.names == ("coin", "x", "fixed")
    assert effects.values.shape == (3, 3)
    assert effects.values[:, 0].sum() == pytest.approx(1)
    assert not effects.values[2].any()
    assert not effects.values[:, 2].any()
    # The coin explains the square of that mean alone, and nothing once x is known.
    np.testing.assert_allclose(effects.values[0, :2], [given_heads**2 / 2, 0], atol=5e-3)


@pytest.mark.parametrize("basis", ["fourier", "chebyshev", "cosine"])
def test_shapley_effects_of_independent_inputs_are_exact(basis, rng):
    degrees = ml.lp_ball(4, 4, signed=basis == "fourier")
    series = ml.Series(degrees, rng.standard_normal((len(degrees), 2)), basis=basis)
    truth = [by_definition(4, lambda group, k=k: series.sobol().closed(group)[k]) for k in (0, 1)]
    np.testing.assert_allclose(series.shapley().values.T, truth, atol=1e-12)
    assert pickle.loads(pickle.dumps(series.shapley())).values.tolist() == series.shapley().values.tolist()


@pytest.mark.parametrize("dim", [3, pytest.param(7, marks=pytest.mark.slow)])
def test_shapley_effects_on_the_log_scale_are_those_of_f(dim):
    slopes = 0.9 / np.arange(1, dim + 1)
    series = fitted([stats.norm()] * dim, lambda x: np.exp(x @ slopes), None, scale="log")
    truth = by_definition(dim, lambda group: np.expm1(slopes[group] @ slopes[group]))
    np.testing.assert_allclose(series.shapley().values, truth, atol=3e-3)


def test_moments_of_a_polynomial_in_correlated_inputs_match_quadrature():
    def f(x):
        return x[..., 0] ** 2 * x[..., 1] + x[..., 1]

    series = fitted([(0, 2), stats.gamma(3)], f, chain(2, -0.6))
    nodes, weights = hermite_e.hermegauss(30)
    z, other = np.meshgrid(nodes, nodes)
    x = np.stack([2 * stats.norm.cdf(z), stats.gamma(3).isf(stats.norm.sf(-0.6 * z + 0.8 * other))], axis=-1)
    weights = np.outer(weights, weights) / weights.sum() ** 2
    mean = (weights * f(x)).sum()
    assert (series.mean(), series.variance()) == pytest.approx(
        (mean, (weights * (f(x) - mean) ** 2).sum()), rel=1e-4
    )


def test_statistics_of_a_bare_table_warn_if_its_columns_move_together(rng):
    a, b, c = rng.normal(size=(3, 80))
    free = ml.fit({"a": a, "b": b, "c": c}, a + 2 * b)
    assert free.mean() == pytest.approx((a + 2 * b).mean(), abs=1e-6)
    tied = ml.fit({"a": a, "b": a + b / 3, "c": c}, 2 * a + b / 3)
    for statistic in (
        tied.mean,
        tied.variance,
        tied.std,
        tied.sobol,
        tied.shapley,
        lambda: tied.main_effect("c"),
    ):
        with pytest.warns(ml.AccuracyWarning, match=r"not independent \(a and b\)") as caught:
            statistic()
        assert [warning.filename for warning in caught] == [__file__]


def test_bounds_hold_for_every_statistic():
    def f(x):
        return np.clip(0.5 + 0.3 * x[:, 0] + 0.2 * x[:, 1], 0, 1)

    fits = [
        ml.Study([stats.norm()] * 2, correlation={(0, 1): 0.5}, bounds=(0, 1), seed=seed).run(f, budget=60)
        for seed in range(5)
    ]
    series = fits[0]
    exact = stats.norm(0.5, math.sqrt(0.13 + 0.24 * math.sin(math.pi / 12)))
    np.testing.assert_allclose(
        series.quantile([0, 1e-9, 0.3, 1 - 1e-6, 1]), [0, 0, exact.ppf(0.3), 1, 1], atol=5e-3
    )
    assert series.mean() == pytest.approx(0.5, abs=2e-3)
    found = [own.probability(above=0.9) for own in fits]
    errors = np.abs([own.value / exact.sf(0.9) - 1 for own in found])
    assert np.median(errors) < 0.02
    assert errors.max() < 0.03
    assert all(0.13 < own.interval[0] < exact.sf(0.9) < own.interval[1] < 0.21 for own in found)
    assert 0 <= series.main_effect(0)[1].min() < series.main_effect(0)[1].max() <= 1
