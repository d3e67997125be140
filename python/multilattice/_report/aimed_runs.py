"""What a series keeps of the aim of its study: the runs for the report, and any bracket."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.checks import Array, Floats, Integers
from .._base.errors import FormatError
from .._expansion.expansion import Expansion
from .._io import archive
from .._io.archive import Parts
from .._space.aims import Aim, aim_from, described
from .._space.goals import Event, goal_of
from .._statistics.probability import Bracket

# Like all diagnostics, these entries do not count when two series are compared.
_PREFIX = "diagnostics_aim"


@dataclass(frozen=True, eq=False)
class AimedRuns:
    """The good runs of a study, by rising id."""

    aim: Aim
    ids: Integers
    points: Floats
    # Of the outputs that the aim needs: the `columns` of its goal.
    values: Floats
    is_aimed: Array
    # For a threshold, a row per batch: the runs before it, then the low end, the value and the high end of
    # the probability by those.
    estimates: Floats
    bracket: Bracket | None = None

    def fields(self) -> dict[str, Any]:
        names = ("ids", "points", "values", "is_aimed", "estimates")
        return {
            _PREFIX: archive.packed(described(self.aim)),
            **{f"{_PREFIX}_{name}": getattr(self, name) for name in names},
            "aim_bracket": None if self.bracket is None else self.bracket[1:],
            "version": 5,
        }

    @classmethod
    def from_parts(cls, parts: Parts, expansion: Expansion) -> "AimedRuns | None":
        if _PREFIX not in parts:
            return None
        aim = archive.unpacked(parts, _PREFIX, aim_from)
        goal = archive.unpacked(parts, _PREFIX, lambda _: goal_of(aim, expansion.outputs))
        bracket = None
        if (ends := archive.optional(parts, "aim_bracket", "f", 1)) is not None:
            if not (isinstance(goal, Event) and len(ends) == 2 and 0 <= ends[0] <= ends[1] <= 1):
                raise FormatError("the bracket of its aim is no interval of a probability")
            bracket = Bracket(goal, *ends)
        runs = cls(
            aim,
            archive.field(parts, f"{_PREFIX}_ids", "i", 1),
            archive.field(parts, f"{_PREFIX}_points", "f", 2),
            archive.field(parts, f"{_PREFIX}_values", "f", 2),
            archive.field(parts, f"{_PREFIX}_is_aimed", "b", 1),
            archive.field(parts, f"{_PREFIX}_estimates", "f", 2),
            bracket,
        )
        count = len(runs.ids)
        shapes = (runs.points.shape, runs.values.shape, runs.is_aimed.shape, runs.estimates.shape[1])
        if shapes != ((count, expansion.dim), (count, len(goal.columns)), (count,), 4) or not (
            count and np.isfinite(runs.points).all() and np.isfinite(runs.values).all()
        ):
            raise FormatError("the runs of its aim do not fit the series")
        return runs
