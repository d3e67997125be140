"""Which of the named results of a run are no outputs, but the derivatives or the noise of one.

The names are the headers of a table, or those under which a program gives its results.
"""

import itertools
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Floats
from .._base.errors import FormatError
from .._space.columns import folded
from .._space.derivatives import derivative_name
from . import keys
from .outputs import is_part

# The place of a number in a list, at the end of its name.
_INDEX = re.compile(r"(?:\[\d+\])+$")
_NOISE = re.compile(r"noise ?[(（](.+)[)）]", re.IGNORECASE)


def noise_name(output: str) -> str:
    return f"noise({output})"


class GradientSource(NamedTuple):
    """Where the derivatives of an output are. None stands for the only output, and for all inputs."""

    output: str | None
    variable: str | None
    # One name for one derivative. For all inputs, a name each, or the name of a list or an object.
    names: tuple[str, ...]


class NoiseSource(NamedTuple):
    """The name that holds the standard deviation of an output, or that number. None stands for all."""

    output: str | None
    source: str | float


@dataclass(frozen=True)
class Roles:
    """The name that holds each derivative and each noise, by the places of the outputs and the inputs."""

    outputs: Sequence[str]
    inputs: Sequence[str]
    gradients: dict[tuple[int, int], str] = field(default_factory=dict)
    noise: dict[int, str] = field(default_factory=dict)
    # The noise of values that have none under a name.
    levels: dict[int, float] = field(default_factory=dict)
    # Names such as dz/dx, whose output or input takes no part.
    unused: list[str] = field(default_factory=list)

    def gradient_table(self, cells: Mapping[str, Any], count: int) -> Floats | None:
        """(count, m, d), from a number or a column for each name. What is not finite is missing."""
        if not self.gradients:
            return None
        table = np.full((count, len(self.outputs), len(self.inputs)), np.nan)
        for (column, axis), name in self.gradients.items():
            table[:, column, axis] = _reals(name, cells[name])
        return table

    def noise_table(self, cells: Mapping[str, Any], count: int) -> Floats | None:
        """(count, m), likewise."""
        if not self.noise and not self.levels:
            return None
        table = np.full((count, len(self.outputs)), np.nan)
        for column, name in self.noise.items():
            table[:, column] = own = _reals(name, cells[name])
            if (own < 0).any():
                raise FormatError(
                    f"{name} is {np.nanmin(own):g}, but a standard deviation cannot be negative"
                )
        for column, level in self.levels.items():
            table[np.isnan(table[:, column]), column] = level
        return table

    def meanings(self) -> dict[str, str]:
        """What each name was taken for, such as "dy/dx" or "the noise of y"."""
        found = {
            name: derivative_name(self.outputs[column], self.inputs[axis])
            for (column, axis), name in sorted(self.gradients.items())
        }
        for name in dict.fromkeys(self.noise.values()):
            owners = [self.outputs[column] for column, own in self.noise.items() if own == name]
            found[name] = f"the noise of {owners[0]}" + f" and {len(owners) - 1:,} more" * (len(owners) > 1)
        return found


