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
# An exponent may pass the largest that the samples showed by this share of their range.
_HEADROOM = 0.5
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

    def series(
        self, points: Floats, values: Array, outputs: Outputs, scale: Scale, report: progress.Report | None
    ) -> Series:
        """`values` is (n, m), and a row with NaN is a failed run."""
        has_failed = np.isnan(values).any(axis=1)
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
        norms, deviations = root_mean_square(good), deviation(good)
        relative = ratio(root_mean_square(fit.history.T), root_mean_square(norms))
        history = tuple(zip(fit.runs.tolist(), relative.tolist(), strict=True))
        tested = np.flatnonzero(~np.isnan(fit.predictions).any(axis=1))[-_MOST_PREDICTIONS:]
        is_placed = np.asarray(np.isfinite(points).all(axis=1))
        diagnostics = Diagnostics(
            good[tested].reshape(-1, *shape),
            fit.predictions[tested].reshape(-1, *shape),
            fit.runs,
            np.where(deviations > 0, ratio(fit.history, deviations), 0.0).reshape(-1, *shape),
            points[has_failed & is_placed],
            failure_region(points[is_placed], has_failed[is_placed], self._inputs),
        )
        return series._reporting(Report(len(good), fit.errors, norms, history, None, deviations), diagnostics)

    def _fit(
        self, t: Floats, values: Floats, key: bytes, report: progress.Report | None
    ) -> tuple[Fit, Floats]:
        """Also gives the residual at each point, as if it had been left out."""
        if key not in self._cores:
            self._cores = {name: core for name, core in self._cores.items() if not name}
            self._cores[key] = _core.Regression(self._recurrences)
        found = self._cores[key].fit(t, np.ascontiguousarray(values), report)
        learned, residuals, predictions, history = found.learned(), found.residuals(), found.predictions(), found.history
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
        caps = np.array([_top(logs), _top(logs - exponent.plane(t))])
        errors = root_mean_square(np.exp(np.minimum(logs - residuals, caps[0])) - sizes)
        return dataclasses.replace(
            fit,
            errors=errors,
            history=fit.history * ratio(errors, np.maximum(fit.errors, np.finfo(float).tiny)),
            predictions=signs * np.exp(np.minimum(fit.predictions, caps[0])),
            signs=signs,
            caps=caps,
        )


def _top(exponents: Floats) -> Floats:
    return np.asarray(exponents.max(axis=0) + _HEADROOM * np.ptp(exponents, axis=0))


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
