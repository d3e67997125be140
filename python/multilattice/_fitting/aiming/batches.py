"""One batch of an aimed study: a fit to the runs so far, and the points that its strategy chooses."""

from typing import NamedTuple

import numpy as np

from ..._base.checks import Floats
from ..._base.progress import Report
from ..._sampling.journal import Journal
from ..._space.aims import Aim
from ..._space.goals import Event, Goal, goal_of
from ..._space.outputs import Outputs
from ..bounds import Checked, per_column
from ..regression import Fitter, Scale
from ..study_samples import has_outputs, runs_of
from .optimum import OptimumStrategy
from .schedule import Schedule
from .situation import Situation, Strategy
from .threshold import ThresholdStrategy


class Batch(NamedTuple):
    # Fewer than were asked for, if the inputs are discrete and have no others.
    points: Floats
    is_settled: bool
    # See `Strategy.estimate`.
    estimate: tuple[float, ...]


def next_batch(
    journal: Journal, aim: Aim, count: int, *, seed: int, scale: Scale, bounds: Checked, report: Report | None
) -> Batch:
    """It depends on nothing but its arguments and the runs, so a study that is resumed chooses the same."""
    assert journal.outputs is not None
    goal = goal_of(aim, journal.outputs)
    situation = _situation(journal, goal, seed, scale, bounds, report)
    goal, first = goal.narrowed(), len(situation.points)
    strategy: Strategy = (
        ThresholdStrategy(situation, goal) if isinstance(goal, Event) else OptimumStrategy(situation, goal)
    )
    is_good = situation.status == "ok"
    has_explored = int(is_good.sum()) >= Schedule(journal.inputs).fewest_to_settle
    # While an output has had one value only, nothing is known of where it changes.
    has_varied = bool(np.ptp(situation.values[is_good, goal.column]) > 0)
    is_settled = has_explored and has_varied and strategy.is_settled()
    known, chosen = {tuple(point) for point in situation.points.tolist()}, []
    for turn in range(first, first + count):
        point = next((own for own in strategy.proposals(turn) if tuple(own.tolist()) not in known), None)
        if point is None:
            break
        known.add(tuple(point.tolist()))
        chosen.append(point)
        strategy.note(point)
    return Batch(np.reshape(chosen, (-1, journal.inputs.dim)), is_settled, strategy.estimate)


def _situation(
    journal: Journal, goal: Goal, seed: int, scale: Scale, bounds: Checked, report: Report | None
) -> Situation:
    assert journal.outputs is not None
    samples = journal.samples()
    if samples.values.dtype.kind == "c":
        raise ValueError("complex values have no order, so runs cannot be aimed by them; return real ones")
    # Only the outputs that the aim needs are fitted, which matters for a large field.
    names = tuple(journal.outputs.label(column).strip("'") for column in goal.columns.tolist())
    if bounds is not None:
        pairs = per_column(bounds, journal.outputs)[goal.columns].tolist()
        bounds = {name: (low, high) for name, (low, high) in zip(names, pairs, strict=True)}
    # To the aim, a run that lacks one of its outputs has failed, so that later runs keep away from it.
    is_lacking = (samples.status == "ok") & ~has_outputs(samples, goal.columns)
    return Situation(
        runs_of(samples, Outputs(((),) * len(names), names), goal.columns),
        np.where(is_lacking, "failed", samples.status),
        Fitter(journal.inputs, scale, bounds, is_designed=True),
        np.random.default_rng([seed, len(samples), *b"aim"]),
        report,
    )
