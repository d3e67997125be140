"""Lattice rules for given weights, against sums by their definition, and the engine for SciPy."""

import doctest
import itertools
import math
import pickle

import numpy as np
import pytest
from scipy import integrate, special
from scipy.stats import qmc

import multilattice as ml
from multilattice import _core
from multilattice.qmc import LatticeEngine

WEIGHTS = [0.9, 0.5, 0.3, 0.2]
SPACES = [(1, None), (2, None), (1, [1, 2, 6, 24]), (2, [1, 0.5]), (3, None), (4, [0, 1, 1])]


def squared_error(size, generator, weights, smoothness=1, orders=None):
    """Set by set, with the kernel as a sum of Hurwitz's zeta over each residue."""
    power, residues = 2 * smoothness, np.arange(1, size + 1)
    waves = np.cos(2 * np.pi * np.outer(np.arange(size), residues) / size)
    kernel = 2 * waves @ special.zeta(power, residues / size) / size**power
    factors = [
        weight * kernel[np.arange(size) * z % size] for weight, z in zip(weights, generator, strict=False)
    ]
    return sum(
        weight * np.prod(subset, axis=0).mean()
        for order, weight in enumerate(orders or [1] * len(factors), 1)
        for subset in itertools.combinations(factors, order)
    )


@pytest.mark.parametrize(("smoothness", "orders"), SPACES)
@pytest.mark.parametrize("size", [1, 2, 3, 16, 31, 64])
def test_each_component_is_as_good_as_a_direct_search_finds(size, smoothness, orders):
    lattice = ml.Lattice.for_weights(size, WEIGHTS, smoothness, orders)
    units = [z for z in range(size) if math.gcd(z, size) == 1]
    for axis, chosen in enumerate(lattice.generator):
        errors = {
            z: squared_error(size, [*lattice.generator[:axis], z], WEIGHTS, smoothness, orders) for z in units
        }
        assert errors[chosen] <= min(errors.values()) * (1 + 1e-9) + 1e-14
    assert lattice.worst_case_error(WEIGHTS, smoothness, orders) ** 2 == pytest.approx(
        errors[chosen], rel=1e-6
    )


def test_the_worst_case_error_is_a_sum_over_the_dual_lattice():
    k = np.array(list(itertools.product(range(-150, 151), repeat=2)))
    dual = k[(k @ [1, 7] % 30 == 0) & k.any(axis=1)]
    terms = np.where(dual == 0, 1, np.array([0.7, 0.2]) / np.maximum(np.abs(dual), 1.0) ** 6).prod(axis=1)
    lattice = ml.Lattice(30, [1 + 30**40, -23])
    assert lattice.worst_case_error([0.7, 0.2], 3) == pytest.approx(math.sqrt(terms.sum()), rel=1e-7)


def test_an_error_below_rounding_is_not_given_as_smaller_than_it_is():
    for size, smoothness in [(1000, 4), (2**16, 2), (1009, 3), (2**20, 1)]:
        exact = math.sqrt(2 * special.zeta(2 * smoothness)) / size**smoothness
        assert exact * (1 - 1e-3) <= ml.Lattice(size, [1]).worst_case_error(1, smoothness) <= exact + 6e-8


