"""The fit to aimed runs. They crowd in one place on purpose, which is no reason for doubt."""

import dataclasses
import math

import numpy as np

from ..._base.progress import Report
from ..._expansion.chaos import Chaos
from ..._surrogate.series import Series, accuracy_of, assembled, expansion_of
from ..design import Design
from ..regression import Fitter, Runs
from .stretching import in_own_polynomials, stretched_axes


def aimed_series(fitter: Fitter, runs: Runs, report: Report | None) -> Series:
    """The runs must be in random order."""
    series = in_stretched_polynomials(fitter, runs, report)
    assert series is not None
    expansion = expansion_of(series)
    assert isinstance(expansion, Chaos)
    return assembled(in_own_polynomials(expansion), accuracy_of(series))


def in_stretched_polynomials(
    fitter: Fitter, runs: Runs, report: Report | None, wanted: float = math.inf
) -> Series | None:
    """It has the right values and intervals, but its coefficients are of no use for statistics."""
    is_good = ~np.asarray(np.isnan(runs.values).any(axis=1))
    design = dataclasses.replace(
        Design.drawn(runs.points, is_good, fitter.inputs),
        is_aimed=True,
        axes=stretched_axes(fitter.inputs, runs.points[is_good]),
    )
    return fitter.series(runs, report, wanted, design)
