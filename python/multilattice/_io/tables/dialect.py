"""The delimiter of a table, and cutting its lines into cells."""

import csv
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

from ..._base.errors import FormatError
from .lines import comment, has_content, is_numeric, may_be_label, sample, tokens, uncommented
from .numerals import is_number, joined_groups, plain
from .quotes import joined_rows
from .text import shown

DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "blank": " "}
BLANK = " "

_DECLARED = re.compile(r'"?sep=([,;|\t])"?[,;\t ]*')
_QUOTED = re.compile(r'"(?:[^"]|"")*"')
_LOOSE_SIGN = re.compile(r" +([-+−]) +(?=[\d.,]+(?:[eEdD][-+]?\d+)?[ij])")
_BLANK_CELL = re.compile(r'"(?:[^"]|"")*"(?!\S)|\([^()]*\)(?!\S)|\S+')


@dataclass(frozen=True)
class Options:
    """What the caller knows about a table. The first seven are the user's arguments and flags."""

    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    sheet: str | int | None = None
    comments: bool = True
    status: bool = True
    # The expected number of columns, and whether all hold integers. Either tells whether 1,5 is two numbers.
    columns: int | None = None
    integers: bool = False
    # Whether an empty cell, or one like #N/A, is a failed run and no error.
    gaps: bool = False
    # Finds the columns of the inputs in a header. A failed run keeps its numbers in those.
    inputs: Callable[[Sequence[str]], Sequence[int | None]] | None = None
    # None if no column is read as labels. Else the labels that are known, which start no comment.
    labels: Collection[str] | None = None


@dataclass(frozen=True)
class Grid:
    """The lines of a file, with line n at index n − 1, and the way to their cells."""

    lines: list[str]
    delimiter: str
    # A workbook has cells already. Its lines are those cells, joined by tabs.
    cells: list[list[str]] | None = None
    # The decimal mark, if the kind of file leaves no doubt about it.
    decimal: str | None = None

    @classmethod
    def of_text(cls, lines: list[str], options: Options) -> "Grid":
        lines = joined_rows(lines)
        if declared := _DECLARED.fullmatch(lines[0]):
            return cls(["", *lines[1:]], options.delimiter or declared[1])
        return cls(lines, options.delimiter or _find_delimiter(lines, options))

    def rows(self, indices: Iterable[int]) -> list[list[str]]:
        """The cells of these lines, perhaps with blanks around them."""
        if self.cells is not None:
            return [self.cells[index] for index in indices]
        lines = [self.lines[index] for index in indices]
        if "#" in (text := "".join(lines)) or "!" in text:
            lines = [uncommented(line) for line in lines]
        return cut(lines, self.delimiter)

    def row(self, index: int) -> list[str]:
        return [cell.strip() for cell in self.rows([index])[0]] or [""]

    def quote(self, index: int) -> str:
        return f"line {index + 1}: {shown(self.lines[index].strip())}"


def cut(lines: list[str], delimiter: str) -> list[list[str]]:
    """The cells of each line, without their quotes."""
    if delimiter == BLANK:
        if (text := "".join(lines)).isascii() and not any(mark in text for mark in '"(ij'):
            return [line.split() for line in lines]
        found = (_BLANK_CELL.findall(_LOOSE_SIGN.sub(r"\1", joined_groups(line))) for line in lines)
        return [[unquoted(cell) for cell in cells] for cells in found]
    try:
        rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        # A line break outside quotes, or a cell of over 128 kB, as a long row has under a wrong delimiter.
        rows = [lines[0].split(delimiter)] if len(lines) == 1 else []
    # A quote that is never closed would take the next lines into its cell.
    return rows if len(rows) == len(lines) else [cut([line], delimiter)[0] for line in lines]


