"""The rounds of an aimed study: an even share of runs, then batch after batch."""

from dataclasses import dataclass

from ..._base.progress import Report
from ..._sampling.entry import OK
from ..._sampling.journal import Journal
from ..._sampling.sampler import Sampler
from ..._sampling.sources import ListedPoints
from ..._space.aims import Aim, described
from ..._space.goals import goal_of
from ..bounds import Checked
from ..regression import Scale
from ..study_points import next_points
from .batches import Batch, next_batch
from .schedule import Schedule, can_aim


@dataclass(frozen=True)
class Aimer:
    """Adds points to a journal, which must be locked."""

    journal: Journal
    aim: Aim
    seed: int
    scale: Scale
    bounds: Checked

    def __post_init__(self) -> None:
        if self.journal.outputs is not None and self.journal.count(OK):
            # An aim that names no output of the runs so far is refused before any more are made.
            goal_of(self.aim, self.journal.outputs)

    def hand_out(self, count: int) -> None:
        """Adds so many points, or fewer if the inputs are discrete and have no others."""
        journal, first = self.journal, self.journal.next_id
        even = max(Schedule(journal.inputs).even_share - first, 0) if can_aim(journal, self.aim) else count
        self._add_even(min(even, count))
        if count > even:
            self._add(self._batch(count - even, None))

    def run(self, sampler: Sampler, budget: int) -> bool:
        """Runs f until the budget is used, or the answer is settled. It says whether it is."""
        journal, done = self.journal, 0
        schedule = Schedule(journal.inputs, budget, sampler.workers)
        self._add_even(schedule.even_share - journal.next_id)
        while True:
            # What was begun is finished first.
            count = min(journal.next_id, budget)
            spans = (range(max(e.first, done), min(e.first + e.count, count)) for e in journal.entries)
            sampler.complete(number for span in spans for number in span)
            if count == budget:
                sampler.require_values()
                return False
            done, wanted = count, schedule.after_batch(count) - count
            if not can_aim(journal, self.aim):
                self._add_even(wanted)
                continue
            batch = self._batch(wanted, sampler.report)
            if batch.is_settled or not len(batch.points):
                return True
            self._add(batch)

    def _batch(self, count: int, report: Report | None) -> Batch:
        return next_batch(
            self.journal, self.aim, count, seed=self.seed, scale=self.scale, bounds=self.bounds, report=report
        )

    def _add(self, batch: Batch) -> None:
        journal = self.journal
        if len(batch.points):
            details = described(self.aim), batch.estimate
            journal.add(ListedPoints.of(batch.points, journal.inputs, journal.next_id, *details))

    def _add_even(self, count: int) -> None:
        wanted = self.journal.next_id + count
        while (first := self.journal.next_id) < wanted:
            self.journal.add(next_points(self.journal, self.seed, first, wanted - first))
