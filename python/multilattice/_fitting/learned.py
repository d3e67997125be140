"""From the crate's fit under a learned prior to a `Series`."""

import numpy as np

from .. import _core
from .._space.bases import Basis
from .._space.inputs import Inputs
from .._surrogate.report import Report
from .._surrogate.series import Series


def report_of(learned: _core.Learned) -> Report:
    errors, norms, deviations = map(np.array, (learned.errors, learned.norms, learned.deviations))
    return Report(learned.n_samples, errors, norms, deviations=deviations)


def series_of(
    learned: _core.Learned, basis: Basis, inputs: Inputs, output_shape: tuple[int, ...], is_real: bool
) -> Series:
    """The series with its error, in the type and the shape of the function's own results."""
    coefficients = learned.coefficients().reshape(-1, *output_shape)
    series = Series._of(
        learned.frequencies().reshape(-1, inputs.dim),
        coefficients.real if is_real and not basis.is_complex else coefficients,
        basis,
        inputs,
    )
    return series._reporting(report_of(learned))
