"""Where a study runs its function, and in how large rounds."""

import dataclasses

import numpy as np

from .. import _core
from .._base.errors import LimitError
from .._sampling.journal import Journal
from .._sampling.sources import LatinPoints, SequencePoints
from .._space.inputs import Inputs
from .._space.sequence import sequence_generator

# As many as the crate fits at scattered points.
MOST_RUNS = 100_000
# A round adds this share to the runs so far. The first has some to spare over a plane's d + 1.
_GROWTH, _SPARE_RUNS = 1 / 3, 20
# Up to so many inputs the points are lattices, on which rough models have two thirds of the error. With
# more, some input on a small lattice is a function of another, and no sample can tell the two apart.
_MOST_ON_LATTICES = 8


def check_count(runs: int) -> None:
    if runs > MOST_RUNS:
        raise LimitError(
            f"{runs:,} runs are more than a study's limit of {MOST_RUNS:,}; `adapt` takes millions"
        )


def after_round(inputs: Inputs, count: int) -> int:
    """The runs after one more round."""
    return max(count + int(_GROWTH * count), sum(not law.is_fixed for law in inputs.laws) + _SPARE_RUNS)


def next_points(journal: Journal, seed: int, first: int, count: int) -> SequencePoints | LatinPoints:
    dim, varies = journal.inputs.dim, np.array([not law.is_fixed for law in journal.inputs.laws])
    _core.ensure_memory(100.0 * count * dim + 50e6, f"{count} points")
    # A checkpoint goes on with its own sequence, however a later release would choose one.
    for entry in journal.entries[:1]:
        if isinstance(entry.source, SequencePoints | LatinPoints):
            return dataclasses.replace(entry.source, first=first, count=count)
    rng = np.random.default_rng([seed, *b"study"])
    if np.count_nonzero(varies) > _MOST_ON_LATTICES:
        return LatinPoints(rng.integers(2**53, size=dim), first, count)
    generator = np.ones(dim, np.int64)
    generator[varies] = sequence_generator(int(np.count_nonzero(varies)))
    return SequencePoints(generator, rng.random(dim), first, count)
