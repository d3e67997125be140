"""The map from coefficients to values as a linear operator, at a plan's nodes or at any points."""

# Python 3.14 would look up `_core` in an annotation among the slots of the class, and not find the module.
from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base import checks
from .._base.checks import Array
from .._space.bases import Basis, BasisNames, basis_named
from .._space.frequencies import Frequencies
from .._space.inputs import Inputs


class SamplingOperator:
    """The matrix whose entry (i, k) is basis function k at point i, as an operator that stores no entries.

    `Plan.operator` and `sampling_operator` make it. SciPy's solvers, such as `lsqr`, and
    `aslinearoperator` take it as it is, and `operator @ c` is `matvec`. It is immutable and shareable
    between threads.

    Attributes
    ----------
    frequencies : ndarray of int, shape (s, d)
        One for each column.
    shape : tuple
        (n, s), for n points.
    dtype : numpy.dtype
        complex128 if a variable has the Fourier basis, and else float64.

    Examples
    --------
    >>> import multilattice as ml
    >>> ml.sampling_operator([0, 1, 2], [0.1, 0.4, 0.6, 0.9], basis="cosine").shape
    (4, 3)
    """

    __slots__ = ("_core", "_count", "_frequencies", "_is_real")

    def __init__(
        self, core: _core.SamplingOperator | _core.Plan, frequencies: Frequencies, basis: Basis, count: int
    ) -> None:
        self._core, self._frequencies, self._count = core, frequencies, count
        self._is_real = not basis.is_complex

    @property
    def frequencies(self) -> Array:
        """The (s, d) frequencies, as they were given."""
        return self._frequencies.array()

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of the matrix: (points, frequencies)."""
        return self._count, self._frequencies.count

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of the matrix's entries."""
        return np.dtype(np.float64 if self._is_real else np.complex128)

    def matvec(self, coefficients: ArrayLike) -> Array:
        """The values of a series at the points.

        Parameters
        ----------
        coefficients : array_like, shape (s,) or (s, m)
            One row per frequency, and a column for each of m functions.

        Returns
        -------
        ndarray, shape (n,) or (n, m)
            One row per point.

        Examples
        --------
        >>> import multilattice as ml
        >>> ml.sampling_operator([0, 1], [0.75, 1.0], basis="chebyshev").matvec([1, 2]).tolist()
        [2.0, 3.0]
        """
        table = checks.table("coefficients", coefficients, self._frequencies.count, "frequency")
        return self._shaped(self._core.evaluate(checks.columns(table)), table)

    def rmatvec(self, values: ArrayLike) -> Array:
        """Applies the conjugate transpose of the matrix.

        Parameters
        ----------
        values : array_like, shape (n,) or (n, m)
            One row per point.

        Returns
        -------
        ndarray, shape (s,) or (s, m)
            For each frequency, the sum over the points of the value times the conjugate basis function.

        Examples
        --------
        >>> import multilattice as ml
        >>> ml.sampling_operator([0, 1], [0.75, 1.0], basis="chebyshev").rmatvec([2, 1]).tolist()
        [3.0, 2.0]
        """
        table = checks.table("values", values, self._count, "point")
        return self._shaped(self._core.adjoint(checks.columns(table)), table)

    def __matmul__(self, coefficients: ArrayLike) -> Array:
        return self.matvec(coefficients)

    def _shaped(self, flat: Array, given: Array) -> Array:
        is_real = self._is_real and given.dtype.kind == "f"
        return (flat.real.copy() if is_real else flat).reshape(-1, *given.shape[1:])

    def __reduce__(self) -> Any:
        raise TypeError(
            "a SamplingOperator cannot be pickled; send its plan or its points, and make it there"
        )

    def __repr__(self) -> str:
        return f"<SamplingOperator: {self._frequencies.count:,} frequencies at {self._count:,} points>"


def sampling_operator(
    frequencies: ArrayLike, points: ArrayLike, basis: BasisNames = "fourier", domain: ArrayLike | None = None
) -> SamplingOperator:
    """The map from the coefficients of a series to its values at any points, with its adjoint.

    Each product takes about as long as calling a `Series` at the points. There may be fewer points than
    frequencies, as in compressed sensing.

    Parameters
    ----------
    frequencies : array_like of int, shape (s, d) or (s,)
        Distinct rows, one per term.
    points : array_like, shape (n, d), or (n,) in one variable
        They are copied. Only in a Fourier variable may they lie outside the domain.
    basis : {"fourier", "chebyshev", "cosine"} or a sequence of them, default "fourier"
        A sequence has a name for each variable.
    domain : array_like, shape (d, 2), optional
        The (low, high) of each variable. The default is the unit cube.

    Returns
    -------
    SamplingOperator
        Of shape (n, s).

    Examples
    --------
    >>> import numpy as np
    >>> import multilattice as ml
    >>> from scipy.sparse.linalg import lsqr
    >>> x = np.linspace(-1, 1, 9)
    >>> operator = ml.sampling_operator([0, 1, 2], x, basis="chebyshev", domain=(-1, 1))
    >>> (lsqr(operator, x**2)[0].round(9) + 0).tolist()
    [0.5, 0.0, 0.5]
    """
    terms = Frequencies(frequencies)
    chosen, box = basis_named(basis, terms.dim), Inputs.checked(terms.dim, domain).box
    table = checks.reals("points", points)
    table = checks.columns(table) if terms.dim == 1 else table
    if table.ndim != 2 or table.shape[1] != terms.dim or not len(table):
        raise ValueError(f"points must have shape (n, {terms.dim}), with at least one row; got {table.shape}")
    core = _core.SamplingOperator(terms.core, table, chosen.name, [(low, high) for low, high in box.tolist()])
    return SamplingOperator(core, terms, chosen, len(table))
