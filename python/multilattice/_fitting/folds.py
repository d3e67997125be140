"""The folds of a cross-validation that leaves out whole settings, and how much each held-out run counts."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from .._base.checks import Floats
from .._space.marginals import Marginal
from .settings import Grouping

FOLDS = 6
# Levels of single columns fill this share of a fold, or else one level does, up to the second share.
_LEVEL_ROWS, _LARGEST_LEVEL = 0.2, 0.45
# Beyond so many rows one fold is enough, if it leaves out the second number of groups.
_MANY_ROWS, _MANY_GROUPS = 400, 24
# New values of a column are stood for by so many of its quantiles.
_QUANTILES = 512
# The first or the last level is left out too if this share of a usual level's probability lies beyond it.
_BEYOND_END = 0.25


class Part(NamedTuple):
    """The groups of one grouping that may be left out."""

    grouping: Grouping
    groups: list[int]
    # The squared distance of a new setting from the runs, as a share of that of one which is left out.
    weight: float

    @property
    def has_twins(self) -> bool:
        """Otherwise leaving out its groups is much the same as leaving out single rows."""
        sizes = np.bincount(self.grouping.labels)[self.groups]
        if not self.grouping.is_one_column:
            return True
        return len(sizes) > 0 and bool(sizes.mean() >= (2 if len(sizes) <= _MANY_GROUPS else 3))


def whole(grouping: Grouping) -> Part:
    """For settings that are scattered, so that a new one is as far from all as each is from the others."""
    return Part(grouping, list(range(grouping.count)), 1.0)


def levels(grouping: Grouping, column: Floats, law: Marginal) -> Part:
    """For one column, in its variable. A level of a grid is further from the others than a new value is."""
    places = np.bincount(grouping.labels, column) / np.bincount(grouping.labels)
    shares = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
    if law.observed_degree is None:
        new = law.to_variable(law.quantile(shares))
    else:
        new = np.interp(shares * (len(places) - 1), np.arange(len(places)), places)
    # Without its first or its last level, a fit would have to extrapolate where the full one need not.
    is_free = np.bincount(grouping.labels) <= _LARGEST_LEVEL * len(column)
    is_free[[0, -1]] &= np.array([np.mean(new < places[0]), np.mean(new > places[-1])]) > _BEYOND_END / len(
        places
    )
    gaps = np.diff(places)
    left_out = np.minimum(np.append(np.inf, gaps), np.append(gaps, np.inf))[is_free]
    distances = np.abs(new - places[np.rint(np.interp(new, places, np.arange(len(places)))).astype(np.intp)])
    weight = min(np.mean(distances**2) / np.mean(left_out**2), 1.0) if is_free.any() else 0.0
    return Part(grouping, np.flatnonzero(is_free).tolist(), float(weight))


def folds(parts: Sequence[Part], *, is_by_row: bool) -> Floats:
    """For each fold and row, the weight of its squared error, or 0 if the fold keeps that row.

    The weights add up to that of the heaviest part. Groups count alike, or `is_by_row` as they are large.
    Rows must come in random order.
    """
    rows = len(parts[0].grouping.labels)
    chosen = _dealt(parts, rows)
    is_enough = rows > _MANY_ROWS and sum(len(own) for own in chosen[0]) >= _MANY_GROUPS
    is_enough &= all(
        len(own) >= _MANY_GROUPS
        for own, part in zip(chosen[0], parts, strict=True)
        if not part.grouping.is_one_column
    )
    chosen = chosen[:1] if is_enough else chosen
    weights = np.zeros((len(chosen), rows))
    for place, part in enumerate(parts):
        labels = part.grouping.labels
        own = np.array([np.isin(labels, fold[place]) for fold in chosen]) / (
            1 if is_by_row else np.bincount(labels)[labels]
        )
        weights += part.weight * own / max(own.sum(), np.finfo(float).tiny)
    # What the levels leave of the weight goes to single rows, whose error is the least that a new point has.
    if (rest := 1 - weights.sum()) > 1e-9:
        turns = np.arange(rows) % (2 * FOLDS) // np.where(weights.any(axis=1), 1, 2)[:, None]
        single = (turns == np.arange(len(chosen))[:, None]) & (weights == 0)
        weights += rest * single / max(single.sum(), 1)
    return np.asarray(weights * max(part.weight for part in parts) / weights.sum())


def _dealt(parts: Sequence[Part], rows: int) -> list[list[list[int]]]:
    """For each fold and part, the groups that it leaves out. None is left out twice."""
    chosen: list[list[list[int]]] = [[[] for _ in parts] for _ in range(FOLDS)]
    sizes, rng = [np.bincount(part.grouping.labels) for part in parts], np.random.default_rng(0)
    queues = []
    for place, part in enumerate(parts):
        groups = rng.permutation(part.groups).tolist()
        if part.grouping.is_one_column:
            queues.append([(place, group) for group in groups])
            continue
        loads = np.zeros(FOLDS)
        for group in sorted(groups, key=lambda group: -sizes[place][group]):
            chosen[loads.argmin()][place].append(group)
            loads[loads.argmin()] += sizes[place][group]
    # The columns take turns, so that each is tested before any has a second level left out.
    loads = np.zeros(FOLDS)
    for place, group in (entry for turn in zip_longest(*queues) for entry in turn if entry is not None):
        if loads.min() == 0 or loads.min() + sizes[place][group] <= _LEVEL_ROWS * rows:
            chosen[loads.argmin()][place].append(group)
            loads[loads.argmin()] += sizes[place][group]
    return chosen
