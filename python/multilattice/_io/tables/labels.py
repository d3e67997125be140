"""Columns of words that are data, such as a material. In a `Table`, a number stands for each word."""

import re
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from ..._base.checks import Array, Floats
from .cells import Cells, Column
from .numerals import SPREADSHEET_ERROR
from .text import decoded_names

# Picks the columns that hold labels, by their places, each with the labels that it is known to have.
Choice: TypeAlias = Callable[[Sequence[Column]], Mapping[int, Collection[str]]]

# "none" or "failed" may well be a label.
_NO_LABEL = re.compile(rf"|NA|<NA>|N/A|NaN|nan|NULL|{SPREADSHEET_ERROR}")


class Codebook:
    """One numbering of words for all columns, and for all files that are read with it."""

    def __init__(self, choose: Choice, known: Collection[str] = ()) -> None:
        self._choose = choose
        self._codes: dict[str, int] = {}
        # All the labels that are known before a file is read.
        self.known = known
        # The names of the columns that hold labels, each with its known labels.
        self.names: dict[str, Collection[str]] = {}

    def choose(self, cells: Cells) -> None:
        """Notes the columns of labels. One that holds words in any file holds labels in all of them."""
        if cells.has_header:
            self.names |= {cells.names[place]: own for place, own in self._choose(cells.columns).items()}

    def codes(self, column: Column, lines: Sequence[int]) -> Floats:
        """The number of each label, and NaN where one is missing."""
        known = {_normal(label): label for label in self.names[column.name]}
        cells, codes = column.cells(), {}
        distinct = list(dict.fromkeys(cells))
        odd = next((row for row, cell in enumerate(cells) if not cell.isprintable()), 0)
        for cell, word in zip(distinct, map(_normal, decoded_names(lines[odd], distinct)), strict=True):
            label = known.get(word) or known.get(word.removeprefix("'"))
            is_missing = label is None and is_absent(word)
            codes[cell] = np.nan if is_missing else self._codes.setdefault(label or word, len(self._codes))
        return np.array([codes[cell] for cell in cells], np.float64)

    def words(self, codes: Array) -> Array:
        """The labels in a column of codes, with None where one is missing."""
        labels = np.array([*self._codes, None], dtype=object)
        return np.asarray(labels[np.where(np.isnan(codes), -1, codes.real).astype(np.intp)])


def is_absent(cell: str) -> bool:
    return bool(_NO_LABEL.fullmatch(cell))


def label_cell(label: object) -> str:
    """A label as it is written into a table. One that a spreadsheet would run as a formula gets a '."""
    text = "'" * str(label).startswith(("=", "@")) + str(label)
    return '"' + text.replace('"', '""') + '"' if re.search(r'[\s,;|"]|^[#!]\D', text) else text


def _normal(word: str) -> str:
    """Without differences that nobody can see: kinds of blank, and the two ways to write an accent."""
    return " ".join(unicodedata.normalize("NFC", word).split())
