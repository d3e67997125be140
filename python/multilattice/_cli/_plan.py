"""`multilattice plan`."""

import os
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Sequence
from typing import cast

import numpy as np

from .._base.checks import Array
from .._io.tables.dialect import Options
from .._io.tables.reader import load, without_row_labels
from .._plans.lattice import Construction, Lattice
from .._plans.lattice_files import read_generator
from .._plans.plan import Plan
from .._space import builders
from .._space.bases import BASES, basis_named
from .._space.columns import folded
from . import _destinations
from ._columns import NODE, locate
from ._destinations import check_output
from ._files import report
from ._options import UsageError, add_output, add_table_options, table_options, words

HELP = "choose the lattices for a set of frequencies"

# The builder of each set, the flags that it needs, and those that it may have.
_SETS: dict[str, tuple[Callable[..., Array], tuple[str, ...], tuple[str, ...]]] = {
    "cross": (builders.hyperbolic_cross, ("dim", "radius"), ("step", "weights")),
    "ball": (builders.lp_ball, ("dim", "radius"), ("p", "weights")),
    "anova": (builders.anova_set, ("dim", "radius", "order"), ()),
    "random": (builders.random_frequencies, ("dim", "radius", "count"), ()),
}
_SET_FLAGS = ("radius", "step", "weights", "p", "order", "count")
_TABLE_FLAGS = ("delimiter", "decimal", "header")
_METHODS = ("least-squares", "compact", "halving", "reduction", "single", "random")
_CONSTRUCTIONS = ("cbc", "cbc-prime", "mixed-radix", "crt")


def configure(parser: ArgumentParser) -> None:
    add_output(parser, "the plan, an .npz file", required=True)
    group = parser.add_argument_group("frequencies")
    source = group.add_mutually_exclusive_group(required=True)
    source.add_argument("--frequencies", metavar="FILE", help="a table with one row per frequency")
    source.add_argument("--set", choices=list(_SETS), help="a named set")
    group.add_argument("--dim", type=int, help="the number of variables")
    group.add_argument("--radius", type=number, help="the largest frequency along an axis")
    group.add_argument("--weights", type=numbers, metavar="W,...", help="cross, ball: one per variable")
    group.add_argument("--step", type=int, help="cross: keep the multiples of this")
    group.add_argument("--p", type=float, help="ball: the norm, 1 by default; inf gives a box")
    group.add_argument("--order", type=int, help="anova: the most variables in one term")
    group.add_argument("--count", type=int, help="random: the number of frequencies")

    group = parser.add_argument_group("lattices")
    group.add_argument("--method", choices=_METHODS, default=_METHODS[0], help="default: %(default)s")
    group.add_argument("--oversampling", type=float, help="least-squares: nodes per frequency, 3 by default")
    group.add_argument(
        "--generator",
        metavar="NAME|FILE",
        help=f"single, halving, reduction: {', '.join(_CONSTRUCTIONS)}, or a generating vector's file",
    )
    group.add_argument("--size", type=int, help="single: the lattice size for the generator's file")
    group.add_argument(
        "--search", choices=("smallest", "fast"), default="smallest", help="halving, reduction"
    )
    group.add_argument("--seed", type=int, default=0, help="selects the lattices and a random set")

    group = parser.add_argument_group("variables", "kept in the plan and in the series fitted to it")
    group.add_argument(
        "--basis",
        type=_bases,
        default="fourier",
        metavar="NAME,...",
        help=f"{', '.join(BASES)}: one for all, or one each (default: %(default)s)",
    )
    group.add_argument("--domain", type=_intervals, metavar="LOW:HIGH,...", help="one for all, or one each")
    group.add_argument("--names", type=words, metavar="NAME,...", help="default: x0,x1,...")
    add_table_options(parser)


# argparse puts the names of these two in its messages.
def number(text: str) -> float:
    return int(text) if text.isdecimal() else float(text)


def numbers(text: str) -> list[float]:
    return [float(word) for word in words(text)]


def _bases(text: str) -> str | list[str]:
    names = words(text)
    if unknown := [name for name in names if name not in BASES]:
        raise ArgumentTypeError(f"invalid choice: {unknown[0]!r} (choose from {', '.join(BASES)})")
    return names if len(names) > 1 else names[0]


