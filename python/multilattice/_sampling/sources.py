"""Small descriptions of many points. A task carries one of these, never the points."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from .. import _core
from .._base.checks import Floats, Integers
from .._space.bases import BASES


def _digest(*fields: object, extra: bytes = b"") -> bytes:
    return hashlib.blake2b(repr(fields).encode() + extra, digest_size=12).digest()


@dataclass(frozen=True, eq=False)
class LatticePoints:
    """The nodes of one lattice from number `first` on, perhaps shifted along one axis."""

    size: int
    generator: Integers
    basis: str = "fourier"
    first: int = 0
    shift: tuple[int, float] | None = None

    @property
    def count(self) -> int:
        return BASES[self.basis].distinct_nodes(self.size) - self.first

    @property
    def key(self) -> bytes:
        """Names these points in a checkpoint."""
        return _digest(
            self.size, self.basis, self.first, self.shift, extra=self.generator.astype("<i8").tobytes()
        )

    def nodes(self, start: int, stop: int) -> Floats:
        nodes = np.empty((stop - start, len(self.generator)))
        design_of([self]).fill_nodes(self.first + start, nodes.reshape(-1))
        if self.shift is not None:
            axis, step = self.shift
            nodes[:, axis] = (nodes[:, axis] + step) % 1.0
        return nodes


@dataclass(frozen=True)
class RandomPoints:
    """Uniform points. Different purposes get different ones; a `repeat` gets the same again."""

    dim: int
    count: int
    seed: int
    purpose: str
    repeat: int = 0

    @property
    def key(self) -> bytes:
        """Names these points in a checkpoint."""
        return _digest(self.dim, self.count, self.seed, self.purpose, self.repeat)

    def nodes(self, start: int, stop: int) -> Floats:
        stream = np.random.PCG64([self.seed, *self.purpose.encode()])
        stream.advance(start * self.dim)
        return np.random.Generator(stream).random((stop - start, self.dim))


@dataclass(frozen=True)
class DiagonalPoint:
    """The one point whose coordinates all equal `place`."""

    dim: int
    place: float
    count = 1

    @property
    def key(self) -> bytes:
        """Names this point in a checkpoint."""
        return _digest(self.dim, self.place)

    def nodes(self, start: int, stop: int) -> Floats:
        return np.full((stop - start, self.dim), self.place)


Source: TypeAlias = LatticePoints | RandomPoints | DiagonalPoint


def design_of(lattices: Sequence[LatticePoints]) -> _core.Design:
    generators = np.array([lattice.generator for lattice in lattices], np.int64)
    return _core.Design([lattice.size for lattice in lattices], generators, lattices[0].basis)
