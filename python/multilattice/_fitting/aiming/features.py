"""Points as columns in which distances make sense, on the scale of the inputs' distributions."""

import numpy as np

from ..._base.checks import Floats, Integers
from ..._space.inputs import Inputs
from ..._space.marginals import Marginal

# So many standard deviations of an input make one unit.
_SPAN = 6.0


def features_of(inputs: Inputs, points: Floats) -> Floats:
    """An angle has two columns, a category one per label, and any other input one."""
    return np.hstack([_columns(law, x) for law, x in zip(inputs.laws, points.T, strict=True)])


def owners_of(inputs: Inputs) -> Integers:
    """The input of each column."""
    widths = [_columns(law, law.quantile(np.array([0.5]))).shape[1] for law in inputs.laws]
    return np.repeat(np.arange(inputs.dim, dtype=np.int64), widths)


def _columns(law: Marginal, x: Floats) -> Floats:
    t = law.to_variable(x)[:, None]
    if law.labels is not None:
        return np.where(t == np.arange(len(law.labels)), 0.5, 0.0)
    if law.is_periodic:
        return np.hstack([np.cos(2 * np.pi * t) / 3, np.sin(2 * np.pi * t) / 3])
    # The first polynomial of an input is that input, standardised.
    centres, spreads = law.recurrence
    return (t - centres[0]) / (_SPAN * spreads[0]) if spreads else 0 * t
