"""The probability that an output passes a threshold, with the errors of sampling and of the fit."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._accuracy.accuracy import Accuracy, Estimated, Unknown
from .._accuracy.intervals import intervals
from .._base import checks
from .._base.checks import Array, Floats
from .._base.errors import warn_of_accuracy
from .._base.pickling import maker
from .._expansion import sampled
from .._expansion.chaos import Chaos
from .._expansion.expansion import Expansion
from .._expansion.scales import Scales
from .._space.goals import Event
from .._space.outputs import Outputs
from . import cautions
from .rare import LEAST_PROBABILITY, Estimate, Search
from .scores import Scores
from .single_runs import RunScores, scores_of

# From (n, d) points to (n, m) numbers that are positive within the event.
Margins = Callable[[Floats], Floats]

# A first estimate takes `_FIRST_POINTS` points. An event, or its complement, is rare if its share of them is
# below `_RARE`.
_FIRST_POINTS, _RARE = 2**12, 0.02
# If the event is rare for more outputs than this, none is searched. All are counted at one set of points,
# which gives wider intervals.
_MOST_SEARCHES = 64
# Each search evaluates all outputs, so many searches are costly. With more than `_FEW_SEARCHES` rare outputs,
# all are first counted at one set of points. An output needs no search if `_ENOUGH_HITS` points lie in its
# event, or `_ROUGH_HITS` for the ends of an interval.
_FEW_SEARCHES, _ENOUGH_HITS, _ROUGH_HITS = 2, 400, 50
# The ends of an interval are counted at fewer points, by the first factor, or by the second if many outputs
# are rare.
_ROUGH_SHARE, _SHARE_IF_RARE = 8, 2
# With discrete inputs, f may equal a threshold exactly. A series counts as equal to it within these shares of
# its deviation and of the threshold.
_TIED_DEVIATION, _TIED_THRESHOLD = 1e-9, 1e-13
# A fit counts as exact if its intervals are narrower than `_EXACT` times the interquartile range, at
# `_PROBES` points drawn with the deviation `_PROBE_WIDTH`.
_PROBES, _PROBE_WIDTH, _EXACT = 2**10, 2.5, 1e-7
# The interval spans so many standard errors of the sampling on each side.
_ERRORS = 2.5
# The sampling has converged if the upper end of its interval is below this multiple of the estimate.
_SETTLED = 1.5


@dataclass(frozen=True, eq=False, repr=False)
class Probability:
    """How likely an event is. From `Series.probability`.

    Attributes
    ----------
    value : float, or ndarray of shape (m,)
        The probability by the series.
    interval : ndarray, shape (2,) or (m, 2)
        Bounds that hold the function's own probability with 95% confidence. They cover the error of the
        sampling and, for a series that was fitted, that of the fit. They are 0 and 1 if that is unknown.
    note : str or None
        If the error of the fit is unknown, a sentence that says why.

    Examples
    --------
    >>> import multilattice as ml
    >>> chance = ml.Series([1], [1.0], basis="chebyshev").probability(above=0.5)
    >>> print(f"{chance.value:.3f}", chance.interval.round(2))
    0.250 [0.25 0.25]
    """

    value: Any
    interval: Floats
    note: str | None = None

    def __float__(self) -> float:
        return float(self.value)

    def __reduce__(self) -> tuple[Any, ...]:
        return maker(self), (self.value, self.interval, *filter(None, [self.note]))

    def __repr__(self) -> str:
        value, (low, high) = np.ravel(self.value), self.interval.reshape(-1, 2).T
        top = int(value.argmax())
        which = f"the largest of {len(value)} is " * (len(value) > 1)
        bounds = f"with 95% from {low[top]:.3g} to {high[top]:.3g}" + (f": {self.note}" if self.note else "")
        return f"<Probability: {which}{value[top]:.3g}, {bounds}>"


class Bracket(NamedTuple):
    """95% bounds on the probability of one event, from runs that were aimed at it.

    Those runs measure the error along its boundary, so these take the place of the fit's wider intervals.
    """

    event: Event
    low: float
    high: float


def probability(
    expansion: Expansion,
    accuracy: Accuracy,
    above: Any,
    below: Any,
    seed: int,
    bracket: Bracket | None = None,
    *,
    with_noise: bool = False,
) -> Probability:
    """From a user's thresholds."""
    if above is None and below is None:
        raise ValueError("give a threshold: above, below or both")
    if not expansion.is_real:
        raise ValueError("a complex series has no order, so it cannot lie above or below a threshold")
    outputs = expansion.outputs
    low, high = (
        _thresholds(outputs, "above", above, -math.inf),
        _thresholds(outputs, "below", below, math.inf),
    )
    if above is not None and below is not None and (low >= high).any():
        raise ValueError(
            "with both thresholds the event is above < f < below, so `above` must be the lower one; "
            "for both tails, add the probability of each"
        )
    cautions.warn_of_dependence(expansion.inputs)
    if bracket is not None:
        column = bracket.event.column
        is_its_event = bracket.event == Event(column, low[column], high[column])
        bracket = bracket if is_its_event and not with_noise else None
    scores, band = scores_of(expansion, accuracy, with_noise=with_noise), None
    if isinstance(accuracy, Estimated):
        band = (
            partial(scores.band, accuracy)
            if isinstance(scores, RunScores)
            else partial(_band, expansion, accuracy, bracket)
        )
    value, interval, is_settled = _of_event(scores, *_past_ties(expansion, scores, low, high), band, seed)
    if bracket is not None:
        interval[bracket.event.column] = _joined(interval[bracket.event.column], bracket)
    note = accuracy.explanation if isinstance(accuracy, Unknown) else None
    if note is not None:
        interval[:] = 0.0, 1.0
    if not is_settled:
        warn_of_accuracy(
            "sampling has not settled on this probability, so go by its interval. That happens for a "
            "thin band between two thresholds, and for rare events of very many outputs"
        )
    if isinstance(accuracy, Estimated) and accuracy.extremes is not None:
        _warn_of_plateau(expansion, accuracy.extremes, low, high)
        _warn_of_extrapolation(outputs, accuracy.extremes, low, high)
    return Probability(value.reshape(outputs.shape)[()], interval.reshape(*outputs.shape, 2), note)


