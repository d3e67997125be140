"""Finds gradients that disagree with the values, as they do with a wrong sign or in another unit.

A cheap test names suspects. They are convicted only if the fit is clearly better without their derivatives.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from .._base.checks import Array, Floats
from .._base.sizes import deviation, ratio, root_mean_square
from .._space.inputs import Inputs
from .table_check import listed

# An input is a suspect if its derivatives explain the residuals with this t statistic, and would have to
# change by the second share for that. The fit's own residuals must be at least the third share of what that
# change would cause.
_LEAST_T, _LEAST_CHANGE, _VISIBLE = 3.5, 0.2, 0.05
# Without the suspects' derivatives, the error of some output must fall to this share.
_CLEAR_GAIN = 0.7
# Derivatives are a multiple of the fit's own if the cosine between the two is at least this.
_PROPORTIONAL = 0.95
# One wrong input can hide others, so the search is repeated. It looks at a few outputs of a field.
_MOST_ROUNDS, _MOST_OUTPUTS = 3, 8


class Fit(Protocol):
    @property
    def errors(self) -> Floats:
        """Per output."""

    @property
    def residuals(self) -> Floats:
        """(n, m), each of a fit without that run."""

    def slopes(self, t: Floats) -> Floats:
        """The (n, m, d) derivatives in the variables."""


_Fit = TypeVar("_Fit", bound=Fit)


class _Disagreement(NamedTuple):
    axes: tuple[int, ...]
    # The given derivatives over those that the values show, if they are in proportion.
    factor: float | None


def without_wrong_gradients(
    fit: _Fit, refit: Callable[[Floats], _Fit], runs: tuple[Floats, Floats, Floats], inputs: Inputs
) -> tuple[_Fit, list[str]]:
    """The fit without the derivatives that disagree with the values, and a doubt for each such input.

    `runs` has the (n, d) variables, the (n, m) values and the (n, m, d) derivatives. `refit` takes other
    derivatives.
    """
    t, values, slopes = runs
    columns = np.unique(np.linspace(0, values.shape[1] - 1, _MOST_OUTPUTS).round().astype(np.int64))
    doubts = []
    for _ in range(_MOST_ROUNDS):
        suspects = np.any(
            [_suspects(t, values[:, c], slopes[:, c], fit.residuals[:, c]) for c in columns], axis=0
        )
        if not suspects.any():
            break
        trial = refit(np.where(suspects, np.nan, slopes))
        gains = ratio(trial.errors, fit.errors) + (fit.errors == 0)
        if gains.min() > _CLEAR_GAIN:
            break
        column = int(gains.argmin())
        found = _disagreements(t, slopes[:, column], trial.slopes(t)[:, column], suspects)
        if not found:
            break
        is_wrong = np.isin(np.arange(inputs.dim), [axis for own in found for axis in own.axes])
        slopes = np.where(is_wrong, np.nan, slopes)
        fit = trial if np.array_equal(is_wrong, suspects) else refit(slopes)
        doubts += [_sentence(own, inputs) for own in found]
    return fit, doubts


def _suspects(t: Floats, values: Floats, slopes: Floats, residuals: Floats) -> Array:
    """For one output, whether each input is a suspect."""
    rows = np.isfinite(values) & np.isfinite(residuals)
    is_known = np.isfinite(slopes[rows])
    has_slopes = is_known.any(axis=0)
    if np.count_nonzero(rows) < 4 or not has_slopes.any() or not (unit := deviation(values[rows, None])[0]):
        return np.zeros(t.shape[1], bool)
    t, residuals, known = (
        t[rows] - t[rows].mean(axis=0),
        residuals[rows] / unit,
        np.where(is_known, slopes[rows] / unit, 0),
    )
    filled = np.where(is_known, known, known.sum(axis=0) / np.maximum(is_known.sum(axis=0), 1))
    # By the trapezoidal rule, what each input adds to a run's value over the mean of all runs.
    changes = (filled + filled.mean(axis=0)) * t / 2
    changes -= changes.mean(axis=0)
    # The last column is for a mistake that all inputs share.
    changes = np.column_stack([changes, changes.sum(axis=1)])
    sizes = root_mean_square(changes)
    unexplained = (values[rows] - values[rows].mean()) / unit - changes[:, -1]
    strengths = np.zeros(len(sizes))
    for response in (unexplained, residuals):
        explained = np.abs(ratio(changes, sizes).T @ response) / len(t)
        share = np.minimum(ratio(explained, root_mean_square(response)) ** 2, 1 - 1e-12)
        is_suspect = (share * (len(t) - 2) > _LEAST_T**2 * (1 - share)) & (explained > _LEAST_CHANGE * sizes)
        is_suspect &= root_mean_square(residuals) > _VISIBLE * np.minimum(explained, 1)
        strengths = np.maximum(strengths, share * is_suspect)
    # One large input is most of the sum, so all are suspects only if no single one explains the residuals.
    single = strengths[:-1].max()
    if single < _PROPORTIONAL**2 and 1 - strengths[-1] < _CLEAR_GAIN * (1 - single):
        return np.asarray(has_slopes)
    return strengths[:-1] > 0


def _disagreements(t: Floats, given: Floats, fitted: Floats, suspects: Array) -> list[_Disagreement]:
    """From one output's (n, d) derivatives: as given, and as a fit without the suspects has them."""
    is_known, steps = np.isfinite(given), t.std(axis=0)
    given, fitted = (np.where(is_known, own * steps, 0.0) for own in (given, fitted))

    def compared(axes: tuple[int, ...]) -> _Disagreement | None:
        ours, theirs = fitted[:, axes].ravel(), given[:, axes].ravel()
        size, their_size = root_mean_square(ours), root_mean_square(theirs)
        if root_mean_square(theirs - ours) <= _LEAST_CHANGE * max(size, their_size):
            return None
        cosine = float(np.mean(ratio(ours, size) * ratio(theirs, their_size)))
        return _Disagreement(
            axes, float(cosine * their_size / size) if abs(cosine) >= _PROPORTIONAL else None
        )

    axes = tuple(np.flatnonzero(suspects).tolist())
    are_all = len(axes) > 1 and np.array_equal(suspects, is_known.any(axis=0))
    singles = [own for axis in axes if (own := compared((axis,))) is not None]
    # A mistake that all inputs share is reported once.
    together = compared(axes) if are_all else None
    if together is not None and (together.factor is not None or len(singles) == len(axes)):
        return [together]
    return singles


def _sentence(found: _Disagreement, inputs: Inputs) -> str:
    how = "disagree with the values"
    if found.factor is not None:
        how = f"are about {found.factor:.3g} times what the values show"
    return (
        f"the derivatives with respect to {listed(inputs, found.axes)} {how}, so the fit leaves them out. "
        "Check their sign, their units and the order of the inputs"
    )
