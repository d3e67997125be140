"""Converts errors and norms at Chebyshev nodes, which crowd towards the boundary, to uniform inputs."""

import numpy as np

from .._base.checks import Array, Floats
from .._base.sizes import deviation, ratio, root_mean_square

# Up to this relative error, the norm of the series is a better estimate of f's norm than the samples give.
_CLOSE = 0.3


def for_uniform_inputs(
    errors: Floats, values: Array, residuals: Array, weights: Floats, series_sizes: tuple[Floats, Floats]
) -> tuple[Floats, Floats, Floats]:
    """Per output, the root mean squares of the error, of the function, and of that less its mean.

    `errors` are for the distribution of the nodes. We assume that the error is distributed over the domain as
    the residuals are, and rescale it accordingly.
    """
    roots = np.sqrt(weights)[:, None]
    plain = root_mean_square(residuals)
    errors = errors * np.where(plain > 0, ratio(root_mean_square(roots * residuals), plain), 1.0)
    norms, deviations = (
        np.where((errors <= _CLOSE * own) | (weighted == 0), own, weighted)
        for own, weighted in zip(
            series_sizes, (root_mean_square(roots * values), deviation(values, weights)), strict=True
        )
    )
    return errors, norms, np.where(deviation(values) > 0, deviations, 0.0)
