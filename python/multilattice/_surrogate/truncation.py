"""Which terms of a series to keep."""

import numpy as np

from .._base.checks import Array, Floats
from .._space.bases import Basis
from .._space.frequencies import mirror_rows


def largest_terms(
    frequencies: Array, table: Array, basis: Basis, count: int, *, is_real: bool, is_log: bool
) -> tuple[Array, Floats]:
    """A mask of at most `count` terms, and per output the norm of the others in the nodes' measure."""
    scale, rows = max(float(np.abs(table).max()), np.finfo(np.float64).tiny), np.arange(len(frequencies))
    shares = basis.energies(frequencies, table / scale)
    flipped = basis.uses(frequencies.shape[1], "fourier")
    mirror = mirror_rows(frequencies, flipped) if basis.is_complex and is_real else rows
    if is_log:
        # The constant of a logarithm is a factor of all other terms.
        shares[~frequencies.any(axis=1)] = np.inf
    keep = np.zeros(len(rows), dtype=bool)
    keep[np.lexsort((np.minimum(mirror, rows), -shares.sum(axis=1)))[:count]] = True
    keep &= keep[mirror]
    if not keep.any():
        raise ValueError("the largest term of this real series is a pair k, -k; keep at least 2")
    return keep, scale * np.sqrt(shares[~keep].sum(axis=0))
