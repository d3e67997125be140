"""Terms that make a series follow the runs closely along the boundary of an event.

A fit serves all of its inputs alike, and may take a kink for noise. Along the boundary, where aimed runs
crowd, a Gaussian process that interpolates them is then several times as accurate. If its band is the
narrower one there, the difference between the two is fitted by least squares, and added to the series. The
band then gives the bounds on the probability.
"""

import dataclasses
import heapq
import math
from typing import NamedTuple

import numpy as np

from ..._accuracy.accuracy import Estimated
from ..._accuracy.intervals import intervals
from ..._accuracy.noise import Noise
from ..._base.checks import Floats, Integers
from ..._base.sizes import root_mean_square
from ..._expansion.chaos import Chaos
from ..._space.frequencies import Frequencies
from ..._space.marginals import Axis
from ..._statistics.probability import Bracket
from .boundary import Boundary

# The points that measure the probability. So many of them are fitted, with so many from elsewhere.
_SAMPLE, _NEAR_POINTS, _OTHER_POINTS = 2**14, 1500, 600
# Distances from the boundary are in units of their median in the sample. A point's weight has fallen by half
# at the first. At the second, half of the difference is still wanted.
_HALF_WEIGHT, _HALF_DIFFERENCE = 0.03, 3.0
# The weight of a point far from the boundary, and that of the size of the coefficients.
_LEAST_WEIGHT, _RIDGE = 3e-4, 1e-11
# The terms, and the most that a degree in one input counts beside one in the input of the shortest length.
_TERMS, _HIGHEST_PRICE = 600, 10.0
_HIGHEST_HARMONIC = 40
# The fit is repeated in at most so many rounds, until the probability is right to this share. Where the new
# terms swing into the event between the points, so many points from there join the next round.
_ROUNDS, _TOLERANCE, _STRAY_POINTS = 5, 0.01, 200
# Within this distance of the boundary such a swing is a ripple, which does no harm.
_RIPPLE = 0.25
# The bracket is widened by so many standard errors of the sampling.
_STANDARD_ERRORS = 2.0
# A series with a smaller error, over the deviation, is beyond what the process can do.
_EXACT = 1e-7


class Sharpened(NamedTuple):
    expansion: Chaos
    accuracy: Estimated
    bracket: Bracket


def sharpened(
    expansion: Chaos, accuracy: Estimated, axes: list[Axis], boundary: Boundary
) -> Sharpened | None:
    """None if the series is better as it is. `axes` are its own, up to their highest degrees."""
    column, rng = boundary.event.column, np.random.default_rng(0)
    if accuracy.misfits[column] < _EXACT:
        return None
    points, weights = boundary.sample(_SAMPLE)
    band = boundary.band(points)
    depths = boundary.depths(band.values)
    unit = float(np.median(np.abs(depths)))
    if not weights[depths > 0].any() or not unit > 0:
        return None
    # The near points are drawn by the root of their weights, and keep the other root.
    likely = np.minimum(weights / np.median(weights[np.abs(depths) <= unit]), 4.0)
    roots = np.sqrt(np.sqrt(likely) / (1 + (depths / (_HALF_WEIGHT * unit)) ** 2) + _LEAST_WEIGHT)
    near = rng.choice(len(points), _NEAR_POINTS, replace=False, p=roots / roots.sum())
    widths = np.diff(intervals(expansion, accuracy, points[near])[:, column])[:, 0]
    if roots[near] @ widths <= roots[near] @ (band.high - band.low)[near]:
        return None

    free = rng.standard_normal((_OTHER_POINTS, boundary.scores.dim))
    others = boundary.points(free * np.resize([1, 1.5, 2, 3], (_OTHER_POINTS, 1)))
    support = np.vstack([points[near], others])
    emphasis = np.append(roots[near], np.full(_OTHER_POINTS, _LEAST_WEIGHT**0.5))
    old, new = expansion(support)[:, column], boundary.band(support).values
    # Where the series has an event of its own, it is replaced however far the process is from one.
    distances = np.clip(-boundary.depths(old), 0, np.abs(boundary.depths(new))) / unit
    targets = old + (new - old) / (1 + (np.minimum(distances, 1e6) / _HALF_DIFFERENCE) ** 4)
    sure, possible = (float(weights[own > 0].sum()) for own in boundary.depth_range(band))
    value, result = float(weights[depths > 0].sum()), None
    for _ in range(_ROUNDS):
        trial = _drawn_to(expansion, axes, boundary, support, targets, emphasis)
        stray, share = _stray_points(trial, boundary, _RIPPLE * unit)
        found = boundary.depths(trial(points)[:, column])
        if share > _TOLERANCE * possible:
            support, targets = np.vstack([support, stray]), np.append(targets, boundary.band(stray).values)
            emphasis = np.append(emphasis, np.full(len(stray), np.median(roots[near])))
            continue
        result = trial
        if abs(weights[found > 0].sum() - value) <= _TOLERANCE * value:
            break
        # Polynomials round off a corner, and so lose probability. Moving the boundary makes up for that.
        order = np.argsort(-found)
        offset = -found[order].take(np.searchsorted(np.cumsum(weights[order]), value), mode="clip")
        closeness = 1 / (1 + np.minimum(np.abs(boundary.depths(targets)) / unit, 1e6) ** 4)
        targets = targets + offset * closeness * boundary.inwards(targets)
    if result is None:
        return None
    usual = boundary.points(free)
    errors = np.hypot(accuracy.errors, root_mean_square(result(usual) - expansion(usual)))
    # The ends have the error of their own sampling, too.
    slack = math.exp(_STANDARD_ERRORS * float(np.linalg.norm(weights[depths > 0])) / value)
    ends = np.array([sure / slack, possible * slack])
    low, high = np.clip(ends if boundary.side > 0 else 1 - ends[::-1], 0, 1).tolist()
    accuracy = _without_false_noise(
        expansion, dataclasses.replace(accuracy, errors=errors), boundary, points[near]
    )
    return Sharpened(result, accuracy, Bracket(boundary.event, low, high))


