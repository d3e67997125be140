"""Runs for the probability of an event: where its boundary is in doubt, and the inputs are likely.

Importance sampling covers all points at which the series' intervals allow the event. Each is at stake by its
probability, times the chance that the series has it on the wrong side. A run goes where a Gaussian process
expects it to settle most of that. One run in four explores instead, as far out as the event lies and far from
all other runs, since a fit knows nothing of a second way to fail until a run has met it. Once the interval is
narrow, every other run explores, and the rest check the event itself.
"""

from collections.abc import Iterator
from statistics import NormalDist

import numpy as np

from ..._accuracy.intervals import intervals
from ..._base.checks import Floats
from ..._space.goals import Event
from ..._space.marginals import Marginal
from ..._statistics.rare import Search
from ..._statistics.scores import Scores
from ..._surrogate.series import accuracy_of, expansion_of
from .kriging import Kriging, log_chance, most_telling, squared_distances
from .schedule import CYCLE
from .situation import Situation, Strategy

# The points from which a run is chosen, of each kind.
_DOUBTFUL_POINTS, _REMOTE_POINTS = 192, 512
# The answer is settled once the ends of its interval are within this factor of each other, and so many runs
# lie in the event.
_SETTLED, _FEWEST_INSIDE = 1.03, 4
# Exploring runs lie so many deviations beyond the event, and between the other two numbers from the middle.
_BEYOND, _NEAREST, _FARTHEST = 0.5, 2.5, 6.0
# So many deviations of an input make one unit of its feature.
_SPAN = 6.0


