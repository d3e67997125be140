"""A lattice sequence for `scipy.stats.qmc`, which is the extra `multilattice[qmc]`."""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

try:
    from scipy.stats.qmc import QMCEngine
except ImportError as error:
    raise ImportError(
        'multilattice.qmc needs SciPy 1.11 or later: pip install "multilattice[qmc]"'
    ) from error

from . import _core
from ._base import checks
from ._base.checks import Floats, Integers
from ._plans.lattice import Lattice
from ._plans.lattice_files import read_lattice
from ._space.sequence import BITS, sequence_nodes

__all__ = ["LatticeEngine"]

# The coordinates that are made at once.
_PIECE = 2**16


@cache
def _default_lattice() -> Lattice:
    """The lattice that benchmarks/default_lattice.py has found."""
    return read_lattice(Path(__file__).with_name("_cubature") / "default_lattice.txt")


class LatticeEngine(QMCEngine):  # type: ignore[misc]
    """A sequence whose first 2^m points are a shifted rank-1 lattice, for every m.

    Use it wherever SciPy takes a `QMCEngine`, as in `scipy.integrate.qmc_quad`. Point i is the generator
    times the binary digits of i in reverse, modulo 1 (Hickernell, Hong, L'Ecuyer and Lemieux, 2000). Draw a
    power of 2 of points in total, since other counts are less evenly spread.

    Parameters
    ----------
    d : int
        The number of variables. Put the important ones first.
    scramble : bool, default True
        Whether to add a uniform random shift, modulo 1. Without it the first point is 0.
    tent : bool, default False
        Whether to fold each coordinate to 1 − |2x − 1|. The points stay uniform, and integrate a smooth
        function that is not periodic far better.
    lattice : Lattice, optional
        Its size, a power of 2, is the length of the sequence, and its first d components are used. The
        default has 2²⁰ points in 2,048 variables, and is searched for all powers of 2 from 16 on, with the
        weights 1 / (4j).
    rng, seed : int or numpy.random.Generator, optional
        The source of the shift. They are two names for one argument, as in SciPy.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy.integrate import qmc_quad
    >>> from multilattice.qmc import LatticeEngine
    >>> engine = LatticeEngine(3, tent=True, rng=1)
    >>> result = qmc_quad(lambda x: np.exp(x.sum(axis=0)), [0, 0, 0], [1, 1, 1], qrng=engine)
    >>> print(f"{result.integral:.3f} {(np.e - 1) ** 3:.3f}")
    5.073 5.073
    """

    num_generated: int

    def __init__(
        self,
        d: int,
        *,
        scramble: bool = True,
        tent: bool = False,
        lattice: Lattice | None = None,
        rng: Any = None,
        seed: Any = None,
    ) -> None:
        if rng is not None and seed is not None:
            raise TypeError("give rng or seed, not both")
        if lattice is not None and not isinstance(lattice, Lattice):
            raise TypeError(f"lattice must be a Lattice, got {type(lattice).__name__}")
        d, source = checks.integer("d", d, 1), _default_lattice() if lattice is None else lattice
        if source.size.bit_count() != 1 or source.size > 2**BITS:
            raise ValueError(
                f"the size of the lattice must be a power of 2 up to 2^{BITS}, got {source.size}"
            )
        if d > source.dim:
            raise ValueError(
                f"the lattice has {source.dim:,} variables, fewer than {d:,}; see Lattice.for_weights"
            )
        # Every release of SciPy knows `seed`, and qmc_quad makes its later engines with it.
        given = seed if rng is None else rng
        super().__init__(d=d, seed=np.random.default_rng(given))
        self.scramble, self.tent, self._size = bool(scramble), bool(tent), source.size
        self._generator: Integers = np.array([z % source.size for z in source.generator[:d]], np.int64)
        self._shift: Floats = self.rng.random(d) if scramble else np.zeros(d)
        # The arguments with which qmc_quad makes those engines. Each is shifted, so their estimates are
        # independent.
        self._init_quad = {"d": d, "scramble": True, "tent": tent, "lattice": lattice}

    def _random(self, n: int = 1, *, workers: int = 1) -> Floats:
        start, n = self.num_generated, self._checked(n)
        _core.ensure_memory(8.0 * n * self.d, f"{n} points of {self.d} variables")
        points, step = np.empty((n, self.d)), max(_PIECE // self.d, 1)
        for first in range(0, n, step):
            piece = sequence_nodes(self._generator, self._shift, start + first, start + min(first + step, n))
            points[first : first + step] = 2 * np.minimum(piece, 1 - piece) if self.tent else piece
        return points

    def random_base2(self, m: int) -> Floats:
        """Draws 2^m more points, after which the points so far must be a whole lattice.

        Parameters
        ----------
        m : int
            The logarithm of their number, to the base 2.

        Returns
        -------
        ndarray, shape (2^m, d)
            The points.
        """
        total = self.num_generated + 2 ** checks.integer("m", m, 0, BITS)
        if total.bit_count() != 1:
            raise ValueError(
                f"that would make {total} points in all, which is no power of 2; use random instead"
            )
        return np.asarray(self.random(total - self.num_generated))

    def fast_forward(self, n: int) -> "LatticeEngine":
        """Skips points without making them.

        Parameters
        ----------
        n : int
            Their number.

        Returns
        -------
        LatticeEngine
            This engine.
        """
        self.num_generated += self._checked(n)
        return self

    def _checked(self, n: int) -> int:
        count = checks.integer("n", n, 0)
        if self.num_generated + count > self._size:
            raise ValueError(
                f"the sequence has {self._size:,} points, and {self.num_generated + count:,} were asked for "
                "in all; pass a larger lattice from Lattice.for_weights"
            )
        return count
