"""Multiplication by a series, as a linear operator on coefficients."""

# Python 3.14 would look up `_core` in an annotation among the slots of the class, and not find the module.
from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base import checks
from .._base.checks import Array
from .._space.frequencies import Frequencies


class Multiplier:
    """The map from the coefficients of a function to those of its product with a series.

    `Series.multiplier` plans it. SciPy's solvers and `aslinearoperator` take it as it is, and
    `multiplier @ c` is `matvec`. It is immutable and shareable between threads.

    Attributes
    ----------
    frequencies : ndarray of int, shape (s, d)
        The frequencies of the operand, and also of the result.
    shape : tuple
        (s, s).
    dtype : numpy.dtype
        float64 if the matrix is real, and else complex128.
    lattice_size : int or None
        The length of its FFTs, or None if it multiplies term by term.

    Examples
    --------
    >>> import multilattice as ml
    >>> shift = ml.Series([1], [1.0]).multiplier([-1, 0, 1])  # by exp(2πix)
    >>> (shift @ [5, 6, 7]).real.tolist()
    [0.0, 5.0, 6.0]
    """

    __slots__ = ("_core", "_frequencies", "_is_real")

    def __init__(self, core: _core.Multiplier, frequencies: Frequencies, is_real: bool) -> None:
        self._core, self._frequencies, self._is_real = core, frequencies, is_real

    @property
    def frequencies(self) -> Array:
        """The (s, d) frequencies, as they were given."""
        return self._frequencies.array()

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of the matrix."""
        return self._frequencies.count, self._frequencies.count

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of the matrix's entries."""
        return np.dtype(np.float64 if self._is_real else np.complex128)

    @property
    def lattice_size(self) -> int | None:
        """The length of its FFTs, or None if it multiplies term by term."""
        return self._core.lattice_size

    def matvec(self, coefficients: ArrayLike) -> Array:
        """The coefficients of the product, on the same frequencies.

        Parameters
        ----------
        coefficients : array_like, shape (s,) or (s, m)
            One row per frequency, and a column for each of m functions.

        Returns
        -------
        ndarray, shape (s,) or (s, m)
            Exact but for rounding: no other term aliases onto these.

        Examples
        --------
        >>> import multilattice as ml
        >>> ml.Series([1], [1.0], basis="chebyshev").multiplier([0, 1, 2]).matvec([0, 1, 0]).tolist()
        [0.5, 0.0, 0.5]
        """
        return self._apply(coefficients, adjoint=False)

    def rmatvec(self, coefficients: ArrayLike) -> Array:
        """Applies the conjugate transpose of the matrix.

        Parameters
        ----------
        coefficients : array_like, shape (s,) or (s, m)
            One row per frequency.

        Returns
        -------
        ndarray, shape (s,) or (s, m)
            One row per frequency. In the Chebyshev and cosine bases it differs from `matvec` even for a real
            series, since the terms differ in their norms.

        Examples
        --------
        >>> import multilattice as ml
        >>> ml.Series([1], [1.0], basis="chebyshev").multiplier([0, 1, 2]).rmatvec([0, 1, 0]).tolist()
        [1.0, 0.0, 0.5]
        """
        return self._apply(coefficients, adjoint=True)

    def __matmul__(self, coefficients: ArrayLike) -> Array:
        return self.matvec(coefficients)

    def _apply(self, coefficients: ArrayLike, adjoint: bool) -> Array:
        table = checks.table("coefficients", coefficients, self._frequencies.count, "frequency")
        flat = self._core.apply(checks.columns(table), adjoint)
        return (flat.real.copy() if self._is_real and table.dtype.kind == "f" else flat).reshape(table.shape)

    def __reduce__(self) -> Any:
        raise TypeError(
            "a Multiplier cannot be pickled; send the series and the frequencies, and plan it there"
        )

    def __repr__(self) -> str:
        way = "term by term" if self.lattice_size is None else f"on a lattice of {self.lattice_size:,} points"
        return f"<Multiplier: {self._frequencies.count:,} frequencies, {way}>"
