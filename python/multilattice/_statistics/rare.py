"""Rare events of a function of independent normal scores.

Subset simulation finds where the event happens, and wide draws find regions that it is not led to. A mixture
of normal laws is then fitted to those places, and importance sampling from it measures the event.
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

# Below this probability, it shows that the tails of the inputs are cut.
LEAST_PROBABILITY = 1e-13
# Each level of subset simulation has so many chains, each of so many steps.
_CHAINS, _STEPS = 512, 8
# The first stride of a chain, and by how many of its steps were taken, the factor on its heirs' strides.
# Regions of very different sizes thus each get their own.
_STRIDE, _STRIDE_FACTORS = 0.6, np.array([1 / 8, 1 / 2, 0.8, 1, 1, 1.25, 1.6, 2, 3])
# The deviations of the wide draws, and the walks that bring those in the event to its likely parts.
_WIDTHS, _SETTLING_WALKS = (1.5, 2.0, 3.0, 4.0), 4
# The search for design points: its steps, the share of each that is taken, the step of its differences, a
# step that is too long to mean anything, and one that is short enough to end on.
_DESIGN_STEPS, _DAMPING, _NUDGE, _FAR, _SETTLED = 12, 0.7, 0.01, 100.0, 0.1
_REFINEMENTS, _BATCH = 2, 2**14
# Sampling ends at this relative standard error, or after so many batches.
_AIM, _MOST_BATCHES = 0.015, 16
# A rough search takes this share of the points at each step, and ends at this error.
_ROUGH_SHARE, _ROUGH_AIM = 4, 0.05
# Where importance sampling is left with this relative error, so many subset simulations are averaged.
_POOR, _REPEATS = 0.05, 32


@dataclass(frozen=True)
class Estimate:
    value: float
    # Its standard error.
    error: float
    # If the event was never met: a probability that it is below.
    bound: float = 0.0


@dataclass(frozen=True)
class _Level:
    """Scores whose heights all lie above the `floor`, and the probability of that."""

    scores: Floats
    heights: Floats
    strides: Floats
    floor: float
    probability: float


class Search:
    """Looks into the upper tail of one function."""

    def __init__(self, height: Height, dim: int, seed: int, *, is_rough: bool = False) -> None:
        self._height, self._dim, self._is_rough = height, dim, is_rough
        self._chains, self._batch = (size // (_ROUGH_SHARE if is_rough else 1) for size in (_CHAINS, _BATCH))
        self._rng = np.random.default_rng([seed, *b"rare"])

    def probability(self) -> Estimate:
        """That of a positive height."""
        aim = _ROUGH_AIM if self._is_rough else _AIM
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
        # A mixture that misses much of the event says too little, and does not know it.
        rough = level.probability * float(np.mean(level.heights > 0))
        if error >= max(_POOR, 2 * aim) * value or value < rough / 4:
            levels = self._repeated(0.0, LEAST_PROBABILITY / 1000)
            found = np.array([own.probability * np.mean(own.heights > 0) for own in levels])
            other = Estimate(float(found.mean()), float(found.std(ddof=1)) / math.sqrt(_REPEATS))
            if other.value > 0 and (other.error * value <= error * other.value or value < other.value / 2):
                # Where chains mix this badly, their scatter understates the error.
                return Estimate(other.value, 2 * other.error)
        return Estimate(value, error)

    def quantile(self, tail: float) -> tuple[float, Floats]:
        """The height that is passed with this probability, and some scores near it."""
        level = self._climb(math.inf, 4 * tail)
        floor = float(np.quantile(level.heights, 1 - min(2 * tail / level.probability, 1.0)))
        mixture = self._mixture(level, np.nextafter(floor, -math.inf))
        assert mixture is not None
        for _ in range(_REFINEMENTS):
            scores = mixture.draw(self._batch, self._rng)
            heights, weights = self._height(scores), mixture.weighed(scores)[0] / self._batch
            floor = _passed(heights, weights, 2 * tail)
            # On a plateau, what lies above it decides.
            is_above = heights > floor
            mixture = mixture.refined(scores[is_above if is_above.any() else heights >= floor])
        all_heights, all_weights = np.empty(0), np.empty(0)
        for batch in range(1, _MOST_BATCHES + 1):
            scores = mixture.draw(self._batch, self._rng)
            heights, weights = self._height(scores), mixture.weighed(scores)[0]
            all_heights, all_weights = np.append(all_heights, heights), np.append(all_weights, weights)
            found = _passed(all_heights, all_weights / (batch * self._batch), tail)
            error = float(np.linalg.norm(all_weights[all_heights > found])) / (batch * self._batch * tail)
            if error <= _AIM / 2 and batch > 1:
                break
        if (
            error > _POOR
            or all_weights[all_heights > level.floor].sum() < batch * self._batch * level.probability / 4
        ):
            levels = self._repeated(math.inf, 4 * tail)
            shares = np.concatenate([np.full(len(own.heights), own.probability) for own in levels])
            other = _passed(np.concatenate([own.heights for own in levels]), shares / len(shares), tail)
            # Either way of missing a region gives too low a height.
            found = max(found, other)
        return found, scores[np.argsort(-weights * (heights >= found))[: self._chains // 8]]

    def top(self) -> tuple[float, float]:
        """The greatest height that can be found, and the greatest at the least probability that counts."""
        near = self._climb(math.inf, LEAST_PROBABILITY * 1e4)
        far = self._climb(math.inf, LEAST_PROBABILITY**4, near)
        return float(max(far.heights.max(), self._wide().heights.max())), float(near.heights.max())

    def _repeated(self, goal: float, least: float) -> list[_Level]:
        """Subset simulations to measure by. Their chains share a stride, since their own would bias them."""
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
                # The top is a plateau: go on within it, unless there is nothing else.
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
        return _Level(scores, self._height(scores), np.full(len(scores), _STRIDE), -math.inf, 1.0)

    def _walk(self, level: _Level, floor: float) -> _Level:
        """All states of chains that start above the floor, and keep to the normal law there."""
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
        """One that covers all places above the floor that can be found. None if there is none."""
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
        """The likeliest places at the floor, as far as the Hasofer–Lind iteration settles on any.

        In many variables they are far more precise than the centre of some chains.
        """
        z, nudges = starts, _NUDGE * np.eye(self._dim + 1, self._dim, -1)
        for _ in range(_DESIGN_STEPS):
            heights = self._height((z[:, None] + nudges).reshape(-1, self._dim)).reshape(len(z), -1)
            with np.errstate(all="ignore"):
                slopes = (heights[:, 1:] - heights[:, :1]) / _NUDGE
                reach = ((slopes * z).sum(axis=1) + floor - heights[:, 0]) / (slopes**2).sum(axis=1)
                steps = np.nan_to_num(reach[:, None] * slopes - z, nan=_FAR, posinf=_FAR, neginf=_FAR)
            lengths = np.linalg.norm(np.clip(steps, -_FAR, _FAR), axis=1)
            z = z + np.clip(steps, -_FAR, _FAR) * (_DAMPING / np.maximum(lengths / 2, 1))[:, None]
        settled = z[lengths < _SETTLED]
        distances = np.linalg.norm(settled[:, None] - settled, axis=2)
        return np.asarray(settled[~np.tril(distances < 1, -1).any(axis=1)])


def _passed(heights: Floats, weights: Floats, tail: float) -> float:
    """The least height above which the weights add up to no more than `tail`."""
    order = np.argsort(-heights)
    return float(heights[order[min(int(np.searchsorted(np.cumsum(weights[order]), tail)), len(order) - 1)]])
