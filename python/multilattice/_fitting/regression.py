"""From runs at any points to a series, with each output on the scale that predicts it better."""

import dataclasses
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from .. import _core
from .._base import checks, progress
from .._base.checks import Array, Floats, Integers
from .._space.bases import ORTHONORMAL
from .._space.frequencies import Frequencies
from .._space.inputs import Inputs
from .._space.outputs import Outputs
from .._space.sequence import latin_nodes
from .._surrogate.chaos import Chaos
from .._surrogate.diagnostics import Diagnostics
from .._surrogate.exponential import Exponent
from .._surrogate.report import Report, deviation, ratio, root_mean_square
from .._surrogate.series import Series
from .clusters import failure_region

Scale: TypeAlias = Literal["auto", "linear", "log"]

# No logarithm is tried for an output whose error is below this share of its size.
_EXACT = 1e-13
# The logarithm must cut the error to this share, since its statistics are not exact.
_LOG_GAIN = 0.9
# An exponent may pass the largest that is known by this share of their range. Known are those of the
# samples and, if its error is below the second number, its own at fresh points.
_HEADROOM, _TRUSTED = 0.5, 0.05
# There are so many of those, or as make so many numbers.
_FRESH_POINTS, _FRESH_ENTRIES = 2**12, 2**22
# The most by which the series' deviation is believed to exceed that of the samples.
_MOST_MISSED = 20.0
_MOST_PREDICTIONS = 2000


def checked_scale(scale: Any) -> Scale:
    if checks.text("scale", scale) not in get_args(Scale):
        raise ValueError(f"unknown scale {scale!r}; choose one of {list(get_args(Scale))}")
    return scale  # type: ignore[no-any-return]


@dataclass(frozen=True)
class Fit:
    """One fit of some real outputs. The last axis of all but the first two fields runs over them."""

    frequencies: Integers
    runs: Integers
    table: Floats
    # In the units of f. The history has a row for each of `runs`, and the predictions one per point.
    errors: Floats
    history: Floats
    predictions: Floats
    signs: Integers
    caps: Floats

    def part(self, columns: Array) -> "Fit":
        fields = [field.name for field in dataclasses.fields(self)][2:]
        return dataclasses.replace(self, **{name: getattr(self, name)[..., columns] for name in fields})


