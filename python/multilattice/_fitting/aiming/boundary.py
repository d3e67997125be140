"""The boundary of an event as a Gaussian process sees it, and points that cover it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._base.checks import Floats
from ..._space.goals import Event
from ..._space.inputs import Inputs
from ..._statistics.rare import Search
from ..._statistics.scores import InputScores
from .features import features_of, owners_of
from .kriging import Kriging, most_telling

# A band reaches at least so many deviations to either side, and further if left-out runs ask for that.
_LEAST_REACH = 2.0


class Band(NamedTuple):
    """At some points: the expected value of the output, and the ends of a 95% interval."""

    low: Floats
    values: Floats
    high: Floats


class Boundary:
    """Depths are for the rarer side, be that the event or its opposite, and are positive there."""

    def __init__(
        self, inputs: Inputs, event: Event, points: Floats, values: Floats, rng: np.random.Generator
    ) -> None:
        """From the good runs, with their values of the event's output."""
        self.inputs, self.event, self._rng = inputs, event, rng
        self.scores = InputScores(inputs, np.array([not law.is_fixed for law in inputs.laws]))
        self.owners = owners_of(inputs)
        self._middle = float(np.mean([end for end in (event.above, event.below) if np.isfinite(end)]))
        order = np.argsort(np.abs(values - self._middle), kind="stable")
        features = self.features(points[order])
        kept = most_telling(features)
        self.process = Kriging.learned(features[kept], self.owners, values[order][kept] - self._middle)
        nearest = self.process.left_out_errors()[: (len(kept) + 1) // 2]
        self._reach = max(float(np.quantile(np.abs(nearest), 0.95)), _LEAST_REACH)
        self.side = 1
        usual = self.points(rng.standard_normal((128, self.scores.dim)))
        self.side = -1 if np.median(self.depths(self.band(usual).values)) > 0 else 1

    def points(self, free: Floats) -> Floats:
        """At independent normal scores."""
        return self.scores.points(self.scores.correlated(free))

    def features(self, points: Floats) -> Floats:
        return features_of(self.inputs, points)

    def band(self, points: Floats) -> Band:
        """It includes any noise, as the intervals of a series do."""
        process = self.process
        means, deviations = process.predict(self.features(points))
        reach = self._reach * np.sqrt(deviations**2 + process.noise * process.variance)
        return Band(*(self._middle + process.unwarped(means + side * reach) for side in (-1, 0, 1)))

    def depths(self, values: Floats) -> Floats:
        return self.side * np.minimum(values - self.event.above, self.event.below - values)

    def inwards(self, values: Floats) -> Floats:
        """1 where a greater value would lie deeper, and else -1."""
        return self.side * np.where(values - self.event.above < self.event.below - values, 1.0, -1.0)

    def depth_range(self, band: Band) -> tuple[Floats, Floats]:
        """The least and the greatest depth that a band allows."""
        above, below = self.event.above, self.event.below
        least = np.minimum(band.low - above, below - band.high)
        most = np.minimum(band.high - above, below - band.low)
        return (least, most) if self.side > 0 else (-most, -least)

    def sample(self, count: int) -> tuple[Floats, Floats]:
        """Points in and around all places where the band allows the rarer side, and the probability of each.

        If there is no such place, they are those that come nearest, and have no probability.
        """

        return self._sample(lambda points: self.depth_range(self.band(points))[1], count)

    def sample_by(self, function: Callable[[Floats], Floats], count: int) -> tuple[Floats, Floats]:
        """Likewise, if the output were this function of the points."""
        return self._sample(lambda points: self.depths(function(points)), count)

    def _sample(self, depths: Callable[[Floats], Floats], count: int) -> tuple[Floats, Floats]:
        seed = int(self._rng.integers(2**32))
        search = Search(lambda free: depths(self.points(free)), self.scores.dim, seed, is_rough=True)
        free, weights = search.sample(count)
        return self.points(free), weights
