"""The paper's algorithm in vectorised NumPy and SciPy, with the same remembering of primes."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import NDArray

Array = NDArray[Any]


def primes_from(start: int) -> Iterator[int]:
    while True:
        stop = 2 * start + 2
        is_prime = np.ones(stop, dtype=bool)
        is_prime[:2] = False
        for factor in range(2, math.isqrt(stop) + 1):
            if is_prime[factor]:
                is_prime[factor * factor :: factor] = False
        yield from (start + np.flatnonzero(is_prime[start:])).tolist()
        start = stop


class Halving:
    """Algorithm 2.1 with the mixed-radix generator."""

    def __init__(self, frequencies: Array) -> None:
        self._base = int(np.ptp(frequencies, axis=0).max()) + 1
        # Products in doubles are exact at these sizes, and go through BLAS.
        self._rows = np.asfortranarray(frequencies, dtype=np.float64)
        self.sizes: list[int] = []
        isolated: dict[int, Array] = {}
        left = len(frequencies)
        is_open = np.packbits(np.ones(left, dtype=bool))
        while left:
            for prime in primes_from(len(frequencies)):
                if prime not in isolated:
                    isolated[prime] = np.packbits(self._alone(self._bins(prime)))
                solved = int(np.bitwise_count(isolated[prime] & is_open).sum())
                if 2 * solved >= left:
                    break
            self.sizes.append(prime)
            is_open, left = is_open & ~isolated[prime], left - solved

    def _bins(self, prime: int) -> Array:
        generator = np.array(
            [pow(self._base, axis, prime) for axis in range(self._rows.shape[1])], np.float64
        )
        products = (self._rows @ generator).astype(np.int64)
        # NumPy vectorises the quotient by a scalar, but not the remainder.
        return np.asarray(products - products // prime * prime)

    @staticmethod
    def _alone(bins: Array) -> Array:
        return np.asarray((np.bincount(bins) == 1).take(bins))

    def reconstruct(self, values: Array) -> Array:
        sums, counts = np.zeros(len(self._rows), complex), np.zeros(len(self._rows))
        starts = itertools.accumulate((size - 1 for size in self.sizes), initial=1)
        for size, start in zip(self.sizes, starts, strict=False):
            spectrum = scipy.fft.fft(
                np.concatenate([values[:1], values[start : start + size - 1]]), norm="forward"
            )
            bins = self._bins(size)
            alone = self._alone(bins)
            sums += spectrum[bins] * alone
            counts += alone
        return np.asarray(sums / counts)
