"""`multilattice export`."""

from argparse import ArgumentParser, Namespace

from .._export import source
from .._surrogate.series import Series
from ._destinations import check_output, starting_with
from ._files import load_as, report
from ._options import add_output

HELP = "write a series as one C or Python file that needs no library"


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("series", help="the file that `run` or `fit` wrote")
    add_output(parser, "a .c or .py file", required=True)


def run(arguments: Namespace) -> None:
    source.language(arguments.output)
    check_output(
        arguments.output, starting_with(source.BANNER.encode(), "an exported series"), arguments.series
    )
    series = load_as(arguments.series, Series)
    series.export(arguments.output)
    report(arguments.output, f"{len(series.frequencies):,} terms; its first lines say how to call it")
