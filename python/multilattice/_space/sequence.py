"""Lattice sequences: the first 2^m points are a shifted rank-1 lattice, for every m."""

from functools import lru_cache

import numpy as np

from .._base.checks import Floats, Integers

BITS = 32
# The generator is chosen for the lattices of these sizes, as powers of 2, from so many candidates an
# axis. More of either changes no error that was measured. Later axes take a random candidate.
_LEVELS, _CANDIDATES, _SEARCHED_AXES = range(4, 14), 24, 200


def sequence_nodes(generator: Integers, shift: Floats, start: int, stop: int) -> Floats:
    """Node j is the generator times the bits of j in reverse, plus the shift, modulo 1."""
    index, reverse = np.arange(start, stop, dtype=np.uint64), np.zeros(stop - start, np.uint64)
    for bit in range(max(stop - 1, 0).bit_length()):
        reverse |= (index >> np.uint64(bit) & np.uint64(1)) << np.uint64(BITS - 1 - bit)
    residues = np.outer(reverse, generator.astype(np.uint64)) & np.uint64(2**BITS - 1)
    return np.asarray((residues / 2.0**BITS + shift) % 1.0)


@lru_cache(maxsize=8)
def sequence_generator(dim: int) -> Integers:
    """Component by component, by the worst-case errors in a Korobov space with equal weights."""
    rng, size = np.random.default_rng(0), 2 ** _LEVELS[-1]
    x = np.arange(size) / size
    kernel = 1 + min(0.2, 1 / dim) * 2 * np.pi**2 * (x * x - x + 1 / 6)
    generator, product = 2 * rng.integers(2 ** (BITS - 1), size=dim) + 1, np.ones(size)
    for axis in range(min(dim, _SEARCHED_AXES)):
        candidates = 2 * rng.integers(2 ** (BITS - 1), size=_CANDIDATES) + 1
        products = product * kernel[np.outer(candidates, np.arange(size)) & (size - 1)]
        scores = sum(np.log(products[:, :: size >> level].mean(axis=1) - 1) for level in _LEVELS)
        best = int(np.argmin(np.round(scores, 6)))
        generator[axis], product = candidates[best], products[best]
    return generator


def spread_nodes(dim: int, count: int, seed: int) -> Floats:
    """Nodes for a mean over the unit cube. Folding them lets a lattice integrate what is not periodic."""
    shift = np.random.default_rng(seed).random(dim)
    return np.asarray(1 - np.abs(2 * sequence_nodes(sequence_generator(dim), shift, 0, count) - 1))
