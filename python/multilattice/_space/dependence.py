"""Finds the columns of a table that are not independent."""

import math
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from .._base.checks import Floats
from .inputs import Inputs
from .sequence import spread_nodes

# The share of sound tables in which a statistical test of the design may raise a false alarm.
FALSE_ALARM_RATE = 1e-3
# A weaker correlation changes no statistic much, however significant it is.
_LEAST_CORRELATION = 0.1
# Columns are tied if some linear combination of them has under this share of a column's variance. With few
# rows the square of this share is required.
_TIED = 0.01
_MOST_ROWS, _MOST_FEATURES, _MOST_GROUPS = 5000, 3000, 20
# A level says nothing with fewer rows than this.
_FEWEST_ROWS = 5
# A declared correlation explains two columns if no correlation of their ranks or squared ranks differs from
# the copula's by more than `_EXPLAINED`, plus a margin for chance. It explains tied columns unless their
# nearly constant combination has `_TIGHTER` times less variance than under the copula.
_EXPLAINED, _TIGHTER, _COPULA_POINTS = 0.15, 4.0, 2048


def unexplained_groups(points: Floats, inputs: Inputs) -> tuple[tuple[int, ...], ...]:
    """Groups of columns that move together in other ways than the inputs' own copula has them."""
    groups = dependent_columns(points, [law.labels is not None for law in inputs.laws])
    if inputs.copula is None or not groups:
        return groups
    drawn, correlated = inputs.to_points(spread_nodes(inputs.dim, _COPULA_POINTS, 0)), set(inputs.copula.axes)

    def is_explained(own: Floats, model: Floats) -> bool:
        if own.shape[1] > 2:
            return bool(_TIGHTER * _least_variance(own) >= _least_variance(model))
        difference = np.abs(rank_correlations(own) - rank_correlations(model)).max()
        return bool(difference <= _EXPLAINED + 2 / math.sqrt(len(own)))

    return tuple(
        g for g in groups if not (correlated.issuperset(g) and is_explained(points[:, g], drawn[:, g]))
    )


def rank_correlations(pair: Floats) -> Floats:
    """The (2, 2) correlations between the ranks and squared ranks of two columns, Spearman's first."""
    one, other = (
        np.array([*_features(column, False), np.zeros(len(pair)), np.zeros(len(pair))][:2])
        for column in pair.T
    )
    return np.asarray(one @ other.T / len(pair))


def _least_variance(columns: Floats) -> float:
    """The least variance of any linear combination of the standardised columns with weights of norm 1."""
    return float(np.linalg.eigvalsh(np.corrcoef(columns.T))[0])


def dependent_columns(table: Floats, is_category: Sequence[bool]) -> tuple[tuple[int, ...], ...]:
    """Groups of columns that move together, the strongest first. Rows with NaN are left out."""
    rows = table[np.isfinite(table).all(axis=1)]
    # Sorted, so that the order of the rows does not matter to which are taken.
    rows = rows[np.lexsort(rows.T)]
    rows = rows[np.random.default_rng(0).permutation(len(rows))[:_MOST_ROWS]]
    if len(rows) < _FEWEST_ROWS:
        return ()
    pairs = _pairs(rows, is_category)
    tied = _tied(rows, [axis for axis, flag in enumerate(is_category) if not flag])
    return tuple(([tied] if len(tied) > 2 else []) + pairs or [tied] * bool(tied))[:_MOST_GROUPS]


def _features(column: Floats, is_category: bool) -> list[Floats]:
    """A column's rank and squared rank, which shows a U shape; for categories, an indicator of each level."""
    _, places, counts = np.unique(column, return_inverse=True, return_counts=True)
    if is_category:
        found = [1.0 * (places == level) for level in np.flatnonzero(counts >= _FEWEST_ROWS)]
    else:
        ranks = (np.cumsum(counts) - counts / 2)[places] / len(column) - 0.5
        found = [ranks, ranks**2][: len(counts) - 1]
    return [(feature - feature.mean()) / feature.std() for feature in found if feature.std() > 1e-9]


def _pairs(rows: Floats, is_category: Sequence[bool]) -> list[tuple[int, ...]]:
    listed = [(axis, f) for axis, column in enumerate(rows.T) for f in _features(column, is_category[axis])]
    if len(listed) < 2:
        return []
    owners, features = (np.array(part) for part in zip(*listed[:_MOST_FEATURES], strict=True))
    is_pair, count = owners[:, None] < owners, len(rows)
    correlations = np.abs(features @ features.T) / count
    # Two rare levels coincide by chance far more often than the normal approximation says. So estimate the
    # variance of each correlation from the squared features.
    spreads = np.sqrt(np.maximum(features**2 @ features.T**2 / count - correlations**2, 1.0) / count)
    score = -NormalDist().inv_cdf(0.5 * FALSE_ALARM_RATE / max(int(is_pair.sum()), 1))
    strengths = np.arctanh(np.minimum(correlations, 1 - 1e-12)) * math.sqrt(1 - 3 / count)
    found = np.argwhere(is_pair & (strengths > score * spreads) & (correlations > _LEAST_CORRELATION))
    found = found[np.argsort(-correlations[tuple(found.T)], kind="stable")]
    return list(dict.fromkeys(tuple(pair) for pair in owners[found].tolist()))


def _tied(rows: Floats, axes: list[int]) -> tuple[int, ...]:
    """Columns of which a sum is nearly constant, such as the fractions of a mixture."""
    axes = [axis for axis in axes if np.ptp(rows[:, axis]) > 0]
    if len(axes) < 2 or len(rows) < len(axes) + _FEWEST_ROWS:
        return ()
    values, vectors = np.linalg.eigh(np.corrcoef(rows[:, axes].T))
    if values[0] > (_TIED if len(rows) >= 2 * len(axes) + 2 * _FEWEST_ROWS else _TIED**2):
        return ()
    weights = np.abs(vectors[:, 0])
    return tuple(axis for axis, weight in zip(axes, weights, strict=True) if weight > 0.1 * weights.max())
