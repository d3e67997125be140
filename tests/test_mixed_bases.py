"""Fourier, cosine and Chebyshev axes in one plan and one series, against direct sums."""

import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import multilattice as ml
from mixes import direct_matrix, direct_slopes, gauss_grid, mirrored, mixed_sets, real_coefficients
from reference import BASES, complex_noise, seeds

MIX = ["chebyshev", "fourier", "cosine"]
SIGNED = [False, True, False]
DOMAIN = [(1, 3), (0, 360), (-1, 1)]


def model(x):
    return np.exp(np.cos(np.radians(x[:, 1] - 20)) / x[:, 0]) * (2 + np.cos(np.pi * (x[:, 2] + 1) / 2))


@given(mixed_sets(max_size=150), seeds)
def test_random_polynomials_are_recovered_at_the_nodes_that_chebyshev_is_allowed(case, seed):
    frequencies, bases = case
    plan = ml.Plan(frequencies, basis=bases)
    coefficients = complex_noise(np.random.default_rng(seed), len(frequencies))
    values = direct_matrix(frequencies, plan.nodes(), bases) @ coefficients
    np.testing.assert_allclose(plan.reconstruct(values), coefficients, rtol=0, atol=1e-11)
    degrees = frequencies - np.minimum(frequencies.min(axis=0), 0)
    # The sizes that suit a handful of terms are too coarse to keep to any number.
    assert len(frequencies) < 8 or plan.oversampling <= max(
        3, ml.Plan(degrees, basis="chebyshev").oversampling
    )


@given(mixed_sets(), st.sampled_from([None, 1.5, 4.5]), seeds)
def test_the_transforms_equal_the_dense_matrix(case, oversampling, seed):
    (frequencies, bases), rng = case, np.random.default_rng(seed)
    plan = ml.Plan(frequencies, basis=bases, oversampling=oversampling, seed=seed)
    dense = direct_matrix(frequencies, plan.nodes(), bases)
    values, coefficients = complex_noise(rng, plan.n_nodes, 2), complex_noise(rng, len(frequencies))
    for side in (values, values.real):
        # Node 0 is a corner, which least squares leaves out.
        first = int(plan.basis != "fourier")
        expected = np.linalg.lstsq(dense[first:], side[first:], rcond=None)[0]
        np.testing.assert_allclose(plan.reconstruct(side), expected, rtol=0, atol=1e-10)
        np.testing.assert_allclose(plan.adjoint(side), dense.conj().T @ side, rtol=0, atol=1e-10)
    np.testing.assert_allclose(plan.evaluate(coefficients), dense @ coefficients, rtol=0, atol=1e-11)


@given(mixed_sets(), st.sampled_from([3, 40, 300]), st.sampled_from([1, 13]), st.booleans(), seeds)
def test_values_and_gradients_equal_direct_sums(case, count, outputs, is_real, seed):
    (frequencies, bases), rng = case, np.random.default_rng(seed)
    frequencies = mirrored(frequencies, bases) if is_real else frequencies
    coefficients = complex_noise(rng, len(frequencies), outputs)
    coefficients = real_coefficients(frequencies, bases, coefficients) if is_real else coefficients
    series, x = ml.Series(frequencies, coefficients, basis=bases), rng.random((count, len(bases)))
    assert np.isrealobj(series(x)) == is_real
    np.testing.assert_allclose(series(x), direct_matrix(frequencies, x, bases) @ coefficients, atol=1e-11)
    expected = np.einsum("nsd,sm->nmd", direct_slopes(frequencies, x, bases), coefficients)
    np.testing.assert_allclose(series.gradient(x), expected, rtol=0, atol=1e-12 * max(1, abs(expected).max()))


@pytest.mark.parametrize("bases", list(itertools.permutations(BASES)))
def test_a_full_set_at_many_points_equals_direct_sums(bases, rng):
    bases = [*bases, "fourier"]
    frequencies = ml.lp_ball(4, 6, signed=[basis == "fourier" for basis in bases])
    x, table = rng.random((300, 4)), complex_noise(rng, len(frequencies), 1)
    for coefficients in (table, real_coefficients(frequencies, bases, table)):
        series = ml.Series(frequencies, coefficients, basis=bases)
        np.testing.assert_allclose(series(x), direct_matrix(frequencies, x, bases) @ coefficients, atol=1e-11)
        expected = np.einsum("nsd,sm->nmd", direct_slopes(frequencies, x, bases), coefficients)
        np.testing.assert_allclose(series.gradient(x), expected, rtol=0, atol=1e-10)


