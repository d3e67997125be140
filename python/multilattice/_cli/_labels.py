"""Inputs that are categories: labels in a table, and positions in an array."""

import contextlib
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from .._base.checks import Array, Floats
from .._io.tables.cells import Column
from .._io.tables.labels import Codebook, is_absent
from .._io.tables.numerals import number
from .._space.marginals import Marginal
from ._columns import locate, named_columns


def codebook_of(
    names: Sequence[str], categories: Mapping[str, Marginal], groups: str | None = None
) -> Codebook | None:
    """For tables with the inputs of these names, and perhaps a column of `groups`.

    Labels that are all numbers are read as numbers.
    """
    worded = {
        name: [str(label) for label in law.labels or ()]
        for name, law in categories.items()
        if any(isinstance(label, str) for label in law.labels or ())
    }

    def choose(columns: Sequence[Column]) -> dict[int, Collection[str]]:
        found = zip(names, locate(names, [column.name for column in columns]), strict=True)
        chosen = {column: worded[name] for name, column in found if name in worded and column is not None}
        return {**worded_groups(groups, columns), **chosen}

    known = {label for labels in worded.values() for label in labels}
    return Codebook(choose, known) if worded or groups else None


def worded_groups(groups: str | None, columns: Sequence[Column]) -> dict[int, Collection[str]]:
    """The column that `--groups` names, if it holds words."""
    if groups is None:
        return {}
    found = named_columns([groups], [column.name for column in columns]) & set(range(len(columns)))
    return {c: () for c in found if not all(map(is_absent, columns[c].words))}


def positions(name: str, law: Marginal, heading: str | None, cells: Array, book: Codebook | None) -> Floats:
    """The position of each label in the column under this heading, and NaN where one is missing."""
    labels = book.words(cells) if book is not None and heading in book.names else cells.astype(object)
    known = {str(label) for label in law.labels or ()}
    # To a spreadsheet, 4 and 4.0 are the same.
    by_value = {number(text): text for text in known}
    for row, label in enumerate(labels.tolist()):
        value = number(label) if isinstance(label, str) else label
        if label not in known and value is not None:
            with contextlib.suppress(KeyError):
                labels[row] = by_value[value]
    return np.asarray(law.positions(name, labels))
