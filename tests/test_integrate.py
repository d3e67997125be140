"""`integrate`: values against closed forms, error bars as rates over seeds, and the sampling options."""

import copy
import math
import pickle
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from scipy import special, stats

import asian_option
import multilattice as ml
from pickles import load_pickle
from reference import ROOT

FROZEN = ROOT / "tests" / "data" / "version-4"
CUBE, INF = [(0, 1)] * 3, math.inf
RATES = np.linspace(0.3, 1.5, 10)


def smooth(x):
    return np.exp(x.sum(axis=1))


def frozen_f(x):
    return np.column_stack([np.exp(x[:, 0] - x[:, 1]), np.exp(1j * x[:, 0]) / (1 + x[:, 1] ** 2)])


class Counted:
    def __init__(self, f, fails_after=INF):
        self.f, self.points, self.fails_after = f, 0, fails_after

    def __call__(self, x):
        if self.points >= self.fails_after:
            raise KeyboardInterrupt
        self.points += len(x)
        return self.f(x)


def same(one, other):
    return all(np.array_equal(getattr(one, name), getattr(other, name)) for name in vars(one))


# The function, its variables, the integral, and a bound on the relative error from 4,096 samples.
KNOWN = {
    "smooth": (smooth, 3, (math.e - 1) ** 3, 5e-7),
    "oscillatory": (
        lambda x: np.cos(x @ RATES),
        10,
        np.prod((np.exp(1j * RATES) - 1) / (1j * RATES)).real,
        2e-3,
    ),
    "periodic": (
        lambda x: np.exp(np.sin(2 * np.pi * x + 1) @ RATES[:6]),
        6,
        np.prod(special.i0(RATES[:6])),
        3e-5,
    ),
    "kinks": (lambda x: np.prod(np.abs(4 * x - 1.5) + 1, axis=1), 5, 2.0625**5, 1.5e-4),
    "disc": (lambda x: (x**2).sum(axis=1) < 1, 2, math.pi / 4, 2.2e-3),
    "poles": (lambda x: np.prod(x**-0.5, axis=1), 2, 4.0, 6e-7),
    "lognormal": (
        lambda x: np.exp(special.ndtri(x) @ 0.5 ** np.arange(1, 9)),
        8,
        math.exp((1 - 4**-8) / 6),
        5e-5,
    ),
    "last of many": (lambda x: np.exp(x[:, -1] + x[:, -2]), 60, (math.e - 1) ** 2, 2e-7),
}


@pytest.mark.parametrize("name", KNOWN)
def test_errors_are_small_and_the_intervals_hold(name):
    f, dim, value, bound = KNOWN[name]
    results = [ml.integrate(f, [(0, 1)] * dim, budget=4096, seed=seed, chunk_size=4096) for seed in range(30)]
    error = math.sqrt(np.mean([(result.value - value) ** 2 for result in results]))
    assert error <= bound * abs(value)
    assert np.mean([result.interval[0] <= value <= result.interval[1] for result in results]) >= 0.85
    assert all(3900 < result.n_samples <= 4096 and result.stopped_by == "budget" for result in results)


def test_a_tolerance_is_met_with_few_samples():
    f, dim, value, _ = KNOWN["oscillatory"]
    results = [ml.integrate(f, [(0, 1)] * dim, tol=2e-4, seed=seed, chunk_size=4096) for seed in range(30)]
    assert all(np.ptp(result.interval) <= 4e-4 and result.stopped_by == "tol" for result in results)
    assert np.mean([abs(result.value - value) <= 2e-4 for result in results]) >= 0.9
    assert np.median([result.n_samples for result in results]) < 16_000
    assert all(result.history[-1] == (result.n_samples, result.error) for result in results)


def test_a_lattice_of_two_primes():
    f, dim, value, _ = KNOWN["oscillatory"]
    result = ml.integrate(f, [(0, 1)] * dim, budget=600_000)
    assert abs(result.value - value) < 3 * result.error < 3e-6


@pytest.mark.parametrize("budget", [16, 17, 31, 100, 257, 600])
@pytest.mark.parametrize("dim", [1, 2, 40])
def test_small_budgets_are_kept(budget, dim):
    f = Counted(lambda x: np.exp(x[:, 0]))
    results = [
        ml.integrate(f, [(0, 1)] * dim, budget=budget, seed=seed, chunk_size=600) for seed in range(10)
    ]
    assert f.points == sum(result.n_samples for result in results)
    assert all(result.n_samples <= budget for result in results)
    assert sum(result.interval[0] <= math.e - 1 <= result.interval[1] for result in results) >= 8


