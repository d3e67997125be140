"""The distribution of some observations, with polynomials that behave between and beside them.

Polynomials that are orthonormal on n points can be huge wherever there is no point. So their degree is
limited to what stays small at a further observation, and skewed data get a variable that allows more.
Beyond the observations, a fitted series goes on only as far as its own coefficients keep it tame.
"""

import dataclasses
import math

import numpy as np

from .._base.checks import Array, Floats
from .marginals import Marginal
from .polynomials import polynomial_values, stieltjes

# With more levels, neighbours are merged, but for so many at each end.
_MOST_LEVELS, _KEPT_AT_ENDS = 2048, 256
# The mean square that a polynomial may have at a further observation. On those at hand it is 1.
_MOST_SQUARE = 30.0
_HIGHEST_DEGREE = 24
# The plain variable, in which a straight line is exact, is kept if it allows this degree.
_ENOUGH_DEGREE = 6
# Where further observations are looked at, in each gap. Beyond an end, the gap is this share of the range
# at most.
_PLACES, _WIDEST_END = np.array([0.15, 0.5, 0.85]), 0.05
# A coefficient may be off by this share of the error of the fit, but hardly by more than itself. A series
# goes on while that stays below the change of its linear term, or below the second share of its deviation.
_DOUBT, _HARMLESS = 0.5, 0.05
# The shares of the way to the limits at which that is looked at. The last is far beyond them.
_STEPS = np.append(0.0, np.geomspace(1e-3, 100, 120))


def observed(values: Floats) -> Marginal:
    """From finite numbers, of which there is at least one."""
    levels, counts = _merged(*np.unique(values + 0.0, return_counts=True))
    if not math.isfinite(float(levels[-1]) - float(levels[0])):
        raise ValueError("the observations span more than the largest number")
    plain = Marginal.discrete(levels, np.cumsum(counts) / counts.sum())
    best = _with_degree(plain, counts)
    if (best.observed_degree or 0) >= min(_ENOUGH_DEGREE, len(levels) - 1):
        return best
    middle = float(np.median(levels))
    if levels[0] > 0:
        bent = dataclasses.replace(plain, link="log", variable="log", location=0.0, scale=middle)
        best = max(best, _with_degree(bent, counts), key=lambda law: law.observed_degree or 0)
        if (best.observed_degree or 0) >= min(_ENOUGH_DEGREE, len(levels) - 1):
            return best
    for centre in (middle, float(levels[0]), float(levels[-1])):
        for share in (0.5, 0.1):
            scale = float(np.quantile(np.abs(levels[levels != centre] - centre), share, method="lower"))
            bent = dataclasses.replace(plain, link="asinh", variable="asinh", location=centre, scale=scale)
            best = max(best, _with_degree(bent, counts), key=lambda law: law.observed_degree or 0)
    return best


def held(law: Marginal, sizes: Floats, misfits: Floats) -> Marginal:
    """With the values beyond which a series is better held constant than continued.

    `sizes` is (degrees, m): the norm of its terms of each degree from 1 on. `misfits` is its error for each
    output. Both are in standard deviations.
    """
    free, ends = dataclasses.replace(law, held=None), []
    doubts = np.minimum(sizes, _DOUBT * misfits)
    for end, limit in zip((law.low, law.high), law.limits, strict=True):
        x = end + (limit - end) * _STEPS
        x = x[x > law.location] if law.link == "log" else x
        centres, spreads = (part[: len(sizes)] for part in law.recurrence)
        values = np.clip(polynomial_values(centres, spreads, free.to_variable(x))[:, 1:], -1e100, 1e100)
        changes = np.abs(values - values[0])
        risks = np.sqrt(changes[:, 1:] ** 2 @ doubts[1:] ** 2)
        is_tame = (risks <= np.maximum(changes[:, :1] * sizes[0] / 2, _HARMLESS)).all(axis=1)
        ends.append(float(x[np.logical_and.accumulate(is_tame)][-1]))
    return dataclasses.replace(law, held=(ends[0], ends[1]))


def _merged(levels: Floats, counts: Array) -> tuple[Floats, Array]:
    """Fewer levels with the same mean."""
    if len(levels) <= _MOST_LEVELS:
        return levels, counts
    inner = np.linspace(_KEPT_AT_ENDS, len(levels) - _KEPT_AT_ENDS, _MOST_LEVELS - 2 * _KEPT_AT_ENDS, False)
    ends = np.arange(_KEPT_AT_ENDS)
    starts = np.concatenate([ends, inner.astype(np.intp), len(levels) - _KEPT_AT_ENDS + ends])
    totals = np.add.reduceat(counts, starts)
    offsets = levels - np.repeat(levels[starts], np.diff(starts, append=len(levels)))
    return levels[starts] + np.add.reduceat(offsets * counts, starts) / totals, totals


def _with_degree(law: Marginal, counts: Array) -> Marginal:
    t, weights = law.to_variable(law.values), counts / counts.sum()
    if len(t) == 1:
        return dataclasses.replace(law, observed_degree=0)
    # A further observation falls into a gap as often as on the rarer of its ends, or beyond all n
    # observations once in n times.
    gaps = np.diff(t)
    first, last = np.minimum([gaps[:3].mean(), gaps[-3:].mean()], _WIDEST_END * (t[-1] - t[0]))
    edges = np.concatenate([[t[0] - first], t, [t[-1] + last]])
    places = edges[:-1, None] + np.outer(np.diff(edges), _PLACES)
    chances = np.concatenate([[1 / counts.sum()], np.minimum(weights[1:], weights[:-1]), [1 / counts.sum()]])
    centres, spreads = (part[:_HIGHEST_DEGREE] for part in stieltjes(t, weights))
    values = np.clip(polynomial_values(centres, spreads, places), -1e100, 1e100)
    # Degree 1 is always allowed.
    is_small = chances @ (values[..., 2:] ** 2).mean(axis=1) <= _MOST_SQUARE
    degree = min(len(spreads), 1) + int(np.logical_and.accumulate(is_small).sum())
    return dataclasses.replace(law, observed_degree=degree)
