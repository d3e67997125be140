"""`multilattice ask`."""

import shlex
import warnings
from argparse import ArgumentParser, Namespace

from .._base import checks
from .._io.tables.results import ID
from .._io.tables.writer import table_format, write_rows
from .._outside.study_file import read_study_file
from . import _aims, _studies
from ._destinations import check_output
from ._files import report, writing
from ._options import add_output
from ._run_tables import known_to

HELP = "write points of a study to run elsewhere, each with an id"


def configure(parser: ArgumentParser) -> None:
    _studies.add_study(parser)
    add_output(parser, "a .csv, .tsv, .txt or .npy file", required=False)
    which = parser.add_mutually_exclusive_group()
    which.add_argument(
        "-n", "--count", type=int, metavar="N", help="how many new points (default: one round)"
    )
    which.add_argument("--pending", action="store_true", help="instead, those that have not come back")
    _aims.add_flags(parser)


def run(arguments: Namespace) -> None:
    file = _aims.with_flags(read_study_file(arguments.study), arguments)
    form = table_format(arguments.output)
    check_output(arguments.output, known_to(file), *file.own_files)
    count = None if arguments.count is None else checks.integer("--count", arguments.count, 1)
    study = _studies.open_study(file, create=not arguments.pending)
    samples = study.samples
    is_pending = samples.status == "pending"
    # The file is opened first, so that no points are handed out to a place that cannot take them.
    with writing(arguments.output) as stream:
        ids, points = (
            (samples.ids[is_pending], samples.points[is_pending])
            if arguments.pending
            else study.ask(count, aim=file.aim)
        )
        write_rows(
            stream, form, (ID, *file.inputs), len(ids), [(ids, points)] if len(ids) else [], file.labels
        )
    if count is None and is_pending.any() and not arguments.pending:
        warnings.warn(
            f"{is_pending.sum():,} earlier points have not come back; --pending lists them", stacklevel=1
        )
    if arguments.output:
        advice = f"add a column for each output, then: multilattice tell {shlex.quote(arguments.study)} TABLE"
        report(arguments.output, f"{len(ids):,} points; {advice}")
