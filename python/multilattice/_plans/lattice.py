"""Single lattices of any size, and the paper's bounds."""

import math
from collections.abc import Iterable
from typing import Any, Literal, TypeAlias

from numpy.typing import ArrayLike

from .. import _core
from .._base import checks
from .._base.pickling import maker
from .._base.progress import Progress, reporting
from .._space.frequencies import Frequencies

Construction: TypeAlias = Literal["cbc", "cbc-prime", "mixed-radix", "crt"]


class Lattice:
    """The rank-1 lattice with the nodes (j * generator mod size) / size, for j from 0 to size − 1.

    Parameters
    ----------
    size : int
        The number of points, of any magnitude.
    generator : sequence of int
        The generating vector, with one component per variable.

    Examples
    --------
    >>> import multilattice as ml
    >>> lattice = ml.Lattice(13, [1, 5])
    >>> lattice.size, lattice.dim, lattice.generator
    (13, 2, (1, 5))
    """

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
    frequencies: ArrayLike, construction: Construction = "cbc", *, progress: Progress = None
) -> Lattice:
    """Finds one lattice on which no two of the frequencies collide.

    Parameters
    ----------
    frequencies : array_like of int, shape (s, d) or (s,)
        Distinct rows, one per term.
    construction : {"cbc", "cbc-prime", "mixed-radix", "crt"}, default "cbc"
        "cbc" is the paper's search, small but slow above some 20,000 frequencies. "cbc-prime" is a
        quicker search at a prime size. "mixed-radix" and "crt" need no search and are huge.
    progress : bool or callable, optional
        True or False for a bar or none, or a function of (stage, done, total). By default there is a
        bar in a terminal or a notebook.

    Returns
    -------
    Lattice
        With k·z mod size different for all frequencies k, where z is its generator.

    Examples
    --------
    >>> import multilattice as ml
    >>> frequencies = ml.lp_ball(2, 2)
    >>> lattice = ml.single_lattice(frequencies)
    >>> len(set(frequencies @ lattice.generator % lattice.size)) == len(frequencies)
    True
    """
    lattice = Lattice.__new__(Lattice)
    with reporting(progress) as report:
        name = checks.text("construction", construction)
        lattice._core = _core.SingleLattice.build(Frequencies(frequencies).core, name, report)
    lattice._generator = None
    return lattice


def halving_bound(count: int, span: int) -> float:
    """The paper's bound on the size of a plan of the method "halving".

    Parameters
    ----------
    count : int
        The number of frequencies.
    span : int
        max k·z − min k·z + 1 over the frequencies k, for the generator z, or a bound on it.

    Returns
    -------
    float
        The most points that all lattices of such a plan have together.

    Examples
    --------
    >>> import multilattice as ml
    >>> plan = ml.Plan(range(100), "halving", generator=[1])
    >>> sum(plan.sizes) <= ml.halving_bound(100, span=100)
    True
    """
    return _core.halving_bound(*_bound_arguments(count, span))


def reduction_bound(count: int, span: int) -> float:
    """The paper's bound on the size of a plan of the method "reduction".

    Parameters
    ----------
    count : int
        The number of frequencies.
    span : int
        max k·z − min k·z + 1 over the frequencies k, for the generator z, or a bound on it.

    Returns
    -------
    float
        The most points that all lattices of such a plan have together.

    Examples
    --------
    >>> import multilattice as ml
    >>> plan = ml.Plan(range(100), "reduction", generator=[1])
    >>> sum(plan.sizes) <= ml.reduction_bound(100, span=100)
    True
    """
    return _core.reduction_bound(*_bound_arguments(count, span))


def _bound_arguments(count: int, span: int) -> tuple[int, float]:
    count, span = checks.integer("count", count, 1), checks.whole("span", span)
    if span < count:
        raise ValueError(f"{count} distinct products k·z span at least {count} integers")
    return count, math.log2(span)
