"""Values and gradients against direct sums, statistics against quadrature."""

import itertools
import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import multilattice as ml
from reference import BASES, complex_noise, factors, frequency_sets, matrix, seeds


def direct_gradient(frequencies, coefficients, x, basis):
    values, slopes = factors(frequencies, x, basis)
    others = [np.delete(values, axis, axis=2).prod(axis=2) for axis in range(x.shape[1])]
    return np.stack([(slopes[..., axis] * rest) @ coefficients for axis, rest in enumerate(others)], axis=-1)


@pytest.mark.parametrize("basis", BASES)
@given(st.data(), st.sampled_from([1, 5, 70]), st.sampled_from([(), (1,), (3,)]), st.booleans(), seeds)
def test_values_and_gradients_equal_direct_sums(basis, data, count, outputs, is_real, seed):
    frequencies, rng = (
        data.draw(frequency_sets(signed=basis == "fourier", max_dim=5)),
        np.random.default_rng(seed),
    )
    coefficients = complex_noise(rng, len(frequencies), *outputs)
    if is_real and basis == "fourier":
        frequencies = np.unique(np.vstack([frequencies, -frequencies]), axis=0)
        coefficients = complex_noise(rng, len(frequencies), *outputs)
        coefficients += coefficients[::-1].conj()
    elif is_real:
        coefficients = coefficients.real
    unit = np.clip(rng.uniform(-0.1, 1.1, (count, frequencies.shape[1])), 0, 1)
    low, width = rng.integers(-3, 3, unit.shape[1]), 2.0 ** rng.integers(-2, 3, unit.shape[1])
    series = ml.Series(frequencies, coefficients, basis=basis, domain=np.c_[low, low + width])
    values, gradients = series(low + width * unit), series.gradient(low + width * unit)
    assert values.dtype == gradients.dtype == (float if is_real else complex)
    np.testing.assert_allclose(values, matrix(frequencies, unit, basis) @ coefficients, atol=1e-9)
    np.testing.assert_allclose(
        gradients, direct_gradient(frequencies, coefficients, unit, basis) / width, atol=1e-6
    )


def shared_sets(signed):
    """Sets whose terms share halves in different ways, and one whose terms share nothing."""
    rng, ball = np.random.default_rng(1), ml.lp_ball(5, 4 if signed else 7, signed=signed)
    return [
        ball,
        rng.permutation(ball[ball.any(axis=1) & (rng.random(len(ball)) < 0.7)]),
        ml.hyperbolic_cross(4, 4 if signed else 16, signed=signed),
        ml.anova_set(12, 2, 2, signed=signed),
        np.unique(rng.integers(-9 * signed, 10, (200, 6)), axis=0),
        np.zeros((1, 2), int),
    ]


@pytest.mark.parametrize("is_real", [True, False])
@pytest.mark.parametrize("basis", BASES)
def test_many_points_and_many_outputs_equal_direct_sums(basis, is_real, rng):
    for frequencies in shared_sets(signed=basis == "fourier"):
        if is_real and basis == "fourier":
            frequencies = np.unique(np.vstack([frequencies, -frequencies]), axis=0)
        x, coefficients = rng.random((403, frequencies.shape[1])), complex_noise(rng, len(frequencies), 13)
        if is_real:
            coefficients = (
                coefficients + coefficients[::-1].conj() if basis == "fourier" else coefficients.real
            )
        expected = matrix(frequencies, x, basis) @ coefficients
        for outputs, count in itertools.product([1, 3, 13], [0, 1, 17, 403]):
            values = ml.Series(frequencies, coefficients[:, :outputs], basis=basis)(x[:count])
            assert values.dtype == (float if is_real else complex)
            np.testing.assert_allclose(values, expected[:count, :outputs], rtol=0, atol=2e-12)


