"""`multilattice plot`."""

from argparse import ArgumentParser, Namespace
from typing import Any

from .. import plot
from .._plans.load import load
from .._plans.plan import Plan
from ..plot import _canvas
from ._files import check_output
from ._options import UsageError, add_output, words

HELP = "draw a plan or a series (needs matplotlib)"


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("file", help="a plan or a series")
    add_output(parser, "a .png, .pdf or .svg file", required=True)
    parser.add_argument("--kind", choices=plot.__all__, help="default: nodes for a plan, decay for a series")
    parser.add_argument(
        "--variables", type=words, metavar="A,B", help="nodes, frequencies: two names, or numbers from 0"
    )
    parser.add_argument("--of-output", type=int, metavar="N", help="sobol: which output, counting from 0")


def run(arguments: Namespace) -> None:
    check_output(arguments.output, arguments.file)
    stored = load(arguments.file)
    kind = arguments.kind or ("nodes" if isinstance(stored, Plan) else "decay")
    options: dict[str, Any] = {}
    if arguments.variables is not None:
        if kind not in ("nodes", "frequencies"):
            raise UsageError("--variables applies only to --kind nodes and --kind frequencies")
        names = stored._inputs.labels
        options["variables"] = [
            int(word) if word.isdecimal() and word not in names else word for word in arguments.variables
        ]
    if arguments.of_output is not None:
        if kind != "sobol":
            raise UsageError("--of-output applies only to --kind sobol")
        options["output"] = arguments.of_output
    _canvas.save(getattr(plot, kind)(stored, _canvas.offscreen_axes(), **options), arguments.output)