class ThresholdStrategy(Strategy):
    _process: Kriging
    _gaps: Floats

    def __init__(self, situation: Situation, event: Event) -> None:
        series = situation.fit()
        assert series is not None
        self._situation, self._event = situation, event
        self._expansion, self._accuracy = expansion_of(series), accuracy_of(series)
        self._scores = Scores(self._expansion, with_all_inputs=True)
        # The search is for the rarer of the event and its opposite.
        usual = self._points(situation.rng.standard_normal((128, self._scores.dim)))
        self._side = -1 if np.median(event.depths(self._expansion(usual))) > 0 else 1
        self._learn_processes()
        self._find_doubtful_points()
        self._find_remote_points()

    def is_settled(self) -> bool:
        situation = self._situation
        depths = self._side * self._event.depths(situation.values[situation.status == "ok"])
        # A fit that is exact so far may still be wrong in the event, until runs have been there.
        return self._is_narrow and (self._possible == 0 or int((depths > 0).sum()) >= _FEWEST_INSIDE)

    @property
    def _is_narrow(self) -> bool:
        return self._possible <= _SETTLED * self._sure

    def proposals(self, turn: int) -> Iterator[Floats]:
        if turn % (2 if self._is_narrow else CYCLE):
            covariances = self._process.covariances(self._doubtful_features)
            variances = np.maximum(covariances.diagonal(), 1e-13)
            left = self._stakes * np.sqrt(variances / self._first_variances)
            shares = np.minimum(
                covariances**2 / np.outer(variances + self._process.noise + 1e-12, variances), 1
            )
            gains = (1 - np.sqrt(1 - shares)) @ left * self._doubtful_safety**2
            yield self._doubtful[gains.argmax()]
        yield from self._remote[np.argsort(-self._gaps * self._appeal)]

    def note(self, point: Floats) -> None:
        features = self._features(point[None])
        self._process = self._process.believing(features)
        self._gaps = np.minimum(self._gaps, squared_distances(self._remote_features, features)[:, 0])

    def _learn_processes(self) -> None:
        situation, status = self._situation, self._situation.status
        widths = [
            _features(law, x[:1]).shape[1]
            for law, x in zip(situation.inputs.laws, situation.points.T, strict=True)
        ]
        owners = np.repeat(np.arange(len(widths), dtype=np.int64), widths)
        features, depths = (
            self._features(situation.points),
            self._event.depths(situation.values[status == "ok"]),
        )
        order = np.argsort(np.abs(depths))
        good = features[status == "ok"][order]
        kept = most_telling(good)
        self._process = Kriging.learned(good[kept], owners, depths[order][kept])
        self._failures = None
        if (status == "failed").any():
            self._failures = Kriging.of_failures(good, features[status == "failed"], owners)

    def _find_doubtful_points(self) -> None:
        situation = self._situation
        seed = int(situation.rng.integers(2**32))
        free, weights = Search(self._heights, self._scores.dim, seed, is_rough=True).sample()
        points = self._points(free)
        depths = self._side * self._event.depths(self._expansion(points))
        least, most = self._depth_range(points)
        self._sure, self._value, self._possible = (
            float(weights[own > 0].sum()) for own in (least, depths, most)
        )
        ends = np.clip([self._sure, self._value, self._possible], 0, 1)
        self.estimate = tuple((ends if self._side > 0 else 1 - ends[::-1]).tolist())
        # The end of an interval lies about two deviations out.
        deviations = np.where(depths > 0, depths - least, most - depths) / 2
        doubts = np.exp(log_chance(-np.abs(depths) / np.maximum(deviations, 1e-12 * np.abs(depths) + 1e-300)))
        totals = np.cumsum(weights * (most > 0 if self._is_narrow else doubts))
        if totals[-1] > 0:
            steps = (np.arange(_DOUBTFUL_POINTS) + 0.5) / _DOUBTFUL_POINTS
            kept, counts = np.unique(np.searchsorted(totals / totals[-1], steps), return_counts=True)
        else:
            # The event seems impossible, so the runs go where it is least so.
            kept, counts = np.argsort(-most)[:_DOUBTFUL_POINTS], np.ones(_DOUBTFUL_POINTS, np.intp)
        self._doubtful, self._doubtful_features = points[kept], self._features(points[kept])
        self._stakes = counts
        self._first_variances = np.maximum(
            self._process.covariances(self._doubtful_features).diagonal(), 1e-13
        )
        self._doubtful_safety = self._safety(self._doubtful_features)
        if len(others := situation.points[situation.status != "ok"]):
            features = self._features(others[::-1])
            self._process = self._process.believing(features[most_telling(features)])

    def _find_remote_points(self) -> None:
        """In all directions, at the distance at which a region would add noticeably to the probability."""
        rng, dim = self._situation.rng, self._scores.dim
        probability = min(max(self._value or self._possible or 1e-6, 1e-15), 0.5)
        distance = min(max(_BEYOND - NormalDist().inv_cdf(probability), _NEAREST), _FARTHEST)
        directions = rng.standard_normal((_REMOTE_POINTS, dim))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        # A likely point of a region has ordinary scores in all directions but one. Some lie further in.
        radii = np.sqrt(distance**2 + dim - 1) * rng.random((_REMOTE_POINTS, 1)) ** (1 / (4 * dim))
        self._remote = self._points(np.clip(radii * directions, -distance, distance))
        self._remote_features = features = self._features(self._remote)
        self._gaps = squared_distances(features, self._features(self._situation.points)).min(axis=1)
        is_inside = self._side * self._event.depths(self._expansion(self._remote)) > 0
        self._appeal = self._safety(features) ** 4 * np.where(is_inside, 0.25, 1.0)

    def _safety(self, features: Floats) -> Floats:
        """The probability that a run does not fail."""
        return (
            np.ones(len(features)) if self._failures is None else self._failures.chance_below_zero(features)
        )

    def _points(self, free: Floats) -> Floats:
        return self._scores.points(self._scores.correlated(free))

    def _features(self, points: Floats) -> Floats:
        return np.hstack(
            [_features(law, x) for law, x in zip(self._situation.inputs.laws, points.T, strict=True)]
        )

    def _heights(self, free: Floats) -> Floats:
        """Positive where the intervals allow the rarer side."""
        return self._depth_range(self._points(free))[1]

    def _depth_range(self, points: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest depth on the rarer side that the intervals allow."""
        above, below = self._event.above, self._event.below
        low, high = np.clip(intervals(self._expansion, self._accuracy, points)[:, 0], -1e300, 1e300).T
        least, most = np.minimum(low - above, below - high), np.minimum(high - above, below - low)
        return (least, most) if self._side > 0 else (-most, -least)


def _features(law: Marginal, x: Floats) -> Floats:
    """Columns in which distances between values of one input make sense."""
    t = law.to_variable(x)[:, None]
    if law.labels is not None:
        return np.where(t == np.arange(len(law.labels)), 0.5, 0.0)
    if law.is_periodic:
        return np.hstack([np.cos(2 * np.pi * t) / 3, np.sin(2 * np.pi * t) / 3])
    # The first polynomial of an input is that input, standardised.
    centres, spreads = law.recurrence
    return (t - centres[0]) / (_SPAN * spreads[0]) if spreads else 0 * t
