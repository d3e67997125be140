"""`multilattice fit`."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence

from .._io.tables.parser import Table
from .._plans.plan import Plan
from ._columns import listing, locate
from ._echoes import echoed_columns
from ._files import check_output, load_as, report
from ._options import add_output, add_table_options, table_options, words
from ._values import gather, in_node_order

HELP = "fit a series to the simulator's values"


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("plan", help="the file that `plan` wrote")
    parser.add_argument(
        "values", nargs="+", help="tables with a row per node; in any order with a column `node`"
    )
    add_output(parser, "the series, an .npz file", required=True)
    parser.add_argument(
        "--columns",
        type=words,
        metavar="NAME,...",
        help="the outputs, by name or counting from 1 (default: all but node numbers and coordinates)",
    )
    add_table_options(parser)


def run(arguments: Namespace) -> None:
    check_output(arguments.output, arguments.plan, *arguments.values)
    plan = load_as(arguments.plan, Plan)
    table = gather(plan, arguments.values, table_options(arguments))
    chosen = _chosen(table, arguments.columns or [])
    values, numbering = in_node_order(plan, table, arguments.values, chosen)
    free = [column for column in range(values.shape[1]) if column not in {*numbering, *chosen}]
    echoes = set(echoed_columns(plan, values, table.names, free, guess=not chosen))
    outputs = chosen or [column for column in free if column not in echoes]
    if not outputs:
        raise ValueError(
            f"{listing(arguments.values)} holds only node numbers or coordinates; "
            "add the simulator's values, or name their column with --columns"
        )
    series = plan.fit(values[:, outputs if len(outputs) > 1 else outputs[0]])
    series.save(arguments.output)
    labels = [repr(table.names[column]) if table.names else str(column + 1) for column in outputs]
    estimate = series.error_estimate
    report(
        arguments.output,
        f"fitted column{'s' * (len(outputs) > 1)} {listing(labels)} at {plan.n_nodes:,} nodes"
        + ("" if estimate is None else f", relative error about {estimate:.1e}"),
    )


def _chosen(table: Table, wanted: Sequence[str]) -> list[int]:
    width, chosen = table.values.shape[1], []
    for name, column in zip(wanted, locate(wanted, table.names), strict=True):
        if column is None and not (name.isdecimal() and 1 <= int(name) <= width):
            known = listing(table.names) if table.names else f"1 to {width}"
            raise ValueError(f"the values have no column {name!r}; they have {known}")
        chosen.append(int(name) - 1 if column is None else column)
    return chosen
