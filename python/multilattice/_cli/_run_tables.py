"""Tables of a study's runs, as `ask` and `status` write them and `tell` and `fit` read them."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from .._base import checks
from .._base.errors import FormatError
from .._fitting.study import Study
from .._io.tables.dialect import Options
from .._io.tables.quotes import joined_rows
from .._io.tables.reader import load
from .._io.tables.results import STATUS, Row, read_results
from .._io.tables.text import reading, split_lines
from .._io.tables.writer import table_format
from .._outside.roles import Declared, noise_name
from .._outside.study_file import StudyFile
from .._sampling.samples import Samples
from .._space.columns import NUMBERINGS, folded
from . import _studies
from ._columns import locate
from ._destinations import Inspector
from ._labels import codebook_of, positions

# The prefix for an output's column if another column already has that name.
_PREFIX = "output."
# A spreadsheet keeps 15 digits, and shows fewer. A result that agrees to six is the same run's.
_SAME_VALUE = 1e-6
# Enough for coordinates that were printed with five digits, or to a thousandth of their spread.
_OF_VALUE, _OF_SPREAD = 1e-4, 1e-3


def column_of(output: str, inputs: Collection[str]) -> str:
    """The name of an output's column."""
    is_taken = output in inputs or output.lower() == STATUS or folded(output) in NUMBERINGS
    return _PREFIX * is_taken + output


def output_of(column: str, inputs: Collection[str]) -> str:
    bare = column.removeprefix(_PREFIX)
    return bare if column_of(bare, inputs) == column else column


def output_columns(file: StudyFile, samples: Samples) -> list[str]:
    return [column_of(output, file.inputs) for output in _studies.output_names(samples)]


def claimed_columns(
    file: StudyFile, declared: Declared, free: Sequence[str], outputs: Sequence[str]
) -> list[str]:
    """Those of the columns beside the inputs that hold gradients or noise, and are none of these outputs."""
    possible = [*outputs, *(output_of(column, file.inputs) for column in free)]
    return declared.claimed(free, possible, list(file.inputs), kept=outputs)


def read_runs(path: str, options: Options, file: StudyFile) -> tuple[list[str], list[Row]]:
    """As `read_results`, with the position of each label."""
    categories = file.categories
    book = codebook_of(list(file.inputs), categories)
    names, rows = read_results(path, options, book)
    for name, column in zip(file.inputs, locate(list(file.inputs), names), strict=True):
        if name in categories and column is not None:
            for row in rows:
                cell = np.array([row.cells[names[column]]], np.float64)
                try:
                    place = float(positions(name, categories[name], names[column], cell, book)[0])
                except ValueError as error:
                    raise FormatError(f"cannot read {path}: line {row.line}: {error}") from None
                row.cells[names[column]] = None if math.isnan(place) else place
    return names, rows


def other_point(study: Study, rows: Sequence[Row], echoes: Sequence[str | None]) -> str | None:
    """The first row whose inputs, under these names, are not those of its run."""
    samples = study.samples
    points = dict(zip(samples.ids.tolist(), samples.points.tolist(), strict=True))
    laws = study._inputs.laws
    spreads = [float(np.ptp(law.quantile(np.array([0.05, 0.95])))) for law in laws]
    for row in (row for row in rows if row.id in points):
        for name, asked, law, spread in zip(echoes, points[row.id], laws, spreads, strict=True):
            if name is None or (given := row.cells[name]) is None:
                continue
            # For an input that spans decades, the tolerance is relative to the value itself.
            local = min(spread, 10 * abs(asked - law.location)) if law.link == "log" else spread
            slack = 0.0 if law.labels else _OF_VALUE * abs(asked) + _OF_SPREAD * local
            if abs(given - asked) > slack:
                mine, theirs = law.labelled(np.array([asked, given])).tolist()
                return f"line {row.line}: run {row.id} has {name} = {mine!r}, not {theirs!r}"
    return None


def known_to(file: StudyFile) -> Inspector:
    """Allows a table to be overwritten only if the study has all its results.

    People often fill in the very table that `ask` wrote.
    """

    def inspect(path: str) -> str | None:
        study = _studies.open_study(file) if file.samples.exists() else None
        samples = _studies.NO_SAMPLES if study is None else study.samples
        if table_format(path) == "npy":
            return _beyond_points(load(path, Options()).values, samples)
        with reading(path) as data:
            count = sum(bool(line.strip(' \t,;"')) for line in joined_rows(split_lines(data, None)))
        # If the decimal mark is ambiguous, the user told it to `tell` and we do not know it. So try both.
        losses, refusals = [], []
        for decimal in ".,":
            try:
                names, rows = read_runs(path, Options(decimal=decimal), file)
            except FormatError as error:
                refusals.append(error)
                continue
            has_notes = count > 1 + len(rows) or any(row.has_notes for row in rows)
            notes = "holds notes, which the study does not keep" if has_notes else None
            losses.append(_beyond_study(names, rows, file, study) or notes)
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


def _beyond_study(names: list[str], rows: list[Row], file: StudyFile, study: Study | None) -> str | None:
    samples = _studies.NO_SAMPLES if study is None else study.samples
    outputs = output_columns(file, samples)
    found = [None if column is None else names[column] for column in locate([*file.inputs, *outputs], names)]
    places = dict(zip(samples.ids.tolist(), range(len(samples)), strict=True))
    values = samples.values.reshape(len(samples), len(outputs))
    echoes, named = found[: len(file.inputs)], found[len(file.inputs) :]
    free = [name for name in names if name not in found]
    kept_extras = _extra_columns(file, samples, free)
    named += kept_extras
    values = np.column_stack([values, *kept_extras.values()])
    for row in rows:
        place = places.get(row.id)
        status = "pending" if place is None else samples.status[place]
        kept = {} if place is None else dict(zip(named, values[place].tolist(), strict=True))
        if not _is_kept(row, status, kept, echoes):
            return f"holds results that the study has not taken, as in line {row.line}; `tell` them first"
    other = None if study is None else other_point(study, rows, echoes)
    return None if other is None else f"holds points that are not this study's ({other})"


def _extra_columns(file: StudyFile, samples: Samples, free: Sequence[str]) -> dict[str, checks.Floats]:
    """The study's gradients and noise, under the names that they have among these columns."""
    outputs, known = _studies.output_names(samples), _studies.extra_columns(samples)
    try:
        claimed = claimed_columns(file, file.declared, free, outputs)
        roles = file.declared.roles(claimed, outputs, list(file.inputs), file.varying)
    except FormatError:
        return {}
    usual = {name: noise_name(outputs[column]) for column, name in roles.noise.items()}
    return {name: known[own] for name, own in (roles.meanings() | usual).items() if own in known}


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
