"""Sorts the outputs of a function into scalars and curves, so that a summary can give a curve one line."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from .outputs import Outputs

# An array with more entries than this is a curve or a field. Shorter ones are listed entry by entry.
_LONGEST_LISTED = 8
_SUBSCRIPT = re.compile(r"\[\d+(,\d+)*\]$")


@dataclass(frozen=True)
class OutputCurve:
    """An output that is a long array, such as a waveform or a field."""

    # None if the function returns one array without a name.
    name: str | None
    # Its positions in the flat row of all outputs.
    columns: range

    @property
    def title(self) -> str:
        return f"{self.name or 'the output'} ({len(self.columns):,} values)"


def scalars_and_curves(outputs: Outputs) -> tuple[list[int], list[OutputCurve]]:
    """The columns of the scalar outputs, and the curves, each in their own order.

    Curves are recognised by their names T[0], T[1], …, which is also how a table of text spells them.
    """
    names: Sequence[str | None] = [None] * outputs.size
    if outputs.column_names is not None:
        names = [_SUBSCRIPT.sub("", name) for name in outputs.column_names]
    scalars: list[int] = []
    curves, start = [], 0
    for name, run in groupby(names):
        columns = range(start, start + len(list(run)))
        start = columns.stop
        if len(columns) > _LONGEST_LISTED:
            curves.append(OutputCurve(name, columns))
        else:
            scalars += columns
    return scalars, curves
