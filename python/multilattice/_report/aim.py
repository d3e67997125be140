"""The answer to a study's aim, in words and in charts. The report and the command line say the same."""

from functools import cached_property

import numpy as np

from .._base.checks import Floats
from .._space.goals import Event, Objective, goal_of, name_of, units_of
from .._statistics.optimum import in_words
from .._statistics.probability import Probability, of_one_output
from .aimed_runs import AimedRuns
from .chart import Chart, Mark
from .charts import MOST_DOTS
from .findings import Findings, quietly

_STOPS = {
    "settled": "The study stopped because this answer is settled.",
    "budget": "The study stopped at its budget; more runs may improve this answer.",
}


class Answer:
    def __init__(self, found: Findings, runs: AimedRuns) -> None:
        self._found, self._runs = found, runs
        self.goal = goal_of(runs.aim, found.expansion.outputs)
        self._name = name_of(self.goal.column, found.expansion.outputs)

    @cached_property
    def probability(self) -> Probability:
        assert isinstance(self.goal, Event)
        with quietly():
            return of_one_output(self._found.expansion, self._found.accuracy, self.goal, self._runs.bracket)

    @cached_property
    def best(self) -> int | None:
        """The row of the best run within the limits, if the aim is an optimum and there is such a run."""
        goal, values = self.goal.narrowed(), self._runs.values
        if isinstance(goal, Event) or not goal.is_met(values).any():
            return None
        return int(goal.ranking(values, units_of(values))[0])

    def values_of(self, row: int) -> dict[str, float]:
        """A run's values of the outputs that the aim needs, by name."""
        names = (name_of(column, self._found.expansion.outputs) for column in self.goal.columns.tolist())
        return dict(zip(names, self._runs.values[row].tolist(), strict=True))

    def sentences(self) -> list[str]:
        said = self._of_event(self.goal) if isinstance(self.goal, Event) else self._of_optimum(self.goal)
        return [*said, *filter(None, [_STOPS.get(self._found.accuracy.stopped_by or "")])]

    def _of_event(self, event: Event) -> list[str]:
        ends = (("above", event.above), ("below", event.below))
        where = " and ".join(f"{word} {end:g}" for word, end in ends if np.isfinite(end))
        value, (low, high) = self.probability.value, self.probability.interval
        said = [
            f"The probability that {self._name} is {where} is {value:.3g}, "
            f"with 95% from {low:.3g} to {high:.3g}."
        ]
        inside = event.narrowed().depths(self._runs.values) > 0
        if inside.all() or not inside.any():
            said.append("No run has yet crossed the threshold, so this rests on extrapolation.")
        return said

    def _of_optimum(self, objective: Objective) -> list[str]:
        runs, expansion = self._runs, self._found.expansion
        if self.best is None:
            return [f"None of the {len(runs.ids):,} good runs keeps the limits."]
        values = self.values_of(self.best)
        extreme = "least" if objective.sign > 0 else "greatest"
        within = " within the limits" * bool(len(objective.limited))
        return [
            f"The {extreme} {self._name}{within} is {values.pop(self._name):.6g}, "
            f"in run {runs.ids[self.best]}, at {in_words(expansion.inputs.as_dict(runs.points[self.best]))}."
            + f" There {in_words(values)}."
            * bool(values)
        ]

    def charts(self) -> list[Chart]:
        drawn = [self._progress(), self._values(), self._places()]
        return [chart for chart in drawn if chart is not None]

    def _progress(self) -> Chart | None:
        runs, goal = self._runs, self.goal.narrowed()
        if isinstance(goal, Objective):
            is_met = goal.is_met(runs.values)
            records = goal.sign * np.minimum.accumulate(goal.costs(runs.values)[is_met])
            mark = Mark("curve", runs.ids[is_met].astype(float), records)
            return (
                Chart(f"The best {self._name} so far", "run", self._name, (mark,)) if is_met.any() else None
            )
        low, high = self.probability.interval
        rows = np.vstack([runs.estimates, [runs.ids[-1] + 1, low, self.probability.value, high]])
        if not (rows[:, 2] > 0).any():
            return None
        # An early estimate may be 0, which a logarithmic axis cannot show.
        powers = np.log10(np.maximum(rows[:, 1:], rows[rows[:, 2] > 0, 2][-1] / 1000))
        mark = Mark("curve", rows[:, 0], powers[:, 1], intervals=powers[:, ::2])
        return Chart("The probability so far, with its interval", "runs", "log₁₀ of the probability", (mark,))

    def _values(self) -> Chart:
        runs, goal = self._runs, self.goal.narrowed()
        marks = self._dots(runs.ids.astype(float), runs.values[:, goal.column])
        ends = (
            [end for end in (goal.above, goal.below) if np.isfinite(end)] if isinstance(goal, Event) else []
        )
        guides = [Mark("guide", runs.ids[[0, -1]].astype(float), np.full(2, end)) for end in ends]
        return Chart(f"{self._name}, run by run", "run", self._name, (*guides, *marks))

    def _places(self) -> Chart:
        """Along the two inputs that matter most. A category goes upright, where its labels have room."""
        found, runs = self._found, self._runs
        axes = sorted(
            found.ranked(self.goal.column)[:2], key=lambda axis: found.laws[axis].labels is not None
        )
        across, up = found.inputs[axes[0]], found.inputs[axes[1]] if len(axes) > 1 else "run"
        if (labels := found.laws[axes[0]].labels) is not None:
            across += ": " + ", ".join(f"{position} {label}" for position, label in enumerate(labels))
        rows = tuple(map(str, found.laws[axes[1]].labels or ())) if len(axes) > 1 else ()
        heights = runs.points[:, axes[1]] if len(axes) > 1 else runs.ids.astype(float)
        return Chart("Where the runs went", across, up, self._dots(runs.points[:, axes[0]], heights), rows)

    def _dots(self, x: Floats, y: Floats) -> tuple[Mark, ...]:
        """From a place for each run. Crosses mark those in the event, or the best one."""
        runs, goal = self._runs, self.goal.narrowed()
        if isinstance(goal, Event):
            label, is_marked = "in the event", goal.depths(runs.values) > 0
        else:
            label, is_marked = "best", np.arange(len(x)) == self.best
        other, aimed, marked = (
            np.flatnonzero(own)[-MOST_DOTS:] for own in (~runs.is_aimed, runs.is_aimed, is_marked)
        )
        marks = (
            Mark("dots", x[other], y[other], "other runs", 2),
            Mark("dots", x[aimed], y[aimed], "aimed runs", 0),
            Mark("crosses", x[marked], y[marked], label, 3),
        )
        return tuple(mark for mark in marks if len(mark.x))