@dataclass(frozen=True)
class Declared:
    """What a study file or the flags say of gradients and noise."""

    gradients: tuple[GradientSource, ...] = ()
    noise: tuple[NoiseSource, ...] = ()
    # Whether names such as dy/dx are taken for derivatives. None is yes, unless they are listed as outputs.
    reads_derivatives: bool | None = None

    @property
    def names(self) -> list[str]:
        """Those that are stated."""
        stated = [name for source in self.gradients for name in source.names]
        return stated + [source for _, source in self.noise if isinstance(source, str)]

    @property
    def levels(self) -> float | dict[str | None, float] | None:
        """The noise that is stated as numbers: one for all outputs, or some by name."""
        levels = {output: level for output, level in self.noise if not isinstance(level, str)}
        return levels.get(None, levels or None)

    def without_levels(self) -> "Declared":
        return replace(self, noise=tuple(own for own in self.noise if isinstance(own.source, str)))

    def claimed(
        self, names: Sequence[str], outputs: Sequence[str], inputs: Sequence[str], kept: Collection[str] = ()
    ) -> list[str]:
        """Those of the names that hold a derivative or a noise, among all that may be outputs and inputs.

        A name that is `kept` is not claimed for its spelling alone.
        """
        stated = {name for wanted in self.names for name in _with_parts(wanted, names)}
        lists = [_INDEX.sub("", output) for output in outputs]
        spelling = _Spelling(names, [*outputs, *lists], inputs, self.reads_derivatives is not False)
        kept = set(kept)
        return [
            name
            for name in names
            if name in stated or (spelling.meaning(name) and not {name, _INDEX.sub("", name)} & kept)
        ]

    def lacking(self, names: Sequence[str]) -> list[str]:
        """The stated names that are not among these."""
        return [wanted for wanted in self.names if not _with_parts(wanted, names)]

    def roles(
        self,
        claimed: Sequence[str],
        outputs: Sequence[str],
        inputs: Sequence[str],
        varying: Sequence[str],
        missing: Collection[str] = (),
    ) -> Roles:
        """The role of each claimed name.

        The `varying` inputs are neither fixed nor categories. A `missing` name has no number, and may stand
        in the place of a whole list.
        """
        roles, present = Roles(outputs, inputs), set(claimed)
        for source in self.gradients:
            for column, suffix in _entries(source.output, outputs, may_be_all=False):
                if all(name + suffix in missing for name in source.names):
                    continue
                for variable, name in _derivatives(source, suffix, present, inputs, varying):
                    _assign(roles.gradients, (column, inputs.index(variable)), name)
        # What is said of one output goes before what is said of all.
        for output, held in sorted(self.noise, key=lambda source: source.output is not None):
            for column, suffix in _entries(output, outputs, may_be_all=True):
                if not isinstance(held, str):
                    roles.levels[column] = held
                elif (own := _matching(held + suffix, present) or _matching(held, present)) is not None:
                    roles.noise[column] = own
        assigned = {*roles.gradients.values(), *roles.noise.values(), *missing}
        spelling = _Spelling(claimed, outputs, inputs, self.reads_derivatives is not False)
        places = {output: column for column, output in enumerate(outputs)}
        for name in (name for name in claimed if name not in assigned):
            if (meaning := spelling.meaning(name)) is None and not self._states(name):
                roles.unused.append(name)
            elif meaning is None:
                raise FormatError(
                    f"{name!r} is named as a gradient or a noise, but fits none of the outputs and inputs"
                )
            elif meaning[1] is None:
                _assign(roles.noise, places[meaning[0]], name)
            else:
                _assign(roles.gradients, (places[meaning[0]], inputs.index(meaning[1])), name)
        return roles

    def _states(self, name: str) -> bool:
        return any(_with_parts(wanted, [name]) for wanted in self.names)


class _Spelling:
    """Reads the names dy/dx, d(y)/d(x), ∂y/∂x and dy_dx, and noise(y)."""

    def __init__(
        self, names: Sequence[str], outputs: Sequence[str], inputs: Sequence[str], reads_derivatives: bool
    ) -> None:
        self._outputs, self._inputs, self._reads_derivatives = set(outputs), set(inputs), reads_derivatives
        # With all names among them, the T of dy/dT is not taken for an input t.
        self._known = dict.fromkeys([*outputs, *inputs, *names])

    def meaning(self, name: str) -> tuple[str, str | None] | None:
        """The output, and the input of a derivative or None for a noise."""
        # The list dT/dx has the numbers dT/dx[0], dT/dx[1], … for the outputs T[0], T[1], …
        stem = _INDEX.sub("", name)
        index = name[len(stem) :]
        if (match := _NOISE.fullmatch(stem)) and (output := self._among(match[1], index, self._outputs)):
            return output, None
        if self._reads_derivatives and stem[:1] in ("d", "D", "∂"):
            for cut in re.finditer(r"\s*[/_]\s*[dD∂]", stem):
                output = self._among(stem[1 : cut.start()], index, self._outputs)
                variable = self._among(stem[cut.end() :], "", self._inputs)
                if output is not None and variable is not None:
                    return output, variable
        return None

    def _among(self, word: str, index: str, wanted: Collection[str]) -> str | None:
        bare = re.sub(r"^\((.*)\)(?: ?\[.*\])?$", r"\1", word.strip())
        found = _matching(bare + index, self._known)
        return found if found in wanted else None


