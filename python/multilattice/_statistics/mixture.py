"""Mixtures of normal distributions that cover an event, for importance sampling. See `rare` for sources."""

import math
from dataclasses import dataclass

import numpy as np

from .._base.checks import Floats, Integers

_CLUSTERS, _CLUSTERING_ROUNDS = 12, 6
# Every mixture has a *guard*: a wide component at the origin, which covers what the others miss. These are
# its share, and the least share of any other component.
_GUARD, _LEAST_SHARE = 0.05, 0.005
# A component with a variance below 1/2 can give weights of infinite variance, so variances are raised to
# `_SAFE_VARIANCE`. That would waste draws on a tiny region. So a cluster with a variance below `_NARROW` gets
# a second component, with `_WIDENED` times its own variance.
_SAFE_VARIANCE, _WIDENED, _NARROW = 0.6, 1.5, 0.1
# A component's mean or variance differs from the standard normal's only if the data show that by this many
# standard errors.
_SIGNIFICANT = 3.0
_FEWEST_SCORES = 64


@dataclass(frozen=True)
class Mixture:
    """Normal distributions with diagonal covariances, one component in each row. The last is the guard."""

    shares: Floats
    means: Floats
    variances: Floats
    # The cluster that each part but the guard stands for.
    clusters: Integers

    @classmethod
    def around(cls, scores: Floats, worth: float, rng: np.random.Generator) -> "Mixture":
        """Fits a mixture to scores in the event. Each counts as `worth` independent ones, since chains
        repeat.
        """
        # In many variables a cluster's centre is noisy, and one part for all may do better.
        members = np.column_stack([np.eye(_CLUSTERS)[_clustered(scores, rng)], np.ones(len(scores))])
        return cls._fitted(scores, members, worth)

    @classmethod
    def _fitted(cls, scores: Floats, weights: Floats, worth: float) -> "Mixture":
        """Fits a component to each cluster, given the (n, clusters) weights of the scores."""
        totals = weights.sum(axis=0)
        parts = []
        for cluster in np.flatnonzero(totals > 1e-100).tolist():
            mean, variance = _moments(scores, weights[:, cluster] / totals[cluster], worth)
            share, safe = (
                max(totals[cluster] / totals.sum(), _LEAST_SHARE),
                np.maximum(variance, _SAFE_VARIANCE),
            )
            twins = [safe, np.minimum(_WIDENED * variance, safe)] if variance.min() < _NARROW else [safe]
            parts += [(share / len(twins), mean, own, cluster) for own in twins]
        shares, means, variances, clusters = map(np.array, zip(*parts, strict=True))
        dim = scores.shape[1]
        return cls(
            np.append(shares / shares.sum() * (1 - _GUARD), _GUARD),
            np.vstack([means, np.zeros(dim)]),
            np.vstack([variances, np.full(dim, 1 + 4 / math.sqrt(dim))]),
            clusters,
        )

    def with_centres(self, centres: Floats) -> "Mixture":
        """A mixture that gives half of its weight to standard normal distributions at these centres."""
        if not len(centres):
            return self
        added = np.full(len(centres), (1 - _GUARD) / 2 / len(centres))
        return Mixture(
            np.concatenate([added, self.shares[:-1] / 2, [_GUARD]]),
            np.vstack([centres, self.means]),
            np.vstack([np.ones(centres.shape), self.variances]),
            np.append(self.clusters.max() + 1 + np.arange(len(centres)), self.clusters),
        )

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        parts = np.searchsorted(np.cumsum(self.shares)[:-1], (np.arange(count) + rng.random()) / count)
        noise = rng.standard_normal((count, self.means.shape[1]))
        return np.asarray(self.means[parts] + np.sqrt(self.variances)[parts] * noise)

    def weighed(self, scores: Floats) -> tuple[Floats, Floats]:
        """The importance weights of the scores, and the (n, components) share of each component in each
        score.
        """
        precisions, squares = 1 / self.variances, scores**2
        distances = squares @ precisions.T - 2 * scores @ (self.means * precisions).T
        distances += (self.means**2 * precisions).sum(axis=1)
        # For a very narrow component that expansion loses its digits to cancellation, so compute it directly.
        for part in np.flatnonzero(precisions.max(axis=1) > 1e6):
            distances[:, part] = (scores - self.means[part]) ** 2 @ precisions[part]
        logs = np.log(self.shares) - (distances + np.log(self.variances).sum(axis=1)) / 2
        top = logs.max(axis=1, keepdims=True)
        parts = np.exp(logs - top)
        totals = parts.sum(axis=1)
        return np.exp(-squares.sum(axis=1) / 2 - top[:, 0]) / totals, parts / totals[:, None]

    def refined(self, scores: Floats) -> "Mixture":
        """One step of expectation-maximisation, on those of the mixture's own draws that lie in the event."""
        if len(scores) < _FEWEST_SCORES:
            return self
        weights, parts = self.weighed(scores)
        # What only the guard has found becomes a cluster.
        owners = np.eye(self.clusters.max() + 2)[np.append(self.clusters, -1)]
        return self._fitted(scores, parts @ owners * weights[:, None] / weights.max(), 1.0)


def _moments(scores: Floats, weights: Floats, worth: float) -> tuple[Floats, Floats]:
    """The mean and the variance of each coordinate, shrunk to 0 and 1 where the difference may be noise."""
    error = math.sqrt(weights @ weights / worth)
    mean = weights @ scores
    variance = np.maximum(weights @ (scores - mean) ** 2, 1e-30)
    is_plain = np.abs(np.log(variance)) < _SIGNIFICANT * math.sqrt(2) * error
    is_small = is_plain & (np.abs(mean) < _SIGNIFICANT * error)
    # Entries of the mean that are each insignificant may be significant together. Shrink them jointly.
    kept = max(1 - int(is_small.sum()) * error**2 / max(float(mean[is_small] @ mean[is_small]), 1e-300), 0.0)
    return np.where(is_small, kept * mean, mean), np.where(is_plain, 1.0, variance)


def _clustered(scores: Floats, rng: np.random.Generator) -> Integers:
    """The cluster of each point, by k-means from centres that lie far apart."""
    centres, distances = [], np.ones(len(scores))
    for place in range(_CLUSTERS):
        centres.append(scores[rng.choice(len(scores), p=distances / distances.sum())])
        own = ((scores - centres[-1]) ** 2).sum(axis=1) + 1e-30
        distances = np.minimum(distances, own) if place else own
    means = np.array(centres)
    for _ in range(_CLUSTERING_ROUNDS):
        owners = ((means**2).sum(axis=1) - 2 * scores @ means.T).argmin(axis=1)
        members = np.eye(_CLUSTERS)[owners]
        means = members.T @ scores / np.maximum(members.sum(axis=0), 1)[:, None]
    return np.asarray(owners)
