"""Columns of words that are data, such as a material. Each word is given a number for the parser to read."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from ..._base.checks import Array
from . import lines as _lines
from .dialect import BLANK, raw_cells, unquoted
from .names import from_cell
from .numerals import is_number, plain
from .quotes import on_one_line
from .text import decoded_names
from .units import without_units

# From the names and the cells of all columns: those that hold labels, each with the labels that it is known
# to have.
Choice: TypeAlias = Callable[[Sequence[str], Sequence[Sequence[str]]], Mapping[int, Collection[str]]]

# "none" or "failed" may well be a label.
_NO_LABEL = re.compile(rf"|NA|<NA>|N/A|NaN|nan|NULL|{_lines.SPREADSHEET_ERROR}")


class Codebook:
    """One numbering of words for all columns, and for all files that are read with it."""

    def __init__(self, choose: Choice) -> None:
        self._choose = choose
        self._codes: dict[str, int] = {}
        # Of the columns that were coded.
        self.names: set[str] = set()

    def words(self, codes: Array) -> Array:
        """The labels in a column that was coded, with None where one is missing."""
        labels = np.array([*self._codes, None], dtype=object)
        return np.asarray(labels[np.where(np.isnan(codes), -1, codes.real).astype(np.intp)])

    def coded(self, lines: list[str], delimiter: str | None) -> tuple[list[str], str | None]:
        """The lines with numbers for their labels, and their delimiter if there were any."""
        mark = delimiter or _delimiter(list(filter(_lines.has_content, lines)))
        rows = {
            index: raw_cells(line, mark)
            for index, line in enumerate(without_units(lines, mark))
            if _lines.has_content(line)
        }
        if (top := _header(rows)) is None:
            return lines, delimiter
        names = [from_cell(_text(cell)) for cell in decoded_names(top + 1, rows[top])]
        body = {index: cells for index, cells in rows.items() if index > top and cells != rows[top]}
        columns = [[_text(cells[c]) for cells in body.values() if c < len(cells)] for c in range(len(names))]
        if not (chosen := self._choose(names, columns)):
            return lines, delimiter
        self.names.update(names[column] for column in chosen)
        for index in range(top + 1, len(lines)) if chosen.get(0) else ():
            # A label such as #2 starts no comment.
            if (cells := raw_cells(lines[index], mark)) and _text(cells[0]) in chosen[0]:
                body[index] = cells
        coded = list(lines)
        known = {column: {_normal(label): label for label in labels} for column, labels in chosen.items()}
        for index, cells in body.items():
            for column in (column for column in chosen if column < len(cells)):
                cells[column] = self._code(index + 1, _text(cells[column]), known[column])
            coded[index] = mark.join(cells)
        return coded, mark

    def _code(self, number: int, word: str, known: Mapping[str, str]) -> str:
        (word,) = decoded_names(number, [word])
        word = _normal(word)
        if (label := known.get(word) or known.get(word.removeprefix("'"))) is None and is_absent(word):
            return "nan"
        word = label or word
        return str(self._codes.setdefault(word, len(self._codes)))


def is_absent(cell: str) -> bool:
    return bool(_NO_LABEL.fullmatch(cell))


def label_cell(label: object) -> str:
    """As it is, for programs to read, unless a spreadsheet would run it as a formula."""
    text = "'" * str(label).startswith(("=", "@")) + str(label)
    return '"' + text.replace('"', '""') + '"' if re.search(r'[\s,;|"]', text) else text


def _normal(word: str) -> str:
    """Without differences that nobody can see: kinds of blank, and the two ways to write an accent."""
    return " ".join(unicodedata.normalize("NFC", word).split())


def _text(cell: str) -> str:
    return on_one_line(unquoted(cell)).strip()


def _delimiter(lines: list[str]) -> str:
    """The mark that cuts most lines into as many cells as each other. A label may hold any of the others."""
    last = lines[-200:]
    for mark in ";\t|," + BLANK:
        for width, count in Counter(len(raw_cells(line, mark)) for line in last).most_common(1):
            if width > 1 and 2 * count > len(last):
                return mark
    return ","


def _header(rows: dict[int, list[str]]) -> int | None:
    """The line above the first that has a number, or else the first. Titles have fewer cells."""
    if not rows:
        return None
    width = Counter(map(len, rows.values())).most_common(1)[0][0]
    full = [
        index for index, cells in rows.items() if len(cells) >= width and sum(map(bool, cells)) > (width > 2)
    ]
    numbered = (
        place for place, index in enumerate(full) if any(is_number(plain(_text(c))) for c in rows[index])
    )
    first = next(numbered, 1)
    return full[first - 1] if first and full else None
