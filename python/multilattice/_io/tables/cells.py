"""The table of cells that every kind of file becomes: named columns of text or numbers."""

import math
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._base.checks import Array
from ..._base.errors import FormatError
from ..._space.columns import is_date
from .dialect import BLANK, Grid, Options
from .header import find_layout
from .lines import sample
from .numerals import decimal_proof, in_python_spelling, is_damaged_number, is_missing_value, is_number, plain
from .quotes import on_one_line
from .text import shown

# Rows are cut so many cells at a time, since a list of cells takes many times the memory of their text.
_CHUNK_CELLS = 4000


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    # The cells, one on each line, or the numbers of a file that stores numbers as such.
    content: str | Array

    @classmethod
    def of(cls, name: str, cells: Sequence[str]) -> "Column":
        return cls(name, _joined(cells))

    def cells(self) -> list[str]:
        if isinstance(self.content, str):
            return [cell.strip() for cell in self.content.split("\n")]
        return [str(value) for value in self.content.tolist()]

    @cached_property
    def scanned(self) -> tuple[Array, dict[str, list[int]]]:
        """The numbers that Python itself can read, and the rows of every other cell, which are NaN here.

        In a column without points, commas are read as decimal marks.
        """
        if not isinstance(text := self.content, str):
            return text, {}
        text, convert = in_python_spelling(text if "." in text else text.replace(",", "."))
        cells = text.split("\n")
        if "_" in text or not text.isascii():
            cells = [cell if "_" not in cell and cell.isascii() else "" for cell in cells]
        try:
            return np.fromiter(map(convert, cells), convert, len(cells)), {}
        except ValueError:
            pass
        values, others = [], dict[str, list[int]]()
        for row, (cell, given) in enumerate(zip(cells, self.cells(), strict=True)):
            try:
                values.append(convert(cell))
            except ValueError:
                values.append(math.nan)
                others.setdefault(given, []).append(row)
        return np.array(values), others

    @cached_property
    def words(self) -> set[str]:
        """The distinct cells that are neither numbers nor empty."""
        return {cell for cell in self.scanned[1] if cell and not is_number(plain(cell))}

    @cached_property
    def has_numbers(self) -> bool:
        """Whether any cell is a number other than NaN."""
        values, others = self.scanned
        return not np.isnan(values).all() or len(others) > len(self.words) + ("" in others)

    @property
    def is_empty(self) -> bool:
        return isinstance(self.content, str) and not self.content.strip()

    @cached_property
    def holds_words(self) -> bool:
        """Whether this is a column of labels, notes or dates, and not one of numbers with some mistakes."""
        if all(is_missing_value(word) and word.lower() not in ("true", "false") for word in self.words):
            return False
        # Numbers with units, such as "12 kg", are mistakes too.
        quantities = [word for word in self.words if is_damaged_number(word) and not is_date(word)]
        if not self.has_numbers and 2 * len(quantities) <= len(self.words):
            return True
        # Grades such as 304 and 316L recur, have no decimals, and are not mostly plain numbers.
        cells = [cell for cell in self.cells() if cell]
        levels = set(cells)
        if any(re.match(r"\d*[.,]\d", cell) for cell in levels):
            return False
        return 4 * len(levels) <= len(cells) and 2 * len(self.words) >= len(levels)


@dataclass(frozen=True)
class Cells:
    columns: list[Column]
    has_header: bool
    # The line of each row, counting from 1.
    lines: Sequence[int]
    # As in `Grid`. A file that is not text has no delimiter.
    delimiter: str | None = None
    decimal: str | None = None

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @classmethod
    def of(cls, grid: Grid, options: Options) -> "Cells":
        names, rows, shape = find_layout(grid, options)
        width = shape.width if names is None else len(names)
        is_plain = len(shape.numeric) == width and grid.cells is None and options.labels is None
        numbers = _plain_numbers(grid, rows, width, options) if is_plain else None
        contents: Sequence[str | Array] = numbers or _texts(grid, rows, width, shape.least)
        columns = [Column(name, own) for name, own in zip(names or [""] * width, contents, strict=True)]
        delimiter = grid.delimiter if grid.cells is None else None
        return cls(columns, names is not None, [index + 1 for index in rows], delimiter, grid.decimal)


def _plain_numbers(grid: Grid, rows: list[int], width: int, options: Options) -> list[Array] | None:
    """The columns, if NumPy's parser can read them. That is faster than cutting them into text."""
    lines = [grid.lines[index] for index in rows]
    first = "\n".join(sample(lines))
    mark = options.decimal or ("," if "," in first and grid.delimiter != "," else ".")
    is_settled = (
        options.decimal or options.integers or grid.delimiter == "," or decimal_proof(mark).search(first)
    )
    if not lines or not is_settled or mark == grid.delimiter:
        return None
    if mark == ",":
        if any("." in line for line in lines):
            return None
        lines = [line.replace(",", ".") for line in lines]
    kind = np.int64 if options.integers else float
    if re.search("[Ddij]", first) and not options.integers:
        text, kind = in_python_spelling("\n".join(lines))
        lines = text.split("\n")
    try:
        with warnings.catch_warnings():
            # NumPy 1 only warns when it rounds 1.5 to an integer.
            warnings.simplefilter("error")
            values = np.loadtxt(lines, kind, None, grid.delimiter.strip(BLANK) or None, ndmin=2)
    except (ValueError, Warning):
        return None
    # Between blanks, "1 +2j" may be one number or two.
    is_doubtful = kind is complex and grid.delimiter == BLANK and (values.real == 0)[:, 1:].any()
    return list(values.T) if values.shape == (len(rows), width) and not is_doubtful else None


def _texts(grid: Grid, rows: list[int], width: int, least: int) -> list[str]:
    """The text of each column. A row must have at least `least` cells, and nothing beyond the `width`."""
    # Between blanks no cell can be empty, so in a short row there is no telling which is missing.
    least = width if grid.delimiter == BLANK else least
    pieces: list[list[str]] = [[] for _ in range(width)]
    step = max(1, _CHUNK_CELLS // width)
    for start in range(0, len(rows), step):
        cut = grid.rows(rows[start : start + step])
        if set(map(len, cut)) != {width}:
            for index, cells in zip(rows[start : start + step], cut, strict=True):
                if len(cells) < least or any(map(str.strip, cells[width:])):
                    raise FormatError(_ragged(grid, index, rows, width))
            cut = [(cells + [""] * width)[:width] for cells in cut]
        for piece, column in zip(pieces, zip(*cut, strict=True), strict=True):
            piece.append(_joined(column))
    return ["\n".join(piece) for piece in pieces]


def _joined(cells: Sequence[str]) -> str:
    text = "\n".join(cells)
    return text if text.count("\n") < len(cells) else "\n".join(map(on_one_line, cells))


def _ragged(grid: Grid, index: int, rows: list[int], width: int) -> str:
    """The message for a row with too few or too many cells."""
    cells = grid.row(index)
    if len(cells) == 1 and not is_number(plain(cells[0])):
        return f"{grid.quote(index)} is not a row of the table; mend it, or start it with # to skip it"
    if words := [cell for cell in cells if cell and not is_number(plain(cell))]:
        found = f"{len(cells)} cells, among them {shown(words[0])}"
    else:
        found = f"{len(cells)} numbers"
    model = next((other for other in rows if len(grid.row(other)) == width), None)
    wanted = f"the header names {width}" if model is None else f"line {model + 1} has {width}"
    return f"{grid.quote(index)} has {found}, but {wanted}; mend it, or give the delimiter and decimal mark"
