"""Fits to runs that exist already: noisy, repeated, failed or badly shaped."""

import pickle

import numpy as np
import pytest

import multilattice as ml
from reference import BASES, matrix

INPUTS = {"a": (-1, 2), "b": (10, 20), "c": (0, 0.5)}
BOX = np.array(list(INPUTS.values()))


def smooth(x):
    return np.exp(0.5 * x[:, 0] * x[:, 2]) + 10 / x[:, 1]


def quadratic(x):
    return 1 + x[:, 0] * x[:, 1] - x[:, 2] ** 2


def scattered(count, seed=0):
    return np.random.default_rng(seed).uniform(*BOX.T, (count, 3))


def test_a_smooth_function_with_its_estimate(tmp_path):
    x, stages = scattered(100), []
    series = ml.fit(x, smooth(x), INPUTS, progress=lambda *report: stages.append(report))
    true = series.validate(smooth, 5000)
    assert true < 1e-4
    assert 0.25 < series.error_estimate / true < 4
    assert (series.basis, series.names, series.n_samples) == ("orthonormal", ("a", "b", "c"), 100)
    assert series.coefficients.dtype == float
    assert {stage for stage, _, _ in stages} <= {"learning the prior"}
    series.save(tmp_path / "series.npz")
    assert ml.load(tmp_path / "series.npz") == pickle.loads(pickle.dumps(series)) == series


def test_the_order_of_the_rows_and_the_threads_have_no_effect(threads):
    x = scattered(60)
    threads(1)
    series = ml.fit(x, smooth(x), BOX)
    threads(3)
    assert ml.fit(x[::-1], smooth(x)[::-1], BOX) == series
    assert ml.fit(np.asfortranarray(x), smooth(x).tolist(), BOX.tolist()) == series
    assert ml.fit(x, smooth(x), BOX, seed=1) != series


def test_a_sorted_grid_in_one_variable():
    x = np.linspace(0, 3, 40)
    series = ml.fit(x, np.sin(x), [(0, 3)])
    assert series.validate(lambda x: np.sin(x[:, 0])) < 1e-7


def test_the_level_of_noise_is_learned(rng):
    x = scattered(300)
    series = ml.fit(x, smooth(x) + 0.02 * rng.standard_normal(300), INPUTS)
    noise = 0.02 / np.sqrt(np.mean(smooth(x) ** 2))
    assert 0.75 < series.error_estimate / noise < 1.5
    assert series.validate(smooth) < 0.4 * noise


def test_repeated_points_are_averaged():
    x = np.tile(scattered(40), (2, 1))
    series = ml.fit(x, quadratic(x) + np.repeat([0.5, -0.5], 40), INPUTS)
    assert series.n_samples == 80
    assert series.validate(quadratic) < 1e-12
    assert series.error_estimate == pytest.approx(0.5 / np.sqrt(np.mean(quadratic(x) ** 2)), rel=0.2)


def test_failed_runs_are_left_out():
    x, failed = scattered(60), np.arange(60) % 5 == 0
    y = np.c_[quadratic(x), x[:, 1]]
    clean = ml.fit(x[~failed], y[~failed], INPUTS)
    assert clean.n_samples == 48
    assert clean.validate(lambda x: np.c_[quadratic(x), x[:, 1]]) < 1e-12
    x[0], y[failed, 0] = np.nan, np.inf
    with pytest.warns(ml.AccuracyWarning, match="12 of them lack only some outputs; give partial=True"):
        assert ml.fit(x, np.ma.masked_invalid(y), INPUTS) == clean
    y[failed] = np.nan
    assert ml.fit(x, y, INPUTS) == clean


@pytest.mark.parametrize("shape", [(), (1,), (2,)])
def test_complex_values(shape):
    def f(x):
        return np.multiply.outer(quadratic(x) + 1j * x[:, 0], np.full(shape, 2 - 1j).cumprod().reshape(shape))

    x = scattered(40)
    series = ml.fit(x, f(x), INPUTS)
    assert series.coefficients.shape[1:] == shape
    assert len(series.error_estimates) == np.prod(shape)
    assert series.validate(f) < 1e-12


def test_a_field_of_many_outputs():
    def field(x):
        return np.exp(-np.outer(x[:, 2] + 0.1 * x[:, 0], np.linspace(0, 2, 300))) * np.logspace(-6, 6, 300)

    x, fresh = scattered(80), scattered(1000, seed=1)
    series = ml.fit(x, field(x), INPUTS)
    errors = np.linalg.norm(series(fresh) - field(fresh), axis=0) / np.linalg.norm(field(fresh), axis=0)
    assert errors.max() < 1e-4
    assert series.error_estimates.shape == (300,)


def test_columns_are_read_by_name():
    pandas = pytest.importorskip("pandas")
    x = scattered(30)
    expected = ml.fit(x, quadratic(x), INPUTS)
    columns = {"c": x[:, 2], "note": ["ok"] * 30, "a": x[:, 0], "b": x[:, 1]}
    frame = pandas.DataFrame(columns, index=range(30, 0, -1))
    for points in (columns, frame, pandas.DataFrame(x)):
        assert ml.fit(points, pandas.Series(quadratic(x)), INPUTS) == expected
    with pytest.raises(ValueError, match="one column named 'b'"):
        ml.fit(frame.drop(columns="b"), quadratic(x), INPUTS)


