"""The least or the greatest value of a series, and how sure it is that f keeps some limits there."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from .._accuracy.accuracy import Accuracy, Estimated, Exact
from .._accuracy.intervals import intervals
from .._base.checks import Floats
from .._base.errors import warn_of_accuracy
from .._base.pickling import maker
from .._expansion.expansion import Expansion
from .._space.aims import Extremum
from .._space.goals import Objective, units_of
from .._space.search_box import TAIL, SearchBox
from .._space.sequence import spread_nodes
from . import cautions
from .landscape import Landscape

# The starts are the best of so many points, or of as many as make so many numbers.
_POINTS, _MOST_ENTRIES = 2**13, 2**21
# So many starts, and fewer beyond this number of variables. Each takes at most so many steps.
_STARTS, _FEWEST_STARTS, _MANY_VARIABLES, _STEPS = 32, 4, 50, 200
# Starts are taken from this share of the points. They differ by the second number in some coordinate.
_PROMISING_SHARE, _APART = 1 / 8, 0.15
# Other levels of the discrete inputs are tried in so many rounds, each with so many descents.
_ROUNDS, _NEIGHBOURS = 30, 8
# The levels of the intervals from which the confidence in a limit is read.
_LEVELS = np.append(np.arange(0.02, 0.99, 0.02), [0.99, 0.998])
# An interval that is narrower than this share of the usual change in its output is all but rounding.
_NEGLIGIBLE = 1e-5
_MOST_SHOWN = 8


@dataclass(frozen=True, eq=False, repr=False)
class Optimum:
    """Where a series is least or greatest. From `Series.minimize` and `Series.maximize`.

    Attributes
    ----------
    point : ndarray, shape (d,)
        The inputs there, with the position of each category.
    inputs : dict
        The same by name, with the label of each category.
    value : float
        The series' value of the output there.
    interval : ndarray, shape (2,)
        Where that output of f lies at this point, with 95% confidence. It is infinite if nothing tells.
    values : float, or ndarray of shape (m,)
        The series' value of every output there.
    confidence : float or None
        The probability that f keeps all limits at this point, or None if nothing tells. An optimum that
        lies on a fitted limit has about 0.5: tighten the limit, or aim runs at it with `Minimum`.

    Examples
    --------
    >>> import multilattice as ml
    >>> ml.Series([1, 2], [1.0, 1.0], basis="chebyshev", domain=[(-1, 1)]).minimize()  # x + 2x² − 1
    <Optimum: -1.125 at x0 = -0.25, with 95% from -1.125 to -1.125>
    """

    point: Floats
    inputs: dict[str, Any]
    value: float
    interval: Floats
    values: Any
    confidence: float | None

    def __reduce__(self) -> tuple[Any, ...]:
        return maker(self), tuple(getattr(self, entry.name) for entry in fields(self))

    def __repr__(self) -> str:
        low, high = self.interval
        bounds = f"with 95% from {low:.6g} to {high:.6g}" if math.isfinite(high - low) else "error unknown"
        if self.confidence is None:
            bounds += "; it is unknown whether f keeps the limits"
        elif self.confidence < 1:
            bounds += f"; f keeps the limits with a probability of {math.floor(100 * self.confidence)}%"
        return f"<Optimum: {self.value:.6g} at {in_words(self.inputs)}, {bounds}>"


def in_words(named: Mapping[str, Any]) -> str:
    """Such as "a = 0.25, alloy = steel"."""
    parts = [f"{name} = {x:.6g}" if isinstance(x, float) else f"{name} = {x}" for name, x in named.items()]
    return ", ".join(parts[:_MOST_SHOWN]) + ", …" * (len(parts) > _MOST_SHOWN)


def optimum(expansion: Expansion, accuracy: Accuracy, aim: Extremum) -> Optimum:
    if not expansion.is_real:
        raise ValueError("a complex series has no order, so it has no least or greatest value")
    objective, box = Objective.of(aim, expansion.outputs), SearchBox(expansion.inputs)
    count = max(min(_POINTS, _MOST_ENTRIES // max(expansion.dim, expansion.outputs.size)), 2 * _STARTS)
    points = box.spread(spread_nodes(expansion.dim, count, 0))
    landscape = Landscape(expansion, objective, box, units_of(expansion(points)))
    point = _searched(landscape, points)
    if isinstance(accuracy, Estimated) and len(objective.limited):
        point = _clear_of_rounding(landscape, accuracy, point)
    values = expansion(point[None])
    if not objective.is_met(values)[0]:
        raise ValueError(
            "no point was found at which the series keeps the limits. The nearest has "
            + objective.worst_breach(values[0], landscape.units, expansion.outputs)
        )
    cautions.warn_of(expansion, accuracy, "the optimum")
    _warn_of_cut_tail(landscape, point)
    value = float(values[0, objective.column])
    confidence: float | None = 1.0
    if isinstance(accuracy, Estimated):
        interval = intervals(expansion, accuracy, point[None])[0, objective.column]
        confidence = _confidence(expansion, accuracy, objective, point)
    elif isinstance(accuracy, Exact):
        interval = np.array([value, value])
    else:
        interval, confidence = np.array([-math.inf, math.inf]), None if len(objective.limited) else 1.0
    shaped = values.reshape(expansion.outputs.shape)[()]
    return Optimum(point, expansion.inputs.as_dict(point), value, interval, shaped, confidence)


def _searched(landscape: Landscape, points: Floats) -> Floats:
    """The best end of descents from some of the points, and from other levels of its discrete inputs."""
    box, ranked = landscape.box, landscape.best_first(points)
    count = max(min(_STARTS, _STARTS * _MANY_VARIABLES // points.shape[1]), _FEWEST_STARTS)
    promising = ranked[: max(int(_PROMISING_SHARE * len(ranked)), 1)]
    # With limits, the best basin may hold no point that keeps them. So some starts are taken as they come.
    starts = np.vstack(
        [_apart(promising, box.coordinates(promising), count - count // 4), points[: count // 4]]
    )
    ends = [
        landscape.descend(start, _STEPS, moves_levels=place % 2 == 1) for place, start in enumerate(starts)
    ]
    best = landscape.best_first(np.vstack([ranked[0], *ends]))[0]
    for _ in range(_ROUNDS):
        others = box.neighbours(best)
        others = landscape.best_first(others)[:_NEIGHBOURS] if len(others) else others
        ends = [landscape.descend(start, _STEPS) for start in (best, *others)]
        earlier, best = best, landscape.best_first(np.vstack([best, *others, *ends]))[0]
        if np.array_equal(best[box.is_discrete], earlier[box.is_discrete]):
            break
    return np.asarray(best)


def _clear_of_rounding(landscape: Landscape, accuracy: Estimated, point: Floats) -> Floats:
    """The optimum a whole interval inside each limit whose output is all but exact. That costs nothing."""
    expansion, objective = landscape.expansion, landscape.objective
    widths = np.diff(intervals(expansion, accuracy, point[None], _LEVELS[-1])[0, objective.limited])[:, 0]
    is_negligible = widths < _NEGLIGIBLE * landscape.units[objective.limited]
    if not is_negligible.any():
        return point
    moved = landscape.descend(point, _STEPS, margins=widths * is_negligible)
    return moved if objective.is_met(expansion(moved[None]))[0] else point


def _apart(points: Floats, coordinates: Floats, count: int) -> Floats:
    """The first so many points that are not close to an earlier one."""
    is_left, chosen = np.ones(len(points), bool), list[int]()
    while is_left.any() and len(chosen) < count:
        chosen.append(int(is_left.argmax()))
        is_left &= np.abs(coordinates - coordinates[chosen[-1]]).max(axis=1) > _APART
    return points[chosen]


def _warn_of_cut_tail(landscape: Landscape, point: Floats) -> None:
    expansion = landscape.expansion
    for axis in np.flatnonzero(expansion.frequencies.narrow().any(axis=0)).tolist():
        span = landscape.box.spans[axis]
        ends = [end for end, own in ((span.low, span.law.low), (span.high, span.law.high)) if end != own]
        if any(abs(point[axis] - end) <= 1e-9 * (span.high - span.low) for end in ends):
            warn_of_accuracy(
                f"the optimum lies at {expansion.inputs.labels[axis]} = {point[axis]:.6g}, where the search "
                f"cuts that input's tail at a probability of {TAIL:g}. To search further, give it a range"
            )
            return


def _confidence(expansion: Expansion, accuracy: Estimated, objective: Objective, point: Floats) -> float:
    """The product of the probabilities that the limits hold, each by the widest interval that keeps it."""
    if not len(objective.limited):
        return 1.0
    bounds = np.concatenate(
        [intervals(expansion, accuracy, point[None], level) for level in _LEVELS.tolist()]
    )
    is_kept = (objective.excesses(bounds[..., 0]) <= 0) & (objective.excesses(bounds[..., 1]) <= 0)
    levels = np.max(is_kept * _LEVELS[:, None], axis=0)
    # Limits that are out of reach count as one, or the many of a field would add up to a false doubt.
    chances = (1 + levels[levels < _LEVELS[-1]]) / 2
    return float(chances.prod() * (1 + _LEVELS[-1]) / 2)
