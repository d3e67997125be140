"""Quantiles of a series: from evenly spread points, and by a search where those do not reach."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._accuracy.accuracy import Accuracy, Estimated
from .._accuracy.intervals import intervals
from .._base import checks
from .._base.checks import Floats
from .._base.errors import warn_of_accuracy
from .._base.sizes import deviation
from .._expansion import sampled
from .._expansion.expansion import Expansion
from . import cautions
from .rare import LEAST_PROBABILITY, Search
from .scores import Scores
from .single_runs import RunScores, scores_of

# A quantile needs a rare-event search if fewer than `_ENOUGH_POINTS` sample points lie beyond it. Each output
# needs its own search, so with over `_FEW_OUTPUTS` outputs we search only if fewer than `_FEWEST_POINTS` do,
# and with over `_MOST_OUTPUTS` we refuse.
_ENOUGH_POINTS, _FEWEST_POINTS, _FEW_OUTPUTS, _MOST_OUTPUTS = 256, 1, 8, 256
# An output counts as bounded if going from a probability of 1e-9 to the most extreme value found moves it by
# less than this share of its distance from the median.
_SETTLED = 0.01
# A quantile beyond the values of all runs gets a warning if the half width of the fit's interval there
# exceeds this share of the standard deviation.
_NOTABLE_DOUBT = 0.05


def quantile(expansion: Expansion, accuracy: Accuracy, q: ArrayLike, *, with_noise: bool = False) -> Floats:
    """The quantiles at a user's probabilities `q`, in the shape of `q` followed by that of the outputs."""
    given = checks.reals("q", q)
    if not ((given >= 0) & (given <= 1)).all():
        raise ValueError(f"q must lie between 0 and 1, got {given}")
    if not expansion.is_real:
        raise ValueError("a complex series has no quantiles")
    cautions.warn_of(expansion, accuracy, "the quantiles")
    scores, shares = scores_of(expansion, accuracy, with_noise=with_noise), given.ravel()
    if isinstance(scores, RunScores):
        values = scores.values(scores.correlated(scores.spread(scores.affordable, 0)))
    else:
        values = expansion(sampled.draw(expansion.inputs, scores.affordable, 0))
    found, searched = _quantiles(scores, values, shares)
    if isinstance(accuracy, Estimated) and accuracy.extremes is not None:
        for row, output, points in searched:
            (low, high), value = accuracy.extremes[:, output], found[row, output]
            band = (
                scores.band(accuracy, points)
                if isinstance(scores, RunScores)
                else intervals(expansion, accuracy, points)
            )
            doubt = np.median(np.diff(band[:, output])) / 2
            if not low <= value <= high and doubt > _NOTABLE_DOUBT * deviation(values[:, [output]])[0]:
                warn_of_accuracy(
                    f"the quantile at {shares[row]:.15g}{cautions.of_output(expansion.outputs, output)} lies "
                    f"beyond the runs, whose values are from {low:.4g} to {high:.4g}. The series "
                    f"extrapolates to {value:.4g} there, and may be off by {doubt:.2g} or more"
                )
                break
    return found.reshape(given.shape + expansion.outputs.shape)


def _quantiles(
    scores: Scores, values: Floats, shares: Floats
) -> tuple[Floats, list[tuple[int, int, Floats]]]:
    """The (k, m) quantiles, given (n, m) values at even points.

    Also, for each that was searched for: its row, its output, and points at which the series has it.
    """
    found, places = np.quantile(values, shares, axis=0), []
    tails, medians = np.minimum(shares, 1 - shares), np.median(values, axis=0)
    is_few = scores.outputs <= _FEW_OUTPUTS
    is_bounded = scores.is_bounded
    is_far = tails * len(values) < (_ENOUGH_POINTS if is_few else _FEWEST_POINTS)
    is_far &= (tails < 0.01) & ((tails > 0) | is_few | (not is_bounded))
    for row in np.flatnonzero(is_far).tolist():
        share, tail, sign = float(shares[row]), float(tails[row]), 1.0 if shares[row] > 0.5 else -1.0
        if 0 < tail < LEAST_PROBABILITY * 0.99:
            raise ValueError(
                f"the quantile at {share!r} is beyond what can be computed; q must be at least "
                f"{LEAST_PROBABILITY:g} away from 0 and 1"
            )
        if scores.outputs > _MOST_OUTPUTS:
            raise ValueError(
                f"the quantile at {share!r} is beyond what can be computed for {scores.outputs:,} outputs; "
                f"q must be at least {_FEWEST_POINTS / len(values):.2g} away from 0 and 1"
            )
        for output in range(scores.outputs):

            def height(free: Floats, output: int = output, sign: float = sign) -> Floats:
                return np.asarray(sign * scores.values(scores.correlated(free))[:, output])

            search = Search(height, scores.dim, 0)
            if tail > 0:
                top, free = search.quantile(tail)
                places.append((row, output, scores.points(scores.correlated(free))))
            else:
                top, near = search.top()
                if not is_bounded and not top - near <= _SETTLED * (top - sign * medians[output]) < math.inf:
                    raise ValueError(
                        f"the quantile at {share:g} is beyond what can be computed, since the output goes on "
                        "with the tails of its inputs; ask for one such as 1e-9 away from it"
                    )
                top = max(top, sign * found[row, output])
            found[row, output] = sign * top
    # The searches are independent, so sort their results to keep the quantiles monotone.
    order = np.argsort(shares, kind="stable")
    found[order] = np.sort(found[order], axis=0)
    return found, places