def _without_false_noise(
    expansion: Chaos, accuracy: Estimated, boundary: Boundary, points: Floats
) -> Estimated:
    """What the process can predict at runs that it has not seen is no noise, whatever the fit took it for."""
    if accuracy.widths is None or (noise := Noise.if_known(expansion, accuracy)) is None:
        return accuracy
    column, band, levels = boundary.event.column, boundary.band(points), noise.levels.copy()
    # The band is about four deviations wide, and includes any noise.
    most, claimed = np.median(band.high - band.low) / 4, np.median(noise.deviations(points)[:, column])
    if claimed > most:
        levels[column] *= most / claimed
    return dataclasses.replace(accuracy, widths=dataclasses.replace(accuracy.widths, noise=levels))


def _stray_points(expansion: Chaos, boundary: Boundary, margin: float) -> tuple[Floats, float]:
    """Some points on the rarer side by the series but `margin` outside by the band, and their probability."""
    column = boundary.event.column
    points, weights = boundary.sample_by(lambda x: expansion(x)[:, column], _SAMPLE // 4)
    inside = np.flatnonzero(boundary.depths(expansion(points)[:, column]) > 0)
    stray = (
        inside[boundary.depth_range(boundary.band(points[inside]))[1] < -margin] if len(inside) else inside
    )
    return points[stray[np.argsort(-weights[stray])[:_STRAY_POINTS]]], float(weights[stray].sum())


def _drawn_to(
    expansion: Chaos, axes: list[Axis], boundary: Boundary, points: Floats, targets: Floats, weights: Floats
) -> Chaos:
    """With the terms that bring the event's output nearest to the targets, by weighted least squares."""
    column, (rows, degrees) = boundary.event.column, _lowest_terms(axes, boundary)
    # Coefficients are expected to fall with the degree.
    sizes = (1 + degrees) ** -1.5
    matrix = Chaos(expansion.layout._replace(frequencies=Frequencies(rows)), np.diag(sizes), None, axes)(
        points
    )
    # Far out in a tail the polynomials are huge, and one point would decide everything.
    squares = (matrix**2).sum(axis=1)
    weighted = matrix.T * (weights / np.maximum(squares / (100 * np.median(squares)), 1))
    normal = weighted @ matrix + _RIDGE * weights.sum() * np.eye(len(rows))
    is_linear = expansion.scales.is_linear[column]
    # On another scale it takes steps of Gauss and Newton.
    for _ in range(1 if is_linear else 3):
        found = expansion(points)[:, column]
        misses = targets - found
        if not is_linear:
            slopes = (
                _plus(expansion, axes, rows[:1], np.array([1e-6]), column)(points)[:, column] - found
            ) / 1e-6
            # On a bound or a cap there is no slope, and nothing to be done.
            misses = np.clip(np.divide(misses, slopes, out=np.zeros(len(points)), where=slopes != 0), -1, 1)
        expansion = _plus(expansion, axes, rows, sizes * np.linalg.solve(normal, weighted @ misses), column)
    return expansion


def _lowest_terms(axes: list[Axis], boundary: Boundary) -> tuple[Integers, Floats]:
    """With their weighted degrees, the constant first. An input weighs by the process's length in it."""
    rates = np.zeros(len(axes))
    rates[boundary.owners] = boundary.process.rates
    prices = np.minimum(rates.max() / rates, _HIGHEST_PRICE).tolist()
    highest = [
        _HIGHEST_HARMONIC if kind == "harmonics" else len(numbers) - (kind == "categories")
        for kind, numbers in axes
    ]
    start = (0,) * len(axes)
    heap, seen, found = [(0.0, start)], {start}, dict[tuple[int, ...], float]()
    while heap and len(found) < _TERMS:
        total, row = heapq.heappop(heap)
        found[row] = total
        for axis, degree in enumerate(row):
            if degree < highest[axis] and (child := (*row[:axis], degree + 1, *row[axis + 1 :])) not in seen:
                seen.add(child)
                # The contrasts between categories have no order, so all cost the same.
                is_free = degree > 0 and axes[axis][0] == "categories"
                heapq.heappush(heap, (total + (0.0 if is_free else prices[axis]), child))
    return np.array(list(found), np.int64), np.array(list(found.values()))


def _plus(expansion: Chaos, axes: list[Axis], rows: Integers, coefficients: Floats, column: int) -> Chaos:
    """With more terms in the sum of one output."""
    both = np.vstack([expansion.frequencies.array().astype(np.int64), rows])
    distinct, places = np.unique(both, axis=0, return_inverse=True)
    own, added = np.split(places.ravel(), [len(expansion.table)])
    table = np.zeros((len(distinct), expansion.outputs.size))
    table[own] = expansion.table
    table[added, column] += coefficients
    layout = expansion.layout._replace(frequencies=Frequencies(distinct))
    return Chaos(layout, table, expansion.outputs, axes, expansion.scales)
