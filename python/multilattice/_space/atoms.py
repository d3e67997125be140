"""Discrete distributions: their atoms, from a mass function or else from the steps of the quantiles."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from .._base.checks import Floats
from .marginals import Marginal
from .quantiles import Quantile, expit

# Rising values, and the probability of each.
Atoms: TypeAlias = tuple[Floats, Floats]

# Up to `_MOST_ATOMS` atoms are kept exactly. If more than that lie within `FAR` central widths of the median,
# the distribution is tabulated as a continuous one. Otherwise the excess is a thin tail, in which atoms are
# merged if their distances from the median agree within the factor `_MERGED`.
_MOST_ATOMS, FAR, _MERGED = 4096, 200, 1.005
# A mass function is asked for so many whole numbers at most, on each side of the median.
_MOST_ASKED = 2**20
# The probability that may be missing from the total: through rounding, or in a tail beyond those numbers.
_MISSING, _CUT = 1e-9, 1e-4
# A long tail is cut off only if the most likely atom has at least this probability.
_NARROW = 1e-3


def on_integers(mass: Callable[[Floats], Floats], median: float, low: float, high: float) -> Atoms | None:
    """The atoms at whole steps from the median. None if they miss some probability, or are too many."""
    values, weights = [np.array([median])], [mass(np.array([median]))]
    start, stop = 1, 64
    while start <= min(max(median - low, high - median) + 0.5, _MOST_ASKED - 1):
        ring = median + np.outer([-1, 1], np.arange(start, stop)).ravel()
        values.append(ring[(ring > low - 0.5) & (ring < high + 0.5)])
        weights.append(np.nan_to_num(mass(values[-1])))
        start, stop = stop, 2 * stop
        if weights[-1].sum() < 1e-18 and abs(sum(map(np.sum, weights)) - 1) <= _MISSING:
            break
    x, p = np.concatenate(values), np.concatenate(weights)
    is_long_tail = start >= _MOST_ASKED and weights[-1].sum() > 0 and p.max() > _NARROW
    return tidied(x, p) if abs(p.sum() - 1) <= (_CUT if is_long_tail else _MISSING) else None


def tidied(values: Floats, weights: Floats) -> Atoms:
    """The atoms in sorted order, with equal values merged and those of probability 0 removed."""
    x, places = np.unique(values, return_inverse=True)
    p = np.bincount(places, weights)
    return x[p > 0], p[p > 0] / p.sum()


def _cumulative(weights: Floats) -> Floats:
    """Summed from the nearer end, so that both tails keep their digits."""
    below, above = np.cumsum(weights), np.append(np.cumsum(weights[:0:-1])[::-1], 0.0)
    return np.asarray(np.maximum.accumulate(np.where(below < 0.5, below, 1 - above)))


def quantile_of(values: Floats, weights: Floats) -> Quantile:
    cumulative = _cumulative(weights)
    # If an atom's cumulative probability is exactly q, as at the median of a die, it is the quantile at q.
    # Rounding in the sum must not change that.
    cumulative += _MISSING * np.minimum(cumulative, 1 - cumulative) / 100
    return lambda q: values[np.minimum(np.searchsorted(cumulative, q), len(values) - 1)]


def is_crowded(values: Floats, weights: Floats) -> bool:
    """Whether they are whole numbers, and too many to list even without a thin tail."""
    first, low, median, high, last = quantile_of(values, weights)(expit(np.array([-36, -3, 0, 3, 36.0])))
    is_near = (np.abs(values - median) <= FAR * max(high - low, 1.0)) & (first <= values) & (values <= last)
    return bool(np.count_nonzero(is_near) > _MOST_ATOMS and (values == np.round(values)).all())


def has_moments(x: Floats, rule: Floats, values: Floats, weights: Floats) -> bool:
    """Whether a rule gives the mean and the deviation of the atoms, to 1e-4 of the deviation."""
    mean = weights @ values
    deviation = np.sqrt(weights @ (values - mean) ** 2)
    errors = rule @ x - mean, np.sqrt(rule @ (x - mean) ** 2) - deviation
    return bool(np.abs(errors).max() <= 1e-4 * deviation)


def marginal_of(values: Floats, weights: Floats) -> Marginal:
    if len(values) > _MOST_ATOMS:
        values, weights = _with_merged_tails(values, weights)
    cumulative = _cumulative(weights)
    is_kept = (np.diff(cumulative, prepend=0.0) > 0) & (cumulative > 1e-17)
    return Marginal.discrete(values[is_kept], cumulative[is_kept])


def _with_merged_tails(values: Floats, weights: Floats) -> Atoms:
    """Each group of far atoms gives its probability to the member that is nearest to its mean."""
    offsets = values - quantile_of(values, weights)(np.array([0.5]))
    near = np.partition(np.abs(offsets), _MOST_ATOMS - 1)[_MOST_ATOMS - 1]
    rings = np.sign(offsets) * np.ceil(np.log(np.maximum(np.abs(offsets) / near, 1.0)) / np.log(_MERGED))
    starts = np.flatnonzero((rings == 0) | (np.diff(rings, prepend=np.nan) != 0))
    totals = np.add.reduceat(weights, starts)
    means = np.add.reduceat(weights * values, starts) / totals
    return tidied(values[np.interp(means, values, np.arange(len(values))).round().astype(np.intp)], totals)


def probed(quantile: Quantile, first: float, last: float) -> tuple[Floats, Floats] | None:
    """The atoms and their cumulative probabilities, by halving each interval of q that holds a step."""
    q = expit(np.array([first, last]))
    x = quantile(q)
    while True:
        steps = np.flatnonzero(x[1:] > x[:-1])
        if len(steps) >= _MOST_ATOMS:
            return None
        wide = steps[q[steps + 1] - q[steps] > 4e-16]
        if not len(wide):
            return np.append(x[steps], x.max()), np.append(q[steps], 1.0)
        middle = (q[wide] + q[wide + 1]) / 2
        found = np.minimum(np.fmax(quantile(middle), x[wide]), x[wide + 1])
        q, x = np.insert(q, wide + 1, middle), np.insert(x, wide + 1, found)
