"""Holds the points of some runs against the declared inputs.

Where they cannot determine f, all trials agree on the same wrong answer, so no error estimate sees it.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._base.checks import Array, Floats
from .._space.dependence import dependent_columns
from .._space.inputs import Inputs
from .._space.marginals import Marginal

# A gap counts if it holds this share of an input's probability, and random points leave one so wide
# less often than the second number says.
_WIDE_GAP, _CHANCE = 0.3, 1e-3
# So many levels of a continuous input show no more than a polynomial of one degree less.
_FEW_LEVELS = 5
# Two inputs move apart if they leave their usual values together in at most this share of the rows in
# which they should, and those are at least the second number.
_SELDOM, _EXPECTED_ROWS = 0.1, 4
# A rank correlation that is off by less moves no statistic much.
_NOTABLE = 0.25
_MOST_NAMED = 6


class Flaw(NamedTuple):
    sentence: str
    # Roughly the share of f's deviation that the runs leave open.
    ambiguity: float


def flaws(points: Floats, inputs: Inputs, *, is_designed: bool) -> list[Flaw]:
    """At most one of each kind. Points that a study has designed can only lack some of their runs."""
    points = points[np.isfinite(points).all(axis=1)]
    if inputs.is_from_table:
        return []
    found = [next(_gaps(points, inputs), None)]
    if not is_designed:
        found.append(_sweeps(points, inputs) or _dependence(points, inputs))
        found[0] = _few_levels(points, inputs) or found[0]
    return [flaw for flaw in found if flaw is not None]


def listed(inputs: Inputs, axes: Sequence[int]) -> str:
    """Some inputs by name, as in "a, b and c"."""
    names = [inputs.labels[axis] for axis in axes]
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED - 1 :] = [f"{len(names) - _MOST_NAMED + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _gaps(points: Floats, inputs: Inputs) -> Iterator[Flaw]:
    widest = max(_WIDE_GAP, math.log(points.size / _CHANCE) / len(points))
    for label, law, column in zip(inputs.labels, inputs.laws, points.T, strict=True):
        seen, (x, weights) = np.unique(column), law.rule()
        # An atom that was printed with few digits is still seen.
        is_unseen = ~np.isin(np.arange(len(x)), np.interp(seen, x, np.arange(len(x))).round())
        gaps = np.bincount(np.searchsorted(seen, x), weights * is_unseen, len(seen) + 1)
        uncovered = "q2 does not cover that"
        if len(seen) == 1 and not law.is_fixed:
            value = f"{seen[0]:.6g}" if law.labels is None else repr(law.labels[int(seen[0])])
            yield Flaw(
                f"{label} is {value} in every run, so the series takes it to have no effect; {uncovered}", 1.0
            )
        elif law.labels is not None and is_unseen.any():
            name = law.labels[int(x[is_unseen.argmax()])]
            yield Flaw(
                f"no run has {label} = {name!r}, so the series is a guess there; {uncovered}",
                math.sqrt(gaps.sum()),
            )
        elif law.is_discrete and (share := _share_of_unseen(x, weights, is_unseen)) > 0.5:
            atom = x[np.argmax(is_unseen * weights * (x - weights @ x) ** 2)]
            yield Flaw(
                f"no run has {label} = {atom:.6g}, which is rare but makes much of its variance, so the "
                f"series is a guess there; {uncovered}",
                math.sqrt(share),
            )
        elif gaps.max() > widest:
            low, high = np.r_[law.low, seen, law.high][gaps.argmax() :][:2]
            yield Flaw(
                f"no run has {label} between {low:.4g} and {high:.4g}, where {gaps.max():.0%} of its "
                f"distribution lies, so the series is a guess there; {uncovered}",
                math.sqrt(gaps.max()),
            )


def _share_of_unseen(x: Floats, weights: Floats, is_unseen: Array) -> float:
    """Of the variance of a discrete input, the largest share that one atom without a run makes."""
    parts = weights * (x - weights @ x) ** 2
    return float((parts * is_unseen).max() / parts.sum()) if parts.any() else 0.0


def _few_levels(points: Floats, inputs: Inputs) -> Flaw | None:
    levels = np.array([len(np.unique(column)) for column in points.T])
    is_few = (levels > 1) & (levels <= min(_FEW_LEVELS, len(points) // 2))
    axes = [axis for axis in np.flatnonzero(is_few).tolist() if inputs.laws[axis].law != "atoms"]
    if not axes:
        return None
    return Flaw(
        f"the runs have only {levels[axes].max()} levels or fewer of {listed(inputs, axes)}, so the series "
        "is a guess between them and q2 does not cover that. Add runs in between, or declare such inputs "
        "discrete",
        1 / math.sqrt(levels[axes].min()),
    )


def _sweeps(points: Floats, inputs: Inputs) -> Flaw | None:
    """Inputs that never leave their usual values together."""
    modes = [
        values[counts.argmax()] for values, counts in (np.unique(c, return_counts=True) for c in points.T)
    ]
    is_off = np.asarray(points != modes, np.float64)
    # Only an input that stays at one value in many rows can be such a one.
    axes = np.flatnonzero((is_off.mean(axis=0) < 0.9) & is_off.any(axis=0))
    chances = np.array([1 - _mass(inputs.laws[axis], modes[axis]) for axis in axes])
    expected = len(points) * np.outer(chances, chances)
    together = is_off[:, axes].T @ is_off[:, axes]
    is_apart = (together <= np.minimum(_SELDOM * expected, _EXPECTED_ROWS - 1)) & (expected >= _EXPECTED_ROWS)
    # Discrete inputs may miss each other by chance.
    is_apart &= (np.outer(chances, chances) == 1) | (expected > 3 * math.log(points.size / _CHANCE))
    np.fill_diagonal(is_apart, False)
    if not is_apart.any():
        return None
    return Flaw(
        f"the runs vary {listed(inputs, axes[is_apart.any(axis=0)].tolist())} one at a time, so they cannot "
        "show interactions, and q2 does not cover those. Add runs in which the inputs vary together",
        1.0,
    )


def _mass(law: Marginal, value: float) -> float:
    x, weights = law.rule()
    return float(weights[np.abs(x - value).argmin()]) if law.is_discrete else 0.0


def _dependence(points: Floats, inputs: Inputs) -> Flaw | None:
    declared = np.eye(inputs.dim) if inputs.correlation is None else inputs.correlation
    is_category = [law.labels is not None for law in inputs.laws]
    found: list[tuple[float, tuple[int, ...]]] = []
    for group in dependent_columns(points, is_category):
        columns = points[:, group]
        if len(group) > 2:
            if not np.triu(declared[np.ix_(group, group)], 1).any():
                return Flaw(
                    f"{listed(inputs, group)} are tied together in the runs but declared independent, so "
                    "the effect of each is a guess and q2 speaks only for rows like these. Leave one of them "
                    "out, or add runs that vary them apart",
                    1.0,
                )
        elif declared[group] == 0 and (strength := _strength(columns)) > _NOTABLE:
            found.append((strength, group))
        elif abs((rank := _rank_correlation(columns)) - declared[group]) > _NOTABLE + 3 / math.sqrt(
            len(points)
        ):
            found.append((abs(rank), group))
    if not found:
        return None
    strength, pair = max(found)
    others = sorted({axis for _, group in found for axis in group} - set(pair))
    return Flaw(
        f"{listed(inputs, pair)} move together in the runs, with a rank correlation of "
        f"{_rank_correlation(points[:, pair]):.2f} where {declared[pair]:g} is declared"
        + (f", and so do {listed(inputs, others)} with others" if others else "")
        + ". The statistics are for the declared inputs, and q2 speaks only for rows like these. Give "
        "`correlation`, or add runs that vary them apart",
        strength**2,
    )


def _ranks(columns: Floats) -> Floats:
    ordered = np.sort(columns, axis=0)
    pairs = zip(ordered.T, columns.T, strict=True)
    twice = np.array([np.searchsorted(o, c) + np.searchsorted(o, c, "right") for o, c in pairs])
    return np.asarray(twice / len(columns) - 1)


def _rank_correlation(pair: Floats) -> float:
    return float(np.asarray(np.corrcoef(_ranks(pair)))[0, 1])


def _strength(pair: Floats) -> float:
    """The largest correlation between the ranks of two columns, or their squares."""
    ranks = _ranks(pair)
    with np.errstate(invalid="ignore", divide="ignore"):
        return float(np.nanmax(np.abs(np.asarray(np.corrcoef(np.vstack([ranks, ranks**2]))))[::2, 1::2]))
