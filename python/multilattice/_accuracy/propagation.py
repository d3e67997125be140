"""The accuracy of the result of each operation on series. It is exact only if all operands are."""

import dataclasses
from functools import reduce

import numpy as np

from .._base.checks import Array, Floats
from .._base.sizes import ratio, root_mean_square
from .._expansion import sampled, truncation
from .._expansion.expansion import Expansion
from .accuracy import POOR_SOURCE, Accuracy, Estimated, Exact, Unknown
from .widths import Widths


def in_other_units(accuracy: Accuracy, result: Expansion, factors: Array, offsets: Array) -> Accuracy:
    """For a `result` that is each output times a factor, plus an offset. Errors and intervals scale along."""
    gains = np.abs(factors)
    if isinstance(accuracy, Unknown) and accuracy.deviations is not None:
        return dataclasses.replace(accuracy, deviations=accuracy.deviations * gains)
    if not isinstance(accuracy, Estimated):
        return accuracy
    errors, deviations = accuracy.errors * gains, accuracy.deviations * gains
    norms = np.maximum(_sizes(result)[0], deviations) if offsets.any() else accuracy.norms * gains
    record, extremes, shape = accuracy.record, accuracy.extremes, result.outputs.shape
    if record is not None:
        actual, predicted = (
            v * factors.reshape(shape) + offsets.reshape(shape) for v in (record.actual, record.predicted)
        )
        record = dataclasses.replace(record, actual=actual, predicted=predicted)
    changed = dataclasses.replace(
        accuracy,
        errors=errors,
        norms=norms,
        deviations=deviations,
        widths=accuracy.widths and accuracy.widths.scaled(gains),
        extremes=None
        if extremes is None or not result.is_real
        else np.sort((extremes * factors + offsets).real, axis=0),
        record=record,
    )
    # The history is relative to the size of f, which an offset changes.
    change = changed.relative_error / accuracy.relative_error if accuracy.relative_error else 1.0
    return dataclasses.replace(changed, history=tuple((n, error * change) for n, error in accuracy.history))


def truncated(accuracy: Accuracy, whole: Expansion, keep: Array) -> Accuracy:
    """The terms that are dropped add to the error."""
    if not isinstance(accuracy, Estimated):
        return accuracy
    return dataclasses.replace(accuracy, errors=np.hypot(accuracy.errors, truncation.lost(whole, keep)))


def summed(result: Expansion, *operands: Accuracy) -> Accuracy:
    """For a sum. Errors add linearly, not in squares, since two fits to the same runs may err alike."""
    estimated = [operand for operand in operands if isinstance(operand, Estimated)]
    if not estimated or any(isinstance(operand, Unknown) for operand in operands):
        return derived(result, "it is a sum with a series whose error is unknown", *operands)
    ones = np.ones(result.outputs.size)
    errors = sum((operand.errors for operand in estimated), 0 * ones)
    norms, deviations = (np.maximum(sizes, errors) for sizes in _sizes(result))
    left_open = sum((operand.ambiguity * operand.deviations for operand in estimated), 0 * ones)
    widths = [operand.widths.scaled(ones) for operand in estimated if operand.widths is not None]
    return Estimated(
        outputs=result.outputs,
        n_samples=min((operand.n_samples for operand in estimated if operand.n_samples), default=None),
        flaws=tuple(dict.fromkeys(doubt for operand in operands for doubt in operand.cautions)),
        errors=errors,
        norms=norms,
        deviations=deviations,
        ambiguity=float(np.minimum(ratio(left_open, deviations), 1e100).max()),
        widths=reduce(Widths.plus, widths) if widths else None,
    )


def derived(result: Expansion, reason: str, *operands: Accuracy) -> Accuracy:
    """For an operation whose error cannot be computed from the operands' errors. It keeps their doubts."""
    if all(isinstance(operand, Exact) for operand in operands):
        return Exact(outputs=result.outputs)
    doubts = [doubt for operand in operands for doubt in operand.cautions]
    doubts += [
        f"{POOR_SOURCE}: {operand.quality()}"
        for operand in operands
        if isinstance(operand, Estimated) and operand.poor_outputs
    ]
    return Unknown(outputs=result.outputs, flaws=tuple(dict.fromkeys(doubts)), reason=reason)


def _sizes(expansion: Expansion) -> tuple[Floats, Floats]:
    """Per output on the linear scale, the root mean square and the standard deviation."""
    if not expansion.basis.has_uniform_nodes or expansion.inputs.copula is not None:
        return sampled.sizes(expansion)
    rows, table = expansion.orthonormal()
    root = np.sqrt(len(rows))
    return root * root_mean_square(table), root * root_mean_square(table * rows.any(axis=1, keepdims=True))
