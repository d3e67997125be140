"""How few nodes the method compact needs."""

import numpy as np
import pytest
from hypothesis import given

import multilattice as ml
from reference import frequency_sets


def on_axes(dim, radius):
    return ml.anova_set(dim, 1, radius)


# Each shape with a parameter for at least 1,000 frequencies, and one for at least 10,000.
SHAPES = {
    "cross 2": (lambda radius: ml.hyperbolic_cross(2, radius), 60, 400),
    "even cross 8": (lambda radius: ml.hyperbolic_cross(8, radius, step=2), 16, 32),
    "random 3": (lambda count: ml.random_frequencies(3, count, 64, seed=1), 1000, 10_000),
    "random 300": (lambda count: ml.random_frequencies(300, count, 64, seed=1), 1000, 10_000),
    "diamond": (lambda radius: ml.lp_ball(2, radius), 23, 71),
    "disc": (lambda radius: ml.lp_ball(2, radius, p=2), 19, 57),
    "sphere": (lambda radius: ml.lp_ball(3, radius, p=2), 7, 14),
    "simplex": (lambda radius: ml.lp_ball(5, radius, signed=False), 8, 14),
    "axes 2": (lambda radius: on_axes(2, radius), 250, 2500),
    "axes 3": (lambda radius: on_axes(3, radius), 170, 1700),
    "axes 50": (lambda radius: on_axes(50, radius), 10, 100),
}
CHANGES = {"plain": lambda k: k, "scaled": lambda k: 30030 * k, "shifted": lambda k: k + 10**15}


def round_trip_error(plan):
    exact = np.exp(2j * np.pi * np.random.default_rng(0).random(len(plan.frequencies)))
    return np.abs(plan.reconstruct(plan.evaluate(exact)) - exact).max()


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("shape", SHAPES)
def test_nodes_per_frequency(shape, change):
    build, *parameters = SHAPES[shape]
    for parameter, least, most in zip(parameters, [1000, 10_000], [1.30, 1.27], strict=True):
        plan = ml.Plan(CHANGES[change](build(parameter)), "compact")
        assert len(plan.frequencies) >= least
        assert plan.oversampling <= most
        assert plan.proof == "peeling"
        assert round_trip_error(plan) < 1e-11


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("shape", SHAPES)
def test_never_more_nodes_than_reduction(shape, change):
    build, largest, _ = SHAPES[shape]
    for parameter in {1, 2, 3, 5, largest // 4, largest // 2, largest}:
        frequencies = CHANGES[change](build(parameter))
        assert ml.Plan(frequencies, "compact").n_nodes <= ml.Plan(frequencies, "reduction").n_nodes


@given(frequency_sets())
def test_never_more_nodes_than_reduction_on_any_small_set(frequencies):
    assert ml.Plan(frequencies, "compact").n_nodes <= ml.Plan(frequencies, "reduction").n_nodes


@pytest.mark.parametrize("sides", [(1,), (2,), (24,), (10_001,), (5, 300), (6, 7, 8, 9), (2,) * 10])
def test_a_box_needs_no_spare_node(sides):
    frequencies = np.indices(sides).reshape(len(sides), -1).T - 3
    assert ml.Plan(frequencies, "compact").n_nodes == len(frequencies)
    if len(frequencies) > 1000:
        assert ml.Plan(30030 * frequencies, "compact").oversampling <= 1.05


def test_sets_that_defeat_smooth_sizes():
    mostly_multiples = np.vstack([ml.hyperbolic_cross(4, 12) * 30030**2, [[1, 1, 1, 1]]])
    for method, most in [("compact", 1.3), ("least-squares", 3.0)]:
        plan = ml.Plan(mostly_multiples, method)
        assert plan.oversampling <= most
        assert round_trip_error(plan) < 1e-11


@pytest.mark.slow
@pytest.mark.parametrize(
    "build",
    [lambda: ml.hyperbolic_cross(8, 512, step=2), lambda: ml.random_frequencies(10, 2_000_000, 64, seed=0)],
)
def test_two_million_frequencies(build):
    plan = ml.Plan(build(), "compact")
    assert plan.oversampling <= 1.27
    assert round_trip_error(plan) <= 1e-11


@pytest.mark.slow
def test_ten_thousand_variables():
    for frequencies in [ml.random_frequencies(10_000, 10_000, 64, seed=0), on_axes(5000, 1)]:
        plan = ml.Plan(frequencies, "compact")
        assert plan.oversampling <= 1.27
        assert round_trip_error(plan) <= 1e-11
