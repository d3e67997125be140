"""What a series knows of the fit that made it."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Floats
from .._base.progress import Progress
from .._sampling.sampler import sampling
from .._sampling.sources import RandomPoints
from .diagnostics import Diagnostics
from .evaluated import Evaluated
from .measure import relative_error
from .report import ratio
from .trust import Trust


class Fitted(Evaluated):
    """The layer of `Series` that tells how good it is."""

    __slots__ = ()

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

    def _trust(self) -> Trust:
        report = self._report
        if report.errors is not None and report.deviations is None:
            report = dataclasses.replace(report, deviations=np.sqrt(self._split().variance()))
        if report.errors is None and report.deviations is not None and self._anova is not None:
            report = dataclasses.replace(report, norms=np.abs(self._split().mean()))
        return Trust(report, self._outputs)
