"""Main effects: a series averaged over all variables but one."""

import numpy as np

from .._base import checks
from .._base.checks import Array, Floats
from .._space.bases import Basis
from .._space.marginals import Marginal

_PLACES, _TAIL = 65, 0.005


def places(law: Marginal, *, is_correlated: bool = False) -> Floats:
    """Where a main effect is worth showing."""
    if law.law == "atoms":
        return (
            law.values
            if len(law.values) <= _PLACES or law.labels
            else np.unique(law.quantile(_shares(_TAIL)))
        )
    if law.law == "uniform":
        # At a bound, it would pull the variables that are correlated with it to their very ends.
        return law.quantile(_shares(_TAIL if is_correlated else 0.0))
    low, high = law.quantile(np.array([_TAIL, 1 - _TAIL]))
    return np.linspace(low, high, _PLACES) if law.variable == "linear" else law.quantile(_shares(_TAIL))


def _shares(tail: float) -> Floats:
    return np.linspace(tail, 1 - tail, _PLACES)


def averaged(frequencies: Array, coefficients: Array, basis: Basis, axis: int) -> tuple[Array, Array]:
    """The frequencies and the (s, m) coefficients of the mean over all other axes."""
    means = np.delete(basis.means(frequencies), axis, axis=1).prod(axis=1)
    degrees, owners = np.unique(frequencies[:, axis], return_inverse=True)
    rows = np.zeros((len(degrees), frequencies.shape[1]), frequencies.dtype)
    rows[:, axis] = degrees
    table = np.zeros((len(degrees), checks.columns(coefficients).shape[1]), coefficients.dtype)
    np.add.at(table, owners, means[:, None] * checks.columns(coefficients))
    return rows, table
