"""The workings of a series in the functions that are orthonormal for its inputs."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .. import _core
from .._base.checks import Array, Floats
from .._base.errors import FormatError
from .._io import archive
from .._io.archive import Parts
from .._space.bases import ORTHONORMAL
from .._space.frequencies import Frequencies
from .._space.inputs import Inputs
from .._space.marginals import Axis
from .effects import averaged
from .exponential import Exponent, ExponentialAnova
from .scales import Scales


class Chaos:
    """Stands in for the crate's series, but takes points as f does and gives values as f does.

    `core` is the plain sum of the terms, in the inputs' variables. Without `scales` that sum is f.
    """

    def __init__(
        self,
        inputs: Inputs,
        frequencies: Frequencies,
        table: Array,
        axes: Sequence[Axis],
        scales: Scales | None = None,
    ) -> None:
        highest = frequencies.narrow().max(axis=0).tolist()
        self.axes = [_shortened(axis, most) for axis, most in zip(axes, highest, strict=True)]
        self._inputs, self._frequencies, self._table = inputs, frequencies, table
        self.scales = scales or Scales.linear(table.shape[1])
        self.is_linear = bool(self.scales.is_linear.all())
        self.core = _core.Series.orthonormal(frequencies.core, table, self.axes)

    @classmethod
    def from_parts(cls, parts: Parts, inputs: Inputs, frequencies: Frequencies, table: Array) -> "Chaos":
        scales = Scales.from_parts(parts, table.shape[1], table.dtype.kind == "f")
        listed = archive.field(parts, "recurrences", "f", 2)
        has_polynomials = [law.labels is None and not law.is_periodic for law in inputs.laws]
        ends = np.cumsum(frequencies.narrow().max(axis=0) * has_polynomials, dtype=np.int64)
        if listed.shape != (ends[-1], 2):
            raise FormatError("its polynomials do not fit its terms")
        axes = [
            (own[:, 0].tolist(), own[:, 1].tolist()) if is_stored else law.axis
            for law, is_stored, own in zip(
                inputs.laws, has_polynomials, np.split(listed, ends[:-1]), strict=True
            )
        ]
        return cls(inputs, frequencies, table, axes, scales)

    def fields(self) -> dict[str, Any]:
        """Harmonics and contrasts follow from the inputs, so only the polynomials are stored."""
        recurrences = [axis for axis in self.axes if not isinstance(axis[0], str)]
        listed: list[Any] = [pair for recurrence in recurrences for pair in zip(*recurrence, strict=True)]
        return {"recurrences": np.reshape(listed, (-1, 2)), **self.scales.fields()}

    def with_terms(self, frequencies: Frequencies, table: Array) -> "Chaos":
        return Chaos(self._inputs, frequencies, table, self.axes, self.scales)

    @cached_property
    def scaled(self) -> _core.ScaledSeries:
        """For real coefficients."""
        table = np.ascontiguousarray(self._table)
        return _core.ScaledSeries(self._frequencies.core, table, self.axes, self.scales.table.tolist())

    def evaluate(self, points: Floats, extrapolate: bool) -> Array:
        t = self.variables(points, extrapolate)
        values = self.core.evaluate(t, True) if self.is_linear else self.scaled.evaluate(t)
        return values.reshape(len(t), self._table.shape[1])

    def gradient(self, points: Floats, extrapolate: bool) -> Array:
        t = self.variables(points, extrapolate)
        slopes = self.core.gradient(t, True) if self.is_linear else self.scaled.gradient(t)
        chain = [law.variable_slope(x) for law, x in zip(self._inputs.laws, points.T, strict=True)]
        return np.asarray(
            slopes.reshape(len(t), self._table.shape[1], t.shape[1]) * np.column_stack(chain)[:, None]
        )

    def anova(self) -> _core.Anova | ExponentialAnova:
        return self.core.anova() if self.is_linear else self._sampled

    def main_effect(self, points: Floats, axis: int) -> Array:
        t = self.variables(points, False)
        rows, table = averaged(self._frequencies.narrow(), self._table, ORTHONORMAL, axis)
        core = _core.Series.orthonormal(Frequencies(rows).core, table, self.axes)
        means = core.evaluate(t, True).reshape(len(t), self._table.shape[1])
        if not self.is_linear:
            means[:, ~self.scales.is_linear] = self._sampled.main_effect(axis, t[:, axis])
        return means

    @cached_property
    def _sampled(self) -> ExponentialAnova:
        is_chosen, inputs = ~self.scales.is_linear, self._inputs.independent
        table, scales = np.ascontiguousarray(self._table[:, is_chosen]), Scales(self.scales.table[is_chosen])
        exponent = Exponent(inputs, self._frequencies, table, self.axes, scales)
        return ExponentialAnova(self.core.anova(), exponent, is_chosen, inputs)

    def variables(self, points: Floats, extrapolate: bool) -> Floats:
        """The arguments of the orthonormal functions at some points, which it checks."""
        if not extrapolate:
            advice = "; the series is unreliable outside the domain, so extrapolation must be asked for"
            points = self._inputs.inside(points, range(len(points)), advice)
        t = self._inputs.to_variables(points)
        if not np.isfinite(t).all():
            row, axis = np.argwhere(~np.isfinite(t))[0]
            name = self._inputs.labels[axis]
            raise ValueError(f"the series has no value at {name} = {points[row, axis]}, in row {row}")
        return t


def _shortened(axis: Axis, degree: int) -> Axis:
    centres, spreads = axis
    return axis if isinstance(centres, str) else (centres[:degree], spreads[:degree])
