"""Points as users bring them, with names and labels, turned into plain arrays."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Array, Floats
from . import containers
from .containers import Columns
from .marginals import Marginal


def by_name(points: Any, names: Sequence[str], laws: Sequence[Marginal], *, has_names: bool) -> Any:
    """An array with the variables along its last axis, if the points have names or labels.

    Variables without names of their own take named columns in their order, unless those are x0, x1, …
    """
    columns = labelled_columns(points)
    if columns is None and (entries := containers.named_entries(points)) is not None:
        # In one variable, they may as well be the labels of many points.
        columns = entries if len(names) > 1 or containers.matching(entries, names[0]) else None
    if columns is None:
        return _in_order(points, names, laws)
    found = [containers.matching(columns, name) for name in names]
    if not has_names and not all(found) and not isinstance(points, Mapping) and len(columns) == len(names):
        found = [[column] for _, column in columns]
    arrays = []
    for name, law, matches in zip(names, laws, found, strict=True):
        if len(matches) > 1 or not (matches or law.is_fixed):
            labels = [label for label, _ in columns]
            raise ValueError(f"points must have one column named {name!r}, but its columns are {labels}")
        if not matches:
            arrays.append(np.array(law.low))
        elif law.labels is None:
            arrays.append(checks.reals(f"column {name!r}", matches[0]))
        else:
            arrays.append(law.positions(name, containers.labels_in(matches[0])))
    if len({array.shape for array in arrays} - {()}) > 1:
        raise ValueError("the columns of points must be of one length")
    return np.stack(np.broadcast_arrays(*arrays), axis=-1)


def table_columns(points: Any) -> tuple[list[str] | None, list[Any]]:
    """The names, if there are any, and the columns of a table whose variables are not known."""
    if (named := labelled_columns(points)) is not None:
        names, columns = [containers.joined(label) for label, _ in named], [column for _, column in named]
    else:
        cells = _cells(points)
        if cells.ndim not in (1, 2):
            raise ValueError(f"points must have shape (n, d), one column per input; got {cells.shape}")
        names, columns = None, [_parsed(column) for column in checks.columns(cells).T]
    if blank := [place for place, name in enumerate(names or ()) if not str(name).strip()]:
        raise ValueError(f"column {blank[0]} of the points has no name; name it, or leave it out")
    if not columns or not max(np.size(column) for column in columns):
        raise ValueError("there are no points to fit")
    return names, columns


def labelled_columns(points: Any) -> Columns | None:
    """The labelled columns of a table, also of one that is a list of named rows."""
    if (records := containers.records(points)) is None:
        return containers.named_columns(points)
    rows = [dict(containers.named_parts(record) or ()) for record in records]
    for place, row in enumerate(rows):
        if row.keys() != rows[0].keys():
            raise ValueError(f"the point in row {place} has the names {list(row)}, after {list(rows[0])}")
    return [(label, [row[label] for row in rows]) for label in rows[0]]


def _cells(points: Any) -> Array:
    """An array in which words have not turned the numbers beside them into text."""
    array = checks.rectangular("points", points)
    return np.asarray(points, dtype=object) if array.dtype.kind in "UT" else array


def _parsed(column: Array) -> Array:
    """Numbers, if the column of an array has nothing but those, be it as text."""
    if column.dtype.kind != "O":
        return column
    try:
        return np.array([float(cell) if isinstance(cell, str) else cell for cell in column], dtype=object)
    except ValueError:
        return column


def _in_order(points: Any, names: Sequence[str], laws: Sequence[Marginal]) -> Any:
    """In a plain array a number is the position of a category, and a word can only be its label."""
    if all(law.labels is None for law in laws) or (cells := _cells(points)).dtype.kind != "O":
        return points
    table = cells[..., None] if len(laws) == 1 and cells.ndim <= 1 else cells
    if table.shape[-1:] != (len(laws),):
        raise ValueError(f"points must have {len(laws)} columns, one per input; got shape {cells.shape}")
    columns: list[Floats] = []
    for name, law, column in zip(names, laws, table.reshape(-1, len(laws)).T, strict=True):
        if law.labels is not None and any(isinstance(cell, str) for cell in column):
            columns.append(law.positions(name, column))
        else:
            columns.append(checks.reals(f"column {name!r}", _parsed(column)))
    return np.column_stack(columns).reshape(cells.shape)
