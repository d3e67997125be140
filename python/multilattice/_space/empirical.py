"""The empirical distribution of some observations, with polynomials that stay small between and near them.

Polynomials that are orthonormal on n points can be huge wherever there is no point. So their degree is
limited to those that would be small at a new observation. Skewed data are transformed, which allows higher
degrees. Beyond the observations, a fitted series is continued only as far as the errors of its coefficients
stay harmless, and is constant from there on.
"""

import dataclasses
import math

import numpy as np

from .._base.checks import Array, Floats
from .marginals import Marginal
from .polynomials import polynomial_values, stieltjes

# Beyond `_MOST_LEVELS` distinct values, neighbours are merged, except for `_KEPT_AT_ENDS` at each end.
_MOST_LEVELS, _KEPT_AT_ENDS = 2048, 256
# The largest mean square that a polynomial may have at a new observation. At the given ones it is 1.
_MOST_SQUARE = 30.0
_HIGHEST_DEGREE = 24
# The input is not transformed if it allows this degree as it is, since a straight line is then fitted
# exactly.
_ENOUGH_DEGREE = 6
# New observations are modelled at these relative places in each gap. The gap beyond the first or the last
# observation is at most `_WIDEST_END` of the range.
_PLACES, _WIDEST_END = np.array([0.15, 0.5, 0.85]), 0.05
# We take a coefficient to be uncertain by `_DOUBT` times the fit's error, and at most by its own size. A
# series is continued while the effect of that uncertainty is below half the change of its linear term, or
# below `_HARMLESS` standard deviations.
_DOUBT, _HARMLESS = 0.5, 0.05
# The distances from the observations at which that is tested, as multiples of the distance to the input's
# limit.
_STEPS = np.append(0.0, np.geomspace(1e-3, 100, 120))


def observed(values: Floats) -> Marginal:
    """The empirical distribution of one or more finite numbers."""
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
    """The distribution with `held` set: the values beyond which a series is constant along this input.

    `sizes` has the shape (degrees, m), and holds the norm of the series' terms of each degree from 1 on.
    `misfits` is the series' error for each output. Both are in standard deviations of the output.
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
    # We take a new observation to fall into a gap with the probability of the rarer of its two ends, and
    # beyond all n observations with a probability of 1 / n.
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
