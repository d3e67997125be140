"""Orthonormal polynomials of one variable, given by the coefficients of their three-term recurrence

    spreads[k] p_{k+1}(t) = (t − centres[k]) p_k(t) − spreads[k−1] p_{k−1}(t),    p_0 = 1.

See W. Gautschi, "Orthogonal Polynomials: Computation and Approximation" (2004).
"""

import numpy as np

from .. import _core
from .._base.checks import Floats
from .frequencies import Frequencies

# The highest degree for any input that is not uniform. Such polynomials grow so fast in the tails that
# samples never determine more.
HIGHEST_DEGREE = 40
# Rounding errors build up in the recurrence. It ends once a new polynomial has a larger inner product than
# this with an earlier one.
_ORTHOGONALITY_TOLERANCE = 1e-8
# Runs seldom reach tails of the probability `_UNSEEN_TAIL`. Up to `_CHECKED_DEGREE`, every combination of the
# polynomials must have the share `_LEAST_VISIBLE` of its mean square between those tails.
_UNSEEN_TAIL, _CHECKED_DEGREE, _LEAST_VISIBLE = 1e-3, 6, 1e-8


def polynomial_values(centres: list[float], spreads: list[float], t: Floats) -> Floats:
    """The values of p_0, p_1, … at the points t, along a new last axis. The crate runs the recurrence."""
    count = len(spreads) + 1
    each = _core.Series.orthonormal(Frequencies(np.arange(count)).core, np.eye(count), [(centres, spreads)])
    return each.evaluate(np.ascontiguousarray(t.reshape(-1, 1)), True).real.reshape(*t.shape, count)


def stieltjes(t: Floats, weights: Floats) -> tuple[list[float], list[float]]:
    """The centres and spreads for the distribution with these atoms and weights, by Stieltjes' procedure.

    They end at the degree where rounding would spoil the orthogonality.
    """
    centres: list[float] = []
    spreads: list[float] = []
    rows = np.zeros((min(HIGHEST_DEGREE + 1, len(np.unique(t))), len(t)))
    rows[0] = np.sqrt(weights / weights.sum())
    for k in range(len(rows) - 1):
        centre = float(t @ rows[k] ** 2)
        row = (t - centre) * rows[k] - (spreads[-1] * rows[k - 1] if k else 0.0)
        spread = float(np.linalg.norm(row))
        if not spread > 0 or np.abs(rows[: k + 1] @ row).max() > _ORTHOGONALITY_TOLERANCE * spread:
            break
        rows[k + 1] = row / spread
        centres.append(centre)
        spreads.append(spread)
    return centres, spreads


def visible_degree(t: Floats, weights: Floats, centres: list[float], spreads: list[float]) -> int:
    """The highest degree that runs can determine.

    If a distribution has a long tail, its polynomials differ from each other only far out in that tail.
    """
    below = np.cumsum(weights)
    is_seen = (below > _UNSEEN_TAIL) & (below - weights < 1 - _UNSEEN_TAIL)
    values = polynomial_values(centres[:_CHECKED_DEGREE], spreads[:_CHECKED_DEGREE], t[is_seen])
    gram = values.T * weights[is_seen] @ values
    for degree in range(2, len(gram)):
        if np.linalg.eigvalsh(gram[: degree + 1, : degree + 1])[0] < _LEAST_VISIBLE:
            return degree - 1
    return len(centres)
