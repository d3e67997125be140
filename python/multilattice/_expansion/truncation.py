"""Truncation: which terms of an expansion to keep, and the error from dropping the others."""

import numpy as np

from .._base.checks import Array, Floats
from .._base.sizes import root_mean_square
from .._space.frequencies import Frequencies, mirror_rows
from . import sampled
from .expansion import Expansion

# On the log or the bounded scale, the error of a truncation is measured at this many points.
_POINTS = 2**12


def largest_terms(expansion: Expansion, count: int) -> Array:
    """A mask of at most `count` terms."""
    frequencies, basis = expansion.frequencies.narrow(), expansion.basis
    shares, rows = (
        basis.energies(frequencies, expansion.table / _unit(expansion)),
        np.arange(len(frequencies)),
    )
    flipped = basis.uses(expansion.dim, "fourier")
    mirror = mirror_rows(frequencies, flipped) if basis.is_complex and expansion.is_real else rows
    if not expansion.is_linear:
        # On the log scale the constant term multiplies the whole output, so it is always kept.
        shares[~frequencies.any(axis=1)] = np.inf
    keep = np.zeros(len(rows), dtype=bool)
    keep[np.lexsort((np.minimum(mirror, rows), -shares.sum(axis=1)))[:count]] = True
    keep &= keep[mirror]
    if not keep.any():
        raise ValueError("the largest term of this real series is a pair k, -k; keep at least 2")
    return keep


def selected(expansion: Expansion, keep: Array) -> Expansion:
    rows = Frequencies(expansion.frequencies.narrow()[keep], expansion.frequencies.dtype)
    return expansion.with_terms(rows, expansion.table[keep])


def lost(expansion: Expansion, keep: Array) -> Floats:
    """Per output, the root mean square by which the values change without the other terms."""
    if keep.all():
        return np.zeros(expansion.outputs.size)
    if not expansion.is_linear:
        points = sampled.draw(expansion.inputs, _POINTS, 0)
        return np.asarray(root_mean_square(expansion(points) - selected(expansion, keep)(points)))
    if not expansion.basis.has_uniform_nodes:
        # The error is for uniform inputs, and for those the terms are not orthogonal.
        return sampled.sizes(selected(expansion, ~keep))[0]
    rows, unit = expansion.frequencies.narrow()[~keep], _unit(expansion)
    return np.asarray(
        unit * np.sqrt(expansion.basis.energies(rows, expansion.table[~keep] / unit).sum(axis=0))
    )


def _unit(expansion: Expansion) -> float:
    return max(float(np.abs(expansion.table).max()), np.finfo(np.float64).tiny)
