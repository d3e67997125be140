"""The warning for runs that leave much of an input unvisited. No error estimate can see that."""

import math
import warnings

import numpy as np

from .._base.checks import Floats
from .._base.errors import AccuracyWarning
from .._space.inputs import Inputs

# A gap counts if it holds this share of an input's probability, and random points leave one so wide
# less often than the second number says.
_WIDE_GAP, _CHANCE = 0.3, 1e-3


def warn_of_gaps(points: Floats, inputs: Inputs, stacklevel: int) -> None:
    """Names the first input that never varies, or has a wide gap. `stacklevel` is the caller's."""
    widest = max(_WIDE_GAP, math.log(points.size / _CHANCE) / len(points))
    for label, law, column in zip(inputs.labels, inputs.laws, points.T, strict=True):
        seen = np.unique(column[np.isfinite(column)])
        x, weights = law.rule()
        # An atom that was printed with few digits is still seen.
        is_unseen = ~np.isin(np.arange(len(x)), np.interp(seen, x, np.arange(len(x))).round())
        gaps = np.bincount(np.searchsorted(seen, x), weights * is_unseen, len(seen) + 1)
        if len(seen) == 1 and not law.is_fixed:
            trouble = f"{label} is {seen[0]:.6g} in every run, so the series takes it to have no effect"
        elif gaps.max() > widest and len(seen) > 1:
            low, high = np.r_[law.low, seen, law.high][gaps.argmax() :][:2]
            trouble = (
                f"no run has {label} between {low:.4g} and {high:.4g}, where {gaps.max():.0%} of its "
                "distribution lies, so the series is a guess there"
            )
        else:
            continue
        warnings.warn(f"{trouble}; q2 does not cover that", AccuracyWarning, stacklevel=stacklevel + 1)
        return
