"""A chart as plain data. `svg` draws it for the report, and `multilattice.plot` with matplotlib."""

from dataclasses import dataclass
from typing import Literal

from .._base.checks import Floats


@dataclass(frozen=True)
class Mark:
    """One series of data.

    A "curve" is a line, and "path" one with dots. A "guide" is a dashed line that is no data. "bars"
    reach from 0 to x at the heights y. A "histogram" has one more edge x than heights y.
    """

    kind: Literal["curve", "path", "dots", "crosses", "guide", "bars", "histogram"]
    x: Floats
    y: Floats
    label: str = ""
    colour: int = 0
    # The (n, 2) ends of an interval round each: a band along a curve, and else whiskers. In a chart with
    # rows they lie across, and otherwise upright.
    intervals: Floats | None = None


# The thickness of a bar, where rows are 1 apart.
BAR = 0.4


@dataclass(frozen=True)
class Chart:
    title: str
    across: str
    up: str
    marks: tuple[Mark, ...]
    # The names of the rows 0, 1, … from the top, in place of a numbered axis.
    rows: tuple[str, ...] = ()
    is_logarithmic: bool = False
    # The least that the axis of values spans, so that charts side by side can be compared.
    span: tuple[float, float] | None = None
