"""A lower bound on the width of prediction intervals, for a table with only a few distinct settings.

From a few settings the kernel cannot learn which columns matter, so it may give a narrow interval at a new
setting. The interval must still cover the held-out error that cross-validation measured at new settings. The
bound grows with the distance from the nearest known setting.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.checks import Floats, Integers
from .._base.errors import FormatError
from .._io import archive
from .._io.archive import Parts

# Beyond `_FEW_SETTINGS` settings the kernel's own intervals are reliable, and no bound is needed. At most
# `_MOST_ROWS` rows are stored to measure distances from.
_FEW_SETTINGS, _MOST_ROWS = 30, 500
# The bound reaches its full size at this share of the median distance between neighbouring settings.
_NEW_AT = 0.5
# The estimated error is about this share of the held-out error, since the full fit has more settings than a
# fold. Dividing by it gives the held-out error back.
_CREDIT = 0.75
_PIECE = 2048


@dataclass(frozen=True, eq=False)
class KnownSettings:
    count: int
    # The inputs that define a setting, and for each the distance in its variable at which the bound reaches
    # its full size.
    axes: Integers
    units: Floats
    # Rows of the table, in those units.
    rows: Floats

    @classmethod
    def of(cls, t: Floats, axes: tuple[int, ...], labels: Integers) -> "KnownSettings | None":
        """From the variables `t` of the shuffled rows, and the label of each row's setting.

        Returns None if there are too many settings to need the bound.
        """
        varying = np.array([axis for axis in axes or range(t.shape[1]) if np.ptp(t[:, axis]) > 0], np.int64)
        if labels.max() >= _FEW_SETTINGS or not len(varying):
            return None
        chosen = np.sort(np.unique(t[:, varying], axis=0, return_index=True)[1])[:_MOST_ROWS]
        spans = np.ptp(t[:, varying], axis=0)
        rows, own = t[chosen][:, varying] / spans, labels[chosen]
        reach = _NEW_AT * np.median(np.where(own[:, None] == own, np.inf, _distances(rows, rows)).min(axis=1))
        return (
            cls(int(labels.max()) + 1, varying, spans * reach, rows / reach) if 0 < reach < np.inf else None
        )

    @classmethod
    def from_parts(cls, parts: Parts, dim: int) -> "KnownSettings | None":
        if "settings_rows" not in parts:
            return None
        count, axes = (
            int(archive.field(parts, "settings_count", "i", 0)),
            archive.field(parts, "settings_axes", "i", 1),
        )
        units, rows = (
            archive.field(parts, "settings_units", "f", 1),
            archive.field(parts, "settings_rows", "f", 2),
        )
        is_shaped = axes.shape == units.shape == rows.shape[1:] and rows.size > 0
        if not (is_shaped and count > 1 and ((axes >= 0) & (axes < dim) & (units > 0)).all()):
            raise FormatError("its settings do not fit the series")
        return cls(count, axes, units, rows)

    def fields(self) -> dict[str, Any]:
        # An earlier release would ignore these entries and give too narrow intervals, so it must refuse.
        return {f"settings_{name}": value for name, value in vars(self).items()} | {"version": 4}

    def least_half_widths(self, t: Floats, normal: float) -> Floats:
        """The least half width at each of (n, d) variables, as a multiple of the estimated error.

        `normal` sets the confidence level: it is the half width for a standard normal variable.
        """
        pieces = np.split(t[:, self.axes] / self.units, range(_PIECE, len(t), _PIECE))
        nearest = np.concatenate([_distances(piece, self.rows).min(axis=1) for piece in pieces])
        # Student's quantile, to the first order in one over the degrees of freedom.
        student = normal * (1 + (normal**2 + 1) / (4 * (self.count - 1)))
        return np.asarray(student / _CREDIT * np.minimum(nearest, 1.0) ** 2)


def _distances(points: Floats, rows: Floats) -> Floats:
    centre = rows.mean(axis=0)
    points, rows = points - centre, rows - centre
    squares = (points**2).sum(axis=1)[:, None] + (rows**2).sum(axis=1) - 2 * points @ rows.T
    return np.asarray(np.sqrt(np.maximum(squares, 0.0)))
