"""Moments and main effects for correlated inputs, for which the terms of a series are not orthogonal."""

import math

import numpy as np

from .._base.checks import Array, Floats
from .._base.sizes import root_mean_square
from .._space.marginals import Marginal
from .._space.quantiles import expit, logit, normal_score, score_logit
from .scores import FARTHEST, Scores

# Points are drawn from a widened distribution and weighted, so that the tails of a skewed output are sampled.
# The weights may cut the effective number of points by `_WEIGHTS_COST`, and the widening is at most
# `_WIDEST`.
_WEIGHTS_COST, _WIDEST = 1.5, 1.6
_EFFECT_POINTS = 2**12


def moments(scores: Scores) -> tuple[Array, Floats]:
    """The mean and the standard deviation of each output."""
    cost = _WEIGHTS_COST ** (1 / scores.dim)
    width = min(math.sqrt(cost**2 + cost * math.sqrt(cost**2 - 1)), _WIDEST)
    free = width * scores.spread(scores.affordable, 0)
    logs = (free**2).sum(axis=1) * (1 / width**2 - 1) / 2
    weights = np.exp(logs - logs.max())
    weights /= weights.sum()
    values = scores.values(scores.correlated(_whitened(free, weights)))
    # Equal values must give exactly 0, which their rounded mean would not.
    first = values[weights.argmax()]
    mean = weights @ (values - first)
    return first + mean, root_mean_square(np.sqrt(len(weights) * weights)[:, None] * (values - first - mean))


def _whitened(free: Floats, weights: Floats) -> Floats:
    """The scores, adjusted to have exactly mean 0 and covariance 1. Moments of a linear f are then exact."""
    centred = free - weights @ free
    if len(free) < 100 * free.shape[1]:
        return np.asarray(centred)
    values, vectors = np.linalg.eigh(centred.T * weights @ centred)
    return np.asarray(centred @ (vectors / np.sqrt(values) @ vectors.T))


def conditional_means(scores: Scores, axis: int, places: Floats) -> Array:
    """The (k, m) means of f, conditional on a variable having each of the values `places`."""
    count = min(_EFFECT_POINTS, scores.affordable)
    base = scores.correlated(_whitened(scores.spread(count, 0), np.full(count, 1 / count)))
    pulls, own = np.zeros(scores.dim), np.zeros(count)
    for row, column in enumerate(scores.tied):
        if scores.axes[column] == axis:
            pulls[scores.tied], own = scores.covariance[row], base[:, column]
    shares, means = expit(score_logit()(own)), []
    for place, low, high in zip(places, *_probabilities(scores.inputs.laws[axis], places), strict=True):
        # An atom stands for a whole stretch of scores.
        held = normal_score()(logit(low + shares * (high - low)))
        points = scores.points(base + np.outer(held - own, pulls))
        points[:, axis] = place
        means.append(scores.at_points(points).mean(axis=0))
    return np.array(means).reshape(len(places), scores.outputs)


def _probabilities(law: Marginal, x: Floats) -> list[Floats]:
    """The probabilities that the input is below each value, and that it is at most that value."""
    x = law.quantile(law.to_variable(x)) if law.is_periodic else x
    found = []
    for is_before in (np.less, np.less_equal):
        z = np.zeros(len(x))
        for step in FARTHEST * 0.5 ** np.arange(1, 36):
            z += np.where(is_before(law.at_score(z), x), step, -step)
        found.append(expit(score_logit()(z)))
    return found
