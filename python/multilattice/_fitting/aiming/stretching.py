"""Polynomials that are orthonormal where aimed runs lie, and the way back to the inputs' own.

A fit keeps the terms that are large under the law of its polynomials. Under the inputs' own law a tail counts
for nothing, so the terms that matter only there would be dropped, and a rare event be off by a factor of 2.
"""

import numpy as np

from ..._base.checks import Floats, Integers
from ..._expansion.chaos import Chaos
from ..._space.frequencies import Frequencies
from ..._space.inputs import Inputs
from ..._space.marginals import Axis, Marginal


def stretched_axes(inputs: Inputs, points: Floats) -> list[Axis]:
    """Each input's polynomials, moved and stretched so that their law covers these points too."""
    return [_stretched(law, law.to_variable(x)) for law, x in zip(inputs.laws, points.T, strict=True)]


def _stretched(law: Marginal, t: Floats) -> Axis:
    # The other laws have no thin tails.
    if law.law not in ("normal", "curve") or not law.recurrence[0]:
        return law.axis
    centres, spreads = (np.array(own) for own in law.recurrence)
    stretch = max(t.std() / spreads[0], 1.0)
    return (t.mean() + stretch * (centres - centres[0])).tolist(), (stretch * spreads).tolist()


def in_own_polynomials(expansion: Chaos) -> Chaos:
    """The same function in the polynomials that are orthonormal for its inputs."""
    rows, table = expansion.frequencies.array().astype(np.int64), expansion.table
    own_axes = [law.axis for law in expansion.inputs.laws]
    for axis, (given, own) in enumerate(zip(expansion.axes, own_axes, strict=True)):
        if not isinstance(given[0], str) and given != (own[0][: len(given[0])], own[1][: len(given[1])]):
            rows, table = _changed(rows, table, axis, _connection(given, own))
    layout = expansion.layout._replace(frequencies=Frequencies(rows))
    return Chaos(layout, table, expansion.outputs, own_axes, expansion.scales)


def _connection(given: Axis, own: Axis) -> Floats:
    """Row k holds the given polynomial of degree k in the own ones. The given recurrence makes it."""
    size = len(given[0]) + 1
    centres, spreads = np.append(own[0], 0.0)[:size], np.array(own[1][: size - 1])
    times_t = np.diag(centres) + np.diag(spreads, 1) + np.diag(spreads, -1)
    matrix = np.eye(size)
    for k, (centre, spread) in enumerate(zip(np.array(given[0], float), given[1], strict=True)):
        before = given[1][k - 1] * matrix[k - 1] if k else 0.0
        matrix[k + 1] = (times_t @ matrix[k] - centre * matrix[k] - before) / spread
    return matrix


def _changed(rows: Integers, table: Floats, axis: int, connection: Floats) -> tuple[Integers, Floats]:
    """Each term becomes one for every degree up to its own on this axis."""
    terms, degrees = np.nonzero(np.arange(len(connection)) <= rows[:, [axis]])
    lowered = rows[terms]
    lowered[:, axis] = degrees
    distinct, places = np.unique(lowered, axis=0, return_inverse=True)
    sums = np.zeros((len(distinct), table.shape[1]))
    np.add.at(sums, places.ravel(), connection[rows[terms, axis], degrees][:, None] * table[terms])
    return distinct, sums
