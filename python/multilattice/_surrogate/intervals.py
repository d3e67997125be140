"""Where f lies at each point, given a fitted series."""

from statistics import NormalDist
from typing import Any

import numpy as np

from .._base.checks import Floats
from .chaos import Chaos
from .report import Report


def normal_half_width(level: float) -> float:
    return -NormalDist().inv_cdf((1 - level) / 2)


def intervals(chaos: Chaos, report: Report, t: Floats, level: float) -> Floats:
    """The (n, m, 2) intervals of a fit to runs, at points in the inputs' variables."""
    assert report.uncertainty is not None
    bounds = chaos.scaled.intervals(t, report.uncertainty, level).reshape(len(t), len(chaos.scales.table), 2)
    # What the trials could not measure: terms that were dropped since, and what the runs leave open.
    more: Any = np.zeros(bounds.shape[:2])
    if report.errors is not None and report.tested_errors is not None:
        lost = np.maximum(report.errors - report.tested_errors, 0)
        more = more + np.sqrt(lost) * np.sqrt(report.errors + report.tested_errors)
    if report.ambiguity and report.deviations is not None:
        more = np.hypot(more, np.outer(report.uncertainty.remoteness(t), report.deviations))
    bounds += normal_half_width(level) * more[..., None] * [-1, 1]
    return np.asarray(np.clip(bounds, *chaos.scales.bounds.T[..., None]))