def _matching(wanted: str, names: Collection[str]) -> str | None:
    """That name, or else the only one that differs from it in case or by a unit in brackets."""
    if wanted in names:
        return wanted
    if _INDEX.search(wanted):
        return None
    close = [name for name in names if not _INDEX.search(name) and folded(name) == folded(wanted)]
    return close[0] if len(close) == 1 else None


def _with_parts(wanted: str, names: Sequence[str]) -> list[str]:
    """The name that matches, or else the numbers of the list or the object of that name."""
    found = _matching(wanted, names)
    return [name for name in names if is_part(name, wanted)] if found is None else [found]


def _entries(output: str | None, outputs: Sequence[str], *, may_be_all: bool) -> list[tuple[int, str]]:
    """The place of each number of an output, and what follows the output's name in its own."""
    if output is None:
        if len(outputs) > 1 and not may_be_all:
            raise FormatError(f"there are {len(outputs)} outputs; say which one the gradient belongs to")
        return [(column, "") for column in range(len(outputs))]
    if (found := _matching(output, outputs)) is not None:
        return [(outputs.index(found), "")]
    if not (parts := [(c, name[len(output) :]) for c, name in enumerate(outputs) if is_part(name, output)]):
        raise FormatError(
            f"{output!r} has a gradient or a noise, but is no output; {keys.advice(output, outputs)}"
        )
    return parts


def _derivatives(
    source: GradientSource,
    suffix: str,
    claimed: Collection[str],
    inputs: Sequence[str],
    varying: Sequence[str],
) -> Iterator[tuple[str, str]]:
    """Each input with the name that holds the derivative along it, if that name is there."""
    names = [name + suffix for name in source.names]
    if source.variable is not None:
        if (variable := _matching(source.variable, inputs)) is None:
            advice = keys.advice(source.variable, inputs)
            raise FormatError(f"a derivative is given along {source.variable!r}, which is no input; {advice}")
        pairs = [(variable, names[0])]
    elif len(names) == 1 and _matching(names[0], claimed) is None:
        pairs = [(variable, f"{names[0]}.{variable}") for variable in inputs]
        if count := next(place for place in itertools.count() if f"{names[0]}[{place}]" not in claimed):
            pairs = _in_order([f"{names[0]}[{place}]" for place in range(count)], inputs, varying)
    else:
        pairs = _in_order(names, inputs, varying)
    return ((variable, found) for variable, name in pairs if (found := _matching(name, claimed)) is not None)


def _in_order(names: Sequence[str], inputs: Sequence[str], varying: Sequence[str]) -> list[tuple[str, str]]:
    for variables in (inputs, varying):
        if len(names) == len(variables):
            return list(zip(variables, names, strict=True))
    raise FormatError(
        f"a gradient needs a number for each of the {len(inputs)} inputs, in their order, but the one that "
        f"starts with {names[0]!r} has {len(names)}"
    )


def _assign(places: dict[Any, str], place: Any, name: str) -> None:
    if places.setdefault(place, name) != name:
        raise FormatError(f"{places[place]!r} and {name!r} stand for the same thing; keep one")


def _reals(name: str, cells: Any) -> Floats:
    numbers = np.array(np.nan if cells is None else cells)
    if numbers.dtype.kind == "c" and numbers.imag.any():
        raise FormatError(f"{name} holds complex numbers, but gradients and noise are real")
    return np.where(np.isfinite(numbers), numbers.real, np.nan)
