"""An aim in terms of the columns of a table of values, once the outputs are known."""

import math
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from .._base.checks import Array, Floats, Integers
from .aims import Aim, Extremum, Output, Threshold
from .outputs import Outputs


@dataclass(frozen=True)
class Event:
    """above < the column < below. One of them may be infinite."""

    column: int
    above: float
    below: float

    @classmethod
    def of(cls, aim: Threshold, outputs: Outputs) -> "Event":
        return cls(
            _one_column(aim.output, outputs),
            -math.inf if aim.above is None else aim.above,
            math.inf if aim.below is None else aim.below,
        )

    @property
    def columns(self) -> Integers:
        """Those that matter."""
        return np.array([self.column], np.int64)

    def narrowed(self) -> "Event":
        """The same for a table that has only the `columns`."""
        return replace(self, column=0)

    def depths(self, values: Floats) -> Floats:
        """How far each row of an (n, m) table lies inside the event. It is negative outside."""
        return np.asarray(
            np.minimum(values[:, self.column] - self.above, self.below - values[:, self.column])
        )


@dataclass(frozen=True, eq=False)
class Objective:
    """The column times the sign is to be least, within some limits."""

    column: int
    sign: int
    # For each limit: its column, 1 for an upper or -1 for a lower one, and its value.
    limited: Integers
    sides: Floats
    ends: Floats

    @classmethod
    def of(cls, aim: Extremum, outputs: Outputs) -> "Objective":
        limits = [
            (column, side, end)
            for output, pair in (aim.subject_to or {}).items()
            for column in _columns(output, outputs)
            for side, end in zip((-1, 1), pair, strict=True)
            if end is not None
        ]
        limited, sides, ends = np.array(limits, np.float64).reshape(-1, 3).T
        return cls(_one_column(aim.output, outputs), aim.sign, limited.astype(np.int64), sides, ends)

    @property
    def columns(self) -> Integers:
        """Those that matter, in rising order."""
        return np.unique(np.append(self.limited, self.column))

    def narrowed(self) -> "Objective":
        """The same for a table that has only the `columns`."""
        column, limited = (np.searchsorted(self.columns, own) for own in (self.column, self.limited))
        return replace(self, column=int(column), limited=limited)

    def costs(self, values: Floats) -> Floats:
        """What is to be least, for each row of an (n, m) table."""
        return self.sign * values[:, self.column]

    def excesses(self, values: Floats) -> Floats:
        """By how much each row passes each limit. It is negative where the limit holds."""
        return np.asarray(self.sides * (values[:, self.limited] - self.ends))

    def is_met(self, values: Floats) -> Array:
        """Whether each row keeps all limits."""
        return np.asarray((self.excesses(values) <= 0).all(axis=1))

    def ranking(self, values: Floats, units: Floats) -> Integers:
        """The rows within the limits by rising cost, then the others by how far they are from that.

        `units` has the usual size of a change in each column.
        """
        violations = (np.maximum(self.excesses(values), 0) / units[self.limited]).sum(axis=1)
        return np.lexsort([self.costs(values), violations])

    def worst_breach(self, row: Floats, units: Floats, outputs: Outputs) -> str:
        """In words, the limit that a row of values passes by most."""
        limit = int((self.excesses(row[None])[0] / units[self.limited]).argmax())
        column = int(self.limited[limit])
        return (
            f"{name_of(column, outputs)} = {row[column]:.6g}, where at "
            f"{'most' if self.sides[limit] > 0 else 'least'} {self.ends[limit]:.6g} is allowed"
        )


Goal: TypeAlias = Event | Objective


def goal_of(aim: Aim, outputs: Outputs) -> Goal:
    return Event.of(aim, outputs) if isinstance(aim, Threshold) else Objective.of(aim, outputs)


def units_of(values: Floats) -> Floats:
    """A positive size for the changes in each column, which a few huge values do not inflate."""
    least, low, high, most = np.quantile(values, [0, 0.25, 0.75, 1], axis=0)
    sizes = np.select([high > low, most > least, most != 0], [high - low, most - least, np.abs(most)], 1.0)
    return np.asarray(sizes)


def name_of(column: int, outputs: Outputs) -> str:
    """For a sentence."""
    if outputs.column_names is not None:
        return outputs.column_names[column]
    return f"output {outputs.label(column)}" if outputs.shape else "f"


def _columns(output: Output | None, outputs: Outputs) -> list[int]:
    """The name of a field stands for all of its entries, and None for all outputs."""
    if output is None:
        return list(range(outputs.size))
    if isinstance(output, int):
        if output < outputs.size:
            return [output]
    elif output in (outputs.names or ()):
        return [int(column) for column in np.ravel(outputs.split(np.arange(outputs.size))[output])]
    elif output in (names := outputs.column_names or ()):
        return [names.index(output)]
    raise ValueError(f"there is no output {output!r}; the outputs are {outputs}")


def _one_column(output: Output | None, outputs: Outputs) -> int:
    first, *others = _columns(output, outputs)
    if others:
        which = "there are" if output is None else f"{output!r} has"
        example = repr(outputs.column_names[first] if outputs.column_names else first)
        raise ValueError(f"{which} {1 + len(others)} outputs; say which one is meant, as in output={example}")
    return first
