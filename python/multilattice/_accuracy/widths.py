"""The widths of prediction intervals, as cross-validation has calibrated them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import _core
from .._base.checks import Floats, Integers
from .known_settings import KnownSettings

# A sum of series keeps the pointwise widths of at most this many fits. The error of any further fit widens
# the interval by the same amount at every point.
_MOST_SHARES = 8


class Share(NamedTuple):
    """What one fit contributes to the widths of a sum.

    Output j of the sum gets `gains[j]` times the width of that fit's output `columns[j]`.
    """

    uncertainty: _core.Uncertainty
    columns: Integers
    gains: Floats


@dataclass(frozen=True, eq=False)
class Widths:
    """The half widths of the intervals add up over the fits that a series is made of."""

    shares: tuple[Share, ...]
    # Per output, the root-mean-square error that these widths cover. The series' error is larger if it has
    # been truncated since.
    errors: Floats
    # The lower bound for a table with few settings, if any. A sum keeps that of its first such fit.
    settings: KnownSettings | None = None
    # Per output of the one fit, the root mean square of the noise at its runs. It is unknown for a sum of
    # fits.
    noise: Floats | None = None

    @classmethod
    def of_fit(
        cls, uncertainty: _core.Uncertainty, errors: Floats, settings: KnownSettings | None, noise: Floats
    ) -> "Widths":
        whole = Share(uncertainty, np.arange(len(errors), dtype=np.int64), np.ones(len(errors)))
        return cls((whole,), errors, settings, noise)

    @property
    def is_of_fit(self) -> bool:
        """Whether these are the unchanged widths of a single fit: not scaled, and not part of a sum."""
        (uncertainty, columns, gains), *others = self.shares
        return (
            not others and np.array_equal(columns, range(uncertainty.shape[1])) and bool((gains == 1).all())
        )

    def scaled(self, gains: Floats) -> "Widths":
        """The widths times a factor for each output. A single output is broadcast to several."""
        shares = (
            Share(own.uncertainty, np.broadcast_to(own.columns, gains.shape), own.gains * gains)
            for own in self.shares
        )
        return Widths(tuple(shares), self.errors * gains, self.settings, self.noise)

    def plus(self, other: "Widths") -> "Widths":
        if len(self.shares) + len(other.shares) > _MOST_SHARES:
            return Widths(self.shares, self.errors, self.settings)
        return Widths(self.shares + other.shares, self.errors + other.errors, self.settings or other.settings)
