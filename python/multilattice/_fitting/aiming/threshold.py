"""Runs for the probability of an event: where its boundary is in doubt, and the inputs are likely.

Importance sampling covers all points at which a Gaussian process allows the event. Each is at stake by its
probability, times the chance that it lies on the other side than expected. A run goes where it is expected to
settle most of that. One run in four explores instead, as far out as the event lies and far from all other
runs, since a fit knows nothing of a second way to fail until a run has met it. More explore as the interval
narrows. Until a few runs lie in the event itself, one in four is drawn from it.
"""

from collections.abc import Iterator
from statistics import NormalDist

import numpy as np

from ..._base.checks import Floats, Integers
from ..._space.goals import Event
from .boundary import Boundary
from .kriging import Kriging, log_chance, most_telling, squared_distances
from .schedule import CYCLE
from .situation import Situation, Strategy

# The points that measure the probability.
_SAMPLE = 4096
# The points from which a run is chosen, of each kind.
_DOUBTFUL_POINTS, _REMOTE_POINTS = 160, 512
# The answer is settled once the ends of its interval are within this factor of each other, and so many runs
# lie in the event.
_SETTLED, _FEWEST_INSIDE = 1.03, 4
# Within this factor, half of the runs explore.
_ROUGHLY_KNOWN = 1.25
# Exploring runs lie so many deviations beyond the event, and between the other two numbers from the middle.
_BEYOND, _NEAREST, _FARTHEST = 0.5, 2.5, 6.0
# A smaller share of the process's variance is rounding.
_LEAST_VARIANCE = 1e-12


