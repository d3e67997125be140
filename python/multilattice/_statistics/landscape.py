"""An expansion as a problem for the optimiser: its cost and its limits, over the search box."""

import numpy as np

from .._base.checks import Array, Floats
from .._base.errors import LimitError
from .._expansion.expansion import Expansion
from .._space.goals import Objective
from .._space.search_box import SearchBox
from . import sqp

_MOST_VARIABLES = 1000
# An optimum stays so far inside its limits, in their units, that rounding does not take it outside.
_INSIDE = 1e-9


class Landscape:
    def __init__(self, expansion: Expansion, objective: Objective, box: SearchBox, units: Floats) -> None:
        """`units` has the usual size of a change in each output."""
        self.expansion, self.objective, self.box, self.units = expansion, objective, box, units
        self._columns = np.append(objective.column, objective.limited)
        self._factors = np.append(objective.sign, objective.sides) / units[self._columns]
        self._has_slope: Array = box.is_ordered & expansion.frequencies.narrow().any(axis=0)
        if (count := np.count_nonzero(self._has_slope)) > _MOST_VARIABLES:
            raise LimitError(
                f"an optimum can be sought in {_MOST_VARIABLES:,} variables, and the series has terms in "
                f"{count:,}; `fix` some, or give its `gradient` to an optimiser for large problems"
            )

    def best_first(self, points: Floats) -> Floats:
        return points[self.objective.ranking(self.expansion(points), self.units)]

    def descend(
        self,
        start: Floats,
        steps: int,
        *,
        margins: Floats | float = 0.0,
        moves_levels: bool = False,
    ) -> Floats:
        """A local optimum, which stays `margins` inside each limit.

        Discrete inputs keep their values. If it `moves_levels`, the ordered ones move freely at first, and
        are then rounded.
        """
        is_continuous = self._has_slope & ~self.box.is_discrete
        if moves_levels and (self._has_slope & self.box.is_discrete).any():
            start = self.box.rounded(self._along(self._has_slope, start, steps, margins)[None])[0]
        return self._along(is_continuous, start, steps, margins) if is_continuous.any() else start

    def _along(self, moves: Array, start: Floats, steps: int, margins: Floats | float) -> Floats:
        """A descent in the inputs that `moves` marks."""
        box, objective, origin = self.box, self.objective, self.box.coordinates(start[None])[0]
        # The cost counts from its first value, so that a large constant takes no digits from the limits.
        zeros = np.append(
            self.expansion(start[None])[0, objective.column],
            objective.ends - objective.sides * (margins + _INSIDE * self.units[objective.limited]),
        )

        def at(moved: Floats) -> Floats:
            u = origin.copy()
            u[moves] = moved
            return np.where(moves, box.points(u[None]), start)

        def values(moved: Floats) -> Floats:
            return np.asarray((self.expansion(at(moved))[0, self._columns] - zeros) * self._factors)

        def slopes(moved: Floats) -> Floats:
            point = at(moved)
            gradients = self.expansion.gradient(point, False)[0, self._columns] * box.slopes(point)
            return np.asarray(np.nan_to_num(gradients[:, moves] * self._factors[:, None], posinf=0, neginf=0))

        low, high = box.around(origin, 1.0)
        return np.asarray(at(sqp.descend(values, slopes, origin[moves], (low[moves], high[moves]), steps))[0])
