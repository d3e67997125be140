"""The mean, the variance, and the parts of the variance."""

from collections.abc import Callable
from functools import wraps
from typing import TypeAlias, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from .. import _core
from .._base.checks import Array, Floats
from .._expansion.chaos import Chaos
from .._expansion.expansion import Expansion
from .._expansion.scales import Scales
from . import joint
from .exponential import Exponent, ExponentialAnova
from .scores import Scores

Anova: TypeAlias = _core.Anova | ExponentialAnova
_Result = TypeVar("_Result")


def _remembered(compute: Callable[[Expansion], _Result]) -> Callable[[Expansion], _Result]:
    """Keeps each result for as long as its expansion lives."""
    known = WeakKeyDictionary[Expansion, _Result]()

    @wraps(compute)
    def recall(expansion: Expansion) -> _Result:
        if expansion not in known:
            known[expansion] = compute(expansion)
        return known[expansion]

    return recall


@_remembered
def anova(expansion: Expansion) -> Anova:
    """The decomposition of the variance by groups of variables, assuming that those are independent."""
    if expansion.is_linear:
        return expansion.core.anova()
    assert isinstance(expansion, Chaos)
    is_chosen, inputs = ~expansion.scales.is_linear, expansion.inputs.independent
    table, scales = np.ascontiguousarray(expansion.table[:, is_chosen]), expansion.scales.table[is_chosen]
    exponent = Exponent(inputs, expansion.frequencies, table, expansion.axes, Scales(scales))
    return ExponentialAnova(expansion.core.anova(), exponent, is_chosen, inputs)


@_remembered
def _joint_moments(expansion: Expansion) -> tuple[Array, Floats]:
    return joint.moments(Scores(expansion))


def means(expansion: Expansion) -> Array:
    is_independent = expansion.inputs.copula is None
    return expansion.typed(
        np.array(anova(expansion).mean() if is_independent else _joint_moments(expansion)[0])
    )


def deviations(expansion: Expansion) -> Floats:
    is_independent = expansion.inputs.copula is None
    return np.array(anova(expansion).deviation() if is_independent else _joint_moments(expansion)[1])


def aggregated(shares: Floats, deviations: Floats) -> Floats:
    """From (d, m) shares of each output's variance, the (d,) shares of the sum of those variances."""
    if not deviations.any():
        return np.zeros(len(shares))
    # The variances themselves may overflow, and on the log scale even the deviations.
    finite = np.minimum(deviations, np.finfo(float).max)
    weights = (finite / finite.max()) ** 2
    return np.asarray(shares @ weights / weights.sum())
