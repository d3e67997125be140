"""Fits with gradients, against closed forms and against fits without them."""

import numpy as np
import pytest
from scipy import stats

import multilattice as ml
from truth import claimed, misfit, recorded

CUBE = {name: (0, 1) for name in "abcdef"}
WEIGHTS = np.array([1.0, 0.8, -0.6, 0.5, 0.3, -0.2])


def smooth(x):
    return np.sin(x @ WEIGHTS) + x[:, 0] * x[:, 1] ** 2


def smooth_gradient(x):
    slopes = np.cos(x @ WEIGHTS)[:, None] * WEIGHTS
    slopes[:, 0] += x[:, 1] ** 2
    slopes[:, 1] += 2 * x[:, 0] * x[:, 1]
    return slopes


def points(count, seed=0):
    return ml.Study(CUBE, seed=seed).ask(count)[1]


def test_a_polynomial_is_exact_from_fewer_runs_than_it_has_terms(rng):
    matrix = rng.standard_normal((6, 6))
    x, new = points(10), rng.random((100, 6))
    series = ml.fit(x, ((x @ matrix) * x).sum(axis=1), CUBE, gradients=x @ (matrix + matrix.T))
    assert series(new) == pytest.approx(((new @ matrix) * new).sum(axis=1), abs=1e-10)


def test_a_run_with_its_gradient_is_worth_several_and_the_claim_holds():
    gains, ratios = [], []
    for seed in range(4):
        x = points(80, seed)
        series = ml.fit(x[:20], smooth(x[:20]), CUBE, gradients=smooth_gradient(x[:20]))
        gains.append(misfit(ml.fit(x, smooth(x), CUBE), smooth) / misfit(series, smooth))
        ratios.append(claimed(series) / misfit(series, smooth))
    assert np.median(gains) > 1
    assert 0.5 < min(ratios) <= max(ratios) < 3


def test_entries_may_be_missing_and_none_is_the_plain_fit(rng):
    x = points(25)
    slopes, plain = smooth_gradient(x), ml.fit(x, smooth(x), CUBE)
    assert ml.fit(x, smooth(x), CUBE, gradients=np.full_like(slopes, np.nan)) == plain
    slopes[rng.random(slopes.shape) < 0.3] = np.nan
    assert misfit(ml.fit(x, smooth(x), CUBE, gradients=slopes), smooth) < 0.2 * misfit(plain, smooth)


@pytest.mark.parametrize("scale", ["log", "auto"])
def test_they_pass_through_scales_and_distributions(scale):
    inputs = [
        stats.lognorm(0.3),
        stats.lognorm(0.2, scale=50),
        ml.Periodic(0, 2 * np.pi),
        ml.Categories([1, 2]),
    ]

    def f(x):
        return -(x[:, 0] ** 2) / x[:, 1] * np.exp(np.sin(x[:, 2]))

    x = ml.Study(inputs).ask(10)[1]
    slopes = f(x)[:, None] * np.c_[2 / x[:, 0], -1 / x[:, 1], np.cos(x[:, 2]), np.full(10, np.nan)]
    assert misfit(ml.fit(x, f(x), inputs, gradients=slopes, scale=scale), f) < 1e-9


def test_they_serve_a_bounded_output_a_bare_table_and_a_field():
    x, new = points(30), points(300, seed=1).clip(0.1, 0.9)
    share = 1 / (1 + np.exp(-3 * x @ WEIGHTS))
    bounded = ml.fit(x, share, CUBE, gradients=np.outer(3 * share * (1 - share), WEIGHTS), bounds=(0, 1))
    assert bounded(new) == pytest.approx(1 / (1 + np.exp(-3 * new @ WEIGHTS)), abs=1e-9)
    assert misfit(ml.fit(x, smooth(x), gradients=smooth_gradient(x)), smooth, new) < 0.005
    times = np.linspace(1, 2, 12)
    slopes = (times * np.cos(np.outer(x @ WEIGHTS, times)))[..., None] * WEIGHTS
    field = ml.fit(x, np.sin(np.outer(x @ WEIGHTS, times)), CUBE, gradients=slopes)
    assert misfit(field, lambda x: np.sin(np.outer(x @ WEIGHTS, times)), new).max() < 0.03


@pytest.mark.parametrize(
    ("factors", "words"),
    [
        ([1, 1, -1, 1, 1, 1], "with respect to c are about -"),
        ([1, 1000, 1, 1, 1, 1], "with respect to b are about"),
        ([1, 1, 1, 0.01, 1, 1], "with respect to d are about 0.0"),
        ([-1] * 6, "with respect to a, b, c"),
    ],
)
def test_a_wrong_sign_or_unit_is_named_and_left_out(factors, words):
    named = 0
    for seed in range(4):
        x = points(25, seed)
        with recorded() as messages:
            series = ml.fit(x, smooth(x), CUBE, gradients=smooth_gradient(x) * factors)
        named += any(words in doubt and doubt in messages for doubt in series.doubts)
        assert misfit(series, smooth) < max(3 * claimed(series), 0.01)
    assert named == 4


def test_a_huge_factor_on_one_input_does_not_blame_the_others():
    def f(x):
        return x[:, 0] * (x[:, 1] / x[:, 2]) ** 3 + np.sin(4 * x[:, 1])

    inputs = {"load": (0.9, 1.1), "length": (1.5, 2.5), "height": (0.8, 1.2)}
    for seed in range(4):
        x = ml.Study(inputs, seed=seed).ask(20)[1]
        slopes = np.column_stack([(f(x + step) - f(x - step)) / 2e-6 for step in 1e-6 * np.eye(3)])
        with pytest.warns(ml.AccuracyWarning, match="with respect to load are about"):
            series = ml.fit(x, f(x), inputs, gradients=slopes * [1000, 1, 1])
        assert len(series.doubts) == 1


def test_bad_gradients_are_refused():
    x = points(10)
    with pytest.raises(ValueError, match="gradients need real values"):
        ml.fit(x, 1j * smooth(x), CUBE, gradients=smooth_gradient(x))
    plan = ml.Plan(ml.hyperbolic_cross(2, 2))
    with pytest.raises(ValueError, match="gradients needs points and inputs"):
        ml.fit(plan, np.ones(plan.n_nodes), gradients=np.ones((plan.n_nodes, 2)))
    many = np.random.default_rng(0).random((15_000, 6))
    with pytest.raises(ml.LimitError, match="105000 values and derivatives"):
        ml.fit(many, smooth(many), CUBE, gradients=smooth_gradient(many))
