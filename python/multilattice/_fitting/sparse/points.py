"""The points that the crate's search asks for, as sources that can be sampled and stored."""

import functools
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ... import _core
from ..._base.checks import Floats, Integers
from ..._sampling.sources import LatticePoints, RandomPoints, Source

# The sizes of the search's two sets of random test points. A checkpoint calls them "check" and "noise".
FIRST_TESTS, NOISE_TESTS = 32, 96

# (axis, amount) for the axes that move.
Shift: TypeAlias = list[tuple[int, float]]


@dataclass(frozen=True, eq=False)
class ShiftedPoints(Source, kind="shifted lattice"):
    """The nodes of a lattice from number `first` on, moved along several axes at once."""

    size: int
    generator: Integers
    first: int
    axes: Integers
    amounts: Floats

    @property
    def count(self) -> int:
        return self.size - self.first

    def nodes(self, start: int, stop: int) -> Floats:
        nodes = LatticePoints(self.size, self.generator, first=self.first).nodes(start, stop)
        nodes[:, self.axes] = (nodes[:, self.axes] + self.amounts) % 1.0
        return nodes


class Points:
    """All points of one search. They depend on the seed and the number of variables alone."""

    def __init__(self, options: _core.SparseOptions, dim: int, seed: int) -> None:
        self.dim, self._seed = dim, seed
        # The shifted copies of a lattice are asked for one after another, so they can share one generator.
        self._generator = functools.lru_cache(1)(options.generator)

    def tests(self, start: int, stop: int, repeat: bool) -> RandomPoints:
        return RandomPoints(self.dim, stop - start, self._seed, "noise" if start else "check", int(repeat))

    def test_nodes(self) -> Floats:
        runs = self.tests(0, FIRST_TESTS, False), self.tests(FIRST_TESTS, FIRST_TESTS + NOISE_TESTS, False)
        return np.concatenate([run.nodes(0, run.count) for run in runs])

    def sources(self, parts: list[tuple[int, int, bool | Shift]]) -> list[Source]:
        """The sources for a batch that the crate asks for.

        A part is (start, stop, repeat) for test points, or (size, first node, shift) for a copy of a lattice.
        """
        return [self.tests(a, b, c) if isinstance(c, bool) else self.copy(a, b, c) for a, b, c in parts]

    def copy(self, size: int, first: int, shift: Shift) -> Source:
        generator = self._generator(size)
        if len(shift) <= 1:
            return LatticePoints(size, generator, first=first, shift=shift[0] if shift else None)
        axes, amounts = map(np.array, zip(*shift, strict=True))
        return ShiftedPoints(size, generator, first, axes, amounts)
