"""What every series has: coefficients, values and gradients."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base import checks
from .._base.checks import Array, Floats
from .._space.bases import Basis
from .._space.frequencies import Frequencies, as_frequencies
from .._space.inputs import Inputs
from .._space.outputs import Outputs
from .chaos import Chaos
from .diagnostics import Diagnostics
from .report import Report
from .sobol import Anova
from .stored import Stored

_Self = TypeVar("_Self", bound="Evaluated")


class Evaluated(Stored):
    """The first layer of `Series`. Each later one adds the methods of one job."""

    __slots__ = ("_anova", "_chaos", "_coefficients", "_core", "_diagnostics", "_outputs", "_report")

    @classmethod
    def _of(
        cls: type[_Self],
        frequencies: ArrayLike | Frequencies,
        coefficients: ArrayLike,
        basis: Basis,
        inputs: Inputs,
        chaos: Chaos | None = None,
        outputs: Outputs | None = None,
    ) -> _Self:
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

    def _reporting(self: _Self, report: Report, diagnostics: Diagnostics | None = None) -> _Self:
        self._report, self._diagnostics = report, diagnostics or self._diagnostics
        return self

    @property
    def coefficients(self) -> Array:
        """One row per frequency, read-only. On the log `scale` they are those of log |f − shift|."""
        return self._coefficients.reshape(-1, *self._output_shape)

    @property
    def output_names(self) -> tuple[str, ...] | None:
        """The name of each of the m outputs, if f gave any. A named field has "T[0]", "T[1]" and so on."""
        return self._outputs.column_names

    @property
    def scale(self) -> Any:
        """What the terms add up to: "linear", "log" or "bounded". For several outputs, a tuple of these."""
        words = ("linear",) * self._outputs.size if self._chaos is None else self._chaos.scales.names
        return words if self._output_shape else words[0]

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
