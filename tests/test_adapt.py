"""Adaptive approximation: accuracy per sample, honest estimates, and functions built to mislead."""

import functools

import numpy as np
import pytest

import models
import multilattice as ml
from reference import BASES, Recorder, matrix


@pytest.mark.parametrize(
    ("budget", "most"),
    [
        (12_500, 1e-2),
        pytest.param(40_000, 1.2e-3, marks=pytest.mark.slow),
        pytest.param(100_000, 2e-4, marks=pytest.mark.slow),
    ],
)
def test_b_splines(budget, most):
    series = ml.adapt(models.bsplines, 10, budget=budget)
    true = models.bsplines_error(series.frequencies, series.coefficients)
    assert true <= most
    assert 0.5 < series.error_estimate / true < 2
    assert (series.stopped_by, series.history[-1]) == ("budget", (series.n_samples, series.error_estimate))


def test_borehole():
    series = ml.adapt(models.borehole, 8, budget=1500, basis="chebyshev", domain=models.BOREHOLE_DOMAIN)
    assert series.validate(models.borehole, 20_000) <= 2e-4


def wave(x):
    return np.sin(2 * np.pi * x)


MISLEADING = {
    "even frequencies": (models.g3, 3, "fourier", 1e-3),
    "multiples of five": (lambda x: np.exp(wave(5 * x).sum(axis=1)), 2, "fourier", 1e-5),
    "zero mean": (lambda x: wave(x[:, 0]) / (2 + np.cos(2 * np.pi * x[:, 1])), 4, "fourier", 1e-6),
    "pure interaction": (lambda x: wave(x[:, [3, 11, 17]]).prod(axis=1), 20, "fourier", 1e-6),
    "hidden interaction": (
        lambda x: np.exp(wave(x[:, 0])) + 0.01 * wave(2 * x[:, 5:8]).prod(axis=1),
        10,
        "fourier",
        1e-5,
    ),
    "odd interaction": (lambda x: np.sin(2 * x[:, 1:4] - 1).prod(axis=1), 10, "chebyshev", 1e-5),
    "5 of 100": (
        lambda x: np.exp(x[:, [3, 20, 41, 77, 98]] @ [1, 0.8, 0.6, 0.5, 0.4]),
        100,
        "chebyshev",
        1e-4,
    ),
    "5 of 100, periodic": (lambda x: models.g3(x[:, [3, 20, 41, 77, 98]]), 100, "fourier", 2e-2),
    "kink": (lambda x: np.exp(x[:, 0] * x[:, 1]) + np.abs(x[:, 2] - 0.3) * x[:, 3], 4, "cosine", 1e-3),
    "steep edge": (lambda x: np.exp(5 * x[:, 0]), 1, "cosine", 3e-4),
    "central peak": (lambda x: 1 / (1 + 25 * ((2 * x - 1) ** 2).sum(axis=1)), 2, "chebyshev", 1e-2),
    "one variable": (lambda x: 1 / (1 + 25 * (2 * x[:, 0] - 1) ** 2), 1, "chebyshev", 1e-8),
    "complex": (lambda x: 1 / (2.5 - np.exp(2j * np.pi * x).sum(axis=1)), 2, "fourier", 1e-4),
}


@functools.cache
def misled(name):
    """The estimated and the true errors of ten seeds. Below 1e-13 they are rounding."""
    f, dim, basis, tol = MISLEADING[name]
    # Ties between symmetric terms break by rounding, so one run differs between processors.
    fits = [ml.adapt(f, dim, tol=tol, budget=20_000, basis=basis, seed=seed) for seed in range(10)]
    assert all(fit.stopped_by == "tol" for fit in fits)
    return np.maximum([(fit.error_estimate, fit.validate(f, 20_000)) for fit in fits], 1e-13).T


@pytest.mark.parametrize("name", MISLEADING)
def test_is_not_fooled(name):
    (estimates, errors), tol = misled(name), MISLEADING[name][-1]
    assert estimates.max() <= tol
    assert np.count_nonzero(errors < 2 * tol) >= 9
    assert errors.max() < 3 * tol
    assert 0.5 < np.median(estimates / errors) < 3


def test_adapt_seldom_stops_at_twice_its_tolerance():
    excesses = np.array([misled(name)[1] / MISLEADING[name][-1] for name in MISLEADING])
    assert np.mean(excesses < 2) > 0.98


def test_most_estimates_of_misleading_functions_are_within_a_factor_of_2():
    ratios = np.array([np.divide(*misled(name)) for name in MISLEADING])
    # 80% are. Most others are too high, because the last round has gained several digits.
    assert np.mean((ratios > 0.5) & (ratios < 2)) >= 0.75
    assert np.count_nonzero(np.median(ratios, axis=1) >= 2) <= 2


