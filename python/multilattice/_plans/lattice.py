"""Single lattices of any size, and the paper's bounds."""

import math
from collections.abc import Iterable
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base import checks
from .._base.checks import Floats
from .._base.errors import LimitError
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

    @classmethod
    def for_weights(
        cls,
        size: int,
        weights: ArrayLike,
        smoothness: int = 1,
        order_weights: ArrayLike | None = None,
        *,
        progress: Progress = None,
    ) -> "Lattice":
        """Searches a lattice rule with a small `worst_case_error`, in O(d · size · log size) steps.

        This is the fast component-by-component search of Nuyens and Cools (2006): each component
        minimises that error, given those before it. So put the largest weights first. `integrate` finds
        its weights by itself.

        Parameters
        ----------
        size : int
            The number of points: a prime or a power of 2, below 2³¹.
        weights : array_like, shape (d,)
            The product weight of each variable, as in `worst_case_error`.
        smoothness : int, default 1
            The smoothness of the Korobov space, from 1 to 4.
        order_weights : array_like, optional
            Factors for the sets of 1, 2, … variables. Larger sets get 0. By default all sets get 1.
        progress : bool or callable, optional
            True or False for a bar or none, or a function of (stage, done, total). By default there is a
            bar in a terminal or a notebook.

        Returns
        -------
        Lattice
            The same on every machine. Its first component is 1.

        Examples
        --------
        >>> import multilattice as ml
        >>> ml.Lattice.for_weights(89, [1, 1])
        Lattice(size=89, generator=(1, 34))
        """
        size, space = _sampled_size(checks.whole("size", size)), _space(weights, smoothness, order_weights)
        with reporting(progress) as report:
            return cls(size, space.generator(size, report))

    def worst_case_error(
        self, weights: ArrayLike, smoothness: int = 1, order_weights: ArrayLike | None = None
    ) -> float:
        """The largest error of the mean over the points, for periodic functions of norm 1 in a Korobov space.

        Its square is the sum of γ_u / ∏ |k_j|^(2α) over all k ≠ 0 with k·z = 0 modulo the size. Here u is the
        set of variables with k_j ≠ 0, and γ_u is the product of their weights, times the order weight for the
        size of u. For α = 1, weights divided by 2π² give the error in the unanchored Sobolev space, as a root
        mean square over shifts. An error below about 3e-8 is lost in rounding, and is returned as that bound.

        Parameters
        ----------
        weights : float or array_like, shape (d,)
            The product weight of each variable.
        smoothness : int, default 1
            α, from 1 to 4: the number of derivatives in each variable that are square-integrable.
        order_weights : array_like, optional
            Factors for the sets of 1, 2, … variables. Larger sets get 0. By default all sets get 1.

        Returns
        -------
        float
            The error itself, not its square.

        Examples
        --------
        >>> import multilattice as ml
        >>> print(f"{ml.Lattice(100, [1]).worst_case_error([3]):.6f}")  # π / 100
        0.031416
        """
        weights = checks.reals("weights", weights)
        space = _space(weights if weights.ndim else np.full(self.dim, weights), smoothness, order_weights)
        return space.worst_case_error(_sampled_size(self.size), [z % self.size for z in self.generator])

    def points(self, shift: ArrayLike | None = None) -> Floats:
        """All points: row j is (j * generator / size + shift) mod 1.

        Parameters
        ----------
        shift : float or array_like, shape (d,), optional
            With a uniformly random one, the mean of a function over the points is an unbiased estimate of
            its integral.

        Returns
        -------
        ndarray, shape (size, d)
            In [0, 1).

        Examples
        --------
        >>> import multilattice as ml
        >>> ml.Lattice(4, [1, 3]).points(shift=[0, 0.5]).tolist()
        [[0.0, 0.5], [0.25, 0.25], [0.5, 0.0], [0.75, 0.75]]
        """
        steps = checks.reals("shift", 0.0 if shift is None else shift)
        if steps.shape not in ((), (self.dim,)) or not np.isfinite(steps).all():
            shown = np.array2string(steps, threshold=8)
            raise ValueError(f"shift must be {self.dim} finite numbers, one per variable; got {shown}")
        size = _sampled_size(self.size)
        _core.ensure_memory(9.0 * size * self.dim, f"{size} points of {self.dim} variables")
        points, generator = (
            np.empty((size, self.dim)),
            np.array([[z % size for z in self.generator]], np.int64),
        )
        _core.Design([size], generator, "fourier").fill_nodes(0, points.reshape(-1))
        if steps.any():
            # Twice, since a tiny negative shift comes out as 1.
            points += steps % 1.0 % 1.0
            points -= points >= 1
        return points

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


def _sampled_size(size: int) -> int:
    if size < 1:
        raise ValueError("a lattice size must be at least 1")
    if size >= 2**31:
        raise LimitError(
            f"a lattice rule has fewer than 2^31 points, but this size has {size.bit_length()} bits"
        )
    return size


def _space(weights: ArrayLike, smoothness: int, order_weights: ArrayLike | None) -> _core.KorobovSpace:
    def listed(name: str, given: ArrayLike) -> list[float]:
        if (array := checks.reals(name, given)).ndim != 1:
            raise ValueError(f"{name} must be a sequence of numbers, got shape {array.shape}")
        return list(array.tolist())

    orders = None if order_weights is None else listed("order_weights", order_weights)
    return _core.KorobovSpace(
        listed("weights", weights), checks.integer("smoothness", smoothness, 1, 4), orders
    )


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
        "cbc" is the paper's search. It gives a small lattice, but is slow above some 20,000 frequencies.
        "cbc-prime" is a quicker search at a prime size. "mixed-radix" and "crt" need no search, but give huge
        lattices.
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
