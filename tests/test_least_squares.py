"""The method least-squares against dense least squares, and plans on given lattices."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import multilattice as ml
from models import g3, g3_error
from published import published
from reference import BASES, METHODS, complex_noise, frequency_sets, matrix, seeds

G3_ROWS = [row for row in published("g3_errors", method="halving") if 15_000 < row["nodes"] < 1_000_000]


def used(basis):
    """The nodes of the least-squares problem: all but the corner."""
    return slice(0 if basis == "fourier" else 1, None)


@pytest.mark.parametrize("basis", BASES)
@given(st.data(), st.sampled_from([None, 1.3, 2, 4.5]), seeds)
def test_equals_dense_least_squares(basis, data, oversampling, seed):
    frequencies = data.draw(frequency_sets(signed=basis == "fourier", max_size=150))
    plan = ml.Plan(frequencies, oversampling=oversampling, basis=basis, seed=seed)
    values = complex_noise(np.random.default_rng(seed), plan.n_nodes)
    dense = matrix(frequencies, plan.nodes(), basis)
    for right_side in (values, values.real):
        expected = np.linalg.lstsq(dense[used(basis)], right_side[used(basis)], rcond=None)[0]
        np.testing.assert_allclose(plan.reconstruct(right_side), expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize("basis", BASES)
def test_many_outputs_equal_dense_least_squares(basis, rng):
    frequencies = ml.hyperbolic_cross(3, 3) if basis == "fourier" else ml.lp_ball(4, 6, signed=False)
    plan = ml.Plan(rng.permutation(frequencies), basis=basis)
    scales = 10.0 ** rng.integers(-100, 100, 203)
    values, dense = complex_noise(rng, plan.n_nodes, 203), matrix(plan.frequencies, plan.nodes(), basis)
    for right_side in (values, values.real):
        expected = np.linalg.lstsq(dense[used(basis)], right_side[used(basis)], rcond=None)[0]
        np.testing.assert_allclose(
            plan.reconstruct(right_side * scales) / scales, expected, rtol=0, atol=1e-13
        )
    alone = plan.fit(values[:, 7]).error_estimate
    assert plan.fit(np.tile(values[:, 7:8], 100)).error_estimate == pytest.approx(alone, rel=1e-9)


def test_a_large_solve_that_starts_from_its_largest_terms_is_exact(rng):
    frequencies = ml.hyperbolic_cross(5, 320, step=2)
    decay = np.maximum(abs(frequencies), 1.0).prod(axis=1) ** -3
    plan, coefficients = ml.Plan(frequencies), complex_noise(rng, len(frequencies)) * decay
    for exact in (coefficients, coefficients + coefficients[::-1].conj()):
        values = plan.evaluate(exact)
        found = plan.reconstruct(values if exact is coefficients else values.real)
        np.testing.assert_allclose(found, exact, rtol=0, atol=1e-14)


def test_a_chebyshev_plan_with_crowded_bins(rng):
    frequencies = ml.lp_ball(8, 8, signed=False)
    plan, coefficients = ml.Plan(frequencies, basis="chebyshev"), complex_noise(rng, len(frequencies))
    values = ml.Series(frequencies, coefficients, basis="chebyshev")(plan.points())
    np.testing.assert_allclose(plan.reconstruct(values), coefficients, rtol=0, atol=5e-12)


@pytest.mark.parametrize("basis", BASES)
def test_the_condition_number_is_that_of_the_dense_matrix(basis):
    frequencies = ml.hyperbolic_cross(4, 3) if basis == "fourier" else ml.lp_ball(4, 7, signed=False)
    plan = ml.Plan(frequencies, basis=basis)
    scales = 1 if basis == "fourier" else 2 ** (np.count_nonzero(frequencies, axis=1) / 2)
    assert plan.condition == pytest.approx(
        np.linalg.cond(matrix(frequencies, plan.nodes()[used(basis)], basis) * scales), rel=0.05
    )
    assert plan.proof == ("peeling" if basis == "fourier" else "probe")


@pytest.mark.parametrize("oversampling", [None, 1.05, 1.3, 2, 4, 10])
@pytest.mark.parametrize(
    "frequencies",
    [
        ml.hyperbolic_cross(2, 60),
        ml.hyperbolic_cross(9, 8, step=2),
        ml.random_frequencies(40, 1000, 64, seed=0) * 30030,
        ml.lp_ball(3, 7, p=2),
        ml.anova_set(3, 1, 200),
        np.arange(1000),
    ],
    ids=["cross", "even cross", "scaled random", "sphere", "axes", "interval"],
)
def test_keeps_to_the_asked_oversampling(frequencies, oversampling, rng):
    plan = ml.Plan(frequencies, oversampling=oversampling)
    assert plan.method == "least-squares"
    assert plan.oversampling <= 1.03 * (oversampling or 3)
    assert len(np.unique(plan.nodes(), axis=0)) == plan.n_nodes
    exact = complex_noise(rng, len(frequencies))
    np.testing.assert_allclose(plan.reconstruct(plan.evaluate(exact)), exact, rtol=0, atol=1e-10)


@pytest.mark.parametrize("row", G3_ROWS, ids=lambda row: f"{row['dim']}-{row['radius']}")
def test_g3_from_four_nodes_per_frequency(row):
    frequencies = ml.hyperbolic_cross(row["dim"], row["radius"], step=2)
    series = ml.approximate(g3, ml.Plan(frequencies, oversampling=4))
    assert g3_error(frequencies, series.coefficients) <= 1.12 * row["relative_l2_error"]


def test_large_solves_stop_far_below_the_misfit_and_stay_exact_on_polynomials(rng):
    plan = ml.Plan(ml.hyperbolic_cross(9, 64, step=2))
    exact = complex_noise(rng, len(plan.frequencies))
    assert np.abs(plan.reconstruct(plan.evaluate(exact)) - exact).max() < 1e-12 * np.abs(exact).max()
    for values in (g3(plan.nodes()), complex_noise(rng, plan.n_nodes)):
        residual = values - plan.evaluate(plan.reconstruct(values))
        # Plain conjugate gradients on the nodes find what the solve has left undone.
        rest, direction, before = residual, 0, 1
        for _ in range(20):
            gradient = plan.adjoint(rest)
            squares = np.vdot(gradient, gradient).real
            direction, before = gradient + direction * squares / before, squares
            step = plan.evaluate(direction)
            rest = rest - step * squares / np.vdot(step, step).real
        assert np.linalg.norm(residual - rest) < 1e-4 * np.linalg.norm(residual)


@pytest.mark.parametrize(
    ("frequencies", "basis", "oversampling"),
    [
        (ml.random_frequencies(10, 17_000, 64, seed=1), "fourier", 1.2),
        (ml.anova_set(66, 2, 4, signed=False), "chebyshev", 3),
    ],
    ids=["fourier", "chebyshev"],
)
def test_steps_in_single_precision_lose_no_digit(frequencies, basis, oversampling, rng, threads):
    plan, count = ml.Plan(frequencies, basis=basis, oversampling=oversampling), len(frequencies)
    assert count >= 2**14
    assert plan.condition < 40
    decaying = rng.standard_normal(count) * np.exp(-60 * rng.random(count) ** 0.2)
    for exact in (1e250 * complex_noise(rng, count), 1e-250 * decaying, np.eye(1, count, 77)[0]):
        assert np.abs(plan.reconstruct(plan.evaluate(exact)) - exact).max() < 2e-14 * np.abs(exact).max()
    assert not plan.reconstruct(np.zeros(plan.n_nodes)).any()
    values = rng.standard_normal(plan.n_nodes)
    found = plan.reconstruct(values)
    residual = values - plan.evaluate(found)
    residual[: used(basis).start] = 0
    gradient = plan.adjoint(residual)
    assert np.abs(gradient).max() < 1e-14 * np.abs(plan.adjoint(values)).max()
    threads(3)
    np.testing.assert_array_equal(plan.reconstruct(values), found)


def test_one_lost_rank_among_many_frequencies_is_found():
    plan = ml.Plan(ml.random_frequencies(3, 17_000, 1000, seed=0))
    twin = plan.frequencies[5] + np.array([math.prod(plan.sizes), 0, 0])
    with pytest.raises(ml.SeparationError) as caught:
        ml.Plan.from_lattices(np.vstack([plan.frequencies, twin]), plan.sizes, plan.generators)
    assert set(caught.value.rows) == {5, 17_000}


@pytest.mark.parametrize("method", METHODS)
def test_from_lattices_picks_a_solver_that_suits(method, rng):
    original = ml.Plan(ml.hyperbolic_cross(4, 8), method)
    plan = ml.Plan.from_lattices(original.frequencies, original.sizes, original.generators)
    np.testing.assert_array_equal(plan.nodes(), original.nodes())
    assert (plan.method, plan.verify()) == ("custom", True)
    exact = complex_noise(rng, len(plan.frequencies))
    np.testing.assert_allclose(plan.reconstruct(plan.evaluate(exact)), exact, atol=1e-10)
    assert plan.noise_gain() <= original.noise_gain() * (1 + 1e-9)
    assert plan.solver == original.solver or method == "reduction"


@pytest.mark.parametrize("basis", BASES)
@given(st.data(), st.lists(st.integers(1, 30), min_size=1, max_size=5), seeds)
def test_any_lattices_are_solved_or_refused_as_their_rank_says(basis, data, sizes, seed):
    frequencies = data.draw(frequency_sets(signed=basis == "fourier", max_size=20))
    rng, sizes = (
        np.random.default_rng(seed),
        sizes if basis == "fourier" else [2 * size - 1 for size in sizes],
    )
    generators = rng.integers(-99, 99, (len(sizes), frequencies.shape[1]))
    t = np.vstack(
        [np.arange(size)[:, None] * z % size / size for size, z in zip(sizes, generators, strict=True)]
    )
    dense = matrix(frequencies, t) if basis == "fourier" else matrix(frequencies, 2 * t, "cosine")
    _, singular, directions = np.linalg.svd(dense)
    null = directions[np.count_nonzero(singular > 1e-8) :]
    if len(null):
        with pytest.raises(ml.SeparationError, match=r"cannot separate.*row \d+ = \[") as caught:
            ml.Plan.from_lattices(frequencies, sizes, generators, basis=basis)
        assert (np.linalg.norm(null, axis=0)[list(caught.value.rows)] > 1e-6).all()
    elif singular[0] < 100 * singular[-1]:
        plan = ml.Plan.from_lattices(frequencies, sizes, generators, basis=basis)
        exact = complex_noise(rng, len(frequencies))
        np.testing.assert_allclose(
            plan.reconstruct(matrix(frequencies, plan.nodes(), basis) @ exact), exact, atol=1e-8
        )


@pytest.mark.parametrize("basis", ["chebyshev", "cosine", ["fourier", "chebyshev"]], ids=str)
@pytest.mark.parametrize("oversampling", [1, 3])
@pytest.mark.parametrize("outputs", [1, 50])
@pytest.mark.parametrize(
    "frequencies", [[[0, 0]], [[0, k] for k in range(9)], ml.lp_ball(2, 20, signed=False)], ids=len
)
def test_the_value_at_the_corner_has_no_effect(frequencies, outputs, oversampling, basis, rng):
    plan = ml.Plan(frequencies, basis=basis, oversampling=oversampling)
    given_lattices = ml.Plan.from_lattices(frequencies, plan.sizes, plan.generators, basis=basis)
    values = rng.standard_normal((plan.n_nodes, outputs))
    coefficients, errors = plan._core.fit(values)
    for values[0] in (np.nan, np.inf, 1e300):
        for same in (plan, given_lattices):
            np.testing.assert_array_equal(same._core.fit(values)[0], coefficients)
            assert same._core.fit(values)[1] == errors
    values[[0, 1]] = np.nan
    with pytest.raises(ValueError, match="node 1 is not finite"):
        plan._core.fit(values)


def test_the_error_estimate_of_a_polynomial_is_at_rounding_level_without_the_corner(rng):
    plan = ml.Plan(ml.lp_ball(3, 9, signed=False), basis="chebyshev")
    values = plan.evaluate(np.ones(len(plan.frequencies)))
    assert plan._core.fit(values[:, None])[1][0] < 1e-14 * values.std()


def test_lattices_that_need_the_corner_use_it():
    plan = ml.Plan.from_lattices(np.arange(5), [9], [1], basis="chebyshev")
    values = matrix(plan.frequencies, plan.nodes(), "chebyshev") @ np.arange(5)
    np.testing.assert_allclose(plan.reconstruct(values), np.arange(5), atol=1e-13)
    values[0] = np.inf
    with pytest.raises(ValueError, match=r"need the corner.*node 0 is not finite"):
        plan._core.fit(values[:, None])


def test_full_rank_without_peeling():
    # Every bin of the sizes 3, 4 and 5 holds two or more of 0..9, yet their 10 nodes are distinct.
    plan = ml.Plan.from_lattices(np.arange(10), [3, 4, 5], [1])
    assert (plan.solver, plan.proof, plan.n_nodes) == ("conjugate-gradients", "probe", 10)
    np.testing.assert_allclose(
        plan.reconstruct(np.exp(14j * np.pi * plan.nodes()[:, 0])), np.eye(10)[7], atol=1e-10
    )
