"""Plans whose terms have many sign patterns: the searched lattice, the table, and the solve in stages."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import multilattice as ml
from mixes import direct_matrix
from reference import complex_noise, seeds


def scattered(dim, count, degree):
    return np.unique(np.random.default_rng(0).integers(0, degree, (count, dim)), axis=0)


SETS = {
    "total degree": (ml.lp_ball(6, 10, signed=False), ["chebyshev"] * 6),
    "weighted": (ml.lp_ball(10, 14, weights=1 / (1 + 0.35 * np.arange(10)), signed=False), ["cosine"] * 10),
    "cross": (ml.hyperbolic_cross(6, 16, signed=False), ["chebyshev", "cosine"] * 3),
    "anova": (ml.anova_set(9, 5, 5, signed=False), ["chebyshev"] * 9),
    "mixed": (ml.lp_ball(6, 8, signed=[True] * 2 + [False] * 4), ["fourier"] * 2 + ["chebyshev"] * 4),
    "triangle": (ml.lp_ball(2, 120, signed=False), ["cosine"] * 2),
    "high degrees": (scattered(5, 5000, 300), ["cosine"] * 5),
}


def runge(x):
    return 1 / (1 + np.mean((np.cos(2 * np.pi * x[:, :2] + 1) * x[:, 2:4]) ** 2, axis=1) + x.mean(axis=1))


@pytest.mark.parametrize("oversampling", [3, 1.5])
@pytest.mark.parametrize("name", SETS)
def test_one_searched_lattice_recovers_polynomials_to_rounding(name, oversampling, rng):
    frequencies, bases = SETS[name]
    plan = ml.Plan(frequencies, basis=bases, oversampling=oversampling)
    assert len(plan.sizes) == 1
    assert 0.99 * oversampling < plan.oversampling <= oversampling
    flat = complex_noise(rng, len(frequencies))
    degrees = abs(frequencies).sum(axis=1) / abs(frequencies).sum(axis=1).max()
    # Falling coefficients must not pass for the residual of a smooth function, at any level.
    exact = np.column_stack([flat, flat * 1e-6**degrees, flat * 1e-14**degrees, flat * (degrees < 0.5)])
    values = plan.evaluate(exact)
    some = rng.integers(0, plan.n_nodes, 20)
    direct = direct_matrix(frequencies, plan.nodes()[some], bases) @ exact
    np.testing.assert_allclose(values[some], direct, rtol=0, atol=1e-10)
    assert (abs(plan.reconstruct(values) - exact).max(axis=0) < 1e-13 * abs(exact).max(axis=0)).all()
    assert not plan.reconstruct(np.zeros(plan.n_nodes)).any()


def test_few_sign_patterns_or_few_terms_get_three_lattices():
    for frequencies in (ml.anova_set(30, 2, 4, signed=False), ml.lp_ball(6, 6, signed=False)):
        assert len(ml.Plan(frequencies, basis="chebyshev").sizes) == 3


@pytest.mark.parametrize("name", ["total degree", "anova", "mixed"])
def test_a_large_solve_stops_within_a_hundredth_of_its_residual(name, rng):
    frequencies, bases = SETS[name]
    plan = ml.Plan(frequencies, basis=bases)
    scales = 2.0 ** np.count_nonzero(frequencies[:, np.array(bases) != "fourier"], axis=1)
    for values in (runge(plan.nodes()), complex_noise(rng, plan.n_nodes)):
        residual = values - plan.evaluate(plan.reconstruct(values))
        # Plain conjugate gradients on the nodes but the corner find what the solve has left undone.
        residual[0] = 0
        rest, direction, before = residual, 0, 1
        for _ in range(40):
            gradient = plan.adjoint(rest)
            squares = np.vdot(gradient, scales * gradient).real
            direction, before = scales * gradient + direction * squares / before, squares
            step = plan.evaluate(direction)
            step[0] = 0
            rest = rest - step * squares / np.vdot(step, step).real
        assert np.linalg.norm(residual - rest) < 1e-2 * np.linalg.norm(residual)


@pytest.mark.parametrize("name", ["cross", "mixed"])
def test_the_seed_selects_the_plan_but_threads_row_order_and_the_corner_change_nothing(name, threads, rng):
    frequencies, bases = SETS[name]
    threads(1)
    plan, order = ml.Plan(frequencies, basis=bases), rng.permutation(len(frequencies))
    values = runge(plan.nodes())
    expected = plan.reconstruct(values)[order]
    threads(5)
    shuffled = ml.Plan(frequencies[order], basis=bases)
    np.testing.assert_array_equal(shuffled.generators, plan.generators)
    values[0] = 1e200
    np.testing.assert_array_equal(shuffled.reconstruct(values), expected)
    assert ml.Plan(frequencies, basis=bases, seed=1) != plan


@settings(max_examples=max(settings().max_examples // 2, 1))
@given(st.data(), st.lists(st.sampled_from([1, 3, 9, 35, 101, 8195, 40_009]), max_size=2), seeds)
def test_runs_of_degrees_on_any_lattices_equal_direct_sums(data, sizes, seed):
    rng = np.random.default_rng(seed)
    bases = [data.draw(st.sampled_from(["fourier", "cosine"])), *["cosine"] * 4]
    # The runs lie along the longest axis. All these sets have enough sign patterns for the table.
    weights = data.draw(st.permutations([1, 0.25, 0.25, 0.25, 0.25]))
    full = ml.lp_ball(5, 28, weights=weights, signed=[basis == "fourier" for basis in bases])
    frequencies = full[rng.random(len(full)) < data.draw(st.sampled_from([1, 0.8]))]
    generators = rng.integers(0, 99_999, (len(sizes) + 2, 5))
    plan = ml.Plan.from_lattices(frequencies, [*sizes, 100_003, 3**10], generators, basis=bases)
    some = rng.choice(plan.n_nodes, 30, replace=False)
    dense = direct_matrix(frequencies, plan.nodes()[some], bases)
    exact, values = complex_noise(rng, len(frequencies)), np.zeros(plan.n_nodes, complex)
    values[some] = complex_noise(rng, len(some))
    np.testing.assert_allclose(plan.evaluate(exact)[some], dense @ exact, rtol=0, atol=1e-11)
    np.testing.assert_allclose(plan.adjoint(values), dense.conj().T @ values[some], rtol=0, atol=1e-11)
    np.testing.assert_allclose(plan.reconstruct(plan.evaluate(exact)), exact, rtol=0, atol=1e-11)


def test_one_output_and_many_equal_dense_least_squares(rng):
    plan = ml.Plan(ml.hyperbolic_cross(8, 2, signed=False), basis="chebyshev")
    values = rng.standard_normal((plan.n_nodes, 60))
    angles = np.arccos(2 * plan.nodes()[1:] - 1)
    dense = math.prod(np.cos(np.outer(angles[:, axis], plan.frequencies[:, axis])) for axis in range(8))
    expected = np.linalg.lstsq(dense, values[1:], rcond=None)[0]
    np.testing.assert_allclose(plan.reconstruct(values), expected, rtol=0, atol=1e-11)
    np.testing.assert_allclose(plan.reconstruct(values[:, 0]), expected[:, 0], rtol=0, atol=1e-11)


def test_peeling_proves_the_rank_and_no_lost_one():
    frequencies, bases = SETS["anova"]
    plan = ml.Plan(frequencies, basis=bases)
    assert plan.proof == "peeling"
    twin = frequencies[-1].copy()
    twin[0] = plan.sizes[0] - twin[0]
    with pytest.raises(ml.SeparationError) as caught:
        ml.Plan.from_lattices(np.vstack([frequencies, twin]), plan.sizes, plan.generators, basis=bases)
    assert set(caught.value.rows) == {len(frequencies) - 1, len(frequencies)}


def test_a_large_system_that_peels_only_with_the_corner_uses_it(rng):
    box, size = ml.lp_ball(3, 25, p=np.inf, signed=False), 51**3
    plan = ml.Plan.from_lattices(box, [size], [1, 51, 51**2], basis="cosine")
    exact = rng.standard_normal(len(box))
    np.testing.assert_allclose(plan.reconstruct(plan.evaluate(exact)), exact, rtol=0, atol=1e-12)