def test_statistics_equal_quadrature(rng):
    frequencies = ml.lp_ball(3, 4, signed=SIGNED)
    coefficients = real_coefficients(frequencies, MIX, complex_noise(rng, len(frequencies)))
    series = ml.Series(frequencies, coefficients, basis=MIX)
    x, w = gauss_grid(3, 30)
    values, weights = series(x).reshape(30, 30, 30), w.reshape(30, 30, 30)
    mean = w @ values.ravel()
    variance = w @ (values.ravel() - mean) ** 2
    assert (series.mean(), series.variance()) == pytest.approx((mean, variance), rel=1e-12)
    degrees, terms = series.orthonormal()
    assert (abs(terms[degrees.any(axis=1)]) ** 2).sum() == pytest.approx(variance, rel=1e-12)
    for axis in range(3):
        others = tuple({0, 1, 2} - {axis})
        effect = (values * weights).sum(others) / weights.sum(others)
        assert series.sobol().first[axis] == pytest.approx(
            weights.sum(others) @ (effect - mean) ** 2 / variance
        )
        np.testing.assert_allclose(series.main_effect(axis, np.unique(x))[-1], effect, atol=1e-12)


def test_approximate_gives_a_real_series_with_an_honest_error(rng, tmp_path):
    frequencies = ml.lp_ball(3, 14, weights=[1, 0.6, 0.2], signed=SIGNED)
    options = {"basis": MIX, "domain": DOMAIN, "checkpoint": tmp_path / "runs"}
    series = ml.approximate(model, frequencies, **options)
    x = rng.uniform(*np.transpose(DOMAIN), (4000, 3))

    def error(fit):
        return np.linalg.norm(fit(x) - model(x)) / np.linalg.norm(model(x))

    assert series.basis == tuple(MIX)
    assert np.isrealobj(series(x))
    assert error(series) < 3e-4
    assert 0.5 < series.error_estimate / error(series) < 2
    assert ml.approximate(lambda x: 1 / 0, frequencies, **options) == series
    samples = ml.read_samples(tmp_path / "runs")
    np.testing.assert_allclose(model(samples.points), samples.values)
    short = series.truncate(41)
    assert np.isrealobj(short(x))
    assert 0.7 < short.error_estimate / error(short) < 1.4
    assert series([2, 380, 0]) == pytest.approx(series([2, 20, 0]))
    with pytest.raises(ValueError, match="a cosine series is unreliable"):
        series([2, 20, 1.5])


def smooth(x):
    """Angles in the even columns, and lengths in the odd ones."""
    angles = 2 * np.pi * x[:, ::2]
    return np.exp(0.5 * np.cos(angles[:, 0] - 1) * x[:, 1]) + np.sin(angles[:, 1] + angles[:, 0]) / (
        2 + x[:, 3]
    )


def relative_error(series, f, rng):
    x = rng.random((4000, series.dim))
    return np.linalg.norm(series(x) - f(x)) / np.linalg.norm(f(x))


@pytest.mark.parametrize(("budget", "bound", "seed"), [(200, 1e-5, 0), (1000, 1e-12, 1)])
def test_adapt_finds_the_terms_of_angles_and_lengths(budget, bound, seed, rng):
    series = ml.adapt(smooth, 5, budget=budget, basis=["fourier", "chebyshev"] * 2 + ["cosine"], seed=seed)
    error = relative_error(series, smooth, rng)
    assert np.isrealobj(series(rng.random(5)))
    assert error < bound
    assert error < 3 * series.error_estimate + 1e-13


def arm(x):
    """The reach of three links. It is the same for the opposite angles."""
    ends = (1 + x[:, 3:]) * np.exp(2j * np.pi * np.cumsum(x[:, :3], axis=1))
    return np.sqrt(6 + abs(ends.sum(axis=1)) ** 2)


