"""`multilattice fit`."""

import os
import stat
from argparse import ArgumentParser, Namespace
from typing import get_args

import numpy as np

from .._base import checks
from .._base.checks import Array
from .._fitting.fit import fit
from .._fitting.regression import Scale
from .._io.tables.workbooks import is_workbook
from .._plans.plan import Plan
from .._report.words import accuracy
from .._space.outputs import Outputs
from .._surrogate.series import Series, findings_of, with_outputs
from . import _destinations, _fit_runs, _fit_table, _roles
from ._columns import chosen_columns, listing, name_of
from ._destinations import check_output, check_place, check_series_name
from ._echoes import echoed_columns
from ._files import is_study_file, load_as, report
from ._options import UsageError, add_output, add_table_options, table_options, words
from ._values import gather, in_node_order

HELP = "fit a series to the values at a plan's nodes, to a study's runs, or to a table of runs"


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "plan",
        metavar="plan|study|table",
        help="the file that `plan` wrote, a study's .toml file, or a table of runs",
    )
    values = parser.add_argument(
        "values",
        nargs="+",
        help="for a plan, tables with a row per node, in any order with a column `node`; "
        "for a study, tables of runs to fit in place of its own",
    )
    # With nargs="*", argparse would refuse tables that come after a flag.
    values.required = False
    add_output(parser, "the series, an .npz file", required=True)
    parser.add_argument(
        "--skip-failed", action="store_true", help="for a plan: leave out failed and missing nodes"
    )
    parser.add_argument(
        "--columns",
        "--outputs",
        type=words,
        metavar="NAME,...",
        help="the outputs, by name or counting from 1 "
        "(default, after a plan or a study: all but numbering and inputs)",
    )
    parser.add_argument(
        "--inputs", type=words, metavar="NAME,...", help="for a table by itself (default: all other columns)"
    )
    parser.add_argument(
        "--bounds",
        type=_fit_table.bound,
        action="append",
        metavar="[NAME=]LOW,HIGH",
        help="for a table by itself: the limits of one output, or of all; an end may be empty",
    )
    parser.add_argument("--scale", choices=get_args(Scale), help="for a table by itself (default: auto)")
    parser.add_argument(
        "--groups",
        metavar="COLUMN",
        help="for tables of runs: rows with one label in this column are left out together when the error is "
        "measured (default: rows that share a setting)",
    )
    _roles.add_flags(parser, for_tables=True)
    add_table_options(parser)


def run(arguments: Namespace) -> None:
    check_place(arguments.output, arguments.plan, *arguments.values or ())
    check_series_name(arguments.output)
    check_output(arguments.output, _destinations.stored("series"))
    if not is_study_file(arguments.plan) and not _is_archive(arguments.plan):
        _fit_table.run(arguments)
        return
    for flag in ("inputs", "bounds", "scale"):
        if getattr(arguments, flag):
            raise UsageError(f"--{flag} applies only to a table by itself; a study file states its own")
    if is_study_file(arguments.plan):
        _fit_runs.run(arguments)
        return
    for flag in ("groups", "partial", *_roles.TABLE_FLAGS):
        if getattr(arguments, flag):
            raise UsageError(
                f"--{flag.replace('_', '-')} applies only to tables of runs, not to a plan's values"
            )
    if not arguments.values:
        raise UsageError("a plan needs a table of values after it")
    plan = load_as(arguments.plan, Plan)
    table = gather(plan, arguments.values, table_options(arguments, gaps=arguments.skip_failed))
    chosen = chosen_columns(table, arguments.columns or [])
    values, numbering = in_node_order(plan, table, arguments.values, chosen, arguments.skip_failed)
    free = [column for column in range(values.shape[1]) if column not in {*numbering, *chosen}]
    echoes = set(echoed_columns(plan, values, table.names, free, guess=not chosen))
    outputs = chosen or [column for column in free if column not in echoes]
    if not outputs:
        raise ValueError(
            f"{listing(arguments.values)} holds only node numbers or coordinates; "
            "add the simulator's values, or name their column with --columns"
        )
    series, failed = _fit(plan, values[:, outputs if len(outputs) > 1 else outputs[0]], arguments.skip_failed)
    names = [table.names[column] for column in outputs if table.names]
    # A lone output cannot be mixed up with another, and `eval` calls it "value".
    if len({name for name in names if name.strip() and name.isprintable()}) == len(outputs) > 1:
        series = with_outputs(series, Outputs.from_description({"shapes": [()] * len(names), "names": names}))
    series.save(arguments.output)
    others = [column for column in range(values.shape[1]) if column not in outputs]
    labels = list(map(repr, names)) or [str(column + 1) for column in outputs]
    report(
        arguments.output,
        f"{accuracy(findings_of(series))}; fitted column{'s' * (len(outputs) > 1)} {listing(labels)} at "
        f"{plan.n_nodes - failed:,} nodes"
        + f", leaving out {failed:,} that failed" * (failed > 0)
        + f"\nnot fitted: {', '.join(name_of(table, c) for c in others)}; --columns chooses" * bool(others),
    )


def _is_archive(path: str) -> bool:
    """Whether a file is a saved plan or series, whatever its name. A pipe cannot be read twice, so not for
    that.
    """
    if path.lower().endswith(".npz") or not stat.S_ISREG(os.stat(path).st_mode):
        return path.lower().endswith(".npz")
    with open(path, "rb") as stream:
        start = stream.read(23)
    return start == b"multilattice checkpoint" or (start.startswith(b"PK\x03\x04") and not is_workbook(path))


def _fit(plan: Plan, values: Array, skip_failed: bool) -> tuple[Series, int]:
    """The series, and the number of nodes that were left out."""
    failed = np.flatnonzero(~np.isfinite(checks.columns(values)).all(axis=1))
    failed = failed[failed >= plan._has_corner]
    if not len(failed):
        return plan.fit(values), 0
    if not skip_failed:
        more = f", nor have {len(failed) - 1:,} more" * (len(failed) > 1)
        raise ValueError(f"node {failed[0]} has no finite value{more}; run again, or give --skip-failed")
    values[failed] = np.nan
    return fit(plan, values), len(failed)
