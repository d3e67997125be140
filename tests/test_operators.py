"""The transform as a linear operator, against the matrix written out."""

import pickle

import numpy as np
import pytest
from scipy.sparse.linalg import aslinearoperator, lsqr

import multilattice as ml
import schroedinger

MIXED = ["fourier", "chebyshev", "cosine", "fourier"]
CROSS, BALL = ml.hyperbolic_cross(4, 5), ml.lp_ball(4, 9, signed=False)
SCATTERED = ml.random_frequencies(4, 150, 40, seed=1)
WIDE = np.random.default_rng(0).integers(1, 4, (6, 80))
# They reach every way of summing: by halves from 256 points on, by the trie, and by phases.
SETS = {
    "symmetric": (CROSS, "fourier"),
    "one-sided": (CROSS[CROSS.sum(axis=1) >= -1], "fourier"),
    "chebyshev": (BALL, "chebyshev"),
    "cosine": (BALL, "cosine"),
    "mixed": (CROSS[(CROSS[:, 1:3] >= 0).all(axis=1)], MIXED),
    "scattered": (SCATTERED, "fourier"),
    "scattered chebyshev": (np.unique(abs(SCATTERED), axis=0), "chebyshev"),
    "wide": (WIDE, "fourier"),
    "wide symmetric": (np.vstack([WIDE, -WIDE]), "fourier"),
    "constant": (np.zeros((1, 4), int), "cosine"),
}


def matrix(frequencies, unit_points, basis):
    functions = {
        "fourier": lambda k, t: np.exp(2j * np.pi * k * t),
        "cosine": lambda k, t: np.cos(np.pi * k * t),
        "chebyshev": lambda k, t: np.cos(k * np.arccos(2 * t - 1)),
    }
    names = np.broadcast_to(basis, frequencies.shape[1])
    return np.prod(
        [functions[n](k, t[:, None]) for n, k, t in zip(names, frequencies.T, unit_points.T, strict=True)],
        axis=0,
    )


def assert_is(operator, expected, rng):
    assert (operator.shape, operator.dtype) == (expected.shape, expected.dtype)
    for columns, parts in [((), [1, 0]), ((), [1, 1j]), ((3,), [1, 1j])]:
        y, c = (rng.normal(size=(length, *columns, 2)) @ parts for length in expected.shape)
        for found, wanted in [(operator @ c, expected @ c), (operator.rmatvec(y), expected.conj().T @ y)]:
            assert (found.shape, found.dtype) == (wanted.shape, wanted.dtype)
            np.testing.assert_allclose(found, wanted, atol=1e-9)


@pytest.mark.parametrize("count", [1, 33, 700])
@pytest.mark.parametrize("name", SETS)
def test_both_products_at_any_points(name, count, rng):
    frequencies, basis = SETS[name]
    frequencies, unit = rng.permutation(frequencies), rng.random((count, frequencies.shape[1]))
    points, box = np.asfortranarray(3 * unit - 1), [(-1, 2)] * unit.shape[1]
    operator = ml.sampling_operator(frequencies, points, basis, box)
    points[:] = 0
    assert_is(operator, matrix(frequencies, unit, basis), rng)


@pytest.mark.parametrize("name", ["symmetric", "chebyshev", "cosine", "mixed"])
def test_a_plans_operator(name, rng):
    frequencies, basis = SETS[name]
    plan = ml.Plan(frequencies[:200], basis=basis)
    assert_is(plan.operator(), matrix(frequencies[:200], plan.nodes(), basis), rng)


def test_scipy_finds_the_least_norm_solution_from_too_few_points(rng):
    points, values = rng.random((40, 4)), rng.normal(size=40)
    operator = ml.sampling_operator(BALL, points, "chebyshev")
    found = lsqr(aslinearoperator(operator), values, atol=1e-13, btol=1e-13)[0]
    np.testing.assert_allclose(found, np.linalg.pinv(matrix(BALL, points, "chebyshev")) @ values, atol=1e-9)


def test_the_adjoint_does_not_depend_on_the_threads(rng, threads):
    operator, values, results = ml.sampling_operator(CROSS, rng.random((5000, 4))), rng.random(5000), []
    for count in (1, 3):
        threads(count)
        results.append(operator.rmatvec(values))
    assert np.array_equal(*results)


def test_bad_arguments_are_refused():
    operator = ml.sampling_operator([0, 1], [0.1, 0.2, 0.3])
    for call, message in [
        (lambda: ml.sampling_operator(CROSS, np.zeros((4, 9))), "shape \\(n, 4\\)"),
        (lambda: ml.sampling_operator([0, 1], []), "at least one row"),
        (lambda: ml.sampling_operator([0, 1], [0.5, 1.5], "chebyshev"), "point 1 is outside"),
        (lambda: ml.sampling_operator([0, 1], [0.5, np.nan]), "point 1 is not finite"),
        (lambda: ml.sampling_operator([0, -1], [0.5], "cosine"), "negative"),
        (lambda: operator @ [1, 2, 3], "expected 2 coefficients"),
        (lambda: operator.rmatvec([1, np.inf, 3]), "value at point 1 is not finite"),
        (lambda: pickle.dumps(operator), "cannot be pickled"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            call()


def test_the_schroedinger_example_matches_splitting_on_a_full_grid():
    shape, steps = (16, 12, 8, 6, 6), 100
    x = np.stack(np.meshgrid(*(2 * np.pi * np.arange(n) / n for n in shape), indexing="ij"), axis=-1).reshape(
        -1, 5
    )
    kinetic = sum(k**2 / 2 for k in np.meshgrid(*(np.fft.fftfreq(n, 1 / n) for n in shape), indexing="ij"))
    step = -1j * schroedinger.DURATION / steps
    wave, half = (
        schroedinger.initial(x).reshape(shape),
        np.exp(step / 2 * schroedinger.potential(x)).reshape(shape),
    )
    drift = np.exp(step * kinetic)
    for _ in range(steps):
        wave = half * np.fft.ifftn(drift * np.fft.fftn(half * wave))
    solution = schroedinger.main([7, 9])[-1]
    assert np.linalg.norm(solution(x) - wave.ravel()) < 1e-4 * np.linalg.norm(wave)
