"""Runs for an optimum. Four kinds take turns, and each gives way to the next if it has nothing to offer.

1. The optimum of a Gaussian process near the best run, a little inside the limits.
2. The optimum of the series, if that is nearly exact, as it is for a polynomial or a power law.
3. The greatest expected improvement, after Jones, Schonlau and Welch (1998).
4. A descent in another basin; or the expected improvement with a bolder error; or the emptiest place.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from ..._accuracy.intervals import intervals
from ..._base.checks import Floats
from ..._space.goals import Objective, units_of
from ..._space.search_box import SearchBox
from ..._statistics import sqp
from ..._statistics.landscape import Landscape
from ..._surrogate.series import accuracy_of, expansion_of
from .kriging import squared_distances
from .outlook import Outlook
from .schedule import CYCLE, Schedule
from .situation import Situation, Strategy

# Searches start from the best of so many points all over the box, near the best runs, and along the axes
# through the best one. So many are kept for each boldness.
_SPREAD_POINTS, _NEAR_POINTS, _JUMPS, _SHORTLIST = 384, 192, 128, 48
# The steps of a descent, and the step of its differences.
_STEPS, _NUDGE = 10, 1e-4
# A point is no new one if no coordinate differs by the first number from those of a run. Nor is it if a
# pending run is nearer than the second share of the distance to the nearest run that has ended.
_SAME, _APART = 1e-7, 0.3
# The series is asked if its error is below this share of each output's deviation.
_NEARLY_EXACT = 3e-3
_BOLDNESS = 3.0
# As shares of the cost's usual change: an expected improvement below the first is left to the descent from
# the best run, and below the second the optimum is settled.
_SMALL_GAIN, _SETTLED = 1e-4, 1e-7
# Other basins are sought among this share of the runs, and so many are tried. A run this near to a better one
# is in that one's. A basin is followed while its next step is at least as long as the last number.
_BASIN_SHARE, _BASINS, _BASIN_RADIUS, _BASIN_STEP = 0.75, 3, 0.1, 0.02


class OptimumStrategy(Strategy):
    def __init__(self, situation: Situation, objective: Objective) -> None:
        self._situation, self._objective = situation, objective
        self._box = box = SearchBox(situation.inputs)
        self._taken, status = box.coordinates(situation.points), situation.status
        good = np.flatnonzero(status == "ok")
        # Later runs crowd, and would make the changes look small.
        self._units = units_of(situation.values[good[: Schedule(situation.inputs).even_share]])
        order = good[objective.ranking(situation.values[good], self._units)]
        self._best, self._ranked = situation.points[order[0]], self._taken[order]
        self._outlook = outlook = Outlook(
            box, objective, self._ranked, situation.values[order], self._taken[status == "failed"]
        )
        if (status == "pending").any():
            outlook.note(self._taken[status == "pending"])
        self._spread = box.spread(situation.rng.random((_SPREAD_POINTS, situation.inputs.dim)))
        u = box.coordinates(np.vstack([self._spread, self._near_best_runs(), self._jumps()]))
        u = u[squared_distances(u, self._taken).min(axis=1) > (10 * _SAME) ** 2]
        gains = [outlook.log_gains(u, boldness) for boldness in (1.0, _BOLDNESS)]
        self._shortlist = u[np.unique([np.argsort(-own)[:_SHORTLIST] for own in gains])]
        self._greatest_gain = gains[1].max(initial=-math.inf)

    def is_settled(self) -> bool:
        if not self._outlook.has_record or self._greatest_gain > self._log_share(_SMALL_GAIN):
            return False
        ends = self._box.coordinates(np.vstack([self._from_best_run, *self._from_series]))
        is_done = self._outlook.log_gains(ends).max() < self._log_share(_SETTLED)
        return bool(is_done) and next(self._from_other_basins(), None) is None

    def proposals(self, turn: int) -> Iterator[Floats]:
        kind = turn % CYCLE
        if kind == 0:
            yield from filter(self._is_new, [self._from_best_run])
        if kind == 1:
            yield from filter(self._is_new, self._from_series)
        if kind < 3:
            yield from self._most_promising(1.0)
        yield from self._from_other_basins()
        yield from self._most_promising(_BOLDNESS)
        yield from self._farthest_first()

    def note(self, point: Floats) -> None:
        u = self._box.coordinates(point[None])
        self._taken = np.vstack([self._taken, u])
        self._outlook.note(u)

    @cached_property
    def _from_best_run(self) -> Floats:
        return self._step_from(self._ranked[0])

    @cached_property
    def _from_series(self) -> list[Floats]:
        """Its optimum, if it is nearly exact and runs do not fail there."""
        objective = self._objective
        if (series := self._situation.fit(_NEARLY_EXACT)) is None:
            return []
        expansion, accuracy = expansion_of(series), accuracy_of(series)
        if accuracy.misfits is None or accuracy.misfits.max() > _NEARLY_EXACT:
            return []
        landscape = Landscape(expansion, objective, self._box, self._units)
        nearby = np.vstack([self._best, self._box.neighbours(self._best), self._jumps()])
        starts = [landscape.best_first(own)[0] for own in (nearby, self._spread)]
        end = landscape.best_first(
            np.array([landscape.descend(own, 3 * _STEPS, moves_levels=True) for own in starts])
        )[0]
        if len(objective.limited):
            widths = np.diff(intervals(expansion, accuracy, end[None], 0.68)[0, objective.limited])[:, 0]
            end = landscape.descend(end, _STEPS, margins=widths / 2)
        return [end] if self._outlook.safety(self._box.coordinates(end[None]))[0] > 0.5 else []

    def _most_promising(self, boldness: float) -> Iterator[Floats]:
        def losses(u: Floats) -> Floats:
            return -self._outlook.log_gains(u, boldness)[:, None]

        if len(self._shortlist):
            end = self._descended(losses, self._shortlist[losses(self._shortlist).argmin()], 1.0)
            gain = -losses(self._box.coordinates(end[None]))[0, 0]
            if (gain > self._log_share(_SMALL_GAIN) or not self._outlook.has_record) and self._is_new(end):
                yield end

    def _from_other_basins(self) -> Iterator[Floats]:
        """A step down from each good run that a ridge parts from the nearest better one."""
        top = self._ranked[: int(_BASIN_SHARE * len(self._ranked))]
        if len(top) < 2:
            return
        features = self._box.features(top)
        apart = np.where(np.tri(len(top), k=-1, dtype=bool), squared_distances(features, features), np.inf)[
            1:
        ]
        is_own = self._outlook.is_parted(top[1:], top[apart.argmin(axis=1)]) & (
            apart.min(axis=1) > _BASIN_RADIUS**2
        )
        for start in top[1:][is_own][:_BASINS]:
            if self._is_new(end := self._step_from(start), _BASIN_STEP):
                yield end

    def _farthest_first(self) -> Floats:
        u = self._box.coordinates(self._spread)
        gaps = squared_distances(self._box.features(u), self._box.features(self._taken)).min(axis=1)
        return self._spread[np.argsort(-gaps * self._outlook.safety(u) ** 2)]

    def _step_from(self, start: Floats) -> Floats:
        """To the optimum of the processes, as far as they have runs around the start to go by."""
        offsets = np.sort(np.abs(self._ranked - start).max(axis=1))
        return self._descended(self._outlook.cautious, start, offsets[min(len(start) + 1, len(offsets) - 1)])

    def _descended(self, problem: Callable[[Floats], Floats], start: Floats, reach: float) -> Floats:
        """From coordinates to a point. `problem` gives a cost and any limits for each of some coordinates."""
        box, end = self._box, start.copy()
        moves = box.is_ordered & ~box.is_discrete
        nudges = _NUDGE * np.eye(len(start))[moves]

        def values(moved: Floats) -> Floats:
            end[moves] = moved
            return np.asarray(problem(end[None])[0])

        def slopes(_: Floats) -> Floats:
            table = problem(np.vstack([end + nudges, end - nudges]))
            return np.asarray(table[: len(nudges)] - table[len(nudges) :]).T / (2 * _NUDGE)

        if moves.any() and reach > 0:
            low, high = box.around(start, reach)
            ends = low[moves], high[moves]
            end[moves] = sqp.descend(values, slopes, start[moves], ends, _STEPS, first_step=min(reach, 0.1))
        return np.asarray(box.rounded(box.points(end[None]))[0])

    def _near_best_runs(self) -> Floats:
        """At distances from 0.003 to 0.3, and now and then with another level of a discrete input."""
        rng, box, shape = self._situation.rng, self._box, (_NEAR_POINTS, self._ranked.shape[1])
        centres = self._ranked[(len(self._ranked) ** rng.random(_NEAR_POINTS) ** 2).astype(np.intp) - 1]
        u = centres + 0.3 * 0.01 ** rng.random((_NEAR_POINTS, 1)) * rng.standard_normal(shape)
        jumps = box.is_discrete & (rng.random(shape) < 1 / (1 + shape[1]))
        return box.rounded(box.points(np.where(jumps, rng.random(shape), u)))

    def _jumps(self) -> Floats:
        """The best run, each time with one input anywhere in its range."""
        spread = self._spread[:_JUMPS]
        is_moved = np.arange(len(spread))[:, None] % len(self._best) == np.arange(len(self._best))
        return np.where(is_moved, spread, self._best)

    def _is_new(self, point: Floats, distance: float = _SAME) -> bool:
        offsets = np.abs(self._taken - self._box.coordinates(point[None])).max(axis=1)
        ended = np.flatnonzero(self._situation.status != "pending")
        return bool(offsets.min() > max(distance, _APART * offsets[ended].min()))

    def _log_share(self, share: float) -> float:
        return math.log(share * min(self._units[self._objective.column], self._outlook.linear_range))
