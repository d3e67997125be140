"""`multilattice tell`."""

import math
import warnings
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence

import numpy as np

from .._fitting.aiming.schedule import can_aim
from .._fitting.study import Study
from .._io.tables.results import Row
from .._io.tables.status import is_failure
from .._outside import keys
from .._outside.outputs import is_part
from .._outside.study_file import StudyFile, read_study_file
from . import _aims, _studies
from ._columns import listing, locate
from ._files import say
from ._options import add_table_options, table_options, words
from ._run_tables import column_of, other_point, output_of, read_runs

HELP = "take the values of points that `ask` handed out"


def configure(parser: ArgumentParser) -> None:
    _studies.add_study(parser)
    parser.add_argument("tables", nargs="+", metavar="table", help="with the column `id`, and one per output")
    parser.add_argument(
        "--columns", "--outputs", type=words, metavar="NAME,...", help="the outputs (default: all others)"
    )
    add_table_options(parser, header=False)
    _aims.add_flags(parser)


def run(arguments: Namespace) -> None:
    file = _aims.with_flags(read_study_file(arguments.study), arguments)
    study = _studies.open_study(file)
    outputs = list(study.samples.output_names or ())
    told: dict[int, list[float] | str] = {}
    doubted: list[str] = []
    for path in arguments.tables:
        names, rows = read_runs(path, table_options(arguments), file)
        try:
            # Locate the outputs too, so that the column of an output T is not taken for an input t.
            others = [column_of(name, file.inputs) for name in outputs or file.output_names or ()]
            echoes = dict(zip(file.inputs, locate([*file.inputs, *others], names), strict=False))
            free = [name for column, name in enumerate(names) if column not in echoes.values()]
            columns = _columns(file, free, arguments.columns, outputs)
            outputs = outputs or [output_of(column, file.inputs) for column in columns]
            _check_points(
                study, rows, [None if column is None else names[column] for column in echoes.values()]
            )
            for row in rows:
                result = _result(row, columns)
                has_values = any(
                    (cell := row.cells[name]) is not None and math.isfinite(cell) for name in columns
                )
                if (
                    isinstance(result, str)
                    and result == row.failure
                    and has_values
                    and not is_failure(result)
                ):
                    doubted.append(result)
                if result is not None and told.setdefault(row.id, result) != result:
                    raise ValueError(f"line {row.line}: run {row.id} has another result in an earlier row")
        except ValueError as error:
            raise ValueError(f"{path}: {error}. Nothing was changed") from None
    if not told:
        raise ValueError(f"{listing(arguments.tables)} holds no values; fill in a column for each output")
    reasons = {number: result for number, result in told.items() if isinstance(result, str)}
    reasons |= {number: earlier for number, earlier in study.samples.reasons.items() if number in reasons}
    width = max(len(outputs), 1)
    values = np.array([[math.nan] * width if isinstance(result, str) else result for result in told.values()])
    study.tell(list(told), dict(zip(outputs, values.T, strict=True)) if outputs else values, reasons=reasons)
    if doubted:
        warnings.warn(
            f"{len(doubted):,} rows have values but count as failed, by a status such as {doubted[0]!r}; "
            "if they are good, tell them again with the status ok",
            stacklevel=1,
        )
    good, failed = len(told) - len(reasons), len(reasons)
    say(f"took {good:,} good runs and {failed:,} failed; {_studies.tally(study.samples)}")
    if file.aim is not None and can_aim(study._journal):
        say("\n".join(_aims.lines(_studies.quiet_series(study, file.aim))))


def _columns(file: StudyFile, free: list[str], chosen: list[str] | None, earlier: list[str]) -> list[str]:
    """The columns of the outputs, in the study's order. A table of failures may have none."""

    def column_for(output: str) -> str:
        return output if output in free else column_of(output, file.inputs)

    if chosen is None and file.output_names and free:
        chosen = []
        for name in file.output_names:
            chosen += [column for column in free if is_part(column, name)] or [column_for(name)]
    wanted = list(map(column_for, earlier)) or chosen or free
    if not free:
        return []
    found = [None if column is None else free[column] for column in locate(wanted, free)]
    for name, column in zip(wanted, found, strict=True):
        if column is None:
            raise ValueError(f"it has no column for the output {name!r}; {keys.advice(name, free)}")
    if extra := [name for name in chosen or free if name not in found and name not in wanted]:
        raise ValueError(
            f"{extra[0]!r} is neither an input nor one of the outputs so far, {listing(wanted)}; remove it, "
            "or give --columns"
        )
    return [column for column in found if column is not None]


def _check_points(study: Study, rows: Sequence[Row], echoes: Sequence[str | None]) -> None:
    known = set(study.samples.ids.tolist())
    for row in rows:
        if row.id not in known:
            raise ValueError(f"line {row.line}: there is no run with the id {row.id}")
    if (other := other_point(study, rows, echoes)) is not None:
        raise ValueError(f"{other}; for runs at other points, use `fit` with a table")


def _result(row: Row, columns: Sequence[str]) -> list[float] | str | None:
    """The values, or why there are none, or None for a run that is still to do."""
    cells = [row.cells[name] for name in columns]
    values = [value for value in cells if value is not None]
    if row.failure is not None and row.failure.lower() != "pending":
        return row.failure
    if row.failure is not None or not values:
        return None
    if not all(map(math.isfinite, values)):
        return "its value was not a finite number"
    if len(values) < len(cells):
        raise ValueError(
            f"line {row.line}: {columns[cells.index(None)]!r} is empty; write NaN if the run failed"
        )
    return values
