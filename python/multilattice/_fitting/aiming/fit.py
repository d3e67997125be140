"""The fit to aimed runs. They crowd in one place on purpose, which is no reason for doubt."""

import dataclasses
import math

import numpy as np

from ..._accuracy.accuracy import Estimated
from ..._base.checks import Floats
from ..._base.progress import Report
from ..._expansion import sampled
from ..._expansion.chaos import Chaos
from ..._report.aimed_runs import AimedRuns
from ..._space.goals import Event, goal_of
from ..._space.inputs import Inputs
from ..._surrogate.series import Series, accuracy_of, assembled, expansion_of
from ..design import Design
from ..regression import Fitter, Runs
from .boundary import Boundary
from .features import features_of
from .kriging import squared_distances
from .sharpening import sharpened
from .stretching import in_own_polynomials, stretched_axes

# The points that measure the weights of the runs, and the weight of a run that is nearest to none of them.
_DRAWS, _LEAST_WEIGHT = 2048, 0.02


def aimed_series(fitter: Fitter, runs: Runs, aimed: AimedRuns, report: Report | None) -> Series:
    """The runs must be in random order."""
    series = in_stretched_polynomials(fitter, runs, report)
    assert series is not None
    expansion, accuracy = expansion_of(series), accuracy_of(series)
    assert isinstance(expansion, Chaos)
    assert isinstance(accuracy, Estimated)
    if isinstance(goal := goal_of(aimed.aim, runs.outputs), Event):
        boundary = Boundary(fitter.inputs, goal, aimed.points, aimed.values[:, 0], np.random.default_rng(0))
        axes = stretched_axes(fitter.inputs, runs.points[~fitter.has_failed(runs.values)])
        if (better := sharpened(expansion, accuracy, axes, boundary)) is not None:
            expansion, accuracy, bracket = better
            aimed = dataclasses.replace(aimed, bracket=bracket)
    return assembled(in_own_polynomials(expansion), accuracy, aimed)


def in_stretched_polynomials(
    fitter: Fitter, runs: Runs, report: Report | None, wanted: float = math.inf
) -> Series | None:
    """It has the right values and intervals, but its coefficients are of no use for statistics."""
    is_good = ~fitter.has_failed(runs.values)
    design = dataclasses.replace(
        Design.drawn(runs.points, is_good, fitter.inputs),
        is_aimed=True,
        weights=_shares_of_inputs(fitter.inputs, runs.points[is_good]),
        axes=stretched_axes(fitter.inputs, runs.points[is_good]),
    )
    return fitter.series(runs, report, wanted, design)


def _shares_of_inputs(inputs: Inputs, points: Floats) -> Floats:
    """For each run, the probability of the points that are nearest to it, in units of the mean.

    With these weights the error is that for the inputs' distribution, and not for the crowd of aimed runs.
    """
    runs, drawn = features_of(inputs, points), features_of(inputs, sampled.draw(inputs, _DRAWS, 0))
    pieces = np.array_split(drawn, min(1 + len(runs) // 1000, _DRAWS))
    nearest = np.concatenate([squared_distances(piece, runs).argmin(axis=1) for piece in pieces])
    return np.bincount(nearest, minlength=len(runs)) * (len(runs) / _DRAWS) + _LEAST_WEIGHT
