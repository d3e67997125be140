"""The inputs of a table that comes without any: each column has the distribution that it shows."""

from collections import Counter
from collections.abc import Collection
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Array, Floats
from .._base.errors import warn
from . import containers
from .columns import is_summary, lookalikes
from .empirical import observed
from .kinds import Categories
from .marginals import Marginal, label_key
from .points import table_columns

# A column of so many words or more, all different, names the rows and describes nothing.
_FEWEST_IDENTIFIERS = 20


def observed_table(
    points: Any, left_out: Collection[str] = ()
) -> tuple[list[str] | None, list[Marginal], Floats]:
    """The names, the distributions and the (n, d) points of an array, a dict or a frame.

    Words are categories. A row that lacks an input counts for no distribution. It is NaN in that input, and
    0 in the others.
    """
    names, given = table_columns(points)
    labels = names or [f"x{axis}" for axis in range(len(given))]
    columns = [(label, cells_of(f"column {label!r}", c)) for label, c in zip(labels, given, strict=True)]
    if len({cells.shape for _, cells in columns} - {()}) > 1:
        raise ValueError("the columns of points must be of one length")
    rows = max(cells.size for _, cells in columns)
    columns = [(label, np.broadcast_to(cells, rows)) for label, cells in columns]
    if names is not None:
        columns = [(label, cells) for label, cells in columns if str(label) not in left_out]
        names = [label for label, _ in columns]
    if not columns:
        raise ValueError("the points have no column that can be an input")
    for label, cells in columns:
        if cells.dtype.kind == "f" and not np.isfinite(cells).any():
            raise ValueError(f"column {label!r} has no finite number")
    is_present = np.column_stack([_is_present(cells) for _, cells in columns])
    is_complete = is_present.all(axis=1)
    if not is_complete.any():
        raise ValueError("every row lacks one of the inputs; leave out the columns that are mostly empty")
    laws, table = [], np.where(is_present, 0.0, np.nan)
    for axis, (label, cells) in enumerate(columns):
        laws.append(law := _distribution(f"column {label!r}", cells[is_complete]))
        table[is_complete, axis] = (
            law.positions(label, cells[is_complete]) if law.labels else cells[is_complete]
        )
    return names, laws, table


def cells_of(name: str, column: Any) -> Array:
    """Floats, or objects if the column holds categories."""
    is_declared = str(getattr(column, "dtype", "")) == "category"
    if is_declared or checks.rectangular(name, column).dtype.kind in "OUTM":
        cells = containers.labels_in(column)
        present = [cell for cell in cells.flat if not checks.is_missing(cell)]
        words = [cell for cell in present if isinstance(cell, str)]
        if 0 < len(words) < len(present) and not is_declared:
            raise ValueError(f"{name} holds both numbers and words, such as {words[0]!r}")
        if (words or (is_declared and present)) and cells.ndim <= 1:
            return cells
    values = checks.reals(name, column)
    if values.ndim > 1:
        raise ValueError(f"{name} must have one number in each row, but has the shape {values.shape}")
    return values


def _is_present(cells: Array) -> Array:
    if cells.dtype.kind == "f":
        return np.asarray(~np.isnan(cells))
    return np.array([not checks.is_missing(cell) for cell in cells], bool)


def is_identifier(cells: Array) -> bool:
    """Whether a column of labels names the rows, and so describes nothing."""
    labels = cells[_is_present(cells)].tolist()
    return len(set(labels)) == len(labels) >= _FEWEST_IDENTIFIERS


def _distribution(name: str, cells: Array) -> Marginal:
    if cells.dtype.kind == "f":
        if not np.isfinite(cells).any():
            raise ValueError(f"{name} has no finite number in the rows that have all inputs")
        return observed(cells[np.isfinite(cells)])
    counts = Counter(cells.tolist())
    if is_identifier(cells):
        raise ValueError(f"{name} has another label in every row, so it tells nothing; leave it out")
    if sums := [label for label in counts if counts[label] == 1 and is_summary(str(label))]:
        warn(
            f"{name} has {sums[0]!r} in one row, which is fitted as a run; remove it if it sums up the others"
        )
    if pairs := lookalikes(counts):
        listed = "; ".join(
            f"{rare!r} ({counts[rare]:,} of its rows) beside {common!r} ({counts[common]:,})"
            for rare, common in pairs[:5]
        )
        warn(f"{name} has {listed}. These count as different categories; if they are one, spell them alike")
    return Categories(sorted(counts, key=label_key), counts)._marginal
