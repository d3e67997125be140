"""Recovers the lattices from a checkpoint that the first release wrote for a search in a box.

That release shifted one axis at a time, and stored only a hash of each shifted copy. But its generators
depend only on the lattice's size, and its shifts only on their number per axis. So we can try every size and
every number, and compare the hashes.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

from ... import _core
from ..._sampling.journal import Journal
from .points import FIRST_TESTS, NOISE_TESTS, Points

# A lattice may have been sampled only in part. We try sizes up to this many times the longest stored part.
GROWTH = 16
# So many of the first test points were sampled twice.
REPEATED_TESTS = 4
# Each shift distinguished at least this many values of an entry. That bounds the number of shifts per axis.
COARSEST = 4


class Stored(NamedTuple):
    """A lattice to reuse, with the shifts of each axis and the number of copies that were begun at node 0."""

    size: int
    steps: list[float]
    whole_copies: int


def lattices_to_reuse(journal: Journal, points: Points, radius: int) -> list[Stored]:
    """The first release's lattices in the journal. They are noted once, so that every later run
    starts alike.
    """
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
    # A lattice that does not include the origin must come after one that does.
    return sorted(stored, key=lambda lattice: not lattice.whole_copies)


def _claim(keys: set[bytes], size: int, points: Points, width: int) -> Stored | None:
    """What is stored of the lattice of this size, if anything. Its hashes are removed from `keys`."""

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
    # Take the scheme that matches the most hashes. Among ties, the first has the fewest shifts left to
    # sample.
    steps, own = max(zip(schemes, copies, strict=True), key=lambda pair: len(keys.intersection(pair[1])))
    begun = max(number for number, copy in enumerate(own, 1) if copy in keys)
    keys.difference_update(own)
    return Stored(size, steps if begun > 1 else [], begun)
