"""Finds the rows of a table that share a setting of some inputs.

A row that is left out of a cross-validation must be as new to the fit as a new setting would be. It is not if
a twin stays behind: the same settings at another time, a repeat with some jitter, or a neighbour on a grid.
Twins show in two ways. A column repeats its values, or whole rows lie in clumps.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._base.checks import Floats, Integers

# A column repeats its values if it has at most this share as many levels as rows. Up to the second share,
# it may still help to tell apart the settings of other columns.
_REPEATED, _TIED = 0.55, 0.85
# Values with jitter are one level unless a gap of this share of the mean spacing parts them. Such a level is
# tight if its width is below the second share of the gaps beside it, and the third share of rows must be.
_GAP, _TIGHT, _TIGHT_ROWS = 0.3, 0.3, 0.6
# Two columns belong to one setting if rows that agree in one agree in the other, by this share of what
# chance leaves, and by the second number of standard deviations.
_AGREEMENT, _SIGNIFICANT = 0.25, 5.0
# Rows lie in clumps if they are closer to each other, by this factor, than points with shuffled columns are
# to them. A clump then reaches the second share of the distance of such points.
_CLUMPED, _REACH = 0.72, 0.8
# By chance that factor may lie so far below 1, over the root of the number of rows.
_CHANCE = 2.6
# Within a clump, a row is at most so many times the usual distance between neighbours from the next.
_LINK = 2.5
# Repeats reach so many times the usual distance between neighbours. Reaching the second number of times as
# far must merge no more than the third share of them.
_REPEAT_REACH, _FARTHER, _MERGED = 4.0, 2.5, 0.15
_MOST_DISTANCES = 2**20
_FEWEST_ROWS, _FEWEST_CLUMPS, _MOST_CLUMPS, _SAMPLED_ROWS, _MOST_COMPARED = 8, 4, 2000, 128, 100


@dataclass(frozen=True, eq=False)
class Grouping:
    """Rows with one label share their values in some columns, exactly or nearly."""

    # There are none if the user gave the groups.
    axes: tuple[int, ...]
    # For each row, from 0 without gaps. The labels of a single column rise with its values.
    labels: Integers

    @property
    def count(self) -> int:
        return int(self.labels.max()) + 1

    @property
    def is_one_column(self) -> bool:
        return len(self.axes) == 1

    @property
    def first_rows(self) -> Integers:
        """One row of each group."""
        return np.unique(self.labels, return_index=True)[1]


def labels_of(rows: Floats | Integers) -> Integers:
    """The same number for equal entries, or for equal rows of a table."""
    if rows.ndim == 1:
        return np.unique(rows, return_inverse=True)[1]
    order = np.lexsort(rows.T)
    labels = np.empty(len(rows), np.int64)
    labels[order] = np.cumsum(np.r_[False, (rows[order[1:]] != rows[order[:-1]]).any(axis=1)])
    return labels


def repeated_columns(table: Floats, continuous: Sequence[int]) -> list[Grouping]:
    """The levels of each continuous column that repeats its values. Columns that change together are joined.

    The rows of the table must be distinct.
    """
    if len(table) < _FEWEST_ROWS:
        return []
    found = [Grouping((axis,), own) for axis in continuous if (own := _levels(table[:, axis])) is not None]
    joined = _joined(sorted(found, key=lambda grouping: -grouping.count))
    return [
        _without_splits(table, own)
        for own in joined
        if own.count <= (_REPEATED if own.is_one_column else _TIED) * len(table)
    ]


def clumps(table: Floats) -> Integers | None:
    """Labels for rows that lie much closer together than their columns alone would put them."""
    z = _standardised(table)
    if len(z) < _FEWEST_ROWS or z.shape[1] < 2:
        return None
    own, rng = _spacing(z), np.random.default_rng(0)
    shuffled = z[rng.integers(len(z), size=(_SAMPLED_ROWS, z.shape[1])), np.arange(z.shape[1])]
    usual = float(np.median(_nearest(shuffled, z, 0)))
    if own >= min(_CLUMPED, 1 - _CHANCE / math.sqrt(len(z))) * usual:
        return None
    # Chains keep wide clumps whole. Where they join most rows, as along a path, pieces of one size must do.
    chains = (
        _gathered(z, max(_LINK * own, _REACH * usual / 2), is_chained=True)
        if len(z) <= _MOST_CLUMPS
        else None
    )
    if chains is not None and _pairs(chains) < math.comb(len(z), 2) / _FEWEST_CLUMPS:
        return chains
    return _gathered(z, _REACH * usual)


def repeats(table: Floats) -> Integers | None:
    """Labels for rows that are the same but for a jitter, which is small beside all other distances."""
    z = _standardised(table)
    reach = _REPEAT_REACH * _spacing(z)
    near, far = (_gathered(z, own) for own in (reach, _FARTHER * reach))
    return far if near is not None and far is not None and far.max() >= (1 - _MERGED) * near.max() else None


def _levels(column: Floats) -> Integers | None:
    values, labels, counts = np.unique(column, return_inverse=True, return_counts=True)
    if len(values) == 1:
        return None
    if len(values) <= _REPEATED * len(column):
        return labels
    gaps = np.diff(values)
    cuts = np.flatnonzero(gaps > _GAP * (values[-1] - values[0]) / len(column))
    if 0 < len(cuts) < _REPEATED * len(column):
        starts, beside = (
            np.append(0, cuts + 1),
            np.sqrt(gaps[cuts][np.r_[0, : len(cuts)]] * gaps[cuts][np.r_[: len(cuts), -1]]),
        )
        widths, sizes = values[np.append(cuts, -1)] - values[starts], np.add.reduceat(counts, starts)
        if sizes[(sizes > 1) & (widths <= _TIGHT * beside)].sum() >= _TIGHT_ROWS * len(column):
            return np.searchsorted(cuts, labels)
    return labels if len(values) <= _TIED * len(column) else None


def _joined(columns: list[Grouping]) -> list[Grouping]:
    """Each joins the first setting that it follows. The columns with the most levels come first."""
    settings: list[Grouping] = []
    while columns and len(settings) < _MOST_COMPARED:
        setting, *columns = columns
        # A setting grows finer with each column, and others may then be seen to follow it.
        while (partner := next((own for own in columns if _follows(own, setting)), None)) is not None:
            setting = Grouping(tuple(sorted(setting.axes + partner.axes)), _both(setting, partner))
            columns.remove(partner)
        settings.append(setting)
    return settings + columns


def _follows(column: Grouping, setting: Grouping) -> bool:
    """Whether rows of one setting tend to have one level of the column."""
    rows, twins = len(column.labels), _pairs(setting.labels)
    by_chance = twins * _pairs(column.labels) / math.comb(rows, 2)
    excess = _pairs(_both(setting, column)) - by_chance
    return excess > max(
        _AGREEMENT * (twins - by_chance),
        _SIGNIFICANT * math.sqrt(by_chance * (1 - by_chance / max(twins, 1)) + 0.2),
    )


def _both(one: Grouping, other: Grouping) -> Integers:
    return labels_of(one.labels * other.count + other.labels)


def _pairs(labels: Integers) -> float:
    """How many pairs of rows have one label."""
    counts = np.bincount(labels)
    return float(counts @ (counts - 1)) / 2


def _without_splits(table: Floats, setting: Grouping) -> Grouping:
    """Jitter may open a gap within a level in one of many columns. In all of them together it does not."""
    columns = table[:, setting.axes]
    if setting.is_one_column or (columns == columns[setting.first_rows[setting.labels]]).all():
        return setting
    labels = clumps(columns)
    return setting if labels is None else Grouping(setting.axes, labels)


def _standardised(table: Floats) -> Floats:
    varying = table[:, (table != table[0]).any(axis=0)]
    varying = varying - varying.mean(axis=0)
    varying /= np.abs(varying).max(axis=0, initial=0.0)
    return np.asarray(varying / varying.std(axis=0))


def _spacing(z: Floats) -> float:
    """The usual distance from a row to the next."""
    return float(np.median(_nearest(z[:_SAMPLED_ROWS], z, 1)))


def _nearest(points: Floats, z: Floats, skipped: int) -> Floats:
    """The distance from each point to the nearest row, after so many nearer ones."""
    squares = (z**2).sum(axis=1)
    pieces = np.array_split(points, 1 + len(points) * len(z) // _MOST_DISTANCES)
    found = [
        np.partition(squares - 2 * own @ z.T, skipped)[:, skipped] + (own**2).sum(axis=1) for own in pieces
    ]
    distances: Floats = np.sqrt(np.maximum(np.concatenate(found), 0.0))
    return distances


def _gathered(z: Floats, reach: float, *, is_chained: bool = False) -> Integers | None:
    """A row that is still free takes all free ones within reach; if `is_chained`, those take more in turn.

    None unless that leaves several groups, and fewer than rows.
    """
    labels, free = np.zeros(len(z), np.int64), np.arange(len(z))
    for label in range(min(int(_TIED * len(z)), _MOST_CLUMPS)):
        takers = [free[0]]
        while takers and len(free):
            is_near = ((z[free] - z[takers.pop()]) ** 2).sum(axis=1) <= reach**2
            takers += free[is_near].tolist() * is_chained
            labels[free[is_near]], free = label, free[~is_near]
        if not len(free):
            return labels if label + 1 >= _FEWEST_CLUMPS else None
    return None
