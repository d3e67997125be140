"""From a model to a surrogate: accuracy, error estimates, sampling and failures."""

import pickle
import sys
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import models
import multilattice as ml
from reference import BASES, Recorder, peak_gigabytes

DEGREES = ml.lp_ball(3, 6, signed=False)
ISHIGAMI = {"basis": "chebyshev", "domain": models.ISHIGAMI_DOMAIN}


def test_ishigami_indices():
    series = ml.approximate(models.ishigami, ml.lp_ball(3, 14, signed=False), **ISHIGAMI)
    first, total = models.ishigami_indices()
    assert series.n_samples <= 2200
    np.testing.assert_allclose([series.sobol().first, series.sobol().total], [first, total], atol=1e-4)
    assert series.mean() == pytest.approx(3.5, abs=1e-4)


@pytest.mark.parametrize("method", ["least-squares", "halving", "reduction", "compact", "random", "single"])
@pytest.mark.parametrize(("dim", "radius"), [(2, 256), (5, 32), (8, 16)])
def test_error_estimate_on_g3(dim, radius, method):
    series = ml.approximate(models.g3, ml.Plan(ml.hyperbolic_cross(dim, radius, step=2), method))
    assert 0.5 < series.error_estimate / models.g3_error(series.frequencies, series.coefficients) < 2
    assert series(np.zeros((1, dim))).dtype == float


@pytest.mark.parametrize(("order", "radius"), [(2, 8), (3, 4), (3, 12), (4, 4)])
def test_error_estimate_on_the_b_splines(order, radius):
    series = ml.approximate(models.bsplines, ml.anova_set(10, order, radius))
    true = models.bsplines_error(series.frequencies, series.coefficients)
    assert 0.5 < series.error_estimate / true < 2
    assert series.validate(models.bsplines, 4000) == pytest.approx(true, rel=0.15)


@pytest.mark.parametrize("basis", ["chebyshev", "cosine"])
@pytest.mark.parametrize(
    "degrees",
    [
        *(ml.lp_ball(8, degree, signed=False) for degree in (2, 3, 4, 5, 6)),
        ml.anova_set(8, 3, 8, signed=False),
    ],
    ids=len,
)
def test_error_estimate_on_the_borehole(degrees, basis):
    series = ml.approximate(models.borehole, degrees, basis=basis, domain=models.BOREHOLE_DOMAIN)
    assert 0.5 < series.error_estimate / series.validate(models.borehole, 20_000) < 2


def test_no_estimate_without_spare_nodes():
    series = ml.approximate(models.g3, ml.Plan(ml.lp_ball(2, 4, p=np.inf), "compact"))
    assert (series.error_estimate, series.error_estimates, series.n_samples) == (None, None, 81)
    assert ml.approximate(models.g3, ml.Plan(series.frequencies, "halving")).error_estimate is None
    assert ml.approximate(lambda x: 0 * x[:, 0], DEGREES, basis="chebyshev").error_estimate == 0


@pytest.mark.parametrize("basis", BASES)
def test_f_sees_each_point_of_the_plan_once(basis):
    plan, f = ml.Plan(DEGREES, basis=basis, domain=[(-1, 0.3), (2, 7), (0.1, 0.7)]), Recorder(models.ishigami)
    series = ml.approximate(f, plan, chunk_size=50)
    np.testing.assert_array_equal(f.points, plan.points())
    assert max(map(len, f.batches)) == 50
    assert ((plan.domain[:, 0] <= f.points) & (f.points <= plan.domain[:, 1])).all()
    assert series == plan.fit(models.ishigami(plan.points()))


def two_outputs(point):
    return [np.cos(point[0]) * point[1], 1e-9 * point[2] ** 7]


def test_one_point_functions_and_several_outputs():
    series = ml.approximate(two_outputs, DEGREES, basis="chebyshev", vectorized=False)
    np.testing.assert_allclose(series([0.2, 0.5, 0.9]), two_outputs([0.2, 0.5, 0.9]), rtol=1e-3)
    assert series.error_estimates[0] < 1e-5 < series.error_estimates[1]
    assert series.sobol().first.shape == (3, 2)
    alone = ml.approximate(lambda point: two_outputs(point)[0], DEGREES, basis="chebyshev", vectorized=False)
    np.testing.assert_array_equal(alone.coefficients, series.coefficients[:, 0])


def test_a_function_that_turns_complex_or_reuses_its_arrays():
    def f(point):
        result = np.emath.sqrt(point[0] - 0.1)
        point[:] = 0
        return result

    plan = ml.Plan(DEGREES, basis="chebyshev")
    expected = plan.reconstruct(np.emath.sqrt(plan.nodes()[:, 0] - 0.1))
    np.testing.assert_allclose(ml.approximate(f, plan, vectorized=False).coefficients, expected, atol=1e-14)


