"""From lines of text to names and numbers."""

import dataclasses
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._base.checks import Array
from ..._base.errors import FormatError
from ..._base.pickling import maker
from . import lines as _lines
from .dialect import BLANK, Body, Options, find_decimal, find_delimiter, split, unquoted_marks
from .header import find_names
from .names import is_damaged_number
from .numerals import is_number
from .remarks import without_remarks
from .rows import Layout, parse_rows
from .text import shown
from .units import without_units

# Names of a column that numbers the runs.
NUMBERINGS = ("", "id", "node", "run", "case", "index")
_DECLARED = re.compile(r'"?sep=([,;|\t])"?[,;\t ]*')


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


def parse(lines: list[str], options: Options) -> Table:
    try:
        return _parse_numbers(lines, options)
    except FormatError:
        last = next(filter(_lines.has_content, reversed(lines)), "")
        delimiter = options.delimiter or next(
            (mark for mark in ";\t," if mark in unquoted_marks(last)), BLANK
        )
        bare = without_units(lines, delimiter)
        # Between blanks, words cannot be told from the pieces of a damaged number.
        is_doubtful = delimiter == BLANK and not (options.gaps and len(split(last, BLANK)) == 1)
        found = None if is_doubtful else without_remarks(bare, delimiter, options.gaps)
        if found is None and bare is lines:
            raise
    if found is None:
        return _parse_numbers(bare, options)
    if found.names:
        options = dataclasses.replace(options, delimiter=delimiter)
    table = _parse_numbers(found.lines, options)
    if found.names:
        names = ", ".join(map(shown, found.names))
        warnings.warn(f"leaving out the columns without numbers: {names}", stacklevel=4)
    if found.failed:
        number, status = found.failed[min(found.failed)]
        if options.integers:
            raise FormatError(f"line {number} is marked {shown(status)}; mend the row or remove it")
        more = f", and {len(found.failed) - 1} more rows likewise" * (len(found.failed) > 1)
        warnings.warn(
            f"line {number} is marked {shown(status)}: taking it as a failed run{more}", stacklevel=4
        )
        inputs = options.inputs(table.names) if options.inputs and table.names else []
        _void(table, list(found.failed), inputs)
        # A run that has not been made says nothing of where runs fail.
        _void(table, [row for row, (_, status) in found.failed.items() if status.lower() == "pending"], [])
    return table


def _void(table: Table, rows: list[int], kept: Sequence[int | None]) -> None:
    """Makes the rows NaN, but for these columns and for what numbers them."""
    for column, name in enumerate(table.names or ()):
        values = table.values[:, column]
        is_count = column == 0 < table.values.shape[1] - 1 and _counts_in_any_order(values)
        if name.lower() not in NUMBERINGS and not is_count and column not in kept:
            values[rows] = np.nan


def _counts_in_any_order(values: Array) -> bool:
    return any(np.array_equal(np.sort(values), start + np.arange(len(values))) for start in (0, 1))


def _parse_numbers(lines: list[str], options: Options) -> Table:
    if declared := _DECLARED.fullmatch(lines[0]):
        lines = ["", *lines[1:]]
        options = dataclasses.replace(options, delimiter=options.delimiter or declared[1])
    first = _first_row(lines, 0)
    if _is_header(lines, first, options):
        options = dataclasses.replace(options, header=True)
        first = _first_row(lines, first + 1)
    above = lines[:first]
    body = _body(lines, first)
    heading = next((line for line in reversed(above) if line.strip()), "")
    delimiter = find_delimiter(body, _lines.comment(heading) or heading, options)
    filled = [column for column, cell in enumerate(split(body.lines[0], delimiter)) if cell.strip()]
    if not filled:
        raise FormatError(f"{body.quote(0)} is not a row of numbers")
    decimal, grouped = find_decimal(body, delimiter, options)
    values = parse_rows(body, Layout(delimiter, decimal, grouped, filled, options.integers))
    names = find_names(above, delimiter, filled[-1] + 1, options.header)
    if names is None:
        return Table(values, None)
    for column in sorted(set(range(len(names))) - set(filled)):
        if names[column]:
            raise FormatError(f"the column {shown(names[column])} is empty; fill it in or remove it")
    return Table(values, tuple(names[column] for column in filled))


def _first_row(lines: list[str], start: int) -> int:
    for index in range(start, len(lines)):
        if _lines.has_content(lines[index]) and _lines.is_numeric(lines[index]):
            return index
    # The last line is the least likely to be a title.
    for index in reversed(range(start, len(lines))):
        tokens = _lines.tokens(lines[index]) if _lines.has_content(lines[index]) else []
        odd = [token for token in tokens if not is_number(token)]
        if odd and any(map(is_damaged_number, tokens)):
            raise FormatError(
                f"no row holds only numbers: line {index + 1} has {shown(odd[0])}; "
                "remove text, units and dates from the columns. Categories need a line of names above"
            )
    raise FormatError("it holds no rows of numbers")


def _is_header(lines: list[str], first: int, options: Options) -> bool:
    """Whether the first line of numbers names the columns, as pandas' 0,1,2 does."""
    if options.header is False or any(map(_lines.has_content, lines[:first])):
        return False
    if options.header:
        return not any(map(_lines.comment, lines[first - 1 : first]))
    labels = _lines.tokens(lines[first])
    following = _lines.tokens(lines[first + 1]) if first + 1 < len(lines) else []
    if labels != [str(column) for column in range(len(labels))]:
        return False
    if re.match(r'("")?[,;\t]', lines[first]) and len(following) == len(labels) + 1:
        return True
    if len(following) == len(labels) > 1 and all(re.search(r"\.\d{6}", token) for token in following):
        raise FormatError(
            f"line {first + 1}: {shown(lines[first])} may be a row or the column labels that pandas "
            "writes; state whether there is a header"
        )
    return False


def _body(lines: list[str], first: int) -> Body:
    # Files that were joined end to end repeat their header.
    repeated = next((line for line in reversed(lines[:first]) if _lines.has_content(line)), None)
    if repeated is not None and _lines.is_numeric(repeated):
        repeated = None
    rest = lines[first:]
    while not rest[-1]:
        rest.pop()
    if _lines.are_bare_rows(rest) and (repeated is None or repeated not in rest):
        return Body(rest, range(first + 1, first + 1 + len(rest)))
    numbers = [
        number for number, line in enumerate(rest, first + 1) if _lines.has_content(line) and line != repeated
    ]
    return Body([_lines.row_text(lines[number - 1]) for number in numbers], numbers)
