"""A lattice cannot see its own aliases, and its corner may be singular."""

import numpy as np
import pytest
from scipy import stats

import multilattice as ml
from reference import Recorder
from truth import claimed, misfit, recorded

PLANS = {
    "default": lambda: ml.Plan(ml.hyperbolic_cross(2, 4)),
    "oversampled": lambda: ml.Plan(ml.lp_ball(3, 1), oversampling=100),
    "halving": lambda: ml.Plan(ml.hyperbolic_cross(2, 4), "halving"),
    "fibonacci": lambda: ml.Plan.from_lattices([[0, 0]], [987], [1, 610]),
}


def along_one_axis(x):
    return np.exp(np.sin(2 * np.pi * x[:, 0]))


@pytest.mark.parametrize("name", PLANS)
def test_a_learned_fit_on_a_plan_is_honest_and_no_worse_than_least_squares(name):
    plan = PLANS[name]()
    values = along_one_axis(plan.points())
    series = ml.fit(plan, values)
    error = misfit(series, along_one_axis)
    assert error < 1.2 * misfit(plan.fit(values), along_one_axis)
    assert error < max(2.5 * claimed(series), 1e-12)
    with recorded():
        assert abs(series.variance() - 0.6767) < 0.6767 * (3 * claimed(series) + 1e-4)


def test_it_does_not_matter_which_run_has_failed():
    plan = PLANS["default"]()
    whole = misfit(plan.fit(along_one_axis(plan.points())), along_one_axis)
    for node in range(1, plan.n_nodes, 5):
        values = along_one_axis(plan.points())
        values[node] = np.nan
        assert misfit(ml.fit(plan, values), along_one_axis) < 1.2 * whole


@pytest.mark.parametrize("name", PLANS)
def test_so_is_one_that_goes_on_past_a_failed_run(name):
    plan = PLANS[name]()
    broken = plan.points()[5]

    def failing(x):
        return np.where((x == broken).all(axis=1), np.nan, along_one_axis(x))

    with pytest.warns(ml.AccuracyWarning, match="1 of"):
        series = ml.approximate(failing, plan, keep_going=True, chunk_size=1000)
    error = misfit(series, along_one_axis)
    assert error < 1.2 * misfit(plan.fit(along_one_axis(plan.points())), along_one_axis)
    assert error < max(2.5 * claimed(series), 1e-12)


def test_a_learned_fit_on_a_plan_without_spare_nodes_keeps_a_polynomial(rng):
    plan = ml.Plan(ml.lp_ball(2, 4, p=np.inf), "single")
    coefficients = rng.standard_normal(len(plan.frequencies))
    x = rng.random((50, 2))
    exact = ml.Series(plan.frequencies, coefficients)(x)
    np.testing.assert_allclose(ml.fit(plan, plan.evaluate(coefficients))(x), exact, atol=1e-12)


def test_points_off_the_lattice_show_an_alias(tmp_path):
    def f(x):
        return np.cos(2 * np.pi * 50 * x[:, 0])

    with pytest.warns(ml.AccuracyWarning, match="off the lattices"):
        series = ml.approximate(f, np.arange(-8, 9), checkpoint=tmp_path / "runs")
    assert 0.4 < claimed(series) / misfit(series, f) < 2.5
    assert "in doubt" in repr(series)
    recorder = Recorder(f)
    with pytest.warns(ml.AccuracyWarning, match="off the lattices"):
        assert ml.approximate(recorder, np.arange(-8, 9), checkpoint=tmp_path / "runs") == series
    assert recorder.count == 0


def test_a_singular_corner_does_no_harm():
    series = ml.approximate(
        lambda x: np.cos(x[:, 0]) ** -0.5, np.arange(40), basis="chebyshev", domain=[(0, np.pi / 2)]
    )
    with recorded():
        assert series.mean() == pytest.approx(1.669, abs=0.03)


@pytest.mark.parametrize("basis", ["chebyshev", "cosine", ["fourier", "chebyshev"]])
@pytest.mark.parametrize("value", [np.nan, np.inf, 1e8])
def test_the_value_at_the_corner_has_no_effect(basis, value):
    plan = ml.Plan(ml.lp_ball(2, 6, signed=[basis[0] == "fourier", False]), basis=basis)
    values = np.exp(np.cos(2 * np.pi * plan.points()[:, 0]) * plan.points()[:, 1])
    spoiled = np.append(value, values[1:])
    assert plan.fit(spoiled) == plan.fit(values)
    np.testing.assert_array_equal(ml.fit(plan, spoiled).coefficients, ml.fit(plan, values).coefficients)


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("basis", ["chebyshev", "cosine"])
@pytest.mark.parametrize("way", ["adapt", "approximate"])
def test_f_may_fail_at_the_corner(way, basis, vectorized, tmp_path):
    calls = []

    def f(x):
        calls.append(x)
        if vectorized and (x % 1 == 0).all(axis=-1).any():
            raise ZeroDivisionError
        return np.tanh(stats.norm.ppf(x).sum(axis=-1)) * np.where((x % 1 == 0).all(axis=-1), np.nan, 1)

    def fitted():
        options = {"basis": basis, "vectorized": vectorized, "checkpoint": tmp_path / "runs"}
        if way == "adapt":
            return ml.adapt(f, 2, budget=120, **options)
        return ml.approximate(f, ml.lp_ball(2, 8, signed=False), **options)

    series, count = fitted(), len(calls)
    assert (fitted(), len(calls)) == (series, count)
    assert misfit(series, f, np.random.default_rng(0).random((2000, 2))) < 0.15


def test_adapt_keeps_to_degrees_that_its_samples_support():
    def shell(x):
        return (x**2).sum(axis=1) * np.exp(-(x**2).sum(axis=1))

    with pytest.warns(ml.AccuracyWarning):
        series = ml.adapt(shell, 3, budget=2000, basis="chebyshev", domain=[(-10, 10)] * 3)
    assert series.frequencies.max() <= 2000
    with pytest.warns(ml.AccuracyWarning):
        assert abs(series.mean()) < 0.01


def test_the_points_off_the_lattice_are_no_samples_and_may_fail(tmp_path):
    plan = ml.Plan(np.arange(-8, 9))

    def only_at_nodes(x):
        return np.where(np.isin(x[:, 0], plan.points()), np.cos(2 * np.pi * x[:, 0]), np.nan)

    recorder = Recorder(only_at_nodes)
    series = ml.approximate(recorder, plan.frequencies, checkpoint=tmp_path / "runs")
    assert recorder.count == plan.n_nodes + 3
    assert series == plan.fit(ml.read_samples(tmp_path / "runs").values)
