"""The lines above the first row of numbers: titles, a header, or a damaged row."""

import re
from typing import NamedTuple

from ..._base.errors import FormatError
from . import lines
from .dialect import BLANK, split, unquoted
from .names import from_cell, is_damaged_number, is_missing_value
from .text import decoded_names, shown
from .units import are_units

_UNIT = re.compile(r"[\[(].*[\])]|-?")


class Header(NamedTuple):
    number: int
    cells: list[str]


def find_names(above: list[str], delimiter: str, width: int, header: bool | None) -> tuple[str, ...] | None:
    """The column names. `above` starts at line 1, and `width` includes empty leading columns."""
    texts = [(number, line) for number, line in enumerate(above, 1) if lines.has_content(line)]
    found = _plain_header(texts, delimiter, width, header)
    for number, line in texts:
        if found is None or (number == found.number - 1 and not header):
            _refuse_damage(number, line, delimiter, width, is_above_header=found is not None)
    if found is None and header is not False:
        found = _commented_header(above, delimiter, width)
    if found is None:
        if header:
            raise FormatError(f"the line above the first row does not hold {width} names")
        return None
    return tuple(map(from_cell, decoded_names(found.number, found.cells)))


def _cells(line: str, delimiter: str, width: int) -> list[str]:
    if width == 1:
        cells = split(line.rstrip(" ,;\t"), "," if delimiter == BLANK else delimiter)
        # In a single column only a comma without a blank after it separates names.
        return cells if ", " not in line else [unquoted(line.strip(" ,;\t"))]
    cells = split(line, delimiter)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _fitting(line: str, delimiter: str, width: int) -> list[str] | None:
    """The line as `width` cells. People do not always delimit a header as they do the numbers."""
    for text in (line, lines.uncommented(line)):
        readings = [_cells(text, mark, width) for mark in (delimiter, ",", ";", "\t")]
        if delimiter == BLANK and width > 1 and '"' not in text:
            # Blanks in a name or after a comma would otherwise pass for delimiters.
            readings = [*readings[1:], readings[0], re.split(r"\s{2,}", text.strip())]
        for cells in readings[: 1 if width == 1 else None]:
            if len(cells) == width:
                return cells
    return None


def _plain_header(
    texts: list[tuple[int, str]], delimiter: str, width: int, header: bool | None
) -> Header | None:
    if not texts:
        return None
    number, line = texts[-1]
    cells = _fitting(line, delimiter, width)
    if header:
        return None if cells is None else Header(number, cells)
    earlier = _cells(texts[-2][1], delimiter, width) if len(texts) > 1 else []
    if cells and len(earlier) == width and all(map(_UNIT.fullmatch, cells)) and cells != ["-"] * width:
        return _plain_header(texts[:-1], delimiter, width, header)
    is_second = len(texts) > 1 and texts[-2][0] == number - 1 and not _is_title(texts[-2][1], cells)
    if is_second and are_units(line, texts[-2][1], delimiter):
        return _plain_header(texts[:-1], delimiter, width, header)
    _refuse_damage(number, line, delimiter, width, is_above_header=False)
    if header is False:
        raise FormatError(f"line {number}: {shown(line)} is not a row of numbers; start it with # to skip it")
    # Under a header, a line of words is as likely a failed run as the header is a title.
    if is_second and _are_names(earlier, width):
        raise FormatError(
            f"line {number}: {shown(line)} may be the header, or a damaged row under the header "
            f"{shown(texts[-2][1])}; mend it, or start the line that is not the header with #"
        )
    if cells is not None:
        return Header(number, cells)
    cells = _cells(line, delimiter, width)
    if len(cells) == width - 1 and line.count('"') == 2 * len(cells) and (delimiter == BLANK or width > 2):
        # R's write.table leaves the column of row labels without a name.
        return Header(number, ["", *cells])
    if len(cells) > 1 and (delimiter != BLANK or width == 1) and ", " not in line:
        raise FormatError(
            f"line {number}: the header {shown(line)} has {len(cells)} names, but the rows fill {width}; "
            "fill in or remove any empty column, or start the line with # if it is a title"
        )
    return None


def _are_names(cells: list[str], width: int) -> bool:
    return len(cells) == width and all(re.fullmatch(r"'?[^\W\d][\w.\[\]()/]*", cell) for cell in cells)


def _is_title(line: str, header: list[str] | None) -> bool:
    """Whether a line that could be names reads as a sentence above distinct names."""
    if header is None or not _are_names(header, len(set(header))):
        return False
    return bool(re.fullmatch(r"[A-Z][a-z]{2,}(?:,? [A-Za-z]{2,})+", line.strip()))


def _refuse_damage(number: int, line: str, delimiter: str, width: int, *, is_above_header: bool) -> None:
    cells = [cell for cell in _cells(lines.uncommented(line), delimiter, width) if cell]
    numeric = [cell for cell in cells if is_damaged_number(cell)]
    if is_above_header:
        is_row = len(cells) == width and cells[0] in numeric
    else:
        is_row = bool(cells) and all(map(is_missing_value, cells))
        if numeric:
            is_row = len(cells) == width or cells[0] in numeric or 2 * len(numeric) > len(cells)
    if is_row:
        odd = next((token for token in cells if not lines.is_numeric(token)), line)
        raise FormatError(
            f"line {number}: {shown(odd)} is not a number; mend it, or start the line with # if it is a "
            "title, or state that there is a header"
        )


def _commented_header(above: list[str], delimiter: str, width: int) -> Header | None:
    """NumPy's savetxt writes the header as a comment."""
    text = lines.comment(above[-1]) if above else None
    if not text or not text.replace("\t", " ").isprintable():
        return None
    cells = _fitting(text, delimiter, width) or split(text, BLANK)
    if len(cells) != width or any(map(is_damaged_number, cells)) or (width == 1 and " " in text):
        return None
    return Header(len(above), cells)
