"""A fitted series: a fast surrogate of the function, with its statistics."""

import dataclasses
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base import checks
from .._base.checks import Array, Floats
from .._base.progress import Progress
from .._io import archive
from .._io.archive import Parts
from .._sampling.pieces import PIECE_ENTRIES
from .._sampling.sampler import sampling
from .._sampling.sources import RandomPoints
from .._space.bases import Basis, BasisName
from .._space.frequencies import Frequencies, as_frequencies, mirror_rows
from .._space.inputs import Inputs
from .measure import uniform_norms
from .report import Report, ratio, root_mean_square
from .sobol import Sobol
from .stored import Stored


class Series(Stored):
    """The function Σ c_k φ_k(x) on a box: a surrogate that is quick to evaluate, with its statistics.

    Its values are real if the coefficients are real (Chebyshev, cosine) or if c(−k) is the
    conjugate of c(k) (Fourier). A series is immutable, picklable and shareable between threads.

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
    n_samples, error_estimate, error_estimates, history, stopped_by
        For a series that was fitted, how that went.

    Examples
    --------
    >>> import multilattice as ml
    >>> series = ml.Series([[0, 0], [1, 1]], [1.0, 2.0], basis="chebyshev", domain=[(-1, 1)] * 2)
    >>> print(series([0.5, 0.5]))  # 1 + 2xy
    1.5
    """

    __slots__ = ("_anova", "_coefficients", "_core", "_report")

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
        cls, frequencies: ArrayLike | Frequencies, coefficients: ArrayLike, basis: Basis, inputs: Inputs
    ) -> "Series":
        series = cls.__new__(cls)
        series._frequencies, series._basis, series._inputs = as_frequencies(frequencies), basis, inputs
        series._set_coefficients(coefficients)
        return series

    def _set_coefficients(self, coefficients: ArrayLike) -> None:
        table = checks.table("coefficients", coefficients, self._frequencies.count, "frequency")
        self._coefficients = checks.frozen(table.copy())
        box = [(low, high) for low, high in self.domain.tolist()]
        self._core = _core.Series(self._frequencies.core, checks.columns(table), self.basis, box)
        self._anova: _core.Anova | None = None
        self._report = Report()

    def _reporting(self, report: Report) -> "Series":
        self._report = report
        return self

    @property
    def coefficients(self) -> Array:
        """One row per frequency, read-only."""
        return self._coefficients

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
        """From `adapt`: (samples, error estimate) after each round."""
        return self._report.history

    @property
    def stopped_by(self) -> str | None:
        """From `adapt`: "tol" or "budget". From `sparse_fft`: "confirmed" or "unconfirmed"."""
        return self._report.stopped_by

    def __call__(self, x: ArrayLike, *, extrapolate: bool = False) -> Any:
        """The values at some points.

        Parameters
        ----------
        x : array_like, shape (..., d)
            Points in the domain. In one variable a flat array is a list of points.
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
        return self._shaped(self._core.evaluate(points, bool(extrapolate)), shape + self._output_shape)

    def gradient(self, x: ArrayLike, *, extrapolate: bool = False) -> Any:
        """The gradients at some points, in the units of the domain.

        Parameters
        ----------
        x : array_like, shape (..., d)
            Points in the domain. In one variable a flat array is a list of points.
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
        slopes = self._core.gradient(points, bool(extrapolate))
        return self._shaped(slopes, (*shape, *self._output_shape, self.dim))

    def mean(self) -> Any:
        """The mean, for independent inputs that are uniform on the domain.

        Returns
        -------
        number, or ndarray of shape (m,)
            Computed from the coefficients, without sampling.

        Examples
        --------
        >>> import multilattice as ml
        >>> square = ml.Series([0, 2], [0.5, 0.5], basis="chebyshev", domain=[(-1, 1)])  # x²
        >>> print(f"{square.mean():.4f}")
        0.3333
        """
        return self._shaped(np.array(self._split().mean()), self._output_shape)

    def variance(self) -> Any:
        """The variance, for independent inputs that are uniform on the domain.

        Returns
        -------
        number, or ndarray of shape (m,)
            Computed from the coefficients, without sampling.

        Examples
        --------
        >>> import multilattice as ml
        >>> square = ml.Series([0, 2], [0.5, 0.5], basis="chebyshev", domain=[(-1, 1)])  # x²
        >>> print(f"{square.variance():.4f}")
        0.0889
        """
        return np.array(self._split().variance()).reshape(self._output_shape)[()]

    def sobol(self) -> Sobol:
        """The Sobol indices, for independent inputs that are uniform on the domain.

        Returns
        -------
        Sobol
            The share of the variance that each variable, or group of them, explains.

        Examples
        --------
        >>> import multilattice as ml
        >>> ml.Series([[1, 0], [0, 1]], [1, 2], basis="chebyshev", names=["a", "b"]).sobol().first.round(9)
        array([0.2, 0.8])
        """
        return Sobol(self, self._split(), self._output_shape)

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
        scale = max(float(np.abs(table).max()), np.finfo(np.float64).tiny)
        shares = self._basis.energies(rows, table / scale)
        paired = self._basis.is_periodic and self._core.is_real
        mirror = mirror_rows(rows) if paired else np.arange(len(rows))
        keep = np.zeros(len(rows), dtype=bool)
        keep[np.lexsort((np.minimum(mirror, np.arange(len(rows))), -shares.sum(axis=1)))[:count]] = True
        keep &= keep[mirror]
        if not keep.any():
            raise ValueError("the largest term of this real series is a pair k, -k; keep at least 2")
        kept = Frequencies(rows[keep], self._frequencies.dtype)
        shorter = Series._of(kept, self._coefficients[keep], self._basis, self._inputs)
        errors = self._report.errors
        if errors is not None and self._basis.has_uniform_nodes:
            errors = np.hypot(errors, scale * np.sqrt(shares[~keep].sum(axis=0)))
        elif errors is not None and not keep.all():
            # The error is for uniform inputs, and for those the terms are not orthogonal.
            dropped = Series._of(rows[~keep], self._coefficients[~keep], self._basis, self._inputs)
            errors = np.hypot(errors, uniform_norms(dropped, self._inputs))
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
    ) -> float:
        """Measures the error against a function, at fresh points that are uniform on the domain.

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
            f, self._inputs, vectorized=vectorized, executor=executor, progress=progress, retries=retries
        ) as sampler:
            exact = sampler.sample([points])
        if exact.shape[1] != checks.columns(self._coefficients).shape[1]:
            raise ValueError(f"f has {exact.shape[1]} outputs, which is not what the series has")
        step = max(1, PIECE_ENTRIES // self.dim)
        pieces = (
            points.nodes(start, min(start + step, points.count)) for start in range(0, points.count, step)
        )
        fitted = np.concatenate([self(self._inputs.to_points(nodes)) for nodes in pieces])
        return float(ratio(root_mean_square(exact.ravel() - fitted.ravel()), root_mean_square(exact.ravel())))

    @property
    def _output_shape(self) -> tuple[int, ...]:
        return self._coefficients.shape[1:]

    def _points(self, x: ArrayLike) -> tuple[Floats, tuple[int, ...]]:
        points = checks.reals("points", x)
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

    def _split(self) -> _core.Anova:
        if self._anova is None:
            self._anova = self._core.anova()
        return self._anova

    def _fields(self) -> tuple[str, dict[str, Any]]:
        return "series", {"coefficients": self._coefficients, **self._report.fields()}

    def _restore(self, parts: Parts) -> None:
        is_table = "coefficients" in parts and parts["coefficients"].ndim == 2
        self._set_coefficients(archive.field(parts, "coefficients", "fc", 1 + is_table))
        self._report = Report.from_parts(parts, checks.columns(self._coefficients).shape[1])

    def __repr__(self) -> str:
        facts = [f"{self._frequencies.count:,} {self.basis} terms in {self.dim} variables"]
        facts += ["real" if self._core.is_real else "complex"]
        facts += [f"{outputs} outputs" for outputs in self._output_shape]
        if not self._inputs.is_unit_cube:
            facts.append("on a box")
        if self.n_samples is not None:
            facts.append(f"from {self.n_samples:,} samples")
        if self.error_estimate is not None:
            facts.append(f"error about {self.error_estimate:.1e}")
        if self.stopped_by is not None:
            facts.append(f"stopped_by={self.stopped_by!r}")
        return f"<Series: {', '.join(facts)}>"
