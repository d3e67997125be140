"""Prediction intervals: the range in which f probably lies at each point, given a fitted series."""

from statistics import NormalDist
from typing import Any

import numpy as np

from .. import _core
from .._base.checks import Floats
from .._expansion.chaos import Chaos
from .._expansion.expansion import Expansion
from .accuracy import Accuracy, Estimated, Unknown


def normal_half_width(level: float) -> float:
    return -NormalDist().inv_cdf((1 - level) / 2)


def intervals(
    expansion: Expansion, accuracy: Accuracy, points: Floats, level: float = 0.95, extrapolate: bool = False
) -> Floats:
    """The lower and upper bounds at (n, d) points, in shape (n, m, 2)."""
    if not expansion.is_real:
        raise ValueError("a complex series has no intervals")
    if not isinstance(accuracy, Estimated):
        why = accuracy.reason if isinstance(accuracy, Unknown) else "it was not fitted"
        raise ValueError(f"this series has no intervals, since nothing tells its error: {why}")
    sides, widths = normal_half_width(level) * np.array([-1, 1]), accuracy.widths
    if widths is None or not isinstance(expansion, Chaos):
        return np.asarray(expansion(points, extrapolate)[..., None] + np.outer(accuracy.errors, sides))
    t = expansion.variables(points, extrapolate)
    if widths.is_of_fit:
        bounds = expansion.scaled.intervals(t, widths.shares[0].uncertainty, level).reshape(
            len(t), expansion.outputs.size, 2
        )
    else:
        # The series is a sum or a multiple of fits. Those exist only on the linear scale, so widths add.
        halves = sum(gains * _half_widths(own, t, level)[:, columns] for own, columns, gains in widths.shares)
        bounds = expansion(points, extrapolate)[..., None] + np.multiply.outer(halves, [-1, 1])
    if widths.settings is not None:
        least = np.outer(widths.settings.least_half_widths(t, sides[1]), widths.errors)
        values = expansion(points, extrapolate)
        bounds = np.stack(
            [np.minimum(bounds[..., 0], values - least), np.maximum(bounds[..., 1], values + least)], axis=-1
        )
    # Widen by the errors that cross-validation has not measured: terms that were dropped after the fit, and
    # the part of f that the design cannot determine.
    lost = np.maximum(accuracy.errors - widths.errors, 0)
    more: Any = np.sqrt(lost) * np.sqrt(accuracy.errors + widths.errors)
    if accuracy.ambiguity:
        remoteness = np.max([share.uncertainty.remoteness(t) for share in widths.shares], axis=0)
        more = np.hypot(more, np.outer(remoteness, accuracy.deviations * max(accuracy.ambiguity, 1.0)))
    return np.asarray(np.clip(bounds + more[..., None] * sides, *expansion.scales.bounds.T[..., None]))


def _half_widths(uncertainty: _core.Uncertainty, t: Floats, level: float) -> Floats:
    return uncertainty.half_widths(t, level).reshape(len(t), uncertainty.shape[1])
