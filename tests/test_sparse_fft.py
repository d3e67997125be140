"""Finding the few terms of a polynomial. benchmarks/sparse_fft.py runs many seeds."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import multilattice as ml
from models import g3, low_order_frequencies
from reference import Recorder, as_terms, complex_noise, frequency_sets, polynomial, seeds
from released import RELEASED, SEARCHES, SUPPORT, WEIGHTS


def phases(rng, count):
    return np.exp(2j * np.pi * rng.random(count))


def assert_found(series, frequencies, coefficients, atol=1e-9):
    found, exact = as_terms(series.frequencies, series.coefficients), as_terms(frequencies, coefficients)
    assert found.keys() == exact.keys()
    np.testing.assert_allclose([found[k] for k in exact], coefficients, rtol=0, atol=atol)
    assert series.stopped_by == "confirmed"


def four_decades(rng, count):
    return phases(rng, count) * 10 ** rng.uniform(-4, 0, count)


@pytest.mark.parametrize(("dim", "most"), [(10, 5200), (30, 12_000)])
def test_a_thousand_terms_over_four_decades(dim, most, rng):
    frequencies, coefficients = ml.random_frequencies(dim, 1000, 32, seed=dim), four_decades(rng, 1000)
    f = Recorder(polynomial(frequencies, coefficients))
    series = ml.sparse_fft(f, dim=dim, radius=32)
    assert_found(series, frequencies, coefficients, atol=1e-13)
    assert series.n_samples == f.count <= most
    assert series.error_estimate < 1e-12
    # Only the four points that test for noise are sampled twice.
    assert len(np.unique(f.points, axis=0)) == f.count - 4


def test_a_budget_need_not_pay_for_one_axis_per_shift(rng):
    frequencies, coefficients = ml.random_frequencies(20, 300, 32, seed=0), four_decades(rng, 300)
    series = ml.sparse_fft(polynomial(frequencies, coefficients), dim=20, radius=32, budget=3000)
    assert_found(series, frequencies, coefficients)


@pytest.mark.parametrize("seed", range(3))
def test_terms_too_weak_for_the_first_shifts_get_coarser_ones(seed, rng):
    frequencies, coefficients = ml.random_frequencies(12, 400, 32, seed=seed), phases(rng, 400)
    coefficients[:5] *= 1e-9
    series = ml.sparse_fft(polynomial(frequencies, coefficients), dim=12, radius=32, seed=seed)
    assert_found(series, frequencies, coefficients, atol=1e-13)
    assert series.n_samples <= 3000


@pytest.mark.parametrize("seed", range(5))
def test_terms_that_cancel_in_a_bin_are_counted_again(seed, rng):
    frequencies, coefficients = ml.random_frequencies(10, 300, 32, seed=seed), rng.choice([-1.0, 1.0], 300)
    series = ml.sparse_fft(polynomial(frequencies, coefficients), dim=10, radius=32, seed=seed)
    assert_found(series, frequencies, coefficients)
    assert series.n_samples <= 2000


def test_frequencies_that_share_a_bin_of_the_first_lattice(rng):
    frequencies, coefficients = 17 * ml.random_frequencies(2, 1500, 50, seed=0).astype(int), phases(rng, 1500)
    series = ml.sparse_fft(polynomial(frequencies, coefficients), dim=2, radius=850)
    assert_found(series, frequencies, coefficients)


@pytest.mark.parametrize(("dim", "deviation", "most"), [(1000, 0, 2800), (30, 0, 2800), (300, 0.1, 5500)])
def test_few_entries_in_many_variables(dim, deviation, most, rng):
    frequencies = low_order_frequencies(dim, 200, 16, 3, rng)
    coefficients = phases(rng, 200) if deviation else four_decades(rng, 200)
    f = polynomial(frequencies, coefficients)
    series = ml.sparse_fft(
        lambda x: f(x) + deviation * rng.standard_normal(len(x)), dim=dim, radius=16, order=3
    )
    assert_found(series, frequencies, coefficients, atol=1e-13 + deviation / 10)
    assert series.n_samples <= most


def test_a_term_above_the_order_is_announced():
    frequencies = np.zeros((2, 200), int)
    frequencies[0, 7], frequencies[1, [3, 50, 199]] = 5, [1, -2, 9]
    with pytest.warns(ml.AccuracyWarning, match="does not look sparse in this box at order 2"):
        series = ml.sparse_fft(polynomial(frequencies, [1, 1e-3]), dim=200, radius=9, order=2)
    assert series.stopped_by == "unconfirmed"
    assert series.frequencies.tolist() == frequencies[:1].tolist()


@pytest.mark.parametrize("dtype", [float, complex])
def test_a_real_function_gives_a_real_series_even_unconfirmed(dtype, rng):
    half, coefficients = ml.random_frequencies(10, 150, 32, seed=0), four_decades(rng, 150)
    g = polynomial(half, coefficients)

    def f(x):
        return (0.5 + 2 * g(x).real).astype(dtype)

    series = ml.sparse_fft(f, dim=10, radius=32)
    assert_found(
        series, np.vstack([half, -half, 0 * half[:1]]), np.r_[coefficients, coefficients.conj(), 0.5]
    )
    assert series.n_samples <= 1700
    with pytest.warns(ml.AccuracyWarning):
        partial = ml.sparse_fft(f, dim=10, radius=32, budget=1200)
    for found in series, partial:
        assert len(found.frequencies) > 10
        assert found(rng.random((3, 10))).dtype == float


def test_single_precision(rng):
    frequencies, coefficients = ml.random_frequencies(10, 200, 32, seed=0), four_decades(rng, 200)

    def f(x):
        angles = np.float32(2 * np.pi) * (x.astype(np.float32) @ frequencies.T.astype(np.float32))
        return np.exp(1j * angles) @ coefficients.astype(np.complex64)

    x = rng.random((200, 10))
    deviation = np.std(f(x) - polynomial(frequencies, coefficients)(x))
    series = ml.sparse_fft(f, dim=10, radius=32, noise=deviation)
    # Part of the error is a bias, from rounding 2π, which does not average out.
    assert_found(series, frequencies, coefficients, atol=deviation / 5)
    assert series.n_samples <= 4500


@pytest.mark.parametrize("search", ["box", "candidates"])
@given(frequency_sets(max_size=30), st.sampled_from(["complex", "signs", "two outputs"]), seeds)
def test_any_small_polynomial(search, frequencies, kind, seed):
    rng = np.random.default_rng(seed)
    coefficients = {
        "complex": phases(rng, len(frequencies)),
        "signs": rng.choice([-1.0, 1.0], len(frequencies)),
        "two outputs": complex_noise(rng, len(frequencies), 2) * [1, 1e-5],
    }[kind]
    dim, radius = frequencies.shape[1], int(np.abs(frequencies).max())
    candidates = np.unique(np.vstack([frequencies, rng.integers(-80, 80, (2000, dim))]), axis=0)
    where = {"dim": dim, "radius": radius} if search == "box" else {"candidates": candidates}
    assert_found(
        ml.sparse_fft(polynomial(frequencies, coefficients), seed=seed, **where), frequencies, coefficients
    )


def test_a_hundred_terms_among_a_million_candidates(rng):
    candidates = ml.random_frequencies(10, 10**6, 32, seed=0)
    frequencies, coefficients = candidates[::10_000], four_decades(rng, 100)
    series = ml.sparse_fft(polynomial(frequencies, coefficients), candidates=candidates)
    assert_found(series, frequencies, coefficients)
    assert series.n_samples <= 20_000


@pytest.mark.parametrize("search", ["box", "candidates"])
def test_noise_at_40_decibels(search, rng):
    candidates = ml.random_frequencies(10, 30_000, 32, seed=0)
    frequencies, coefficients = candidates[:300], phases(rng, 300)
    f, deviation = polynomial(frequencies, coefficients), np.sqrt(300 * 1e-4)
    where = {"dim": 10, "radius": 32} if search == "box" else {"candidates": candidates}
    noisy = ml.sparse_fft(lambda x: f(x) + deviation * complex_noise(rng, len(x)) / np.sqrt(2), **where)
    assert_found(noisy, frequencies, coefficients, atol=0.02)
    assert noisy.n_samples <= {"box": 5600, "candidates": 6000}[search]
    repeatable = ml.sparse_fft(
        lambda x: f(x) + deviation * np.exp(1e9j * x.sum(axis=1) ** 2), noise=deviation, **where
    )
    assert_found(repeatable, frequencies, coefficients, atol=0.02)


def test_terms_that_sink_into_the_noise_are_announced(rng):
    f = polynomial(ml.random_frequencies(4, 100, 32, seed=0), np.logspace(0, -5, 100))
    with pytest.warns(ml.AccuracyWarning, match="close to the noise"):
        series = ml.sparse_fft(lambda x: f(x) + 0.01 * rng.standard_normal(len(x)), dim=4, radius=32)
    assert series.n_samples < 20_000


def test_a_huge_box_a_domain_and_real_values():
    def f(point):
        return 2 + np.cos(np.pi * (point @ [123_456, 0, -999_999]))

    series = ml.sparse_fft(f, dim=3, radius=10**6, domain=[(0, 2)] * 3, vectorized=False, names=list("xyz"))
    assert_found(
        series, [[0, 0, 0], [123_456, 0, -999_999], [-123_456, 0, 999_999]], [2, 0.5, 0.5], atol=1e-8
    )
    assert series([0.1, 0.2, 0.3]).dtype == float
    far = ml.sparse_fft(lambda x: np.cos(6 * np.pi * x[:, 0]), dim=1, radius=5, domain=[(1000, 1001)])
    assert_found(far, [[3], [-3]], [0.5, 0.5])
    assert not ml.sparse_fft(lambda x: np.zeros(len(x)), dim=2, radius=9).coefficients.any()


@pytest.mark.parametrize(
    ("f", "options", "most"),
    [
        (lambda x: np.sin(1e4 * x.prod(axis=1)), {"dim": 4, "radius": 32}, 200_000),
        (lambda x: np.sin(1e4 * x.prod(axis=1)), {"dim": 4, "radius": 32, "budget": 400}, 400),
        (g3, {"dim": 4, "radius": 32, "sparsity": 50}, 3000),
        (g3, {"candidates": ml.hyperbolic_cross(4, 8), "budget": 5000}, 5000),
        (polynomial([[1, 2], [40, 0]], [1, 1e-6]), {"dim": 2, "radius": 32}, 3000),
        (polynomial([[1, 2], [40, 0]], [1, 1e-6]), {"candidates": ml.hyperbolic_cross(2, 32)}, 3000),
    ],
)
def test_says_when_f_is_not_sparse(f, options, most):
    f = Recorder(f)
    with pytest.warns(ml.AccuracyWarning, match="does not look sparse"):
        series = ml.sparse_fft(f, **options)
    assert series.stopped_by == "unconfirmed"
    assert series.n_samples == f.count <= most


def test_executors_and_checkpoints(tmp_path, rng):
    f = Recorder(polynomial(ml.random_frequencies(5, 40, 9, seed=0), phases(rng, 40)))
    with ThreadPoolExecutor(2) as pool:
        first = ml.sparse_fft(f, dim=5, radius=9, sparsity=40, executor=pool, checkpoint=tmp_path / "run")
    assert ml.sparse_fft(f, dim=5, radius=9, sparsity=40, checkpoint=tmp_path / "run") == first
    assert f.count == first.n_samples


def test_a_checkpoint_resumes_from_any_point_and_gives_its_points(tmp_path, rng):
    f = Recorder(polynomial(low_order_frequencies(60, 30, 9, 2, rng), phases(rng, 30)))
    options = {"dim": 60, "radius": 9, "order": 2}
    whole = ml.sparse_fft(f.f, **options)

    def fails_late(x):
        if f.count + len(x) > allowed:
            raise KeyboardInterrupt
        return f(x)

    for allowed in range(40, whole.n_samples, 50):  # noqa: B007
        with pytest.raises(KeyboardInterrupt):
            ml.sparse_fft(fails_late, checkpoint=tmp_path / "run", **options)
    assert ml.sparse_fft(f, checkpoint=tmp_path / "run", **options) == whole
    assert f.count == whole.n_samples
    np.testing.assert_array_equal(ml.read_samples(tmp_path / "run").points, f.points)


def test_stored_shifts_of_several_axes_keep_their_meaning():
    samples = ml.read_samples(RELEASED.parent / "version-2" / "sparse.checkpoint")
    np.testing.assert_allclose(
        samples.values, polynomial(SUPPORT, WEIGHTS)(samples.points), rtol=0, atol=1e-12
    )


@pytest.mark.parametrize("state", ["half", "finished"])
@pytest.mark.parametrize("name", ["sparse-box", "sparse-candidates"])
def test_a_released_checkpoint_is_used_in_full(name, state, tmp_path):
    search, f = SEARCHES[name]
    f, stored = Recorder(f), np.load(RELEASED / f"{name}-{state}.npy")
    series = search(f, checkpoint=shutil.copy(RELEASED / f"{name}-{state}.checkpoint", tmp_path))
    assert_found(series, SUPPORT, WEIGHTS)
    assert series.n_samples == len(stored) + f.count <= len(np.load(RELEASED / f"{name}-finished.npy"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "dim and radius, or candidates"),
        ({"dim": 2}, "dim and radius"),
        ({"radius": 2, "candidates": [1]}, "not both"),
        ({"dim": 2, "candidates": [1]}, "candidates have 1"),
        ({"dim": 2, "radius": 2**50}, "radius"),
        ({"dim": 2, "radius": 2, "sparsity": 0}, "sparsity"),
        ({"dim": 2, "radius": 2, "noise": -1}, "noise"),
        ({"dim": 2, "radius": 2, "order": 0}, "order"),
        ({"dim": 2, "radius": 2, "budget": 399}, "budget"),
        ({"candidates": [1], "order": 1}, "order narrows a box"),
    ],
)
def test_misuse(options, message):
    with pytest.raises(ValueError, match=message):
        ml.sparse_fft(g3, **options)
