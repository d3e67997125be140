"""Where a study runs its function, and in how large rounds."""

import dataclasses

import numpy as np

from .. import _core
from .._base.errors import LimitError
from .._sampling.journal import Journal
from .._sampling.sources import LatinPoints, ListedPoints, NetPoints, SequencePoints
from .._space.inputs import Inputs
from .._space.sequence import MOST_NET_AXES

# The most runs that the crate can fit at scattered points.
MOST_RUNS = 100_000
# Each round adds the share `_GROWTH` to the runs so far. The first has `_SPARE_RUNS` more runs than there are
# inputs.
_GROWTH, _SPARE_RUNS = 1 / 3, 20


def check_count(runs: int) -> None:
    if runs > MOST_RUNS:
        raise LimitError(
            f"{runs:,} runs are more than a study's limit of {MOST_RUNS:,}; `adapt` takes millions"
        )


def after_round(inputs: Inputs, count: int) -> int:
    """The total number of runs after one more round."""
    return max(count + int(_GROWTH * count), sum(not law.is_fixed for law in inputs.laws) + _SPARE_RUNS)


def next_points(
    journal: Journal, seed: int, first: int, count: int
) -> SequencePoints | NetPoints | LatinPoints:
    """The next points of the even sequence, for the runs from the id `first` on."""
    dim, varies = journal.inputs.dim, np.array([not law.is_fixed for law in journal.inputs.laws])
    _core.ensure_memory(100.0 * count * dim + 50e6, f"{count} points")
    first -= sum(entry.count for entry in journal.entries if isinstance(entry.source, ListedPoints))
    # Continue the sequence that the checkpoint has, even if this release would choose another.
    for entry in journal.entries:
        if isinstance(entry.source, SequencePoints | NetPoints | LatinPoints):
            return dataclasses.replace(entry.source, first=first, count=count)
    rng = np.random.default_rng([seed, *b"study"])
    if np.count_nonzero(varies) > MOST_NET_AXES:
        return LatinPoints(rng.integers(2**53, size=dim), first, count)
    keys = np.zeros(dim, np.int64)
    keys[varies] = rng.integers(1, 2**53, size=np.count_nonzero(varies))
    return NetPoints(keys, first, count)
