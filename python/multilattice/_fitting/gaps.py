"""The error at the points that all lattices avoid.

Odd sizes keep every lattice a fraction of its spacing away from t = 1/2 and t = 1/4 on all axes
at once. Those are the centre of the domain, where models often peak, and in the cosine basis its
upper corner, where the periodic extension has a kink. No residual can show an error there.
"""

import math

import numpy as np

from .._base.checks import Floats
from .._sampling.sampler import Sampler
from .._sampling.sources import DiagonalPoint
from .._surrogate.series import Series
from .terms import Terms


class Gaps:
    """Samples the middle of each gap once."""

    def __init__(self, sampler: Sampler, basis: str) -> None:
        dim = sampler.inputs.dim
        sources = [DiagonalPoint(dim, place) for place in ([0.5, 1.0] if basis == "cosine" else [0.5])]
        self._points = sampler.inputs.to_points(np.vstack([source.nodes(0, 1) for source in sources]))
        self._values = sampler.sample(sources)

    def errors(self, series: Series, terms: Terms, scales: Floats, largest_size: int) -> Floats:
        """Per output, what the gaps add to the root-mean-square error."""
        weights = series._basis.energies(terms.frequencies, terms.coefficients / scales).sum(axis=1)
        by_axis = weights @ (terms.frequencies != 0)
        variables = max(1, int(np.count_nonzero(by_axis > 0.01 * by_axis.max())))
        # A gap spans half a cell along each variable that matters; the error is taken to fall off
        # across it. Chebyshev nodes are thinner in the middle by π/2.
        volume = 0.4 * (math.pi / 4 if series.basis == "chebyshev" else 0.5) ** variables / largest_size
        misfit = np.abs(series(self._points).reshape(self._values.shape) - self._values)
        return np.asarray(np.hypot.reduce(misfit, axis=0) * math.sqrt(volume))
