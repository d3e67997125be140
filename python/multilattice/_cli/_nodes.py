"""`multilattice nodes`."""

import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from typing import BinaryIO

import numpy as np

from .._io.tables.writer import table_format, write_rows
from .._plans.plan import Plan
from .._space.columns import folded
from . import _destinations
from ._columns import NODE
from ._destinations import check_output, check_place
from ._files import load_as, ranges, writing
from ._options import UsageError, add_output

HELP = "write the points at which to run the simulator"


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("plan", help="the file that `plan` wrote")
    add_output(parser, "a .csv, .tsv, .txt or .npy file", required=False)
    parser.add_argument("--numbered", action="store_true", help="add the column `node`, as a range does")
    parser.add_argument("--start", type=int, help="the first node, counting from 0")
    parser.add_argument("--stop", type=int, help="the node after the last one")
    parser.add_argument(
        "--part", type=_part, metavar="I/N", help="the I-th of N equal ranges, from 1/N to N/N"
    )


def _part(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d+)/(\d+)", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise ArgumentTypeError(f"expected I/N with I from 1 to N, such as 1/8, got {text!r}")
    return int(match[1]), int(match[2])


def run(arguments: Namespace) -> None:
    check_place(arguments.output, arguments.plan)
    form = table_format(arguments.output)
    plan = load_as(arguments.plan, Plan)
    start, stop = _range(arguments, plan.n_nodes)
    is_numbered = arguments.numbered or (arguments.start, arguments.stop, arguments.part) != (None,) * 3
    names = plan._inputs.labels
    if is_numbered and NODE in map(folded, names):
        raise ValueError(f"a variable is named {NODE!r}, as the column of node numbers would be; rename it")

    def write(stream: BinaryIO) -> None:
        pieces = (
            (np.arange(first, last) if is_numbered else None, plan.points(first, last))
            for first, last in ranges(start, stop, plan.dim)
        )
        write_rows(stream, form, (NODE,) * is_numbered + names, stop - start, pieces)

    earlier = _destinations.table_of(lambda name: name in (NODE, *names) or bool(re.fullmatch(r"x\d+", name)))
    check_output(arguments.output, _destinations.unless_same(earlier, write))
    with writing(arguments.output) as stream:
        write(stream)


def _range(arguments: Namespace, count: int) -> tuple[int, int]:
    if arguments.part is not None:
        if arguments.start is not None or arguments.stop is not None:
            raise UsageError("give either --part or --start and --stop")
        part, parts = arguments.part
        if parts > count:
            raise ValueError(f"the plan has only {count} nodes, too few for {parts} parts")
        return (part - 1) * count // parts, part * count // parts
    start, stop = arguments.start or 0, count if arguments.stop is None else min(arguments.stop, count)
    if not 0 <= start < stop:
        raise ValueError(f"there are no nodes from {start} up to {stop}; the plan's are 0 to {count - 1}")
    return start, stop
