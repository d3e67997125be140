"""The statistics of a series under its inputs' distribution."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base import checks
from .._base.checks import Array, Floats
from .._base.errors import AccuracyWarning
from .._space.sequence import spread_nodes
from . import effects
from .evaluated import Evaluated
from .fitted import Fitted
from .sobol import Sobol

# Quantiles come from this many points, or from as many as make so many numbers.
_QUANTILE_POINTS, _QUANTILE_ENTRIES = 2**17, 2**24


class Statistics(Fitted):
    """The layer of `Series` that gives moments, quantiles and sensitivities."""

    __slots__ = ()

    def mean(self) -> Any:
        """The mean, for independent inputs that follow their distributions, or are uniform on the domain.

        Returns
        -------
        number, or ndarray of shape (m,)
            Exact from the coefficients; on the log scale, by quadrature.

        Examples
        --------
        >>> import multilattice as ml
        >>> square = ml.Series([0, 2], [0.5, 0.5], basis="chebyshev", domain=[(-1, 1)])  # x²
        >>> print(f"{square.mean():.4f}")
        0.3333
        """
        return self._shaped(np.array(self._split().mean()), self._output_shape)

    def variance(self) -> Any:
        """The variance, under the same distribution of the inputs as `mean`.

        Returns
        -------
        number, or ndarray of shape (m,)
            Exact from the coefficients; on the log scale, by quadrature.

        Examples
        --------
        >>> import multilattice as ml
        >>> square = ml.Series([0, 2], [0.5, 0.5], basis="chebyshev", domain=[(-1, 1)])  # x²
        >>> print(f"{square.variance():.4f}")
        0.0889
        """
        return np.array(self._split().variance()).reshape(self._output_shape)[()]

    def std(self) -> Any:
        """The standard deviation, under the same distribution of the inputs as `mean`.

        Returns
        -------
        number, or ndarray of shape (m,)
            The root of the `variance`.

        Examples
        --------
        >>> import multilattice as ml
        >>> print(f"{ml.Series([1], [3.0], basis='chebyshev').std():.4f}")
        1.7321
        """
        return np.sqrt(self.variance())

    def quantile(self, q: ArrayLike) -> Any:
        """The values below which these shares of the output lie, from 131,072 evenly spread points.

        A large field gets fewer. Far in a tail, where no run was made, the series is a guess.

        Parameters
        ----------
        q : array_like
            Probabilities from 0 to 1.

        Returns
        -------
        number, or ndarray of shape q.shape or (*q.shape, m)
            The quantiles of each output.

        Examples
        --------
        >>> import multilattice as ml
        >>> ml.Series([1], [1.0], basis="chebyshev").quantile([0.05, 0.75]).round(3).tolist()
        [-0.9, 0.5]
        """
        shares = checks.reals("q", q)
        if not ((shares >= 0) & (shares <= 1)).all():
            raise ValueError(f"q must lie between 0 and 1, got {shares}")
        if not self._core.is_real:
            raise ValueError("a complex series has no quantiles")
        affordable = max(_QUANTILE_ENTRIES // max(self.dim, self._outputs.size), 2**10)
        count = min(_QUANTILE_POINTS, 1 << affordable.bit_length() - 1)
        return np.quantile(self(self.draw(count)), shares, axis=0)

    def draw(self, n: int, *, seed: int = 0) -> Floats:
        """Points that follow the inputs' distribution, spread more evenly than random ones.

        Parameters
        ----------
        n : int
            The number of points. A power of 2 is the most even.
        seed : int, default 0
            Selects the points.

        Returns
        -------
        ndarray, shape (n, d)
            The series at these points is a sample of the output.

        Examples
        --------
        >>> import multilattice as ml
        >>> square = ml.Series([0, 2], [0.5, 0.5], basis="chebyshev", domain=[(-1, 1)])  # x²
        >>> print(f"{(square(square.draw(4096)) > 0.25).mean():.2f}")
        0.50
        """
        count = checks.integer("n", n, 1, 2**32)
        _core.ensure_memory(32.0 * count * self.dim, f"{count} points of {self.dim} variables")
        return self._inputs.to_points(spread_nodes(self.dim, count, checks.seed(seed)))

    def main_effect(self, variable: int | str, x: ArrayLike | None = None) -> tuple[Floats, Array]:
        """The mean of the output while one variable is held at each of some values.

        Parameters
        ----------
        variable : int or str
            The variable, by number or name.
        x : array_like, shape (k,), optional
            Its values. By default they span its range, or the central 99% of a distribution.

        Returns
        -------
        x : ndarray, shape (k,)
            The values of the variable.
        means : ndarray, shape (k,) or (k, m)
            The mean over all other variables at each.

        Examples
        --------
        >>> import multilattice as ml
        >>> series = ml.Series([[1, 0], [1, 1]], [2.0, 5.0], basis="chebyshev", names=["a", "b"])
        >>> series.main_effect("a", [0, 1])[1].round(9).tolist()
        [-2.0, 2.0]
        """
        axis = self._inputs.axis(variable)
        places = effects.places(self._inputs.laws[axis]) if x is None else checks.reals("x", x).ravel()
        points = np.repeat(self._inputs.to_points(np.full((1, self.dim), 0.5)), len(places), axis=0)
        points[:, axis] = places
        if self._chaos is not None:
            means = self._chaos.main_effect(points, axis)
        else:
            rows, table = effects.averaged(self._frequencies.narrow(), self._coefficients, self._basis, axis)
            means = Evaluated._of(rows, table, self._basis, self._inputs)(points)
        return places, self._shaped(means, (len(places), *self._output_shape))

    def sobol(self) -> Sobol:
        """The Sobol indices, under the same distribution of the inputs as `mean`.

        Returns
        -------
        Sobol
            The share of the variance that each variable, or group of them, explains.

        Warns
        -----
        AccuracyWarning
            If `q2` is below 0.9 for an output, so that its indices may be far off.

        Examples
        --------
        >>> import multilattice as ml
        >>> ml.Series([[1, 0], [0, 1]], [1, 2], basis="chebyshev", names=["a", "b"]).sobol().first.round(9)
        array([0.2, 0.8])
        """
        indices = self._sobol()
        if (doubt := self._trust().doubt()) is not None:
            warnings.warn(doubt, AccuracyWarning, stacklevel=2)
        return indices

    def _sobol(self) -> Sobol:
        return Sobol(self, self._split(), self._output_shape, self._trust())
