"""Tests a series at a few points off its lattices, as Chebfun's sample test does off its grid.

A term that shares its bins with a fitted one on every lattice leaves no residual, however large it is.
"""

import numpy as np

from .._accuracy.accuracy import LEAST_Q2, ROUNDING, Estimated, Unknown
from .._base.checks import Array
from .._base.errors import warn_of_accuracy
from .._base.sizes import ratio, root_mean_square
from .._expansion import sampled
from .._sampling.sources import RandomPoints
from .._surrogate.series import Series, accuracy_of, expansion_of, with_accuracy, with_flaw
from .value_check import name_of

# One test point is sampled per this many nodes, within these bounds.
_NODES_PER_POINT, _FEWEST_POINTS, _MOST_POINTS = 16, 3, 8
# The error at the test points replaces the estimate if it is this many times as large,
_REPLACING_RATIO = 2.5
# unless it is below this share of the size of f, and so within the rounding of any solve.
_NEGLIGIBLE_ERROR = 1e-13
# It raises a doubt if it is this many times as large, and more than rounding can grow to.
_DOUBTING_RATIO = 10.0


def points_for(dim: int, nodes: int) -> RandomPoints:
    return RandomPoints(
        dim, min(max(nodes // _NODES_PER_POINT, _FEWEST_POINTS), _MOST_POINTS), 0, RandomPoints.OFF_LATTICES
    )


def tested(series: Series, points: RandomPoints, values: Array) -> Series:
    """The series, with its accuracy corrected by the (n, m) values of f at the test points.

    It warns if those values contradict the estimated error.
    """
    residuals = (values - sampled.at_random(expansion_of(series), points))[~np.isnan(values).any(axis=1)]
    if not len(residuals):
        return series
    accuracy, found = accuracy_of(series), root_mean_square(residuals)
    if isinstance(accuracy, Estimated):
        is_contradicted = found > _REPLACING_RATIO * accuracy.errors
        is_refuted = (found > _DOUBTING_RATIO * accuracy.errors) & (found > ROUNDING * accuracy.norms)
        errors = np.where(
            is_contradicted & (found > _NEGLIGIBLE_ERROR * accuracy.norms), found, accuracy.errors
        )
        # f may be constant on the lattices, and vary off them.
        norms, deviations = (
            np.where(is_refuted, np.maximum(own, errors), own)
            for own in (accuracy.norms, accuracy.deviations)
        )
        series, expected = (
            with_accuracy(series, errors=errors, norms=norms, deviations=deviations),
            accuracy.errors,
        )
    else:
        assert isinstance(accuracy, Unknown)
        assert accuracy.deviations is not None
        expected = np.maximum(
            np.sqrt(1 - LEAST_Q2) * accuracy.deviations, ROUNDING * root_mean_square(np.nan_to_num(values))
        )
        is_refuted = found > expected
    if not is_refuted.any():
        return series
    worst = int(np.argmax(np.where(is_refuted, ratio(found, expected), 0.0)))
    which = name_of(accuracy.outputs, worst)
    flaw = (
        f"at {len(residuals)} points off the lattices the series misses {which} by "
        f"{found[worst]:.2g}, which the nodes do not show. f has terms that look like fitted ones on the "
        "lattices; take more frequencies, or let `adapt` find them"
    )
    warn_of_accuracy(flaw)
    return with_flaw(series, flaw)