def test_points_equal_pythons_integers():
    generator, shift = [1, -5, 7**90], np.array([0.25, -1e-30, 3.9])
    lattice = ml.Lattice(101, generator)
    exact = np.array([[j * z % 101 / 101 for z in generator] for j in range(101)])
    assert np.array_equal(lattice.points(), exact)
    np.testing.assert_allclose(
        lattice.points(shift[::-1].copy()[::-1]), (exact + np.array([0.25, 0, 0.9])) % 1, atol=1e-15
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ml.Lattice.for_weights(100, [1]), "a prime or a power of 2, got 100"),
        (lambda: ml.Lattice.for_weights(0, [1]), "at least 1"),
        (lambda: ml.Lattice.for_weights(2**80, [1]), "fewer than 2\\^31"),
        (lambda: ml.Lattice.for_weights(7, []), "a weight for each variable"),
        (lambda: ml.Lattice.for_weights(7, 0.5), "weights must be a sequence"),
        (lambda: ml.Lattice.for_weights(7, [1, -1]), "weight 1 must be finite and not negative"),
        (lambda: ml.Lattice.for_weights(7, [1], order_weights=[np.nan]), "order weight 0 must be finite"),
        (lambda: ml.Lattice.for_weights(7, [1], 5), "smoothness must be at most 4"),
        (lambda: ml.Lattice.for_weights(7, [1e200] * 4), "overflows"),
        (lambda: ml.Lattice(7, [1] * 4).worst_case_error(1e200), "overflows"),
        (lambda: ml.Lattice(7, [1, 2]).worst_case_error([1]), "expected 2 weights"),
        (lambda: ml.Lattice(7, [1, 2]).points([0, 0, 0]), "shift must be 2 finite numbers"),
        (lambda: ml.Lattice(2**30, [1] * 10**5).points(), "1073741824 points of 100000 variables"),
        (lambda: LatticeEngine(5000), "2,048 variables, fewer than 5,000"),
        (lambda: LatticeEngine(1, lattice=ml.Lattice(7, [1])), "power of 2"),
        (lambda: LatticeEngine(1).fast_forward(2**20).random(1), "1,048,576 points"),
        (lambda: LatticeEngine(1).fast_forward(4).random_base2(1), "no power of 2"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises((ValueError, MemoryError), match=message):
        call()


def test_every_power_of_two_of_the_sequence_is_a_good_lattice():
    points, weights = LatticeEngine(30, scramble=False).random_base2(13), 0.25 / np.arange(1, 31)
    for size in 2 ** np.arange(4, 14):
        lattice = ml.Lattice(size, points[size // 2] * size)
        assert sorted(map(tuple, points[:size])) == sorted(map(tuple, lattice.points()))
        assert lattice.worst_case_error(weights) < 1.2 * ml.Lattice.for_weights(
            size, weights
        ).worst_case_error(weights)


def test_the_default_vector_is_what_the_search_gives():
    found = _core.KorobovSpace([0.25 / j for j in range(1, 7)], 1, None).embedded_generator(4, 20)
    assert (LatticeEngine(6, scramble=False).fast_forward(2**19).random(1)[0] * 2**20).tolist() == found


def test_the_engine_keeps_scipys_contract():
    engine = LatticeEngine(4, rng=3)
    whole = engine.random(64)
    assert isinstance(engine, qmc.QMCEngine)
    assert np.array_equal(np.vstack([engine.reset().random(5), engine.random(0), engine.random(59)]), whole)
    assert np.array_equal(pickle.loads(pickle.dumps(engine.reset().fast_forward(10))).random(3), whole[10:13])
    assert np.array_equal(LatticeEngine(4, seed=3).random(64), whole)
    assert not np.array_equal(LatticeEngine(4, seed=4).random(64), whole)
    np.testing.assert_allclose(
        LatticeEngine(4, rng=3, tent=True).random(64), 1 - abs(2 * whole - 1), atol=1e-15
    )
    assert np.bincount(LatticeEngine(1, rng=0).integers(8, n=64).ravel()).tolist() == [8] * 8
    assert doctest.testmod(ml.qmc) == (0, 6)


def test_qmc_quad_takes_the_engine_with_its_options():
    def errors(engine, **options):
        results = [
            integrate.qmc_quad(
                lambda x: np.exp(x.mean(axis=0)), [0] * 4, [1] * 4, qrng=engine(4, seed=seed, **options)
            )
            for seed in range(20)
        ]
        actual = np.sqrt(np.mean([(result.integral - (4 * np.expm1(0.25)) ** 4) ** 2 for result in results]))
        return actual, np.mean([result.standard_error for result in results])

    actual, claimed = errors(LatticeEngine, tent=True)
    assert 0.5 < claimed / actual < 2
    assert actual < errors(LatticeEngine)[0] / 30


def test_the_command_searches(cli, folder):
    cli("lattice --size 1021 --dim 5 --weights 0.5 --decay 2 --smoothness 2 --order-weights 1,2 -o rule.txt")
    assert ml.read_lattice("rule.txt") == ml.Lattice.for_weights(1021, 0.5 / np.arange(1, 6) ** 2, 2, [1, 2])
