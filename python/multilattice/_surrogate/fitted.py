"""What a series knows of the fit that made it."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Floats
from .._base.progress import Progress
from .._sampling.sampler import sampling
from .._sampling.sources import RandomPoints
from .diagnostics import Diagnostics
from .evaluated import Evaluated
from .intervals import intervals, normal_half_width
from .measure import relative_error
from .report import ratio
from .verdict import Verdict


class Fitted(Evaluated):
    """The layer of `Series` that tells how good it is."""

    __slots__ = ()

    @property
    def q2(self) -> Any:
        """1 − (error / standard deviation)² for each output, or None if nothing tells the error.

        It is the share of the variance that the series explains at points that it has not seen.
        """
        misfits = self._verdict().misfits
        return (
            None if misfits is None else (1 - np.minimum(misfits, 1e100) ** 2).reshape(self._output_shape)[()]
        )

    @property
    def diagnostics(self) -> Diagnostics | None:
        """From `Study` and `fit` at any points: predictions of unseen runs, failures and doubts."""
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

    @property
    def shift(self) -> Any:
        """The c for which the terms add up to log |f − c|, where the `scale` is "log". Elsewhere it is 0."""
        shifts = np.zeros(self._outputs.size) if self._chaos is None else self._chaos.scales.shifts.copy()
        return shifts.reshape(self._output_shape)[()]

    def interval(self, x: ArrayLike, level: float = 0.95, *, extrapolate: bool = False) -> Floats:
        """Where f lies at some points, with any noise of its runs.

        From `Study` and `fit` at any points, the intervals widen away from the runs, and their width
        is set by the errors at runs that were left out. Other fits have one width everywhere.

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
            If the series is complex, or nothing tells its error.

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
        points, shape = self._points(x)
        return self._intervals(points, level, bool(extrapolate)).reshape(*shape, *self._output_shape, 2)

    def _intervals(self, points: Floats, level: float, extrapolate: bool) -> Floats:
        report = self._report
        if not self._core.is_real:
            raise ValueError("a complex series has no intervals")
        if report.errors is None:
            raise ValueError("this series has no intervals, since nothing tells its error")
        if self._chaos is not None and report.uncertainty is not None:
            return intervals(self._chaos, report, self._chaos.variables(points, extrapolate), level)
        values = np.reshape(self(points, extrapolate=extrapolate), (len(points), self._outputs.size, 1))
        return np.asarray(values + normal_half_width(level) * np.outer(report.errors, [-1, 1]))

    def _deviations(self, points: Floats, extrapolate: bool = False) -> Floats:
        """The (n, m) standard errors at (n, d) points: those of normal laws with the same 95% intervals."""
        low, high = np.moveaxis(self._intervals(points, 0.95, extrapolate), -1, 0)
        return np.asarray((high - low) / (2 * normal_half_width(0.95)))

    @property
    def _run_values(self) -> Floats | None:
        """The (2, m) least and greatest value of each output in the runs."""
        return self._report.extremes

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

    def _verdict(self) -> Verdict:
        report = self._report
        if report.errors is not None and report.deviations is None:
            report = dataclasses.replace(report, deviations=np.sqrt(self._split().variance()))
        if report.errors is None and report.deviations is not None and self._anova is not None:
            report = dataclasses.replace(report, norms=np.abs(self._split().mean()))
        region = None if self._diagnostics is None else self._diagnostics.failure_region
        return Verdict(report, self._outputs, region)