def test_executors_give_the_serial_result():
    serial = ml.approximate(models.ishigami, DEGREES, **ISHIGAMI)
    for pool in (ThreadPoolExecutor(3), ProcessPoolExecutor(2, get_context("spawn"))):
        with pool:
            assert ml.approximate(models.ishigami, DEGREES, executor=pool, **ISHIGAMI) == serial
            if isinstance(pool, ProcessPoolExecutor):
                with pytest.raises(ml.SamplingError, match=r"could not be run.*(pickle|local object)"):
                    ml.approximate(lambda x: x, DEGREES, executor=pool)


def test_tasks_are_small_and_few_are_in_flight():
    class Counting(Executor):
        _max_workers, sizes, waiting, most = 3, [], 0, 0

        def submit(self, function, *arguments):
            self.sizes.append(len(pickle.dumps((function, arguments))))
            Counting.waiting += 1
            Counting.most = max(Counting.most, Counting.waiting)
            future = Collected()
            future.set_result(function(*arguments))
            return future

    class Collected(Future):
        def result(self, timeout=None):
            Counting.waiting -= 1
            return super().result()

    ml.approximate(models.g3, ml.hyperbolic_cross(8, 32, step=2), executor=Counting())
    assert len(Counting.sizes) > 60
    assert max(Counting.sizes) < 1500
    assert Counting.most == 6


@pytest.mark.parametrize("threaded", [False, True])
@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("failure", ["raise", np.nan, -np.inf])
def test_a_failure_names_its_point_and_keeps_the_rest(failure, vectorized, threaded):
    plan = ml.Plan(DEGREES, **ISHIGAMI)
    points = plan.points()

    def f(x):
        is_bad = (x == points[77]).all(axis=-1)
        if failure == "raise" and is_bad.any():
            raise OSError("solver diverged")
        return np.where(is_bad, 0 if failure == "raise" else failure, x[..., 0])

    with ThreadPoolExecutor(2) as pool, pytest.raises(ml.SamplingError, match="at node 77, x = ") as caught:
        ml.approximate(f, plan, vectorized=vectorized, executor=pool if threaded else None)
    error = caught.value
    assert repr(points[77, 1].item()) in str(error)
    assert (error.node, error.point.tolist()) == (77, points[77].tolist())
    assert isinstance(error.__cause__, OSError) == (failure == "raise")
    finished = np.isfinite(error.values)
    assert finished[:77].all()
    assert not finished[77]
    np.testing.assert_array_equal(error.values[finished], points[finished, 0])


@pytest.mark.parametrize(
    ("f", "options", "error", "message"),
    [
        (lambda x: x.sum(), {}, ValueError, "vectorized=False"),
        (lambda x: x.T, {}, ValueError, "transposed"),
        (lambda x: float(x[0]), {"chunk_size": 8}, ValueError, "vectorized=False"),
        (lambda x: None, {}, TypeError, "must be numbers"),
        (lambda x: np.ones((2, 2)), {"vectorized": False}, ValueError, "flat array"),
        (lambda x: np.ones(1 + (x[0] > 0.5)), {"vectorized": False}, ValueError, "same number of outputs"),
        (lambda x: None if x[0] else 1.0, {"vectorized": False}, ml.SamplingError, "None.*at node 1,"),
        (3, {}, TypeError, "function"),
        (models.g3, {"executor": 4}, TypeError, "executor"),
        (models.g3, {"basis": "chebyshev"}, ValueError, "plan is for the fourier basis"),
        (models.g3, {"domain": [(0, 1)] * 3}, ValueError, "another domain"),
    ],
)
def test_misuse(f, options, error, message):
    with pytest.raises(error, match=message):
        ml.approximate(f, ml.Plan(DEGREES, domain=[(0, 2)] * 3), **options)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_ten_thousand_variables_in_two_gigabytes():
    code = """
        frequencies = ml.random_frequencies(10_000, 10_000, 64, seed=0)
        k = frequencies[17].astype(float)
        series = ml.approximate(lambda x: np.exp(2j * np.pi * (x @ k)), frequencies)
        assert np.abs(series.coefficients - (np.arange(10_000) == 17)).max() < 1e-9
        x = np.random.default_rng(0).random(10_000)
        assert abs(series(x) - np.exp(2j * np.pi * (x @ k))) < 1e-8
    """
    assert peak_gigabytes(code) < 2
