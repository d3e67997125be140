"""A series: a fast surrogate of a function, which knows how far it can be trusted."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._accuracy import propagation
from .._accuracy.accuracy import Accuracy, Estimated, Exact
from .._accuracy.diagnostics import Diagnostics
from .._accuracy.intervals import intervals
from .._accuracy.noise import Noise
from .._accuracy.storage import accuracy_fields, accuracy_from
from .._base import checks
from .._base.atomic import PathLike
from .._base.checks import Array, Floats
from .._base.pickling import maker
from .._base.progress import Progress
from .._base.sizes import ratio
from .._expansion import calculus, exporting, integration, sampled, truncation
from .._expansion.box import OnBox
from .._expansion.expansion import Expansion
from .._expansion.multiplier import Multiplier
from .._expansion.storage import expansion_from
from .._io import archive, stored
from .._io.archive import Parts
from .._io.stored import Layout
from .._report import page
from .._report.aimed_runs import AimedRuns
from .._report.findings import Findings
from .._report.words import description
from .._sampling.sampler import sampling
from .._sampling.sources import RandomPoints
from .._space.aims import Limits, Maximum, Minimum, Output
from .._space.bases import BasisNames, Family
from .._space.frequencies import Frequencies, as_frequencies
from .._space.outputs import Outputs
from .._statistics import cautions, effects, moments, probability, quantiles, shapley, single_runs, sobol
from .._statistics.optimum import Optimum, optimum
from .._statistics.probability import Probability
from .._statistics.shapley import Shapley
from .._statistics.sobol import Sobol


class Series:
    """The function Σ c_k φ_k(x): a surrogate that is quick to evaluate, with its statistics.

    Its values are real if the coefficients are real (Chebyshev, cosine) or if c(−k) is the
    conjugate of c(k) (Fourier). A series is immutable, picklable and shareable between threads.

    Series on the same inputs can be added, subtracted and multiplied, with each other and with numbers. A
    change of units keeps the estimated error, and in a sum the errors add. After any other operation the
    error is unknown, unless all operands were made from given coefficients.

    A series from `Study` or `fit` is written in the polynomials that are orthonormal for its inputs'
    distributions. Its terms may add up to the logarithm of an output; see `scale`. Its values and statistics
    are always those of f itself.

    Parameters
    ----------
    frequencies : array_like of int, shape (s, d) or (s,)
        Distinct rows, one per term.
    coefficients : array_like, shape (s,) or (s, m)
        One row per frequency, and one column for each of m outputs.
    basis : {"fourier", "chebyshev", "cosine"} or a sequence of them, default "fourier"
        On the unit cube φ_k is exp(2πi k·x), ∏ T_k(2x − 1) or ∏ cos(π k x). A sequence has a name for each
        variable, and φ_k takes each factor from that basis.
    domain : array_like, shape (d, 2), optional
        The (low, high) of each variable. The default is the unit cube.
    names : sequence of str, optional
        The names of the variables.

    Attributes
    ----------
    frequencies, coefficients, dim, basis, domain, names
        As given.
    n_samples, q2, error_estimate, error_estimates, history, stopped_by, doubts, diagnostics
        For a fitted series: how it was sampled, and how accurate it is.
    output_names, scale
        What each output is called, and whether the terms add up to it or to its logarithm.

    Examples
    --------
    >>> import multilattice as ml
    >>> series = ml.Series([[0, 0], [1, 1]], [1.0, 2.0], basis="chebyshev", domain=[(-1, 1)] * 2)
    >>> print(series([0.5, 0.5]))  # 1 + 2xy
    1.5
    """

    __slots__ = ("__weakref__", "_accuracy", "_aimed", "_expansion")
    _expansion: Expansion
    _accuracy: Accuracy
    # For the report of a study that had an aim. No series that is derived from this one keeps it.
    _aimed: AimedRuns | None
    # NumPy and pandas then leave `array * series` to `__rmul__`.
    __array_ufunc__, __pandas_priority__ = None, 5000

    def __init__(
        self,
        frequencies: ArrayLike | Frequencies,
        coefficients: ArrayLike,
        *,
        basis: BasisNames = "fourier",
        domain: ArrayLike | None = None,
        names: Iterable[str] | None = None,
    ) -> None:
        self._expansion = OnBox(
            Layout.checked(as_frequencies(frequencies), basis, domain, names), coefficients
        )
        self._accuracy, self._aimed = Exact(outputs=self._expansion.outputs), None

    # The terms and their values.

    @property
    def frequencies(self) -> Array:
        """The (s, d) frequencies in the order and integer type in which they were given."""
        return self._expansion.frequencies.array()

    @property
    def coefficients(self) -> Array:
        """One row per frequency, read-only. On the log `scale` they are those of log |f − shift|."""
        return self._expansion.table.reshape(-1, *self._expansion.outputs.shape)

    @property
    def dim(self) -> int:
        """The number of variables."""
        return self._expansion.dim

    @property
    def basis(self) -> Family | tuple[Family, ...]:
        """One of "fourier", "chebyshev" and "cosine", or "orthonormal" from a study or a fit.

        Where the variables differ, a tuple with a name for each.
        """
        return self._expansion.basis.name

    @property
    def domain(self) -> Floats:
        """The (low, high) of each variable, shape (d, 2). For a distribution it may be infinite."""
        return self._expansion.inputs.box

    @property
    def names(self) -> tuple[str, ...] | None:
        """The names of the variables, if they were given."""
        return self._expansion.inputs.names

    @property
    def output_names(self) -> tuple[str, ...] | None:
        """The name of each of the m outputs, if f gave any. A named field has "T[0]", "T[1]" and so on."""
        return self._expansion.outputs.column_names

    @property
    def scale(self) -> Any:
        """What the terms add up to: "linear", "log" or "bounded". For several outputs, a tuple of these."""
        words = self._expansion.scales.names
        return words if self._expansion.outputs.shape else words[0]

    @property
    def shift(self) -> Any:
        """The c for which the terms add up to log |f − c|, where the `scale` is "log". Elsewhere it is 0."""
        return self._per_output(self._expansion.scales.shifts.astype(float))

    def __call__(self, x: ArrayLike, *, extrapolate: bool = False) -> Any:
        """The values at some points.

        Parameters
        ----------
        x : array_like, shape (..., d)
            Points in the domain. In one variable a flat array is a list of points. A data frame or a
            dict is read by the names of the variables.
        extrapolate : bool, default False
            Whether to accept points outside a domain that is not periodic.

        Returns
        -------
        ndarray, shape (...) or (..., m)
            A plain number for one point and one output.

        Examples
        --------
        >>> import multilattice as ml
        >>> square = ml.Series([0, 2], [0.5, 0.5], basis="chebyshev", domain=[(-1, 1)])  # x²
        >>> square([0.5, 3], extrapolate=True).round(9).tolist()
        [0.25, 9.0]
        """
        points, shape = self._expansion.checked_points(x)
        return self._per_output(self._expansion(points, bool(extrapolate)), shape)

    def gradient(self, x: ArrayLike, *, extrapolate: bool = False) -> Any:
        """The gradients at some points, in the units of the domain.

        Parameters
        ----------
        x : array_like, shape (..., d)
            Points in the domain. In one variable a flat array is a list of points. A data frame or a
            dict is read by the names of the variables.
        extrapolate : bool, default False
            Whether to accept points outside a domain that is not periodic.

        Returns
        -------
        ndarray, shape (..., d) or (..., m, d)
            The derivative along each variable.

        Examples
        --------
        >>> import multilattice as ml
        >>> square = ml.Series([0, 2], [0.5, 0.5], basis="chebyshev", domain=[(-1, 1)])  # x²
        >>> square.gradient([0.25, 1]).round(9).tolist()
        [[0.5], [2.0]]
        """
        points, shape = self._expansion.checked_points(x)
        return self._per_output(self._expansion.gradient(points, bool(extrapolate)), shape, self.dim)

    def by_name(self, values: ArrayLike) -> dict[str, Any]:
        """Splits values or statistics of named outputs into a dict, each in the shape that f gave it.

        Parameters
        ----------
        values : array_like, shape (..., m)
            Such as `series(x)`, `series.mean()` or `series.sobol().total`.

        Returns
        -------
        dict of str to ndarray
            The part of each output.

        Examples
        --------
        >>> import multilattice as ml
        >>> series = ml.Study([(0, 2)]).run(lambda x: {"line": x[:, 0], "square": x[:, 0] ** 2}, budget=12)
        >>> print(f"{series.by_name(series.mean())['square']:.4f}")
        1.3333
        """
        table, outputs = np.asarray(values), self._expansion.outputs
        if outputs.names is None:
            raise ValueError("the outputs of this series have no names")
        if table.shape[-1:] != outputs.shape:
            raise ValueError(f"values must have {outputs.size} outputs last, got shape {table.shape}")
        return outputs.split(table)

    def orthonormal(self) -> tuple[Array, Array]:
        """The terms in a basis that is orthonormal for the inputs, as in a polynomial chaos expansion.

        Chebyshev polynomials turn into Legendre polynomials. The squares of all coefficients but the
        constant's add up to the variance, which is that of log |f| where the `scale` is "log".

        Returns
        -------
        frequencies : ndarray of int, shape (s, d)
            The degrees, or the frequencies.
        coefficients : ndarray, shape (s,) or (s, m)
            One row for each.

        Examples
        --------
        >>> import multilattice as ml
        >>> degrees, coefficients = ml.Series([1], [3.0], basis="chebyshev").orthonormal()
        >>> degrees.tolist(), (coefficients**2).round(9).tolist()
        ([[1]], [3.0])
        """
        rows, table = self._expansion.orthonormal()
        return rows, self._per_output(table, (len(rows),))

    # How far to trust them.

    @property
    def q2(self) -> Any:
        """1 − (error / standard deviation)² for each output, or None if the error is unknown.

        It is the share of the variance that the series explains at points that it has not seen.
        """
        misfits = self._accuracy.misfits
        return None if misfits is None else self._per_output(1 - np.minimum(misfits, 1e100) ** 2)

    @property
    def error_estimate(self) -> float | None:
        """The estimated relative L2 error over all outputs together, or None if it is unknown."""
        return self._accuracy.relative_error if isinstance(self._accuracy, Estimated) else None

    @property
    def error_estimates(self) -> Floats | None:
        """`error_estimate` for each output by itself, shape (m,)."""
        accuracy = self._accuracy
        return ratio(accuracy.errors, accuracy.norms) if isinstance(accuracy, Estimated) else None

    @property
    def doubts(self) -> tuple[str, ...]:
        """Every known reason not to rely on the series, and what to do about it."""
        return self._accuracy.doubts

    @property
    def diagnostics(self) -> Diagnostics | None:
        """From `Study` and `fit` at any points: predictions of unseen runs, failures and doubts."""
        return self._accuracy.diagnostics if isinstance(self._accuracy, Estimated) else None

    @property
    def n_samples(self) -> int | None:
        """The samples that went into the series; None if it was made from coefficients."""
        return self._accuracy.n_samples

    @property
    def history(self) -> tuple[tuple[int, float], ...]:
        """From `adapt`, `Study` and `fit`: (samples, error estimate) after each round."""
        return self._accuracy.history

    @property
    def stopped_by(self) -> str | None:
        """Why sampling ended: "budget", "tol", "q2" or "settled"; from `sparse_fft`, "(un)confirmed"."""
        return self._accuracy.stopped_by

    def interval(self, x: ArrayLike, level: float = 0.95, *, extrapolate: bool = False) -> Floats:
        """Prediction intervals at some points. They include the noise of the runs, if there is any.

        For a series from `Study`, or from `fit` at scattered points, the intervals widen away from the runs,
        and their width is calibrated by cross-validation. Other fits have the same width everywhere.

        Parameters
        ----------
        x : array_like, shape (..., d)
            Points, as the series takes them.
        level : float, default 0.95
            The share of new runs that the intervals are to hold.
        extrapolate : bool, default False
            Whether to accept points outside the inputs.

        Returns
        -------
        ndarray, shape (..., 2) or (..., m, 2)
            The low and the high end for each value.

        Raises
        ------
        ValueError
            If the series is complex, or its error is unknown.

        Examples
        --------
        >>> import multilattice as ml
        >>> series = ml.Study([(0, 1)] * 2).run(lambda x: abs(x[:, 0] - x[:, 1]), budget=60)
        >>> low, high = series.interval([0.2, 0.7])
        >>> print(low < 0.5 < high < low + 0.1)
        True
        """
        if not 0 < (level := checks.real("level", level)) < 1:
            raise ValueError(f"level must lie between 0 and 1, such as 0.95; got {level}")
        points, shape = self._expansion.checked_points(x)
        bounds = intervals(self._expansion, self._accuracy, points, level, bool(extrapolate))
        return np.asarray(self._per_output(bounds, shape, 2))

    def noise(self, x: ArrayLike, *, extrapolate: bool = False) -> Any:
        """The standard deviation of a single run about the series, at some points.

        It is the noise that `fit` was told of, or else what the fit has learned. Variation that is too fine
        for the runs to resolve counts as noise too.

        Parameters
        ----------
        x : array_like, shape (..., d)
            Points, as the series takes them.
        extrapolate : bool, default False
            Whether to accept points outside the inputs.

        Returns
        -------
        number, or ndarray of shape (...) or (..., m)
            In the units of the values. It is 0 for an exact series.

        Raises
        ------
        ValueError
            If the noise is unknown, as it is for a fit on lattices and for a sum of fits.

        Examples
        --------
        >>> import numpy as np
        >>> import multilattice as ml
        >>> rng = np.random.default_rng(0)
        >>> x = rng.random(300)
        >>> series = ml.fit(x, x + 0.01 * 10**x * rng.standard_normal(300), [(0, 1)])
        >>> series.noise([[0.1], [0.5]]).round(2).tolist()
        [0.01, 0.03]
        """
        points, shape = self._expansion.checked_points(x)
        if (noise := Noise.of(self._expansion, self._accuracy)) is None:
            return self._per_output(np.zeros((len(points), self._expansion.outputs.size)), shape)
        return self._per_output(noise.deviations(points, bool(extrapolate)), shape)

    def validate(
        self,
        f: Callable[..., Any],
        n: int = 1000,
        *,
        seed: int = 0,
        vectorized: bool = True,
        executor: Any = None,
        progress: Progress = None,
        retries: int = 0,
        as_dict: bool = False,
    ) -> float:
        """Measures the error against a function, at fresh points from the inputs' distribution.

        Parameters
        ----------
        f : callable
            Takes points of shape (n, d), and returns numbers of shape (n,) or, for m outputs, (n, m).
        n : int, default 1000
            The number of points.
        seed : int, default 0
            Selects the points.
        vectorized : bool, default True
            If false, f takes one point of shape (d,), and returns a number or shape (m,).
        executor : concurrent.futures.Executor or distributed.Client, optional
            Where to run f. The result does not depend on it.
        progress : bool or callable, optional
            True or False for a bar or none, or a function of (stage, done, total). By default there is a
            bar in a terminal or a notebook.
        retries : int, default 0
            How many more times to try a point at which f raises or returns NaN or infinity.
        as_dict : bool, default False
            If true, f takes a dict of the variables by name.

        Returns
        -------
        float
            The relative L2 error ‖f − series‖ / ‖f‖, over all outputs together.

        Raises
        ------
        SamplingError
            If f raises, returns NaN or infinity, or cannot be run.

        Examples
        --------
        >>> import multilattice as ml
        >>> square = ml.Series([0, 2], [0.5, 0.5], basis="chebyshev", domain=[(-1, 1)])  # x²
        >>> round(square.validate(lambda x: 1.25 * x[:, 0] ** 2), 9)
        0.2
        """
        points = RandomPoints(self.dim, checks.integer("n", n, 1), checks.seed(seed), "validation")
        outputs = self._expansion.outputs
        with sampling(
            f,
            self._expansion.inputs,
            vectorized=vectorized,
            executor=executor,
            progress=progress,
            retries=retries,
            structured=not outputs.is_plain,
            as_dict=as_dict,
        ) as sampler:
            exact = sampler.sample([points])
        if not outputs.is_plain and sampler.journal.outputs is not None:
            exact = outputs.arranged(exact, sampler.journal.outputs)
        if exact.shape[1] != outputs.size:
            raise ValueError(f"f has {exact.shape[1]} outputs, which is not what the series has")
        return sampled.relative_error(self._expansion, points, exact)

    # Statistics.

    def mean(self) -> Any:
        """The mean, for inputs that follow their joint distribution, or are uniform on the domain.

        Returns
        -------
        number, or ndarray of shape (m,)
            Exact from the coefficients; on another scale or for correlated inputs, by quadrature.

        Warns
        -----
        AccuracyWarning
            If `q2` is below 0.9 for an output.

        Examples
        --------
        >>> import multilattice as ml
        >>> square = ml.Series([0, 2], [0.5, 0.5], basis="chebyshev", domain=[(-1, 1)])  # x²
        >>> print(f"{square.mean():.4f}")
        0.3333
        """
        cautions.warn_of(self._expansion, self._accuracy, "the mean")
        return self._per_output(moments.means(self._expansion))

    def variance(self, *, noise: bool | None = None) -> Any:
        """The variance, under the same distribution of the inputs as `mean`.

        Parameters
        ----------
        noise : bool, optional
            True for single runs, which is the series plus its `noise`; False for the series alone. By default
            it is for the series alone, with a warning if that leaves out much noise.

        Returns
        -------
        number, or ndarray of shape (m,)
            Exact from the coefficients; on another scale or for correlated inputs, by quadrature.

        Warns
        -----
        AccuracyWarning
            If `q2` is below 0.9 for an output.

        Examples
        --------
        >>> import multilattice as ml
        >>> square = ml.Series([0, 2], [0.5, 0.5], basis="chebyshev", domain=[(-1, 1)])  # x²
        >>> print(f"{square.variance():.4f}")
        0.0889
        """
        cautions.warn_of(self._expansion, self._accuracy, "the variance")
        with np.errstate(over="ignore", under="ignore"):
            return self._per_output(self._deviations(noise, "the variance") ** 2)

    def std(self, *, noise: bool | None = None) -> Any:
        """The standard deviation, under the same distribution of the inputs as `mean`.

        Parameters
        ----------
        noise : bool, optional
            True for single runs, which is the series plus its `noise`; False for the series alone. By default
            it is for the series alone, with a warning if that leaves out much noise.

        Returns
        -------
        number, or ndarray of shape (m,)
            The root of the `variance`.

        Warns
        -----
        AccuracyWarning
            If `q2` is below 0.9 for an output.

        Examples
        --------
        >>> import multilattice as ml
        >>> print(f"{ml.Series([1], [3.0], basis='chebyshev').std():.4f}")
        1.7321
        """
        cautions.warn_of(self._expansion, self._accuracy, "the standard deviation")
        return self._per_output(self._deviations(noise, "the standard deviation"))

    def _deviations(self, noise: bool | None, statistic: str) -> Floats:
        parts = self._expansion, self._accuracy
        if single_runs.is_wanted(noise, *parts, statistic, single_runs.NOTABLE_IN_VARIANCE):
            return single_runs.deviations(*parts)
        return moments.deviations(self._expansion)

    def quantile(self, q: ArrayLike, *, noise: bool | None = None) -> Any:
        """The values below which these shares of the output lie.

        They come from 131,072 evenly spread points, or fewer for a large field. In the tails, from 0.002 down
        to 1e-13, they come from importance sampling.

        Parameters
        ----------
        q : array_like
            Probabilities from 0 to 1.
        noise : bool, optional
            True for single runs, which is the series plus its `noise`; False for the series alone. By default
            it is for the series alone, with a warning if that leaves out much noise.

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
            If `q2` is below 0.9 for an output; or if a far quantile lies beyond the values of all runs, and
            the fit is unsure there.

        Examples
        --------
        >>> import multilattice as ml
        >>> ml.Series([1], [1.0], basis="chebyshev").quantile([0.05, 0.75]).round(3).tolist()
        [-0.9, 0.5]
        """
        parts = self._expansion, self._accuracy
        with_noise = single_runs.is_wanted(noise, *parts, "the quantile", single_runs.NOTABLE_IN_TAILS)
        return quantiles.quantile(*parts, q, with_noise=with_noise)[()]

    def probability(
        self,
        above: ArrayLike | None = None,
        below: ArrayLike | None = None,
        *,
        seed: int = 0,
        noise: bool | None = None,
    ) -> Probability:
        """The probability that the output lies above a threshold, below one, or between two.

        A rare event is found by subset simulation and measured by importance sampling, down to about 1e-13.

        Parameters
        ----------
        above, below : number, array_like of shape (m,) or dict, optional
            The thresholds, for all outputs or for each. The event is above < f < below.
        seed : int, default 0
            Selects the points.
        noise : bool, optional
            True for single runs, which is the series plus its `noise`; False for the series alone. By default
            it is for the series alone, with a warning if that leaves out much noise.

        Returns
        -------
        Probability
            Its `value`, and an `interval` that holds the errors of the sampling and of the fit.

        Warns
        -----
        AccuracyWarning
            If the event lies beyond the values of all runs, so that it rests on extrapolation; and if
            the error of the sampling exceeds half of the probability.

        Examples
        --------
        >>> import multilattice as ml
        >>> total = ml.Series([[1, 0], [0, 1]], [1, 1], basis="chebyshev")  # of two variables on (−1, 1)
        >>> print(f"{total.probability(above=1.996).value:.0e}")
        2e-06
        """
        parts = self._expansion, self._accuracy
        with_noise = single_runs.is_wanted(noise, *parts, "the probability", single_runs.NOTABLE_IN_TAILS)
        bracket = None if self._aimed is None else self._aimed.bracket
        return probability.probability(
            *parts, above, below, checks.seed(seed), bracket, with_noise=with_noise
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
        return sampled.draw(self._expansion.inputs, checks.integer("n", n, 1, 2**32), checks.seed(seed))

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
        places, means = effects.main_effect(self._expansion, self._expansion.inputs.axis(variable), x)
        cautions.warn_of(self._expansion, self._accuracy, "the main effect")
        return places, self._per_output(means, (len(places),))

    def sobol(self) -> Sobol:
        """The Sobol indices, for independent inputs. A category has one, like any other variable.

        Returns
        -------
        Sobol
            The share of the variance that each variable, or group of them, explains.

        Raises
        ------
        ValueError
            If the inputs are correlated. Use `shapley` for those.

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
        sobol.warn_of_indices(self._expansion, self._accuracy)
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
            If `q2` is below 0.9 for an output, or the error of the sampling exceeds 0.02.

        Examples
        --------
        >>> import multilattice as ml
        >>> ml.Series([[1, 0], [1, 1]], [1, 1]).shapley().values.round(9)
        array([0.75, 0.25])
        """
        return shapley.effects(self._expansion, self._accuracy, checks.seed(seed))

    def minimize(self, output: Output | None = None, subject_to: Limits | None = None) -> Optimum:
        """The least value of an output, within limits on others, by descents from many starts.

        The search covers the range of each input, whatever its distribution and correlations; a tail without
        an end is cut at a probability of 0.001. Categories and whole numbers keep to their levels. It is
        the optimum of the series: to find that of f, aim a study's runs at it with `Minimum`.

        Parameters
        ----------
        output : str or int, optional
            Which output, by name or by place, if there are several.
        subject_to : dict of str or int to (low, high), optional
            The limits on some outputs; None is no limit. The name of a field limits all of its entries.

        Returns
        -------
        Optimum
            Its `point` and `value`, an `interval` for f there, and the `confidence` that f keeps the limits.

        Raises
        ------
        ValueError
            If no point is found at which the series keeps the limits.

        Warns
        -----
        AccuracyWarning
            If `q2` is below 0.9 for an output, or the optimum lies where a tail is cut.

        Examples
        --------
        >>> import multilattice as ml
        >>> def beam(x):
        ...     return {"mass": x["width"] * x["height"], "sag": 1 / (x["width"] * x["height"] ** 3)}
        >>> series = ml.Study({"width": (1, 2), "height": (1, 2)}).run(beam, budget=40, as_dict=True)
        >>> print(series.minimize("mass", subject_to={"sag": (None, 0.2)}).point.round(3))
        [1.   1.71]
        """
        return optimum(self._expansion, self._accuracy, Minimum(output, subject_to))

    def maximize(self, output: Output | None = None, subject_to: Limits | None = None) -> Optimum:
        """The greatest value of an output, within limits on others. Otherwise it is like `minimize`.

        Parameters
        ----------
        output : str or int, optional
            Which output, by name or by place, if there are several.
        subject_to : dict of str or int to (low, high), optional
            The limits on some outputs; None is no limit. The name of a field limits all of its entries.

        Returns
        -------
        Optimum
            Its `point` and `value`, an `interval` for f there, and the `confidence` that f keeps the limits.

        Examples
        --------
        >>> import multilattice as ml
        >>> hill = ml.Series([1, 2], [1.0, -1.0], basis="chebyshev", domain=[(-1, 1)])  # 1 + x − 2x²
        >>> print(f"{hill.maximize().value:.4f}")
        1.1250
        """
        return optimum(self._expansion, self._accuracy, Maximum(output, subject_to))

    def _sobol(self) -> Sobol:
        """Stored pickles of `Sobol` call this by name."""
        return Sobol(self._expansion, self._accuracy, self)

    # New series from this one.

    def truncate(self, count: int) -> "Series":
        """The series of the largest terms, by their norms.

        Parameters
        ----------
        count : int
            How many terms to keep. A real Fourier series stays real, so it keeps one fewer where this
            would separate k from −k.

        Returns
        -------
        Series
            Its error estimate has grown by what was dropped, and it keeps its doubts.

        Examples
        --------
        >>> import multilattice as ml
        >>> ml.Series([0, 1, 2], [3, 0.01, 2], basis="cosine").truncate(2).frequencies.tolist()
        [[0], [2]]
        """
        keep = truncation.largest_terms(self._expansion, checks.integer("count", count, 1))
        accuracy = propagation.truncated(self._accuracy, self._expansion, keep)
        return assembled(truncation.selected(self._expansion, keep), accuracy)

    def __add__(self, other: "Series | ArrayLike") -> "Series":
        if isinstance(other, Series):
            total = calculus.plus(self._expansion, other._expansion)
            return assembled(total, propagation.summed(total, self._accuracy, other._accuracy))
        if (numbers := calculus.numbers_for(self._expansion, other)) is None:
            return NotImplemented
        return self._in_other_units(
            calculus.shifted(self._expansion, numbers), np.ones(len(numbers)), numbers
        )

    def __radd__(self, other: ArrayLike) -> "Series":
        return self.__add__(other)

    def __sub__(self, other: "Series | ArrayLike") -> "Series":
        if isinstance(other, Series):
            return self + -other
        numbers = calculus.numbers_for(self._expansion, other)
        return NotImplemented if numbers is None else self + self._per_output(-numbers)

    def __rsub__(self, other: ArrayLike) -> "Series":
        return (-self).__add__(other)

    def __neg__(self) -> "Series":
        return self * -1.0

    def __pos__(self) -> "Series":
        return self

    def __mul__(self, other: "Series | ArrayLike") -> "Series":
        if isinstance(other, Series):
            return derived(calculus.times(self._expansion, other._expansion), "a product", self, other)
        if (numbers := calculus.numbers_for(self._expansion, other)) is None:
            return NotImplemented
        return self._in_other_units(calculus.scaled(self._expansion, np.multiply, numbers), numbers)

    def __rmul__(self, other: ArrayLike) -> "Series":
        return self.__mul__(other)

    def __truediv__(self, other: ArrayLike) -> "Series":
        if isinstance(other, Series):
            return other.__rtruediv__(self)
        if (numbers := calculus.numbers_for(self._expansion, other)) is None:
            return NotImplemented
        if not numbers.all():
            raise ZeroDivisionError("a series cannot be divided by 0")
        return self._in_other_units(calculus.scaled(self._expansion, np.divide, numbers), 1 / numbers)

    def __rtruediv__(self, other: object) -> Any:
        raise TypeError(
            "dividing by a series gives no finite series; approximate the quotient, as in "
            "adapt(lambda x: a(x) / b(x), ...), or solve with b.multiplier"
        )

    def multiply(self, other: "Series", frequencies: ArrayLike) -> "Series":
        """Some terms of the product with another series, exactly: no other term aliases onto them.

        It takes the cheaper of two ways: term by term, or FFTs on a lattice. `a * b` gives all terms, and
        refuses beyond 10 million.

        Parameters
        ----------
        other : Series
            On the same inputs and in the same basis. It has as many outputs, or either has one.
        frequencies : array_like of int, shape (s, d) or (s,)
            The terms that are wanted. Those that the product lacks get 0.

        Returns
        -------
        Series
            With these frequencies, in their order.

        Examples
        --------
        >>> import multilattice as ml
        >>> line = ml.Series([0, 1], [1.0, 2.0], basis="chebyshev")
        >>> line.multiply(line, [0, 1]).coefficients.tolist()  # without 2 T_2
        [3.0, 4.0]
        """
        if not isinstance(other, Series):
            raise TypeError(f"other must be a Series, got {type(other).__name__}; for a number use *")
        product = calculus.times(self._expansion, other._expansion, as_frequencies(frequencies))
        return derived(product, "a product", self, other)

    def multiplier(self, frequencies: ArrayLike) -> Multiplier:
        """Plans the multiplication by this series, for many operands on one set of frequencies.

        The result is the matrix of Galerkin's method. The series must have one output.

        Parameters
        ----------
        frequencies : array_like of int, shape (s, d) or (s,)
            The terms of the operands, and those that are wanted of the products.

        Returns
        -------
        Multiplier
            A linear operator for SciPy, with `shape`, `dtype`, `matvec` and `rmatvec`.

        Examples
        --------
        >>> import multilattice as ml
        >>> cosine = ml.Series([-1, 1], [0.5, 0.5])
        >>> cosine.multiplier([-1, 0, 1]).matvec([0, 4, 0]).real.tolist()
        [2.0, 0.0, 2.0]
        """
        return calculus.multiplier(self._expansion, as_frequencies(frequencies))

    def derivative(self, variable: int | str) -> "Series":
        """The partial derivative along one variable, per unit of that variable.

        Parameters
        ----------
        variable : int or str
            The variable, by number or name.

        Returns
        -------
        Series
            On the same inputs. Along a Fourier axis it has the same frequencies, in their order.

        Raises
        ------
        ValueError
            If the derivative is no finite series in this basis: along a cosine axis, a category, or an input
            whose polynomials are in its logarithm or its normal score. Use `gradient` for those.

        Examples
        --------
        >>> import multilattice as ml
        >>> square = ml.Series([0, 2], [2.0, 2.0], basis="chebyshev", domain=[(-2, 2)])  # x²
        >>> print(square.derivative(0)(1.5))
        3.0
        """
        slope = calculus.derivative(self._expansion, self._expansion.inputs.axis(variable))
        return derived(slope, "a derivative", self)

    def average(self, variables: int | str | Iterable[int | str]) -> Any:
        """The mean over some variables, as a series in the others.

        Parameters
        ----------
        variables : int, str or a sequence of them
            By number or name. Each follows its distribution, or is uniform on its range.

        Returns
        -------
        Series
            In the remaining variables, in their order. If none remains, the number that `mean` gives.

        Raises
        ------
        ValueError
            If one of them is correlated with another input.

        Examples
        --------
        >>> import multilattice as ml
        >>> series = ml.Series([[1, 0], [1, 2]], [2.0, 3.0], basis="chebyshev", names=["a", "b"])
        >>> line = series.average("b")
        >>> line.names, line.coefficients.tolist()
        (('a',), [1.0])
        """
        is_one = isinstance(variables, str) or not np.iterable(variables)
        listed: Any = [variables] if is_one else variables
        axes = calculus.distinct_axes(self._expansion.inputs, listed)
        if len(axes) == self.dim:
            return self.mean()
        return derived(calculus.average(self._expansion, axes), "an average", self)

    def integral(self, ranges: Mapping[Any, Any]) -> Any:
        """The integral dx over a range of each of some variables, as a series in the others.

        No density enters it, whatever distribution a variable has: for an expectation use `average`.

        Parameters
        ----------
        ranges : dict
            A pair (low, high) for each of them, by number or name, in its own units. Only along a periodic
            variable may it pass the series' own range. If high is below low, the sign changes.

        Returns
        -------
        Series
            In the remaining variables, in their order; if none remains, a number for each output. It is exact
            if this series is. Otherwise its error is unknown, since a fit may err most in just that range.

        Raises
        ------
        ValueError
            If a variable holds categories, or is correlated with one that remains.

        Examples
        --------
        >>> import multilattice as ml
        >>> saddle = ml.Series([[1, 1]], [1.0], basis="chebyshev", domain=[(-1, 1)] * 2, names=["a", "b"])
        >>> print(f"{saddle.integral({'a': (0, 1)})(0.5):.4f} {saddle.integral({0: (0, 1), 1: (-1, 0)}):.4f}")
        0.2500 -0.2500
        """
        axes, constant = integration.integrated(self._expansion, ranges)
        if len(axes) == self.dim:
            return self._per_output(constant.typed(constant.table[0].copy()))
        return derived(integration.without(constant, axes), "an integral", self)

    def fix(self, values: Mapping[Any, Any]) -> Any:
        """The series in the other variables, while some are held at given values.

        Parameters
        ----------
        values : dict
            A value for each of them, by number or name, in its own units. A category is given by its label.

        Returns
        -------
        Series
            In the remaining variables, in their order. If none remains, the value at that point.

        Raises
        ------
        ValueError
            If a value is outside its range, or a variable is correlated with one that remains.

        Examples
        --------
        >>> import multilattice as ml
        >>> saddle = ml.Series([[1, 1]], [1.0], basis="chebyshev", domain=[(-1, 1)] * 2, names=["a", "b"])
        >>> print(saddle.fix({"a": 0.5})(-0.5))
        -0.25
        """
        axes, point = calculus.held_point(self._expansion, values)
        if len(axes) == self.dim:
            return self(point)[0]
        return derived(calculus.fixed(self._expansion, axes, point), "a slice", self)

    def _in_other_units(self, result: Expansion, factors: Array, offsets: Array | None = None) -> "Series":
        offsets = np.zeros(len(factors)) if offsets is None else offsets
        return assembled(result, propagation.in_other_units(self._accuracy, result, factors, offsets))

    # Files.

    def save(self, path: PathLike) -> None:
        """Writes an .npz file that `multilattice.load` opens. It appears whole or not at all.

        Parameters
        ----------
        path : str or path
            The file, which is replaced if it exists. No suffix is added.

        Examples
        --------
        >>> import multilattice as ml
        >>> series = ml.Series([0, 1], [2.0, 3.0], basis="chebyshev")
        >>> series.save("series.npz")
        >>> ml.load("series.npz") == series
        True
        """
        archive.write(path, self._to_parts())

    def report(self, path: PathLike, *, title: str | None = None) -> None:
        """Writes one HTML page on the fit. It needs no matplotlib, and the page no network.

        The page says how far to trust the series. For each output it shows the Sobol indices with their
        intervals, the distribution and the main effects; and as far as the series knows them, predictions
        of unseen runs, convergence, the failed runs, and the answer to a study's aim with its progress.

        Parameters
        ----------
        path : str or path
            The file, which is replaced if it exists.
        title : str, optional
            The heading of the page.

        Examples
        --------
        >>> import multilattice as ml
        >>> series = ml.Study({"a": (0, 1), "b": (1, 2)}).run(lambda x: x[:, 0] / x[:, 1], budget=40)
        >>> series.report("report.html", title="A ratio")
        """
        page.write(findings_of(self), path, None if title is None else checks.text("title", title))

    def export(self, path: PathLike) -> None:
        """Writes the series as one source file, in C99 or Python, that needs only the standard library.

        The file has the names, the mapping of each input, the scale and all outputs. Its values are the
        series' own, but for rounding, and it refuses points outside the inputs.

        "model.py" has `evaluate(x)`, for one point in order or by name. "model.c" has
        `int model_evaluate(const double *x, double *y)`, which returns 0 for success. The first lines of each
        file say more.

        Parameters
        ----------
        path : str or path
            The file, which is replaced if it exists. Its suffix, ".c" or ".py", chooses the language.

        Examples
        --------
        >>> import runpy
        >>> import multilattice as ml
        >>> series = ml.Study({"a": (0, 1), "b": (1, 2)}).run(lambda x: x[:, 0] * x[:, 1], budget=30)
        >>> series.export("model.py")
        >>> print(f"{runpy.run_path('model.py')['evaluate']({'a': 0.5, 'b': 1.5}):.4f}")
        0.7500
        """
        exporting.export(self._expansion, path)

    def _to_parts(self) -> Parts:
        aimed = {} if self._aimed is None else self._aimed.fields()
        return self._expansion.layout.to_parts(
            "series", self._expansion.fields(), *accuracy_fields(self._accuracy), aimed
        )

    @classmethod
    def _from_parts(cls, parts: Parts) -> "Series":
        series = cls.__new__(cls)
        series.__setstate__(parts)
        return series

    def __reduce__(self) -> tuple[Any, ...]:
        # Stored pickles call `_from_parts`, and those of the first release `__setstate__`, by name.
        return maker(self, "_from_parts"), (self._to_parts(),)

    def __setstate__(self, parts: Parts) -> None:
        self._expansion = expansion_from(parts)
        self._accuracy = accuracy_from(parts, self._expansion)
        self._aimed = AimedRuns.from_parts(parts, self._expansion)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Series):
            return NotImplemented
        return stored.are_equal(self._to_parts(), other._to_parts())

    def __hash__(self) -> int:
        return hash((self._expansion.basis, self._expansion.frequencies.count, self.dim))

    def __repr__(self) -> str:
        return description(self._expansion, self._accuracy)

    def _repr_html_(self) -> str:
        return page.fragment(findings_of(self))

    def _per_output(self, table: Array, before: tuple[int, ...] = (), *after: int) -> Any:
        """With the outputs in their own shape, and a plain number where there is only one."""
        return table.reshape((*before, *self._expansion.outputs.shape, *after))[()]


# The rest of the package takes a series apart, and puts one together, only through these.


def assembled(expansion: Expansion, accuracy: Accuracy, aimed: AimedRuns | None = None) -> Series:
    series = Series.__new__(Series)
    series._expansion, series._accuracy, series._aimed = expansion, accuracy, aimed
    return series


def expansion_of(series: Series) -> Expansion:
    return series._expansion


def accuracy_of(series: Series) -> Accuracy:
    return series._accuracy


def findings_of(series: Series) -> Findings:
    return Findings(series._expansion, series._accuracy, series._aimed)


def from_parts(parts: Parts) -> Series:
    return Series._from_parts(parts)


def with_accuracy(series: Series, **changes: Any) -> Series:
    """A copy in which some fields of the accuracy are replaced."""
    return assembled(series._expansion, dataclasses.replace(series._accuracy, **changes), series._aimed)


def with_aim(series: Series, aimed: AimedRuns) -> Series:
    """A series that has the runs of this aim already keeps them, with their bracket."""
    if series._aimed is not None and series._aimed.aim == aimed.aim:
        return series
    return assembled(series._expansion, series._accuracy, aimed)


def with_flaw(series: Series, flaw: str) -> Series:
    return with_accuracy(series, flaws=(*series._accuracy.flaws, flaw))


def with_outputs(series: Series, outputs: Outputs) -> Series:
    """A copy whose columns have another meaning. It must not have diagnostics, which keep their shape."""
    old = series._expansion
    return assembled(
        old.with_terms(old.frequencies, old.table, outputs),
        dataclasses.replace(series._accuracy, outputs=outputs),
    )


def derived(result: Expansion, what: str, *operands: Series) -> Series:
    """The result of an operation that the error cannot be followed through, such as "a product"."""
    reason = f"it is {what} of a series that was fitted"
    return assembled(result, propagation.derived(result, reason, *map(accuracy_of, operands)))
