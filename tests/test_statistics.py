"""What a series says of its function, and how sure it is: q2, intervals, the log scale and warnings."""

import pickle

import numpy as np
import pytest
from numpy.polynomial import legendre
from scipy import stats

import multilattice as ml


def holds(bounds, truth):
    return (bounds[..., 0] <= truth) & (truth <= bounds[..., 1])


def test_a_power_law_is_exact_on_the_log_scale():
    widths, powers = np.array([0.5, 0.3, 0.8]), np.array([1, -2, 0.5])
    study = ml.Study([stats.lognorm(width) for width in widths])
    series = study.run(lambda x: -3 * (x**powers).prod(axis=1), budget=20)
    spreads, width = np.expm1((widths * powers) ** 2), np.linalg.norm(widths * powers)
    exact, whole, indices = stats.lognorm(width, scale=3), np.prod(1 + spreads), series.sobol()
    assert series.scale == "log"
    assert (series.mean(), series.std()) == pytest.approx((-exact.mean(), exact.std()), rel=1e-9)
    np.testing.assert_allclose(series.quantile([0.05, 0.5]), -exact.ppf([0.95, 0.5]), rtol=2e-3)
    np.testing.assert_allclose(indices.first, spreads / (whole - 1), rtol=1e-9)
    np.testing.assert_allclose(indices.total, spreads * whole / (1 + spreads) / (whole - 1), rtol=1e-9)
    assert indices.pairs[0, 2] == pytest.approx(spreads[0] * spreads[2] / (whole - 1))
    assert indices.interaction([0, 1, 2]) == pytest.approx(spreads.prod() / (whole - 1))
    far = np.array([50.0, 0.1, 100.0])
    np.testing.assert_allclose(series.gradient(far), -3 * 50 * 100 * 10 * powers / far, rtol=1e-9)
    assert series.main_effect(0, [2])[1] == pytest.approx(-6 * np.exp((0.36 + 0.16) / 2))
    assert study.series(scale="linear").scale == "linear"


def test_statistics_on_the_log_scale_are_those_of_f():
    def f(x):
        return np.exp(2 * x[..., 0] * x[..., 1] - x[..., 2] * (1 + x[..., 0]))

    series = ml.Study([(-1, 1)] * 3).run(f, budget=30)
    x, weights = legendre.leggauss(24)
    table, w = f(np.stack(np.meshgrid(x, x, x, indexing="ij"), axis=-1)), weights / 2
    mean = table @ w @ w @ w
    variance = (table - mean) ** 2 @ w @ w @ w
    first = [(np.moveaxis(table, axis, 0) @ w @ w - mean) ** 2 @ w / variance for axis in range(3)]
    total = [1 - (np.moveaxis(table, axis, 2) @ w - mean) ** 2 @ w @ w / variance for axis in range(3)]
    indices = series.sobol()
    assert series.scale == "log"
    assert (series.mean(), series.variance()) == pytest.approx((mean, variance), rel=1e-3)
    np.testing.assert_allclose([indices.first, indices.total], [first, total], atol=4e-3)
    assert holds(np.array([indices.first_interval, indices.total_interval]), [first, total]).all()
    np.testing.assert_allclose(series.main_effect(0, x)[1], table @ w @ w, rtol=1e-3)
    shorter = series.truncate(3)
    assert shorter.error_estimate == pytest.approx(shorter.validate(f, 5000), rel=0.3)
    assert pickle.loads(pickle.dumps(indices)).total.tolist() == indices.total.tolist()


def test_an_exponential_cannot_explode_in_a_tail():
    series = ml.Study([stats.norm()], scale="log").run(lambda x: 2 + np.sin(2 * x[:, 0]), budget=30)
    assert series(np.linspace(-8, 8, 200)).max() < 20
    assert series.mean() == pytest.approx(2, abs=0.02)


def test_the_outermost_run_of_a_tail_is_no_outlier():
    for seed in range(20):
        study = ml.Study([stats.norm()], scale="log", seed=seed)
        series = study.run(lambda x: 2 + np.sin(2 * x[:, 0]), budget=30)
        assert not any("the other runs predict" in doubt for doubt in series.doubts)
        assert series(np.linspace(-8, 8, 200)).max() < 20


def test_the_log_scale_needs_one_sign():
    with pytest.raises(ValueError, match=r"one sign.*output 'b'"):
        ml.Study([(-1, 1)], scale="log").run(lambda x: {"a": 2 + x[:, 0], "b": x[:, 0]}, budget=10)
    with pytest.raises(ValueError, match="unknown scale"):
        ml.Study([(-1, 1)], scale="logarithmic")


def test_intervals_hold_the_indices_of_sobols_g():
    a = np.array([0, 1, 4.5, 9, 99, 99])
    spreads = 1 / (3 * (1 + a) ** 2)
    whole = np.prod(1 + spreads)
    truth, bounds = np.array([spreads, spreads * whole / (1 + spreads)]) / (whole - 1), []
    for seed in range(3):
        study = ml.Study([(0, 1)] * 6, seed=seed)
        indices = study.run(lambda x: ((abs(4 * x - 2) + a) / (1 + a)).prod(axis=1), budget=100).sobol()
        bounds.append([indices.first_interval, indices.total_interval])
    assert holds(np.array(bounds), truth).mean() >= 0.95
    assert np.median(np.diff(bounds)) < 0.05


