"""Direct sums and quadrature for series with a basis per variable, and a strategy for their terms."""

import itertools

import numpy as np
from hypothesis import strategies as st

from reference import BASES, factors, frequency_sets


def signs(bases):
    return np.where(np.equal(bases, "fourier"), -1, 1)


def mirrored(frequencies, bases):
    return np.unique(np.vstack([frequencies, frequencies * signs(bases)]), axis=0)


@st.composite
def mixed_sets(draw, max_size=60):
    """Frequencies, and a list of bases that are not all equal."""
    rows = draw(frequency_sets(max_size=max_size).filter(lambda rows: rows.shape[1] > 1))
    lists = st.lists(st.sampled_from(BASES), min_size=rows.shape[1], max_size=rows.shape[1])
    bases = draw(lists.filter(lambda bases: len(set(bases)) > 1))
    return np.unique(np.where(signs(bases) < 0, rows, abs(rows)), axis=0)[::-1], bases


def real_coefficients(frequencies, bases, coefficients):
    """Those of twice the real part, on a set that holds its mirror image."""
    rows = {tuple(row): place for place, row in enumerate(frequencies)}
    return coefficients + coefficients[[rows[tuple(row)] for row in frequencies * signs(bases)]].conj()


def _factors(frequencies, x, bases):
    parts = [factors(frequencies[:, [axis]], x[:, [axis]], basis) for axis, basis in enumerate(bases)]
    return (np.concatenate(side, axis=2) for side in zip(*parts, strict=True))


def direct_matrix(frequencies, x, bases):
    """The basis functions at points of the unit cube, shape (n, s)."""
    return next(_factors(frequencies, x, bases)).prod(axis=2)


def direct_slopes(frequencies, x, bases):
    """Their gradients, shape (n, s, d)."""
    values, slopes = _factors(frequencies, x, bases)
    along = [np.delete(values, axis, 2).prod(axis=2) * slopes[..., axis] for axis in range(len(bases))]
    return np.stack(along, axis=2)


def gauss_grid(dim, count):
    """The points and the weights of Gauss and Legendre's rule on the unit cube."""
    x, w = np.polynomial.legendre.leggauss(count)
    points = np.array(list(itertools.product((x + 1) / 2, repeat=dim)))
    return points, np.prod(list(itertools.product(w / 2, repeat=dim)), axis=1)
