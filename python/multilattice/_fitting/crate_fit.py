"""Hands runs to the crate's `Regression`, and turns what it returns into an expansion."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import _core
from .._base import progress
from .._base.checks import Array, Floats
from .._base.sizes import ratio
from .._expansion.chaos import Chaos
from .._expansion.scales import Scales
from .._io.stored import Layout
from .._space.bases import ORTHONORMAL
from .._space.frequencies import Frequencies
from .._space.inputs import Inputs
from .._space.marginals import Axis
from .._space.outputs import Outputs
from .._space.sequence import latin_nodes
from .bounds import Checked, per_column, within_reach
from .design import Design
from .value_check import name_of

# Correlated inputs are tested at so many fresh points, or at fewer if those would make more numbers than
# this.
_FRESH_POINTS, _FRESH_ENTRIES = 2**12, 2**20
# An input with fewer values has too few polynomials to follow derivatives as well, so those are not used.
_FEWEST_LEVELS = 8
# The share of a normal distribution within one standard deviation of its mean.
_ONE_DEVIATION = 0.6827


@dataclass(frozen=True, eq=False)
class Problem:
    """The good runs, in the variables of the inputs. `values` is (n, m), with NaN in any gaps."""

    t: Floats
    values: Array
    outputs: Outputs
    design: Design
    scale: str
    bounds: Checked
    # The (n, m, d) derivatives in the variables, and the (n, m) known deviations of the noise.
    slopes: Floats | None = None
    noise: Floats | None = None

    @property
    def parts(self) -> Floats:
        """Real and imaginary parts are outputs of their own, side by side."""
        return np.ascontiguousarray(self.values).view(np.float64)

    @property
    def axes(self) -> list[Axis]:
        return self.design.axes or [law.axis for law in self.design.inputs.laws]

    def fit(self, report: progress.Report | None, wanted: float = math.inf) -> "Fit | None":
        """None if some output is plainly far from an error of `wanted` times its deviation."""
        if (result := self._regression().fit(self.t, self.parts, wanted, report)) is None:
            return None
        learned, residuals, predictions, stages, uncertainty, noise = result
        predicted = predictions.view(self.values.dtype).reshape(self.values.shape)
        return Fit(
            self,
            learned,
            residuals.reshape(self.parts.shape),
            predicted,
            stages,
            uncertainty,
            np.array(noise),
        )

    def _regression(self) -> _core.Regression:
        t, values, design, inputs = self.t, self.values, self.design, self.design.inputs
        is_complex, is_missing = values.dtype.kind == "c", np.isnan(values)
        has_one_sign = ((values.real > 0) | is_missing).all(axis=0) | ((values.real < 0) | is_missing).all(
            axis=0
        )
        if self.scale == "log" and (is_complex or not has_one_sign.all()):
            which = name_of(self.outputs, int(has_one_sign.argmin()))
            raise ValueError(f'scale="log" needs real values of one sign, and those of {which} are not')
        # The functions of an input that has not varied would pass for constants.
        varies = (t != t[:1]).any(axis=0)
        axes = [axis if is_used else ([], []) for axis, is_used in zip(self.axes, varies, strict=True)]
        atoms = []
        for axis, law in enumerate(inputs.laws):
            if law.law == "atoms" and law.labels is None and varies[axis]:
                x, weights = law.rule()
                atoms.append((axis, law.to_variable(x[weights > 0]).tolist(), weights[weights > 0].tolist()))
        bounds = []
        if self.bounds is not None:
            bounds = within_reach(per_column(self.bounds, self.outputs), np.where(is_missing, 0, values))
        folds = [
            list(zip(np.flatnonzero(fold).tolist(), fold[fold > 0].tolist(), strict=True))
            for fold in (() if design.folds is None else design.folds)
        ]
        width = 1 + is_complex
        return _core.Regression(
            axes,
            atoms,
            "linear" if is_complex else self.scale,
            bounds,
            self._fresh_points(),
            [] if design.weights is None else design.weights.tolist(),
            folds,
            None if self.slopes is None else np.ascontiguousarray(self.slopes.reshape(len(t), -1)),
            None if self.noise is None else np.repeat(self.noise / math.sqrt(width), width, axis=1),
            [width * size for size in self.outputs.sizes],
        )

    def _fresh_points(self) -> Floats | None:
        """Where the error is to be measured. None for independent inputs, and empty for rows
        like the runs.
        """
        inputs = self.design.inputs
        if self.design.is_for_rows:
            return np.empty((0, inputs.dim))
        if inputs.copula is None and self.design.axes is None:
            return None
        count = min(_FRESH_POINTS, max(_FRESH_ENTRIES // max(inputs.dim, self.outputs.size), 2**8))
        nodes = latin_nodes(np.arange(inputs.dim, dtype=np.int64) << 32, 0, count)
        return inputs.to_variables(inputs.to_points(nodes))


@dataclass(frozen=True, eq=False)
class Fit:
    problem: Problem
    learned: _core.Learned
    # Per run and real part, its error in a fit without that run.
    residuals: Floats
    # Per run and output, what the fold that left it out predicted, or NaN.
    predictions: Array
    # The runs of each stage, and its error in each real part.
    stages: list[tuple[int, list[float]]]
    uncertainty: _core.Uncertainty
    noise: Floats

    def per_output(self, sizes: list[float]) -> Floats:
        """From one for each real or imaginary part."""
        return np.asarray(np.hypot.reduce(np.reshape(sizes, (self.problem.outputs.size, -1)), axis=1))

    @property
    def errors(self) -> Floats:
        return self.per_output(self.learned.errors)

    @property
    def fold_errors(self) -> Floats:
        """Per output, the larger of the held-out error and the disagreement between the folds."""
        return self.per_output([max(found[1:3]) for found in self.learned.findings])

    @property
    def is_exhaustive(self) -> bool:
        """Whether there is a run at every point that exists, so that no fold was needed."""
        return not any(found[0] for found in self.learned.findings)

    @cached_property
    def expansion(self) -> Chaos:
        learned, problem, inputs = self.learned, self.problem, self.problem.design.inputs
        frequencies = Frequencies(learned.frequencies().reshape(-1, inputs.dim))
        table = (
            learned.coefficients().real.copy().view(problem.values.dtype).reshape(-1, problem.outputs.size)
        )
        scales = Scales(np.array(learned.scales)) if table.dtype.kind == "f" else None
        relative_errors = np.minimum(ratio(self.errors, self.per_output(learned.deviations)), 1.0)
        layout = Layout(frequencies, ORTHONORMAL, inputs.tamed(frequencies.narrow(), table, relative_errors))
        return Chaos(layout, table, problem.outputs, problem.axes, scales)

    def standard_errors_at(self, point: Floats) -> Floats:
        """Per real part, half the width of its 68% interval at one point of the variables."""
        if self.problem.values.dtype.kind == "c":
            return self.uncertainty.half_widths(point[None], _ONE_DEVIATION)
        bounds = self.expansion.scaled.intervals(point[None], self.uncertainty, _ONE_DEVIATION)
        return np.asarray(np.ptp(bounds.reshape(-1, 2), axis=1) / 2)

    def slopes(self, t: Floats) -> Floats:
        return self.expansion.scaled.gradient(t).reshape(len(t), -1, t.shape[1])


def in_variables(gradients: Floats, points: Floats, inputs: Inputs) -> Floats:
    """The (n, m, d) derivatives in the inputs' variables, with NaN for those that the fit cannot use."""
    stretches = np.column_stack([law.variable_slope(x) for law, x in zip(inputs.laws, points.T, strict=True)])
    has_few_levels = [law.law == "atoms" and len(law.rule()[0]) < _FEWEST_LEVELS for law in inputs.laws]
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        slopes = gradients / stretches[:, None]
    is_usable = np.isfinite(slopes) & np.isfinite(stretches)[:, None] & ~np.array(has_few_levels)
    return np.where(is_usable, slopes, np.nan)
