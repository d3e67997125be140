"""From runs at any points to a series. The crate fits it; this adds its accuracy and the doubts about it."""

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
from .._space.inputs import Inputs
from .._space.outputs import Outputs
from .._surrogate.series import Series, accuracy_of, assembled
from . import gaps, value_check
from .bounds import Checked, require_within
from .clusters import failure_region
from .crate_fit import Fit, Problem, in_variables
from .design import Design
from .gradient_check import without_wrong_gradients
from .settings import labels_of

Scale: TypeAlias = Literal["auto", "linear", "log"]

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
    """In a random order. `values` is (n, m), with NaN for what is missing."""

    points: Floats
    values: Array
    outputs: Outputs
    # By which messages call them.
    numbers: Integers
    # A label for each run, if the user has said which to leave out together.
    groups: Integers | None = None
    # The (n, m, d) derivatives and the (n, m) known deviations of the noise, with NaN for those that are
    # unknown.
    gradients: Floats | None = None
    noise: Floats | None = None

    def select(self, rows: Array) -> "Runs":
        parts: Any = [own[rows] if isinstance(own, np.ndarray) else own for own in self]
        return Runs(*parts)


@dataclass(frozen=True)
class Fitter:
    inputs: Inputs
    scale: Scale
    bounds: Checked
    # Whether the points were drawn from the inputs.
    is_designed: bool
    # Whether a NaN loses that output of that run alone. Otherwise the run has failed.
    partial: bool = False

    def has_failed(self, values: Array) -> Array:
        """For each row of an (n, m) table."""
        return np.asarray(np.isnan(values).all(axis=1) if self.partial else np.isnan(values).any(axis=1))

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
        numbers = sum(own.size for own in (runs.points, runs.values, runs.gradients) if own is not None)
        _core.ensure_memory(_LEAST_BYTES + 100.0 * numbers, "a fit")
        is_good = ~self.has_failed(runs.values)
        good = runs.select(is_good)
        require_within(self.bounds, good.values, good.outputs, good.numbers, is_partial=True)
        if design is None and self.is_designed:
            design = Design.drawn(runs.points, is_good, self.inputs)
        elif design is None:
            design = Design.given(runs.points, is_good, self.inputs, runs.groups)

        problem, guesses = self._problem(good, design)
        if (fit := problem.fit(report, wanted)) is None:
            return None
        fit, gradient_doubts = self._without_wrong_gradients(fit, report)

        accuracy = _accuracy(fit)
        doubts = [
            *(flaw.sentence for flaw in design.flaws),
            *gradient_doubts,
            *gaps.doubts(good.points, good.values, guesses.is_guessed, self.inputs, good.outputs),
            *_doubts_of_values(fit, accuracy, good, guesses.is_guessed, report),
        ]
        accuracy = dataclasses.replace(
            accuracy,
            flaws=tuple(doubts),
            ambiguity=max((flaw.ambiguity for flaw in design.flaws), default=0.0),
            record=self._diagnostics(runs, fit, accuracy),
        )
        if problem.values.dtype.kind == "f":
            accuracy = dataclasses.replace(
                accuracy,
                widths=Widths.of_fit(fit.uncertainty, accuracy.errors, design.settings, fit.noise),
                extremes=np.array([np.nanmin(problem.values, axis=0), np.nanmax(problem.values, axis=0)]),
            )
        # The crate took each guess for an exact constant.
        sizes = {
            name: np.maximum(getattr(accuracy, name), guesses.errors)
            for name in ("errors", "norms", "deviations")
        }
        return assembled(fit.expansion, dataclasses.replace(accuracy, **sizes))

    def _problem(self, runs: Runs, design: Design) -> tuple[Problem, gaps.Guesses]:
        """Of good runs."""
        t, slopes = self.inputs.to_variables(runs.points), None
        guesses = gaps.guesses(t, runs.values, runs.outputs)
        # A complex value with one missing part is missing.
        values = np.where(
            np.isnan(runs.values), np.nan * (1 + 1j) if runs.values.dtype.kind == "c" else np.nan, runs.values
        )
        values = np.where(guesses.is_guessed, guesses.values, values)
        if runs.gradients is not None and not np.isnan(runs.gradients).all():
            if values.dtype.kind == "c":
                raise ValueError(
                    "gradients need real values; give the real and the imaginary part as two outputs"
                )
            slopes = in_variables(runs.gradients, runs.points, self.inputs)
            slopes[:, guesses.is_guessed] = np.nan
        noise = None if runs.noise is None else np.where(guesses.is_guessed, np.nan, runs.noise)
        return Problem(t, values, runs.outputs, design, self.scale, self.bounds, slopes, noise), guesses

    def _without_wrong_gradients(self, fit: Fit, report: progress.Report | None) -> tuple[Fit, list[str]]:
        problem = fit.problem
        if problem.slopes is None:
            return fit, []

        def refit(slopes: Floats) -> Fit:
            other = dataclasses.replace(problem, slopes=slopes).fit(report)
            assert other is not None
            return other

        return without_wrong_gradients(fit, refit, (problem.t, problem.values, problem.slopes), self.inputs)

    def _diagnostics(self, runs: Runs, fit: Fit, accuracy: Estimated) -> Diagnostics:
        has_failed, shape = self.has_failed(runs.values), runs.outputs.shape
        tested = np.flatnonzero(~np.isnan(fit.predictions).any(axis=1))[-_MOST_PREDICTIONS:]
        is_placed = np.asarray(np.isfinite(runs.points).all(axis=1))
        errors = np.array([fit.per_output(errors) for _, errors in fit.stages])
        return Diagnostics(
            fit.problem.values[tested].reshape(-1, *shape),
            fit.predictions[tested].reshape(-1, *shape),
            np.array([count for count, _ in fit.stages], np.int64),
            np.where(accuracy.deviations > 0, ratio(errors, accuracy.deviations), 0.0).reshape(-1, *shape),
            runs.points[has_failed & is_placed],
            failure_region(runs.points[is_placed], has_failed[is_placed], self.inputs),
            left_out=fit.problem.design.left_out,
        )


