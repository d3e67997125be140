"""The folds of a cross-validation that holds out whole groups, and the weight of each held-out run."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from .._base.checks import Floats
from .._space.marginals import Marginal
from .settings import Grouping

# For rows that share settings. The crate makes the folds of other rows, by its `folds_per_half`.
FOLDS = 6
# A fold holds out levels of single columns until they make up this share of the rows. It has at least one.
_HELD_OUT_SHARE = 0.2
# A level with more than this share of the rows is never held out, since too little would be left to fit.
_LARGEST_LEVEL = 0.45
# The lowest or highest level is held out only if new values lie beyond it too: with a probability of at
# least this share of that of an average level.
_LEAST_BEYOND_END = 0.25
# A single fold is enough for a table with more rows than this, if it holds out this many groups.
_MANY_ROWS, _MANY_GROUPS = 400, 24
# The number of quantiles of an input that stand for its new values.
_QUANTILES = 512


class Part(NamedTuple):
    """The groups of one grouping that the folds may hold out."""

    grouping: Grouping
    groups: list[int]
    # The mean squared distance from a new point to the runs, over that from a held-out group to the kept
    # runs. It is below 1 if holding out a group is a harder test than a new point.
    weight: float

    @property
    def has_twins(self) -> bool:
        """Whether its groups are large enough for holding them out to differ from holding out single rows."""
        if not self.grouping.is_one_column:
            return True
        sizes = np.bincount(self.grouping.labels)[self.groups]
        # Rounding to a few digits makes many levels of two rows by chance.
        return len(sizes) > 0 and bool(sizes.mean() >= (2 if len(sizes) <= _MANY_GROUPS else 3))


def whole(grouping: Grouping) -> Part:
    """For scattered settings. All may be held out, and each is as far from the others as a new one is."""
    return Part(grouping, list(range(grouping.count)), 1.0)


def levels(grouping: Grouping, column: Floats, law: Marginal) -> Part:
    """For the levels of one column, whose values are given in the input's variable.

    A held-out level of a grid is farther from the other levels than a new value is, so it gets less weight.
    """
    places = np.bincount(grouping.labels, column) / np.bincount(grouping.labels)
    shares = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
    if law.observed_degree is None:
        new = law.to_variable(law.quantile(shares))
    else:
        new = np.interp(shares * (len(places) - 1), np.arange(len(places)), places)
    # Without its lowest or highest level, a fold would have to extrapolate. That is a fair test only if the
    # full fit has to extrapolate there too.
    is_free = np.bincount(grouping.labels) <= _LARGEST_LEVEL * len(column)
    beyond = np.array([np.mean(new < places[0]), np.mean(new > places[-1])])
    is_free[[0, -1]] &= beyond > _LEAST_BEYOND_END / len(places)
    gaps = np.diff(places)
    left_out = np.minimum(np.append(np.inf, gaps), np.append(gaps, np.inf))[is_free]
    distances = np.abs(new - places[np.rint(np.interp(new, places, np.arange(len(places)))).astype(np.intp)])
    weight = min(np.mean(distances**2) / np.mean(left_out**2), 1.0) if is_free.any() else 0.0
    return Part(grouping, np.flatnonzero(is_free).tolist(), float(weight))


def folds(parts: Sequence[Part], *, is_by_row: bool) -> Floats:
    """For each fold and row, the weight of its squared error, or 0 if the fold keeps that row.

    The weights add up to the largest `weight` of any part. All groups count equally, or with `is_by_row` in
    proportion to their rows. The rows must be in random order.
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
    # If the parts' weights add up to less than 1, the rest goes to single held-out rows. A new point has at
    # least their error.
    if (rest := 1 - weights.sum()) > 1e-9:
        turns = np.arange(rows) % (2 * FOLDS) // np.where(weights.any(axis=1), 1, 2)[:, None]
        single = (turns == np.arange(len(chosen))[:, None]) & (weights == 0)
        weights += rest * single / max(single.sum(), 1)
    return np.asarray(weights * max(part.weight for part in parts) / weights.sum())


def _dealt(parts: Sequence[Part], rows: int) -> list[list[list[int]]]:
    """Deals the groups out to the folds, and returns them by fold and part. No group is held out twice."""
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
        if loads.min() == 0 or loads.min() + sizes[place][group] <= _HELD_OUT_SHARE * rows:
            chosen[loads.argmin()][place].append(group)
            loads[loads.argmin()] += sizes[place][group]
    return chosen
