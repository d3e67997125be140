"""Main effects: a series averaged over all variables but one."""

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Array, Floats
from .._expansion.expansion import Expansion
from .._space.marginals import Marginal
from . import joint, moments
from .exponential import ExponentialAnova
from .scores import Scores

_PLACES, _TAIL = 65, 0.005


def _places(law: Marginal, *, is_correlated: bool = False) -> Floats:
    """The values of an input at which to show its main effect by default."""
    if law.law == "atoms":
        return (
            law.values
            if len(law.values) <= _PLACES or law.labels
            else np.unique(law.quantile(_shares(_TAIL)))
        )
    if law.law == "uniform":
        # Keep a correlated input off its bounds, where it would force the others to their extremes.
        return law.quantile(_shares(_TAIL if is_correlated else 0.0))
    low, high = law.quantile(np.array([_TAIL, 1 - _TAIL]))
    return np.linspace(low, high, _PLACES) if law.variable == "linear" else law.quantile(_shares(_TAIL))


def _shares(tail: float) -> Floats:
    return np.linspace(tail, 1 - tail, _PLACES)


def main_effect(expansion: Expansion, axis: int, x: ArrayLike | None = None) -> tuple[Floats, Array]:
    """The k values of a variable, as given in `x` or by default, and the (k, m) means of f at them."""
    inputs = expansion.inputs
    law, copula = inputs.laws[axis], inputs.copula
    if x is None:
        places = _places(law, is_correlated=copula is not None and axis in copula.axes)
    elif law.labels is not None and any(isinstance(item, str) for item in np.asarray(x, object).flat):
        places = law.positions(inputs.labels[axis], x).ravel()
    else:
        places = checks.reals("x", x).ravel()
    points = np.repeat(inputs.to_points(np.full((1, inputs.dim), 0.5)), len(places), axis=0)
    points[:, axis] = places
    if copula is not None:
        inside = inputs.inside(points, range(len(points)))[:, axis]
        return places, joint.conditional_means(Scores(expansion), axis, inside)
    means = expansion.along(axis)(points)
    if not expansion.is_linear and isinstance(anova := moments.anova(expansion), ExponentialAnova):
        means[:, ~expansion.scales.is_linear] = anova.main_effect(axis, expansion.variables(points)[:, axis])
    return places, expansion.typed(means)
