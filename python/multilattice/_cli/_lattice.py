"""`multilattice lattice`."""

import sys
from argparse import ArgumentParser, Namespace

import numpy as np

from .._base import checks
from .._plans.lattice import Lattice
from .._plans.lattice_files import lddata
from .._plans.plan import Plan
from . import _destinations
from ._destinations import check_output
from ._files import load_as, writing
from ._options import add_output

HELP = "write a lattice in the LDData form: one of a plan's, or one that is searched for weights"
_SEARCH_FLAGS = ("size", "weights", "dim", "decay", "smoothness", "order_weights")


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("plan", nargs="?", help="the file that `plan` wrote; without one, give --size")
    add_output(parser, "a text file", required=False)
    parser.add_argument(
        "--number", type=int, metavar="I", help="which of the plan's lattices, counting from 1"
    )
    search = parser.add_argument_group("searching a lattice rule")
    search.add_argument("--size", type=int, metavar="N", help="the number of points: a prime or a power of 2")
    search.add_argument(
        "--weights",
        metavar="W,...",
        help="a product weight per variable; with --dim, one for all (default 1)",
    )
    search.add_argument("--dim", type=int, metavar="D", help="the number of variables")
    search.add_argument("--decay", type=float, metavar="Q", help="divide the weight of variable j by j^Q")
    search.add_argument(
        "--smoothness", type=int, metavar="A", help="of the Korobov space, from 1 (the default) to 4"
    )
    search.add_argument(
        "--order-weights",
        metavar="W,...",
        help="factors for the sets of 1, 2, ... variables; larger sets get 0",
    )


def run(arguments: Namespace) -> None:
    check_output(arguments.output, _destinations.starting_with(b"# lattice", "a lattice"), arguments.plan)
    lattice = _searched(arguments) if arguments.plan is None else _of_plan(arguments)
    with writing(arguments.output) as stream:
        stream.write(lddata(lattice))


def _of_plan(arguments: Namespace) -> Lattice:
    for name in _SEARCH_FLAGS:
        if getattr(arguments, name) is not None:
            raise ValueError(f"--{name.replace('_', '-')} is for a search, which takes no plan")
    plan = load_as(arguments.plan, Plan)
    count = len(plan.sizes)
    number = 1 if arguments.number is None and count == 1 else arguments.number
    if number is None or not 1 <= number <= count:
        raise ValueError(f"choose one of the plan's lattices with --number, from 1 to {count}")
    return Lattice(plan.sizes[number - 1], plan.generators[number - 1].tolist())


def _searched(arguments: Namespace) -> Lattice:
    if arguments.size is None or (arguments.weights is None and arguments.dim is None):
        raise ValueError("give a plan, or --size with --weights or --dim for a search")
    if arguments.number is not None:
        raise ValueError("--number chooses among the lattices of a plan, and there is none")
    listed = _numbers("--weights", arguments.weights or "1")
    dim = len(listed) if arguments.dim is None else checks.dimension(arguments.dim)
    if len(listed) not in (1, dim):
        raise ValueError(f"--weights has {len(listed)} numbers, but --dim is {dim}")
    with np.errstate(over="ignore"):
        weights = np.array(listed) * np.arange(1.0, dim + 1) ** -(arguments.decay or 0.0)
    orders = None if arguments.order_weights is None else _numbers("--order-weights", arguments.order_weights)
    smoothness = 1 if arguments.smoothness is None else arguments.smoothness
    lattice = Lattice.for_weights(arguments.size, weights, smoothness, orders)
    print(f"worst-case error {lattice.worst_case_error(weights, smoothness, orders):.6g}", file=sys.stderr)
    return lattice


def _numbers(flag: str, text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise ValueError(f"{flag} takes numbers separated by commas, got {text!r}") from None
