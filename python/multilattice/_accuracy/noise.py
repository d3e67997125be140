"""How far single runs scatter about a fitted series."""

from dataclasses import dataclass

import numpy as np

from .. import _core
from .._base.checks import Floats
from .._expansion.chaos import Chaos
from .._expansion.expansion import Expansion
from .accuracy import Accuracy, Estimated, Exact
from .widths import Share


@dataclass(frozen=True, eq=False)
class Noise:
    """Normal noise: on the scale of the fit, or in the units of f if the residuals are more even in those."""

    expansion: Chaos
    share: Share
    # Per output of the fit that `share` is of, the root mean square of the noise at its runs.
    levels: Floats

    @classmethod
    def of(cls, expansion: Expansion, accuracy: Accuracy) -> "Noise | None":
        """None for an exact series, which has no noise. It is an error if the noise is unknown."""
        if isinstance(accuracy, Exact):
            return None
        if (known := cls.if_known(expansion, accuracy)) is None:
            raise ValueError(
                "the noise of this series is unknown. It is known for real series from `Study`, or from "
                "`fit` at scattered points, also after a change of units. If an earlier release saved this "
                "one, fit it again"
            )
        return known

    @classmethod
    def if_known(cls, expansion: Expansion, accuracy: Accuracy) -> "Noise | None":
        widths = accuracy.widths if isinstance(accuracy, Estimated) else None
        if (
            widths is None
            or widths.noise is None
            or not isinstance(expansion, Chaos)
            or not expansion.is_real
        ):
            return None
        return cls(expansion, widths.shares[0], widths.noise)

    def deviations(self, points: Floats, extrapolate: bool = False) -> Floats:
        """The (n, m) standard deviations at (n, d) points, in the units of f."""
        t = self.expansion.variables(points, extrapolate)
        steps = self._steps(t)
        if self._is_plain:
            return steps
        return np.abs(self._displaced(t, steps) - self._displaced(t, -steps)) / 2

    def runs(self, points: Floats, scores: Floats) -> Floats:
        """The (n, m) values of single runs, whose noise has these (n,) normal scores."""
        t = self.expansion.variables(points)
        steps = self._steps(t) * scores[:, None]
        return np.asarray(self.expansion(points) + steps) if self._is_plain else self._displaced(t, steps)

    @property
    def _is_plain(self) -> bool:
        """Only such a series can have been changed. Any other still has the outputs of its fit."""
        return self.expansion.is_linear

    def _steps(self, t: Floats) -> Floats:
        uncertainty, columns, gains = self.share
        profile = uncertainty.noise_profile(t).reshape(len(t), len(self.levels))
        return np.ascontiguousarray((profile * self.levels)[:, columns] * gains)

    def _displaced(self, t: Floats, steps: Floats) -> Floats:
        scaled: _core.ScaledSeries = self.expansion.scaled
        return scaled.displaced(t, steps, self.share.uncertainty).reshape(steps.shape)
