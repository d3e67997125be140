"""Checks of the runs that a user brings: their inputs, their points and their values."""

import numbers
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Array, Floats
from .._space.inputs import Inputs

Box: TypeAlias = Mapping[str, ArrayLike] | Iterable[ArrayLike]

# A bound that was printed with six digits, or stored in single precision, is off by this share of its
# size at most. In a range that is narrow for its size, no more than the second share of the width passes.
_ROUNDING, _MOST_SLACK = 5e-6, 1e-3


def checked_inputs(inputs: Box | None) -> Inputs:
    """From a dict of ranges, or a sequence of them."""
    if isinstance(inputs, str | bytes) or not isinstance(inputs, Iterable):
        raise TypeError(
            "inputs must give the range of each variable, as a dict of name: (low, high) or a list of "
            f"(low, high); got {type(inputs).__name__}"
        )
    named = dict(inputs) if isinstance(inputs, Mapping) else dict(enumerate(inputs))
    if not named:
        raise ValueError("inputs is empty; give the (low, high) of each variable")
    box = [_range(f"input {label!r}", given) for label, given in named.items()]
    return Inputs.checked(checks.dimension(len(box)), box, inputs if isinstance(inputs, Mapping) else None)


def _range(label: str, given: Any) -> tuple[float, float]:
    if hasattr(given, "ppf") or hasattr(given, "icdf"):
        raise TypeError(f"{label} is a distribution, but fit takes only ranges (low, high)")
    pair = list(given) if isinstance(given, tuple | list | np.ndarray) and np.iterable(given) else []
    if len(pair) != 2 or not all(isinstance(bound, numbers.Real) for bound in pair):
        raise TypeError(f"{label} must be a pair of numbers (low, high), got {given!r}")
    low, high = (checks.real(label, bound) for bound in pair)
    if not 0 < high - low < np.inf:
        raise ValueError(f"{label} needs finite low < high, got {(low, high)}")
    return low, high


def checked_points(points: Any, inputs: Inputs) -> Floats:
    """An (n, d) array. Labelled columns are taken by name if the inputs have names."""
    labels = list(points if isinstance(points, Mapping) else getattr(points, "columns", ()))
    if inputs.names is not None and any(isinstance(label, str) for label in labels):
        for name in inputs.names:
            if labels.count(name) != 1:
                raise ValueError(f"points must have one column named {name!r}, but its columns are {labels}")
        columns = [checks.reals(f"column {name!r}", points[name]) for name in inputs.names]
        if any(column.shape != (columns[0].size,) for column in columns):
            raise ValueError("the columns of points must be flat and of one length")
        return np.column_stack(columns)
    array = checks.reals("points", points)
    if array.ndim == 1 and inputs.dim == 1:
        array = array[:, None]
    if array.ndim != 2 or array.shape[1] != inputs.dim:
        hint = "; it looks transposed, so pass its .T" if array.ndim == 2 and len(array) == inputs.dim else ""
        raise ValueError(
            f"points must have shape (n, {inputs.dim}), one column per input; got {array.shape}{hint}"
        )
    if not len(array):
        raise ValueError("there are no points to fit")
    return array


def checked_values(values: Any, rows: int, per: str) -> Array:
    """Numbers of shape (rows,) or (rows, m), with NaN for those that are missing."""
    if np.ma.is_masked(values):
        values = np.where(np.ma.getmaskarray(values), np.nan, checks.numeric("values", values.data))
    table = checks.table("values", values, rows, per)
    if (infinite := np.isinf(checks.columns(table)).any(axis=1)).any():
        raise ValueError(f"the value in row {infinite.argmax()} is infinite; mark a failed run with NaN")
    if (empty := np.isnan(checks.columns(table)).all(axis=0)).any():
        which = "" if empty.all() else f" of output {empty.argmax()}"
        raise ValueError(f"all values{which} are missing")
    return table


def checked_nodes(points: Floats, rows: Array, inputs: Inputs) -> Floats:
    """Some rows of the points, in the unit cube. What rounding has put outside it is moved back."""
    with np.errstate(over="ignore"):
        nodes = inputs.to_nodes(points[rows])
    low, high = inputs.box.T
    slack = np.minimum(_ROUNDING * np.abs(inputs.box).max(axis=1) / (high - low), _MOST_SLACK)
    outside = ~((nodes >= -slack) & (nodes <= 1 + slack))
    if outside.any():
        row, axis = divmod(int(outside.argmax()), inputs.dim)
        others = int(np.count_nonzero(outside.any(axis=1))) - 1
        raise ValueError(
            f"the point in row {rows[row]} has {inputs.labels[axis]} = {points[rows[row], axis]}, which is "
            f"not in its range {tuple(inputs.box[axis].tolist())}"
            + (f"; rows outside the inputs: {others + 1}" if others else "")
        )
    return np.clip(nodes, 0.0, 1.0, out=nodes)
