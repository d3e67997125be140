"""An expansion in the functions that are orthonormal for its inputs: a polynomial chaos."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base.checks import Array, Floats
from .._base.errors import FormatError
from .._io import archive
from .._io.archive import Parts
from .._io.stored import Layout
from .._space.frequencies import Frequencies
from .._space.marginals import Axis
from .._space.outputs import Outputs
from . import operands
from .expansion import Expansion
from .scales import Scales


class Chaos(Expansion):
    """Points and values are in the user's units. `core` is written in the inputs' standardised variables."""

    axes: list[Axis]

    def __init__(
        self,
        layout: Layout,
        coefficients: ArrayLike,
        outputs: Outputs | None,
        axes: Sequence[Axis],
        scales: Scales | None = None,
    ) -> None:
        super().__init__(layout, coefficients, outputs)
        highest = self.frequencies.narrow().max(axis=0).tolist()
        self.axes = [_shortened(axis, most) for axis, most in zip(axes, highest, strict=True)]
        self.scales = scales or Scales.linear(self.outputs.size)
        self.core = _core.Series.orthonormal(self.frequencies.core, self.table, self.axes)

    @classmethod
    def from_parts(cls, parts: Parts, layout: Layout, coefficients: Array, outputs: Outputs) -> "Chaos":
        scales, laws = (
            Scales.from_parts(parts, outputs.size, coefficients.dtype.kind == "f"),
            layout.inputs.laws,
        )
        listed = archive.field(parts, "recurrences", "f", 2)
        has_polynomials = [law.labels is None and not law.is_periodic for law in laws]
        ends = np.cumsum(layout.frequencies.narrow().max(axis=0) * has_polynomials, dtype=np.int64)
        if listed.shape != (ends[-1], 2):
            raise FormatError("its polynomials do not fit its terms")
        axes = [
            (own[:, 0].tolist(), own[:, 1].tolist()) if is_stored else law.axis
            for law, is_stored, own in zip(laws, has_polynomials, np.split(listed, ends[:-1]), strict=True)
        ]
        return cls(layout, coefficients, outputs, axes, scales)

    def fields(self) -> dict[str, Any]:
        """Harmonics and contrasts follow from the inputs, so only the polynomials are stored."""
        recurrences = [axis for axis in self.axes if not isinstance(axis[0], str)]
        listed: list[Any] = [pair for recurrence in recurrences for pair in zip(*recurrence, strict=True)]
        return {**super().fields(), "recurrences": np.reshape(listed, (-1, 2)), **self.scales.fields()}

    def with_terms(self, frequencies: Frequencies, table: Array, outputs: Outputs | None = None) -> "Chaos":
        layout = self.layout._replace(frequencies=frequencies)
        return Chaos(layout, table, outputs or self.outputs, self.axes, self.scales)

    def derived(self, layout: Layout, table: Array, outputs: Outputs, core: _core.Series) -> "Chaos":
        axes: Any = [own or law.axis for law, own in zip(layout.inputs.laws, core.recurrences(), strict=True)]
        return Chaos(layout, table, outputs, axes)

    def operand(self) -> _core.Series:
        axes = list(map(operands.longest_axis, self.inputs.laws, self.core.recurrences()))
        return _core.Series.orthonormal(self.frequencies.core, self.table, axes)

    def variables(self, points: Floats, extrapolate: bool = False) -> Floats:
        """The arguments of the orthonormal functions at some points, which it checks."""
        if not extrapolate:
            advice = "; the series is unreliable outside the domain, so extrapolation must be asked for"
            points = self.inputs.inside(points, range(len(points)), advice)
        t = self.inputs.to_variables(points)
        if not np.isfinite(t).all():
            row, axis = np.argwhere(~np.isfinite(t))[0]
            name = self.inputs.labels[axis]
            raise ValueError(f"the series has no value at {name} = {points[row, axis]}, in row {row}")
        return t

    def stretch(self, axis: int) -> float:
        law = self.inputs.laws[axis]
        return law.high - law.low if law.is_periodic else law.scale

    def orthonormal(self) -> tuple[Array, Array]:
        return self.frequencies.array(), self.table.copy()

    @cached_property
    def scaled(self) -> _core.ScaledSeries:
        """The crate's series with the scales, for real coefficients."""
        return _core.ScaledSeries(self.frequencies.core, self.table, self.axes, self.scales.table.tolist())

    def _evaluate(self, points: Floats, extrapolate: bool) -> Array:
        t = self.variables(points, extrapolate)
        return self.core.evaluate(t, True) if self.is_linear else self.scaled.evaluate(t)

    def _gradient(self, points: Floats, extrapolate: bool) -> Array:
        t = self.variables(points, extrapolate)
        slopes = self.core.gradient(t, True) if self.is_linear else self.scaled.gradient(t)
        chain = [law.variable_slope(x) for law, x in zip(self.inputs.laws, points.T, strict=True)]
        return np.asarray(
            slopes.reshape(len(t), self.outputs.size, self.dim) * np.column_stack(chain)[:, None]
        )


def _shortened(axis: Axis, degree: int) -> Axis:
    centres, spreads = axis
    return axis if isinstance(centres, str) else (centres[:degree], spreads[:degree])
