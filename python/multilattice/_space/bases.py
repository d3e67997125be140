"""The families of functions in which a series is written."""

import numpy as np

from .._base.checks import Array, Floats


def energies(frequencies: Array, coefficients: Array, basis: str) -> Floats:
    """The mean square of each term and output, under the measure that the nodes follow."""
    squares: Floats = np.abs(coefficients) ** 2
    return squares if basis == "fourier" else squares * 0.5 ** np.count_nonzero(frequencies, axis=1)[:, None]