@pytest.mark.parametrize(
    ("f", "domain", "value"),
    [
        (lambda x: x[:, 0] * x[:, 1] ** 2, [(1, 3), (-3, 3)], 72),
        (lambda x: np.exp(-x[:, 0]), [(2, INF)], math.exp(-2)),
        (lambda x: np.exp(x[:, 0]) * x[:, 0] ** 2, [(-INF, 1)], math.e),
        (lambda x: 1 / (1 + x[:, 0] ** 2), [(-INF, INF)], math.pi),
        (lambda x: np.exp(-(x**2).sum(axis=1)), [(-INF, INF), (0, INF), (-INF, 0)], math.pi**1.5 / 4),
        (lambda x: (x[:, 0] - 1) ** -0.3 + np.log(2 - x[:, 0]), [(1, 2)], 1 / 0.7 - 1),
        (lambda x: x[:, 0] ** 2 * x[:, 1] * x[:, 2], [stats.norm(1, 2), (0, 2), 3.0], 30),
        (lambda x: x[:, 0] * x[:, 1], {"a": stats.gamma(3), "b": stats.lognorm(0.5)}, 3 * math.exp(0.125)),
        (lambda x: np.cos(x[:, 0]) ** 2 * x[:, 1], [ml.Periodic(0, 2 * math.pi), stats.uniform(0, 4)], 1),
        (lambda x: x[:, 0] * x[:, 1], np.array([[0, 1], [0, 2]]), 1),
    ],
)
def test_ranges_mean_dx_and_distributions_mean_expectations(f, domain, value):
    result = ml.integrate(f, domain, rtol=1e-6)
    assert result.value == pytest.approx(value, rel=3e-6)
    assert isinstance(result.value, float)
    assert float(result) == result.value


def test_correlation_categories_and_names():
    result = ml.integrate(
        lambda x: x[:, 0] * x[:, 1], [stats.norm()] * 2, tol=1e-6, correlation={(0, 1): 0.6}
    )
    assert result.value == pytest.approx(2 * math.sin(math.pi * 0.6 / 6), abs=3e-6)
    domain = {"steel": ml.Categories(["hard", "soft"]), "count": stats.poisson(3), "length": (0, 2)}
    result = ml.integrate(lambda x: (x["steel"] == "hard") * x["count"] * x["length"], domain, as_dict=True)
    assert abs(result.value - 3) < 3 * result.error < 3e-3


def test_many_and_complex_outputs_each_meet_the_tolerance():
    def f(x):
        return np.column_stack([1e-9 * smooth(x), 1e9 * np.exp(1j * x.sum(axis=1)), np.full(len(x), 2.5)])

    result, values = (
        ml.integrate(f, CUBE, rtol=1e-7),
        [1e-9 * (math.e - 1) ** 3, 1e9j * (np.exp(1j) - 1) ** 3, 2.5],
    )
    np.testing.assert_allclose(result.value, values, rtol=3e-7)
    assert result.interval.shape == (3, 2)
    assert (np.abs(np.diff(result.interval)[:, 0]) <= 2e-7 * np.abs(result.value)).all()
    assert ml.integrate(lambda x: smooth(x)[:, None], CUBE, budget=99).value.shape == (1,)
    assert complex(ml.integrate(lambda x: 1j * x[:, 0], CUBE, tol=1e-6)) == pytest.approx(0.5j, abs=3e-6)


@pytest.mark.parametrize("scale", [2.0**-900, 2.0**900])
def test_the_scale_of_f_changes_nothing(scale):
    plain, scaled = (ml.integrate(lambda x, s=s: s * smooth(x), CUBE, rtol=1e-6) for s in (1, scale))
    assert scaled.n_samples == plain.n_samples
    assert (scaled.value / scale, scaled.error / scale) == pytest.approx((plain.value, plain.error), rel=1e-6)


