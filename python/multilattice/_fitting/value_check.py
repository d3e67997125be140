"""What the values of some runs say against their own fit: that they are flat, marked, wild or peaked."""

import numpy as np

from .._accuracy.accuracy import Estimated
from .._base.checks import Array, Floats
from .._base.sizes import deviation, ratio
from .._space.outputs import Outputs

# More outputs than this are a field, whose edges may well be constant.
_FEW_OUTPUTS = 8
# A run is suspect if it has this share of all squared residuals, and is off by the second share of the
# other runs' deviation. It is wild if it misses the fit to those by the third number of its errors.
_LONE_SHARE, _VISIBLE, WILD = 0.3, 0.5, 20.0
_FEWEST_TO_TELL = 10
# The variance rests on a peak if so many runs have this share of it. That matters if the trials are
# off by the third share of the runs' deviation.
_PEAK_RUNS, _PEAK_SHARE, _PEAK_MISFIT = 2, 0.6, 0.15
# A value may mark failed runs if this share of all has it, and the second number at least. It must lie among
# the others, or the third share of their deviation away; a plateau lies at their edge.
_MARKED_SHARE, _MARKED_RUNS, _APART = 0.04, 4, 0.2


def name_of(outputs: Outputs, column: int) -> str:
    return f"output {outputs.label(column)}" if outputs.shape else "f"


def constant_output(values: Array, accuracy: Estimated) -> str | None:
    """A threshold that no run has passed looks just like a constant."""
    is_equal, outputs = np.asarray((values == values[0]).all(axis=0)), accuracy.outputs
    is_constant = is_equal | (accuracy.deviations == 0)
    if not (is_constant.all() or (is_constant.any() and outputs.size <= _FEW_OUTPUTS)):
        return None
    column = int(is_constant.argmax())
    but = f", but for {deviation(values)[column]:.1g} that looks like rounding, so it counts as constant"
    return (
        f"{name_of(outputs, column)} is {values[0, column]:.6g} in all {len(values):,} runs"
        f"{'' if is_equal[column] else but}. If it can "
        f"change, as past a threshold, that has a probability of up to {min(3 / len(values), 1):.2g}, and "
        "only more runs can show it"
    )


def repeated_value(values: Array, accuracy: Estimated, bounds: Floats) -> str | None:
    """Simulators mark a failure with a number such as -1, and no series can follow those runs."""
    if values.dtype.kind != "f" or not accuracy.poor_outputs:
        return None
    column = accuracy.worst
    levels, counts = np.unique(values[:, column], return_counts=True)
    mark, count, others = levels[counts.argmax()], counts.max(), np.delete(levels, counts.argmax())
    is_rare = count < max(_MARKED_SHARE * len(values), _MARKED_RUNS, 4 * np.sort(counts)[:-1].max(initial=0))
    if is_rare or len(others) < _FEWEST_TO_TELL or mark in bounds[column]:
        return None
    if 0 < max(others[0] - mark, mark - others[-1]) < _APART * deviation(others[:, None])[0]:
        return None
    which = name_of(accuracy.outputs, column)
    return (
        f"{which} is exactly {mark:.6g} in {count:,} of the {len(values):,} runs. "
        "If that marks a failed run, give NaN in its place, or empty those cells, and `fit` the runs again"
    )


def suspect_run(values: Floats, residuals: Floats) -> tuple[int, int] | None:
    """The row and the column of a value that all other runs seem to contradict."""
    if len(values) < _FEWEST_TO_TELL:
        return None
    sizes = np.abs(residuals)
    rows, largest = sizes.argmax(axis=0), sizes.max(axis=0)
    shares = ratio(largest > 0, (ratio(sizes, largest) ** 2).sum(axis=0))
    for column in np.argsort(-shares)[:_FEW_OUTPUTS].tolist():
        others = np.delete(values[:, [column]], rows[column], axis=0)
        if shares[column] > _LONE_SHARE and largest[column] > _VISIBLE * deviation(others)[0] > 0:
            return int(rows[column]), column
    return None


def peak(values: Array, disagreements: Floats, outputs: Outputs) -> str | None:
    """Where a few runs have most of the variance, those that were not made may have far more.

    That is no worry if the trials agree with the runs and the fit, for which `disagreements` has a size each.
    """
    sizes = np.sort(np.abs(values - np.median(values.real, axis=0)), axis=0)
    squares = ratio(sizes, sizes[-1]) ** 2
    shares = ratio(squares[-_PEAK_RUNS:].sum(axis=0), squares.sum(axis=0))
    is_peaked = (
        (shares > _PEAK_SHARE)
        & (disagreements > _PEAK_MISFIT * deviation(values))
        & (len(values) >= 2 * _FEWEST_TO_TELL)
    )
    if not is_peaked.any():
        return None
    column = int(np.argmax(is_peaked * shares))
    return (
        f"{_PEAK_RUNS} of the {len(values):,} runs have {shares[column]:.0%} of the variance of "
        f"{name_of(outputs, column)}. It has a peak or a tail that few runs reach, so its error and its "
        "deviation may be far larger than they seem. Take more runs"
    )
