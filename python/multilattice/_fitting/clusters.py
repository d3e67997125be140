"""Whether failed runs lie together, and the one warning about them."""

from collections.abc import Collection

import numpy as np

from .._accuracy.accuracy import clustered_failures
from .._base.checks import Array, Floats
from .._base.errors import warn_of_accuracy
from .._sampling.journal import FAILED, OK, Journal
from .._space.inputs import Inputs
from .._surrogate.series import Series, with_flaw

# Failures cluster if one of three statistics beats all but one of so many shuffles. Failures at
# random are then called a cluster once in a hundred studies.
_SHUFFLES = 600
# The test takes so many runs at most, and fewer in many variables.
_MOST_RUNS, _MOST_ENTRIES = 2000, 50_000


def failure_region(points: Floats, has_failed: Array, inputs: Inputs) -> str | None:
    """Where the failed runs cluster, in words, or None if they may well have failed at random."""
    rng = np.random.default_rng(0)
    groups = [rng.permutation(np.flatnonzero(has_failed == kind))[: _half(inputs)] for kind in (True, False)]
    if min(map(len, groups)) < 2:
        return None
    x = points[np.concatenate(groups)]
    marks, order = np.arange(len(x)) < len(groups[0]), np.argsort(x, axis=0, kind="stable")
    ordered = np.take_along_axis(x, order, axis=0)
    is_cut = ordered[1:] > ordered[:-1]
    ranks = np.column_stack(
        [np.searchsorted(o, c) + np.searchsorted(o, c, "right") for o, c in zip(ordered.T, x.T, strict=True)]
    )
    trends = _standardised(ranks)
    bends = _standardised(trends**2)
    # n log n, for each count.
    entropy = np.arange(len(x) + 1) * np.log(np.maximum(np.arange(len(x) + 1), 1))
    below = np.arange(1, len(x))[:, None]

    def gains(marks: Array) -> Floats:
        """The log-likelihood of one rate of failure on each side of each cut along each axis."""
        left = np.cumsum(marks[order], axis=0)[:-1]
        sides = ((left, below), (len(groups[0]) - left, len(x) - below))
        return np.where(is_cut, sum(entropy[k] + entropy[n - k] - entropy[n] for k, n in sides), -np.inf)

    def statistics(marks: Array) -> list[float]:
        return [gains(marks).max(), *(np.sum(scores[marks].sum(axis=0) ** 4) for scores in (trends, bends))]

    shuffled = np.array([statistics(rng.permutation(marks)) for _ in range(_SHUFFLES)])
    is_telling = (shuffled >= np.array(statistics(marks)) - 1e-9).sum(axis=0) <= 1
    if not is_telling.any():
        return None
    trend, bend = trends[marks].sum(axis=0), bends[marks].sum(axis=0)
    if np.abs(bend).max() > 1.2 * np.abs(trend).max():
        axis = int(np.abs(bend).argmax())
        if bend[axis] > 0:
            return f"where {inputs.labels[axis]} is far from its middle"
        return f"where {x[marks, axis].min():.4g} ≤ {inputs.labels[axis]} ≤ {x[marks, axis].max():.4g}"
    axes = [int(a) for a in np.argsort(-np.abs(trend))[:3] if abs(trend[a]) >= 0.6 * np.abs(trend).max()]
    if len(axes) > 1:
        return "where " + " and ".join(
            f"{inputs.labels[a]} is {'high' if trend[a] > 0 else 'low'}" for a in axes
        )
    cut = int(gains(marks)[:, axes[0]].argmax())
    if (labels := inputs.laws[axes[0]].labels) is not None:
        rates = np.bincount(x[:, axes[0]].astype(int), marks) / np.maximum(
            np.bincount(x[:, axes[0]].astype(int)), 1
        )
        return f"where {inputs.labels[axes[0]]} is {labels[int(rates.argmax())]!r}"
    bound = ordered[cut : cut + 2, axes[0]].mean()
    return f"where {inputs.labels[axes[0]]} {'>' if trend[axes[0]] > 0 else '<'} {bound:.4g}"


def _half(inputs: Inputs) -> int:
    """The most runs of each kind that the test takes."""
    return max(min(_MOST_RUNS, _MOST_ENTRIES // inputs.dim), 100) // 2


def _standardised(table: Array) -> Floats:
    centred = table - table.mean(axis=0)
    return np.asarray(centred / np.maximum(centred.std(axis=0), 1e-9))


def warn_of_journal(journal: Journal, series: Series, spared: Collection[int] = ()) -> Series:
    """Warns of the failed runs of a journal, which gave this series. The result keeps any doubt about them.

    The `spared` runs have failed where no value was needed.
    """
    if not (failed := journal.count(FAILED) - len(spared)):
        return series
    if series.diagnostics is None:
        bad, good = (journal.some_runs(status, _half(journal.inputs))[0] for status in (FAILED, OK))
        region = failure_region(
            np.vstack([bad, good]), np.arange(len(bad) + len(good)) < len(bad), journal.inputs
        )
    else:
        region = series.diagnostics.failure_region
    reasons = (
        (entry.first + place, reason) for entry in journal.entries for place, reason in entry.reasons.items()
    )
    number, reason = min(own for own in reasons if own[0] not in spared)
    warn_of_failures(failed, failed + journal.count(OK), region, f"The first, run {number}: {reason}")
    return (
        series
        if region is None or series.diagnostics is not None
        else with_flaw(series, clustered_failures(region))
    )


def warn_of_failures(failed: int, runs: int, region: str | None, first: str | None) -> None:
    if region is None:
        verdict = "They show no sign of clustering"
    else:
        verdict = (
            f"They cluster {region}: the series is a guess there, and its error estimate does not cover it"
        )
    warn_of_accuracy(
        f"{failed:,} of {runs:,} runs failed and are left out. {verdict}" + (f". {first}" if first else "")
    )
