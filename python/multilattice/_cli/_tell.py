"""`multilattice tell`."""

import math
import warnings
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base.checks import Floats
from .._base.errors import warn
from .._fitting.aiming.schedule import can_aim
from .._fitting.study import Study
from .._io.tables.results import Row
from .._io.tables.status import is_failure
from .._outside import keys
from .._outside.outputs import is_part
from .._outside.roles import Roles
from .._outside.study_file import StudyFile, read_study_file
from . import _aims, _roles, _studies
from ._columns import listing, locate
from ._files import say
from ._options import add_table_options, table_options, words
from ._run_tables import claimed_columns, column_of, other_point, output_of, read_runs

HELP = "take the values of points that `ask` handed out"


def configure(parser: ArgumentParser) -> None:
    _studies.add_study(parser)
    parser.add_argument("tables", nargs="+", metavar="table", help="with the column `id`, and one per output")
    parser.add_argument(
        "--columns", "--outputs", type=words, metavar="NAME,...", help="the outputs (default: all others)"
    )
    _roles.add_flags(parser, for_tables=True)
    add_table_options(parser, header=False)
    _aims.add_flags(parser)


class _Told(NamedTuple):
    """What a row says of its run. Arrays have NaN for what it lacks."""

    # Empty if the row is marked as failed.
    values: Floats
    gradients: Floats | None = None
    noise: Floats | None = None
    # None for a good run.
    failure: str | None = None

    def agrees_with(self, other: "_Told") -> bool:
        return self.failure == other.failure and all(
            np.array_equal(np.asarray(mine, float), np.asarray(theirs, float), equal_nan=True)
            for mine, theirs in zip(self[:3], other[:3], strict=True)
        )


def run(arguments: Namespace) -> None:
    file = _roles.with_partial(_aims.with_flags(read_study_file(arguments.study), arguments), arguments)
    study = _studies.open_study(file)
    declared = _roles.declared(arguments, file.declared.without_levels())
    outputs = list(study.samples.output_names or ()) if _studies.counts(study.samples)["ok"] else []
    told: dict[int, _Told] = {}
    doubted: list[str] = []
    taken: list[str] = []
    for path in arguments.tables:
        names, rows = read_runs(path, table_options(arguments), file)
        try:
            # Locate the outputs too, so that the column of an output T is not taken for an input t.
            others = [column_of(name, file.inputs) for name in outputs or file.output_names or ()]
            echoes = dict(zip(file.inputs, locate([*file.inputs, *others], names), strict=False))
            free = [name for column, name in enumerate(names) if column not in echoes.values()]
            claimed = claimed_columns(
                file, declared, free, outputs or arguments.columns or file.output_names or ()
            )
            columns = _columns(
                file, [name for name in free if name not in claimed], arguments.columns, outputs
            )
            outputs = outputs or [output_of(column, file.inputs) for column in columns]
            roles = Roles(outputs, list(file.inputs))
            if columns:
                _roles.check_present(arguments, declared, free, path)
                roles = declared.roles(claimed, outputs, list(file.inputs), file.varying)
            elif claimed:
                raise ValueError(f"it has {claimed[0]!r}, but no column for an output; give the values too")
            if roles.unused:
                warn(f"leaving out {listing(roles.unused)}, which belong to no output of the study")
            taken += _roles.lines(roles, file.varying)
            _check_points(
                study, rows, [None if column is None else names[column] for column in echoes.values()]
            )
            for row in rows:
                if (result := _result(row, columns, roles, study._journal.is_partial)) is None:
                    continue
                cells = (row.cells[name] for name in columns)
                has_values = any(cell is not None and math.isfinite(cell) for cell in cells)
                if row.failure is not None and has_values and not is_failure(row.failure):
                    doubted.append(row.failure)
                if not told.setdefault(row.id, result).agrees_with(result):
                    raise ValueError(f"line {row.line}: run {row.id} has another result in an earlier row")
        except ValueError as error:
            raise ValueError(f"{path}: {error}. Nothing was changed") from None
    if not told:
        raise ValueError(f"{listing(arguments.tables)} holds no values; fill in a column for each output")
    failed = _record(study, told, outputs, len(file.inputs))
    if doubted:
        warnings.warn(
            f"{len(doubted):,} rows have values but count as failed, by a status such as {doubted[0]!r}; "
            "if they are good, tell them again with the status ok",
            stacklevel=1,
        )
    lead = f"took {len(told) - failed:,} good runs and {failed:,} failed; {_studies.tally(study.samples)}"
    say("\n".join([lead, *dict.fromkeys(taken), *_studies.salvage(study)]))
    if file.aim is not None and can_aim(study._journal, file.aim):
        say("\n".join(_aims.lines(_studies.quiet_series(study, file.aim))))


def _record(study: Study, told: dict[int, _Told], outputs: list[str], dim: int) -> int:
    """Tells the study all runs at once, and returns how many of them failed."""

    def stacked(parts: list[Floats | None], *shape: int) -> Floats:
        return np.array([np.full(shape, math.nan) if p is None or not p.size else p for p in parts])

    reasons = {number: run.failure for number, run in told.items() if run.failure is not None}
    reasons |= {number: earlier for number, earlier in study.samples.reasons.items() if number in reasons}
    width = max(len(outputs), 1)
    table = stacked([run.values for run in told.values()], width)
    gradients, noise = [run.gradients for run in told.values()], [run.noise for run in told.values()]
    study.tell(
        list(told),
        dict(zip(outputs, table.T, strict=True)) if outputs else table,
        stacked(gradients, width, dim) if any(part is not None for part in gradients) else None,
        stacked(noise, width) if any(part is not None for part in noise) else None,
        reasons=reasons,
    )
    return len(reasons)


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


def _result(row: Row, columns: Sequence[str], roles: Roles, is_partial: bool) -> _Told | None:
    """None for a run that is still to do."""
    cells = [row.cells[name] for name in columns]
    if row.failure is not None and row.failure.lower() != "pending":
        return _Told(np.empty(0), failure=row.failure)
    if row.failure is not None or all(cell is None for cell in cells):
        return None
    is_finite = np.isfinite(values := np.array(cells, float))
    if not is_partial and None in cells and is_finite.sum() + cells.count(None) == len(cells):
        raise ValueError(
            f"line {row.line}: {columns[cells.index(None)]!r} is empty; write NaN if the run failed, or give "
            "--partial"
        )
    try:
        gradients, noise = roles.gradient_table(row.cells, 1), roles.noise_table(row.cells, 1)
    except ValueError as error:
        raise ValueError(f"line {row.line}: {error}") from None
    return _Told(
        np.where(is_finite, values, math.nan),
        None if gradients is None else gradients[0],
        None if noise is None else noise[0],
        None if (is_finite.any() if is_partial else is_finite.all()) else "its value was not a finite number",
    )
