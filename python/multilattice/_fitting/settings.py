"""Finds the rows of a table that share a setting of some inputs.

Cross-validation should measure the error at a new setting. It does not if a held-out row has a *twin* among
the kept rows: the same settings at another time, a repeat with some jitter, or a neighbour on a grid. Twins
show in two ways. Either a column repeats its values (`repeated_columns`), or whole rows lie close together in
clumps (`clumps` and `repeats`).

`benchmarks/checks.py groups` measures how the result depends on each constant.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._base.checks import Floats, Integers

# A column repeats its values if it has at most this many levels per row.
_MOST_LEVELS_PER_ROW = 0.55
# A grouping is of use if it has at most this many groups per row. A column with that many levels is too
# weak a sign by itself, but may be part of a setting.
_MOST_GROUPS_PER_ROW = 0.85
# Jitter is at most this share of a spacing. So neighbouring values belong to one level if their gap is below
# this share of the column's mean spacing, and a level is tight if its width is below this share of the gaps
# beside it.
_LARGEST_JITTER = 0.3
# The share of the rows that must lie in tight levels, for a column to count as jittered.
_LEAST_TIGHT_ROWS = 0.6
# A column belongs to a setting if pairs of rows with one setting tend to have one level of the column. Their
# number must exceed what chance gives by this share of the most that is possible,
_LEAST_AGREEMENT = 0.25
# and by this many standard deviations.
_AGREEMENT_DEVIATIONS = 5.0
# Rows are clumped if the median distance between neighbours is below this share of what it would be if the
# columns were independent.
_CLUMPED_SPACING = 0.72
# The radius of a clump, as a share of that same distance.
_CLUMP_RADIUS = 0.8
# Neighbours in a clump are at most this many times the median distance between neighbouring rows apart.
_LONGEST_LINK = 2.5
# Repeats of one point lie within this many times the median distance between neighbouring rows.
_REPEAT_RADIUS = 4.0
# Groups of repeats are well separated: a radius this many times as large
_SEPARATION = 2.5
# merges at most this share of them.
_MOST_MERGED = 0.15

# With fewer rows or clumps than these, chance alone makes patterns.
_FEWEST_ROWS, _FEWEST_CLUMPS = 8, 4
# Limits on the time and the memory of the search.
_MOST_CLUMPS, _MOST_SETTINGS, _SAMPLED_ROWS, _MOST_DISTANCES = 2000, 100, 128, 2**20


@dataclass(frozen=True, eq=False)
class Grouping:
    """A partition of the rows. Rows with the same label agree in some columns, exactly or nearly."""

    # The columns that define the groups. It is empty if the user gave the groups.
    axes: tuple[int, ...]
    # The group of each row, numbered from 0 without gaps. For a single column, in the order of its values.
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
    """Numbers the distinct entries of a vector, or the distinct rows of a table, in sorted order."""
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
        if own.count <= (_MOST_LEVELS_PER_ROW if own.is_one_column else _MOST_GROUPS_PER_ROW) * len(table)
    ]


def clumps(table: Floats) -> Integers | None:
    """Labels for clumps: rows that lie much closer together than independent columns would put them.

    Returns None if there are no clumps.
    """
    z = _standardised(table)
    if len(z) < _FEWEST_ROWS or z.shape[1] < 2:
        return None
    spacing, rng = _spacing(z), np.random.default_rng(0)
    shuffled = z[rng.integers(len(z), size=(_SAMPLED_ROWS, z.shape[1])), np.arange(z.shape[1])]
    if_independent = float(np.median(_nearest(shuffled, z, 0)))
    if spacing >= _CLUMPED_SPACING * if_independent:
        return None
    radius = _CLUMP_RADIUS * if_independent
    # Single linkage keeps a wide or long clump whole. Along a path it joins most rows into one group, and
    # then we cut the rows into balls of one size instead.
    if len(z) <= _MOST_CLUMPS:
        linked = _gathered(z, max(_LONGEST_LINK * spacing, radius / 2), is_chained=True)
        if linked is not None and _pairs(linked) < math.comb(len(z), 2) / _FEWEST_CLUMPS:
            return linked
    return _gathered(z, radius)


def repeats(table: Floats) -> Integers | None:
    """Labels for rows that are equal but for a jitter that is small beside all other distances, or None."""
    z = _standardised(table)
    radius = _REPEAT_RADIUS * _spacing(z)
    near, far = _gathered(z, radius), _gathered(z, _SEPARATION * radius)
    if near is None or far is None or far.max() < (1 - _MOST_MERGED) * near.max():
        return None
    return far


def _levels(column: Floats) -> Integers | None:
    """The level of each row, or None if the column does not repeat its values."""
    values, labels, counts = np.unique(column, return_inverse=True, return_counts=True)
    if len(values) == 1:
        return None
    if len(values) <= _MOST_LEVELS_PER_ROW * len(column):
        return labels
    # The values may repeat with some jitter. Cut them into levels at the wide gaps.
    gaps = np.diff(values)
    cuts = np.flatnonzero(gaps > _LARGEST_JITTER * (values[-1] - values[0]) / len(column))
    if 0 < len(cuts) < _MOST_LEVELS_PER_ROW * len(column):
        starts = np.append(0, cuts + 1)
        widths, sizes = values[np.append(cuts, -1)] - values[starts], np.add.reduceat(counts, starts)
        around = np.pad(gaps[cuts], 1, mode="edge")
        is_tight = (sizes > 1) & (widths <= _LARGEST_JITTER * np.sqrt(around[:-1] * around[1:]))
        if sizes[is_tight].sum() >= _LEAST_TIGHT_ROWS * len(column):
            return np.searchsorted(cuts, labels)
    return labels if len(values) <= _MOST_GROUPS_PER_ROW * len(column) else None


def _joined(columns: list[Grouping]) -> list[Grouping]:
    """Joins columns that change together into settings. The columns must be sorted, most levels first."""
    settings: list[Grouping] = []
    while columns and len(settings) < _MOST_SETTINGS:
        setting, *columns = columns
        # Each added column refines the setting, and further columns may then turn out to belong to it.
        while (partner := next((own for own in columns if _follows(own, setting)), None)) is not None:
            setting = Grouping(tuple(sorted(setting.axes + partner.axes)), _both(setting, partner))
            columns.remove(partner)
        settings.append(setting)
    return settings + columns


def _follows(column: Grouping, setting: Grouping) -> bool:
    """Whether rows that share the setting also share the column's level, more often than by chance."""
    rows, twins = len(column.labels), _pairs(setting.labels)
    by_chance = twins * _pairs(column.labels) / math.comb(rows, 2)
    excess = _pairs(_both(setting, column)) - by_chance
    deviation = math.sqrt(by_chance * (1 - by_chance / max(twins, 1)))
    return excess > max(_LEAST_AGREEMENT * (twins - by_chance), _AGREEMENT_DEVIATIONS * deviation)