def split(line: str, delimiter: str) -> list[str]:
    """The cells of one line. Only those that are quoted keep the blanks around them."""
    cells = cut([line], delimiter)[0] or [""]
    padded = {cell for cell in cells if cell != cell.strip()} if '"' in line else ()
    quoted = {cell for cell in padded if '"' + cell.replace('"', '""') + '"' in line}
    return [cell if cell in quoted else cell.strip() for cell in cells]


def unquoted(cell: str) -> str:
    return cell[1:-1].replace('""', '"') if cell[:1] == '"' and _QUOTED.fullmatch(cell) else cell


def _has_number(line: str) -> bool:
    return any(map(is_number, tokens(line)))


def _find_delimiter(lines: list[str], options: Options) -> str:
    """The mark that best cuts the last rows into numbers, and a line above into as many names."""
    top = next((index for index, line in enumerate(lines) if has_content(line)), len(lines))
    last = sample(line for line in reversed(lines[top:]) if has_content(line) or may_be_label(line))
    numbered = list(filter(_has_number, last))
    numeric = list(filter(is_numeric, numbered))
    numeric = numeric if 2 * len(numeric) >= len(numbered) else []
    rows = [uncommented(line) for line in numeric or numbered or last]
    headings = [comment(line) or line for line in sample(filter(None, lines)) if not _has_number(line)]

    scores = {}
    for mark in (mark for mark in ";|\t," + BLANK if any(mark in row for row in rows)):
        cells = [[plain(cell).strip() for cell in row] for row in cut(rows, mark)]
        if 2 * sum(len(row) > 1 for row in cells) < len(rows):
            continue
        widths = {len(split(line, mark)) for line in headings[: None if numbered else 1]} - {1}
        headed = sum(len(row) in widths for row in cells)
        are_numbers = [[_is_one_number(cell, mark) for cell in row if cell] for row in cells]
        if numbered or headed:
            numbers = 0 if headed else sum(row.count(True) for row in are_numbers)
            scores[mark] = (sum(map(all, are_numbers)), headed, numbers)
    # Among equals, the first mark wins: labels hold blanks and commas more often than tabs.
    best = max(scores, key=scores.__getitem__, default=BLANK if numbered else ",")
    if best == "," and numeric and not re.search(r'[\s"]|^,|,$', uncommented(numeric[-1]).strip()):
        return "," if _commas_delimit(lines, options) else BLANK
    return best


def _is_one_number(cell: str, delimiter: str) -> bool:
    """Cut at its commas, "0,5 125,5" has the cell "5 125". Cut at its blanks, "1, 2" has the cell "1,"."""
    return is_number(cell) and not cell.endswith(",") and not (delimiter == "," and re.search(r"\d \d", cell))


def _commas_delimit(lines: list[str], options: Options) -> bool:
    """For rows like 1,5, which may be two numbers or one."""
    first = next(index for index, line in enumerate(lines) if has_content(line) and is_numeric(line))
    row, above = (
        uncommented(lines[first]).strip(),
        next(filter(None, map(str.strip, lines[:first][::-1])), ""),
    )
    if options.decimal == ",":
        return False
    rows = (uncommented(line).strip() for line in islice(lines, first, None) if has_content(line))
    if not all(is_number(plain(line)) or line == above for line in rows):
        # A damaged row must not turn one column into two, but the rows then differ in length.
        return options.columns != 1 or not is_number(row)
    width = row.count(",") + 1
    is_headed = len(split(above, ",")) == width and ", " not in above
    if width == 1 or (options.columns == 1 and not is_headed):
        return False
    if options.columns == width or options.decimal == "." or options.integers or is_headed:
        return True
    # Nobody pads the second of two numbers with zeros and not the first.
    if any(map(re.compile(r"\s*[-+]?(?:0|[1-9][\d.]*),0\d").match, lines)):
        return False
    raise FormatError(
        f"line {first + 1}: {shown(row)} may be one number or {width}; give the decimal mark ',' if that is "
        "what the comma is, the delimiter 'comma' if it separates columns, or 'blank' for thousands"
    )
