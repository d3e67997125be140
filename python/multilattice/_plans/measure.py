"""Converts errors and norms at Chebyshev nodes, which crowd towards the boundary, to uniform inputs."""

import math

import numpy as np

from .. import _core
from .._base.checks import Array, Floats
from .._base.sizes import deviation, ratio, root_mean_square

# Each reweighted variable divides the effective number of nodes by π²/8. We reweight as many variables as
# leave `_LEAST_WORTH` effective nodes, and at most `_MOST_WEIGHTED`. A variable is skipped if its terms have
# under `_LEAST_SHARE` of the energy of the most important variable's.
_LEAST_WORTH, _MOST_WEIGHTED, _LEAST_SHARE = 15, 12, 1e-6
# Up to this relative error, the norm of the series is a better estimate of f's norm than the samples give.
_CLOSE = 0.3


def uniform_weights(design: _core.Design, degrees: Array, energies: Floats) -> Floats:
    """Weights of mean 1 that turn a mean over Chebyshev nodes into one over uniform inputs.

    They are the ratio of the two densities, along the variables whose terms have the most energy.
    """
    rows, axes = np.nonzero(degrees)
    bases = design.bases
    by_axis = np.bincount(axes, energies[rows], degrees.shape[1]) * np.equal(bases, "chebyshev")
    affordable = math.log(design.n_nodes / _LEAST_WORTH) / math.log(math.pi**2 / 8)
    heaviest = np.argsort(-by_axis, kind="stable")[: min(max(int(affordable), 1), _MOST_WEIGHTED)]
    generators = design.generators().reshape(len(design.sizes), -1)
    # A Fourier axis keeps the nodes of a lattice from coinciding in pairs, so one goes along.
    companion = [bases.index("fourier")] if "fourier" in bases else []
    weights, nodes = np.ones(design.n_nodes), np.empty((design.n_nodes, 1 + len(companion)))
    for axis in heaviest[by_axis[heaviest] > _LEAST_SHARE * by_axis.max()]:
        kept = [axis, *companion]
        part = _core.Design(design.sizes, generators.take(kept, axis=1), [bases[own] for own in kept])
        part.fill_nodes(0, nodes.reshape(-1))
        weights *= np.sqrt(nodes[:, 0] * (1 - nodes[:, 0]))
    return weights / weights.mean() if weights.any() else np.ones(design.n_nodes)


def for_uniform_inputs(
    errors: Floats, values: Array, residuals: Array, weights: Floats, series_sizes: tuple[Floats, Floats]
) -> tuple[Floats, Floats, Floats]:
    """Per output, the root mean squares of the error, of the function, and of that less its mean.

    `errors` are for the distribution of the nodes. We assume that the error is distributed over the domain as
    the residuals are, and rescale it accordingly.
    """
    roots = np.sqrt(weights)[:, None]
    plain = root_mean_square(residuals)
    errors = errors * np.where(plain > 0, ratio(root_mean_square(roots * residuals), plain), 1.0)
    norms, deviations = (
        np.where((errors <= _CLOSE * own) | (weighted == 0), own, weighted)
        for own, weighted in zip(
            series_sizes, (root_mean_square(roots * values), deviation(values, weights)), strict=True
        )
    )
    return errors, norms, np.where(deviation(values) > 0, deviations, 0.0)
