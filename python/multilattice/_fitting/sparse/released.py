"""Finding the lattices in a checkpoint that the first release left of a search in a box.

That release shifted one axis at a time, and stored only a hash of each copy. But its lattices
depend on their size alone, and its shifts on their number per axis, so both can be tried in turn.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

from ... import _core
from ..._sampling.journal import Journal
from .points import FIRST_TESTS, NOISE_TESTS, Points

# A lattice that was only begun is looked for up to this many times the longest run of samples.
GROWTH = 16
# So many of the first test points were sampled twice.
REPEATED_TESTS = 4
# The fewest values that one phase told apart, which bounds the shifts per axis.
COARSEST = 4


class Stored(NamedTuple):
    """A lattice to reuse. So many of its copies were begun, each at node 0."""

    size: int
    steps: list[float]
    whole_copies: int


def lattices_to_reuse(journal: Journal, points: Points, radius: int) -> list[Stored]:
    """What the journal held when this release first took it up. Every later run must begin alike."""
    if not journal.notes:
        journal.note({"reuse": _stored_lattices(journal.extents(), points, radius)})
    return [Stored(*lattice) for lattice in journal.notes[0]["reuse"]]


def _stored_lattices(extents: Mapping[bytes, int], points: Points, radius: int) -> list[Stored]:
    """`extents` says for each key up to which point it has values."""
    runs = [(0, FIRST_TESTS), (0, REPEATED_TESTS), (FIRST_TESTS, FIRST_TESTS + NOISE_TESTS)]
    keys = set(extents) - {points.tests(*run, repeat).key for run in runs for repeat in (False, True)}
    stored = []
    for size in filter(_core.is_prime, range(3, GROWTH * max(extents.values(), default=0), 2)):
        if not keys:
            break
        if lattice := _claim(keys, size, points, 2 * radius + 1):
            stored.append(lattice)
    # Those without the origin come after one that brings it.
    return sorted(stored, key=lambda lattice: not lattice.whole_copies)


def _claim(keys: set[bytes], size: int, points: Points, width: int) -> Stored | None:
    """What is stored of the lattice of this size. Its keys are removed."""

    def key(*shift: tuple[int, float], first: int = 0) -> bytes:
        return points.copy(size, first, list(shift)).key

    if not keys & {key(), key((0, 1 / width))}:
        # The lattices that counted the terms shared one origin.
        counted = keys & {key(first=1)}
        keys -= counted
        return Stored(size, [], 0) if counted else None
    schemes = [
        [width ** (level / levels) / width for level in range(levels)]
        for levels in range(1, math.ceil(math.log(width, COARSEST)) + 2)
    ]
    copies = [
        [key(), *(key((axis, step)) for axis in range(points.dim) for step in steps)] for steps in schemes
    ]
    # Of the schemes that explain the most, the first has the fewest shifts left to sample.
    steps, own = max(zip(schemes, copies, strict=True), key=lambda pair: len(keys.intersection(pair[1])))
    begun = max(number for number, copy in enumerate(own, 1) if copy in keys)
    keys.difference_update(own)
    return Stored(size, steps if begun > 1 else [], begun)
