"""From cells to a `Table`: each column is read as numbers or labels, or is left out."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._base.checks import Array
from ..._base.errors import FormatError, warn
from ..._base.pickling import maker
from ..._space.columns import NUMBERINGS
from .cells import Cells
from .dialect import Options
from .labels import Codebook
from .status import failed_rows, is_status, pending_rows
from .text import shown
from .values import find_marks, read_numbers


@dataclass(frozen=True, eq=False)
class Table:
    """The contents of a file of numbers. From `read_table`.

    Attributes
    ----------
    values : ndarray, shape (rows, columns)
        The numbers.
    names : tuple of str, or None
        The names of the columns, if the file has a header.

    Examples
    --------
    >>> import numpy as np
    >>> import multilattice as ml
    >>> np.savetxt("table.csv", [[1, 2]], delimiter=",", header="a,b", comments="")
    >>> table = ml.read_table("table.csv")
    >>> table.names, table.values.tolist()
    (('a', 'b'), [[1.0, 2.0]])
    """

    values: Array
    names: tuple[str, ...] | None

    def __reduce__(self) -> tuple[Any, ...]:
        return maker(self), tuple(vars(self).values())


def table_of(cells: Cells, options: Options, codebook: Codebook | None = None) -> Table:
    if not cells.lines:
        raise FormatError("it holds no rows of numbers")
    labelled = codebook.names if codebook is not None and cells.has_header else {}
    arrays = [column.content for column in cells.columns if not isinstance(column.content, str)]
    if 0 < len(arrays) == len(cells.columns) and not labelled and not options.integers:
        return Table(np.array(arrays).T, tuple(cells.names) if cells.has_header else None)
    kept, left_out, statuses, failed = [], [], [], dict[int, str]()
    for place, column in enumerate(cells.columns):
        if column.is_empty and not column.name:
            continue
        says_status = options.status and is_status(column)
        is_text = cells.has_header and (column.is_empty or column.holds_words or says_status)
        # A column of nothing but "failed" is an output, unless its name says otherwise.
        is_text &= column.is_empty or column.holds_words or column.name.lower() in ("status", "state")
        if is_text and column.name not in labelled:
            left_out.append(place)
            if says_status and (marked := failed_rows(column)):
                statuses.append(place)
                failed |= marked
        else:
            kept.append(place)
    if not kept:
        kept, left_out = [place for place in left_out if not cells.columns[place].is_empty], []
    if not kept:
        raise FormatError("it holds no rows of numbers")

    numeric = [place for place in kept if cells.columns[place].name not in labelled]
    marks = find_marks(cells, [cells.columns[place] for place in numeric], options)
    columns = {place: read_numbers(cells, place, marks, options, failed) for place in numeric}
    if codebook is not None:
        columns |= {p: codebook.codes(cells.columns[p], cells.lines) for p in kept if p not in columns}
    names = tuple(cells.columns[place].name for place in kept) if cells.has_header else None
    table = Table(np.column_stack([columns[place] for place in kept]), names)
    if others := [place for place in left_out if place not in statuses]:
        warn(f"leaving out the columns without numbers: {_listed(cells, others)}")
    return _with_failures(table, failed, cells.lines, _listed(cells, statuses), options) if failed else table


def _listed(cells: Cells, places: Sequence[int]) -> str:
    return ", ".join(shown(cells.columns[place].name or f"column {place + 1}") for place in places)


def _with_failures(
    table: Table, failed: dict[int, str], lines: Sequence[int], status: str, options: Options
) -> Table:
    """The table with NaN in the rows of failed runs, except for their numbers and their inputs."""
    first = f"line {lines[min(failed)]} is marked {shown(failed[min(failed)])} under {status}"
    flag = "give --no-status (status=False in Python) if that column is no status"
    if options.integers:
        raise FormatError(f"{first}; mend the row or remove it, or {flag}")
    more = f", and {len(failed) - 1:,} more rows likewise" * (len(failed) > 1)
    warn(f"{first}: taking it as a failed run{more}; {flag}")
    names, values = table.names or (), table.values.astype(np.result_type(table.values, float))
    inputs = options.inputs(names) if options.inputs else []
    pending = pending_rows(failed)
    for column, name in enumerate(names):
        is_count = column == 0 < len(names) - 1 and counts_rows(np.sort(values[:, 0]))
        if name.lower() not in NUMBERINGS and not is_count:
            values[pending if column in inputs else list(failed), column] = np.nan
    return Table(values, table.names)


def counts_rows(column: Array) -> bool:
    """Whether the column is 0, 1, 2, … or 1, 2, 3, …"""
    return any(np.array_equal(column, np.arange(start, start + len(column))) for start in (0, 1))