def _accuracy(fit: Fit) -> Estimated:
    learned, design = fit.learned, fit.problem.design
    errors, norms, deviations = map(fit.per_output, (learned.errors, learned.norms, learned.deviations))
    deviations = without_rounding(errors, norms, deviations)
    # This share of the deviation is in terms that the design cannot show.
    hidden = 0.0 if design.is_for_rows else math.hypot(*(flaw.hidden for flaw in design.flaws))
    errors = np.hypot(errors, hidden * deviations)
    by_stage = [fit.per_output(own) for _, own in fit.stages[:-1]] + [errors]
    history = tuple(
        (count, float(ratio(root_mean_square(own), root_mean_square(norms))))
        for (count, _), own in zip(fit.stages, by_stage, strict=True)
    )
    return Estimated(
        outputs=fit.problem.outputs,
        n_samples=len(fit.problem.values),
        history=history,
        errors=errors,
        norms=norms,
        deviations=deviations,
    )


def _doubts_of_values(
    fit: Fit, accuracy: Estimated, runs: Runs, is_guessed: Array, report: progress.Report | None
) -> list[str]:
    """About outputs that are constant, or that have a mark of failure, an outlier or a narrow peak."""
    values = fit.problem.values
    if np.isnan(values).any():
        # The checks want a full table, and the series' own values raise no doubt.
        values = np.where(np.isnan(values), fit.expansion(runs.points, True), values)
    outlier = None
    if not fit.problem.design.is_aimed:
        outlier = _outlier(fit, values, runs.numbers, report) or value_check.peak(
            values, fit.fold_errors, runs.outputs
        )
    # Runs at every point that there is have missed nothing, and a guess has a doubt of its own.
    constant = (
        None if fit.is_exhaustive or is_guessed.any() else value_check.constant_output(values, accuracy)
    )
    marked = value_check.repeated_value(values, accuracy, fit.expansion.scales.bounds)
    return [doubt for doubt in (constant, marked or outlier) if doubt is not None]


def _outlier(fit: Fit, values: Array, numbers: Integers, report: progress.Report | None) -> str | None:
    """Names a run that is far from what the others predict, if they agree well without it."""
    problem, parts = fit.problem, np.ascontiguousarray(values).view(np.float64)
    if (
        suspect := value_check.suspect_run(parts, np.where(np.isnan(fit.residuals), 0.0, fit.residuals))
    ) is None:
        return None
    row, part = suspect
    others = problem.values.copy()
    others.view(np.float64)[row] = np.nan
    places = labels_of(problem.t + 0.0)
    if min(len(np.unique(places[~np.isnan(own)])) for own in others.T) < 3:
        return None
    without = dataclasses.replace(problem, values=others).fit(report)
    assert without is not None
    expected = without.learned.evaluate(problem.t[[row]])[part]
    # Beyond the other runs, as in the tail of an input, their fit errs by more than its mean error.
    error = max(without.learned.errors[part], without.standard_errors_at(problem.t[row])[part])
    if abs(parts[row, part] - expected) <= value_check.WILD * error:
        return None
    which = value_check.name_of(problem.outputs, part * problem.outputs.size // parts.shape[1])
    return (
        f"run {numbers[row]} has {which} = {parts[row, part]:.6g}, where the other runs predict "
        f"{expected:.6g}. If that run is faulty, leave it out: give NaN as its value, or empty its cell, "
        "and `fit` the runs again. If it is right, f has a narrow peak there that needs more runs"
    )
