"""`multilattice ask`."""

import os
import shlex
import warnings
from argparse import ArgumentParser, Namespace

from .._base import checks
from .._base.errors import FormatError
from .._io.tables.dialect import Options
from .._io.tables.results import ID, read_results
from .._io.tables.writer import table_format, write_rows
from .._outside.study_file import StudyFile, read_study_file
from . import _studies
from ._columns import locate
from ._files import check_output, report, writing
from ._options import add_output

HELP = "write points of a study to run elsewhere, each with an id"


def configure(parser: ArgumentParser) -> None:
    _studies.add_study(parser)
    add_output(parser, "a .csv, .tsv, .txt or .npy file", required=False)
    which = parser.add_mutually_exclusive_group()
    which.add_argument(
        "-n", "--count", type=int, metavar="N", help="how many new points (default: one round)"
    )
    which.add_argument("--pending", action="store_true", help="instead, those that have not come back")


def run(arguments: Namespace) -> None:
    file = read_study_file(arguments.study)
    check_output(arguments.output, *file.own_files)
    form = table_format(arguments.output)
    count = None if arguments.count is None else checks.integer("--count", arguments.count, 1)
    study = _studies.open_study(file, create=not arguments.pending)
    samples = study.samples
    is_pending = samples.status == "pending"
    if arguments.output and _holds_results(arguments.output, file, set(samples.ids[is_pending].tolist())):
        raise ValueError(
            f"{arguments.output} holds results that the study has not taken; "
            "`tell` them first, or choose another name"
        )
    # The file is opened first, so that no points are handed out to a place that cannot take them.
    with writing(arguments.output) as stream:
        ids, points = (
            (samples.ids[is_pending], samples.points[is_pending]) if arguments.pending else study.ask(count)
        )
        write_rows(stream, form, (ID, *file.inputs), len(ids), [(ids, points)] if len(ids) else [])
    if count is None and is_pending.any() and not arguments.pending:
        warnings.warn(
            f"{is_pending.sum():,} earlier points have not come back; --pending lists them", stacklevel=1
        )
    if arguments.output:
        advice = f"add a column for each output, then: multilattice tell {shlex.quote(arguments.study)} TABLE"
        report(arguments.output, f"{len(ids):,} points; {advice}")


def _holds_results(path: str, file: StudyFile, pending: set[int]) -> bool:
    """People fill in the very table that `ask` wrote, and it may be the only copy of their work."""
    if not pending or not os.path.isfile(path):
        return False
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            names, rows = read_results(path, Options())
    except (FormatError, PermissionError):
        return False
    echoes = locate(list(file.inputs), names)
    outputs = [name for column, name in enumerate(names) if column not in echoes]
    return any(
        row.failure is not None or any(row.cells[name] is not None for name in outputs)
        for row in rows
        if row.id in pending and (row.failure or "").lower() != "pending"
    )
