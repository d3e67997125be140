"""A fitted series: a fast surrogate of the function, with its statistics."""

import dataclasses
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Array
from .._base.errors import FormatError
from .._io import archive
from .._io.archive import Parts
from .._space.bases import BasisNames
from .._space.frequencies import Frequencies, as_frequencies, lexicographic
from .._space.outputs import Outputs
from .calculus import Calculus
from .chaos import Chaos
from .diagnostics import Diagnostics
from .measure import uniform_sizes
from .report import Report, root_mean_square
from .truncation import largest_terms


class Series(Calculus):
    """The function Σ c_k φ_k(x): a surrogate that is quick to evaluate, with its statistics.

    Its values are real if the coefficients are real (Chebyshev, cosine) or if c(−k) is the
    conjugate of c(k) (Fourier). A series is immutable, picklable and shareable between threads.

    Series on the same inputs add, subtract and multiply with each other and with numbers, exactly. A
    result has no error estimate.

    One from `Study` or `fit` is in the polynomials that are orthonormal for its inputs' distributions,
    and an output may be the exponential of such a sum. Its values and statistics are always those of f.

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

    __slots__ = ()

    def __init__(
        self,
        frequencies: ArrayLike | Frequencies,
        coefficients: ArrayLike,
        *,
        basis: BasisNames = "fourier",
        domain: ArrayLike | None = None,
        names: Iterable[str] | None = None,
    ) -> None:
        self._describe(as_frequencies(frequencies), basis, domain, names)
        self._set_coefficients(coefficients)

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
        if not self._basis.has_uniform_nodes:
            degrees, flat = self._core.legendre_terms()
            rows = degrees.reshape(-1, self.dim)
            cosines = np.count_nonzero(rows[:, self._basis.uses(self.dim, "cosine")], axis=1)
            table = flat.reshape(len(rows), -1) * np.sqrt(0.5**cosines)[:, None]
            table = table.real if self._core.is_real and not self._basis.is_complex else table
            order = lexicographic(rows)
            return rows[order], table[order].reshape(-1, *self._output_shape)
        norms = np.sqrt(self._basis.energies(self.frequencies, np.ones((self._frequencies.count, 1))))
        return self.frequencies, (checks.columns(self._coefficients) * norms).reshape(self.coefficients.shape)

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
        is_log = self._chaos is not None and not self._chaos.is_linear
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
            quality = [self._verdict().summary()]
        facts = [f"{self._frequencies.count:,} {self._basis.title} terms in {self.dim} variables"]
        facts += ["real" if self._core.is_real else "complex"]
        if self._output_shape:
            facts.append(f"{' × '.join(map(str, self._output_shape))} outputs")
        if self._chaos is None and not self._inputs.is_unit_cube:
            facts.append("on a box")
        for scale in ("log", "bounded"):
            if count := np.ravel(self.scale).tolist().count(scale):
                facts.append(f"{count} " * bool(self._output_shape) + f"on the {scale} scale")
        if self.n_samples is not None:
            facts.append(f"from {self.n_samples:,} samples")
        if self._diagnostics is not None and len(self._diagnostics.failed_points):
            facts.append(f"{len(self._diagnostics.failed_points):,} more failed")
        facts = quality + facts if self._outputs.size > 1 else facts + quality
        if self.stopped_by is not None:
            facts.append(f"stopped_by={self.stopped_by!r}")
        return f"<Series: {', '.join(facts)}>"
