"""Sobol indices: shares of the variance that are due to each input, or to a group of inputs.

In an orthonormal basis they are sums of squared coefficients; see B. Sudret, "Global sensitivity analysis
using polynomial chaos expansions", Reliability Engineering & System Safety 93 (2008).
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import combinations
from operator import attrgetter, methodcaller
from typing import Any

import numpy as np

from .. import _core
from .._accuracy.accuracy import Accuracy, Estimated, Unknown, varies_by_rounding
from .._base.checks import Floats
from .._base.errors import warn_of_accuracy
from .._expansion.expansion import Expansion
from .._space.curves import scalars_and_curves
from . import cautions, moments
from .exponential import ExponentialAnova

# The most variables in a printed table, the most scalars and the most curves in the overview before it, and
# the most variables in each line of that overview.
_MOST_SHOWN, _MOST_OUTPUTS, _MOST_PER_LINE = 20, 8, 3


class Sobol:
    """Shares of the variance, for independent inputs. From `Series.sobol`.

    An output that is constant to 14 digits has all indices 0.

    Attributes
    ----------
    first : ndarray, shape (d,) or (d, m)
        The share that each variable explains alone.
    total : ndarray, shape (d,) or (d, m)
        The share in which each variable takes part.
    first_interval, total_interval : ndarray, shape (d, 2) or (d, m, 2)
        Bounds that hold the function's own index with 95% confidence, given the error of the series.
        They are 0 and 1 if that error is unknown, and printing the indices then says why.
    pairs : ndarray, shape (d, d) or (d, d, m)
        The `interaction` of each two variables, with 0 on the diagonal.
    aggregated : object with ``first`` and ``total``, each of shape (d,)
        The indices of all outputs together, such as the points of a curve.
    names : tuple of str
        The names of the variables, or x0, x1, …

    Examples
    --------
    >>> import multilattice as ml
    >>> indices = ml.Series([[1, 0], [0, 1], [1, 1]], [1, 1, 2**0.5]).sobol()
    >>> indices.first.round(9), indices.total.round(9)
    (array([0.25, 0.25]), array([0.75, 0.75]))
    """

    def __init__(self, expansion: Expansion, accuracy: Accuracy, series: object = None) -> None:
        inputs = expansion.inputs
        if inputs.copula is not None:
            one, other, _ = inputs.copula.pairs()[0]
            raise ValueError(
                f"Sobol indices need independent inputs, but {inputs.labels[one]} and "
                f"{inputs.labels[other]} are correlated; use shapley(), which allows for correlation"
            )
        self._inputs, self._anova, self._accuracy = inputs, moments.anova(expansion), accuracy
        # A pickle holds the series, from which the indices are computed again.
        self._series, self._shape = series, expansion.outputs.shape
        self.names = inputs.labels
        self._deviations = np.where(accuracy.is_constant, 0.0, self._anova.deviation())
        self.first: Floats = np.array([self.closed([axis]) for axis in range(inputs.dim)])
        """The share that each variable explains alone."""
        self.total: Floats = np.array([self.total_effect([axis]) for axis in range(inputs.dim)])
        """The share in which each variable takes part."""

    @cached_property
    def first_interval(self) -> Floats:
        """The 95% interval of each of `first`, along one more axis."""
        return self._interval(self.first, 0)

    @cached_property
    def total_interval(self) -> Floats:
        """The 95% interval of each of `total`, along one more axis."""
        return self._interval(self.total, 1)

    @cached_property
    def pairs(self) -> Floats:
        """The `interaction` of each two variables, as a symmetric table."""
        dim = len(self.names)
        _core.ensure_memory(8.0 * dim * self.first.size, f"the pairs of {dim} variables")
        table = np.zeros((dim, *self.first.shape))
        shared = (self.total - self.first).reshape(dim, -1).max(axis=1)
        if isinstance(self._anova, ExponentialAnova):
            share, axes = (
                self._anova.pair_shares(shared),
                np.flatnonzero(self.total.reshape(dim, -1).any(axis=1)),
            )
        else:
            share, axes = self._anova.interaction, np.flatnonzero(shared > 0)
        for one, other in combinations(axes.tolist(), 2):
            table[one, other] = table[other, one] = self._share(share, (one, other))
        return table

    @cached_property
    def aggregated(self) -> "AggregatedSobol":
        """The indices of all outputs together: `aggregated.first` and `aggregated.total`, each of shape (d,).

        Each is the mean of the outputs' own indices, weighted by their variances (Lamboni, Monod and
        Makowski, 2011). So the outputs should have the same unit, as the points of one curve do.

        Examples
        --------
        >>> import multilattice as ml
        >>> series = ml.Series([[1, 0], [0, 1]], [[3, 0], [0, 1]])
        >>> series.sobol().aggregated.first.round(9)
        array([0.9, 0.1])
        """
        return AggregatedSobol(self, *self._over(range(len(self._deviations))))

    def _over(self, columns: Sequence[int]) -> tuple[Floats, Floats]:
        """The first and the total indices, aggregated over some of the outputs."""
        first, total = (shares.reshape(len(shares), -1)[:, columns] for shares in (self.first, self.total))
        deviations = self._deviations[columns]
        return moments.aggregated(first, deviations), moments.aggregated(total, deviations)

    def _interval(self, shares: Floats, kind: int) -> Floats:
        table = shares.reshape(len(shares), -1)
        slack = np.zeros(table.shape)
        if isinstance(self._anova, ExponentialAnova):
            slack = np.array([self._anova.slack(axis)[kind] for axis in range(len(shares))])
        bounds = self._accuracy.share_intervals(table, slack)
        bounds[[low == high for low, high in self._inputs.box.tolist()]] = 0.0
        return bounds.reshape(*shares.shape, 2)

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
        axes = [self._inputs.axis(variable) for variable in listed]
        return np.where(self._accuracy.is_constant, 0.0, part(axes)).reshape(self._shape)[()]

    def __reduce__(self) -> tuple[Any, ...]:
        return methodcaller("_sobol"), (self._series,)

    def __repr__(self) -> str:
        accuracy, outputs = self._accuracy, self._accuracy.outputs
        lines = [accuracy.summary()] if isinstance(accuracy, Estimated) else []
        if isinstance(accuracy, Unknown):
            lines.append(f"Each interval runs from 0 to 1: {accuracy.explanation}.")
        scalars, curves = scalars_and_curves(outputs)
        if len(scalars) + len(curves) > 1:
            listed: list[tuple[str, Sequence[int]]] = [(outputs.title(own), [own]) for own in scalars]
            lines.append("The largest total indices:")
            lines += self._overview(listed) + self._overview([(own.title, own.columns) for own in curves])
        if not scalars:
            lines.append(f"Aggregated over {curves[0].title}; .first and .total have each value:")
            return "\n".join(lines + _table(self.names, *self._over(curves[0].columns)))
        worst = scalars[0 if accuracy.misfits is None else int(accuracy.misfits[scalars].argmax())]
        if self._shape:
            lines.append(f"Output {outputs.label(worst)} of {outputs.size}; .first and .total have all:")
        bounds = (self.first_interval, self.total_interval) if isinstance(accuracy, Estimated) else ()
        intervals = [own.reshape(len(self.names), -1, 2)[:, worst] for own in bounds]
        return "\n".join(lines + _table(self.names, *self._over([worst]), intervals))

    def _overview(self, listed: Sequence[tuple[str, Sequence[int]]]) -> list[str]:
        """One line for each title, with the variables that matter most to its columns."""
        lines = []
        for title, columns in listed[:_MOST_OUTPUTS]:
            total = self._over(columns)[1]
            axes = [axis for axis in np.argsort(-total, kind="stable")[:_MOST_PER_LINE] if total[axis] > 0]
            shares = ", ".join(f"{self.names[axis]} {total[axis]:.4f}" for axis in axes)
            lines.append(f"  {title}: {shares or 'constant'}")
        return lines + [f"  and {len(listed) - len(lines):,} more"] * (len(listed) > len(lines))


class AggregatedSobol:
    """Shares of the summed variance of all outputs. From `Sobol.aggregated`."""

    def __init__(self, indices: Sobol, first: Floats, total: Floats) -> None:
        self._indices, self.names, self.first, self.total = indices, indices.names, first, total

    def __reduce__(self) -> tuple[Any, ...]:
        return attrgetter("aggregated"), (self._indices,)

    def __repr__(self) -> str:
        return "\n".join(_table(self.names, self.first, self.total))


def _table(names: Sequence[str], first: Floats, total: Floats, intervals: Sequence[Floats] = ()) -> list[str]:
    """A line for each of the most important variables, with the (d, 2) intervals of both indices if given."""
    shown = np.sort(np.argsort(-total, kind="stable")[:_MOST_SHOWN])
    width = max(8, *(len(names[axis]) for axis in shown))
    lines = [f"{'variable':<{width}}   first   total" + "   95%: first         total" * bool(intervals)]
    for axis in shown:
        line = f"{names[axis]:<{width}}  {first[axis]:.4f}  {total[axis]:.4f}"
        lines.append((line + "".join("  {:.3f}–{:.3f} ".format(*own[axis]) for own in intervals)).rstrip())
    hidden = len(names) - len(shown)
    return lines + [f"({hidden} less important ones not shown)"] * (hidden > 0)


def warn_of_indices(expansion: Expansion, accuracy: Accuracy) -> None:
    advice = "Go by first_interval and total_interval, or take more samples"
    cautions.warn_of(expansion, accuracy, "the Sobol indices", advice)
    deviations = accuracy.deviations if isinstance(accuracy, Unknown) else None
    if deviations is not None and varies_by_rounding(moments.means(expansion), deviations):
        warn_of_accuracy("the Sobol indices may be far off, since f varies by little more than rounding")
