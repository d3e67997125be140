"""The warning for a function that is not periodic, where the Fourier basis was taken by default."""

import warnings

import numpy as np

from .._base import checks
from .._base.errors import AccuracyWarning
from .._sampling.journal import OK, Journal
from .._space.inputs import Inputs
from .._space.outputs import Outputs
from .._surrogate.report import root_mean_square
from .._surrogate.series import Series
from .regression import Fitter

# A jump leaves a larger error than this, over the deviation, in any series of a usual size.
_SUSPECT_MISFIT = 0.01
# Polynomials get so many of the runs. Their jump counts if it is this many times their error.
_FEWEST_RUNS, _MOST_RUNS, _MOST_VARIABLES, _CLEAR = 6, 100, 50, 4.0


def warn_unless_periodic(series: Series, journal: Journal) -> None:
    """Warns if polynomials fit the worst output better, and differ between opposite faces."""
    trust, dim = series._trust(), series.dim
    if trust.misfits is not None and trust.misfits[trust.worst] < _SUSPECT_MISFIT:
        return
    points, values = journal.some_runs(OK, _MOST_RUNS)
    if len(points) < _FEWEST_RUNS or dim > _MOST_VARIABLES:
        return
    inputs = Inputs.of(series._inputs.laws, series.names)
    column = checks.columns(values)[:, [trust.worst]]
    other = Fitter(inputs).series(points, column, Outputs(((),)), "linear", None)
    errors, own = other._report.errors, series._report.errors
    if errors is None or (own is not None and errors[0] >= own[trust.worst]):
        return
    faces = np.tile(other.draw(32), (2, dim, 1, 1))
    faces[:, np.arange(dim), :, np.arange(dim)] = inputs.box[:, :, None]
    jumps = root_mean_square(np.subtract(*other(faces)).T)
    if jumps.max() > _CLEAR * errors[0] + _SUSPECT_MISFIT * other.std():
        warnings.warn(
            f"f does not look periodic: it jumps by about {jumps.max():.2g} between the two ends of "
            f"{inputs.labels[jumps.argmax()]}, so a Fourier series is wrong near the boundary. "
            'Pass basis="chebyshev", or basis="fourier" if you mean it',
            AccuracyWarning,
            stacklevel=3,
        )
