"""The workings of a series in the polynomials that are orthonormal for its inputs."""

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
from .effects import averaged
from .exponential import Exponent, ExponentialAnova, Recurrences


class Chaos:
    """Stands in for the crate's series, but takes points as f does and gives values as f does.

    Per output, `signs` is 0 if the terms add up to f, and else the sign by which their exponential
    is multiplied. `caps` has the ceiling and the offset of each output's `Exponent`.
    """

    def __init__(
        self,
        inputs: Inputs,
        frequencies: Frequencies,
        table: Array,
        recurrences: Recurrences,
        signs: Array,
        caps: Floats,
    ) -> None:
        pairs = zip(recurrences, frequencies.narrow().max(axis=0).tolist(), strict=True)
        self._recurrences = [(centres[:most], spreads[:most]) for (centres, spreads), most in pairs]
        self._inputs, self._frequencies, self._table = inputs, frequencies, table
        self.signs, self._caps, self._is_log = signs, caps, signs != 0
        self.core = _core.Series.orthonormal(frequencies.core, table, self._recurrences)
        self._anova: ExponentialAnova | None = None
        self._exponent = None
        if signs.any():
            logs = np.ascontiguousarray(table[:, self._is_log])
            self._exponent = Exponent(frequencies, logs, self._recurrences, *caps[self._is_log].T)

    @classmethod
    def from_parts(cls, parts: Parts, inputs: Inputs, frequencies: Frequencies, table: Array) -> "Chaos":
        signs, caps = archive.field(parts, "signs", "i", 1), archive.field(parts, "caps", "f", 2)
        listed = archive.field(parts, "recurrences", "f", 2)
        ends = np.cumsum(frequencies.narrow().max(axis=0), dtype=np.int64)
        if not (
            caps.shape == (len(signs), 2) == (table.shape[1], 2)
            and np.isin(signs, (-1, 0, 1) if table.dtype.kind == "f" else 0).all()
            and np.isfinite(caps).all()
            and listed.shape == (ends[-1], 2)
        ):
            raise FormatError("its polynomials or its scales do not fit its terms")
        recurrences = [(own[:, 0].tolist(), own[:, 1].tolist()) for own in np.split(listed, ends[:-1])]
        return cls(inputs, frequencies, table, recurrences, signs, caps)

    def fields(self) -> dict[str, Any]:
        listed = [pair for recurrence in self._recurrences for pair in zip(*recurrence, strict=True)]
        return {"recurrences": np.reshape(listed, (-1, 2)), "signs": self.signs, "caps": self._caps}

    def with_terms(self, frequencies: Frequencies, table: Array) -> "Chaos":
        return Chaos(self._inputs, frequencies, table, self._recurrences, self.signs, self._caps)

    def evaluate(self, points: Floats, extrapolate: bool) -> Array:
        t, shape = self._variables(points, extrapolate), (len(points), len(self.signs))
        values = np.empty(shape) if self._is_log.all() else self.core.evaluate(t, True).reshape(shape)
        if self._exponent is not None:
            values[:, self._is_log] = self.signs[self._is_log] * np.exp(self._exponent(t))
        return values

    def gradient(self, points: Floats, extrapolate: bool) -> Array:
        t, shape = self._variables(points, extrapolate), (len(points), len(self.signs), points.shape[1])
        slopes = np.empty(shape) if self._is_log.all() else self.core.gradient(t, True).reshape(shape)
        if self._exponent is not None:
            values = self.signs[self._is_log] * np.exp(self._exponent(t))
            slopes[:, self._is_log] = values[..., None] * self._exponent.gradient(t)
        chain = [law.variable_slope(x) for law, x in zip(self._inputs.laws, points.T, strict=True)]
        return np.asarray(slopes * np.column_stack(chain)[:, None])

    def anova(self) -> _core.Anova | ExponentialAnova:
        return self.core.anova() if self._exponent is None else self._sampled(self._exponent)

    def main_effect(self, points: Floats, axis: int) -> Array:
        t = self._variables(points, False)
        rows, table = averaged(self._frequencies.narrow(), self._table, ORTHONORMAL, axis)
        core = _core.Series.orthonormal(Frequencies(rows).core, table, self._recurrences)
        means = core.evaluate(t, True).reshape(len(t), len(self.signs))
        if self._exponent is not None:
            sizes = self._sampled(self._exponent).main_effect(axis, t[:, axis])
            means[:, self._is_log] = self.signs[self._is_log] * sizes
        return means

    def _sampled(self, exponent: Exponent) -> ExponentialAnova:
        if self._anova is None:
            self._anova = ExponentialAnova(self.core.anova(), exponent, self.signs, self._inputs)
        return self._anova

    def _variables(self, points: Floats, extrapolate: bool) -> Floats:
        if not extrapolate:
            advice = "; the series is unreliable outside the domain, so extrapolation must be asked for"
            points = self._inputs.inside(points, range(len(points)), advice)
        t = self._inputs.to_variables(points)
        if not np.isfinite(t).all():
            row, axis = np.argwhere(~np.isfinite(t))[0]
            name = self._inputs.labels[axis]
            raise ValueError(f"the series has no value at {name} = {points[row, axis]}, in row {row}")
        return t
