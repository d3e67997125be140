"""From the samples that users see to the tables that a fit and an aim read."""

import numpy as np

from .._base.checks import Array, Integers
from .._sampling.samples import Samples
from .._space.outputs import Outputs
from .regression import Runs


def runs_of(samples: Samples, outputs: Outputs, columns: Integers | slice = slice(None)) -> Runs:
    """All runs in their order, with only some `columns` of their results. `outputs` describes those."""
    count, dim = samples.points.shape
    return Runs(
        samples.points,
        samples.values.reshape(count, -1)[:, columns],
        outputs,
        np.arange(count, dtype=np.int64),
        gradients=None
        if samples.gradients is None
        else samples.gradients.reshape(count, -1, dim)[:, columns],
        noise=None if samples.noise is None else samples.noise.reshape(count, -1)[:, columns],
    )


def has_outputs(samples: Samples, columns: Integers) -> Array:
    """Which runs have a value in each of these columns. In a partial study, a good run may not."""
    return np.asarray(np.isfinite(samples.values.reshape(len(samples), -1)[:, columns]).all(axis=1))
