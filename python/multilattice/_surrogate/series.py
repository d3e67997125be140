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
from .._sampling.sampler import sampling
from .._sampling.sources import RandomPoints
from .._space.bases import Basis, BasisName
from .._space.frequencies import Frequencies, as_frequencies, mirror_rows
from .._space.inputs import Inputs
from .report import Report, ratio, root_mean_square
from .sobol import Sobol
from .stored import Stored


class Series(Stored):
    """Σ c_k φ_k(x) on a box, with coefficients of shape (s,) or, for m outputs, (s, m).

    Its values are real if the coefficients are real (Chebyshev, cosine) or if c(−k) is the
    conjugate of c(k) (Fourier). A series is immutable, picklable and shareable between threads.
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
        """The values at points of shape (..., d), as (...) or (..., m).

        In one variable a flat array is a list of points. A point outside a non-periodic domain is
        an error unless `extrapolate` is true.
        """
        points, shape = self._points(x)
        return self._shaped(self._core.evaluate(points, bool(extrapolate)), shape + self._output_shape)

    def gradient(self, x: ArrayLike, *, extrapolate: bool = False) -> Any:
        """The gradients at points of shape (..., d), as (..., d) or (..., m, d)."""
        points, shape = self._points(x)
        slopes = self._core.gradient(points, bool(extrapolate))
        return self._shaped(slopes, (*shape, *self._output_shape, self.dim))

    def mean(self) -> Any:
        """The mean, for inputs uniform on the domain."""
        return self._shaped(np.array(self._split().mean()), self._output_shape)

    def variance(self) -> Any:
        """The variance, for inputs uniform on the domain."""
        return np.array(self._split().variance()).reshape(self._output_shape)[()]

    def sobol(self) -> Sobol:
        """The Sobol indices, for inputs uniform on the domain."""
        return Sobol(self, self._split(), self._output_shape)

    def truncate(self, count: int) -> "Series":
        """The series of the `count` largest terms, by their norms.

        A real Fourier series stays real, so it keeps one term fewer where `count` would part k from
        −k. The error estimate grows by what is dropped.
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
        if errors is not None:
            errors = np.hypot(errors, scale * np.sqrt(shares[~keep].sum(axis=0)))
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
        """The relative L2 error against f at `n` fresh points, uniform on the domain."""
        points = RandomPoints(self.dim, checks.integer("n", n, 1), checks.seed(seed), "validation")
        with sampling(
            f, self._inputs, vectorized=vectorized, executor=executor, progress=progress, retries=retries
        ) as sampler:
            exact = sampler.sample([points])
        if exact.shape[1] != checks.columns(self._coefficients).shape[1]:
            raise ValueError(f"f has {exact.shape[1]} outputs, which is not what the series has")
        step = max(1, 2**22 // self.dim)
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