def test_hundreds_of_outputs_at_a_few_points(rng):
    frequencies = ml.hyperbolic_cross(3, 4)
    x, coefficients = rng.random((3, 3)), complex_noise(rng, len(frequencies), 131)
    expected = matrix(frequencies, x) @ coefficients
    np.testing.assert_allclose(ml.Series(frequencies, coefficients)(x), expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize("basis", BASES)
def test_long_runs_of_degrees(basis, rng):
    degrees, x = np.arange(40_000), rng.random(20)
    coefficients = rng.standard_normal(len(degrees)) / (1 + degrees)
    angle = {"fourier": 2 * np.pi * x, "cosine": np.pi * x, "chebyshev": np.arccos(2 * x - 1)}[basis]
    expected = np.cos(np.outer(angle, degrees)) @ coefficients
    np.testing.assert_allclose(ml.Series(degrees, coefficients, basis=basis)(x).real, expected, atol=1e-11)


@pytest.mark.parametrize("frequencies", [ml.random_frequencies(200, 30, 9, seed=0), ml.anova_set(200, 1, 1)])
def test_many_variables(frequencies, rng):
    coefficients, x = complex_noise(rng, len(frequencies), 2), rng.random((11, 200))
    series, dense = ml.Series(frequencies, coefficients), matrix(frequencies, x)
    np.testing.assert_allclose(series(x), dense @ coefficients, atol=1e-11)
    expected = 2j * np.pi * np.einsum("ns,sm,sd->nmd", dense, coefficients, frequencies)
    np.testing.assert_allclose(series.gradient(x), expected, atol=1e-9)


@pytest.mark.parametrize("frequency", [10**12 + 1, 2**63 - 1, -(2**63)])
def test_huge_frequencies_keep_their_phase(frequency):
    for x in (0.3, -1234.567, 1e-9):
        assert ml.Series([frequency], [1])(x) == pytest.approx(
            np.exp(2j * np.pi * float(Fraction(x) * frequency % 1))
        )


def test_shapes_of_points():
    series = ml.Series([[0, 1], [2, 0]], np.ones((2, 3)))
    shapes = [series(np.zeros(shape)).shape for shape in [2, (5, 2), (4, 5, 2), (0, 2)]]
    assert shapes == [(3,), (5, 3), (4, 5, 3), (0, 3)]
    assert series.gradient(np.zeros((5, 2))).shape == (5, 3, 2)
    line = ml.Series([0, 1], [1.0, 2.0], basis="chebyshev")
    assert (line(1.0), line([0, 0.5, 1]).tolist(), line([[0.5]]).tolist()) == (3.0, [-1, 1, 3], [1])
    with pytest.raises(ValueError, match="transposed"):
        series(np.zeros((2, 5)))
    with pytest.raises(ValueError, match="point 1 is not finite"):
        series([[0, 0], [np.nan, 0]])
    with pytest.raises(ValueError, match="row 1 is not finite"):
        ml.Series([0, 1], [0, np.inf])


@pytest.mark.parametrize("basis", ["chebyshev", "cosine"])
def test_no_silent_extrapolation(basis):
    series = ml.Series([[0, 2]], [1.0], basis=basis, domain=[(0, 1), (0.1, 0.3)])
    assert series([1, 0.1 + 0.2]) == pytest.approx(1)
    for call in (series, series.gradient):
        with pytest.raises(ValueError, match=r"point 1 is outside.*coordinate 1 is 0\.4"):
            call([[0, 0.2], [0, 0.4]])
    assert series([0, 0.4], extrapolate=True) == pytest.approx(7 if basis == "chebyshev" else -1)


@pytest.mark.parametrize("basis", BASES)
@given(st.data(), seeds)
def test_statistics_equal_quadrature(basis, data, seed):
    frequencies = data.draw(
        frequency_sets(st.integers(-4 if basis == "fourier" else 0, 6), max_dim=3, max_size=25)
    )
    dim, coefficients = frequencies.shape[1], complex_noise(np.random.default_rng(seed), len(frequencies), 2)
    if basis == "chebyshev":
        nodes, weights = np.polynomial.legendre.leggauss(12)
        nodes, weights = (nodes + 1) / 2, weights / 2
    else:
        nodes, weights = (np.arange(12) + 0.5) / 12, np.full(12, 1 / 12)
    grid = np.array(list(itertools.product(nodes, repeat=dim)))
    values = (matrix(frequencies, grid, basis) @ coefficients).reshape(*[12] * dim, 2)

    def average(table, axes):
        for axis in sorted(axes, reverse=True):
            table = np.tensordot(weights, table, (0, axis))
        return table

    def explained(axes):
        conditional = average(values, set(range(dim)) - set(axes))
        return average(np.abs(conditional - mean) ** 2, range(len(axes)))

    series = ml.Series(frequencies, coefficients, basis=basis, domain=[(-3, 5)] * dim)
    mean = average(values, range(dim))
    variance, sobol = explained(range(dim)), series.sobol()
    np.testing.assert_allclose(series.mean(), mean, atol=1e-11)
    np.testing.assert_allclose(series.variance(), variance, atol=1e-10)
    subsets = [axes for size in range(dim + 1) for axes in itertools.combinations(range(dim), size)]
    for axes in subsets[1:]:
        total = variance - explained(set(range(dim)) - set(axes))
        parts = [
            (-1) ** (len(axes) - len(part)) * explained(part) for part in subsets if set(part) <= set(axes)
        ]
        found = [sobol.closed(axes), sobol.total_effect(axes), sobol.interaction(axes)]
        np.testing.assert_allclose(found * variance, [explained(axes), total, sum(parts)], atol=1e-10)
        if len(axes) == 1:
            np.testing.assert_array_equal([sobol.first[axes[0]], sobol.total[axes[0]]], found[:2])


def test_statistics_of_a_high_chebyshev_degree():
    series = ml.Series([1000], [1.0], basis="chebyshev")
    assert series.mean() == pytest.approx(1 / (1 - 1000**2), rel=1e-11)
    assert series.variance() + series.mean() ** 2 == pytest.approx((2e6 - 1) / (4e6 - 1), rel=1e-11)


@pytest.mark.parametrize("scale", [1e-200, 1.0, 1e200])
def test_sobol_indices_by_name_at_any_scale(scale):
    series = ml.Series([[1, 0], [0, 1], [1, 1]], scale * np.array([1, 2, 2]), names=["p", "q"])
    sobol = series.sobol()
    np.testing.assert_allclose([sobol.first, sobol.total], np.array([[1, 4], [5, 8]]) / 9)
    assert sobol.interaction(["q", 0]) == sobol.closed("q") == pytest.approx(4 / 9)
    assert pickle.loads(pickle.dumps(sobol)).closed("q") == sobol.closed("q")
    assert "q         0.4444  0.8889" in repr(sobol)
    for variables, message in [(["r"], "named 'r'"), ([2], "at most 1"), ([0, "p"], "twice")]:
        with pytest.raises(ValueError, match=message):
            sobol.closed(variables)
    assert ml.Series([0, 1], [scale, 1e-16 * scale]).sobol().total.tolist() == [0]


def test_truncation_keeps_the_largest_terms_and_real_values():
    series = ml.approximate(lambda x: np.exp(np.cos(2 * np.pi * x[:, 0] + 1)), np.arange(9, -10, -1))
    assert [series.truncate(n).frequencies[:, 0].tolist() for n in (1, 3, 4)] == [[0], [1, 0, -1], [1, 0, -1]]
    short = series.truncate(5)
    assert short([0.3]).dtype == float
    assert short.error_estimate == pytest.approx(short.validate(series), rel=0.1)
    assert series.truncate(100) == series
    by_norm = ml.Series([[0, 0], [1, 1], [0, 2]], [0.6, 1.0, 0.8], basis="cosine").truncate(2)
    assert by_norm.coefficients.tolist() == [0.6, 0.8]
    assert repr(short).startswith("<Series: 5 fourier terms in 1 variables, real, from 5")