@pytest.mark.parametrize("basis", ["fourier", "chebyshev", "cosine"])
def test_orthonormal_terms_and_main_effects(basis, rng):
    degrees = ml.lp_ball(2, 4, signed=basis == "fourier")
    series = ml.Series(degrees, rng.standard_normal((len(degrees), 2)), basis=basis, domain=[(1, 3), (0, 1)])
    rows, table = series.orthonormal()
    np.testing.assert_allclose((abs(table[rows.any(axis=1)]) ** 2).sum(axis=0), series.variance())
    x, weights = legendre.leggauss(30)
    points = np.c_[np.full(30, 2.5), (x + 1) / 2]
    np.testing.assert_allclose(series.main_effect(0, [2.5])[1][0], weights @ series(points) / 2)
    if basis == "chebyshev":
        terms = legendre.legvander([0.5], 4)[:, rows[:, 0]] * legendre.legvander(x, 4)[:, rows[:, 1]]
        np.testing.assert_allclose(terms * np.sqrt(2 * rows + 1).prod(axis=1) @ table, series(points))
    assert series.q2 is None
    np.testing.assert_allclose(series.sobol().first_interval[..., 1], series.sobol().first)


def test_a_large_mean_hides_nothing():
    weights = np.linspace(1, 2, 30)
    series = ml.Study([(0, 1)] * 30).run(lambda x: 101325 + x @ weights, q2=0.99)
    np.testing.assert_allclose(series.sobol().first, weights**2 / (weights @ weights), atol=1e-6)
    # The mean alone would meet this tolerance.
    loose = ml.adapt(lambda x: 101325 + x @ weights, 30, tol=1e-2, basis="chebyshev")
    assert loose.q2 > 0.9
    assert holds(loose.sobol().first_interval, weights**2 / (weights @ weights)).all()


def test_many_inputs_are_told_apart():
    def f(x):
        return x @ (1 / np.arange(1, 31)) + np.sin(3 * x[:, 15]) * x[:, 10] - 2

    for seed in range(2):
        assert ml.Study([(0, 1)] * 30, seed=seed, scale="linear").run(f, budget=100).validate(f) < 1e-5


def test_a_summary_leads_with_the_worst_output():
    def f(x):
        return np.c_[300 + x[:, 0] * x[:, 2], np.exp(x[:, 0] * x[:, 1]) + x[:, 2] / 10]

    box = [(0, 2), (-1, 1), (0, 5)]
    series = ml.approximate(f, ml.lp_ball(3, 4, signed=False), basis="chebyshev", domain=box)
    x = series.draw(4096)
    misfit = np.sqrt(np.mean((series(x) - f(x))[:, 1] ** 2)) / f(x)[:, 1].std()
    assert 0.5 < np.sqrt(1 - series.q2[1]) / misfit < 2
    assert repr(series).startswith("<Series: worst output 1: q2 = 0.99")
    assert repr(series.sobol()).startswith("worst output 1: q2 = 0.99")


def test_noise_gets_a_warning_and_intervals_that_hold_0(rng):
    def f(x):
        return x[:, 0] ** 2 + x[:, 0] * x[:, 1] + (1 + 2 * x[:, 1]) * rng.standard_normal(len(x))

    series = ml.approximate(f, ml.lp_ball(3, 8, signed=False), basis="chebyshev")
    with pytest.warns(ml.AccuracyWarning, match="may be far off"):
        assert series.sobol().total_interval[2, 0] == 0


def test_rounding_is_no_signal():
    degrees = ml.lp_ball(2, 6, signed=False)
    plan = ml.Plan(degrees, basis="chebyshev", oversampling=1.2)
    with pytest.warns(ml.AccuracyWarning, match="in all 20 runs"):
        studied = ml.Study([(0, 1)] * 2).run(lambda x: np.full(len(x), 192.53), budget=20)
    for series in (plan.fit(np.full(plan.n_nodes, 192.53)), studied):
        assert series.q2 in (1, None)
        assert not series.sobol().total.any()
    for chosen in (plan, ml.Plan(degrees, basis="chebyshev")):
        series = ml.approximate(
            lambda x: (1000 * x[:, 0] + x[:, 1] + 0.37) - 1000 * x[:, 0] - x[:, 1], chosen
        )
        with pytest.warns(ml.AccuracyWarning, match="may be far off"):
            series.sobol()


@pytest.mark.parametrize("call", ["approximate", "adapt"])
def test_the_default_basis_warns_of_a_function_that_is_not_periodic(call):
    def run(f, **options):
        if call == "adapt":
            return ml.adapt(f, 2, budget=150, **options)
        return ml.approximate(f, ml.hyperbolic_cross(2, 4), **options)

    with pytest.warns(ml.AccuracyWarning, match='not look periodic.*x1.*basis="chebyshev"'):
        run(lambda x: (x[:, 0] + 2 * x[:, 1]) ** 2)
    run(lambda x: (x[:, 0] + 2 * x[:, 1]) ** 2, basis="fourier")
    for periodic in (lambda x: (x * (1 - x)).prod(axis=1), lambda x: abs(x - 0.5).sum(axis=1)):
        assert run(periodic).q2 > 0.9
