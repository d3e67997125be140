"""Sobol indices."""

from collections.abc import Callable, Iterable
from operator import methodcaller
from typing import Any

import numpy as np

from .. import _core
from .._base.checks import Floats
from .stored import Stored


class Sobol:
    """Shares of the variance, for independent inputs uniform on the domain. From `Series.sobol`.

    An output that is constant to 14 digits has all indices 0.

    Attributes
    ----------
    first : ndarray, shape (d,) or (d, m)
        The share that each variable explains alone.
    total : ndarray, shape (d,) or (d, m)
        The share in which each variable takes part.
    names : tuple of str
        The names of the variables, or x0, x1, …

    Examples
    --------
    >>> import multilattice as ml
    >>> indices = ml.Series([[1, 0], [0, 1], [1, 1]], [1, 1, 2**0.5]).sobol()
    >>> indices.first.round(9), indices.total.round(9)
    (array([0.25, 0.25]), array([0.75, 0.75]))
    """

    def __init__(self, series: Stored, anova: _core.Anova, shape: tuple[int, ...]) -> None:
        self._series, self._anova, self._shape = series, anova, shape
        self.names = series._inputs.labels
        self.first: Floats = np.array([self.closed([axis]) for axis in range(series.dim)])
        """The share that each variable explains alone."""
        self.total: Floats = np.array([self.total_effect([axis]) for axis in range(series.dim)])
        """The share in which each variable takes part."""

    def interaction(self, variables: Iterable[int | str]) -> Any:
        """The share of the terms that depend on exactly these variables.

        Parameters
        ----------
        variables : iterable of int or str
            The variables, by number or name.

        Returns
        -------
        float, or ndarray of shape (m,)
            A share of the variance, between 0 and 1.

        Examples
        --------
        >>> import multilattice as ml
        >>> series = ml.Series([[1, 0], [0, 1], [1, 1]], [1, 1, 2**0.5], names=["a", "b"])
        >>> print(series.sobol().interaction(["a", "b"]).round(9))
        0.5
        """
        return self._share(self._anova.interaction, variables)

    def closed(self, variables: Iterable[int | str]) -> Any:
        """The share that these variables explain without the others.

        Parameters
        ----------
        variables : iterable of int or str
            The variables, by number or name.

        Returns
        -------
        float, or ndarray of shape (m,)
            A share of the variance, between 0 and 1.

        Examples
        --------
        >>> import multilattice as ml
        >>> series = ml.Series([[1, 0], [0, 1], [1, 1]], [1, 1, 2**0.5], names=["a", "b"])
        >>> print(series.sobol().closed(["a"]).round(9))
        0.25
        """
        return self._share(self._anova.closed, variables)

    def total_effect(self, variables: Iterable[int | str]) -> Any:
        """The share in which any of these variables takes part.

        Parameters
        ----------
        variables : iterable of int or str
            The variables, by number or name.

        Returns
        -------
        float, or ndarray of shape (m,)
            A share of the variance, between 0 and 1.

        Examples
        --------
        >>> import multilattice as ml
        >>> series = ml.Series([[1, 0], [0, 1], [1, 1]], [1, 1, 2**0.5], names=["a", "b"])
        >>> print(series.sobol().total_effect(["a"]).round(9))
        0.75
        """
        return self._share(self._anova.total, variables)

    def _share(self, part: Callable[[list[int]], list[float]], variables: Iterable[int | str]) -> Any:
        listed = (
            [variables] if isinstance(variables, str) or not isinstance(variables, Iterable) else variables
        )
        axes = [self._series._inputs.axis(variable) for variable in listed]
        return np.array(part(axes)).reshape(self._shape)[()]

    def __reduce__(self) -> tuple[Any, ...]:
        return methodcaller("sobol"), (self._series,)

    def __repr__(self) -> str:
        if self._shape:
            return f"<Sobol: {len(self.names)} variables, {self._shape[0]} outputs; see .first and .total>"
        shown = np.sort(np.argsort(-self.total, kind="stable")[:20])
        width = max(8, *(len(self.names[axis]) for axis in shown))
        lines = [f"{'variable':<{width}}   first   total"]
        lines += [
            f"{self.names[axis]:<{width}}  {self.first[axis]:.4f}  {self.total[axis]:.4f}" for axis in shown
        ]
        hidden = len(self.names) - len(shown)
        return "\n".join(lines + [f"({hidden} less important ones not shown)"] * (hidden > 0))
