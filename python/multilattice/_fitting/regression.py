"""From runs at any points to a series. The crate fits it; this adds names, units and the verdict."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from .. import _core
from .._accuracy.accuracy import Estimated, without_rounding
from .._accuracy.diagnostics import Diagnostics
from .._accuracy.widths import Widths
from .._base import checks, progress
from .._base.checks import Array, Floats, Integers
from .._base.errors import warn_of_accuracy
from .._base.sizes import ratio, root_mean_square
from .._expansion.chaos import Chaos
from .._expansion.scales import Scales
from .._io.stored import Layout
from .._space.bases import ORTHONORMAL
from .._space.frequencies import Frequencies
from .._space.inputs import Inputs
from .._space.marginals import Axis
from .._space.outputs import Outputs
from .._space.sequence import latin_nodes
from .._surrogate.series import Series, accuracy_of, assembled
from . import value_check
from .bounds import Checked, per_column, require_within, within_reach
from .clusters import failure_region
from .design import Design

Scale: TypeAlias = Literal["auto", "linear", "log"]

# Correlated inputs are tested at so many points, or as make so many numbers.
_FRESH_POINTS, _FRESH_ENTRIES = 2**12, 2**20
_MOST_PREDICTIONS = 2000
# For the buffers of NumPy's matrix products, which abort the process if they cannot be had.
_LEAST_BYTES = 100e6


def checked_scale(scale: Any) -> Scale:
    if checks.text("scale", scale) not in get_args(Scale):
        raise ValueError(f"unknown scale {scale!r}; choose one of {list(get_args(Scale))}")
    return scale  # type: ignore[no-any-return]


def warn_of_flaws(series: Series) -> None:
    """The doubts that neither `q2` nor the warning on failed runs tells."""
    for flaw in accuracy_of(series).flaws:
        warn_of_accuracy(flaw)


class Runs(NamedTuple):
    """In no telling order. `values` is (n, m), and a row with NaN is a failed run."""

    points: Floats
    values: Array
    outputs: Outputs
    # By which messages call them.
    numbers: Integers
    # A label for each run, if the user has said which to leave out together.
    groups: Integers | None = None


@dataclass(frozen=True)
class Fitter:
    inputs: Inputs
    scale: Scale
    bounds: Checked
    # Whether the points were drawn from the inputs.
    is_designed: bool

    def series(
        self,
        runs: Runs,
        report: progress.Report | None,
        wanted: float = math.inf,
        design: Design | None = None,
    ) -> Series | None:
        """None if some output is plainly far from an error of `wanted` times its deviation.

        The `design` is worked out from the points, unless the caller knows it.
        """
        _core.ensure_memory(_LEAST_BYTES + 100.0 * (runs.points.size + runs.values.size), "a fit")
        require_within(self.bounds, runs.values, runs.outputs, runs.numbers)
        has_failed = np.asarray(np.isnan(runs.values).any(axis=1))
        t, values = self.inputs.to_variables(runs.points[~has_failed]), runs.values[~has_failed]
        if design is None and self.is_designed:
            design = Design.drawn(runs.points, ~has_failed, self.inputs)
        elif design is None:
            design = Design.given(runs.points, ~has_failed, self.inputs, runs.groups)
        regression, flaws = self._regression(t, values, runs.outputs, design), design.flaws
        # Real and imaginary parts become outputs side by side.
        parts = np.ascontiguousarray(values).view(np.float64)
        if (fit := regression.fit(t, parts, wanted, report)) is None:
            return None
        learned, residuals, predictions, stages, uncertainty = fit
        expansion = _terms(learned, design, values.dtype, runs.outputs)

        hidden = 0.0 if design.is_for_rows else math.hypot(*(flaw.hidden for flaw in flaws))
        accuracy = _accuracy(learned, stages, values, runs.outputs, hidden)
        disagreements = _per_output([max(miss, spread) for _, miss, spread, *_ in learned.findings], values)
        outlier = None
        if not design.is_aimed:
            numbers, residuals = runs.numbers[~has_failed], residuals.reshape(parts.shape)
            wild = _wild_run(regression, t, parts, residuals, numbers, runs.outputs, report)
            outlier = wild or value_check.peak(values, disagreements, runs.outputs)
        # Runs at every point that there is have missed nothing.
        is_exhaustive = not learned.findings[0][0]
        unseen = None if is_exhaustive else value_check.constant_output(values, accuracy)
        doubts = [
            *(flaw.sentence for flaw in flaws),
            unseen,
            value_check.repeated_value(values, accuracy, expansion.scales.bounds) or outlier,
        ]
        accuracy = dataclasses.replace(
            accuracy,
            flaws=tuple(doubt for doubt in doubts if doubt is not None),
            ambiguity=max((flaw.ambiguity for flaw in flaws), default=0.0),
        )
        if values.dtype.kind == "f":
            extremes = np.array([values.min(axis=0), values.max(axis=0)])
            accuracy = dataclasses.replace(
                accuracy,
                widths=Widths.of_fit(uncertainty, accuracy.errors, design.settings),
                extremes=extremes,
            )
        record = self._diagnostics(
            runs, predictions.view(values.dtype).reshape(values.shape), stages, accuracy
        )
        return assembled(
            expansion,
            dataclasses.replace(accuracy, record=dataclasses.replace(record, left_out=design.left_out)),
        )

    def _regression(self, t: Floats, values: Array, outputs: Outputs, design: Design) -> _core.Regression:
        inputs, is_complex = self.inputs, values.dtype.kind == "c"
        has_one_sign = np.asarray((values.real > 0).all(axis=0) | (values.real < 0).all(axis=0)) & (
            not is_complex
        )
        if self.scale == "log" and not has_one_sign.all():
            which = value_check.name_of(outputs, int(has_one_sign.argmin()))
            raise ValueError(f'scale="log" needs real values of one sign, and those of {which} are not')
        # The functions of an input that has not varied would pass for constants.
        varies = (t != t[:1]).any(axis=0)
        axes = [axis if is_used else ([], []) for axis, is_used in zip(_axes(design), varies, strict=True)]
        atoms = []
        for axis, law in enumerate(inputs.laws):
            if law.law == "atoms" and law.labels is None and varies[axis]:
                x, weights = law.rule()
                atoms.append((axis, law.to_variable(x[weights > 0]).tolist(), weights[weights > 0].tolist()))
        tested_at = None
        if design.is_for_rows:
            tested_at = np.empty((0, inputs.dim))
        elif inputs.copula is not None or design.axes is not None:
            count = min(_FRESH_POINTS, max(_FRESH_ENTRIES // max(inputs.dim, outputs.size), 2**8))
            tested_at = inputs.to_variables(
                inputs.to_points(latin_nodes(np.arange(inputs.dim, dtype=np.int64) << 32, 0, count))
            )
        bounds = [] if self.bounds is None else within_reach(per_column(self.bounds, outputs), values)
        run_weights = [] if design.weights is None else design.weights.tolist()
        folds = [
            list(zip(np.flatnonzero(fold).tolist(), fold[fold > 0].tolist(), strict=True))
            for fold in (() if design.folds is None else design.folds)
        ]
        return _core.Regression(
            axes, atoms, "linear" if is_complex else self.scale, bounds, tested_at, run_weights, folds
        )

    def _diagnostics(
        self, runs: Runs, predictions: Array, stages: list[tuple[int, list[float]]], accuracy: Estimated
    ) -> Diagnostics:
        has_failed, shape = np.asarray(np.isnan(runs.values).any(axis=1)), runs.outputs.shape
        tested = np.flatnonzero(~np.isnan(predictions).any(axis=1))[-_MOST_PREDICTIONS:]
        is_placed = np.asarray(np.isfinite(runs.points).all(axis=1))
        errors = np.array([_per_output(errors, runs.values) for _, errors in stages])
        return Diagnostics(
            runs.values[~has_failed][tested].reshape(-1, *shape),
            predictions[tested].reshape(-1, *shape),
            np.array([count for count, _ in stages], np.int64),
            np.where(accuracy.deviations > 0, ratio(errors, accuracy.deviations), 0.0).reshape(-1, *shape),
            runs.points[has_failed & is_placed],
            failure_region(runs.points[is_placed], has_failed[is_placed], self.inputs),
        )


def _axes(design: Design) -> list[Axis]:
    return design.axes or [law.axis for law in design.inputs.laws]


def _terms(learned: _core.Learned, design: Design, dtype: np.dtype[Any], outputs: Outputs) -> Chaos:
    inputs = design.inputs
    frequencies = Frequencies(learned.frequencies().reshape(-1, inputs.dim))
    table = learned.coefficients().real.copy().view(dtype).reshape(-1, outputs.size)
    scales = Scales(np.array(learned.scales)) if dtype.kind == "f" else None
    misfits = ratio(_per_output(learned.errors, table), _per_output(learned.deviations, table))
    layout = Layout(
        frequencies, ORTHONORMAL, inputs.tamed(frequencies.narrow(), table, np.minimum(misfits, 1.0))
    )
    return Chaos(layout, table, outputs, _axes(design), scales)


def _per_output(sizes: list[float], values: Array) -> Floats:
    """From one for each real or imaginary part."""
    return np.asarray(np.hypot.reduce(np.reshape(sizes, (values.shape[1], -1)), axis=1))


def _accuracy(
    learned: _core.Learned,
    stages: list[tuple[int, list[float]]],
    values: Array,
    outputs: Outputs,
    hidden: float,
) -> Estimated:
    """The `hidden` share of the deviation is in terms that the design cannot show."""
    errors, norms, deviations = (
        _per_output(s, values) for s in (learned.errors, learned.norms, learned.deviations)
    )
    deviations = without_rounding(errors, norms, deviations)
    errors = np.hypot(errors, hidden * deviations)
    relative = [
        ratio(root_mean_square(_per_output(own, values)), root_mean_square(norms)) for _, own in stages
    ]
    relative[-1] = ratio(root_mean_square(errors), root_mean_square(norms))
    history = tuple((count, float(error)) for (count, _), error in zip(stages, relative, strict=True))
    return Estimated(
        outputs=outputs,
        n_samples=len(values),
        history=history,
        errors=errors,
        norms=norms,
        deviations=deviations,
    )


def _wild_run(
    regression: _core.Regression,
    t: Floats,
    parts: Floats,
    residuals: Floats,
    numbers: Integers,
    outputs: Outputs,
    report: progress.Report | None,
) -> str | None:
    """Names a run that is far from what the others predict, if they agree well without it."""
    if (suspect := value_check.suspect_run(parts, residuals)) is None:
        return None
    row, column = suspect
    others = parts.copy()
    others[row] = np.nan
    if (
        len(np.unique(np.delete(t, row, axis=0), axis=0)) < 3
        or (fit := regression.fit(t, others, math.inf, report)) is None
    ):
        return None
    expected = fit[0].evaluate(t[[row]])[column]
    if abs(parts[row, column] - expected) <= value_check.WILD * fit[0].errors[column]:
        return None
    which = value_check.name_of(outputs, column * outputs.size // parts.shape[1])
    return (
        f"run {numbers[row]} has {which} = {parts[row, column]:.6g}, where the other runs predict "
        f"{expected:.6g}. If that run is faulty, leave it out: give NaN as its value, or empty its cell, "
        "and `fit` the runs again. If it is right, f has a narrow peak there that needs more runs"
    )
