"""Estimates the error from terms just outside the set, which leave no residual.

Along each axis the fitted coefficients form decaying sequences, or *tails*. The first frequency beyond the
end of a tail may share all its bins with a fitted frequency, its *alias*. Its coefficient is then added to
that one's. Extrapolating the tail tells how large the hidden coefficient is.
"""

import numpy as np

from .._base.checks import Array, Floats, Integers
from .._base.sizes import root_mean_square
from .._expansion.expansion import Expansion

# The most tails that are examined, the largest first.
_MOST_TAILS = 2000
# Beyond these, the bins of all terms would overflow, or take longer than the fit.
_HIGHEST_FREQUENCY, _MOST_ENTRIES = 2**16, 2**25
# A tail decays steadily if each step divides it by at least `_FALL`, and that factor changes by less than a
# factor `_STEADY` from one step to the next.
_FALL, _STEADY = 2.0, 3.0


def hidden_errors(
    expansion: Expansion, sizes: tuple[int, ...], generators: Integers, *, has_tail: bool
) -> Floats:
    """Per output of a Fourier series that was fitted on these lattices, the error that such tails cause.

    `has_tail` says that f is known to have terms outside the set. Otherwise it may be exactly a polynomial in
    the fitted terms. A tail then counts only if the aliases of its next two frequencies continue its steady
    decay, which hardly happens by chance.
    """
    frequencies, outputs = expansion.frequencies, expansion.outputs.size
    is_affordable = (
        frequencies.largest < _HIGHEST_FREQUENCY and frequencies.count * expansion.dim < _MOST_ENTRIES
    )
    if not expansion.basis.is_periodic or not is_affordable:
        return np.zeros(outputs)
    rows, moduli = frequencies.narrow().astype(np.int64), np.abs(expansion.table)
    # Hash each frequency by a random linear form modulo 2^64. The hash of a neighbour then takes one
    # addition.
    keys = np.random.default_rng(0).integers(2**63, size=expansion.dim)
    names, heights = rows @ keys, moduli.max(axis=1)
    own, axes = np.nonzero(rows)
    signs = np.sign(rows[own, axes])
    before, after = (_find(names, names[own] + side * signs * keys[axes]) for side in (-1, 1))
    ends = np.flatnonzero((before >= 0) & (after < 0))
    ends = ends[np.argsort(-heights[own[ends]])[: max(_MOST_TAILS * 16 // max(outputs, 16), 1)]]

    lengths, bins = np.array(sizes), rows @ generators[0] % sizes[0]

    def alias(steps: int) -> tuple[Floats, Array]:
        """For the frequency `steps` beyond each tail: the moduli of its alias, and whether it has one."""
        wanted = (
            rows[own[ends]] @ generators.T + steps * signs[ends, None] * generators.T[axes[ends]]
        ) % lengths
        near = np.flatnonzero(np.isin(bins, wanted[:, 0]))
        mixers = np.random.default_rng(1).integers(2**63, size=len(sizes))
        found = _find((rows[near] @ generators.T % lengths) @ mixers, wanted @ mixers)
        return moduli[np.append(near, 0)[found]], found[:, None] >= 0

    last, earlier, (first, is_hidden) = moduli[own[ends]], moduli[before[ends]], alias(1)
    with np.errstate(divide="ignore", invalid="ignore"):
        expected = last * np.nan_to_num(np.minimum(last / earlier, 1.0))
        if not has_tail:
            second, goes_on = alias(2)
            falls = np.array([earlier / last, last / first, first / second])
            changes = np.abs(np.diff(np.log(falls), axis=0))
            is_hidden = (
                is_hidden & goes_on & (falls > _FALL).all(axis=0) & (changes < np.log(_STEADY)).all(axis=0)
            )
    hidden = np.where(is_hidden, np.minimum(first, expected), 0.0)
    # Each hidden coefficient is wrong twice: missing at its own frequency, and added to its alias.
    return (
        np.asarray(np.sqrt(2 * len(hidden)) * root_mean_square(hidden)) if len(hidden) else np.zeros(outputs)
    )


def _find(names: Integers, wanted: Integers) -> Integers:
    """The place of each wanted name, or -1."""
    if not len(names):
        return np.full(len(wanted), -1)
    order = np.argsort(names)
    places = order[np.minimum(np.searchsorted(names, wanted, sorter=order), len(names) - 1)]
    return np.where(names[places] == wanted, places, -1)
