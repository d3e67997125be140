"""The columns of a data frame or a dict that `fit` is given, judged as those of a file are."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from ..._base import checks
from ..._base.checks import Array
from ..._base.errors import warn
from ..._space import containers
from ..._space.columns import is_date, why_no_input
from ..._space.observed import cells_of, is_identifier
from ..._space.points import labelled_columns, table_columns
from .cells import Column
from .status import failed_rows, is_status
from .text import shown


class Judgement(NamedTuple):
    # The names of the columns that are no inputs.
    left_out: list[str]
    # The rows that a status marks as failed, each with its word.
    failed: dict[int, str]


def judged(points: Any) -> Judgement:
    """For points that come without inputs. A warning names each column that the command would leave out.

    The caller has chosen these columns, and may go on to address them by position. So only those are left out
    that cannot be inputs: dates, notes, empty columns, and a status that marks failed runs.
    """
    names, given = table_columns(points)
    header, found = [str(name) for name in names or ()], Judgement([], {})
    for name, own in zip(header, given, strict=False):
        cells = np.atleast_1d(cells_of(f"column {name!r}", own))
        if cells.dtype.kind == "f":
            is_usable = not np.isnan(cells).all()
            reason = why_no_input(name, cells, header) if is_usable else "is empty"
        elif is_status(column := _column(name, cells)):
            found.failed.update(failed := failed_rows(column))
            reason, is_usable = "says how the runs went", not failed
            if failed:
                reason = f"{_marks(failed)}; list it in `inputs` if it is no status"
        else:
            reason, is_usable = _of_labels(column, cells, header)
        if not is_usable:
            warn(f"leaving out the column {name!r}, which {reason}")
            found.left_out.append(name)
        elif reason:
            warn(f"the column {name!r} seems to be no input, as it {reason}; if so, leave it out")
    return found


def marked_rows(points: Any, inputs: Collection[str]) -> dict[int, str]:
    """The rows that a status marks as failed, in a column beside those of the named `inputs`."""
    found, taken = dict[int, str](), set(inputs)
    for label, own in labelled_columns(points) or ():
        name, levels = str(containers.joined(label)), label if isinstance(label, tuple) else ()
        is_numeric = getattr(getattr(own, "dtype", None), "kind", "O") in "biufc"
        if (
            is_numeric
            or taken.intersection((name, *levels))
            or (cells := containers.labels_in(own)).ndim != 1
        ):
            continue
        if is_status(column := _column(name, cells)) and (failed := failed_rows(column)):
            warn(f"the column {name!r} {_marks(failed)}; drop that column if it is no status")
            found |= failed
    return found


def _column(name: str, cells: Array) -> Column:
    return Column.of(name, ["" if checks.is_missing(cell) else str(cell) for cell in cells])


def _marks(failed: dict[int, str]) -> str:
    first = min(failed)
    return f"marks {len(failed):,} of the runs as failed, such as {shown(failed[first])} in row {first}"


def _of_labels(column: Column, cells: Array, header: list[str]) -> tuple[str | None, bool]:
    """Why a column of labels is probably no input, and whether it can be one all the same."""
    texts = column.cells()
    reason = why_no_input(column.name, np.array([text or None for text in texts], object), header)
    if reason is None:
        return None, True
    if column.words and all(map(is_date, column.words)):
        return "holds dates; to use it, turn it into a number of days", False
    if not is_identifier(cells) and not any(map(checks.is_missing, cells)):
        return reason, True
    # One mistyped cell, or a decimal comma, makes pandas read a whole column of numbers as text.
    if column.has_numbers and not column.holds_words:
        example = shown(min(column.words or filter(None, texts)))
        raise ValueError(
            f"column {column.name!r} holds numbers as text, such as {example}; convert it to numbers"
        )
    return reason, False
