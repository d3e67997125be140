"""For Shapley effects: conditioning on correlated inputs that are discrete.

The value of a discrete input determines only an interval of its normal score. So while that input is held
fixed, its score must be drawn again within that interval. Otherwise we would condition on more than its
value, and it would seem to explain more than it does.
"""

import numpy as np

from .._base.checks import Floats, Integers
from .._space.marginals import Marginal
from .._space.quantiles import expit, logit, normal_score, score_logit
from .scores import FARTHEST, Scores

# An input whose atoms are all less likely than this is treated as continuous.
_COARSE = 0.05
_GRID = np.linspace(-FARTHEST, FARTHEST, 2**14)
# The number of Gibbs sweeps if several discrete inputs are held. For one, a single draw is exact.
_SWEEPS = 3


class Levels:
    """The correlated scores z of (orders, chains) points, stored as z = innovations @ moves.

    The innovation of a score is its part that is independent of the scores before it in the order.
    """

    def __init__(self, scores: Scores, innovations: Floats, moves: Floats, rng: np.random.Generator) -> None:
        self._tied, self._innovations, self._moves, self._rng = scores.tied, innovations, moves, rng
        self._is_held = np.ones(moves.shape[:2], bool)
        laws = [scores.inputs.laws[axis] for axis in scores.axes[scores.tied]]
        coarse = {row: law for row, law in enumerate(laws) if _is_coarse(law)}
        z = innovations @ moves if coarse else innovations
        self._stretches = {row: _stretches(law, z[..., row]) for row, law in coarse.items()}
        self._inverses = np.linalg.inv(moves) if coarse else moves

    def applied(self, z: Floats) -> Floats:
        """The scores z, with the correlated ones replaced by the current state."""
        if not self._stretches:
            return z
        own = z.copy()
        own[..., self._tied] = self._innovations @ self._moves
        return own

    def release(self, orders: Integers, rows: Integers, fresh: Floats) -> None:
        """Stops holding one more variable in each of these orders, and gives it a fresh innovation."""
        if not self._stretches:
            return
        self._innovations[orders, :, rows], self._is_held[orders, rows] = fresh, False
        for _ in range(_SWEEPS if len(self._stretches) > 1 else 1):
            for row in self._stretches:
                self._redraw(row, orders[self._is_held[orders, row]])

    def _redraw(self, row: int, orders: Integers) -> None:
        """Draws a score from its normal distribution given the other held scores, truncated to its
        interval.
        """
        innovations, pulls = self._innovations[orders], self._inverses[orders, row] * self._is_held[orders]
        z = (innovations @ self._moves[orders, :, row, None])[..., 0]
        deviations = 1 / np.linalg.norm(pulls, axis=1, keepdims=True)
        means = z - (innovations @ pulls[..., None])[..., 0] * deviations**2
        low, high = (ends[orders] for ends in self._stretches[row])
        first, last = (expit(score_logit()((end - means) / deviations)) for end in (low, high))
        drawn = means + deviations * normal_score()(logit(first + self._rng.random(z.shape) * (last - first)))
        self._innovations[orders] += (np.clip(drawn, low, high) - z)[..., None] * pulls[:, None]


def _is_coarse(law: Marginal) -> bool:
    return (law.law == "atoms" or law.is_mixed) and bool(law.rule()[1].max() > _COARSE)


def _stretches(law: Marginal, z: Floats) -> tuple[Floats, Floats]:
    """The least and the greatest score that give the same value as each of these."""
    table, x = law.at_score(_GRID), law.at_score(z)
    first, last = np.searchsorted(table, x), np.searchsorted(table, x, "right") - 1
    is_atom = last > first
    low, high = (np.where(is_atom, _GRID.take(place, mode="clip"), z) for place in (first, last))
    return np.minimum(low, z), np.maximum(high, z)
