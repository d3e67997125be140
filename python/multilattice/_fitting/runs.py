"""Checks of the runs that a user brings: their points, their values and their groups."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Array, Floats, Integers
from .._base.errors import warn
from .._space.inputs import Inputs
from .._space.marginals import label_key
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


def complete_rows(points: Floats, has_values: Array, names: Sequence[str]) -> Integers:
    """The rows that have values and all their inputs. A warning counts those that lack only an input."""
    is_placed = ~np.isnan(points).any(axis=1)
    if not is_placed.any():
        raise ValueError("every point lacks one of the inputs")
    if len(lacking := np.flatnonzero(has_values & ~is_placed)):
        warn(
            f"leaving out {len(lacking):,} of {len(points):,} rows, in which an input is missing; "
            f"the first is {names[np.isnan(points[lacking[0]]).argmax()]!r} in row {lacking[0]}"
        )
    return np.flatnonzero(has_values & is_placed)


def checked_values(
    values: Any, rows: int, per: str = "point", *, spares_first: bool = False, is_partial: bool = False
) -> tuple[Array, Outputs]:
    """An (n, m) table with NaN for what is missing, and what its columns stand for.

    With `spares_first`, an infinite value in the first row counts as missing and is no error. That row is a
    plan's corner node, where f may be singular.
    """
    flat, outputs = flattened("values", values, rows, per)
    table = checks.columns(flat)
    if spares_first and np.isinf(table[0]).any():
        table = table.copy()
        table[0] = np.nan
    if (infinite := np.isinf(table).any(axis=1)).any():
        raise ValueError(f"the value in row {infinite.argmax()} is infinite; mark a failed run with NaN")
    # With partial outputs, no run need have reached the end of a curve.
    if (empty := np.isnan(table).all(axis=0)).all() or (empty.any() and not is_partial):
        which = "" if empty.all() else f" of output {outputs.label(int(empty.argmax()))}"
        raise ValueError(
            f"all values{which} are missing" + "; give partial=True to fit the others" * bool(which)
        )
    return table, outputs


def checked_groups(groups: Any, rows: int) -> Integers:
    """A number for each row's label. It does not depend on the order of the rows."""
    if isinstance(groups, str):
        raise TypeError(
            f"groups must have a label for each point, not a name; pass that column, as in table[{groups!r}]"
        )
    cells = np.asarray(groups, dtype=object)
    cells = cells[:, 0] if cells.shape[1:] == (1,) else cells
    if cells.shape != (rows,):
        raise ValueError(f"groups must have one label for each of the {rows} points; got shape {cells.shape}")
    labels = [cell.item() if isinstance(cell, np.generic) else cell for cell in cells]
    for row, label in enumerate(labels):
        if checks.is_missing(label):
            raise ValueError(f"the group in row {row} is missing; give it a label of its own")
    labels = [label if isinstance(label, int | float) else str(label) for label in labels]
    places = {label: place for place, label in enumerate(sorted(set(labels), key=label_key))}
    return np.array([places[label] for label in labels], np.int64)


def refuse_names(points: Any, values: Any) -> None:
    """For those who call `fit` as they would the command."""
    if isinstance(points, str | os.PathLike):
        raise TypeError("points must be a table, not a file name; read it with `read_table` or with pandas")
    if isinstance(values, str):
        raise TypeError(
            f"values must be numbers, not a name; pass table[{values!r}], and as points the other columns"
        )


def warn_of_copies(points: Floats, values: Array, names: Sequence[str]) -> None:
    """An output that was left among the columns of the inputs gives a perfect fit that means nothing."""
    is_known = ~np.isnan(points).any(axis=1) & ~np.isnan(values).any(axis=1)
    outputs = {column.tobytes() for column in values[is_known].T if (column != column[:1]).any()}
    for name, column in zip(names, points[is_known].T, strict=True):
        if column.tobytes() in outputs:
            warn(f"the column {name!r} equals the values; if it is an output, leave it out of the points")
