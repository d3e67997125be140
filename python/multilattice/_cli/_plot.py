"""`multilattice plot`."""

import inspect
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from typing import Any

from .. import plot
from .._plans.plan import Plan, inputs_of
from ..plot import _canvas
from . import _destinations
from ._destinations import check_output
from ._files import load_stored
from ._options import UsageError, add_output, words

HELP = "draw a plan or a series (needs matplotlib)"


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("file", help="a plan or a series")
    add_output(parser, "a .png, .pdf or .svg file", required=True)
    parser.add_argument("--kind", choices=plot.__all__, help="default: nodes for a plan, decay for a series")
    parser.add_argument(
        "--variables",
        type=words,
        metavar="A,B",
        help="nodes, frequencies: two names, or numbers from 0; main_effect, interval: one",
    )
    parser.add_argument("--of-output", metavar="NAME|N", help="which output, by name or counting from 0")


def run(arguments: Namespace) -> None:
    check_output(arguments.output, _destinations.picture, arguments.file)
    stored = load_stored(arguments.file)
    kind = arguments.kind or ("nodes" if isinstance(stored, Plan) else "decay")
    draw, options = getattr(plot, kind), dict[str, Any]()
    accepted = inspect.signature(draw).parameters
    if arguments.variables is not None:
        variables = [_number_or_name(word, inputs_of(stored).labels) for word in arguments.variables]
        if "variables" in accepted:
            options["variables"] = variables
        elif "variable" in accepted and len(variables) == 1:
            options["variable"] = variables[0]
        else:
            raise UsageError(
                "--variables applies only to --kind nodes and frequencies, "
                "and with one to main_effect and interval"
            )
    if arguments.of_output is not None:
        if "output" not in accepted:
            raise UsageError(f"--of-output does not apply to --kind {kind}")
        options["output"] = _number_or_name(arguments.of_output, getattr(stored, "output_names", None) or ())
    _canvas.save(draw(stored, _canvas.offscreen_axes(), **options), arguments.output)


def _number_or_name(word: str, names: Sequence[str]) -> int | str:
    return int(word) if word.isdecimal() and word not in names else word
