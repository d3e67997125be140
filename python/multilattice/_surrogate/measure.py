"""Errors and norms for uniform inputs, from samples at nodes that may not be uniform."""

import numpy as np

from .._base import checks
from .._base.checks import Array, Floats
from .._sampling.sources import RandomPoints
from .report import root_mean_square
from .series import Series

# The norm is measured at this many points, to a few per cent; in very many variables at fewer, to
# stay within 32 MiB.
_POINTS, _FEWEST_POINTS, _MOST_ENTRIES = 1024, 16, 2**22


def for_uniform_inputs(series: Series, errors: Floats, values: Array) -> tuple[Floats, Floats]:
    """Per output, the root mean squares of the error and of the function.

    `errors` and `values` come from the nodes. Chebyshev nodes crowd towards the boundary, where
    both tend to be larger. The unseen terms are taken to resemble the smallest fitted ones, whose
    mean squares are known under both measures; the norm is measured on the series.
    """
    # The origin is a corner, not a typical point.
    norms = root_mean_square(checks.columns(values)[min(1, len(values) - 1) :])
    if series._basis.has_uniform_nodes or not norms.any():
        return errors, norms
    degrees = series._frequencies.narrow()
    table = checks.columns(series.coefficients) / np.where(norms > 0, norms, 1.0)
    smallest = np.argsort(series._basis.energies(degrees, table).sum(axis=1))[: (len(degrees) + 2) // 3]
    rows, axes = np.nonzero(degrees[smallest])
    squares = degrees[smallest[rows], axes].astype(np.float64) ** 2
    # The mean of T_k² is (2k² − 1) / (4k² − 1) for uniform inputs and 1/2 at the nodes.
    logarithms = np.bincount(rows, np.log((4 * squares - 2) / (4 * squares - 1)), len(smallest))
    errors = errors * np.sqrt(np.exp(logarithms).mean())
    count = min(_POINTS, max(_FEWEST_POINTS, _MOST_ENTRIES // series.dim))
    points = series._inputs.to_points(RandomPoints(series.dim, count, 0, "norm").nodes(0, count))
    return errors, np.maximum(root_mean_square(checks.columns(series(points))), errors)
