"""A user's array of frequencies, checked and handed to the crate."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base import checks
from .._base.checks import Array


class Frequencies:
    """One copy in the narrowest type, shared by a plan and its series."""

    def __init__(self, frequencies: ArrayLike, dtype: np.dtype[Any] | None = None) -> None:
        array = _integer_rows(frequencies)
        self.count, self.dim = map(int, array.shape)
        self.dtype = dtype or array.dtype.newbyteorder("=")
        low, high = int(array.min()), int(array.max())
        self.largest = max(-low, high)
        if not np.iinfo(self.dtype).min <= low <= high <= np.iinfo(self.dtype).max:
            raise ValueError(f"the frequencies do not fit their stated type {self.dtype}")
        self._itemsize = next(size for size in (1, 2, 4, 8) if max(~low, high) < 1 << 8 * size - 1)
        self.core = _core.FrequencySet(np.require(array, f"i{self._itemsize}", ["C", "A"]))
        self._array: Array | None = None

    def narrow(self) -> Array:
        """A fresh copy in the narrowest signed type."""
        return self.core.entries(self._itemsize).reshape(self.count, self.dim)

    def array(self) -> Array:
        """The rows as they were given, read-only."""
        if self._array is None:
            entries = self.core.entries(self.dtype.itemsize).view(self.dtype)
            self._array = checks.frozen(entries.reshape(self.count, self.dim))
        return self._array


def as_frequencies(frequencies: ArrayLike | Frequencies) -> Frequencies:
    return frequencies if isinstance(frequencies, Frequencies) else Frequencies(frequencies)


def _integer_rows(frequencies: ArrayLike) -> Array:
    array = checks.rectangular("frequencies", frequencies)
    if array.dtype.kind == "f" and isinstance(frequencies, list | tuple) and (abs(array) >= 2**53).any():
        # NumPy rounds a list that mixes large integers with floats or with negative numbers.
        array = np.array(frequencies, dtype=object)
    if array.size == 0:
        raise ValueError("the frequency set is empty: give at least one row with at least one entry")
    if array.ndim == 0 and array.dtype.kind not in "iuf":
        raise TypeError(f"frequencies must be an (s, d) array of integers, got {type(frequencies).__name__}")
    if array.ndim not in (1, 2):
        raise ValueError(f"frequencies must have shape (s, d), or (s,) for one variable; got {array.shape}")
    array = checks.columns(array)
    kind = array.dtype.kind
    if kind == "O":
        rows = [
            [checks.integer(f"each entry of frequency row {number}", k, -(2**63)) for k in row]
            for number, row in enumerate(array)
        ]
        return np.array(rows, dtype=np.int64)
    if kind not in "biuf":
        raise TypeError(f"frequencies must be integers, got an array of {array.dtype}")
    if kind == "f" or (kind == "u" and int(array.max()) >= 2**63):
        _refuse(array, ~checks.fits_int64(array))
    return array if kind in "iu" else array.astype(np.int64 if kind == "f" else np.int8)


def _refuse(array: Array, bad: Array) -> None:
    if bad.any():
        row, axis = np.argwhere(bad)[0]
        raise ValueError(
            f"frequency row {row} holds {array[row, axis]} on axis {axis}; "
            "entries must be whole numbers that fit in int64"
        )


def lexicographic(frequencies: Array) -> Array:
    varying = frequencies[:, (frequencies != frequencies[:1]).any(axis=0)]
    return np.lexsort(varying.T[::-1]) if varying.size else np.arange(len(frequencies))


def mirror_rows(frequencies: Array, flipped: Array | bool = True) -> Array:
    """For a symmetric set, the row of each k with the opposite entries on the `flipped` axes."""
    mirror = np.empty(len(frequencies), np.intp)
    order = lexicographic(frequencies)
    # The complement reverses the order as negation does, and cannot overflow.
    mirror[order] = (
        order[::-1] if np.all(flipped) else lexicographic(np.where(flipped, ~frequencies, frequencies))
    )
    return mirror
