"""Checks of the runs' values: for a constant output, a number that marks failures, an outlier and a peak.

`benchmarks/checks.py value_doubts` measures how they depend on each constant.
"""

import numpy as np

from .._accuracy.accuracy import Estimated
from .._base.checks import Array, Floats
from .._base.sizes import deviation, ratio
from .._space.outputs import Outputs

# More outputs than this are taken for a field or a curve, whose edges may well be constant.
_FEW_OUTPUTS = 8
# Fewer runs than this cannot show that one of them is unusual.
_FEWEST_RUNS = 10
# A run is suspected of being an outlier if it has this share of the sum of all squared residuals,
_OUTLIER_SHARE = 0.3
# and if its residual exceeds this many standard deviations of the other runs' values.
_OUTLIER_DEVIATIONS = 0.5
# It is an outlier if a fit to the other runs misses it by more than this many times that fit's error.
WILD = 20.0
# An output has a narrow peak if its two most extreme runs hold this share of its variance,
_PEAK_SHARE = 0.6
# and that is a doubt if the relative error in cross-validation exceeds this.
_PEAK_RELATIVE_ERROR = 0.15
# A value may be a simulator's mark of failure if it occurs this many times as often as any other.
_MARK_FREQUENCY = 4
# If it lies beyond all other values by less than this many standard deviations, it is a plateau of f instead.
_PLATEAU_DISTANCE = 0.2


def name_of(outputs: Outputs, column: int) -> str:
    return f"output {outputs.label(column)}" if outputs.shape else "f"


def constant_output(values: Array, accuracy: Estimated) -> str | None:
    """The doubt about a constant output. It may instead have a threshold that no run has passed."""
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
    """The doubt about a frequent value in a poor fit: simulators mark a failure with a number such as -1."""
    if values.dtype.kind != "f" or not accuracy.poor_outputs:
        return None
    column = accuracy.worst
    levels, counts = np.unique(values[:, column], return_counts=True)
    mark, count, others = levels[counts.argmax()], counts.max(), np.delete(levels, counts.argmax())
    is_frequent = count >= _MARK_FREQUENCY * np.sort(counts)[:-1].max(initial=0)
    if not is_frequent or len(others) < _FEWEST_RUNS or mark in bounds[column]:
        return None
    if 0 < max(others[0] - mark, mark - others[-1]) < _PLATEAU_DISTANCE * deviation(others[:, None])[0]:
        return None
    which = name_of(accuracy.outputs, column)
    return (
        f"{which} is exactly {mark:.6g} in {count:,} of the {len(values):,} runs. "
        "If that marks a failed run, give NaN in its place, or empty those cells, and `fit` the runs again"
    )


def suspect_run(values: Floats, residuals: Floats) -> tuple[int, int] | None:
    """The row and the column of a value that may be an outlier, judging by the residuals of the fit."""
    if len(values) < _FEWEST_RUNS:
        return None
    sizes = np.abs(residuals)
    rows, largest = sizes.argmax(axis=0), sizes.max(axis=0)
    shares = ratio(largest > 0, (ratio(sizes, largest) ** 2).sum(axis=0))
    for column in np.argsort(-shares)[:_FEW_OUTPUTS].tolist():
        others = np.delete(values[:, [column]], rows[column], axis=0)
        if (
            shares[column] > _OUTLIER_SHARE
            and largest[column] > _OUTLIER_DEVIATIONS * deviation(others)[0] > 0
        ):
            return int(rows[column]), column
    return None


def peak(values: Array, disagreements: Floats, outputs: Outputs) -> str | None:
    """The doubt about an output whose variance lies mostly in two runs. Further runs may be far more extreme.

    There is no doubt if cross-validation shows that the fit follows the peak. `disagreements` has, for each
    output, the larger of the held-out error and the disagreement between folds.
    """
    sizes = np.sort(np.abs(values - np.median(values.real, axis=0)), axis=0)
    squares = ratio(sizes, sizes[-1]) ** 2
    shares = ratio(squares[-2:].sum(axis=0), squares.sum(axis=0))
    is_peaked = (
        (shares > _PEAK_SHARE)
        & (disagreements > _PEAK_RELATIVE_ERROR * deviation(values))
        & (len(values) >= 2 * _FEWEST_RUNS)
    )
    if not is_peaked.any():
        return None
    column = int(np.argmax(is_peaked * shares))
    return (
        f"2 of the {len(values):,} runs have {shares[column]:.0%} of the variance of "
        f"{name_of(outputs, column)}. It has a peak or a tail that few runs reach, so its error and its "
        "deviation may be far larger than they seem. Take more runs"
    )
