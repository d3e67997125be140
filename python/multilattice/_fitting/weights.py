"""Weights that make some runs count as the inputs' distribution has it."""

import math
from collections.abc import Sequence

import numpy as np

from .._base.checks import Floats, Integers
from .._space.inputs import Inputs
from .._space.marginals import Marginal

# A continuous input is cut into so many stretches of equal probability.
_BINS = 4
# Runs that do follow the inputs get weights in one table of so many.
_FALSE_ALARMS = 1000
# No run counts more than so many times the mean, or the error would rest on a few.
_HEAVIEST, _SWEEPS = 10.0, 8


def input_weights(points: Floats, inputs: Inputs, axes: Sequence[int]) -> Floats | None:
    """By raking: the runs get the right share in each bin of each input where theirs is plainly off.

    None if it is nowhere.
    """
    binned = (_binned(points[:, axis], inputs.laws[axis]) for axis in axes)
    uneven = [(bins, shares) for bins, shares in binned if _is_off(bins, shares, len(axes))]
    if not uneven:
        return None
    weights = np.ones(len(points))
    for bins, shares in uneven * _SWEEPS:
        weights *= shares[bins] / np.bincount(bins, weights)[bins]
        weights = np.clip(weights / weights.mean(), 1 / _HEAVIEST**2, _HEAVIEST)
    return weights


def _binned(column: Floats, law: Marginal) -> tuple[Integers, Floats]:
    """The bin of each value, and the probability of each bin."""
    x, weights = law.rule()
    if law.labels is not None:
        return column.astype(np.int64), weights
    edges = np.unique(law.quantile(np.arange(1, _BINS) / _BINS))
    shares = np.bincount(np.searchsorted(edges, x), weights, len(edges) + 1)
    return np.searchsorted(edges, column), np.maximum(shares, 1e-12)


def _is_off(bins: Integers, shares: Floats, tests: int) -> bool:
    """By the likelihood ratio, against the bound of Laurent and Massart on a chi-squared tail."""
    counts = np.bincount(bins, minlength=len(shares))
    seen = counts > 0
    statistic = 2 * counts[seen] @ np.log(counts[seen] / (len(bins) * shares[seen]))
    freedom, surprise = len(shares) - 1, math.log(_FALSE_ALARMS * tests)
    return bool(statistic > freedom + 2 * math.sqrt(freedom * surprise) + 2 * surprise)
