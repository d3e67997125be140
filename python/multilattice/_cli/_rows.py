"""Fitting some rows of a table, with messages that say where in the file a row is."""

import re
import warnings
from collections.abc import Callable

import numpy as np

from .._base.checks import Array
from .._io.tables.results import ID
from .._io.tables.table import Table
from .._space.columns import folded
from .._surrogate.series import Series, accuracy_of, with_accuracy

# `fit` counts the rows that it was given, from 0.
_RUN, _ROW = re.compile(r"^run (\d+)(?= has )"), re.compile(r"\bin row (\d+)")


def from_one(message: str) -> str:
    """A message of the package, which counts rows from 0, as the commands count them."""
    return _ROW.sub(lambda match: f"in row {int(match[1]) + 1} of the data", message)


def fit_rows(table: Table, is_chosen: Array, fit: Callable[[], Series]) -> Series:
    """Calls a `fit` of the chosen rows. Its errors, warnings and doubts come to count all rows, from 1."""
    rows = np.flatnonzero(is_chosen).tolist()
    ids = [table.values[:, c].real for c, name in enumerate(table.names or ()) if folded(name) == ID]

    def place(match: re.Match[str]) -> str:
        row = rows[int(match[1])]
        return f"in row {row + 1} of the data" + "".join(f" (id {own[row]:.15g})" for own in ids[:1])

    def located(message: object) -> str:
        text = str(message).replace("partial=True", "--partial")
        return _RUN.sub(lambda match: f"the run {place(match)}", _ROW.sub(place, text))

    with warnings.catch_warnings(record=True) as caught:
        try:
            series = fit()
        except ValueError as error:
            raise ValueError(located(error)) from None
    for warning in caught:
        warnings.warn(located(warning.message), warning.category, stacklevel=1)
    return with_accuracy(series, flaws=tuple(map(located, accuracy_of(series).flaws)))
