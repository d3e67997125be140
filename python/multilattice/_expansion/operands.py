"""When series may be combined or lose variables, and the inputs and outputs of the result."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from .._space.inputs import Inputs
from .._space.marginals import Axis, Marginal
from .._space.outputs import Outputs


def shared_inputs(mine: Inputs, theirs: Inputs) -> Inputs:
    change = None
    if mine.dim != theirs.dim:
        change = f"{theirs.dim} inputs, not {mine.dim}"
    elif mine.names != theirs.names:
        change = f"the names {theirs.names}, not {mine.names}"
    elif mine.marginals is not None:
        change = mine.change_from(theirs)
    for label, own, other in zip(mine.labels, mine.laws, theirs.laws, strict=False):
        if change is None and mine.marginals is None and (own.low, own.high) != (other.low, other.high):
            change = f"{label} in {other.low, other.high}, not {own.low, own.high}"
        elif change is None and (own.variable, own.labels) != (other.variable, other.labels):
            change = f"other functions of {label}, or its categories in another order"
    if change is not None:
        raise ValueError(f"the series are on different inputs: the second has {change}")
    if mine.marginals is None:
        return mine
    return dataclasses.replace(mine, marginals=tuple(map(_held_as_both, mine.laws, theirs.laws)))


def _held_as_both(law: Marginal, other: Marginal) -> Marginal:
    """Beyond an input's observations, a result becomes constant where the first of its operands does."""
    if other.held in (None, law.held):
        return law
    lows, highs = zip(*(own.held for own in (law, other) if own.held is not None), strict=True)
    return dataclasses.replace(law, held=(max(lows), min(highs)))


def shared_outputs(mine: Outputs, theirs: Outputs) -> Outputs:
    """The outputs of a sum or a product. A single output broadcasts; otherwise shapes and names
    must agree.
    """
    if mine == theirs:
        return mine
    if mine.size == theirs.size == 1:
        named = [outputs for outputs in (mine, theirs) if outputs.names is not None]
        return named[0] if len(named) == 1 else Outputs((max(mine.shape, theirs.shape, key=len),))
    if 1 in (mine.size, theirs.size):
        return mine if theirs.size == 1 else theirs
    if mine.shape == theirs.shape and None in (mine.names, theirs.names):
        return theirs if mine.names is None else mine
    raise ValueError(f"the series have different outputs: {mine}, and {theirs}")


def longest_axis(law: Marginal, stored: tuple[list[float], list[float]] | None) -> Axis:
    """An input's polynomials to the highest degree that it has.

    A series stores them only up to the degree of its terms, but a product has higher degrees.
    """
    if stored is None:
        return law.axis
    (centres, spreads), degree = law.recurrence, len(stored[1])
    if len(spreads) < degree or not np.allclose(stored, (centres[:degree], spreads[:degree]), 1e-10, 1e-10):
        return stored
    centres, spreads = stored[0] + centres[degree:], stored[1] + spreads[degree:]
    if law.law == "atoms" and law.observed_degree is None and len(law.values) == len(spreads) + 1:
        # The atoms are the eigenvalues of the Jacobi matrix, and the centres are its diagonal. Both sum to
        # its trace, which gives the last centre.
        centres = [*centres, float(law.to_variable(law.values).sum()) - sum(centres)]
    return centres, spreads


def require_separable(inputs: Inputs, axes: Sequence[int], is_mean: bool) -> None:
    """Refuses to average or fix variables that depend on others, since the coefficients do not give that."""
    gone, labels = set(axes), inputs.labels
    correlated = [(i, j) for i, j, rank in (inputs.copula.pairs() if inputs.copula else []) if rank != 0]
    for i, j in correlated:
        if is_mean and (i in gone or j in gone):
            raise ValueError(
                f"{labels[i]} and {labels[j]} are correlated, so a mean over either is no series in the "
                "others; use mean or main_effect, or fit without correlation"
            )
        if (i in gone) != (j in gone):
            raise ValueError(
                f"{labels[i]} and {labels[j]} are correlated, so fixing one changes the distribution of the "
                "other; fix both, call the series at such points, or fit without correlation"
            )
    for group in inputs.dependent or ():
        if is_mean and gone & set(group):
            raise ValueError(
                f"the columns {', '.join(labels[axis] for axis in group)} move together in the table, so a "
                "mean over one of them would be taken where there are no rows; use fix, or give fit "
                "independent inputs"
            )


def remaining(inputs: Inputs, kept: Sequence[int]) -> Inputs:
    """The inputs that are `kept`, with their correlations among each other."""
    names = None if inputs.names is None else [inputs.names[axis] for axis in kept]
    if inputs.marginals is None:
        return Inputs.checked(len(kept), inputs.box[kept], names)
    places = {axis: place for place, axis in enumerate(kept)}
    pairs = inputs.copula.pairs() if inputs.copula else []
    correlation = {(places[i], places[j]): rank for i, j, rank in pairs if i in places and j in places}
    made = Inputs.given(Inputs.of((inputs.marginals[axis] for axis in kept), names), correlation or None)
    if inputs.dependent is None:
        return made
    groups = (tuple(places[axis] for axis in group if axis in places) for group in inputs.dependent)
    return dataclasses.replace(made, dependent=tuple(group for group in groups if len(group) > 1))
