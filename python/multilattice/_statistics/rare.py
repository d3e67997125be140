"""Probabilities and quantiles far in the tail of a function of independent standard normal variables.

We call those variables *scores*, and the function's value the *height*. A search has three steps:

1. Locate the event. Subset simulation [1] climbs to it through a sequence of ever rarer levels, with Markov
   chains that take conditional-sampling steps [2]. Draws from a widened normal distribution find regions to
   which the slope of the height does not lead.
2. Cover it with a mixture of normal distributions. The mixture is fitted to the points that were found, gets
   a component at each design point [3], and is refined by the cross-entropy method [4].
3. Measure it by importance sampling from that mixture. If that fails, as for a thin oblique band, repeated
   subset simulations measure it instead.

`benchmarks/checks.py rare_events` measures how the result depends on each constant.

[1] S.-K. Au and J. L. Beck, "Estimation of small failure probabilities in high dimensions by subset
    simulation", Probabilistic Engineering Mechanics 16 (2001).
[2] I. Papaioannou, W. Betz, K. Zwirglmaier and D. Straub, "MCMC algorithms for subset simulation",
    Probabilistic Engineering Mechanics 41 (2015).
[3] A. M. Hasofer and N. C. Lind, "Exact and invariant second-moment code format", Journal of the Engineering
    Mechanics Division 100 (1974).
[4] N. Kurtz and J. Song, "Cross-entropy-based adaptive importance sampling using Gaussian mixture",
    Structural Safety 42 (2013).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from .._base.checks import Floats
from .mixture import Mixture

# From (n, d) scores to n numbers. Events are where they are large.
Height: TypeAlias = Callable[[Floats], Floats]

# Smaller probabilities are not reliable, since the tails of the inputs' distributions are cut off.
LEAST_PROBABILITY = 1e-13
# Each level of subset simulation has this many Markov chains of this many steps. It is therefore `_STEPS`
# times as rare as the level before.
_CHAINS, _STEPS = 512, 8
# The stride, or step size, with which the chains begin.
_FIRST_STRIDE = 0.6
# The factor on the stride of a chain's descendants, by the number of its steps that were accepted. Each chain
# adapts on its own, so regions of very different sizes each get a stride that suits them.
_STRIDE_FACTORS = np.array([1 / 8, 1 / 2, 0.8, 1, 1, 1.25, 1.6, 2, 3])
# The standard deviations of the wide draws.
_WIDTHS = (1.5, 2.0, 3.0, 4.0)
# Wide draws hit unlikely parts of the event. This many rounds of chains take them to its likely parts.
_SETTLING_WALKS = 4
# The Hasofer–Lind iteration takes this many steps, each damped by this factor.
_DESIGN_STEPS, _DAMPING = 12, 0.7
# It has converged if its last step is shorter than this.
_CONVERGED_STEP = 0.1
# The step of its finite differences, and the bound on its steps where the slope vanishes.
_DIFFERENCE_STEP, _LONGEST_STEP = 0.01, 100.0
# The number of cross-entropy updates of the mixture.
_REFINEMENTS = 2
# Importance sampling draws batches of this size, until the relative standard error is `_TARGET_ERROR`.
_BATCH, _MOST_BATCHES, _TARGET_ERROR = 2**14, 16, 0.015
# An error up to this is tolerated. A rough search, for the ends of an interval, aims for no more than that,
# and takes fewer points by this factor.
_TOLERATED_ERROR, _ROUGH_DIVISOR = 0.05, 4
# Importance sampling has failed if its error is not tolerable, or if it finds less than this share of the
# probability that subset simulation found. This many subset simulations are then averaged instead.
_LEAST_FOUND_SHARE, _REPEATS = 0.25, 32


@dataclass(frozen=True)
class Estimate:
    value: float
    # Its standard error.
    error: float
    # If no point was found in the event: an upper bound on its probability.
    bound: float = 0.0


@dataclass(frozen=True)
class _Level:
    """One level of subset simulation: scores whose heights exceed `floor`, and the probability of that."""

    scores: Floats
    heights: Floats
    strides: Floats
    floor: float
    probability: float


class Search:
    """Computes probabilities and quantiles in the upper tail of one function."""

    def __init__(self, height: Height, dim: int, seed: int, *, is_rough: bool = False) -> None:
        self._height, self._dim, self._is_rough = height, dim, is_rough
        self._chains, self._batch = (
            size // (_ROUGH_DIVISOR if is_rough else 1) for size in (_CHAINS, _BATCH)
        )
        self._rng = np.random.default_rng([seed, *b"rare"])

    def probability(self) -> Estimate:
        """The probability that the height is positive."""
        aim = _TOLERATED_ERROR if self._is_rough else _TARGET_ERROR
        level = self._climb(0.0, LEAST_PROBABILITY / 1000)
        if (mixture := self._mixture(level, 0.0)) is None:
            return Estimate(0.0, 0.0, 3 * level.probability / self._chains)
        for _ in range(_REFINEMENTS):
            scores = mixture.draw(self._batch, self._rng)
            mixture = mixture.refined(scores[self._height(scores) > 0])
        weights = np.empty(0)
        for batch in range(1, _MOST_BATCHES + 1):
            scores = mixture.draw(self._batch, self._rng)
            weights = np.append(weights, mixture.weighed(scores[self._height(scores) > 0])[0])
            value = float(weights.sum()) / (batch * self._batch)
            error = float(np.linalg.norm(weights)) / (batch * self._batch)
            if 0 < error <= aim * value and (batch > 1 or self._is_rough):
                break
        # A mixture that misses part of the event gives too low a value with a small standard error. So
        # compare it with the rough value from subset simulation.
        rough = level.probability * float(np.mean(level.heights > 0))
        if error >= max(_TOLERATED_ERROR, 2 * aim) * value or value < _LEAST_FOUND_SHARE * rough:
            levels = self._repeated(0.0, LEAST_PROBABILITY / 1000)
            found = np.array([own.probability * np.mean(own.heights > 0) for own in levels])
            other = Estimate(float(found.mean()), float(found.std(ddof=1)) / math.sqrt(_REPEATS))
            if other.value > 0 and (other.error * value <= error * other.value or value < other.value / 2):
                # The chains mix badly on such events, so their scatter understates the error.
                return Estimate(other.value, 2 * other.error)
        return Estimate(value, error)

    def sample(self, count: int) -> tuple[Floats, Floats]:
        """Scores that cover the positive heights, and the probability that each stands for.

        If there are no such heights, they are the highest scores that matter, and stand for none.
        """
        level = self._climb(0.0, LEAST_PROBABILITY)
        if (mixture := self._mixture(level, 0.0)) is None:
            return level.scores, np.zeros(len(level.scores))
        scores = mixture.draw(count, self._rng)
        return scores, mixture.weighed(scores)[0] / count

    def quantile(self, tail: float) -> tuple[float, Floats]:
        """The height that is exceeded with the probability `tail`, and some scores near that height."""
        level = self._climb(math.inf, 4 * tail)
        floor = float(np.quantile(level.heights, 1 - min(2 * tail / level.probability, 1.0)))
        mixture = self._mixture(level, np.nextafter(floor, -math.inf))
        assert mixture is not None
        for _ in range(_REFINEMENTS):
            scores = mixture.draw(self._batch, self._rng)
            heights, weights = self._height(scores), mixture.weighed(scores)[0] / self._batch
            floor = _passed(heights, weights, 2 * tail)
            # If many heights equal the floor, fit the mixture to those above it, provided there are any.
            is_above = heights > floor
            mixture = mixture.refined(scores[is_above if is_above.any() else heights >= floor])
        all_heights, all_weights = np.empty(0), np.empty(0)
        for batch in range(1, _MOST_BATCHES + 1):
            scores = mixture.draw(self._batch, self._rng)
            heights, weights = self._height(scores), mixture.weighed(scores)[0]
            all_heights, all_weights = np.append(all_heights, heights), np.append(all_weights, weights)
            found = _passed(all_heights, all_weights / (batch * self._batch), tail)
            error = float(np.linalg.norm(all_weights[all_heights > found])) / (batch * self._batch * tail)
            if error <= _TARGET_ERROR / 2 and batch > 1:
                break
        if (
            error > _TOLERATED_ERROR
            or all_weights[all_heights > level.floor].sum()
            < _LEAST_FOUND_SHARE * level.probability * batch * self._batch
        ):
            levels = self._repeated(math.inf, 4 * tail)
            shares = np.concatenate([np.full(len(own.heights), own.probability) for own in levels])
            other = _passed(np.concatenate([own.heights for own in levels]), shares / len(shares), tail)
            # Each method errs by missing a region, which gives too low a height. So take the larger.
            found = max(found, other)
        return found, scores[np.argsort(-weights * (heights >= found))[: self._chains // 8]]

    def top(self) -> tuple[float, float]:
        """The greatest height that can be found, and the greatest found by a climb to a probability of 1e-9.

        If the two are close, the height is bounded.
        """
        near = self._climb(math.inf, LEAST_PROBABILITY * 1e4)
        far = self._climb(math.inf, LEAST_PROBABILITY**4, near)
        return float(max(far.heights.max(), self._wide().heights.max())), float(near.heights.max())

    def _repeated(self, goal: float, least: float) -> list[_Level]:
        """Independent subset simulations, whose mean estimates the probability.

        All chains of a level share one stride here, since individual strides would bias the estimate.
        """
        return [self._climb(goal, least, is_shared=True) for _ in range(_REPEATS)]

    def _climb(
        self, goal: float, least: float, level: _Level | None = None, is_shared: bool = False
    ) -> _Level:
        """Subset simulation, until the next level would pass the `goal`, or be rarer than `least`."""
        if level is None:
            scores = self._rng.standard_normal((self._chains * _STEPS, self._dim))
            level = self._start(scores)
        while level.probability / _STEPS >= least:
            floor = float(np.partition(level.heights, -self._chains - 1)[-self._chains - 1])
            if floor == level.heights.max():
                # The greatest heights are all equal. Make that plateau the next level, unless it is the whole
                # level already.
                floor = float(level.heights[level.heights < floor].max(initial=-math.inf))
            above = np.flatnonzero(level.heights > floor)
            probability = level.probability * len(above) / len(level.heights)
            if floor >= goal or len(above) == len(level.heights) or probability < least:
                break
            level = self._walk(level, floor)
            if is_shared:
                level.strides[:] = np.exp(np.log(level.strides).mean())
        return level

    def _start(self, scores: Floats) -> _Level:
        return _Level(scores, self._height(scores), np.full(len(scores), _FIRST_STRIDE), -math.inf, 1.0)

    def _walk(self, level: _Level, floor: float) -> _Level:
        """The next level: runs Markov chains that sample the normal distribution given a height above
        `floor`.
        """
        above = np.flatnonzero(level.heights > floor)
        starts = np.resize(self._rng.permutation(above), self._chains)
        scores, heights, strides = [level.scores[starts]], [level.heights[starts]], level.strides[starts]
        taken = np.zeros(self._chains, np.intp)
        for _ in range(_STEPS):
            steps = strides[:, None] * self._rng.standard_normal((self._chains, self._dim))
            tried = np.sqrt(1 - strides**2)[:, None] * scores[-1] + steps
            found = self._height(tried)
            is_taken = found > floor
            scores.append(np.where(is_taken[:, None], tried, scores[-1]))
            heights.append(np.where(is_taken, found, heights[-1]))
            taken += is_taken
        return _Level(
            np.concatenate(scores[1:]),
            np.concatenate(heights[1:]),
            np.tile(np.minimum(strides * _STRIDE_FACTORS[taken], 1.0), _STEPS),
            floor,
            level.probability * len(above) / len(level.heights),
        )

    def _wide(self) -> _Level:
        widths = np.repeat(_WIDTHS, self._batch // len(_WIDTHS))[:, None]
        return self._start(widths * self._rng.standard_normal((len(widths), self._dim)))

    def _mixture(self, climbed: _Level, floor: float) -> Mixture | None:
        """A mixture that covers every region above the floor that can be found, or None if none is found."""
        found = []
        for level, walks in ((climbed, 1), (self._wide(), _SETTLING_WALKS)):
            if (level.heights > floor).any():
                for _ in range(walks):
                    level = self._walk(level, floor)
                found.append(level.scores)
        if not found:
            return None
        mixture = Mixture.around(np.concatenate(found), 1 / _STEPS, self._rng)
        return mixture.with_centres(self._design_points(np.unique(mixture.means[:-1], axis=0), floor))

    def _design_points(self, starts: Floats, floor: float) -> Floats:
        """The design points: the most likely scores whose height equals the floor.

        The Hasofer–Lind iteration looks for one from each start, and those that converge are kept. In many
        variables they locate the event far more precisely than the mean of some chains does.

        In many variables they are far more precise than the centre of some chains.
        """
        z, nudges = starts, _DIFFERENCE_STEP * np.eye(self._dim + 1, self._dim, -1)
        for _ in range(_DESIGN_STEPS):
            heights = self._height((z[:, None] + nudges).reshape(-1, self._dim)).reshape(len(z), -1)
            with np.errstate(all="ignore"):
                slopes = (heights[:, 1:] - heights[:, :1]) / _DIFFERENCE_STEP
                reach = ((slopes * z).sum(axis=1) + floor - heights[:, 0]) / (slopes**2).sum(axis=1)
                steps = np.nan_to_num(
                    reach[:, None] * slopes - z, nan=_LONGEST_STEP, posinf=_LONGEST_STEP, neginf=_LONGEST_STEP
                )
            lengths = np.linalg.norm(np.clip(steps, -_LONGEST_STEP, _LONGEST_STEP), axis=1)
            z = (
                z
                + np.clip(steps, -_LONGEST_STEP, _LONGEST_STEP)
                * (_DAMPING / np.maximum(lengths / 2, 1))[:, None]
            )
        settled = z[lengths < _CONVERGED_STEP]
        distances = np.linalg.norm(settled[:, None] - settled, axis=2)
        return np.asarray(settled[~np.tril(distances < 1, -1).any(axis=1)])


def _passed(heights: Floats, weights: Floats, tail: float) -> float:
    """The least height above which the weights add up to no more than `tail`."""
    order = np.argsort(-heights)
    return float(heights[order[min(int(np.searchsorted(np.cumsum(weights[order]), tail)), len(order) - 1)]])