class ThresholdStrategy(Strategy):
    def __init__(self, situation: Situation, event: Event) -> None:
        points, status = situation.points, situation.status
        values = situation.values[status == "ok", event.column]
        self._boundary = boundary = Boundary(
            situation.inputs, event, points[status == "ok"], values, situation.rng
        )
        self._runs_inside = int(np.count_nonzero(boundary.depths(values) > 0))
        features = boundary.features(points)
        self._failures = None
        if (status == "failed").any():
            self._failures = Kriging.of_failures(
                features[status == "ok"], features[status == "failed"], boundary.owners
            )

        self._doubtful, self._stakes, inside = self._measure()
        inside = inside[self._safety(boundary.features(inside)) > 0.5]
        self._inside = situation.rng.permutation(inside)
        self._doubtful_features = boundary.features(self._doubtful)
        # Discrete inputs may bring a point up again.
        is_new = squared_distances(self._doubtful_features, features).min(axis=1) > 1e-12
        self._doubtful_appeal = is_new * self._safety(self._doubtful_features) ** 2
        self._process = boundary.process
        self._first_variances = self._covariances().diagonal()
        # A failed run tells nothing of the output, and neither would another beside it.
        if len(others := features[status != "ok"][::-1]):
            self._process = self._process.believing(others[most_telling(others)])

        self._remote = self._remote_points(situation.rng)
        self._remote_features = boundary.features(self._remote)
        self._gaps = squared_distances(self._remote_features, features).min(axis=1)
        is_inside = boundary.depths(boundary.band(self._remote).values) > 0
        self._remote_appeal = self._safety(self._remote_features) ** 4 * np.where(is_inside, 0.25, 1.0)

    def is_settled(self) -> bool:
        # A fit that is exact so far may still be wrong in the event, until runs have been there.
        return self._is_narrow and (self._possible == 0 or self._runs_inside >= _FEWEST_INSIDE)

    def proposals(self, turn: int) -> Iterator[Floats]:
        if turn % CYCLE == CYCLE - 1 and self._runs_inside < _FEWEST_INSIDE:
            yield from self._inside
        if turn % CYCLE >= self._exploring_turns:
            covariances = self._covariances()
            variances = covariances.diagonal()
            left = self._stakes * np.sqrt(variances / self._first_variances)
            # The share of each column's variance that a run at each row would remove.
            shares = np.minimum(covariances**2 / np.outer(variances + self._process.noise, variances), 1)
            gains = (1 - np.sqrt(1 - shares)) @ left * self._doubtful_appeal
            yield self._doubtful[gains.argmax()]
        yield from self._remote[np.argsort(-self._gaps * self._remote_appeal)]

    def note(self, point: Floats) -> None:
        features = self._boundary.features(point[None])
        self._process = self._process.believing(features)
        self._gaps = np.minimum(self._gaps, squared_distances(self._remote_features, features)[:, 0])

    @property
    def _is_narrow(self) -> bool:
        return self._possible <= _SETTLED * self._sure

    @property
    def _exploring_turns(self) -> int:
        """In each cycle. The better the known regions are measured, the more runs look for others."""
        if self._is_narrow:
            return CYCLE if self.is_settled() else CYCLE // 2
        return CYCLE // 2 if self._possible <= _ROUGHLY_KNOWN * self._sure else 1

    def _measure(self) -> tuple[Floats, Floats, Floats]:
        """Estimates the probability. Returns the doubtful points, their stakes, and points in the event."""
        boundary = self._boundary
        points, weights = boundary.sample(_SAMPLE)
        band = boundary.band(points)
        depths, (least, most) = boundary.depths(band.values), boundary.depth_range(band)
        self._sure: float = float(weights[least > 0].sum())
        self._value: float = float(weights[depths > 0].sum())
        self._possible: float = float(weights[most > 0].sum())
        ends = np.clip([self._sure, self._value, self._possible], 0, 1)
        self.estimate = tuple((ends if boundary.side > 0 else 1 - ends[::-1]).tolist())
        # The end of a band lies about two deviations out.
        deviations = np.where(depths > 0, depths - least, most - depths) / 2
        doubts = np.exp(log_chance(-np.abs(depths) / (deviations + 1e-12 * np.abs(depths) + 1e-300)))
        kept, stakes = _resampled(weights * (most > 0 if self._is_narrow else doubts))
        if not len(kept):
            # The event seems impossible, so the runs go where it is least so.
            kept, stakes = np.argsort(-most)[:_DOUBTFUL_POINTS], np.ones(_DOUBTFUL_POINTS)
        return points[kept], stakes, points[_resampled(weights * (depths > 0))[0]]

    def _remote_points(self, rng: np.random.Generator) -> Floats:
        """In all directions, at the distance at which a region would add noticeably to the probability."""
        dim = self._boundary.scores.dim
        probability = min(max(self._value or self._possible or 1e-6, 1e-15), 0.5)
        distance = min(max(_BEYOND - NormalDist().inv_cdf(probability), _NEAREST), _FARTHEST)
        directions = rng.standard_normal((_REMOTE_POINTS, dim))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        # A likely point of a region has ordinary scores in all directions but one. Some lie further in.
        radii = np.sqrt(distance**2 + dim - 1) * rng.random((_REMOTE_POINTS, 1)) ** (1 / (4 * dim))
        return self._boundary.points(np.clip(radii * directions, -distance, distance))

    def _covariances(self) -> Floats:
        """Among the doubtful points, given the runs and the choices so far."""
        covariances = self._process.covariances(self._doubtful_features)
        np.fill_diagonal(covariances, np.maximum(covariances.diagonal(), 0) + _LEAST_VARIANCE)
        return covariances

    def _safety(self, features: Floats) -> Floats:
        """The probability that a run does not fail."""
        return (
            np.ones(len(features)) if self._failures is None else self._failures.chance_below_zero(features)
        )


def _resampled(weights: Floats) -> tuple[Integers, Floats]:
    """Some rows, drawn evenly by their weights, and how often each was. None is if all weights are 0."""
    totals = np.cumsum(weights)
    steps = (np.arange(_DOUBTFUL_POINTS if totals[-1] > 0 else 0) + 0.5) / _DOUBTFUL_POINTS
    kept, counts = np.unique(np.searchsorted(totals, steps * totals[-1]), return_counts=True)
    return kept.astype(np.int64), counts.astype(np.float64)