def test_rounding_at_the_boundary_is_forgiven():
    x = np.linspace(0.1, 0.3, 20).astype(np.float32)
    assert float(x[-1]) > 0.3
    assert ml.fit(x, 2 * x, [(0.1, 0.3)])(0.2) == pytest.approx(0.4, abs=1e-6)


def changed(array, place, value):
    array = array.copy()
    array[place] = value
    return array


class Uniform:
    def ppf(self, q):
        return q


X = scattered(10)
Y = smooth(X)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((changed(X, (4, 1), 20.01), changed(Y, 0, np.nan), INPUTS), ValueError, "row 4 has b = 20.01"),
        ((changed(X, (2, 0), np.inf), Y, BOX), ValueError, "row 2 has x0 = inf"),
        ((X, changed(Y, 6, -np.inf), INPUTS), ValueError, "row 6 is infinite"),
        ((X, Y * np.nan, INPUTS), ValueError, "all values are missing"),
        ((X, np.c_[Y, Y * np.nan], INPUTS), ValueError, "of output 1 are missing"),
        ((X, changed(np.c_[Y, Y], (range(10), [0, 1] * 5), np.nan), BOX), ValueError, "3 distinct points"),
        ((X[[0, 1, 0, 1]], Y[:4], INPUTS), ValueError, "3 distinct points"),
        ((X[:0], Y[:0], INPUTS), ValueError, "no points"),
        ((X.T, Y, INPUTS), ValueError, "transposed"),
        ((X, [Y, Y], INPUTS), ValueError, "transposed"),
        ((X, Y[1:], INPUTS), ValueError, "expected 10 values"),
        ((X[:, :2], Y, INPUTS), ValueError, r"shape \(n, 3\)"),
        ((X, Y, "abc"), TypeError, "range of each variable"),
        ((X, Y, {}), ValueError, "empty"),
        ((X, Y, INPUTS | {"b": Uniform()}), ValueError, r"row 0 has b = .* range \(0.0, 1.0\)"),
        ((X, Y, INPUTS | {"b": "9.81"}), TypeError, "'b' must be a pair"),
        ((X, Y, INPUTS | {"b": (20, 10)}), ValueError, "'b' needs finite low < high"),
        ((ml.Plan([0, 1]), Y, INPUTS), ValueError, "leave inputs out"),
        ((ml.Plan.from_lattices([0, 1], [11], [1]), Y), ValueError, "expected 11 values, one per node"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_misuse(arguments, error, message):
    with pytest.raises(error, match=message):
        ml.fit(*arguments)


def test_too_many_scattered_points():
    x = np.linspace(0, 1, 100_001)
    with pytest.raises(ml.LimitError, match="limit of 100000"):
        ml.fit(x, x, [(0, 1)])


def periodic(x):
    return np.exp(np.cos(2 * np.pi * x) @ 0.5 ** np.arange(1, x.shape[1] + 1))


@pytest.mark.parametrize("basis", BASES)
def test_a_plan_with_failed_runs_beats_least_squares_without(basis, rng):
    f = periodic if basis != "chebyshev" else lambda x: 1 / (2 + x @ [1, 0.5, 0.25])
    degrees = ml.lp_ball(3, 3 if basis == "fourier" else 5, signed=basis == "fourier")
    plan = ml.Plan(degrees, basis=basis, domain=[(1, 2)] * 3, names=["p", "q", "r"])
    values = f(plan.points())
    plain = plan.fit(values).validate(f)
    values[rng.permutation(plan.n_nodes)[:15]] = np.nan
    series = ml.fit(plan, values)
    assert series.validate(f) < plain / 2
    assert 0.25 < series.error_estimate / series.validate(f) < 4
    assert (series.basis, series.names, series.n_samples) == (basis, plan.names, plan.n_nodes - 15)
    assert series(plan.points()).dtype == float


@pytest.mark.parametrize("basis", BASES)
def test_a_plans_own_polynomial_is_exact_despite_failed_runs(basis, rng):
    degrees = ml.lp_ball(2, 4, signed=basis == "fourier")
    coefficients = rng.standard_normal((len(degrees), 2)) @ [1, 1j]
    plan = ml.Plan(degrees, basis=basis, oversampling=5)
    values = plan.evaluate(coefficients)
    values[::7] = np.nan
    assert ml.fit(plan, values).validate(lambda x: matrix(degrees, x, basis) @ coefficients) < 1e-11


@pytest.mark.slow
def test_a_million_nodes_with_failed_runs(rng):
    plan = ml.Plan(ml.hyperbolic_cross(5, 16), oversampling=30)
    assert plan.n_nodes >= 1_000_000
    values = periodic(plan.points()) + 1e-3 * rng.standard_normal(plan.n_nodes)
    values[rng.random(plan.n_nodes) < 0.05] = np.nan
    series = ml.fit(plan, values)
    assert series.n_samples == np.count_nonzero(~np.isnan(values))
    assert series.validate(periodic) < 1e-4
    assert 0.5e-3 < series.error_estimate < 2e-3


def test_noise_is_not_learned_as_terms(rng):
    plan = ml.Plan(ml.hyperbolic_cross(5, 2), oversampling=30)
    series = ml.fit(plan, periodic(plan.points()) + 1e-3 * rng.standard_normal(plan.n_nodes))
    assert len(series.frequencies) < 1000
    assert series.validate(periodic) < 1.5e-4
