"""Cutting a round of points into tasks."""

from collections.abc import Iterator
from dataclasses import dataclass

from .._base.checks import Array
from .entry import Entry
from .tasks import Task, stretches

# The most coordinates in one piece: 16 MiB.
PIECE_ENTRIES = 2**21
# The last bits of a vectorised f may depend on which points share a call, so the pieces must not depend on
# the executor or on timing. A round has at least this many, so that 16 workers finish close together.
FEWEST_PIECES = 64
# Once pieces have `SHORT_PIECE` points, their number grows up to `MOST_PIECES`, for larger clusters. With
# still more, the calls of a cheap f would cost more than its work.
SHORT_PIECE, MOST_PIECES = 4, 256
# For an f that takes one point. In this process, a task of `LOCAL_POINTS` only computes their nodes together.
# On a worker, results come back when the whole task ends. So a task is a single point there, unless that
# makes more than `MOST_REMOTE_TASKS`.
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
            # Make the first piece shorter than the rest. A transposed result can look right for one length of
            # piece, but not for two.
            lead = int(is_guarded and entry.first == 0) * (1 + (step + 1 == self.dim))
            for low, high in stretches(mask):
                while low < high:
                    stop = min(high, lead + step * (max(low - lead, 0) // step + 1))
                    # Avoid pieces of exactly d points. An f that expects one point would return d numbers
                    # that look right.
                    if is_guarded and stop - low == self.dim > 1:
                        stop -= 1
                    yield Task(entry.source, entry.first, low, stop)
                    low = stop

    def _step(self, count: int) -> int:
        if self.vectorized:
            return max(min(count // FEWEST_PIECES, SHORT_PIECE), -(-count // MOST_PIECES))
        return LOCAL_POINTS if self.is_local else max(1, count // MOST_REMOTE_TASKS)
