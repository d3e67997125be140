"""Sequences of nodes that are evenly spread wherever they are cut off.

Checkpoints store only how to make these nodes, so they must stay the same to the last bit.
"""

from functools import lru_cache

import numpy as np

from .._base.checks import Array, Floats, Integers

BITS = 32
# A Latin sequence shuffles its first 2^`_FIRST_BITS` nodes as one block. A shuffle has `_SHUFFLES` rounds of
# a hash.
_FIRST_BITS, _SHUFFLES = 5, 4
# Each component of a generator is the best of about `_CANDIDATES` random ones, more or fewer so that the
# search takes `_PRODUCTS` multiplications. It is judged on up to 2^`_HIGHEST_LEVEL` points. Components beyond
# `_SEARCHED_AXES` are random.
_CANDIDATES, _PRODUCTS, _HIGHEST_LEVEL, _SEARCHED_AXES = 24, 2**24, 16, 200
# For the second to the eighth axis of Sobol's sequence: the primitive polynomial as bits, and the first
# direction numbers of S. Joe and F. Y. Kuo (2008).
_SOBOL = [
    (3, [1]),
    (7, [1, 3]),
    (11, [1, 3, 1]),
    (13, [1, 1, 1]),
    (19, [1, 1, 3, 3]),
    (25, [1, 3, 5, 13]),
    (37, [1, 1, 5, 5, 17]),
]
MOST_NET_AXES = len(_SOBOL) + 1


def sequence_nodes(generator: Integers, shift: Floats, start: int, stop: int) -> Floats:
    """The first 2^m nodes are a shifted rank-1 lattice, for every m.

    Node j is the generator times the bits of j in reverse, plus the shift, modulo 1.
    """
    reverse = _reversed(np.arange(start, stop, dtype=np.uint64))
    residues = np.outer(reverse, generator.astype(np.uint64)) & np.uint64(2**BITS - 1)
    return np.asarray((residues / 2.0**BITS + shift) % 1.0)


@lru_cache(maxsize=8)
def sequence_generator(dim: int, levels: range = range(4, 14), tries: int = _CANDIDATES) -> Integers:
    """A generator that is good for 2^level points at all `levels`, by the worst-case error in a Korobov
    space.
    """
    rng, size = np.random.default_rng(0), 2 ** levels[-1]
    x = np.arange(size) / size
    kernel = 1 + min(0.2, 1 / dim) * 2 * np.pi**2 * (x * x - x + 1 / 6)
    generator, product = 2 * rng.integers(2 ** (BITS - 1), size=dim) + 1, np.ones(size)
    for axis in range(min(dim, _SEARCHED_AXES)):
        candidates = 2 * rng.integers(2 ** (BITS - 1), size=tries) + 1
        products = product * kernel[np.outer(candidates, np.arange(size)) & (size - 1)]
        scores = sum(np.log(_row_means(products[:, :: size >> level]) - 1) for level in levels)
        best = int(np.argmin(np.round(scores, 6)))
        generator[axis], product = candidates[best], products[best]
    return generator


def _row_means(table: Floats) -> Floats:
    """For rows whose length is a power of 2.

    Rounding decides between equally good candidates, and NumPy's versions add long rows in different orders.
    """
    sums = table.reshape(len(table), -1, min(table.shape[1], 128)).sum(axis=2)
    while sums.shape[1] > 1:
        sums = sums[:, ::2] + sums[:, 1::2]
    return np.asarray(sums[:, 0] / table.shape[1])


