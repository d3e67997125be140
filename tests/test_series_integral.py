"""`Series.integral`, against quadrature of the series' own values."""

import numpy as np
import pytest
from numpy.polynomial import legendre
from scipy import integrate, stats

import multilattice as ml

BOX = [(-1, 2), (0, 3), (1, 2)]


def gauss(low, high):
    nodes, weights = legendre.leggauss(40)
    return (low + high) / 2 + (high - low) / 2 * nodes, (high - low) / 2 * weights


@pytest.mark.parametrize("basis", ["fourier", "chebyshev", "cosine", ["chebyshev", "fourier", "fourier"]])
@pytest.mark.parametrize("is_real", [True, False])
def test_over_part_of_a_box(basis, is_real, rng):
    rows = ml.hyperbolic_cross(3, 6)
    rows = rows[((rows >= 0) | (np.array(basis) == "fourier")).all(axis=1)]
    plan = ml.Plan(rows, basis=basis)
    values = rng.normal(size=(plan.n_nodes, 2, 2)) @ [1, 0 if is_real else 1j]
    series = ml.Series(rows, plan.reconstruct(values), basis=basis, domain=BOX, names=["a", "b", "c"])
    (a, along_a), (b, along_b), (c, along_c) = gauss(-0.5, 2), gauss(2.5, 0.7), gauss(1.2, 1.3)
    grid = series(np.stack(np.meshgrid(a, b, c, indexing="ij"), axis=-1))
    line = series.integral({"b": (2.5, 0.7), 0: (-0.5, 2)})
    assert (line.names, line.domain.tolist(), line(c).dtype) == (("c",), [[1, 2]], grid.dtype)
    np.testing.assert_allclose(line(c), np.einsum("i,j,ijkm->km", along_a, along_b, grid), atol=1e-12)
    whole = series.integral({"a": (-0.5, 2), "b": (2.5, 0.7), "c": (1.2, 1.3)})
    assert whole.dtype == grid.dtype
    np.testing.assert_allclose(whole, along_c @ line(c), atol=1e-12)
    np.testing.assert_allclose(series.integral(dict(enumerate(BOX))), 9 * series.mean(), atol=1e-12)


def test_a_periodic_variable_goes_round_and_an_empty_range_gives_zero():
    wave = ml.Series([-1, 0, 1], [0.5, 2, 0.5])
    assert wave.integral({0: (-3, 7.25)}) == pytest.approx(20.5 + 1 / (2 * np.pi))
    assert ml.Series([0, 5], [1, 1], basis="chebyshev").integral({0: (0.3, 0.3)}) == 0


@pytest.fixture(scope="module")
def fitted():
    inputs = {
        "normal": stats.norm(1, 2),
        "log": stats.lognorm(1),
        "angle": ml.Periodic(0, 360),
        "kind": ml.Categories(["a", "b"]),
    }

    def f(x):
        return x[:, 0] ** 2 * np.log(x[:, 1]) ** 2 + np.sin(np.radians(x[:, 2])) * x[:, 0] + x[:, 3]

    return ml.Study(inputs, scale="linear").run(f, budget=120)


@pytest.mark.parametrize(("name", "ends"), [("normal", (-2, 5)), ("log", (1e-6, 9)), ("angle", (-30, 500))])
def test_in_the_inputs_own_functions_it_is_dx_with_no_density(fitted, name, ends):
    point = {"normal": 0.3, "log": 2.0, "angle": 40.0, "kind": "b"}
    expected = integrate.quad(
        lambda x: fitted(point | {name: x}), *ends, epsabs=1e-11, epsrel=1e-11, limit=200
    )[0]
    found = fitted.integral({name: ends})
    assert found({other: x for other, x in point.items() if other != name}) == pytest.approx(
        expected, rel=1e-9
    )
    assert "error unknown" in repr(found)
    assert found.error_estimate is None


def test_what_has_no_integral_is_refused(fitted):
    plain = ml.Series([[1, 1]], [1.0], basis="chebyshev")
    assert "unknown" not in repr(plain.integral({0: (0, 1)}))
    logarithmic = ml.Study({"a": (0, 1)}, scale="log").run(lambda x: np.exp(x[:, 0]), budget=20)
    for series, ranges, message in [
        (plain, [0, 1], "must be a dict"),
        (plain, {0: (0, 1.1)}, "reaches outside"),
        (plain, {0: 0.5}, "two finite numbers"),
        (plain, {0: (0, 1), "x0": (0, 1)}, "listed twice"),
        (fitted, {"normal": (0, np.inf)}, "use average"),
        (fitted, {"kind": (0, 1)}, "categories"),
        (logarithmic, {"a": (0, 1)}, "log scale"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            series.integral(ranges)
