"""The statistics of a series under its inputs' distribution."""

import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base import checks
from .._base.checks import Array, Floats
from .._base.errors import AccuracyWarning
from .._space import containers
from .._space.outputs import flattened
from .._space.sequence import spread_nodes
from . import effects, joint, shapley
from .evaluated import Evaluated
from .fitted import Fitted
from .probability import Probability, of_event
from .quantiles import quantiles
from .scores import Scores
from .shapley import Shapley
from .sobol import Sobol

# Sampled Shapley effects get a warning if their standard error passes this.
_SHAPLEY_ERROR = 0.01
# A quantile beyond the runs gets one if the fit leaves it open by this share of the standard deviation.
_QUANTILE_DOUBT = 0.05
_MOST_NAMED = 3


class Statistics(Fitted):
    """The layer of `Series` that gives moments, quantiles, probabilities and sensitivities."""

    __slots__ = ("_joint_moments",)
    _joint_moments: tuple[Array, Floats]

    def mean(self) -> Any:
        """The mean, for inputs that follow their joint distribution, or are uniform on the domain.

        Returns
        -------
        number, or ndarray of shape (m,)
            Exact from the coefficients; on another scale or for correlated inputs, by quadrature.

        Examples
        --------
        >>> import multilattice as ml
        >>> square = ml.Series([0, 2], [0.5, 0.5], basis="chebyshev", domain=[(-1, 1)])  # x²
        >>> print(f"{square.mean():.4f}")
        0.3333
        """
        self._warn_of_dependence()
        mean = np.array(self._split().mean()) if self._inputs.copula is None else self._moments()[0]
        return self._shaped(mean.copy(), self._output_shape)

    def variance(self) -> Any:
        """The variance, under the same distribution of the inputs as `mean`.

        Returns
        -------
        number, or ndarray of shape (m,)
            Exact from the coefficients; on another scale or for correlated inputs, by quadrature.

        Examples
        --------
        >>> import multilattice as ml
        >>> square = ml.Series([0, 2], [0.5, 0.5], basis="chebyshev", domain=[(-1, 1)])  # x²
        >>> print(f"{square.variance():.4f}")
        0.0889
        """
        self._warn_of_dependence()
        return self._variances().reshape(self._output_shape)[()]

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
        self._warn_of_dependence()
        return np.sqrt(self._variances()).reshape(self._output_shape)[()]

    def quantile(self, q: ArrayLike) -> Any:
        """The values below which these shares of the output lie.

        They come from 131,072 evenly spread points, or fewer for a large field. In the tails, from 0.002 down
        to 1e-13, they come from importance sampling.

        Parameters
        ----------
        q : array_like
            Probabilities from 0 to 1.

        Returns
        -------
        number, or ndarray of shape q.shape or (*q.shape, m)
            The quantiles of each output.

        Raises
        ------
        ValueError
            If a quantile lies too far out to be computed.

        Warns
        -----
        AccuracyWarning
            If a far quantile lies beyond the values of all runs, and the fit is unsure there.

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
        self._warn_of_dependence()
        scores = self._scores()
        values = scores.at_points(self.draw(scores.affordable))
        found, searched = quantiles(scores, values, shares.ravel())
        self._warn_of_far_quantiles(shares.ravel(), found, searched, values.std(axis=0))
        return found.reshape(shares.shape + self._output_shape)[()]

    def probability(
        self, above: ArrayLike | None = None, below: ArrayLike | None = None, *, seed: int = 0
    ) -> Probability:
        """The probability that the output lies above a threshold, below one, or between two.

        A rare event is found by subset simulation and measured by importance sampling, down to about 1e-13.

        Parameters
        ----------
        above, below : number, array_like of shape (m,) or dict, optional
            The thresholds, for all outputs or for each. The event is above < f < below.
        seed : int, default 0
            Selects the points.

        Returns
        -------
        Probability
            Its `value`, and an `interval` that holds the errors of the sampling and of the fit.

        Warns
        -----
        AccuracyWarning
            If the event lies beyond the values of all runs, so that it rests on extrapolation; and if
            sampling leaves the probability open by half of itself.

        Examples
        --------
        >>> import multilattice as ml
        >>> total = ml.Series([[1, 0], [0, 1]], [1, 1], basis="chebyshev")  # of two variables on (−1, 1)
        >>> print(f"{total.probability(above=1.996).value:.0e}")
        2e-06
        """
        if above is None and below is None:
            raise ValueError("give a threshold: above, below or both")
        if not self._core.is_real:
            raise ValueError("a complex series has no order, so it cannot lie above or below a threshold")
        low, high = self._thresholds("above", above, -math.inf), self._thresholds("below", below, math.inf)
        if above is not None and below is not None and (low >= high).any():
            raise ValueError(
                "with both thresholds the event is above < f < below, so `above` must be the lower one; "
                "for both tails, add the probability of each"
            )
        self._warn_of_dependence()
        band = None if self._report.errors is None else self._band
        value, interval, is_settled = of_event(self._scores(), low, high, band, checks.seed(seed))
        if band is None and self._report.n_samples is not None:
            # It was fitted, and nothing tells how well.
            interval[:] = 0.0, 1.0
        if not is_settled:
            warnings.warn(
                "sampling has not settled on this probability, so go by its interval. That happens for a "
                "thin band between two thresholds, and for rare events of very many outputs",
                AccuracyWarning,
                stacklevel=2,
            )
        if (runs := self._run_values) is not None:
            self._warn_of_plateau(runs, low, high)
            # Whether no run lies in the event, or all do.
            is_unseen = (low >= runs[1]) | (high <= runs[0]) | ((low < runs[0]) & (high > runs[1]))
            for output in np.flatnonzero(is_unseen & (np.isfinite(low) | np.isfinite(high)))[:1].tolist():
                warnings.warn(
                    f"the threshold{self._of_output(output)} lies beyond the runs, whose values are from "
                    f"{runs[0, output]:.4g} to {runs[1, output]:.4g}. The probability rests on "
                    "extrapolation, and its interval cannot cover what f does only out there",
                    AccuracyWarning,
                    stacklevel=2,
                )
        return Probability(value.reshape(self._output_shape)[()], interval.reshape(*self._output_shape, 2))

    def _warn_of_plateau(self, extremes: Floats, above: Floats, below: Floats) -> None:
        """Where f stays on a bound, a series wavers beside it, however small its error."""
        if self._chaos is None:
            return
        bounds = self._chaos.scales.bounds.T
        is_on_bound = (extremes == bounds) & ((above == bounds) | (below == bounds))
        for side, output in np.argwhere(is_on_bound)[:1].tolist():
            warnings.warn(
                f"the threshold{self._of_output(output)} is the bound {bounds[side, output]:g}, on which "
                "some runs lie. The series cannot tell that value from those beside it, so go by the "
                "interval, or take a threshold that is a few errors of the fit away from the bound",
                AccuracyWarning,
                stacklevel=3,
            )

    def draw(self, n: int, *, seed: int = 0) -> Floats:
        """Points that follow the inputs' joint distribution, spread more evenly than random ones.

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

        Variables that are correlated with it follow their distribution given that value.

        Parameters
        ----------
        variable : int or str
            The variable, by number or name.
        x : array_like, shape (k,), optional
            Its values. By default they span its range, or the central 99% of a distribution. For
            categories a word is a label, and a number is a position, as in any plain array.

        Returns
        -------
        x : ndarray, shape (k,)
            The values of the variable, which for categories are positions.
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
        law, copula = self._inputs.laws[axis], self._inputs.copula
        if x is None:
            places = effects.places(law, is_correlated=copula is not None and axis in copula.axes)
        elif law.labels is not None and any(isinstance(item, str) for item in np.asarray(x, object).flat):
            places = law.positions(self._inputs.labels[axis], x).ravel()
        else:
            places = checks.reals("x", x).ravel()
        self._warn_of_dependence()
        points = np.repeat(self._inputs.to_points(np.full((1, self.dim), 0.5)), len(places), axis=0)
        points[:, axis] = places
        if copula is not None:
            places_inside = self._inputs.inside(points, range(len(points)))[:, axis]
            means = joint.conditional_means(self._scores(), axis, places_inside)
        elif self._chaos is not None:
            means = self._chaos.main_effect(points, axis)
        else:
            rows, table = effects.averaged(self._frequencies.narrow(), self._coefficients, self._basis, axis)
            means = Evaluated._of(rows, table, self._basis, self._inputs)(points)
        return places, self._shaped(means, (len(places), *self._output_shape))

    def sobol(self) -> Sobol:
        """The Sobol indices, for independent inputs. A category has one, like any other variable.

        Returns
        -------
        Sobol
            The share of the variance that each variable, or group of them, explains.

        Raises
        ------
        ValueError
            If the inputs are correlated. `shapley` serves those.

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
        self._warn_of_dependence()
        if (doubt := self._verdict().doubt()) is not None:
            warnings.warn(doubt, AccuracyWarning, stacklevel=2)
        return indices

    def shapley(self, *, seed: int = 0) -> Shapley:
        """The Shapley effects: shares of the variance that add up to 1, also for correlated inputs.

        For independent inputs each lies between the variable's first and total Sobol index, and on the linear
        scale they are exact from the coefficients. Otherwise they are sampled, in a few seconds.

        Parameters
        ----------
        seed : int, default 0
            Selects the points, where there is sampling.

        Returns
        -------
        Shapley
            The share of each variable.

        Warns
        -----
        AccuracyWarning
            If `q2` is below 0.9 for an output, or sampling leaves a share open by more than 0.02.

        Examples
        --------
        >>> import multilattice as ml
        >>> ml.Series([[1, 0], [1, 1]], [1, 1]).shapley().values.round(9)
        array([0.75, 0.25])
        """
        shares, error = self._shapley_shares(checks.seed(seed))
        self._warn_of_dependence()
        if self._verdict().poor_outputs:
            doubt = f"may be far off, since the series explains too little: {self._verdict().summary()}"
            warnings.warn(f"the Shapley effects {doubt}", AccuracyWarning, stacklevel=2)
        elif error > _SHAPLEY_ERROR:
            doubt = f"are sampled, and may be off by {2 * error:.2f}; average them over several seeds"
            warnings.warn(f"the Shapley effects {doubt}", AccuracyWarning, stacklevel=2)
        return Shapley(shares, self._inputs.labels)

    def orthonormal(self) -> tuple[Array, Array]:
        """`Series` has the terms in a basis that is orthonormal for the inputs."""
        raise NotImplementedError

    def _sobol(self) -> Sobol:
        if (copula := self._inputs.copula) is not None:
            one, other, _ = copula.pairs()[0]
            raise ValueError(
                f"Sobol indices need independent inputs, but {self._inputs.labels[one]} and "
                f"{self._inputs.labels[other]} are correlated; use shapley(), which serves such inputs"
            )
        return Sobol(self, self._split(), self._output_shape, self._verdict())

    def _shapley(self) -> Shapley:
        """Without warnings."""
        return Shapley(self._shapley_shares(0)[0], self._inputs.labels)

    def _shapley_shares(self, seed: int) -> tuple[Floats, float]:
        """With the largest standard error among them."""
        scores, error = self._scores(), 0.0
        is_linear = np.broadcast_to(np.array(self.scale) == "linear", self._outputs.size)
        if self._inputs.copula is not None:
            shares, error = shapley.sampled(scores, self._frequencies.count, seed)
        else:
            rows, table = self.orthonormal()
            shares = shapley.of_terms(rows, table.reshape(len(rows), -1))
            if not is_linear.all():
                others, error = shapley.of_anova(self._split(), scores, seed)
                shares = np.where(is_linear, shares, others)
        shares = np.where(self._verdict().is_constant, 0.0, shares)
        return shares.reshape(self.dim, *self._output_shape), error

    def _scores(self) -> Scores:
        is_used = np.asarray(self._frequencies.narrow().any(axis=0))
        return Scores(self, self._inputs, is_used, self._outputs.size)

    def _moments(self) -> tuple[Array, Floats]:
        """Under the joint distribution."""
        if not hasattr(self, "_joint_moments"):
            self._joint_moments = joint.moments(self._scores())
        return self._joint_moments

    def _variances(self) -> Floats:
        return np.array(self._split().variance() if self._inputs.copula is None else self._moments()[1])

    def _band(self, points: Floats) -> Floats:
        """The (n, m, 2) bounds that hold f with 95% confidence."""
        return self._intervals(points, 0.95, False)

    def _thresholds(self, name: str, given: Any, default: float) -> Floats:
        """One for each output."""
        if given is None:
            return np.full(self._outputs.size, default)
        if containers.named_parts(given) is not None:
            table, outputs = flattened(name, given, None)
            if set(outputs.names or ()) != set(self._outputs.names or ()):
                raise ValueError(f"{name} is for outputs {outputs}, but the series has them {self._outputs}")
            parts = outputs.split(table[0])
            pairs = zip(self._outputs.names or (), self._outputs.shapes, strict=True)
            given = np.concatenate([np.broadcast_to(parts[own], shape).ravel() for own, shape in pairs])
        thresholds = checks.reals(name, given)
        if thresholds.shape not in ((), self._output_shape) or np.isnan(thresholds).any():
            each = f", or one per output in the shape {self._output_shape}" * bool(self._output_shape)
            raise ValueError(f"{name} must be a number{each}; got {thresholds}")
        return np.broadcast_to(thresholds, self._output_shape).ravel()

    def _of_output(self, output: int) -> str:
        return f" of output {self._outputs.label(output)}" * bool(self._output_shape)

    def _dependence(self) -> str | None:
        """What is wrong with statistics from a bare table whose columns move together."""
        if not (groups := self._inputs.dependent):
            return None
        named = [[self._inputs.labels[axis] for axis in group] for group in groups[:_MOST_NAMED]]
        listed = "; ".join(f"{', '.join(names[:-1])} and {names[-1]}" for names in named)
        more = "; and more" * (len(groups) > _MOST_NAMED)
        return (
            f"the table's columns are not independent ({listed}{more}), "
            "but this statistic takes them to be, and so counts points unlike any row. Give `fit` their "
            "`correlation`, or evaluate the series at the table's own rows"
        )

    def _warn_of_far_quantiles(
        self, shares: Floats, found: Floats, searched: list[tuple[int, int, Floats]], deviations: Floats
    ) -> None:
        if self._run_values is None or self._report.errors is None:
            return
        for row, output, points in searched:
            low, high = self._run_values[:, output]
            doubt = np.median(np.diff(self._band(points)[:, output])) / 2
            if not low <= found[row, output] <= high and doubt > _QUANTILE_DOUBT * deviations[output]:
                warnings.warn(
                    f"the quantile at {shares[row]:.15g}{self._of_output(output)} lies beyond the runs, "
                    f"whose values are from {low:.4g} to {high:.4g}. The series extrapolates to "
                    f"{found[row, output]:.4g} there, and may be off by {doubt:.2g} or more",
                    AccuracyWarning,
                    stacklevel=3,
                )
                return

    def _warn_of_dependence(self) -> None:
        if (doubt := self._dependence()) is not None:
            warnings.warn(doubt, AccuracyWarning, stacklevel=3)
