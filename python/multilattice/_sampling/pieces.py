"""Cutting a round of points into tasks."""

from collections.abc import Iterator
from dataclasses import dataclass

from .._base.checks import Array
from .journal import Entry
from .tasks import Task, stretches

# The most coordinates in one piece: 16 MiB.
PIECE_ENTRIES = 2**21
# The last bits of a vectorised f may depend on its batch, so its pieces depend on neither the
# executor nor the clock. A round has enough of them for 16 workers to end close together…
FEWEST_PIECES = 64
# …and once they hold a few points each, more, for larger clusters. Further ones would cost a cheap
# f more in calls than in work.
SHORT_PIECE, MOST_PIECES = 4, 256
# For an f of one point. In this process a task only shares the making of nodes; elsewhere its
# results come back together, so it is one point unless there are too many for a scheduler.
LOCAL_POINTS, MOST_REMOTE_TASKS = 256, 4096


@dataclass(frozen=True)
class Cutter:
    dim: int
    vectorized: bool
    is_local: bool
    chunk_size: int | None

    def tasks(self, wanted: list[tuple[Entry, Array]], count: int) -> Iterator[Task]:
        """Tasks for the points that each mask marks, in a round of `count` points, done or not."""
        step = self.chunk_size or min(max(1, PIECE_ENTRIES // self.dim), self._step(count))
        is_guarded = self.vectorized and self.chunk_size is None
        for entry, mask in wanted:
            # A result of the wrong shape can pass for a right one at one length, but not at two.
            lead = int(is_guarded and entry.first == 0) * (1 + (step + 1 == self.dim))
            for low, high in stretches(mask):
                while low < high:
                    stop = min(high, lead + step * (max(low - lead, 0) // step + 1))
                    # Given d points, an f that expects one returns d numbers that look right.
                    if is_guarded and stop - low == self.dim > 1:
                        stop -= 1
                    yield Task(entry.source, entry.first, low, stop)
                    low = stop

    def _step(self, count: int) -> int:
        if self.vectorized:
            return max(min(count // FEWEST_PIECES, SHORT_PIECE), -(-count // MOST_PIECES))
        return LOCAL_POINTS if self.is_local else max(1, count // MOST_REMOTE_TASKS)
