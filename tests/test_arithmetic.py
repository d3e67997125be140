"""Primes and modular products against a sieve and Python's integers."""

import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import multilattice as ml
import reference
from multilattice import _core
from reference import frequency_sets, int64s, products, seeds

uint64s = st.integers(0, 2**64 - 1) | st.sampled_from([2**64 - 1, 2**63])
# The smallest strong pseudoprimes to the first 1, 2, 3, 4, 5, 6, 8 and 11 prime bases (OEIS A014233).
PSEUDOPRIMES = [2047, 1373653, 25326001, 3215031751, 2152302898747, 3474749660383, 341550071728321]
PSEUDOPRIMES += [3825123056546413051]


@pytest.mark.parametrize("start", [0, 3_215_000_000, 2**32 - 50_000, 10**12])
def test_primality_equals_a_sieve(start):
    numbers = np.arange(start, start + 100_000)
    is_prime = numbers > 1
    for factor in range(2, math.isqrt(int(numbers[-1])) + 1):
        is_prime[max(factor * factor - start, -start % factor) :: factor] = False
    assert [_core.is_prime(number) for number in numbers.tolist()] == is_prime.tolist()
    assert _core.next_prime(start) == numbers[is_prime][0]


def test_strong_pseudoprimes_and_the_end_of_u64():
    composites = [*PSEUDOPRIMES, 561, 4759123141, 4294967291**2, 4294967291 * 4294967279]
    assert not any(map(_core.is_prime, composites))
    assert [gap for gap in range(1, 200) if _core.is_prime(2**64 - gap)] == [59, 83, 95, 179, 189]
    with pytest.raises(ValueError, match="no such prime"):
        _core.next_prime(2**64 - 58)


@given(st.lists(st.tuples(int64s, uint64s), max_size=8), uint64s.filter(bool))
def test_inner_products_equal_python_integers(pairs, modulus):
    frequency, generator = [k for k, _ in pairs], [z for _, z in pairs]
    assert _core.dot_mod(frequency, generator, modulus) == sum(k * z for k, z in pairs) % modulus


@given(st.integers(0, 63), st.integers(1, 3000), st.data())
def test_bins_equal_python_integers_on_both_sides_of_the_fast_path(bits, size, data):
    frequency = data.draw(st.lists(st.integers(-(2**bits), 2**bits - 1), min_size=1, max_size=5))
    generator = [data.draw(st.integers(-(2**300), 2**300)) for _ in frequency]
    plan = ml.Plan.from_lattices([frequency], [size], [generator])
    assert plan.generators.tolist() == [[z % size for z in generator]]
    assert np.abs(np.fft.fft(plan.evaluate([1.0]))).argmax() == products([frequency], generator)[0] % size


@given(frequency_sets(int64s, max_size=12), st.sampled_from(reference.METHODS), seeds)
def test_recovery_at_both_ends_of_int64(frequencies, method, seed):
    plan = ml.Plan(frequencies, method)
    exact = reference.complex_noise(np.random.default_rng(seed), len(frequencies))
    np.testing.assert_allclose(plan.reconstruct(reference.exact_matrix(plan) @ exact), exact, atol=1e-10)
    np.testing.assert_array_equal(plan.frequencies, frequencies)


@given(frequency_sets(int64s, max_size=12), st.sampled_from(["single", "halving", "reduction"]), st.data())
def test_generators_of_hundreds_of_bits(frequencies, method, data):
    bits = data.draw(st.sampled_from([8, 60, 64, 400]))
    generator = [data.draw(st.integers(-(2**bits), 2**bits)) for _ in frequencies[0]]
    integers = products(frequencies, generator)
    assume(len(set(integers)) == len(integers))
    plan = ml.Plan(frequencies, method, generator=generator)
    if method == "single":
        injective = (size for size in range(1, 10**6) if len({n % size for n in integers}) == len(integers))
        assert plan.sizes == (next(injective),)
    else:
        assert plan.sizes == reference.paper_primes(integers, method)
    assert plan.generators.tolist() == [[z % size for z in generator] for size in plan.sizes]


def test_one_high_mode_on_a_large_prime_lattice():
    size, frequency = 1_000_003, 10**12 + 1
    plan = ml.Plan.from_lattices([frequency, 0, 7], [size], [[1]])
    values = np.exp(2j * np.pi * (np.arange(size) * (frequency % size) % size) / size)
    assert np.abs(plan.reconstruct(values) - [1, 0, 0]).max() < 1e-13
    assert np.abs(plan.evaluate([1, 0, 0]) - values).max() < 1e-13