def _intervals(text: str) -> list[tuple[float, float]]:
    try:
        return [(float(low), float(high)) for low, high in (word.split(":") for word in words(text))]
    except ValueError:
        raise ArgumentTypeError(f"expected intervals such as -1:1 or 0:1,-2.5:2.5, got {text!r}") from None


def run(arguments: Namespace) -> None:
    check_output(arguments.output, _destinations.stored("plan"), arguments.frequencies, arguments.generator)
    if NODE in map(folded, arguments.names or ()):
        raise UsageError(f"{NODE!r} names the column of node numbers; call the variable something else")
    frequencies = _named_set(arguments) if arguments.set else _from_file(arguments)
    dim, domain = frequencies.shape[1], arguments.domain
    plan = Plan(
        frequencies,
        arguments.method,
        oversampling=arguments.oversampling,
        generator=_generator(arguments, dim),
        search=arguments.search,
        basis=arguments.basis,
        seed=arguments.seed,
        domain=domain * dim if domain and len(domain) == 1 else domain,
        names=arguments.names,
    )
    plan.save(arguments.output)
    report(
        arguments.output, f"{plan.n_nodes:,} nodes for {len(frequencies):,} frequencies in {dim} variables"
    )


def _refuse_unused(arguments: Namespace, flags: Sequence[str], source: str) -> None:
    for flag in flags:
        if getattr(arguments, flag) is not None:
            raise UsageError(f"--{flag} does not apply to {source}; leave it out")


def _named_set(arguments: Namespace) -> Array:
    build, needed, allowed = _SETS[arguments.set]
    unused = [flag for flag in _SET_FLAGS + _TABLE_FLAGS if flag not in needed + allowed]
    _refuse_unused(arguments, unused, f"--set {arguments.set}")
    given = {flag: value for flag in needed + allowed if (value := getattr(arguments, flag)) is not None}
    if missing := [f"--{flag}" for flag in needed if flag not in given]:
        raise UsageError(f"--set {arguments.set} needs {' and '.join(missing)}")
    basis = basis_named(arguments.basis, arguments.dim)
    if arguments.set != "random":
        signed = basis.uses(arguments.dim, "fourier").tolist() if basis.is_mixed else basis.is_periodic
        return build(**given, signed=signed)
    if not basis.is_periodic:
        raise UsageError("--set random has negative frequencies, so it needs the fourier basis")
    return build(**given, seed=arguments.seed)


def _from_file(arguments: Namespace) -> Array:
    _refuse_unused(arguments, _SET_FLAGS, "--frequencies")
    path, dim = arguments.frequencies, arguments.dim
    table = without_row_labels(load(path, table_options(arguments, columns=dim, integers=True)))
    if table.names and not table.names[0]:
        raise ValueError(f"the first column of {path} has no name; remove it if it holds row labels")
    if dim not in (None, table.values.shape[1]):
        raise ValueError(f"{path} has {table.values.shape[1]} columns, but --dim is {dim}")
    columns = locate(arguments.names or (), table.names)
    is_named = len(set(columns) - {None}) == len(columns) == table.values.shape[1]
    return table.values[:, np.array(columns)] if is_named else table.values


def _generator(arguments: Namespace, dim: int) -> Construction | Lattice | list[int] | None:
    choice: str | None = arguments.generator
    is_file = choice is not None and choice not in _CONSTRUCTIONS
    if arguments.size is not None and not (is_file and arguments.method == "single"):
        raise UsageError("--size applies only to --method single with --generator FILE")
    if choice is None or not is_file:
        return cast(Construction | None, choice)
    if not os.path.exists(choice):
        raise ValueError(f"the generator {choice!r} is neither a file nor one of {', '.join(_CONSTRUCTIONS)}")
    # With --frequencies, the other flags describe that table.
    options = Options(encoding=arguments.encoding) if arguments.frequencies else table_options(arguments)
    stated, generator = read_generator(choice, dim, options)
    size = stated if arguments.size is None else arguments.size
    return generator if size is None else Lattice(size, generator)
