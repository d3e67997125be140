"""A local minimum within a box and some smooth constraints, by sequential quadratic programming.

It is the line-search method of Nocedal and Wright, Numerical Optimization, chapter 18, with a damped BFGS
matrix. A step costs about d³ operations in d variables. The variables should be of size 1.
"""

from collections.abc import Callable

import numpy as np

from .._base.checks import Array, Floats

# A step is cut to this share until it gains, at most so many times. One this short ends the descent.
_CUT, _MOST_CUTS, _LAST_STEP = 0.3, 10, 1e-9
# Constraints give way by this share of their multipliers, so that a step exists even if they contradict each
# other. Bounds give way by much less.
_CONSTRAINT_SLACK, _BOUND_SLACK = 1e-10, 1e-13
_MOST_PIVOTS = 50


def descend(
    values: Callable[[Floats], Floats],
    slopes: Callable[[Floats], Floats],
    start: Floats,
    box: tuple[Floats, Floats],
    steps: int,
    *,
    first_step: float = 0.2,
    least_gain: float = 0.0,
) -> Floats:
    """The point after at most so many steps, or after two in a row that gain less than `least_gain`.

    `values` takes a point to 1 + k numbers: the cost, then constraints that must not be positive. `slopes`
    gives their (1 + k, d) gradients, and is only called at the point of the last call of `values`.
    """
    point, (low, high) = start, box
    found, gradients = values(point), slopes(point)
    identity = np.eye(len(point))
    hessian = identity * max(float(np.linalg.norm(gradients[0])), 1e-6) / first_step
    is_active, last_gain = np.zeros(len(found) - 1 + 2 * len(point), bool), np.inf
    for count in range(steps):
        rows = np.vstack([gradients[1:], identity, -identity])
        room = np.concatenate([-found[1:], high - point, point - low])
        try:
            step, multipliers = _quadratic_step(hessian, gradients[0], rows, room, is_active)
        except np.linalg.LinAlgError:
            break
        is_active, multipliers = multipliers > 0, multipliers[: len(found) - 1]
        penalties = 2 * multipliers + 0.1 * multipliers.sum()
        merit = found[0] + np.maximum(found[1:], 0) @ penalties
        for cuts in range(_MOST_CUTS):
            trial = np.clip(point + _CUT**cuts * step, low, high)
            if not np.abs(trial - point).max() > _LAST_STEP / 1000:
                return point
            found = values(trial)
            if (gain := merit - found[0] - np.maximum(found[1:], 0) @ penalties) > 0:
                break
        else:
            break
        move, point = trial - point, trial
        if np.abs(move).max() < _LAST_STEP or max(gain, last_gain) < least_gain or count == steps - 1:
            break
        earlier, gradients, last_gain = gradients, slopes(point), gain
        # Where the constraints could not be met, the multipliers only show their slack.
        if (rows @ step - room).max() < 1e-6:
            hessian = _updated(hessian, move, np.append(1.0, multipliers) @ (gradients - earlier))
    return point


def _quadratic_step(
    hessian: Floats, gradient: Floats, rows: Floats, room: Floats, is_active: Array
) -> tuple[Floats, Floats]:
    """The p with rows · p ≤ room that makes the quadratic model least, and the multipliers of the rows.

    The dual problem is solved by block principal pivoting, from a guess of which rows are active.
    """
    inverse, constraints = np.linalg.inv(hessian), len(rows) - 2 * len(gradient)
    directions, free_step = rows @ inverse, -inverse @ gradient
    sizes = np.sqrt(np.maximum((directions * rows).sum(axis=1), 1e-100))
    rows, directions, room = rows / sizes[:, None], directions / sizes[:, None], room / sizes
    slacks = np.where(np.arange(len(rows)) < constraints, _CONSTRAINT_SLACK, _BOUND_SLACK)
    is_active, fewest_wrong = is_active.copy(), len(rows) + 1
    for _ in range(_MOST_PIVOTS):
        multipliers = np.zeros(len(rows))
        multipliers[is_active] = np.linalg.solve(
            directions[is_active] @ rows[is_active].T + np.diag(slacks[is_active]),
            rows[is_active] @ free_step - room[is_active],
        )
        step = free_step - multipliers @ directions
        errors = np.where(is_active, -multipliers, rows @ step - room)
        if not len(wrong := np.flatnonzero(errors > 0)):
            break
        # Changing all wrong rows at once is quick, but may go round in circles.
        is_active[wrong if len(wrong) < fewest_wrong else errors.argmax()] ^= True
        fewest_wrong = min(fewest_wrong, len(wrong))
    return step, np.maximum(multipliers, 0) / sizes


def _updated(hessian: Floats, move: Floats, change: Floats) -> Floats:
    """After a move that changed the gradient. Powell's damping keeps the matrix positive definite."""
    expected = hessian @ move
    curvature, seen = move @ expected, move @ change
    if not curvature > 0:
        return hessian
    if seen < 0.2 * curvature:
        change = expected + 0.8 * curvature / (curvature - seen) * (change - expected)
    return np.asarray(
        hessian + np.outer(change, change) / (move @ change) - np.outer(expected, expected) / curvature
    )
