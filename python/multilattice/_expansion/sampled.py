"""Samples an expansion at points drawn from its inputs, to measure its size or its error."""

import numpy as np

from .. import _core
from .._base.checks import Array, Floats
from .._base.sizes import deviation, ratio, root_mean_square
from .._sampling.pieces import PIECE_ENTRIES
from .._sampling.sources import RandomPoints
from .._space.inputs import Inputs
from .._space.sequence import spread_nodes
from .expansion import Expansion

# A root mean square is measured at `_POINTS` points, which gives it to a few per cent. In very many variables
# fewer points are taken, to stay within 32 MiB.
_POINTS, _FEWEST_POINTS, _MOST_ENTRIES = 1024, 16, 2**22


def draw(inputs: Inputs, count: int, seed: int) -> Floats:
    """Points that are spread more evenly than random ones."""
    _core.ensure_memory(32.0 * count * inputs.dim, f"{count} points of {inputs.dim} variables")
    return inputs.to_points(spread_nodes(inputs.dim, count, seed))


def sizes(expansion: Expansion) -> tuple[Floats, Floats]:
    """Per output, the root mean square and the standard deviation."""
    count = min(_POINTS, max(_FEWEST_POINTS, _MOST_ENTRIES // expansion.dim))
    values = expansion(
        expansion.inputs.to_points(RandomPoints(expansion.dim, count, 0, "norm").nodes(0, count))
    )
    return root_mean_square(values), deviation(values)


def at_random(expansion: Expansion, points: RandomPoints) -> Array:
    """The (n, m) values, computed in pieces."""
    step = max(1, PIECE_ENTRIES // expansion.dim)
    pieces = (points.nodes(start, min(start + step, points.count)) for start in range(0, points.count, step))
    return np.concatenate([expansion(expansion.inputs.to_points(nodes)) for nodes in pieces])


def relative_error(expansion: Expansion, points: RandomPoints, exact: Array) -> float:
    """The error over the norm of the exact values at these points, for all outputs together."""
    errors = exact.ravel() - at_random(expansion, points).ravel()
    return float(ratio(root_mean_square(errors), root_mean_square(exact.ravel())))
