"""The warning for a function that is not periodic along some axes of its Fourier series."""

import warnings

import numpy as np

from .._accuracy.accuracy import Estimated
from .._base.errors import AccuracyWarning
from .._base.sizes import root_mean_square
from .._surrogate.series import Series, accuracy_of, expansion_of
from .table_check import listed

# A jump leaves a larger relative error than this in any series of a usual size, so better fits are not
# tested. Nor are series in more variables than this, for the time that it would take.
_LEAST_RELATIVE_ERROR, _MOST_VARIABLES = 0.01, 200
# The step of the series across the ends of an axis, at 0, is compared with its steps at these other places.
# Each step is a root mean square over this many random values of the other variables.
_PLACES, _POINTS = np.array([0, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8]), 16
# The step across the ends is a jump if it is this many times as large as all the others.
_JUMP_OVER_STEPS = 1.7
# A jump of height h leaves an error of h / (π √(2N)) in a series with frequencies up to N. We warn only if
# that lies between these multiples of the estimated error. A smaller jump does not matter, and a larger one
# would have shown in the error, so f is just steep there.
_LEAST_JUMP_ERROR, _MOST_JUMP_ERROR = 0.05, 4.0


def warn_unless_periodic(series: Series, *, is_chosen: bool) -> bool:
    """Warns if the worst output differs between the two ends of some Fourier axes, and returns whether it
    did.

    If the user named the basis (`is_chosen`) and f jumps along every such axis, we assume that is intended.
    """
    accuracy, expansion = accuracy_of(series), expansion_of(series)
    if accuracy.misfits is not None and accuracy.misfits[accuracy.worst] < _LEAST_RELATIVE_ERROR:
        return False
    if series.dim > _MOST_VARIABLES:
        return False
    highest = np.abs(expansion.frequencies.narrow().astype(float)).max(axis=0)
    axes = np.flatnonzero(expansion.basis.uses(series.dim, "fourier") & (highest > 1)).tolist()
    jumps = {axis: _jump(series, accuracy.worst, axis, highest[axis]) for axis in axes}
    if isinstance(accuracy, Estimated):
        low, high = np.multiply([_LEAST_JUMP_ERROR, _MOST_JUMP_ERROR], accuracy.errors[accuracy.worst])
        jumps = {
            axis: size
            for axis, size in jumps.items()
            if low < size / (np.pi * np.sqrt(2 * highest[axis])) < high
        }
    jumping = [axis for axis, size in jumps.items() if size > 0]
    if not jumping or (is_chosen and len(jumping) == len(axes)):
        return False
    advice = 'basis="chebyshev", or basis="fourier" if you mean it'
    if len(jumping) < len(axes):
        advice = 'a list as basis, with "chebyshev" for those; or basis="chebyshev" for all'
    warnings.warn(
        f"f does not look periodic: it jumps by up to {max(jumps.values()):.2g} between the two ends of "
        f"{listed(expansion.inputs, jumping)}, so a Fourier series is wrong near the boundary. Pass {advice}",
        AccuracyWarning,
        stacklevel=3,
    )
    return True


def _jump(series: Series, output: int, axis: int, highest: float) -> float:
    """The size of the step across the ends of an axis, or 0 if there are as large ones elsewhere."""
    nodes = np.tile(np.random.default_rng(0).random((_POINTS, 1, 1, series.dim)), (1, len(_PLACES), 2, 1))
    nodes[..., axis] = (_PLACES[:, None] + np.array([-0.5, 0.5]) / (highest + 1)) % 1
    values = np.reshape(
        series(expansion_of(series).inputs.to_points(nodes.reshape(-1, series.dim))), (*nodes.shape[:3], -1)
    )
    steps = root_mean_square(values[..., 1, output] - values[..., 0, output])
    return float(steps[0]) if steps[0] > _JUMP_OVER_STEPS * steps[1:].max() else 0.0
