"""The flags for gradients, known noise and partial runs, and the lines that say what became of them."""

import dataclasses
import math
import re
from argparse import ArgumentParser, ArgumentTypeError, BooleanOptionalAction, Namespace
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base.checks import Array
from .._base.errors import warn
from .._outside import keys
from .._outside.roles import Declared, GradientSource, NoiseSource, Roles
from .._outside.study_file import StudyFile
from ._columns import listing
from ._options import words

# The flags that say what the columns of a table are.
TABLE_FLAGS = ("gradient", "no_gradients", "noise")


def add_flags(parser: ArgumentParser, *, for_tables: bool) -> None:
    group = parser.add_argument_group("all that a run gives") if for_tables else parser
    group.add_argument(
        "--partial",
        action=BooleanOptionalAction,
        help="whether a run that lacks some outputs counts for its others",
    )
    if not for_tables:
        return
    group.add_argument(
        "--gradient",
        type=_gradient,
        action="append",
        metavar="[OUTPUT=]COLUMN,...",
        help="the columns with an output's derivatives, one for each input in order; or one of them, as "
        "dy/dx=COLUMN; may be repeated. A column named like dy/dx needs no flag",
    )
    group.add_argument(
        "--no-gradients", action="store_true", help="read columns named like dy/dx as any others"
    )
    group.add_argument(
        "--noise",
        type=_noise,
        action="append",
        metavar="[OUTPUT=]COLUMN|X",
        help="the column with the known standard deviation of each value, or that number; may be repeated",
    )


def _gradient(text: str) -> GradientSource:
    target, _, columns = (part.strip() for part in text.rpartition("="))
    names = tuple(words(columns))
    one = re.fullmatch(r"d(.+)/d(.+)", target)
    if not all(names) or (one is not None and len(names) > 1):
        raise ArgumentTypeError(f"expected COLUMN,..., OUTPUT=COLUMN,... or dy/dx=COLUMN; got {text!r}")
    return (
        GradientSource(target or None, None, names) if one is None else GradientSource(one[1], one[2], names)
    )


def _noise(text: str) -> NoiseSource:
    output, _, source = (part.strip() for part in text.rpartition("="))
    try:
        level = float(source)
    except ValueError:
        if source:
            return NoiseSource(output or None, source)
        level = math.nan
    if not 0 <= level < math.inf:
        raise ArgumentTypeError(f"expected a column or a standard deviation, such as y=0.05; got {text!r}")
    return NoiseSource(output or None, level)


def with_partial(file: StudyFile, arguments: Namespace) -> StudyFile:
    return file if arguments.partial is None else dataclasses.replace(file, partial=arguments.partial)


def declared(arguments: Namespace, stated: Declared | None = None) -> Declared:
    """The flags take the place of what a study file has `stated`."""
    found = stated or Declared()
    if arguments.no_gradients:
        found = dataclasses.replace(found, gradients=(), reads_derivatives=False)
    return dataclasses.replace(
        found,
        gradients=tuple(arguments.gradient or found.gradients),
        noise=tuple(arguments.noise or found.noise),
    )


def check_present(arguments: Namespace, stated: Declared, header: Sequence[str], path: str) -> None:
    """A table must have the columns that flags name. It may lack those of a study file, as runs may mix."""
    for name in declared(arguments).lacking(header):
        raise ValueError(
            f"there is no column {name!r} for a gradient or a noise; {keys.advice(name, header)}"
        )
    if lacking := stated.lacking(header):
        warn(f"{path} lacks these gradients or noise of the study file: {listing(lacking)}")


def arrays(roles: Roles, names: Sequence[str] | None, values: Array) -> dict[str, Any]:
    """The gradients and the noise in the rows of a table with these columns, as `fit` takes them."""
    cells = dict(zip(names or (), values.T, strict=False))
    return {
        "gradients": roles.gradient_table(cells, len(values)),
        "noise": roles.noise_table(cells, len(values)),
    }


def partial_lines(values: Array, is_partial: bool | None) -> list[str]:
    """For the (n, m) outputs of a table."""
    count = np.count_nonzero(np.isnan(values).any(axis=1) & ~np.isnan(values).all(axis=1))
    return [partial_line(int(count))] if count and is_partial else []


def partial_line(count: int) -> str:
    return f"partial: some outputs are missing in {count:,} of the good runs, which count for their others"


def lines(roles: Roles, varying: Sequence[str]) -> list[str]:
    """What was taken for what."""
    meanings = roles.meanings()

    def taken(names: list[str]) -> str:
        return listing([name if meanings[name] == name else f"{name} as {meanings[name]}" for name in names])

    is_used = {name: roles.inputs[axis] in varying for (_, axis), name in roles.gradients.items()}
    found = {
        "taken as gradients": taken([name for name in meanings if is_used.get(name)]),
        "left out, as their input is fixed or a category": taken([n for n in is_used if not is_used[n]]),
        "taken as known noise": taken([name for name in meanings if name not in is_used]),
        "known noise": listing([f"{level:g} for {roles.outputs[c]}" for c, level in roles.levels.items()]),
    }
    return [f"{lead}: {text}" for lead, text in found.items() if text]
