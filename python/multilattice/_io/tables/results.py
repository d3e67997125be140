"""The table of `ask` and `tell`. It is strict: every column has a name, and every row an id."""

import math
import warnings
from dataclasses import dataclass

from ..._base.atomic import PathLike
from ..._base.errors import FormatError
from . import lines as _lines
from . import numerals
from .dialect import BLANK, Body, Options, find_decimal, split
from .labels import Codebook
from .names import from_cell, is_damaged_number, is_missing_value
from .quotes import joined_rows, on_one_line
from .remarks import is_failure, is_success
from .text import decoded_names, reading, shown, split_lines
from .units import are_units

ID, STATUS = "id", "status"


@dataclass(frozen=True)
class Row:
    line: int
    id: int
    # By column. None is an empty cell, and NaN a failed value.
    cells: dict[str, float | None]
    # What the column `status` says, unless that is nothing or success.
    failure: str | None
    # Whether the table has a column of words, which is left out.
    has_notes: bool


def read_results(
    path: PathLike, options: Options, codebook: Codebook | None = None
) -> tuple[list[str], list[Row]]:
    """The names of the columns besides id and status, and the rows."""
    with reading(path) as data:
        lines = list(map(on_one_line, joined_rows(split_lines(data, options.encoding))))
        if codebook is not None:
            lines, _ = codebook.coded(lines, options.delimiter)
        numbered = [(number, line) for number, line in enumerate(lines, 1) if _lines.has_content(line)]
        top, delimiter = _header(numbered, options)
        number, heading = numbered[top]
        names = [from_cell(cell).strip() for cell in decoded_names(number, split(heading, delimiter))]
        names = [name.lower() if name.lower() in (ID, STATUS) else name for name in names]
        if repeated := [name for place, name in enumerate(names) if name and name in names[:place]]:
            raise FormatError(f"line {number}: two columns are named {shown(repeated[0])}")
        body = [(number, line) for number, line in numbered[top + 1 :] if line != heading]
        if body and are_units(body[0][1], heading, delimiter):
            del body[0]
        tables = [_cells(number, line, delimiter, names) for number, line in body]
        notes = _without_notes(names, tables)
        marks = _marks(tables, [number for number, _ in body], delimiter, options)
        rows = [
            _row(number, cells, marks, bool(notes)) for (number, _), cells in zip(body, tables, strict=True)
        ]
    return [name for name in names if name not in ("", ID, STATUS, *notes)], rows


def _header(numbered: list[tuple[int, str]], options: Options) -> tuple[int, str]:
    """The first line with a cell `id`, and the delimiter that shows it."""
    for place, (_, line) in enumerate(numbered):
        for delimiter in options.delimiter or f"\t;,|{BLANK}":
            cells = [cell.lower() for cell in split(line, delimiter)]
            if ID in cells and len(cells) > 1:
                return place, delimiter
        if _lines.is_numeric(line):
            break
    raise FormatError(f"it needs a header that names the column {ID!r}, as `ask` writes it, and the outputs")


def _cells(number: int, line: str, delimiter: str, names: list[str]) -> dict[str, str]:
    cells = [cell.strip() for cell in split(line, delimiter)]
    named = max(place for place, name in enumerate(names) if name) + 1
    if len(cells) < named or any(cells[named:]):
        raise FormatError(
            f"line {number}: {shown(line)} has {len(cells)} cells, but the header names {named}"
        )
    # pandas and R put their own row labels first.
    if stray := [cell for name, cell in zip(names[1:], cells[1:], strict=False) if cell and not name]:
        raise FormatError(f"line {number}: {shown(stray[0])} stands in a column without a name")
    return {name: cell for name, cell in zip(names, cells, strict=False) if name}


def _without_notes(names: list[str], tables: list[dict[str, str]]) -> list[str]:
    """Removes the columns that hold only words, and names them. A note of failure becomes the status."""
    notes = []
    for name in names:
        cells = [] if name in ("", ID, STATUS) else [row[name] for row in tables if row[name]]
        if not any(map(is_damaged_number, cells)) and not all(map(is_missing_value, cells)):
            warnings.warn(f"leaving out the column {shown(name)}, which holds only words", stacklevel=1)
            notes.append(name)
            for row in tables:
                if is_failure(note := row.pop(name)):
                    row[STATUS] = note
    return notes


def _marks(
    tables: list[dict[str, str]], numbers: list[int], delimiter: str, options: Options
) -> tuple[str, bool]:
    """The decimal mark, going by the numbers alone."""
    rows = [
        [cell for cell in map(numerals.plain, row.values()) if numerals.is_number(cell)] for row in tables
    ]
    lines = [delimiter.join(f'"{cell}"' if delimiter in cell else cell for cell in row) for row in rows]
    return find_decimal(Body(lines, numbers), delimiter, options)


def _row(number: int, cells: dict[str, str], marks: tuple[str, bool], has_notes: bool) -> Row:
    label, status = cells.pop(ID), cells.pop(STATUS, "")
    run = numerals.whole(numerals.plain(label), *marks)
    if run is None or not 0 <= run < 2**63:
        raise FormatError(f"line {number}: {shown(label)} is not the id of a run")
    values: dict[str, float | None] = {}
    for name, cell in cells.items():
        value = math.nan if is_missing_value(cell) else numerals.number(numerals.plain(cell), *marks)
        if isinstance(value, complex) or (value is None and cell):
            raise FormatError(
                f"line {number}: {shown(cell)} under {shown(name)} is not a real number; write NaN "
                f"for a failed run, and words only under {STATUS!r}"
            )
        values[name] = value
    is_good = not status or is_success(status)
    return Row(number, run, values, None if is_good else status.encode(errors="replace").decode(), has_notes)
