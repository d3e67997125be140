"""Single lattices of any size, and the paper's bounds."""

import math
from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike

from .. import _core
from .._base import checks
from .._base.pickling import maker
from .._base.progress import Progress, reporting
from .._space.frequencies import Frequencies


class Lattice:
    """The rank-1 lattice with the nodes (j * generator mod size) / size, in Python integers."""

    __slots__ = ("_core", "_generator")

    def __init__(self, size: int, generator: Iterable[int]) -> None:
        size = checks.whole("size", size)
        if size < 1:
            raise ValueError("a lattice size must be at least 1")
        self._generator: tuple[int, ...] | None = components(generator)
        self._core = _core.SingleLattice(size, self._generator)

    @property
    def size(self) -> int:
        """The number of lattice points."""
        return self._core.size

    @property
    def dim(self) -> int:
        """The number of variables."""
        return self._core.dim

    @property
    def generator(self) -> tuple[int, ...]:
        """The generating vector."""
        if self._generator is None:
            self._generator = tuple(self._core.generator())
        return self._generator

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Lattice) and (self.size, self.generator) == (other.size, other.generator)

    def __hash__(self) -> int:
        return hash((self.size, self.dim))

    def __reduce__(self) -> tuple[Any, ...]:
        return maker(self), (self.size, self.generator)

    def __repr__(self) -> str:
        if self.size.bit_length() > 128:
            return f"<Lattice: {self.dim} variables, a size of {self.size.bit_length()} bits>"
        if self.dim > 12 or max(map(int.bit_length, self.generator)) > 128:
            return f"<Lattice: {self.dim} variables, size {self.size}>"
        return f"Lattice(size={self.size}, generator={self.generator})"


def components(generator: Any) -> tuple[int, ...]:
    if isinstance(generator, str | bytes) or not isinstance(generator, Iterable):
        raise TypeError(f"a generator must be a sequence of integers, got {type(generator).__name__}")
    numbers = tuple(checks.whole(f"generator component {axis}", z) for axis, z in enumerate(generator))
    if not numbers:
        raise ValueError("a generator needs at least one component")
    return numbers


def single_lattice(
    frequencies: ArrayLike, construction: str = "cbc", *, progress: Progress = None
) -> Lattice:
    """A lattice on which no two of the frequencies collide.

    "cbc" is the paper's search, small but slow above some 20,000 frequencies. "cbc-prime" is a
    quicker search at a prime size. "mixed-radix" and "crt" need no search and are huge.
    """
    lattice = Lattice.__new__(Lattice)
    with reporting(progress) as report:
        name = checks.text("construction", construction)
        lattice._core = _core.SingleLattice.build(Frequencies(frequencies).core, name, report)
    lattice._generator = None
    return lattice


def halving_bound(count: int, span: int) -> float:
    """The paper's bound on the sum of the lattice sizes of "halving".

    `count` is the number of frequencies, and `span` is max k·z − min k·z + 1 or a bound on it.
    """
    return _core.halving_bound(*_bound_arguments(count, span))


def reduction_bound(count: int, span: int) -> float:
    """The paper's bound on the sum of the lattice sizes of "reduction"; see `halving_bound`."""
    return _core.reduction_bound(*_bound_arguments(count, span))


def _bound_arguments(count: int, span: int) -> tuple[int, float]:
    count, span = checks.integer("count", count, 1), checks.whole("span", span)
    if span < count:
        raise ValueError(f"{count} distinct products k·z span at least {count} integers")
    return count, math.log2(span)
