"""A series as a function of normal scores, in which its inputs' joint distribution is easy to sample."""

from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np

from .._base.checks import Array, Floats, Integers
from .._expansion.expansion import Expansion
from .._space.inputs import Inputs
from .._space.marginals import Marginal
from .._space.quantiles import logit, normal_score
from .._space.sequence import spread_nodes

# The score at which the tails of all distributions are cut.
FARTHEST = 8.1
# Linear interpolation on this many steps of the score gives a smooth quantile function to seven digits.
_STEPS = 2**14
# Points are evaluated in pieces of so many numbers.
_PIECE_ENTRIES = 2**21
# A statistic takes `_MOST_POINTS` points. With many inputs or outputs it takes fewer, to stay within
# `_MOST_ENTRIES` numbers.
_MOST_POINTS, _FEWEST_POINTS, _MOST_ENTRIES = 2**17, 2**10, 2**24


class InputScores:
    """Maps normal scores of some inputs to points: of those that `matters` marks, and of correlated ones.

    Arrays of scores have the shape (n, `dim`), with a column for each of those inputs. *Free* scores are
    independent, and `correlated` gives them the inputs' correlation.
    """

    def __init__(self, inputs: Inputs, matters: Array) -> None:
        self.inputs, matters = inputs, np.array(matters, bool)
        matters[list(inputs.copula.axes if inputs.copula else ())] = True
        # A constant still gets a variable.
        self.axes: Integers = np.flatnonzero(matters) if matters.any() else np.zeros(1, np.int64)
        self.dim = len(self.axes)
        # The columns of the scores that are correlated, and their covariance.
        self.tied = np.searchsorted(self.axes, inputs.copula.axes if inputs.copula else ())
        self.covariance = inputs.copula.covariance if inputs.copula else np.eye(0)

    @property
    def is_bounded(self) -> bool:
        """Whether all variables have a bounded range."""
        return bool(np.isfinite(self.inputs.box[self.axes]).all())

    @cached_property
    def _middle(self) -> Floats:
        return np.array([law.quantile(np.array([0.5]))[0] for law in self.inputs.laws])

    def spread(self, count: int, seed: int) -> Floats:
        """Free scores that are spread more evenly than random ones."""
        return even_scores(self.dim, count, seed)

    def correlated(self, free: Floats) -> Floats:
        if not len(self.tied):
            return free
        scores = free.copy()
        scores[:, self.tied] = free[:, self.tied] @ np.linalg.cholesky(self.covariance).T
        return scores

    def points(self, scores: Floats) -> Floats:
        points = np.tile(self._middle, (len(scores), 1))
        for axis, z in zip(self.axes, np.clip(scores.T, -FARTHEST, FARTHEST, order="C"), strict=True):
            points[:, axis] = _quantile_by_score(self.inputs.laws[axis])(z)
        return points


class Scores(InputScores):
    """Evaluates a series at normal scores of the inputs in its terms."""

    def __init__(self, expansion: Expansion, *, with_all_inputs: bool = False) -> None:
        matters = np.asarray(expansion.frequencies.narrow().any(axis=0))
        if with_all_inputs:
            matters = np.array([not law.is_fixed for law in expansion.inputs.laws])
        super().__init__(expansion.inputs, matters)
        self.at_points: Callable[[Floats], Array] = expansion
        self.outputs = expansion.outputs.size

    @property
    def affordable(self) -> int:
        """How many points a statistic may take: a power of 2."""
        count = max(_MOST_ENTRIES // max(self.inputs.dim, self.outputs), _FEWEST_POINTS)
        return min(_MOST_POINTS, 1 << count.bit_length() - 1)

    def values(self, scores: Floats, function: Callable[[Floats], Array] | None = None) -> Array:
        """The (n, m) values of the series, or those of another function of the points."""
        step = max(_PIECE_ENTRIES // max(self.inputs.dim, self.outputs), 1)
        pieces = (self.points(scores[start : start + step]) for start in range(0, len(scores), step))
        return np.concatenate([(function or self.at_points)(points) for points in pieces])


def even_scores(dim: int, count: int, seed: int) -> Floats:
    grid, table = _score_table()
    return np.asarray(np.interp(logit(spread_nodes(dim, count, seed)), grid, table))


@lru_cache(maxsize=1)
def _score_table() -> tuple[Floats, Floats]:
    grid = np.linspace(-36, 36, _STEPS)
    return grid, normal_score()(grid)


@lru_cache(maxsize=256)
def _quantile_by_score(law: Marginal) -> Callable[[Floats], Floats]:
    """`Marginal.at_score`, several times quicker."""
    if law.law in ("normal", "atoms") or law.is_whole or law.is_mixed:
        return law.at_score
    table = law.at_score(np.linspace(-FARTHEST, FARTHEST, _STEPS + 1))
    rises = np.diff(table, append=table[-1])

    def quantile(z: Floats) -> Floats:
        place = (z + FARTHEST) * (_STEPS / (2 * FARTHEST))
        step = place.astype(np.intp)
        return np.asarray(table[step] + (place - step) * rises[step])

    return quantile
