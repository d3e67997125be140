"""`multilattice lattice`."""

from argparse import ArgumentParser, Namespace

from .._plans.lattice import Lattice
from .._plans.lattice_files import lddata
from .._plans.plan import Plan
from . import _destinations
from ._destinations import check_output
from ._files import load_as, writing
from ._options import add_output

HELP = "write one of a plan's lattices in the LDData form"


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("plan", help="the file that `plan` wrote")
    add_output(parser, "a text file", required=False)
    parser.add_argument("--number", type=int, metavar="I", help="which lattice, counting from 1")


def run(arguments: Namespace) -> None:
    check_output(arguments.output, _destinations.starting_with(b"# lattice", "a lattice"), arguments.plan)
    plan = load_as(arguments.plan, Plan)
    count = len(plan.sizes)
    number = 1 if arguments.number is None and count == 1 else arguments.number
    if number is None or not 1 <= number <= count:
        raise ValueError(f"choose one of the plan's lattices with --number, from 1 to {count}")
    with writing(arguments.output) as stream:
        stream.write(lddata(Lattice(plan.sizes[number - 1], plan.generators[number - 1].tolist())))
