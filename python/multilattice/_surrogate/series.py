"""A fitted series: a fast surrogate of the function, with its statistics."""

import dataclasses
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base import checks
from .._base.atomic import PathLike
from .._base.checks import Array, Floats
from .._base.errors import AccuracyWarning, FormatError
from .._base.progress import Progress
from .._io import archive
from .._io.archive import Parts
from .._report import page
from .._sampling.sampler import sampling
from .._sampling.sources import RandomPoints
from .._space.bases import CHEBYSHEV, Basis, BasisName
from .._space.frequencies import Frequencies, as_frequencies, lexicographic
from .._space.inputs import Inputs
from .._space.outputs import Outputs
from .._space.sequence import spread_nodes
from . import effects
from .chaos import Chaos
from .diagnostics import Diagnostics
from .measure import relative_error, uniform_sizes
from .report import Report, ratio, root_mean_square
from .sobol import Anova, Sobol
from .stored import Stored
from .truncation import largest_terms
from .trust import Trust

# Quantiles come from this many points, or from as many as make so many numbers.
_QUANTILE_POINTS, _QUANTILE_ENTRIES = 2**17, 2**24


class Series(Stored):
    """The function Σ c_k φ_k(x): a surrogate that is quick to evaluate, with its statistics.

    Its values are real if the coefficients are real (Chebyshev, cosine) or if c(−k) is the
    conjugate of c(k) (Fourier). A series is immutable, picklable and shareable between threads.

    One from `Study` or `fit` is in the polynomials that are orthonormal for its inputs' distributions,
    and an output may be the exponential of such a sum. Its values and statistics are always those of f.

    Parameters
    ----------
    frequencies : array_like of int, shape (s, d) or (s,)
        Distinct rows, one per term.
    coefficients : array_like, shape (s,) or (s, m)
        One row per frequency, and one column for each of m outputs.
    basis : {"fourier", "chebyshev", "cosine"}, default "fourier"
        On the unit cube φ_k is exp(2πi k·x), ∏ T_k(2x − 1) or ∏ cos(π k x).
    domain : array_like, shape (d, 2), optional
        The (low, high) of each variable. The default is the unit cube.
    names : sequence of str, optional
        The names of the variables.

    Attributes
    ----------
    frequencies, coefficients, dim, basis, domain, names
        As given.
    n_samples, q2, error_estimate, error_estimates, history, stopped_by, diagnostics
        For a series that was fitted, how that went.
    output_names, scale
        What each output is called, and whether the terms add up to it or to its logarithm.

    Examples
    --------
    >>> import multilattice as ml
    >>> series = ml.Series([[0, 0], [1, 1]], [1.0, 2.0], basis="chebyshev", domain=[(-1, 1)] * 2)
    >>> print(series([0.5, 0.5]))  # 1 + 2xy
    1.5
    """

    __slots__ = ("_anova", "_chaos", "_coefficients", "_core", "_diagnostics", "_outputs", "_report")

    def __init__(
        self,
        frequencies: ArrayLike | Frequencies,
        coefficients: ArrayLike,
        *,
        basis: BasisName = "fourier",
        domain: ArrayLike | None = None,
        names: Iterable[str] | None = None,
    ) -> None:
        self._describe(as_frequencies(frequencies), basis, domain, names)
        self._set_coefficients(coefficients)

    @classmethod
    def _of(
        cls,
        frequencies: ArrayLike | Frequencies,
        coefficients: ArrayLike,
        basis: Basis,
        inputs: Inputs,
        chaos: Chaos | None = None,
        outputs: Outputs | None = None,
    ) -> "Series":
        series = cls.__new__(cls)
        series._frequencies, series._basis, series._inputs = as_frequencies(frequencies), basis, inputs
        series._set_coefficients(coefficients, chaos, outputs)
        return series

    def _set_coefficients(
        self, coefficients: ArrayLike, chaos: Chaos | None = None, outputs: Outputs | None = None
    ) -> None:
        table = checks.table("coefficients", coefficients, self._frequencies.count, "frequency")
        self._coefficients = checks.frozen(table.copy())
        self._chaos, self._outputs = chaos, outputs or Outputs((table.shape[1:],))
        if chaos is None:
            box = [(low, high) for low, high in self.domain.tolist()]
            self._core = _core.Series(self._frequencies.core, checks.columns(table), self.basis, box)
        else:
            self._core = chaos.core
        self._anova: Anova | None = None
        self._diagnostics: Diagnostics | None = None
        self._report = Report()

    def _reporting(self, report: Report, diagnostics: Diagnostics | None = None) -> "Series":
        self._report, self._diagnostics = report, diagnostics or self._diagnostics
        return self

    def _with(self, report: Report | None = None, outputs: Outputs | None = None) -> "Series":
        """A copy with another report, or another meaning of its columns."""
        outputs, table = outputs or self._outputs, checks.columns(self._coefficients)
        if outputs.size != table.shape[1]:
            raise ValueError(f"the series has {table.shape[1]} outputs, not {outputs.size}")
        table = table if outputs.shape else table[:, 0]
        series = Series._of(self._frequencies, table, self._basis, self._inputs, self._chaos, outputs)
        is_alike = outputs.shape == self._output_shape
        return series._reporting(report or self._report, self._diagnostics if is_alike else None)

    def _named(self, names: Iterable[str]) -> "Series":
        """A copy whose outputs have these names."""
        listed = list(names)
        return self._with(outputs=Outputs.from_description({"shapes": [()] * len(listed), "names": listed}))

    @property
    def coefficients(self) -> Array:
        """One row per frequency, read-only. Where the `scale` is "log" they are those of log |f|."""
        return self._coefficients.reshape(-1, *self._output_shape)

    @property
    def output_names(self) -> tuple[str, ...] | None:
        """The name of each of the m outputs, if f gave any. A named field has "T[0]", "T[1]" and so on."""
        return self._outputs.column_names

    @property
    def scale(self) -> Any:
        """What the terms add up to: "linear" or "log". For several outputs, a tuple with one for each."""
        is_log = np.zeros(self._outputs.size, bool) if self._chaos is None else self._chaos.signs != 0
        words = tuple(np.where(is_log, "log", "linear").tolist())
        return words if self._output_shape else words[0]

    @property
    def q2(self) -> Any:
        """1 − (error / standard deviation)² for each output, or None if nothing tells the error.

        It is the share of the variance that the series explains at points that it has not seen.
        """
        misfits = self._trust().misfits
        return (
            None if misfits is None else (1 - np.minimum(misfits, 1e100) ** 2).reshape(self._output_shape)[()]
        )

    @property
    def diagnostics(self) -> Diagnostics | None:
        """From `Study` and `fit` at any points: predictions of unseen runs, convergence and failures."""
        return self._diagnostics

    @property
    def n_samples(self) -> int | None:
        """The samples that went into the series; None if it was made from coefficients."""
        return self._report.n_samples

    @property
    def error_estimate(self) -> float | None:
        """The estimated relative L2 error over all outputs together, or None if nothing tells it."""
        return self._report.relative_error

    @property
    def error_estimates(self) -> Floats | None:
        """`error_estimate` for each output by itself, shape (m,)."""
        report = self._report
        return None if report.errors is None else ratio(report.errors, report.norms)

    @property
    def history(self) -> tuple[tuple[int, float], ...]:
        """From `adapt`, `Study` and `fit`: (samples, error estimate) after each round."""
        return self._report.history

    @property
    def stopped_by(self) -> str | None:
        """Why sampling ended: "budget"; "tol" or "q2"; or from `sparse_fft`, "confirmed" or "unconfirmed"."""
        return self._report.stopped_by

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
        points, shape = self._points(x)
        values = (self._chaos or self._core).evaluate(points, bool(extrapolate))
        return self._shaped(values, shape + self._output_shape)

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
        points, shape = self._points(x)
        slopes = (self._chaos or self._core).gradient(points, bool(extrapolate))
        return self._shaped(slopes, (*shape, *self._output_shape, self.dim))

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
            means = Series._of(rows, table, self._basis, self._inputs)(points)
        return places, self._shaped(means, (len(places), *self._output_shape))

    def orthonormal(self) -> tuple[Array, Array]:
        """The terms in a basis that is orthonormal for the inputs, as in a polynomial chaos expansion.

        A Chebyshev series becomes one of Legendre polynomials. The squares of all coefficients but the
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
        if self._basis == CHEBYSHEV:
            degrees, flat = self._core.legendre_terms()
            rows = degrees.reshape(-1, self.dim)
            order = lexicographic(rows)
            return rows[order], self._shaped(flat, (-1, *self._output_shape))[order]
        norms = np.sqrt(self._basis.energies(self.frequencies, np.ones((self._frequencies.count, 1))))
        return self.frequencies, (checks.columns(self._coefficients) * norms).reshape(self.coefficients.shape)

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
        table = np.asarray(values)
        if self._outputs.names is None:
            raise ValueError("the outputs of this series have no names")
        if table.shape[-1:] != self._output_shape:
            raise ValueError(f"values must have {self._outputs.size} outputs last, got shape {table.shape}")
        return self._outputs.split(table)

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

    def _trust(self) -> Trust:
        report = self._report
        if report.errors is not None and report.deviations is None:
            report = dataclasses.replace(report, deviations=np.ravel(self.std()))
        if report.errors is None and report.deviations is not None and self._anova is not None:
            report = dataclasses.replace(report, norms=np.abs(np.ravel(self.mean())))
        return Trust(report, self._outputs)

    def truncate(self, count: int) -> "Series":
        """The series of the largest terms, by their norms.

        Parameters
        ----------
        count : int
            How many terms to keep. A real Fourier series stays real, so it keeps one fewer where this
            would part k from −k.

        Returns
        -------
        Series
            Its error estimate has grown by what was dropped.

        Examples
        --------
        >>> import multilattice as ml
        >>> ml.Series([0, 1, 2], [3, 0.01, 2], basis="cosine").truncate(2).frequencies.tolist()
        [[0], [2]]
        """
        count = checks.integer("count", count, 1)
        rows, table = self._frequencies.narrow(), checks.columns(self._coefficients)
        is_log = self._chaos is not None and bool(self._chaos.signs.any())
        keep, lost = largest_terms(rows, table, self._basis, count, is_real=self._core.is_real, is_log=is_log)
        kept = Frequencies(rows[keep], self._frequencies.dtype)
        chaos = self._chaos and self._chaos.with_terms(kept, table[keep])
        shorter = Series._of(kept, self._coefficients[keep], self._basis, self._inputs, chaos, self._outputs)
        errors = self._report.errors
        if errors is not None and is_log:
            points = self.draw(2**12)
            errors = np.hypot(errors, root_mean_square((self(points) - shorter(points)).reshape(2**12, -1)))
        elif errors is not None and self._basis.has_uniform_nodes:
            errors = np.hypot(errors, lost)
        elif errors is not None and not keep.all():
            # The error is for uniform inputs, and for those the terms are not orthogonal.
            dropped = Series._of(rows[~keep], self._coefficients[~keep], self._basis, self._inputs)
            errors = np.hypot(errors, uniform_sizes(dropped, self._inputs)[0])
        return shorter._reporting(dataclasses.replace(self._report, errors=errors))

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
        with sampling(
            f,
            self._inputs,
            vectorized=vectorized,
            executor=executor,
            progress=progress,
            retries=retries,
            structured=not self._outputs.is_plain,
            as_dict=as_dict,
        ) as sampler:
            exact = sampler.sample([points])
        if not self._outputs.is_plain and sampler.journal.outputs is not None:
            exact = self._outputs.arranged(exact, sampler.journal.outputs)
        if exact.shape[1] != self._outputs.size:
            raise ValueError(f"f has {exact.shape[1]} outputs, which is not what the series has")
        return relative_error(self, self._inputs, points, exact)

    def report(self, path: PathLike, *, title: str | None = None) -> None:
        """Writes one HTML page on the fit. It needs no matplotlib, and the page no network.

        The page says how far to trust the series. For each output it shows the Sobol indices with their
        intervals, the distribution and the main effects; and as far as the series knows them, predictions
        of unseen runs, convergence and the failed runs.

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
        page.write(self, path, None if title is None else checks.text("title", title))

    def _repr_html_(self) -> str:
        return page.fragment(self)

    @property
    def _output_shape(self) -> tuple[int, ...]:
        return self._outputs.shape

    def _points(self, x: ArrayLike) -> tuple[Floats, tuple[int, ...]]:
        points = checks.reals("points", self._inputs.by_name(x))
        if self.dim == 1 and points.ndim <= 1:
            points = points[..., None]
        if points.shape[-1:] != (self.dim,):
            hint = "; it looks transposed" if points.ndim == 2 and len(points) == self.dim else ""
            raise ValueError(
                f"points must have shape (n, {self.dim}) or ({self.dim},), got {points.shape}{hint}"
            )
        return points.reshape(-1, self.dim), points.shape[:-1]

    def _shaped(self, flat: Array, shape: tuple[int, ...]) -> Any:
        return (flat.real.copy() if self._core.is_real else flat).reshape(shape)[()]

    def _split(self) -> Anova:
        if self._anova is None:
            self._anova = (self._chaos or self._core).anova()
        return self._anova

    def _fields(self) -> tuple[str, dict[str, Any]]:
        fields = {"coefficients": self._coefficients, **self._report.fields()}
        if self._chaos is not None:
            fields |= self._chaos.fields()
        if not self._outputs.is_plain:
            fields["outputs"] = archive.packed(self._outputs.describe())
        return "series", fields | ({} if self._diagnostics is None else self._diagnostics._fields())

    def _restore(self, parts: Parts) -> None:
        is_table = "coefficients" in parts and parts["coefficients"].ndim == 2
        table, chaos, outputs = archive.field(parts, "coefficients", "fc", 1 + is_table), None, None
        table = checks.table("coefficients", table, self._frequencies.count, "frequency")
        if self._inputs.marginals is not None:
            chaos = Chaos.from_parts(parts, self._inputs, self._frequencies, checks.columns(table))
        if "outputs" in parts:
            outputs = archive.unpacked(parts, "outputs", Outputs.from_description)
            if outputs.size != checks.columns(table).shape[1]:
                raise FormatError("there must be one column of coefficients per output")
        self._set_coefficients(table, chaos, outputs)
        self._report = Report.from_parts(parts, self._outputs.size)
        self._diagnostics = Diagnostics._from_parts(parts, self.dim, self._output_shape)

    def __repr__(self) -> str:
        quality = [] if self.error_estimate is None else [f"error about {self.error_estimate:.1e}"]
        if quality and self._report.deviations is not None:
            quality = [self._trust().summary()]
        facts = [f"{self._frequencies.count:,} {self.basis} terms in {self.dim} variables"]
        facts += ["real" if self._core.is_real else "complex"]
        if self._output_shape:
            facts.append(f"{' × '.join(map(str, self._output_shape))} outputs")
        if self._chaos is None and not self._inputs.is_unit_cube:
            facts.append("on a box")
        if self._chaos is not None and (logs := np.count_nonzero(self._chaos.signs)):
            facts.append(f"{logs} on the log scale" if self._output_shape else "on the log scale")
        if self.n_samples is not None:
            facts.append(f"from {self.n_samples:,} samples")
        if self._diagnostics is not None and len(self._diagnostics.failed_points):
            facts.append(f"{len(self._diagnostics.failed_points):,} more failed")
        facts = quality + facts if self._outputs.size > 1 else facts + quality
        if self.stopped_by is not None:
            facts.append(f"stopped_by={self.stopped_by!r}")
        return f"<Series: {', '.join(facts)}>"
