"""Checks the points of some runs against the declared inputs.

Where the points cannot determine f, all folds agree on the same wrong answer, so cross-validation does not
show the error. These checks raise a doubt instead. `benchmarks/checks.py design_doubts` measures how they
depend on each constant.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._base.checks import Array, Floats
from .._space.dependence import FALSE_ALARM_RATE, rank_correlations
from .._space.inputs import Inputs
from .._space.marginals import Marginal
from .settings import Grouping

# A gap between the runs raises a doubt if it holds more than this share of an input's probability, unless
# random points often leave one as wide.
_WIDEST_GAP = 0.3
# A few settings leave wider gaps by chance, and the folds that hold them out measure what that costs. Such
# a gap raises a doubt from this share on.
_WIDEST_GAP_AMONG_SETTINGS = 0.45
# A continuous input with this many levels or fewer raises a doubt: n levels determine only the degree n − 1.
_FEW_LEVELS = 5
# Two inputs are varied one at a time if both differ from their most frequent values in at most this share of
# the rows in which random points would,
_MOST_JOINT_SHARE = 0.1
# and in at most this many rows.
_MOST_JOINT_ROWS = 3
# A rank correlation that differs from the declared one by less than this changes no statistic much.
_NOTABLE_CORRELATION = 0.25
# The typical shares of a function's standard deviation that lie in interactions, and in curvature along all
# inputs. They are the medians that `benchmarks/settings.py hidden` prints.
_INTERACTION_SHARE, _CURVATURE_SHARE = 0.6, 0.8
_MOST_NAMED = 6


class Flaw(NamedTuple):
    """A doubt about the design, and what it means for the error and the intervals."""

    sentence: str
    # Roughly the share of f's standard deviation that the runs cannot determine. It widens the intervals.
    ambiguity: float
    # Whether columns move together, so that most points of the inputs are unlike any row.
    is_dependence: bool = False
    # The share of f's standard deviation that typically lies in terms which the design cannot show at all. It
    # is added to the estimated error.
    hidden: float = 0.0


def missing_values(
    points: Floats, is_good: Array, inputs: Inputs, groupings: Sequence[Grouping] | None = None
) -> list[Flaw]:
    """The doubt about the first input that has values which no run covers, as a list of one or none.

    `groupings` is None for points that a study has drawn itself.
    """
    # Failed runs count as covering their points, since clustered failures have their own doubt. The exception
    # is a category whose runs have all failed.
    placed = points[np.isfinite(points).all(axis=1)]
    flaw = next(_unseen_categories(points[is_good], inputs), None)
    if not inputs.is_from_table:
        flaw = (None if groupings is None else _few_levels(placed, inputs)) or next(
            _gaps(placed, inputs, groupings or ()), flaw
        )
    return [] if flaw is None else [flaw]


def ties(
    points: Floats, independent: Floats, groups: Sequence[tuple[int, ...]], inputs: Inputs
) -> list[Flaw]:
    """The doubt about columns that do not vary independently, as a list of one or none.

    `independent` has one row per setting, and `groups` lists the columns that move together in those rows.
    """
    flaw = _dependence(independent, groups, inputs) if groups else None
    # Sweeps make the ranks move together, and tied columns can look like sweeps. The rows tell which.
    if flaw is None or _are_sweeps(points):
        flaw = _sweeps(points, inputs) or flaw
    return [] if flaw is None else [flaw]


def listed(inputs: Inputs, axes: Sequence[int]) -> str:
    """Some inputs by name, as in "a, b and c"."""
    names = [inputs.labels[axis] for axis in axes]
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED - 1 :] = [f"{len(names) - _MOST_NAMED + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _unseen_categories(points: Floats, inputs: Inputs) -> Iterator[Flaw]:
    for label, law, column in zip(inputs.labels, inputs.laws, points.T, strict=True):
        if law.labels is not None and (is_unseen := ~np.isin(law.values, column)).any():
            yield Flaw(
                f"no run has {label} = {law.labels[int(is_unseen.argmax())]!r}, so the series is a guess "
                "there; q2 does not include that error",
                math.sqrt(law.rule()[1][is_unseen].sum()),
            )


def _gaps(points: Floats, inputs: Inputs, groupings: Sequence[Grouping]) -> Iterator[Flaw]:
    widest = np.full(inputs.dim, max(_WIDEST_GAP, math.log(points.size / FALSE_ALARM_RATE) / len(points)))
    for own in groupings:
        by_chance = min(
            math.log(own.count * inputs.dim / FALSE_ALARM_RATE) / own.count, _WIDEST_GAP_AMONG_SETTINGS
        )
        widest[list(own.axes)] = np.maximum(widest[list(own.axes)], by_chance)
    for label, law, column, most in zip(inputs.labels, inputs.laws, points.T, widest, strict=True):
        seen, (x, weights) = np.unique(column), law.rule()
        # An atom that was printed with few digits is still seen.
        is_unseen = ~np.isin(np.arange(len(x)), np.interp(seen, x, np.arange(len(x))).round())
        gaps = np.bincount(np.searchsorted(seen, x), weights * is_unseen, len(seen) + 1)
        uncovered = "q2 does not include that error"
        if len(seen) == 1 and not law.is_fixed:
            value = f"{seen[0]:.6g}" if law.labels is None else repr(law.labels[int(seen[0])])
            yield Flaw(
                f"{label} is {value} in every run, so the series takes it to have no effect; {uncovered}", 1.0
            )
        elif law.labels is not None:
            continue
        elif law.is_discrete and (share := _share_of_unseen(x, weights, is_unseen)) > 0.5:
            atom = x[np.argmax(is_unseen * weights * (x - weights @ x) ** 2)]
            yield Flaw(
                f"no run has {label} = {atom:.6g}, which is rare but makes much of its variance, so the "
                f"series is a guess there; {uncovered}",
                math.sqrt(share),
            )
        elif gaps.max() > most:
            low, high = np.r_[law.low, seen, law.high][gaps.argmax() :][:2]
            yield Flaw(
                f"no run has {label} between {low:.4g} and {high:.4g}, where {gaps.max():.0%} of its "
                f"distribution lies, so the series is a guess there; {uncovered}",
                math.sqrt(gaps.max()),
            )


def _share_of_unseen(x: Floats, weights: Floats, is_unseen: Array) -> float:
    """The largest share of a discrete input's variance that is due to a single value without a run."""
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
        "is a guess between them and q2 is rough. Add runs in between, or declare such inputs "
        "discrete",
        1 / math.sqrt(levels[axes].min()),
        # No fold can hold out one of only two levels, so the curvature along such inputs is untested.
        hidden=_CURVATURE_SHARE
        * math.sqrt(np.count_nonzero(levels[axes] == 2) / np.count_nonzero(levels > 1)),
    )


