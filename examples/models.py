"""Test functions with known answers, shared by the examples, the tests and the benchmarks."""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

G3_CONSTANT = 4 * math.sqrt(3 * math.pi / (207 * math.pi - 256))


def g3(x: Array) -> Array:
    """The paper's test function: periodic, of norm 1, with even frequencies only."""
    sines = np.abs(np.sin(2 * np.pi * x))
    return np.asarray(np.prod(G3_CONSTANT * (2 - sines * sines * sines), axis=1))


def _g3_factor(k: Array) -> Array:
    even = np.where(k % 2 == 0, k, 0).astype(np.float64)
    return np.where(
        k % 2 == 0, G3_CONSTANT * (2 * (k == 0) - 12 / (np.pi * (even**2 - 1) * (even**2 - 9))), 0.0
    )


def g3_coefficients(frequencies: Array) -> Array:
    """The Fourier coefficients of `g3`."""
    return np.asarray(np.prod(_g3_factor(frequencies), axis=1))


def g3_error(frequencies: Array, coefficients: Array) -> float:
    """The L2 error of a series for `g3`.

    1 − Σ|c|² cancels in doubles below an error of 1e-7, so the missing energy is summed directly:
    for each distinct prefix of the rows, that of the next entries which no row has.
    """
    rows = frequencies[np.lexsort(frequencies.T[::-1])]
    reach = 2 * int(np.abs(rows).max()) + 4000
    # beyond[k] is the energy of the entries above k; the smallest are added first.
    beyond = np.r_[np.cumsum(_g3_factor(np.arange(reach, 0, -1)) ** 2)[::-1], 0.0]

    def from_on(k: Array) -> Array:
        return np.asarray(np.where(k > 0, beyond[np.abs(k - 1)], 1 - beyond[np.abs(k)]))

    def between(low: Array, high: Array) -> Array:
        """The energy of low < k < high, from the side on which nothing cancels."""
        low, high = np.where(high <= 0, -high, low), np.where(high <= 0, -low, high)
        return np.where(high - low > 1, from_on(low + 1) - from_on(high), 0.0)

    missing, prefix = 0.0, np.ones(len(rows))
    starts_group = np.arange(len(rows)) == 0
    for k in rows.T.astype(np.int64):
        previous = np.where(starts_group, -reach, np.roll(k, 1))
        ends_group = np.roll(starts_group, -1)
        missing += float(prefix @ between(previous, k) + prefix[ends_group] @ from_on(k[ends_group] + 1))
        starts_group = starts_group | (k != previous)
        prefix = prefix * _g3_factor(k) ** 2
    return math.sqrt(missing + float(np.sum(np.abs(coefficients - g3_coefficients(frequencies)) ** 2)))


# For each order: the axes of its product, and the square of the constant that gives norm 1.
_SPLINES = {
    2: ([0, 2, 7], Fraction(3, 4)),
    4: ([1, 4, 5, 9], Fraction(315, 604)),
    6: ([3, 6, 8], Fraction(277200, 655177)),
}


def _spline(order: int, x: Array) -> Array:
    t = order * (0.5 - np.abs(x % 1.0 - 0.5))
    pieces = (
        (-1) ** j * math.comb(order, j) * np.maximum(t - j, 0) ** (order - 1) for j in range(order // 2)
    )
    return np.asarray(math.sqrt(_SPLINES[order][1]) * order / math.factorial(order - 1) * sum(pieces))


def bsplines(x: Array) -> Array:
    """A sum of three products of periodic B-splines in 10 variables, after Potts and Volkmer."""
    return np.asarray(
        sum(np.prod(_spline(order, x[:, axes]), axis=1) for order, (axes, _) in _SPLINES.items())
    )


def bsplines_error(frequencies: Array, coefficients: Array) -> float:
    """The relative L2 error of a series for `bsplines`; good down to about 1e-7."""
    exact, means = np.zeros(len(frequencies)), []
    for order, (axes, square) in _SPLINES.items():
        k = frequencies[:, axes]
        inside = np.count_nonzero(k, axis=1) == np.count_nonzero(frequencies, axis=1)
        exact += inside * np.prod(math.sqrt(square) * (-1.0) ** k * np.sinc(k / order) ** order, axis=1)
        means.append(math.sqrt(square) ** len(axes))
    energy = len(means) + sum(means) ** 2 - sum(mean**2 for mean in means)
    return math.sqrt((energy - exact @ exact + np.sum(np.abs(coefficients - exact) ** 2)) / energy)


ISHIGAMI_DOMAIN = [(-math.pi, math.pi)] * 3


def ishigami(x: Array) -> Array:
    """The Ishigami function with a = 7 and b = 0.1."""
    # On columns that are not contiguous, the last bit of NumPy 1's sine can differ from call to call.
    a, b, c = x.T[:3].copy()
    return np.asarray(np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2)


def ishigami_indices() -> tuple[Array, Array]:
    """Its first-order and total Sobol indices, in closed form."""
    alone = np.array([(1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8, 0.0])
    together = 0.01 * math.pi**8 * (1 / 18 - 1 / 50)
    variance = alone.sum() + together
    return alone / variance, (alone + together * np.array([1, 0, 1])) / variance


BOREHOLE_NAMES = ["rw", "r", "Tu", "Hu", "Tl", "Hl", "L", "Kw"]
BOREHOLE_DOMAIN = [
    (0.05, 0.15),
    (100.0, 50000.0),
    (63070.0, 115600.0),
    (990.0, 1110.0),
    (63.1, 116.0),
    (700.0, 820.0),
    (1120.0, 1680.0),
    (9855.0, 12045.0),
]


def borehole(x: Array) -> Array:
    """The flow of water through a borehole, in cubic metres per year."""
    rw, r, tu, hu, tl, hl, length, kw = x.T
    g = np.log(r / rw)
    return np.asarray(2 * np.pi * tu * (hu - hl) / (g * (1 + 2 * length * tu / (g * rw**2 * kw) + tu / tl)))


def low_order_frequencies(dim: int, count: int, radius: int, order: int, rng: np.random.Generator) -> Any:
    """Distinct random frequencies in [-radius, radius]^dim, each with 1 to `order` non-zero entries."""
    rows: dict[bytes, Any] = {}
    while len(rows) < count:
        row, axes = np.zeros(dim, np.int64), rng.choice(dim, rng.integers(1, order + 1), replace=False)
        row[axes] = rng.integers(1, radius + 1, len(axes)) * rng.choice([-1, 1], len(axes))
        rows[row.tobytes()] = row
    return np.array(list(rows.values()))
