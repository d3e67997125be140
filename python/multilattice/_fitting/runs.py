"""Checks of the runs that a user brings: their points and their values."""

from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Array, Floats
from .._space.inputs import Inputs
from .._space.outputs import Outputs, flattened


def checked_points(points: Any, inputs: Inputs) -> Floats:
    """An (n, d) array. Labelled columns are taken by name."""
    array = checks.reals("points", inputs.by_name(points))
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


def checked_values(values: Any, rows: int, per: str = "point") -> tuple[Array, Outputs]:
    """An (n, m) table with NaN for what is missing, and what its columns stand for."""
    flat, outputs = flattened("values", values, rows, per)
    table = checks.columns(flat)
    if (infinite := np.isinf(table).any(axis=1)).any():
        raise ValueError(f"the value in row {infinite.argmax()} is infinite; mark a failed run with NaN")
    if (empty := np.isnan(table).all(axis=0)).any():
        which = "" if empty.all() else f" of output {outputs.label(int(empty.argmax()))}"
        raise ValueError(f"all values{which} are missing")
    return table, outputs