@pytest.mark.parametrize("basis", BASES)
def test_a_small_output_counts_as_much_as_a_large_one(basis):
    def f(x):
        return np.exp(np.cos(2 * np.pi * x[:, :2]) * np.cos(2 * np.pi * x[:, 1:])) * [2e11, 1e-6]

    series = ml.adapt(f, 3, tol=1e-3, basis=basis)
    x = np.random.default_rng(0).random((2000, 3))
    assert series(x).dtype == float
    assert (np.linalg.norm(series(x) - f(x), axis=0) < 2e-3 * np.linalg.norm(f(x), axis=0)).all()


@pytest.mark.parametrize("basis", BASES)
@pytest.mark.parametrize("budget", [4, 5, 17, 30, 61, 500])
def test_keeps_the_budget_and_every_sample(basis, budget):
    f = Recorder(models.g3)
    series = ml.adapt(f, 4, budget=budget, basis=basis)
    assert 0.7 * budget <= series.n_samples == f.count == len(np.unique(f.points, axis=0)) <= budget
    assert series.stopped_by == "budget"


def test_a_missed_tolerance_is_announced():
    with pytest.warns(ml.AccuracyWarning, match="budget of 200"):
        assert ml.adapt(models.g3, 4, budget=200, tol=1e-6).stopped_by == "budget"


def test_constants_and_noise(rng):
    for value in (0.0, 3e200):
        series = ml.adapt(lambda x, value=value: np.full(len(x), value), 5, tol=1e-6)
        assert (series.stopped_by, series.frequencies.tolist()) == ("tol", [[0] * 5])
        assert series.mean() == pytest.approx(value)
    noisy = ml.adapt(lambda x: wave(x[:, 0]) + 0.01 * rng.standard_normal(len(x)), 3, budget=2000)
    assert 0.007 < noisy.error_estimate < 0.03
    assert noisy.validate(lambda x: wave(x[:, 0])) < 0.01


def test_a_checkpointed_run_goes_on_with_a_larger_budget(tmp_path):
    f = Recorder(models.g3)
    short = ml.adapt(f, 3, budget=300, checkpoint=tmp_path / "run")
    longer = ml.adapt(f, 3, budget=1000, checkpoint=tmp_path / "run")
    assert longer.history[: len(short.history)] == short.history
    assert longer.error_estimate < short.error_estimate / 2
    assert ml.adapt(f, 3, budget=300, checkpoint=tmp_path / "run") == short
    assert f.count == longer.n_samples


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "budget"),
        ({"budget": 0}, "at least 4"),
        ({"tol": 0}, "positive"),
        ({"tol": 1, "basis": "x"}, "basis"),
    ],
)
def test_misuse(options, message):
    with pytest.raises(ValueError, match=message):
        ml.adapt(models.g3, 2, **options)


@pytest.mark.parametrize("dim", [15, 50, pytest.param(300, marks=pytest.mark.slow)])
def test_a_sum_is_exact_from_few_more_samples_than_twice_its_inputs(dim):
    series = ml.adapt(lambda x: x.sum(axis=1), dim, budget=2 * dim + 20, basis="chebyshev")
    assert series.variance() == pytest.approx(dim / 12, rel=1e-10)
    np.testing.assert_allclose(series.sobol().first, 1 / dim, rtol=1e-10)


@pytest.mark.parametrize("basis", BASES)
def test_a_sparse_polynomial_is_found_to_rounding(basis):
    frequencies = np.array(
        [[0, 0, 0, 0, 0], [1, 0, 0, 0, 0], [0, 3, 0, 0, 0], [1, 0, 2, 0, 0], [0, 1, 1, 0, 1]]
    )

    def f(x):
        return (matrix(frequencies, x, basis) @ [2, -1, 0.5, 0.01, 0.3]).real

    series = ml.adapt(f, 5, budget=400, basis=basis)
    assert series.stopped_by == "tol"
    assert series.validate(f) < 1e-13
    assert set(map(tuple, np.abs(series.frequencies))) == set(map(tuple, frequencies))


@pytest.mark.parametrize(("basis", "budget"), [("chebyshev", 200), ("fourier", 1000)])
def test_the_result_does_not_depend_on_the_threads(basis, budget, threads):
    threads(1)
    alone = ml.adapt(models.g3, 3, budget=budget, basis=basis)
    threads(3)
    assert ml.adapt(models.g3, 3, budget=budget, basis=basis) == alone


def test_a_field_converges_on_large_lattices():
    def field(x):
        places = np.linspace(0.5, 1, 40)
        return np.exp(np.outer(np.cos(2 * np.pi * x) @ [0.5, 0.2, 0.1], places))

    series = ml.adapt(field, 3, budget=2500)
    assert series.validate(field) < 1e-13
