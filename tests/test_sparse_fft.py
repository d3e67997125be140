"""Finding the few terms of a polynomial. benchmarks/discovery.py runs many seeds."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import multilattice as ml
from models import g3
from reference import Recorder, as_terms, complex_noise, frequency_sets, polynomial, seeds


def phases(rng, count):
    return np.exp(2j * np.pi * rng.random(count))


def assert_found(series, frequencies, coefficients, atol=1e-9):
    found, exact = as_terms(series.frequencies, series.coefficients), as_terms(frequencies, coefficients)
    assert found.keys() == exact.keys()
    np.testing.assert_allclose([found[k] for k in exact], coefficients, rtol=0, atol=atol)
    assert series.stopped_by == "confirmed"


@pytest.mark.parametrize("dim", [10, 30])
def test_a_thousand_terms_over_four_decades(dim, rng):
    frequencies = ml.random_frequencies(dim, 1000, 32, seed=dim)
    coefficients = phases(rng, 1000) * 10 ** rng.uniform(-4, 0, 1000)
    f = Recorder(polynomial(frequencies, coefficients))
    series = ml.sparse_fft(f, dim=dim, radius=32)
    assert_found(series, frequencies, coefficients)
    assert series.n_samples == f.count <= 2 * 1000 * (dim + 1)
    assert series.error_estimate < 1e-12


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
    frequencies, coefficients = candidates[::10_000], phases(rng, 100) * 10 ** rng.uniform(-4, 0, 100)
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
    ],
)
def test_misuse(options, message):
    with pytest.raises(ValueError, match=message):
        ml.sparse_fft(g3, **options)
