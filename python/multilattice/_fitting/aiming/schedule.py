"""When an aimed study begins to aim, how large its batches are, and when it may stop."""

import math
from dataclasses import dataclass

import numpy as np

from ..._sampling.entry import OK
from ..._sampling.journal import Journal
from ..._space.aims import Aim
from ..._space.goals import goal_of
from ..._space.inputs import Inputs
from ..study_samples import has_outputs

# With only an aim given. A noisy output never settles, and runs are dear.
DEFAULT_BUDGET = 200
# The ways to choose a point take turns within so many runs, and a batch has at least as many.
CYCLE = 4
# A batch has at least this share of the runs so far, so that long studies need few fits.
_GROWTH = 0.1
# The fewest good runs, and distinct points among them, from which others are aimed.
_FEWEST_RUNS, _FEWEST_POINTS = 4, 3
# However many workers there are, they do not make the even share or a batch pass these shares of the budget.
_MOST_EVEN, _MOST_AT_ONCE = 1 / 2, 1 / 3


@dataclass(frozen=True)
class Schedule:
    inputs: Inputs
    budget: int = 2**62
    workers: int = 1

    @property
    def even_share(self) -> int:
        """How many runs are spread evenly before any is aimed."""
        runs = min(max(10, 2 * self._dim + 2), max(int(_MOST_EVEN * self.budget), _FEWEST_RUNS))
        return min(self._for_all_workers(_rounded_up(runs, CYCLE), _MOST_EVEN), self.budget)

    @property
    def fewest_to_settle(self) -> int:
        """A fit that is sure of itself on fewer good runs may just not have met what it lacks."""
        return 32 + 8 * self._dim

    def after_batch(self, count: int) -> int:
        """The runs after one more batch."""
        size = self._for_all_workers(max(int(_GROWTH * count) // CYCLE, 1) * CYCLE, _MOST_AT_ONCE)
        return min(count + size, self.budget)

    @property
    def _dim(self) -> int:
        return sum(not law.is_fixed for law in self.inputs.laws)

    def _for_all_workers(self, runs: int, most: float) -> int:
        """Rounded up, so that the last runs of a round leave no worker idle."""
        return max(min(_rounded_up(runs, self.workers), int(most * self.budget)), runs)


def after_round(inputs: Inputs, count: int) -> int:
    """The runs after one more round, where neither the budget nor the workers are known."""
    schedule = Schedule(inputs)
    return schedule.even_share if count < schedule.even_share else schedule.after_batch(count)


def can_aim(journal: Journal, aim: Aim) -> bool:
    """Whether enough runs have the outputs that the aim needs, for a fit."""
    if journal.outputs is None or journal.count(OK) < _FEWEST_RUNS:
        return False
    samples = journal.samples()
    points = samples.points[has_outputs(samples, goal_of(aim, journal.outputs).columns)]
    return len(points) >= _FEWEST_RUNS and len(np.unique(points, axis=0)) >= _FEWEST_POINTS


def _rounded_up(count: int, step: int) -> int:
    return math.ceil(count / step) * step
