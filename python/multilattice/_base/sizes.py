"""Root mean squares and deviations, computed without overflow or underflow."""

from typing import Any

import numpy as np

from .checks import Array, Floats


def root_mean_square(values: Array) -> Any:
    """The root mean square along the first axis, without overflow or underflow."""
    magnitudes = np.abs(values)
    scale = np.maximum(magnitudes.max(axis=0), np.finfo(np.float64).tiny)
    magnitudes /= scale
    return np.sqrt(np.mean(np.square(magnitudes, out=magnitudes), axis=0)) * scale


def deviation(values: Array, weights: Floats | None = None) -> Any:
    """The standard deviation down the first axis of a table, perhaps with weights of mean 1."""
    shares = (np.ones(len(values)) if weights is None else weights)[:, None]
    # Equal values must give exactly 0, which their rounded mean would not.
    shifted = values - values[0]
    return root_mean_square(np.sqrt(shares) * (shifted - (shares / len(values) * shifted).sum(axis=0)))


def ratio(error: Any, norm: Any) -> Any:
    """An error divided by a size. It is 0 where both are 0."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(error == 0, 0.0, np.divide(error, norm))
