"""Tables of a study's runs, as `ask` and `status` write them and `tell` and `fit` read them."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from .._base import checks
from .._base.errors import FormatError
from .._io.tables.dialect import Options
from .._io.tables.parser import NUMBERINGS
from .._io.tables.quotes import joined_rows
from .._io.tables.reader import load
from .._io.tables.results import STATUS, Row, read_results
from .._io.tables.text import reading, split_lines
from .._io.tables.writer import table_format
from .._outside.study_file import StudyFile
from .._sampling.samples import Samples
from ._columns import folded, locate
from ._destinations import Inspector

# Goes before the name of an output that another column has.
_PREFIX = "output."
# A spreadsheet keeps 15 digits, and shows fewer. A result that agrees to six is the same run's.
_SAME_VALUE, _SAME_POINT = 1e-6, 1e-3


def column_of(output: str, inputs: Collection[str]) -> str:
    """The name of an output's column."""
    is_taken = output in inputs or output.lower() == STATUS or folded(output) in NUMBERINGS
    return _PREFIX * is_taken + output


def output_of(column: str, inputs: Collection[str]) -> str:
    bare = column.removeprefix(_PREFIX)
    return bare if column_of(bare, inputs) == column else column


def output_columns(file: StudyFile, samples: Samples) -> list[str]:
    width = math.prod(samples.values.shape[1:])
    outputs = samples.output_names or [f"value{output}" for output in range(width)]
    return [column_of(output, file.inputs) for output in outputs]


def known_to(file: StudyFile, samples: Samples) -> Inspector:
    """A table may go once the study has all that it says. People fill in the very one that `ask` wrote."""

    def inspect(path: str) -> str | None:
        if table_format(path) == "npy":
            return _beyond_points(load(path, Options()).values, samples)
        with reading(path) as data:
            count = sum(bool(line.strip(' \t,;"')) for line in joined_rows(split_lines(data, None)))
        # The decimal mark was given to `tell` if it is in doubt.
        losses, refusals = [], []
        for decimal in ".,":
            try:
                names, rows = read_results(path, Options(decimal=decimal))
            except FormatError as error:
                refusals.append(error)
                continue
            has_notes = count > 1 + len(rows) or any(row.has_notes for row in rows)
            notes = "holds notes, which the study does not keep" if has_notes else None
            losses.append(_beyond_study(names, rows, file, samples) or notes)
        if not losses:
            raise refusals[0]
        return None if None in losses else losses[0]

    return inspect


def _beyond_points(table: checks.Array, samples: Samples) -> str | None:
    asked = {
        (number, *point) for number, point in zip(samples.ids.tolist(), samples.points.tolist(), strict=True)
    }
    is_known = asked.issuperset(map(tuple, table.tolist()))
    return None if is_known else "may hold results, as it is not just points of this study"


def _beyond_study(names: list[str], rows: list[Row], file: StudyFile, samples: Samples) -> str | None:
    outputs = output_columns(file, samples)
    found = [None if column is None else names[column] for column in locate([*file.inputs, *outputs], names)]
    places = dict(zip(samples.ids.tolist(), range(len(samples)), strict=True))
    values = samples.values.reshape(len(samples), len(outputs))
    spreads = np.ptp(samples.points, axis=0) if len(samples) else ()
    echoes, named = found[: len(file.inputs)], found[len(file.inputs) :]
    for row in rows:
        place = places.get(row.id)
        status = "pending" if place is None else samples.status[place]
        kept = {} if place is None else dict(zip(named, values[place].tolist(), strict=True))
        if not _is_kept(row, status, kept, echoes):
            return f"holds results that the study has not taken, as in line {row.line}; `tell` them first"
        if place is not None:
            for name, asked, spread in zip(echoes, samples.points[place], spreads, strict=True):
                given = None if name is None else row.cells[name]
                if given is not None and abs(given - asked) > _SAME_POINT * (abs(asked) + spread):
                    return f"holds points that are not this study's, as in line {row.line}"
    return None


def _is_kept(row: Row, status: str, values: dict[str | None, float], echoes: Sequence[str | None]) -> bool:
    is_pending = (row.failure or "").lower() == "pending"
    if row.failure is not None and not is_pending and status == "pending":
        return False
    for name, cell in row.cells.items():
        if cell is None or name in echoes:
            continue
        if math.isfinite(cell):
            if not math.isclose(cell, values.get(name, math.nan), rel_tol=_SAME_VALUE):
                return False
        elif status == "pending" and not is_pending:
            return False
    return True