def of_one_output(
    expansion: Expansion, accuracy: Accuracy, event: Event, bracket: Bracket | None
) -> Probability:
    """For a fitted series. Its other outputs cost no search."""
    assert isinstance(expansion, Chaos)
    column = [event.column]
    own = Chaos(
        expansion.layout,
        expansion.table[:, column],
        None,
        expansion.axes,
        Scales(expansion.scales.table[column]),
    )
    scores = Scores(own)
    low, high = _past_ties(own, scores, np.array([event.above]), np.array([event.below]))
    value, interval, _ = _of_event(
        scores, low, high, lambda x: _band(expansion, accuracy, bracket, x)[:, column], 0
    )
    return Probability(float(value[0]), interval[0] if bracket is None else _joined(interval[0], bracket))


def _band(expansion: Expansion, accuracy: Accuracy, bracket: Bracket | None, points: Floats) -> Floats:
    """The (n, m, 2) intervals. An output with a bracket needs none, so its own have no width."""
    bounds = intervals(expansion, accuracy, points)
    if bracket is not None:
        bounds[:, bracket.event.column] = expansion(points)[:, [bracket.event.column]]
    return bounds


def _joined(interval: Floats, bracket: Bracket) -> Floats:
    return np.array([min(interval[0], bracket.low), max(interval[1], bracket.high)])


def _thresholds(outputs: Outputs, name: str, given: Any, default: float) -> Floats:
    """One for each output."""
    if given is None:
        return np.full(outputs.size, default)
    thresholds = checks.reals(name, outputs.in_order(name, given))
    if thresholds.shape not in ((), outputs.shape) or np.isnan(thresholds).any():
        each = f", or one per output in the shape {outputs.shape}" * bool(outputs.shape)
        raise ValueError(f"{name} must be a number{each}; got {thresholds}")
    return np.broadcast_to(thresholds, outputs.shape).ravel()


def _past_ties(expansion: Expansion, scores: Scores, above: Floats, below: Floats) -> tuple[Floats, Floats]:
    """The thresholds, moved inwards so that rounding does not decide whether equal values pass them."""
    laws = [expansion.inputs.laws[axis] for axis in scores.axes]
    if not any(law.law == "atoms" or law.is_whole or law.is_mixed for law in laws):
        return above, below
    # On another scale the rounding is in proportion to the value.
    spread = np.where(expansion.scales.signs == 0, sampled.sizes(expansion)[1], 0.0)
    share = np.where(expansion.scales.is_linear, _TIED_THRESHOLD, _TIED_DEVIATION)
    low, high = (
        _TIED_DEVIATION * spread + share * np.abs(np.where(np.isinf(own), 0.0, own)) for own in (above, below)
    )
    return above + low, below - high


def _warn_of_plateau(expansion: Expansion, extremes: Floats, above: Floats, below: Floats) -> None:
    """Warns of a threshold on a bound that f reaches. A series oscillates there, however small its error."""
    bounds = expansion.scales.bounds.T
    is_on_bound = (extremes == bounds) & ((above == bounds) | (below == bounds))
    for side, output in np.argwhere(is_on_bound)[:1].tolist():
        warn_of_accuracy(
            f"the threshold{cautions.of_output(expansion.outputs, output)} is the bound "
            f"{bounds[side, output]:g}, on which some runs lie. The series cannot tell that value from those "
            "beside it, so go by the interval, or take a threshold that is a few errors of the fit away from "
            "the bound"
        )


def _warn_of_extrapolation(outputs: Outputs, extremes: Floats, above: Floats, below: Floats) -> None:
    """Warns if no run lies in the event, or if all do."""
    least, most = extremes
    is_unseen = (above >= most) | (below <= least) | ((above < least) & (below > most))
    for output in np.flatnonzero(is_unseen & (np.isfinite(above) | np.isfinite(below)))[:1].tolist():
        warn_of_accuracy(
            f"the threshold{cautions.of_output(outputs, output)} lies beyond the runs, whose values are from "
            f"{least[output]:.4g} to {most[output]:.4g}. The probability rests on extrapolation, and its "
            "interval cannot cover what f does only out there. To send runs there, give `Study.run` or "
            "`Study.ask` aim=Threshold(...)"
        )