def test_noise_gets_the_error_of_random_points(rng):
    def noisy(x):
        return x[:, 0] + rng.normal(size=len(x))

    errors = [
        ml.integrate(noisy, CUBE, budget=10_000, seed=seed, chunk_size=4096).error for seed in range(20)
    ]
    assert sum(0.8e-2 < error < 1.4e-2 for error in errors) >= 17


def test_nothing_seen_is_unknown_and_a_rare_event_is_looked_for():
    with pytest.warns(ml.AccuracyWarning, match="f was 0 at all"):
        result = ml.integrate(lambda x: np.exp(-((x[:, 0] - 1e9) ** 2)), [(-INF, INF)], tol=1, budget=3000)
    assert (result.error, result.stopped_by, result.interval.tolist()) == (INF, "budget", [-INF, INF])
    with pytest.warns(ml.AccuracyWarning, match="output 1 of f was 0"):
        result = ml.integrate(lambda x: x[:, :2] * [1, 0], CUBE, tol=1e-4)
    assert result.error[0] < 1e-4 < result.error[1]
    for background in (0, 1):
        results = [
            ml.integrate(
                lambda x, c=background: c + (x > 0.9).all(axis=1), CUBE, tol=5e-4, seed=seed, chunk_size=4096
            )
            for seed in range(20)
        ]
        assert sum(r.interval[0] <= background + 1e-3 <= r.interval[1] for r in results) >= 17


@pytest.mark.parametrize("ends", [(0, 1), (1, INF)])
def test_a_divergent_integral_has_no_error_bar(ends):
    with pytest.warns(ml.AccuracyWarning, match="may diverge"):
        result = ml.integrate(lambda x: x[:, 1] / x[:, 0], [ends, (1, 2)], rtol=0.1, budget=3000)
    assert (result.error, result.stopped_by) == (INF, "budget")


@pytest.mark.parametrize(("low", "power"), [(0, 0.5), (0, 0.9), (1e4, 0.5)])
def test_what_lies_nearer_to_a_pole_than_floats_reach_counts_as_error(low, power):
    result = ml.integrate(lambda x: (x[:, 0] - low) ** -power, [(low, low + 1)])
    assert result.error / 10 < 1 / (1 - power) - result.value < 2 * result.error


def test_a_tolerance_that_is_not_met_warns():
    with pytest.warns(ml.AccuracyWarning, match="budget of 500 samples.*1.0e-14 is allowed"):
        result = ml.integrate(smooth, CUBE, tol=1e-14, budget=500)
    assert result.stopped_by == "budget"
    with pytest.warns(ml.AccuracyWarning, match="may be 0"):
        ml.integrate(lambda x: np.sin(x[:, 0] - x[:, 1]), CUBE, rtol=1e-3, budget=2000)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_value_that_is_not_finite_names_its_point_and_loses_nothing(bad):
    with pytest.raises(ml.SamplingError, match=f"returned {bad}.* at node") as caught:
        ml.integrate(lambda x: np.where(x[:, 1] > 1.9, bad, x[:, 0]), [(0, 1), (0, 2)])
    error = caught.value
    finished = error.samples.status == "ok"
    assert error.point[1] > 1.9
    assert finished.any()
    assert np.array_equal(error.samples.values[finished], error.samples.points[finished, 0])


