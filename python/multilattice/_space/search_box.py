"""Where an optimum is sought: a range or some levels for each input, in coordinates from 0 to 1."""

from dataclasses import dataclass

import numpy as np

from .._base.checks import Array, Floats, Integers
from .inputs import Inputs
from .marginals import LINKS, Marginal

# The probability at which a tail is cut. Beyond it a fit has seen nothing, and may have any value.
TAIL = 1e-3
# An input with more levels than this has neighbours at doubling distances only.
_FEW_LEVELS = 32


@dataclass(frozen=True, eq=False)
class Span:
    """One input's part of the box. Its coordinate is linear in the input, or in the logarithm if that is."""

    law: Marginal
    low: float
    high: float
    # The values of a discrete input. Those of categories follow their sorted labels.
    levels: Floats | None = None

    @classmethod
    def of(cls, law: Marginal) -> "Span":
        if law.labels is not None:
            return cls(law, law.low, law.high, law.quantile(law.knots))
        if law.law == "uniform" or (law.law == "atoms" and not law.is_discrete):
            return cls(law, law.low, law.high)
        first, last = law.quantile(np.array([TAIL, 1 - TAIL])).tolist()
        if law.is_discrete:
            levels, weights = law.rule()
            levels = levels[((levels >= first) & (levels <= last)) | (weights >= TAIL * weights.max())]
            return cls(law, float(levels[0]), float(levels[-1]), levels)
        # An end of the support counts if it is near the cut, and the series has ordinary values there.
        ends = np.array([law.low, law.high])
        is_near = np.abs(ends - [first, last]) <= (last - first) / 2
        is_near &= (ends > law.location) | (law.link != "log")
        low, high = np.where(is_near, ends, [first, last]).tolist()
        return cls(law, low, high)

    @property
    def is_discrete(self) -> bool:
        return self.levels is not None or self.law.is_whole

    @property
    def is_ordered(self) -> bool:
        """Whether a series has values between any two of this input's."""
        return self.law.labels is None and self.low < self.high

    def values(self, u: Floats) -> Floats:
        """Between the levels of an ordered input, they are not rounded."""
        if self.law.labels is not None:
            return self._level_at(u)
        if self.low == self.high:
            return np.full(u.shape, self.low)
        first, last = self._ends
        y = first + (u % 1 if self.law.is_periodic else u) * (last - first)
        x = (
            y
            if self.law.link == "linear"
            else self.law.location + self.law.scale * LINKS[self.law.link][1](y)
        )
        return np.clip(x, self.low, self.high)

    def coordinates(self, x: Floats) -> Floats:
        if self.law.labels is not None:
            return (self.law.to_variable(x) + 0.5) / len(self.law.labels)
        first, last = self._ends
        return (self._linked(np.clip(x, self.low, self.high)) - first) / ((last - first) or 1.0)

    def slopes(self, x: Floats) -> Floats:
        """Of the input in its coordinate."""
        first, last = self._ends
        if self.law.link == "linear":
            return np.full(x.shape, last - first)
        shifted = x - self.law.location
        return (last - first) * (shifted if self.law.link == "log" else np.hypot(self.law.scale, shifted))

    def rounded(self, x: Floats) -> Floats:
        """The nearest values that the input can have."""
        if self.levels is None or self.law.labels is not None:
            return np.round(x) if self.law.is_whole else x
        return np.asarray(self.levels[np.searchsorted((self.levels[1:] + self.levels[:-1]) / 2, x)])

    def spread(self, u: Floats) -> Floats:
        """Values for uniform numbers, with all levels equally likely."""
        return self.rounded(self.values(u)) if self.levels is None else self._level_at(u)

    def features(self, u: Floats) -> Floats:
        """From a column of coordinates."""
        if (labels := self.law.labels) is not None:
            return np.where(np.floor(u * len(labels)) == np.arange(len(labels)), 0.5, 0.0)
        return np.hstack([np.cos(2 * np.pi * u), np.sin(2 * np.pi * u)]) / 3 if self.law.is_periodic else u

    def neighbours(self, x: float) -> Floats:
        """Other values of a discrete input that are worth trying in place of this one."""
        steps = np.outer([-1, 1], 2 ** np.arange(20)).ravel()
        if self.levels is None:
            others = np.unique(np.clip(x + steps, self.low, self.high))
        elif len(self.levels) <= _FEW_LEVELS or self.law.labels is not None:
            others = self.levels
        else:
            others = np.unique(self.levels.take(np.searchsorted(self.levels, x) + steps, mode="clip"))
        return np.asarray(others[others != x])

    @property
    def _ends(self) -> tuple[float, float]:
        if self.law.link == "linear":
            return self.low, self.high
        first, last = self._linked(np.array([self.low, self.high])).tolist()
        return first, last

    def _linked(self, x: Floats) -> Floats:
        law = self.law
        return x if law.link == "linear" else np.asarray(LINKS[law.link][0]((x - law.location) / law.scale))

    def _level_at(self, u: Floats) -> Floats:
        assert self.levels is not None
        return self.levels.take((u * len(self.levels)).astype(np.intp), mode="clip")


class SearchBox:
    """Its methods take and give (n, d) tables, and do for each column what its `Span` does."""

    def __init__(self, inputs: Inputs) -> None:
        self.spans = [Span.of(law) for law in inputs.laws]
        self.is_discrete: Array = np.array([span.is_discrete for span in self.spans])
        self.is_ordered: Array = np.array([span.is_ordered for span in self.spans])
        self.is_periodic: Array = np.array([law.is_periodic for law in inputs.laws])
        # The input of each column of the `features`.
        widths = [span.features(np.zeros((1, 1))).shape[1] for span in self.spans]
        self.owners: Integers = np.repeat(np.arange(inputs.dim, dtype=np.int64), widths)

    def points(self, u: Floats) -> Floats:
        return np.column_stack([span.values(own) for span, own in zip(self.spans, u.T, strict=True)])

    def coordinates(self, points: Floats) -> Floats:
        return np.column_stack([span.coordinates(x) for span, x in zip(self.spans, points.T, strict=True)])

    def slopes(self, points: Floats) -> Floats:
        return np.column_stack([span.slopes(x) for span, x in zip(self.spans, points.T, strict=True)])

    def rounded(self, points: Floats) -> Floats:
        return np.column_stack([span.rounded(x) for span, x in zip(self.spans, points.T, strict=True)])

    def spread(self, u: Floats) -> Floats:
        return np.column_stack([span.spread(own) for span, own in zip(self.spans, u.T, strict=True)])

    def around(self, u: Floats, reach: float) -> tuple[Floats, Floats]:
        """The lowest and the highest coordinates within reach of one point's. Those of an angle run on."""
        low, high = (np.where(self.is_periodic, end, np.clip(end, 0, 1)) for end in (u - reach, u + reach))
        return low, high

    def features(self, u: Floats) -> Floats:
        """Columns in which distances make sense: an angle has two, and a category one per label."""
        if len(self.owners) == len(self.spans):
            return u
        return np.hstack([span.features(own[:, None]) for span, own in zip(self.spans, u.T, strict=True)])

    def neighbours(self, point: Floats) -> Floats:
        """The points that differ from this one in one discrete input."""
        found = [np.empty((0, len(point)))]
        for axis in np.flatnonzero(self.is_discrete):
            others = self.spans[axis].neighbours(point[axis])
            found.append(np.tile(point, (len(others), 1)))
            found[-1][:, axis] = others
        return np.vstack(found)