@pytest.mark.parametrize("seed", range(3))
def test_adapt_is_not_fooled_by_a_function_that_is_even_in_its_angles(seed, rng):
    series = ml.adapt(arm, 6, budget=200, basis=["fourier"] * 3 + ["chebyshev"] * 3, seed=seed)
    assert relative_error(series, arm, rng) < min(1e-2, 2.5 * series.error_estimate)


@pytest.mark.parametrize(
    ("bases", "f"),
    [
        (["chebyshev", "fourier"], lambda x: np.exp(x[:, 0] * np.exp(2j * np.pi * x[:, 1]) / 2)),
        (["cosine", "chebyshev"], lambda x: np.exp(np.cos(np.pi * x[:, 0]) * x[:, 1])),
    ],
)
def test_adapt_serves_complex_values_and_real_mixes_and_resumes(bases, f, rng, tmp_path):
    options = {"budget": 250, "basis": bases, "checkpoint": tmp_path / "runs"}
    series = ml.adapt(f, 2, **options)
    assert relative_error(series, f, rng) < 1e-7
    assert ml.adapt(lambda x: 1 / 0, 2, **options) == series


def test_a_plan_with_failed_runs_is_fitted_in_its_mix(rng):
    plan = ml.Plan(ml.lp_ball(4, 4, signed=[True, False] * 2), basis=["fourier", "chebyshev"] * 2)
    values = smooth(plan.points())
    values[5::17] = np.nan
    series = ml.fit(plan, values)
    assert series.basis == plan.basis
    assert relative_error(series, smooth, rng) < min(1e-3, 3 * series.error_estimate)


def test_only_mixed_files_have_version_3(tmp_path):
    frequencies = ml.lp_ball(3, 3, signed=False)
    for basis, version in [(MIX, 3), (["cosine"] * 3, 1)]:
        plan = ml.Plan(frequencies, basis=basis, domain=DOMAIN)
        for stored in (plan, plan.fit(model(plan.points()))):
            stored.save(tmp_path / "file")
            assert ml.load(tmp_path / "file") == stored == pickle.loads(pickle.dumps(stored))
            assert np.load(tmp_path / "file")["version"] == version


@pytest.mark.parametrize("basis", BASES)
def test_equal_names_are_the_plain_basis(basis):
    frequencies = ml.lp_ball(3, 5, signed=False)
    plan = ml.Plan(frequencies, basis=[basis] * 3)
    assert plan.basis == basis
    assert plan == ml.Plan(frequencies, basis=basis)


def test_fourier_axes_cost_no_sign_patterns(rng):
    frequencies = np.hstack([rng.integers(1, 9, (200, 40)), rng.integers(0, 4, (200, 2))])
    bases = ["fourier"] * 40 + ["chebyshev"] * 2
    plan, coefficients = ml.Plan(frequencies, basis=bases), complex_noise(rng, 200)
    values = direct_matrix(frequencies, plan.nodes(), bases) @ coefficients
    np.testing.assert_allclose(plan.reconstruct(values), coefficients, rtol=0, atol=1e-12)
    with pytest.raises(ml.LimitError, match="sign patterns"):
        ml.Plan(frequencies, basis="chebyshev")


def test_signs_per_variable_keep_that_part_of_the_set():
    whole = ml.hyperbolic_cross(3, 7)
    assert np.array_equal(ml.hyperbolic_cross(3, 7, signed=SIGNED), whole[(whole[:, ::2] >= 0).all(axis=1)])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ml.Plan([[0, 1]], basis=MIX), "each of the 2 variables; got 3"),
        (lambda: ml.Series([[0, 1]], [1], basis=["cosine"]), "each of the 2 variables; got 1"),
        (lambda: ml.Plan([[0, 1]], basis=["fourier", "legendre"]), "unknown basis 'legendre'"),
        (
            lambda: ml.Plan([[-1, 1, -1]], basis=["fourier", *MIX[::2]]),
            "cosine basis has no neg.* variable 2",
        ),
        (lambda: ml.Plan([[0, 1, 0]], "compact", basis=MIX), "cannot serve the mixed basis"),
        (lambda: ml.lp_ball(2, 3, signed=SIGNED), "expected 2 values of signed"),
    ],
)
def test_bad_mixes_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
