"""The columns of a data frame or a dict that `fit` is given without inputs, judged as those of a file are."""

from typing import Any, NamedTuple

import numpy as np

from ..._base import checks
from ..._base.errors import warn
from ..._space.columns import is_date, why_no_input
from ..._space.observed import cells_of, is_identifier
from ..._space.points import table_columns
from .cells import Column
from .status import failed_rows, is_status
from .text import shown


class Judgement(NamedTuple):
    # The names of the columns that are no inputs.
    left_out: list[str]
    # The rows that a status marks as failed, each with its word.
    failed: dict[int, str]


def judged(points: Any) -> Judgement:
    """A warning names each column that the command would leave out.

    The caller has chosen these columns, and may go on to address them by position. So only those are left out
    that cannot be inputs: dates, notes, and a status that marks failed runs.
    """
    names, given = table_columns(points)
    header, found = [str(name) for name in names or ()], Judgement([], {})
    for name, own in zip(header, given, strict=False):
        cells = np.atleast_1d(cells_of(f"column {name!r}", own))
        reason, is_usable = why_no_input(name, cells, header), True
        if cells.dtype.kind != "f":
            column = Column.of(name, ["" if checks.is_missing(cell) else str(cell) for cell in cells])
            if is_status(column):
                found.failed.update(failed := failed_rows(column))
                reason, is_usable = _of_status(failed), not failed
            elif reason and column.words and all(map(is_date, column.words)):
                reason, is_usable = "holds dates; to use it, turn it into a number of days", False
            elif is_identifier(cells):
                _refuse_numbers_as_text(column)
                is_usable = False
        if not is_usable:
            warn(f"leaving out the column {name!r}, which {reason}")
            found.left_out.append(name)
        elif reason:
            warn(f"the column {name!r} seems to be no input, as it {reason}; if so, leave it out")
    return found


def _of_status(failed: dict[int, str]) -> str:
    if not failed:
        return "says how the runs went"
    return (
        f"marks {len(failed):,} of the runs as failed, such as {shown(failed[min(failed)])} in row "
        f"{min(failed)}; give `inputs` if it is no status"
    )


def _refuse_numbers_as_text(column: Column) -> None:
    """One mistyped cell, or a decimal comma, makes pandas read a whole column of numbers as text."""
    if column.has_numbers and not column.holds_words:
        example = min(column.words or filter(None, column.cells()))
        raise ValueError(
            f"column {column.name!r} holds numbers as text, such as {shown(example)}; convert it to numbers"
        )