def _both(one: Grouping, other: Grouping) -> Integers:
    return labels_of(one.labels * other.count + other.labels)


def _pairs(labels: Integers) -> float:
    """How many pairs of rows have one label."""
    counts = np.bincount(labels)
    return float(counts @ (counts - 1)) / 2


def _without_splits(table: Floats, setting: Grouping) -> Grouping:
    """Regroups a jittered setting by the clumps in all of its columns together.

    In any one of many columns, jitter may by chance open a gap that splits a level in two.
    """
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
    """The median distance from a row to its nearest neighbour."""
    return float(np.median(_nearest(z[:_SAMPLED_ROWS], z, 1)))


def _nearest(points: Floats, z: Floats, skipped: int) -> Floats:
    """The distance from each point to its nearest row of z, not counting the `skipped` nearest ones."""
    squares = (z**2).sum(axis=1)
    pieces = np.array_split(points, 1 + len(points) * len(z) // _MOST_DISTANCES)
    found = [
        np.partition(squares - 2 * own @ z.T, skipped)[:, skipped] + (own**2).sum(axis=1) for own in pieces
    ]
    distances: Floats = np.sqrt(np.maximum(np.concatenate(found), 0.0))
    return distances


def _gathered(z: Floats, reach: float, *, is_chained: bool = False) -> Integers | None:
    """Groups the rows greedily: a row without a group starts one, with all such rows within `reach` of it.

    If `is_chained`, those rows add their own neighbours in turn, which is single-linkage clustering.

    Returns None if there are too few groups, or nearly as many as rows.
    """
    labels, free = np.zeros(len(z), np.int64), np.arange(len(z))
    for label in range(min(int(_MOST_GROUPS_PER_ROW * len(z)), _MOST_CLUMPS)):
        takers = [free[0]]
        while takers and len(free):
            is_near = ((z[free] - z[takers.pop()]) ** 2).sum(axis=1) <= reach**2
            takers += free[is_near].tolist() * is_chained
            labels[free[is_near]], free = label, free[~is_near]
        if not len(free):
            return labels if label + 1 >= _FEWEST_CLUMPS else None
    return None
