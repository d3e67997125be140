"""The numbers in columns of cells. The decimal mark is found once, for all columns together."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from ..._base import checks
from ..._base.checks import Array
from ..._base.errors import FormatError
from . import numerals
from .cells import Cells, Column
from .dialect import BLANK, Options
from .text import check_decoded, shown

_OTHER_MARK = {".": ",", ",": "."}
_SIGNED_IMAGINARY = re.compile(r"^[-+][\d.,]+(?:[eEdD][-+]?\d+)?[ij]$", re.MULTILINE)


@dataclass(frozen=True)
class Marks:
    decimal: str
    # Whether the other mark is known to separate thousands.
    grouped: bool


def find_marks(cells: Cells, columns: Sequence[Column], options: Options) -> Marks:
    """From the columns that hold numbers. A table in which 1,234 has two readings is refused."""
    if options.decimal or cells.decimal:
        return Marks(options.decimal or cells.decimal or ".", options.decimal is not None)
    texts = [_without_words(column) for column in columns if isinstance(column.content, str)]
    for cell in (cell for column in columns for cell in column.scanned[1] if cell not in column.words):
        if grouping := re.search(r"([.,])\d{3}(?:\1\d{3}|(?!\1)[.,]\d)", cell):
            return Marks(_OTHER_MARK[grouping[1]], True)
    marks = [mark for mark in ".," if any(mark in text for text in texts)]
    proofs = [
        (row, mark) for mark in marks if (row := _first_row(numerals.decimal_proof(mark), texts)) is not None
    ]
    if proofs:
        return Marks(min(proofs)[1], False)
    # Every mark now has one to three digits before it and three after it.
    is_doubtful = marks != ["."] or cells.delimiter == ";"
    if not is_doubtful and cells.delimiter != ",":
        # A column that holds both 1.234 and 987 may well have separated thousands.
        bare = re.compile(r"^ *[-+]?\d+ *$" if options.integers else r"^ *[-+]?\d{3} *$", re.MULTILINE)
        is_doubtful = any("." in text and bare.search(text) for text in texts)
    doubt = re.compile(r"\d{1,3}[.,]\d{3}")
    if is_doubtful and (row := _first_row(doubt, texts)) is not None:
        found = next(filter(None, (doubt.search(text.split("\n")[row]) for text in texts)))
        raise FormatError(
            f"line {cells.lines[row]}: the mark in {found[0]!r} may be a decimal mark or may separate "
            "thousands; give the decimal mark, '.' or ','"
        )
    return Marks(".", False)


def _without_words(column: Column) -> str:
    if column.words:
        return "\n".join("" if cell in column.words else cell for cell in column.cells())
    return str(column.content)


def _first_row(pattern: re.Pattern[str], texts: Sequence[str]) -> int | None:
    matches = filter(None, map(pattern.search, texts))
    return min((match.string.count("\n", 0, match.start()) for match in matches), default=None)


def read_numbers(
    cells: Cells, place: int, marks: Marks, options: Options, failed: Collection[int] = ()
) -> Array:
    """The column at this place as floats or complex numbers, or as exact integers if the options say so.

    An empty cell or one like #N/A is NaN in the rows that `failed`, and with `options.gaps` in any row.
    """
    column = cells.columns[place]
    values, unread = column.scanned
    if not isinstance(text := column.content, str):
        return as_int64(values) if options.integers else values
    if options.integers or ("." in text if marks.decimal == "," else "," in text and "." not in text):
        unread = {}
        for row, cell in enumerate(column.cells()):
            unread.setdefault(cell, []).append(row)
    read = numerals.whole if options.integers else numerals.number
    found = {cell: read(numerals.plain(cell), marks.decimal, marks.grouped) for cell in unread}
    is_complex = any(isinstance(value, complex) for value in found.values())
    values = values.astype(complex if is_complex else values.dtype)
    values = np.zeros(len(values), object) if options.integers else values
    for cell, rows in unread.items():
        if found[cell] is not None:
            values[rows] = found[cell]
            continue
        is_gap = not options.integers and (not cell or numerals.is_missing_value(cell))
        for row in rows:
            if not (is_gap and (options.gaps or row in failed)):
                raise FormatError(_fault(cells, place, row, cell, marks))
    if (
        cells.delimiter == BLANK
        and place
        and values.dtype.kind == "c"
        and (loose := _SIGNED_IMAGINARY.search(text))
    ):
        line = cells.lines[text.count("\n", 0, loose.start())]
        raise FormatError(
            f"line {line}: {shown(loose[0])} may be a column or the imaginary part of the number before it; "
            "write complex numbers as 1+2i"
        )
    return values


def as_int64(values: Array) -> Array:
    kind = values.dtype.kind
    if kind == "c":
        raise FormatError("it holds complex numbers, not integers")
    if kind in "fuO" and not (good := checks.fits_int64(values)).all():
        raise FormatError(f"row {np.argwhere(~good)[0][0] + 1} has a number that is no integer within int64")
    return values.astype(np.int64, order="C")


def _fault(cells: Cells, place: int, row: int, cell: str, marks: Marks) -> str:
    line = cells.lines[row]
    check_decoded(line, cell)
    if not cell:
        name = shown(cells.columns[place].name) if cells.columns[place].name else place + 1
        return f"line {line}: column {name} is empty; fill it in or drop the row"
    if numerals.number(numerals.plain(cell), marks.decimal, marks.grouped) is not None:
        fault = "is not a whole number, or has lost digits; write the integer in full"
    elif numerals.is_number(numerals.plain(cell)):
        fault = (
            f"is in doubt, as the decimal mark here is {marks.decimal!r}; "
            "mend it, or give the decimal mark if it has a separator for thousands"
        )
    else:
        fault = "is not a number; mend it, or start the line with # to skip it"
        if not cells.has_header:
            fault += ", or state that it is a header" if row == 0 else ""
            fault += ". Categories need a line of names above them" * cells.columns[place].holds_words
    return f"line {line}: {shown(cell)} {fault}"