def _of_event(
    scores: Scores, above: Floats, below: Floats, band: Callable[[Floats], Floats] | None, seed: int
) -> tuple[Floats, Floats, bool]:
    """Per output, the probability of above < f < below and its interval; and whether sampling has settled.

    `band` gives the (n, m, 2) bounds on f at some points. The lower end of the interval is the probability
    that both bounds lie in the event, and the upper end that any value between them does.
    """

    def margins(low: Array, high: Array) -> Floats:
        return np.asarray(np.minimum(_beyond(low, above), _beyond(-high, -below)))

    def own(points: Floats) -> Floats:
        values = scores.at_points(points)
        return margins(values, values)

    value, low, high = _measured(scores, own, seed, is_rough=False)
    is_never = (value == 0) & (scores.outputs <= _MOST_SEARCHES)
    is_settled = bool((is_never | (high <= np.maximum(_SETTLED * value, LEAST_PROBABILITY))).all())
    if band is not None and not _is_exact(scores, band):

        def sure_and_possible(points: Floats) -> Floats:
            low, high = np.moveaxis(band(points), -1, 0)
            return np.hstack([margins(low, high), margins(high, low)])

        sure, possible = np.hsplit(_measured(scores, sure_and_possible, seed, is_rough=True), 2)
        low, high = np.minimum(low, sure[1]), np.maximum(high, possible[2])
    return value, np.column_stack([low, high]), is_settled


def _is_exact(scores: Scores, band: Callable[[Floats], Floats]) -> bool:
    """Whether the band is too narrow to matter, even in the far tails."""
    free = _PROBE_WIDTH * np.random.default_rng(0).standard_normal((_PROBES, scores.dim))
    low, high = np.moveaxis(scores.values(scores.correlated(free), band), -1, 0)
    return bool((high - low <= _EXACT * np.diff(np.quantile(low, [0.25, 0.75], axis=0), axis=0)).all())


def _beyond(values: Array, thresholds: Floats) -> Floats:
    """How far values pass their thresholds. An infinite one decides by itself."""
    return np.where(np.isinf(thresholds), -thresholds, values - np.where(np.isinf(thresholds), 0, thresholds))


def _measured(scores: Scores, margins: Margins, seed: int, *, is_rough: bool) -> Floats:
    """For each margin, its probability of being positive and the bounds that sampling leaves on that."""

    def at(free: Floats) -> Floats:
        return scores.values(scores.correlated(free), margins)

    first = np.random.default_rng(seed).standard_normal((min(_FIRST_POINTS, scores.affordable), scores.dim))
    shares = (at(first) > 0).mean(axis=0)
    rare = np.flatnonzero(np.minimum(shares, 1 - shares) < _RARE)
    copies, found = len(shares) // scores.outputs, np.empty((3, len(shares)))
    are_many = len(rare) > _FEW_SEARCHES * copies
    if len(rare) < len(shares) or are_many:
        count = scores.affordable // ((_SHARE_IF_RARE if are_many else _ROUGH_SHARE) if is_rough else 1)
        found[:] = _counted((at(scores.spread(count, seed)) > 0).mean(axis=0), count)
        hits = count * np.minimum(found[0], 1 - found[0])
        rare = rare[hits[rare] < (_ROUGH_HITS if is_rough else _ENOUGH_HITS)] if are_many else rare
    rare = rare if len(rare) <= _MOST_SEARCHES * copies else rare[:0]
    for output in rare.tolist():
        is_opposite = shares[output] > 0.5

        def height(free: Floats, output: int = output, is_opposite: bool = is_opposite) -> Floats:
            own = np.clip(at(free)[:, output], -1e300, 1e300)
            return np.asarray(np.nextafter(-own, math.inf) if is_opposite else own)

        search = Search(height, scores.dim, seed, is_rough=is_rough)
        bounds = _bounded(search.probability())
        found[:, output] = 1 - bounds[[0, 2, 1]] if is_opposite else bounds
    return found


def _counted(shares: Floats, count: int) -> Floats:
    """The shares with Wilson's interval. That is for random points, so it is cautious for our more
    even ones.
    """
    pull = _ERRORS**2 / count
    centres = (shares + pull / 2) / (1 + pull)
    widths = np.sqrt(pull * (shares * (1 - shares) + pull / 4)) / (1 + pull)
    return np.array([shares, np.clip(centres - widths, 0, shares), np.clip(centres + widths, shares, 1)])


def _bounded(estimate: Estimate) -> Floats:
    factor = math.exp(_ERRORS * estimate.error / estimate.value) if estimate.value else 1.0
    # The probability that may lie in the tails of the inputs that are cut off.
    cut = LEAST_PROBABILITY / 100
    low, high = estimate.value / factor - cut, estimate.value * factor + estimate.bound + cut
    return np.clip([estimate.value, low, high], 0.0, 1.0)
