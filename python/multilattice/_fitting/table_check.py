"""Holds the points of some runs against the declared inputs.

Where they cannot determine f, all trials agree on the same wrong answer, so no error estimate sees it.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._base.checks import Array, Floats
from .._space.dependence import rank_correlations
from .._space.inputs import Inputs
from .._space.marginals import Marginal
from .settings import Grouping

# A gap counts if it holds this share of an input's probability, and random points leave one so wide
# less often than the second number says.
_WIDE_GAP, _CHANCE = 0.3, 1e-3
# A few settings leave wide gaps by chance, and folds without them measure the cost. This share is too much.
_WIDE_AMONG_SETTINGS = 0.45
# So many levels of a continuous input show no more than a polynomial of one degree less.
_FEW_LEVELS = 5
# Two inputs move apart if they leave their usual values together in at most this share of the rows in
# which they should, and those are at least the second number.
_SELDOM, _EXPECTED_ROWS = 0.1, 4
# A rank correlation that is off by less moves no statistic much.
_NOTABLE = 0.25
# The usual shares of the deviation in interactions, and in curvature along all inputs. They are the medians
# that `benchmarks/settings.py hidden` prints.
_INTERACTIONS, _CURVATURE = 0.4, 0.5
_MOST_NAMED = 6


class Flaw(NamedTuple):
    sentence: str
    # Roughly the share of f's deviation that the runs leave open.
    ambiguity: float
    # Whether columns move together, so that most points of the inputs are unlike any row.
    is_dependence: bool = False
    # The share of f's deviation that usually lies in terms which vanish at every run. It counts as error.
    hidden: float = 0.0


def missing_values(
    points: Floats, is_good: Array, inputs: Inputs, groupings: Sequence[Grouping] | None = None
) -> list[Flaw]:
    """The first input with values that no run shows. A user's points come with their `groupings`."""
    # Where runs have failed is another doubt. But a category is unknown if all of its runs have failed.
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
    """How the columns are tied to each other. In the `independent` rows, these `groups` move together."""
    flaw = _dependence(independent, groups, inputs) if groups else None
    sweeps = _sweeps(points, inputs)
    if sweeps is not None and (flaw is None or _are_sweeps(points)):
        flaw = sweeps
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
                "there; q2 does not cover that",
                math.sqrt(law.rule()[1][is_unseen].sum()),
            )


def _gaps(points: Floats, inputs: Inputs, groupings: Sequence[Grouping]) -> Iterator[Flaw]:
    widest = np.full(inputs.dim, max(_WIDE_GAP, math.log(points.size / _CHANCE) / len(points)))
    for own in groupings:
        by_chance = min(math.log(own.count * inputs.dim / _CHANCE) / own.count, _WIDE_AMONG_SETTINGS)
        widest[list(own.axes)] = np.maximum(widest[list(own.axes)], by_chance)
    for label, law, column, most in zip(inputs.labels, inputs.laws, points.T, widest, strict=True):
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
        "is a guess between them and q2 is rough. Add runs in between, or declare such inputs "
        "discrete",
        1 / math.sqrt(levels[axes].min()),
        # No fold can do without one of two levels.
        hidden=_CURVATURE * math.sqrt(np.count_nonzero(levels[axes] == 2) / np.count_nonzero(levels > 1)),
    )


def _sweeps(points: Floats, inputs: Inputs) -> Flaw | None:
    """Inputs that never leave their usual values together."""
    modes = _modes(points)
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
    varying = np.count_nonzero(is_off.any(axis=0))
    return Flaw(
        f"the runs vary {listed(inputs, axes[is_apart.any(axis=0)].tolist())} one at a time, so they cannot "
        "show interactions, and q2 can only guess at those. Add runs in which the inputs vary together",
        1.0,
        hidden=_INTERACTIONS * math.sqrt(is_apart.sum() / (varying * (varying - 1))),
    )


def _are_sweeps(points: Floats) -> bool:
    """Whether most rows differ from the usual one in a single input. That makes ranks move together too."""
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
                + ", so the effect of each is a guess and q2 speaks only for rows like these. Leave one of "
                "them out, or add runs that vary them apart",
                1.0,
                is_dependence=True,
            )
        strength = float(np.abs(rank_correlations(points[:, group])).max())
        if declared[group] != 0 or strength > _NOTABLE:
            found.append((strength, group))
    if not found:
        return None
    strength, pair = max(found)
    others = sorted({axis for _, group in found for axis in group} - set(pair))
    rank = float(rank_correlations(points[:, pair])[0, 0])
    if abs(rank - declared[pair]) > _NOTABLE:
        how, advice = (
            f"with a rank correlation of {rank:.2f} where {declared[pair]:g} is declared",
            "Give `correlation`",
        )
    else:
        how, advice = "in a way that no correlation describes", "Leave one of them out"
    return Flaw(
        f"{listed(inputs, pair)} move together in the runs, {how}"
        + (f", and so do {listed(inputs, others)} with others" if others else "")
        + f". The statistics are for the declared inputs, and q2 speaks only for rows like these. {advice}, "
        "or add runs that vary them apart",
        strength**2,
        is_dependence=True,
    )
