"""Derives from the points of the runs how to test a fit: its folds, the runs' weights, and any doubts."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from .._accuracy.known_settings import KnownSettings
from .._base.checks import Array, Floats, Integers
from .._space.dependence import unexplained_groups
from .._space.inputs import Inputs
from .._space.marginals import Axis, Marginal
from . import folds, table_check
from .settings import Grouping, clumps, labels_of, repeated_columns, repeats
from .table_check import Flaw, listed
from .weights import input_weights

# The search for clumps takes one pass over the rows per clump, so it is skipped in larger tables.
_MOST_CLUMPED_ROWS = 20_000


@dataclass(frozen=True)
class Design:
    """How to test a fit to some runs. Arrays have an entry for each good run."""

    # The inputs. If they were inferred from the table, they also record which columns move together.
    inputs: Inputs
    flaws: list[Flaw]
    # Whether the error is estimated for further rows like these, and not for the inputs' distribution. That
    # is so if the inputs do not describe the rows.
    is_for_rows: bool = False
    weights: Floats | None = None
    # Per fold, the weight of each run's squared error, or 0 if it is kept. None for folds of single runs.
    folds: Floats | None = None
    # What the folds leave out, in words.
    left_out: str | None = None
    settings: KnownSettings | None = None
    # Whether the runs were sent to extreme values on purpose, so that one that stands out is no fault.
    is_aimed: bool = False
    # The functions to fit in, if they are not the inputs' own. The series then comes out in these.
    axes: list[Axis] | None = None

    @classmethod
    def drawn(cls, points: Floats, is_good: Array, inputs: Inputs) -> "Design":
        """For points that a study has drawn from the inputs. Their only possible fault is values without a
        run.
        """
        flaws = table_check.missing_values(points, is_good, inputs)
        return cls(inputs, flaws, is_for_rows=bool(flaws))

    @classmethod
    def given(cls, points: Floats, is_good: Array, inputs: Inputs, groups: Integers | None) -> "Design":
        """For a user's points, which must be in random order. `groups` has a label for each, if given."""
        good = points[is_good]
        if len(good) < 3:
            # The fit refuses so few, and says why.
            return cls(inputs, [])
        # The fit averages the runs at one point, so all that follows works on the distinct points.
        places = labels_of(good + 0.0)
        first = np.sort(np.unique(places, return_index=True)[1])
        places = np.argsort(places[first])[places]
        distinct = good[first]
        t = inputs.to_variables(distinct)
        found = _groupings(distinct, t, inputs) if groups is None else _own(groups[is_good][first])
        scattered = [own for own in found if not own.is_one_column]
        finest = max(scattered, key=lambda own: own.count, default=None)
        independent = distinct if finest is None else distinct[finest.first_rows]
        dependent = unexplained_groups(independent, inputs)
        if inputs.is_from_table:
            inputs = dataclasses.replace(inputs, dependent=dependent)
        ties = [] if inputs.is_from_table else table_check.ties(distinct, independent, dependent, inputs)
        flaws = ties + table_check.missing_values(points, is_good, inputs, found)
        is_for_rows = inputs.is_from_table or any(flaw.is_dependence for flaw in ties)

        parts = [
            folds.levels(own, t[:, own.axes[0]], inputs.laws[own.axes[0]])
            if own.is_one_column
            else folds.whole(own)
            for own in found
        ]
        parts = [part for part in parts if part.has_twins]
        # If the folds hold out groups, each group counts equally. That already balances the continuous
        # inputs, so only the others need weights.
        axes = [
            axis
            for axis, law in enumerate(inputs.laws)
            if not (law.is_fixed or (parts and _is_continuous(law)))
        ]
        weights = None if is_for_rows else input_weights(distinct, inputs, axes)
        design = cls(inputs, flaws, is_for_rows, None if weights is None else weights[places])
        if not parts:
            return design
        shares = folds.folds(parts, is_by_row=is_for_rows)[:, places] / np.bincount(places)[places]
        known = None if finest is None else KnownSettings.of(t, finest.axes, finest.labels)
        return dataclasses.replace(design, folds=shares, left_out=_described(parts, inputs), settings=known)


def _is_continuous(law: Marginal) -> bool:
    """Whether a new run may have a value that no run has had. A column of observations may, however few its
    levels.
    """
    return law.law != "atoms" or law.observed_degree is not None


def _own(groups: Integers) -> list[Grouping]:
    grouping = Grouping((), labels_of(groups))
    if grouping.count == 1:
        raise ValueError("groups needs at least two labels among the runs that have values, but there is one")
    return [grouping] * (grouping.count < len(groups))


def _groupings(points: Floats, t: Floats, inputs: Inputs) -> list[Grouping]:
    continuous = [
        axis for axis, law in enumerate(inputs.laws) if _is_continuous(law) and np.ptp(t[:, axis]) > 0
    ]
    found = repeated_columns(t, continuous)
    if len(continuous) < 2 or len(t) > _MOST_CLUMPED_ROWS or not all(own.is_one_column for own in found):
        return found
    if (labels := clumps(t)) is None:
        return found
    clumped = Grouping(tuple(continuous), labels)
    # If columns move together, the rows lie near a curve or a surface and only seem clumped. New rows will
    # lie there too, so only true repeats are grouped.
    if inputs.copula is not None or unexplained_groups(points[clumped.first_rows], inputs):
        labels = repeats(t)
    return found if labels is None else [Grouping(clumped.axes, labels), *found]


def _described(parts: list[folds.Part], inputs: Inputs) -> str:
    phrases = [
        f"whole settings of {listed(inputs, own.axes)}, of which there are {own.count:,}"
        if own.axes
        else f"whole groups, of which there are {own.count:,}"
        for own, _, _ in parts
        if not own.is_one_column
    ]
    if single := sorted(own.axes[0] for own, _, _ in parts if own.is_one_column):
        phrases.append(f"whole levels of {listed(inputs, single)}")
    return "; and ".join(phrases)
