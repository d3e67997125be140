"""Arithmetic and calculus of series, against values at random points and against quadrature."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.linalg import aslinearoperator, gmres

import multilattice as ml
from mixes import direct_matrix, gauss_grid, mirrored, real_coefficients, signs
from multilattice._space.frequencies import Frequencies
from multilattice._surrogate.series import expansion_of
from reference import BASES, complex_noise, seeds

METHODS = ["direct", "lattice"]
base_lists = st.lists(st.sampled_from(BASES), min_size=1, max_size=4)


def some_terms(rng, bases, radius=4):
    """Scattered or in a cross, perhaps with a stride, in any order."""
    if rng.random() < 0.3:
        rows = ml.hyperbolic_cross(len(bases), rng.integers(1, 4) if len(bases) < 4 else 1)
    else:
        rows = rng.integers(-radius, radius + 1, (rng.integers(1, 25), len(bases)))
    rows = np.where(signs(bases) < 0, rows, abs(rows)) * rng.choice([1, 1, 1, 2])
    return rng.permutation(np.unique(rows, axis=0))


def some_series(rng, bases, *shape, is_real=False, **options):
    rows = mirrored(some_terms(rng, bases), bases) if is_real else some_terms(rng, bases)
    table = complex_noise(rng, len(rows), *shape)
    return ml.Series(
        rows, real_coefficients(rows, bases, table) if is_real else table, basis=bases, **options
    )


def a_box(rng, dim):
    return np.cumsum(rng.uniform(0.5, 4, (dim, 2)), axis=1) - 3


def assert_close(found, expected, digits=12):
    assert np.shape(found) == np.shape(expected)
    np.testing.assert_allclose(found, expected, rtol=0, atol=10.0**-digits * max(1, np.abs(expected).max()))


def projection(function, frequencies, bases, count=48):
    """The coefficients by the trapezoidal rule in the angles, which is exact for degrees below the count."""
    t = (np.indices([count] * len(bases)).reshape(len(bases), -1).T + 0.5) / count
    x = np.where(np.equal(bases, "chebyshev"), (1 + np.cos(np.pi * t)) / 2, t)
    terms = direct_matrix(frequencies, x, bases)
    return terms.conj().T @ function(x) / (abs(terms) ** 2).sum(axis=0)


@given(base_lists, st.booleans(), st.sampled_from([(), (2,)]), seeds)
def test_arithmetic_equals_that_of_the_values(bases, is_real, shape, seed):
    rng = np.random.default_rng(seed)
    box = a_box(rng, len(bases))
    a, b = (some_series(rng, bases, *own, is_real=is_real, domain=box) for own in (shape, ()))
    x = rng.uniform(*box.T, (20, len(bases)))
    p, q = a(x), b(x).reshape(-1, *[1] * len(shape))
    numbers = rng.normal(size=shape)
    for found, expected in [
        (a + b, p + q),
        (b - a, q - p),
        (a * b, p * q),
        (a * a, p * p),
        (-a, -p),
        (np.float64(2) * a - 1, 2 * p - 1),
        (3 - a / 7, 3 - p / 7),
        (numbers * a + numbers, numbers * p + numbers),
    ]:
        assert_close(found(x), expected)
        assert np.isrealobj(found(x)) == is_real
    assert_close((1j * a + 2j)(x), 1j * p + 2j)


@given(st.lists(st.sampled_from(BASES), min_size=1, max_size=2), seeds)
def test_wanted_terms_equal_quadrature(bases, seed):
    rng = np.random.default_rng(seed)
    a, b, wanted = some_series(rng, bases), some_series(rng, bases), some_terms(rng, bases, 7)
    product = a.multiply(b, wanted)
    assert np.array_equal(product.frequencies, wanted)
    assert_close(product.coefficients, projection(lambda x: a(x) * b(x), wanted, bases))
    operand = ml.Series(wanted, complex_noise(rng, len(wanted)), basis=bases)
    expected = projection(lambda x: a(x) * operand(x), wanted, bases)
    assert_close(a.multiplier(wanted).matvec(operand.coefficients), expected)


@pytest.mark.parametrize("method", METHODS)
@given(base_lists, seeds)
def test_each_method_gives_terms_of_the_whole_product(method, bases, seed):
    rng = np.random.default_rng(seed)
    a, b, wanted = some_series(rng, bases, 2), some_series(rng, bases), some_terms(rng, bases, 6)
    whole = dict(zip(map(tuple, (a * b).frequencies), (a * b).coefficients, strict=True))
    found = (
        expansion_of(a)
        .core.multiply(expansion_of(b).core, Frequencies(wanted).core, method)
        .terms()[1]
        .reshape(-1, 2)
    )
    assert_close(found, np.array([whole.get(tuple(row), [0, 0]) for row in wanted]))


@pytest.mark.parametrize("method", METHODS)
@given(base_lists, seeds)
def test_rmatvec_is_the_adjoint(method, bases, seed):
    rng = np.random.default_rng(seed)
    a, rows = some_series(rng, bases), some_terms(rng, bases)
    wanted, identity = Frequencies(rows), np.eye(len(rows))
    multiplier = ml.Multiplier(expansion_of(a).core.multiplier(wanted.core, method), wanted, is_real=False)
    assert (multiplier.lattice_size is None) == (method == "direct")
    matrix = multiplier.matvec(identity)
    assert_close(matrix, a.multiply(ml.Series(rows, identity, basis=bases), rows).coefficients)
    assert_close(multiplier.rmatvec(identity), matrix.conj().T)


@pytest.mark.parametrize("bases", [["fourier"] * 3, ["chebyshev", "fourier", "cosine"], ["chebyshev"]])
def test_whole_products_of_large_crosses_equal_those_of_the_values(bases, rng):
    rows = ml.hyperbolic_cross(len(bases), 32 if len(bases) > 1 else 3000, signed=list(signs(bases) < 0))
    table = real_coefficients(rows, bases, complex_noise(rng, len(rows), 2)) / len(rows) ** 0.5
    a, b = (ml.Series(rows, column, basis=bases) for column in table.T)
    multiplier, whole, x = a.multiplier(rows), a * b, rng.random((9, len(bases)))
    assert_close(whole(x), a(x) * b(x), 11)
    assert np.isrealobj(whole(x))
    known = dict(zip(map(tuple, whole.frequencies), whole.coefficients, strict=True))
    assert_close(multiplier @ b.coefficients, np.array([known[tuple(row)] for row in rows]))


def test_the_lattice_of_a_box_follows_the_rule_of_three_halves():
    rows = ml.lp_ball(3, 10, p=np.inf)
    assert 31**3 <= ml.Series(rows, np.ones(len(rows))).multiplier(rows).lattice_size <= 1.2 * 31**3


def test_scattered_terms_in_many_variables_multiply_directly(rng):
    rows = [ml.random_frequencies(200, 600, 2**40, seed=seed) * (rng.random(200) < 0.5) for seed in (0, 1)]
    a, b = (ml.Series(own, complex_noise(rng, 600)) for own in rows)
    assert a.multiplier(rows[1]).lattice_size is None
    assert_close(a.multiply(b, rows[0] + rows[1]).coefficients, a.coefficients * b.coefficients)


def test_products_do_not_depend_on_the_threads(threads, rng):
    rows = ml.hyperbolic_cross(3, 16)
    a, c = ml.Series(rows, complex_noise(rng, len(rows))), complex_noise(rng, len(rows))
    results = []
    for count in (1, 3):
        threads(count)
        results.append([a.multiplier(rows) @ c, a.truncate(9).multiplier(rows) @ c])
    assert np.array_equal(*results)


def test_scipy_solves_with_a_multiplier():
    pytest.importorskip("scipy", "1.12", "its solvers take rtol from 1.12 on")
    rows = ml.lp_ball(2, 25, signed=False)
    a = ml.Series([[0, 0], [1, 1]], [3.0, 1.0], basis="chebyshev")
    operator = aslinearoperator(a.multiplier(rows))
    assert operator.dtype == np.float64
    solution, failed = gmres(operator, 1.0 * ~rows.any(axis=1), rtol=1e-13)
    x = np.random.default_rng(0).random((9, 2))
    assert not failed
    assert_close(ml.Series(rows, solution, basis="chebyshev")(x), 1 / a(x), 6)


@given(st.lists(st.sampled_from(BASES[:2]), min_size=1, max_size=4), st.booleans(), seeds)
def test_derivatives_equal_gradients_and_obey_the_product_rule(bases, is_real, seed):
    rng = np.random.default_rng(seed)
    box, axis = a_box(rng, len(bases)), int(rng.integers(len(bases)))
    a, b = (some_series(rng, bases, 2, is_real=is_real, domain=box) for _ in range(2))
    x = rng.uniform(*box.T, (20, len(bases)))
    assert_close(a.derivative(axis)(x), a.gradient(x)[..., axis])
    assert np.isrealobj(a.derivative(axis)(x)) == is_real
    assert_close((a * b).derivative(axis)(x), (a.derivative(axis) * b + a * b.derivative(axis))(x))
    if bases[axis] == "fourier":
        assert np.array_equal(a.derivative(axis).frequencies, a.frequencies)


def test_a_chebyshev_derivative_of_high_degree_equals_numpy(rng):
    coefficients = rng.normal(size=20_000)
    found = ml.Series(range(20_000), coefficients, basis="chebyshev", domain=[(-1, 1)]).derivative(0)
    assert_close(found.coefficients, np.polynomial.chebyshev.chebder(coefficients))


@given(st.lists(st.sampled_from(BASES), min_size=3, max_size=4), st.booleans(), seeds)
def test_slices_and_means_equal_values_and_quadrature(bases, is_real, seed):
    rng, dim = np.random.default_rng(seed), len(bases)
    box, names, order = a_box(rng, dim), np.array(list("abcd"[:dim])), rng.permutation(dim)
    gone, kept = order[:2], np.sort(order[2:])
    a = some_series(rng, bases, 2, is_real=is_real, domain=box, names=names)
    point = rng.uniform(*box.T)
    sliced = a.fix({names[gone[0]]: point[gone[0]], gone[1]: point[gone[1]]})
    assert sliced.names == tuple(names[kept])
    assert_close(sliced(point[None, kept])[0], a(point))
    assert np.isrealobj(sliced(point[kept])) or not is_real
    nodes, weights = gauss_grid(2, 32)
    points = np.tile(point, (len(nodes), 1))
    points[:, gone] = box[gone, 0] + nodes * np.diff(box[gone]).T
    assert_close(a.average(names[gone])(point[None, kept])[0], weights @ a(points))
    assert_close(a.average(range(dim)), a.mean())
    assert_close(a.fix(dict(enumerate(point))), a(point))


def test_a_derived_series_can_be_saved(tmp_path):
    fit = ml.approximate(lambda x: np.exp(x.sum(axis=1)), ml.lp_ball(2, 6, signed=False), basis="chebyshev")
    assert fit.error_estimate is not None
    in_units, others = (2 * fit, fit + 1), (fit * fit, fit.derivative(0), fit.average(0), fit.fix({1: 0.5}))
    assert [(derived.n_samples, derived.q2) for derived in in_units] == [(fit.n_samples, fit.q2)] * 2
    assert {(derived.error_estimate, derived.n_samples, derived.q2) for derived in others} == {(None,) * 3}
    for derived in (*in_units, *others):
        assert derived.coefficients.dtype == np.float64
        derived.save(tmp_path / "file")
        assert ml.load(tmp_path / "file") == derived == pickle.loads(pickle.dumps(derived))


def test_a_product_too_large_is_refused_before_it_is_formed():
    cross, scattered = ml.hyperbolic_cross(6, 12), ml.random_frequencies(9, 8000, 99, seed=0)
    for rows, size in [(cross, r"has 1\d{7} terms"), (scattered, "about 6.4e7 terms")]:
        a = ml.Series(rows, np.ones(len(rows)))
        with pytest.raises(ml.LimitError, match=size + ".*multiply"):
            a * a


LINE = ml.Series([[1, 0], [0, 1]], [1.0, 2.0], basis=["chebyshev", "cosine"], names=["a", "b"])


def like_line(coefficients=(1.0, 2.0), **changes):
    return ml.Series(LINE.frequencies, coefficients, **{"basis": LINE.basis, "names": LINE.names, **changes})


@pytest.mark.parametrize(
    ("call", "kind", "message"),
    [
        (lambda: LINE + like_line(names=["b", "a"]), ValueError, "different inputs.*names"),
        (lambda: LINE * like_line(domain=[(0, 1), (0, 2)]), ValueError, r"b in \(0.0, 2.0\)"),
        (lambda: LINE - like_line(basis="cosine"), ValueError, "different bases"),
        (lambda: LINE * ml.Series([1], [1.0]), ValueError, "1 inputs, not 2"),
        (lambda: like_line(np.ones((2, 2))) + like_line(np.ones((2, 3))), ValueError, "different outputs"),
        (lambda: like_line(np.ones((2, 2))).multiplier([[0, 0]]), ValueError, "one output"),
        (lambda: LINE.multiply(LINE, [[0, -1]]), ValueError, "no negative degrees"),
        (lambda: LINE.multiply(LINE, [0, 1]), ValueError, "the frequencies have 1"),
        (lambda: LINE.multiplier([[0, 0]]).matvec([1, 2]), ValueError, "one per frequency"),
        (lambda: LINE.derivative("b"), ValueError, "sines; use gradient"),
        (lambda: LINE.derivative("c"), ValueError, "no variable named"),
        (lambda: LINE.fix({"a": 1.1}), ValueError, "a = 1.1 is outside"),
        (lambda: LINE.fix({"a": np.nan}), ValueError, "value of a"),
        (lambda: LINE.average(["a", 0]), ValueError, "a is listed twice"),
        (lambda: LINE + np.ones(2), ValueError, "one per output"),
        (lambda: LINE * np.inf, ValueError, "finite"),
        (lambda: (LINE * 1e200) * (LINE * 1e200), ValueError, "overflows"),
        (lambda: ml.Series([2**62], [1]) * ml.Series([2**62], [1]), ml.LimitError, "64 bits"),
        (lambda: LINE / 0, ZeroDivisionError, "divided by 0"),
        (lambda: LINE / LINE, TypeError, "approximate the quotient"),
        (lambda: LINE + "1", TypeError, "unsupported operand"),
    ],
)
def test_what_has_no_exact_result_is_refused(call, kind, message):
    with pytest.raises(kind, match=message):
        call()
