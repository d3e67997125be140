"""Calculus of series in the functions that are orthonormal for their inputs, and the Galerkin example."""

import itertools

import numpy as np
import pytest
from scipy import stats

import galerkin
import multilattice as ml
from multilattice._accuracy.accuracy import Exact
from multilattice._expansion.chaos import Chaos
from multilattice._io.stored import Layout
from multilattice._space.bases import ORTHONORMAL
from multilattice._space.frequencies import Frequencies
from multilattice._space.inputs import Inputs
from multilattice._space.outputs import Outputs
from multilattice._surrogate.series import assembled

INPUTS = {
    "length": (1, 4),
    "load": stats.norm(5, 2),
    "phase": ml.Periodic(0, 360),
    "alloy": ml.Categories(["steel", "brass", "tin", "lead"], weights=[1, 2, 3, 5]),
    "share": stats.beta(2, 5),
    "count": stats.binom(2, 0.3),
}
LARGEST = [6, 5, 6, 3, 4, 2]


def some_series(rng, inputs=INPUTS, largest=LARGEST, correlation=None):
    """Random terms, such as a fit might have found."""
    given = Inputs.given(inputs, correlation)
    rows = rng.integers(0, np.add(largest, 1), (12, len(largest))) * (rng.random((12, len(largest))) < 0.6)
    frequencies = Frequencies(np.unique(rows, axis=0))
    table = rng.normal(size=(frequencies.count, 1))
    layout, outputs = Layout(frequencies, ORTHONORMAL, given), Outputs(((),))
    return assembled(Chaos(layout, table, outputs, [law.axis for law in given.laws]), Exact(outputs=outputs))


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-11 * max(1, np.abs(expected).max()))


@pytest.mark.parametrize("seed", range(4))
def test_arithmetic_and_derivatives_equal_those_of_the_values(seed, tmp_path):
    rng = np.random.default_rng(seed)
    a, b = some_series(rng), some_series(rng)
    x, product = a.draw(64), a * b
    assert_close((2 - a / 3 + b)(x), 2 - a(x) / 3 + b(x))
    assert_close(product(x), a(x) * b(x))
    assert_close((a * a).mean(), (a.coefficients**2).sum())
    for name in ("length", "load", "phase", "share"):
        assert_close(a.derivative(name)(x), a.gradient(x)[:, a.names.index(name)])
    assert_close(product.derivative("phase")(x), (a.derivative("phase") * b + a * b.derivative("phase"))(x))
    product.save(tmp_path / "file")
    assert_close(ml.load(tmp_path / "file")(x), product(x))

    known = dict(zip(map(tuple, product.frequencies), product.coefficients, strict=True))
    expected = [known.get(tuple(row), 0) for row in b.frequencies]
    assert_close(a.multiply(b, b.frequencies).coefficients, expected)
    multiplier = a.multiplier(b.frequencies)
    assert_close(multiplier.matvec(b.coefficients), expected)
    assert_close(multiplier.rmatvec(b.coefficients), expected)


def test_slices_and_means_equal_values_and_quadrature(rng):
    a = some_series(rng)
    x = a.draw(8)
    sliced = a.fix({"alloy": "tin", "phase": 370, "load": 1.5})
    assert sliced.names == ("length", "share", "count")
    assert_close(sliced(x[:, [0, 4, 5]]), a(np.where([0, 1, 1, 1, 0, 0], [0, 1.5, 10, 2, 0, 0], x)))
    scores, weights = np.polynomial.hermite_e.hermegauss(8)
    rules = [
        zip(5 + 2 * scores, weights / weights.sum(), strict=True),
        [(angle, 1 / 9) for angle in range(0, 360, 40)],
        enumerate(np.array([1, 2, 3, 5]) / 11),
    ]
    mean = np.zeros(8)
    for nodes in itertools.product(*rules):
        x[:, 1:4], shares = np.transpose(nodes)
        mean += shares.prod() * a(x)
    assert_close(a.average(["load", "phase", "alloy"])(x[:, [0, 4, 5]]), mean)
    with pytest.raises(ValueError, match="no category 'gold'"):
        a.fix({"alloy": "gold"})
    with pytest.raises(ValueError, match="length = 5"):
        a.fix({"length": 5})


def test_legendre_products_of_high_degree_stay_exact(rng):
    a, b = (some_series(rng, [(0, 1)], [120]) for _ in range(2))
    assert_close((a * b)(a.draw(64)), a(a.draw(64)) * b(a.draw(64)))


def test_correlation_stays_with_the_variables_that_remain(rng):
    inputs = {"a": (0, 1), "b": (0, 1), "c": (0, 1)}
    series = some_series(rng, inputs, [2, 2, 2], {("b", "c"): 0.7})
    assert series.average("a").mean() == pytest.approx(series.mean(), abs=2e-3)
    assert stats.spearmanr(series.fix({"a": 0.2}).draw(4096)).statistic == pytest.approx(0.7, abs=0.01)
    assert series.fix({"b": 0.1, "c": 0.2})(0.3) == pytest.approx(series([0.3, 0.1, 0.2]))
    for call in (lambda: series.average("b"), lambda: series.fix({"c": 0.5})):
        with pytest.raises(ValueError, match="b and c are correlated"):
            call()
    with pytest.raises(ValueError, match="different inputs"):
        series + some_series(rng, inputs, [2, 2, 2])


def test_a_study_gives_a_series_to_compute_with():
    def f(x):
        return {"p": x[:, 0] ** 2 * x[:, 1], "q": x[:, 0] + x[:, 1]}

    fit = ml.Study({"a": (1, 3), "b": stats.norm(2, 1)}, scale="linear").run(f, budget=40)
    slope = (fit * fit).derivative("a").average("b")
    assert slope.by_name(slope(2.0)) == pytest.approx({"p": 4 * 8 * 5, "q": 8})
    assert slope.error_estimate is None


def test_what_has_no_exact_result_is_refused(rng):
    logarithmic = ml.Study([(1, 3)] * 2, scale="log").run(lambda x: np.exp(x.prod(axis=1) / 9), budget=40)
    for call in (
        lambda s: s + 1,
        lambda s: 2 * s,
        lambda s: s * s,
        lambda s: s.derivative(0),
        lambda s: s.average(0),
    ):
        with pytest.raises(ValueError, match=r'log scale.*scale="linear"'):
            call(logarithmic)
    with pytest.raises(ValueError, match=r"logarithm of x0.*gradient"):
        some_series(rng, [stats.lognorm(2)], [3]).derivative(0)
    with pytest.raises(ValueError, match="categories"):
        some_series(rng).derivative("alloy")
    high = some_series(rng, [stats.norm()], [39])
    with pytest.raises(ValueError, match=r"end at 40.*multiply"):
        high * high


def test_the_galerkin_example_converges(tmp_path):
    pytest.importorskip("scipy", "1.12", "its solvers take rtol from 1.12 on")
    errors = galerkin.main([8, 32, 128], tmp_path / "error.png")
    assert errors == sorted(errors, reverse=True)
    assert errors[-1] < 3e-3
    assert (tmp_path / "error.png").stat().st_size > 0
