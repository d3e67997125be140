"""Outputs that some runs lack, where the other outputs of those runs count: the doubts about them."""

from typing import NamedTuple

import numpy as np

from .._base.checks import Array, Floats
from .._space.inputs import Inputs
from .._space.outputs import Outputs
from .clusters import failure_region
from .settings import labels_of

# The crate fits no output that has values at fewer points.
_FEWEST_POINTS = 3
# So many arrays of outputs are tested for gaps that cluster.
_MOST_TESTS = 8


class Guesses(NamedTuple):
    """For the outputs that too few runs have, a constant in place of a fit."""

    is_guessed: Array
    values: Array
    # How far off each may be: the range of all values in its array.
    errors: Floats


def arrays_of(outputs: Outputs) -> list[Array]:
    """The columns of each named array, or of the one that has no name."""
    return np.split(np.arange(outputs.size), np.cumsum(outputs.sizes)[:-1])


def guesses(t: Floats, values: Array, outputs: Outputs) -> Guesses:
    """From the (n, d) variables and the (n, m) values, with NaN in the gaps."""
    is_known, is_guessed = ~np.isnan(values), np.zeros(outputs.size, bool)
    if not is_known.all():
        places = labels_of(t + 0.0)
        is_guessed = np.array([len(np.unique(places[own])) < _FEWEST_POINTS for own in is_known.T])
    means, errors = np.zeros(outputs.size, values.dtype), np.zeros(outputs.size)
    if is_guessed.all():
        raise ValueError(
            f"a fit needs values at {_FEWEST_POINTS} distinct points at least, and no output has them"
        )
    for columns in arrays_of(outputs):
        if not is_guessed[columns].any():
            continue
        seen = columns[is_known[:, columns].any(axis=0)]
        if not len(seen):
            raise ValueError(f"all values of output {outputs.label(int(columns[0]))} are missing")
        known = values[:, columns][is_known[:, columns]]
        for column in columns[is_guessed[columns]]:
            # The end of a curve that no run has reached continues the last part that one has.
            means[column] = np.nanmean(values[:, seen[np.abs(seen - column).argmin()]])
            errors[column] = np.abs(known - means[column]).max() or np.abs(means[column]) or 1.0
    return Guesses(is_guessed, means, errors)


def doubts(points: Floats, values: Array, is_guessed: Array, inputs: Inputs, outputs: Outputs) -> list[str]:
    """About outputs that are guessed, and about those that are missing in one region."""
    found, is_missing = [], np.isnan(values)
    if is_guessed.any():
        found.append(
            f"fewer than {_FEWEST_POINTS} runs have {_named(outputs, np.flatnonzero(is_guessed))}, so the "
            "series has only a constant guess there"
        )
    shares = np.where(is_guessed, 0.0, is_missing.mean(axis=0))
    with_gaps = [columns[shares[columns] > 0] for columns in arrays_of(outputs)]
    for columns in [own for own in with_gaps if len(own)][:_MOST_TESTS]:
        # The test is sharpest for the output that half of the runs lack.
        column = columns[np.abs(shares[columns] - 0.5).argmin()]
        if (region := failure_region(points, is_missing[:, column], inputs)) is not None:
            others = f" In all, {len(columns):,} outputs of its array have gaps." * (len(columns) > 1)
            found.append(
                f"output {outputs.label(int(column))} is missing in {is_missing[:, column].sum():,} of "
                f"{len(values):,} runs, mostly {region}.{others} The series is a guess there, and its error "
                "estimate does not cover that"
            )
    return found


def _named(outputs: Outputs, columns: Array) -> str:
    first = f"output {outputs.label(int(columns[0]))}"
    return first + f" and {len(columns) - 1:,} more" * (len(columns) > 1)


def advice(values: Array) -> str | None:
    """Names the option `partial`, if it would save some of the failed runs in an (n, m) table."""
    is_missing = np.isnan(values)
    if saved := np.count_nonzero(is_missing.any(axis=1) & ~is_missing.all(axis=1)):
        return f"{saved:,} of them lack only some outputs; give partial=True to use the others"
    return None