@pytest.mark.parametrize(
    ("domain", "options", "message"),
    [
        (3, {}, "domain must give the range"),
        ([], {}, "domain is empty"),
        ([(1, 0)], {}, "needs low < high"),
        ([(0, np.nan)], {}, "needs low < high"),
        ((0, 1), {}, "a range is a pair"),
        ([(0, 1e-30)] * 20, {}, "volume"),
        (CUBE, {"correlation": {(0, 1): 0.5}}, "x0 is a range"),
        (CUBE, {"tol": 0}, "tol must be positive"),
        (CUBE, {"rtol": INF}, "rtol must be positive"),
        (CUBE, {"budget": 15}, "budget must be at least 16"),
    ],
)
def test_bad_arguments_are_refused(domain, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ml.integrate(smooth, domain, **options)


def test_results_depend_on_neither_threads_nor_executors(threads):
    def run(**options):
        return ml.integrate(smooth, [(0, 1), stats.beta(2, 3), (-1, 1)], budget=3000, seed=4, **options)

    expected = run()
    with ThreadPoolExecutor(3) as pool, ProcessPoolExecutor(1, get_context("spawn")) as processes:
        assert same(run(executor=pool), expected)
        assert same(run(executor=processes), expected)
    results = []
    for count in (1, 3):
        threads(count)
        results.append(
            [ml.integrate(smooth, [(0, 1)] * dim, budget=n) for dim, n in [(3, 600_000), (30, 20_000)]]
        )
    assert all(map(same, *results))


def test_one_point_at_a_time_with_progress():
    stages = []
    result = ml.integrate(
        np.sum, CUBE, budget=500, vectorized=False, progress=lambda *now: stages.append(now)
    )
    assert same(result, ml.integrate(lambda x: x.sum(axis=1), CUBE, budget=500))
    assert ("sampling", result.n_samples, result.n_samples) in stages


@pytest.mark.parametrize("fails_after", [100, 205, 230, 330, 2000])
def test_an_interrupted_run_goes_on_to_the_same_result(tmp_path, fails_after):
    first, second, options = Counted(smooth, fails_after), Counted(smooth), {"checkpoint": tmp_path / "runs"}
    with pytest.raises(KeyboardInterrupt):
        ml.integrate(first, CUBE, budget=4000, **options)
    result = ml.integrate(second, CUBE, budget=4000, **options)
    assert same(result, ml.integrate(smooth, CUBE, budget=4000))
    assert first.points + second.points == result.n_samples == len(ml.read_samples(tmp_path / "runs"))


def test_a_checkpoint_serves_a_smaller_tolerance_and_no_other_call(tmp_path):
    f, path = Counted(smooth), tmp_path / "runs"
    ml.integrate(f, CUBE, tol=1e-4, checkpoint=path)
    result = ml.integrate(f, CUBE, tol=1e-8, checkpoint=path)
    assert f.points == result.n_samples
    assert result.value == pytest.approx((math.e - 1) ** 3, abs=3e-8)
    for domain, seed in [(CUBE, 1), ([(0, 2)] * 3, 0), ([stats.uniform()] * 3, 0)]:
        with pytest.raises(ml.FormatError):
            ml.integrate(f, domain, seed=seed, checkpoint=path)


def test_the_frozen_checkpoint_and_pickle_open(tmp_path):
    path, f = tmp_path / "runs", Counted(frozen_f)
    path.write_bytes((FROZEN / "integrate.checkpoint").read_bytes())
    samples = ml.read_samples(path)
    # The last bits of a point depend on the processor and on SciPy's version. Far in the tail, where f is
    # small, they change its 12th digit.
    np.testing.assert_allclose(samples.values, frozen_f(samples.points), rtol=1e-13, atol=1e-14)
    result = ml.integrate(f, [(0, 1), (0, INF)], budget=1000, checkpoint=path)
    stored = load_pickle(FROZEN / "integrate.pickle")
    assert f.points == 0
    assert stored.n_samples == result.n_samples == len(samples)
    assert stored.value[1] == pytest.approx(math.pi / 2 * (np.exp(1j) - 1) / 1j, rel=1e-5)
    assert result.value[1] == pytest.approx(stored.value[1], rel=1e-5)


@pytest.mark.parametrize("protocol", range(2, 6))
def test_results_pickle_by_their_public_name(protocol):
    result = ml.integrate(smooth, CUBE, budget=99)
    sealed = pickle.dumps(result, protocol)
    assert b"_cubature" not in sealed
    assert same(pickle.loads(sealed), result)
    assert same(copy.deepcopy(result), result)


def test_the_points_of_many_variables_are_never_all_stored():
    tracemalloc.start()
    try:
        result = ml.integrate(lambda x: x[:, 0] + x[:, -1], [(0, 1)] * 1000, budget=10_000)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8e6  # all points take 80 MB
    assert abs(result.value - 1) < 3 * result.error < 1e-5


def test_the_asian_option():
    result = asian_option.main()
    assert result.value[2] == pytest.approx(asian_option.geometric_call(), abs=3e-3)
    # By random paths, with the geometric call as a control variate.
    payoffs = asian_option.payoffs(np.random.default_rng(0).normal(size=(100_000, 52))).mean(axis=0)
    assert result.value[0] - result.value[2] == pytest.approx(payoffs[0] - payoffs[2], abs=8e-3)
    assert result.value[1] == pytest.approx(payoffs[1], abs=6e-3)
