"""The runs in a study's journal, as a fit and a report take them."""

import numpy as np

from .._base.progress import Report
from .._report.aimed_runs import AimedRuns
from .._sampling.entry import FAILED, OK, PENDING
from .._sampling.failures import partial_advice
from .._sampling.journal import Journal
from .._sampling.sources import ListedPoints
from .._space.aims import Aim, aim_from
from .._space.goals import goal_of
from .._surrogate.series import Series, with_aim
from .aiming.fit import aimed_series
from .aiming.schedule import can_aim
from .bounds import Checked
from .regression import Fitter, Scale
from .study_samples import has_outputs, runs_of

FEWEST_RUNS = 3


def listed_sources(journal: Journal) -> list[ListedPoints]:
    return [entry.source for entry in journal.entries if isinstance(entry.source, ListedPoints)]


def last_aim(journal: Journal) -> Aim | None:
    """That of the latest runs that had one."""
    aims = [source.aim for source in listed_sources(journal) if source.aim is not None]
    return aim_from(aims[-1]) if aims else None


def fitted(
    journal: Journal, scale: Scale, bounds: Checked, report: Report | None, wanted: float
) -> Series | None:
    """None if the fit is plainly far from an error of `wanted` times the deviation."""
    if journal.outputs is None or journal.count(OK) < FEWEST_RUNS:
        reasons = [reason for entry in journal.entries for reason in entry.reasons.values()]
        raise ValueError(
            f"a series needs {FEWEST_RUNS} runs with values, but the study has {journal.count(OK)}; "
            f"{journal.count(FAILED)} failed and {journal.count(PENDING)} are pending"
            + "".join(f". The first failure: {reason}" for reason in reasons[:1])
            + (f".{advice}" if (advice := partial_advice(journal)) else "")
        )
    samples, is_even = journal.samples(), not listed_sources(journal)
    known = np.flatnonzero(samples.status != "pending")
    if not is_even:
        # Folds are stretches of the runs, which only an even sequence spreads by itself.
        known = np.random.default_rng(0).permutation(known)
    runs = runs_of(samples, journal.outputs).select(known)
    fitter = Fitter(journal.inputs, scale, bounds, is_designed=is_even, partial=journal.is_partial)
    # In a partial study, the outputs of an aim may be too rare to follow.
    if (aim := last_aim(journal)) is not None and can_aim(journal, aim):
        return aimed_series(fitter, runs, _aimed_runs(journal, aim), report)
    return fitter.series(runs, report, wanted)


def with_runs_of(aim: Aim | None, series: Series, journal: Journal) -> Series:
    """The series with the runs of an aim, unless there is no aim or no run has the outputs that it needs."""
    runs = None if aim is None else _aimed_runs(journal, aim)
    return with_aim(series, runs) if runs is not None and len(runs.ids) else series


def _aimed_runs(journal: Journal, aim: Aim) -> AimedRuns:
    assert journal.outputs is not None
    samples, columns = journal.samples(), goal_of(aim, journal.outputs).columns
    if samples.values.dtype.kind == "c":
        raise ValueError("complex values have no order, so an aim cannot judge them; return real ones")
    is_good, is_aimed, estimates = has_outputs(samples, columns), np.zeros(len(samples), bool), []
    for source in listed_sources(journal):
        if source.aim is not None:
            is_aimed |= (samples.ids >= source.first) & (samples.ids < source.first + source.count)
            if source.estimate and aim_from(source.aim) == aim:
                estimates.append([source.first, *source.estimate])
    return AimedRuns(
        aim,
        samples.ids[is_good],
        samples.points[is_good],
        samples.values.reshape(len(samples), -1)[is_good][:, columns],
        is_aimed[is_good],
        np.reshape(estimates, (-1, 4)).astype(float),
    )