class Fitter:
    """Fits runs that come in no telling order. A fit to more of them goes on from the last."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        self._recurrences = [law.recurrence for law in inputs.laws]
        self._cores: dict[bytes, _core.Regression] = {}
        self._varies = np.ones(inputs.dim, bool)
        self._points = inputs.to_points(latin_nodes(np.arange(inputs.dim) << 32, 0, _affordable(inputs.dim)))

    def series(
        self, points: Floats, values: Array, outputs: Outputs, scale: Scale, report: progress.Report | None
    ) -> Series:
        """`values` is (n, m), and a row with NaN is a failed run."""
        has_failed = np.asarray(np.isnan(values).any(axis=1))
        t, good = self._inputs.to_variables(points[~has_failed]), values[~has_failed]
        is_complex = good.dtype.kind == "c"
        # Real and imaginary parts become outputs side by side.
        parts = np.ascontiguousarray(good).view(np.float64)
        can_log = np.asarray((parts > 0).all(axis=0) | (parts < 0).all(axis=0)) & (not is_complex)
        if scale == "log" and not can_log.all():
            which = f"output {outputs.label(int(can_log.argmin()))}" if outputs.shape else "f"
            raise ValueError(f'scale="log" needs real values of one sign, and those of {which} are not')
        fit = (
            self._logarithmic(t, parts, can_log, report)
            if scale == "log"
            else self._fit(t, parts, b"", report)[0]
        )
        can_log &= fit.errors > _EXACT * root_mean_square(parts)
        if scale == "auto" and can_log.any():
            other = self._logarithmic(t, parts, can_log, report)
            is_better = other.errors < _LOG_GAIN * fit.errors[can_log]
            fit = _merged(fit, other.part(is_better), np.flatnonzero(can_log)[is_better])
        if is_complex:
            fit = _complex(fit)

        frequencies, shape = Frequencies(fit.frequencies), outputs.shape
        chaos = Chaos(self._inputs, frequencies, fit.table, self._recurrences, fit.signs, fit.caps.T.copy())
        table = fit.table if shape else fit.table[:, 0]
        series = Series._of(frequencies, table, ORTHONORMAL, self._inputs, chaos, outputs)
        own = deviation(series(self._points[: _affordable(outputs.size)]).reshape(-1, outputs.size))
        errors, deviations = _widened(fit.errors, deviation(good), own)
        norms, stages = np.maximum(root_mean_square(good), deviations), np.vstack([fit.history[:-1], errors])
        relative = ratio(root_mean_square(stages.T), root_mean_square(norms))
        history = tuple(zip(fit.runs.tolist(), relative.tolist(), strict=True))
        tested = np.flatnonzero(~np.isnan(fit.predictions).any(axis=1))[-_MOST_PREDICTIONS:]
        is_placed = np.asarray(np.isfinite(points).all(axis=1))
        diagnostics = Diagnostics(
            good[tested].reshape(-1, *shape),
            fit.predictions[tested].reshape(-1, *shape),
            fit.runs,
            np.where(deviations > 0, ratio(stages, deviations), 0.0).reshape(-1, *shape),
            points[has_failed & is_placed],
            failure_region(points[is_placed], has_failed[is_placed], self._inputs),
        )
        return series._reporting(Report(len(good), errors, norms, history, None, deviations), diagnostics)

    def _fit(
        self, t: Floats, values: Floats, key: bytes, report: progress.Report | None
    ) -> tuple[Fit, Floats]:
        """Also gives the residual at each point, as if it had been left out."""
        # The polynomials of an input that has not varied would pass for constants.
        varies = np.asarray((t != t[:1]).any(axis=0))
        if not np.array_equal(varies, self._varies):
            self._cores, self._varies = {}, varies
        if key not in self._cores:
            self._cores = {name: core for name, core in self._cores.items() if not name}
            self._cores[key] = _core.Regression(
                [own if is_used else ([], []) for own, is_used in zip(self._recurrences, varies, strict=True)]
            )
        learned, residuals, predictions, history = self._cores[key].fit(
            t, np.ascontiguousarray(values), report
        )
        count = values.shape[1]
        fit = Fit(
            learned.frequencies().reshape(-1, self._inputs.dim),
            np.array([runs for runs, _ in history], np.int64),
            learned.coefficients().real.reshape(-1, count).copy(),
            np.array(learned.errors),
            np.array([errors for _, errors in history[:-1]] + [learned.errors]),
            predictions.reshape(values.shape),
            np.zeros(count, np.int64),
            np.zeros((2, count)),
        )
        return fit, residuals.reshape(values.shape)

    def _logarithmic(self, t: Floats, values: Floats, chosen: Array, report: progress.Report | None) -> Fit:
        signs, sizes = np.sign(values[0, chosen]).astype(np.int64), np.abs(values[:, chosen])
        logs = np.log(sizes)
        fit, residuals = self._fit(t, logs, chosen.tobytes(), report)
        exponent = Exponent(Frequencies(fit.frequencies), fit.table, self._recurrences, *fit.caps)
        fresh = self._inputs.to_variables(self._points[: _affordable(len(signs))])
        shown = np.vstack([logs, np.where(fit.errors < _TRUSTED, exponent.uncapped(fresh), np.nan)])
        caps = np.array([_top(shown), _top(shown - exponent.plane(np.vstack([t, fresh])))])
        errors = root_mean_square(np.exp(np.minimum(logs - residuals, caps[0])) - sizes)
        return dataclasses.replace(
            fit,
            errors=errors,
            history=fit.history * ratio(errors, np.maximum(fit.errors, np.finfo(float).tiny)),
            predictions=signs * np.exp(np.minimum(fit.predictions, caps[0])),
            signs=signs,
            caps=caps,
        )


def _affordable(width: int) -> int:
    """How many fresh points to take, with so many numbers for each."""
    return min(_FRESH_POINTS, max(_FRESH_ENTRIES // width, 2**7))


def _top(exponents: Floats) -> Floats:
    low, high = np.nanmin(exponents, axis=0), np.nanmax(exponents, axis=0)
    return np.asarray(high + _HEADROOM * (high - low))


def _widened(errors: Floats, sampled: Floats, own: Floats) -> tuple[Floats, Floats]:
    """The errors and the deviations of f, from its deviations at the samples and by the series.

    Samples that show less spread than the series have missed its peaks, and still more of its error.
    """
    missed = np.clip(ratio(own, np.maximum(sampled, np.finfo(float).tiny)), 1, _MOST_MISSED)
    errors = errors * missed**2
    return errors, np.where(sampled > 0, np.clip(np.hypot(own, errors), 0, np.maximum(own, sampled)), 0.0)


def _merged(fit: Fit, other: Fit, columns: Array) -> Fit:
    """The first fit, with the other in place of some of its columns."""
    if not len(columns):
        return fit
    rows, places = np.unique(np.vstack([fit.frequencies, other.frequencies]), axis=0, return_inverse=True)
    own, others = np.split(places.ravel(), [len(fit.table)])
    table = np.zeros((len(rows), len(fit.errors)))
    table[own] = fit.table
    table[:, columns] = 0.0
    table[np.ix_(others, columns)] = other.table
    is_used = table.any(axis=1) | ~rows.any(axis=1)
    merged = fit.part(np.arange(len(fit.errors)))
    for name in ("errors", "history", "predictions", "signs", "caps"):
        getattr(merged, name)[..., columns] = getattr(other, name)
    return dataclasses.replace(merged, frequencies=rows[is_used], table=np.ascontiguousarray(table[is_used]))


def _complex(fit: Fit) -> Fit:
    """From one whose outputs are real and imaginary parts in turn."""
    real, imaginary = (fit.part(np.arange(first, len(fit.errors), 2)) for first in (0, 1))
    return dataclasses.replace(
        real,
        table=np.ascontiguousarray(real.table + 1j * imaginary.table),
        predictions=real.predictions + 1j * imaginary.predictions,
        errors=np.hypot(real.errors, imaginary.errors),
        history=np.hypot(real.history, imaginary.history),
    )
