"""Weights for runs that are not distributed as the declared inputs are.

With these weights, a mean over the runs estimates the mean over the inputs' distribution.
"""

import math
from collections.abc import Sequence

import numpy as np

from .._base.checks import Floats, Integers
from .._space.dependence import FALSE_ALARM_RATE
from .._space.inputs import Inputs
from .._space.marginals import Marginal

# A continuous input is cut into this many bins of equal probability.
_BINS = 4
# No run weighs more than this many times the mean, or the estimated error would rest on a few runs.
_LARGEST_WEIGHT = 10.0


def input_weights(points: Floats, inputs: Inputs, axes: Sequence[int]) -> Floats | None:
    """A weight for each run, or None if the runs may well come from the inputs' distribution.

    Each input whose runs are significantly off gives a factor: the probability of the run's bin, over the
    share of the runs in that bin. This is post-stratification. The factors of different inputs multiply,
    since tables with dependent columns get no weights.
    """
    binned = (_binned(points[:, axis], inputs.laws[axis]) for axis in axes)
    uneven = [(bins, shares) for bins, shares in binned if _is_off(bins, shares, len(axes))]
    if not uneven:
        return None
    weights = np.ones(len(points))
    for bins, shares in uneven:
        weights *= shares[bins] / np.bincount(bins)[bins]
        weights /= weights.mean()
    return np.clip(weights, 1 / _LARGEST_WEIGHT**2, _LARGEST_WEIGHT)


def _binned(column: Floats, law: Marginal) -> tuple[Integers, Floats]:
    """The bin of each value, and the probability of each bin."""
    x, weights = law.rule()
    if law.labels is not None:
        return column.astype(np.int64), weights
    edges = np.unique(law.quantile(np.arange(1, _BINS) / _BINS))
    shares = np.bincount(np.searchsorted(edges, x), weights, len(edges) + 1)
    return np.searchsorted(edges, column), np.maximum(shares, 1e-12)


def _is_off(bins: Integers, shares: Floats, tests: int) -> bool:
    """Whether the counts in the bins differ significantly from their probabilities, as one of many `tests`.

    This is a likelihood-ratio test, with the bound of Laurent and Massart (2000) on the chi-squared tail.
    """
    counts = np.bincount(bins, minlength=len(shares))
    seen = counts > 0
    statistic = 2 * counts[seen] @ np.log(counts[seen] / (len(bins) * shares[seen]))
    freedom, surprise = len(shares) - 1, math.log(tests / FALSE_ALARM_RATE)
    return bool(statistic > freedom + 2 * math.sqrt(freedom * surprise) + 2 * surprise)