def spread_nodes(dim: int, count: int, seed: int) -> Floats:
    """Nodes for a mean over the unit cube. Folding them lets a lattice integrate what is not periodic."""
    shift = np.random.default_rng(seed).random(dim)
    level = min(max(count.bit_length() - 1, 4), _HIGHEST_LEVEL)
    tries = min(max(_PRODUCTS // (dim << level), _CANDIDATES // 2), 8 * _CANDIDATES)
    generator = sequence_generator(dim, range(level, level + 1), tries)
    return np.asarray(1 - np.abs(2 * sequence_nodes(generator, shift, 0, count) - 1))


def latin_nodes(keys: Integers, start: int, stop: int, *, repeats_shuffle: bool = False) -> Floats:
    """The first 2^m nodes are a Latin hypercube, for every m from 5 on. `keys` has one per axis.

    Each axis has van der Corput's sequence, shifted, and shuffled between powers of 2.

    Checkpoints before version 5 have a sequence that `repeats_shuffle`: its nodes 32 to 63 are shuffled as
    the first 32 are, and so lie right beside them.
    """
    index = np.arange(start, stop, dtype=np.uint64)[:, None]
    is_later = index >= 2**_FIRST_BITS
    bits = np.where(is_later, np.frexp(index.astype(np.float64))[1] - 1, _FIRST_BITS).astype(np.uint64)
    mask, half = (np.uint64(1) << bits) - np.uint64(1), (bits + np.uint64(1)) >> np.uint64(1)
    is_second_block = is_later & (bits == _FIRST_BITS) & (not repeats_shuffle)
    key = _mixed(keys.astype(np.uint64) + bits - is_second_block.astype(np.uint64))
    place = index & mask
    for _ in range(_SHUFFLES):
        key = _mixed(key)
        place = (place * (key | np.uint64(1)) + (key >> np.uint64(32))) & mask
        place ^= place >> half
    shifts = (_mixed(~keys.astype(np.uint64)) >> np.uint64(11)) / 2.0**53
    return np.asarray((_reversed(index & ~mask | place) / 2.0**BITS + shifts) % 1.0)


def net_nodes(keys: Integers, start: int, stop: int) -> Floats:
    """Sobol's sequence under Owen's scrambling. `keys` has one per axis, and 0 for an axis that is unused.

    Studies use these nodes and not a lattice. On a lattice each variable is a smooth function of any other,
    so a high degree in one can be mistaken for an interaction. These nodes are as even, without that fault.
    """
    index, used = np.arange(start, stop, dtype=np.uint64)[:, None], np.flatnonzero(keys)
    words = np.zeros((len(index), len(used)), np.uint64)
    for bit, directions in enumerate(_directions()[: int(stop).bit_length(), : len(used)]):
        words ^= (index >> np.uint64(bit) & np.uint64(1)) * directions
    scrambled, key = words.copy(), keys[used].astype(np.uint64)
    for bit in range(BITS):
        # Each digit is flipped or not by a hash of those above it.
        key = _mixed(key)
        scrambled ^= (_mixed(key ^ words >> np.uint64(bit + 1)) >> np.uint64(63)) << np.uint64(bit)
    nodes = np.full((len(index), len(keys)), 0.5)
    nodes[:, used] = (scrambled + 0.5) / 2.0**BITS
    return nodes


@lru_cache(maxsize=1)
def _directions() -> Array:
    """Of Sobol's sequence: one row per bit of the index, and one column per axis."""
    columns = [[1] * BITS]
    for polynomial, first in _SOBOL:
        numbers, degree = list(first), len(first)
        while len(numbers) < BITS:
            number = numbers[-degree]
            for lag in range(1, degree + 1):
                number ^= (polynomial >> degree - lag & 1) * numbers[-lag] << lag
            numbers.append(number)
        columns.append(numbers)
    return np.array([[column[bit] << BITS - 1 - bit for column in columns] for bit in range(BITS)], np.uint64)


def _mixed(words: Array) -> Array:
    """One step of SplitMix64."""
    words = words + np.uint64(0x9E3779B97F4A7C15)
    words = (words ^ words >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ words >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return np.asarray(words ^ words >> np.uint64(31))


def _reversed(index: Array) -> Array:
    reverse = np.zeros_like(index)
    for bit in range(int(index.max(initial=0)).bit_length()):
        reverse |= (index >> np.uint64(bit) & np.uint64(1)) << np.uint64(BITS - 1 - bit)
    return reverse
