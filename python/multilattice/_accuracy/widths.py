"""What the cross-validation of fits to runs says of the error at each point."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import _core
from .._base.checks import Floats, Integers
from .known_settings import KnownSettings

# A sum of more fits keeps the shapes of the first so many. The error of the others has one width everywhere.
_MOST_SHARES = 8


class Share(NamedTuple):
    """One fit's part in the widths. Output j has `gains[j]` times those of that fit's output `columns[j]`."""

    uncertainty: _core.Uncertainty
    columns: Integers
    gains: Floats


@dataclass(frozen=True, eq=False)
class Widths:
    """The half widths of the intervals add up over the fits that a series is made of."""

    shares: tuple[Share, ...]
    # Per output, the root mean square of the error that these widths hold. The series may have more by now.
    errors: Floats
    # If the runs are of a few settings: those of the first fit.
    settings: KnownSettings | None = None

    @classmethod
    def of_fit(
        cls, uncertainty: _core.Uncertainty, errors: Floats, settings: KnownSettings | None
    ) -> "Widths":
        whole = Share(uncertainty, np.arange(len(errors), dtype=np.int64), np.ones(len(errors)))
        return cls((whole,), errors, settings)

    @property
    def is_of_fit(self) -> bool:
        """Whether they are still those of one fit, output for output."""
        (uncertainty, columns, gains), *others = self.shares
        return (
            not others and np.array_equal(columns, range(uncertainty.shape[1])) and bool((gains == 1).all())
        )

    def scaled(self, gains: Floats) -> "Widths":
        """Times a gain for each output. A single output may become several."""
        shares = (
            Share(own.uncertainty, np.broadcast_to(own.columns, gains.shape), own.gains * gains)
            for own in self.shares
        )
        return Widths(tuple(shares), self.errors * gains, self.settings)

    def plus(self, other: "Widths") -> "Widths":
        if len(self.shares) + len(other.shares) > _MOST_SHARES:
            return self
        return Widths(self.shares + other.shares, self.errors + other.errors, self.settings or other.settings)