def _sweeps(points: Floats, inputs: Inputs) -> Flaw | None:
    """The doubt about inputs that are varied one at a time, from a base point."""
    modes = _modes(points)
    is_off = np.asarray(points != modes, np.float64)
    # An input that is swept stays at its most frequent value while the others vary.
    axes = np.flatnonzero((len(points) - is_off.sum(axis=0) > 1) & is_off.any(axis=0))
    chances = np.array([1 - _mass(inputs.laws[axis], modes[axis]) for axis in axes])
    expected = len(points) * np.outer(chances, chances)
    together = is_off[:, axes].T @ is_off[:, axes]
    is_apart = together <= np.minimum(_MOST_JOINT_SHARE * expected, _MOST_JOINT_ROWS)
    # Discrete inputs may fail to vary together by chance, with a probability of about exp(−expected).
    is_apart &= (np.outer(chances, chances) == 1) | (expected > math.log(points.size / FALSE_ALARM_RATE))
    np.fill_diagonal(is_apart, False)
    if not is_apart.any():
        return None
    varying = np.count_nonzero(is_off.any(axis=0))
    return Flaw(
        f"the runs vary {listed(inputs, axes[is_apart.any(axis=0)].tolist())} one at a time, so they cannot "
        "show interactions, and q2 can only guess at those. Add runs in which the inputs vary together",
        1.0,
        hidden=_INTERACTION_SHARE * math.sqrt(is_apart.sum() / (varying * (varying - 1))),
    )


def _are_sweeps(points: Floats) -> bool:
    """Whether most rows differ from the most frequent values in a single input."""
    return bool(np.median((points != _modes(points)).sum(axis=1)) <= 1)


def _modes(points: Floats) -> Floats:
    return np.array(
        [values[counts.argmax()] for values, counts in (np.unique(c, return_counts=True) for c in points.T)]
    )


def _mass(law: Marginal, value: float) -> float:
    x, weights = law.rule()
    return float(weights[np.abs(x - value).argmin()]) if law.is_discrete else 0.0


def _dependence(points: Floats, groups: Sequence[tuple[int, ...]], inputs: Inputs) -> Flaw | None:
    declared = np.eye(inputs.dim) if inputs.correlation is None else inputs.correlation
    found: list[tuple[float, tuple[int, ...]]] = []
    for group in groups:
        if len(group) > 2:
            is_declared = np.triu(declared[np.ix_(group, group)], 1).any()
            return Flaw(
                f"{listed(inputs, group)} are tied together in the runs "
                + ("more closely than their correlations say" if is_declared else "but declared independent")
                + ", so the effect of each is a guess and q2 holds only for rows like these. Leave one of "
                "them out, or add runs that vary them independently",
                1.0,
                is_dependence=True,
            )
        strength = float(np.abs(rank_correlations(points[:, group])).max())
        if declared[group] != 0 or strength > _NOTABLE_CORRELATION:
            found.append((strength, group))
    if not found:
        return None
    strength, pair = max(found)
    others = sorted({axis for _, group in found for axis in group} - set(pair))
    rank = float(rank_correlations(points[:, pair])[0, 0])
    if abs(rank - declared[pair]) > _NOTABLE_CORRELATION:
        how, advice = (
            f"with a rank correlation of {rank:.2f} where {declared[pair]:g} is declared",
            "Give `correlation`",
        )
    else:
        how, advice = "in a way that no correlation describes", "Leave one of them out"
    return Flaw(
        f"{listed(inputs, pair)} move together in the runs, {how}"
        + (f", and so do {listed(inputs, others)} with others" if others else "")
        + f". The statistics are for the declared inputs, and q2 holds only for rows like these. {advice}, "
        "or add runs that vary them independently",
        strength**2,
        is_dependence=True,
    )
