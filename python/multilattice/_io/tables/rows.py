"""The rows of a table as an array."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._base.checks import Array
from ..._base.errors import FormatError
from . import numerals
from .dialect import BLANK, Body, split
from .text import check_decoded, shown

_CHUNK_CELLS = 50_000
# On these characters Python's own conversions accept nothing that `_numerals` does not.
_ORDINARY = str.maketrans("", "", "0123456789+-.e \t\n")
_SPELLINGS = str.maketrans("EDdi", "eeej")
_LAX_COMPLEX = re.compile(r"j(?<![\d.]j)|\)(?<!j\))|[ \t][-+][\d.]+(?:e[-+]?\d+)?j")
_SIGNED_IMAGINARY = re.compile(r"[-+][\d.,]+(?:[eEdD][-+]?\d+)?[ij]")


@dataclass(frozen=True)
class Layout:
    """`filled` lists the cells of a row that hold numbers; the others must be empty."""

    delimiter: str
    decimal: str
    grouped: bool
    filled: list[int]
    integers: bool


def parse_rows(body: Body, layout: Layout) -> Array:
    """float64 or complex128; for integers int64, or Python's own where that is too small."""
    width = len(layout.filled)
    step = max(1, _CHUNK_CELLS // width)
    pieces = []
    for start in range(0, len(body.lines), step):
        lines = body.lines[start : start + step]
        piece = _ordinary_rows(lines, layout)
        if piece is None:
            cells = [cell for row in range(start, start + len(lines)) for cell in _row(body, row, layout)]
            fits = not layout.integers or -(2**63) <= min(cells) <= max(cells) < 2**63
            piece = np.array(cells, (np.int64 if fits else object) if layout.integers else None)
        pieces.append(piece.reshape(-1, width))
    return np.concatenate(pieces)


def _ordinary_rows(lines: list[str], layout: Layout) -> Array | None:
    """Several times quicker than `_row`, and None for anything unusual."""
    text = "\n".join(lines).translate(_SPELLINGS)
    if layout.decimal == ",":
        if "." in text or layout.delimiter == ",":
            return None
        text = text.replace(",", ".")
    unusual = set(text.translate(_ORDINARY)) - {layout.delimiter}
    if unusual and (layout.integers or not unusual <= set("j()") or _LAX_COMPLEX.search(text)):
        return None
    width = len(layout.filled)
    cells = _cells(text, layout.delimiter, width)
    if cells is None or layout.filled[-1] != width - 1:
        return None
    try:
        if not layout.integers:
            convert: Any = complex if unusual else float
            return np.fromiter(map(convert, cells), convert, len(cells))
        if "." not in text and "e" not in text:
            return np.fromiter(map(int, cells), np.int64, len(cells))
    except (ValueError, OverflowError):
        return None
    # NumPy's savetxt writes integers as 3.000000000000000000e+00, and few of them are distinct.
    values = {cell: numerals.whole(cell.strip()) for cell in set(cells)}
    if any(value is None or not -(2**63) <= value < 2**63 for value in values.values()):
        return None
    return np.fromiter(map(values.get, cells), np.int64, len(cells))


def _cells(text: str, delimiter: str, width: int) -> list[str] | None:
    """The cells of all the lines, if each line has `width` of them."""
    # Line ends become cells of their own, which must then fall at regular places.
    if delimiter == BLANK:
        cells = text.replace("\n", " $ ").split()
    else:
        ended = (text + "\n").replace(delimiter + "\n", "\n")[:-1]
        cells = ended.replace("\n", f"{delimiter}${delimiter}").split(delimiter)
    ends = text.count("\n")
    if len(cells) != (ends + 1) * width + ends or cells[width :: width + 1] != ["$"] * ends:
        return None
    del cells[width :: width + 1]
    return cells


def _row(body: Body, row: int, layout: Layout) -> list[Any]:
    number = body.numbers[row]
    check_decoded(number, body.lines[row])
    cells = [cell.strip() for cell in split(body.lines[row], layout.delimiter)]
    filled = [column for column, cell in enumerate(cells) if cell]
    values = [_value(number, cells[column], layout) for column in filled]
    if filled != layout.filled:
        if layout.delimiter == BLANK or len(cells) <= layout.filled[-1]:
            raise FormatError(
                f"{body.quote(row)} has {len(filled)} numbers, but line {body.numbers[0]} has "
                f"{len(layout.filled)}; mend the row, or give the delimiter and the decimal mark"
            )
        column = min(set(filled) ^ set(layout.filled))
        empty, full = (body.numbers[0], number) if column in filled else (number, body.numbers[0])
        raise FormatError(
            f"line {empty}: column {column + 1} is empty, but not on line {full}; fill it in or drop the row"
        )
    if layout.delimiter == BLANK and (loose := next(filter(_SIGNED_IMAGINARY.fullmatch, cells[1:]), None)):
        raise FormatError(
            f"line {number}: {shown(loose)} may be a column or the imaginary part of the number before it; "
            "write complex numbers as 1+2i"
        )
    return values


def _value(number: int, cell: str, layout: Layout) -> Any:
    parse = numerals.whole if layout.integers else numerals.number
    value = parse(cell, layout.decimal, layout.grouped)
    if value is not None:
        return value
    if numerals.number(cell, layout.decimal, layout.grouped) is not None:
        fault = "is not a whole number, or has lost digits; write the integer in full"
    elif numerals.is_number(cell):
        fault = (
            f"is in doubt, as the decimal mark here is {layout.decimal!r}; "
            "mend it, or give the decimal mark if it has a separator for thousands"
        )
    else:
        fault = "is not a number; mend it, or start the line with # to skip it"
    raise FormatError(f"line {number}: {shown(cell)} {fault}")
