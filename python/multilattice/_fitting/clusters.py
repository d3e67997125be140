"""Tests whether failed runs cluster in one region, and warns of failed runs."""

from collections.abc import Collection

import numpy as np

from .._accuracy.accuracy import clustered_failures
from .._base.checks import Array, Floats
from .._base.errors import warn_of_accuracy
from .._sampling.entry import FAILED, OK
from .._sampling.failures import partial_advice
from .._sampling.journal import Journal
from .._space.inputs import Inputs
from .._surrogate.series import Series, with_flaw

# Failures cluster if one of two statistics beats all but one of this many shuffles. Random failures are then
# taken for a cluster in one study of a hundred.
_SHUFFLES = 400
# The region is described as a band, or as both ends of an input, if that pattern is this many times as
# strong as the strongest trend.
_BAND_OVER_TREND = 1.2
# Otherwise the description names the inputs whose trend is at least this share of the strongest.
_LEAST_NAMED_TREND = 0.6
_MOST_NAMED = 3
# Limits on the time of the test: the most runs that it takes, and the most coordinates of all of them.
_MOST_RUNS, _MOST_ENTRIES = 2000, 50_000


def failure_region(points: Floats, has_failed: Array, inputs: Inputs) -> str | None:
    """Where the failed runs cluster, in words, or None if they may well have failed at random.

    This is a permutation test on the ranks of each input. A *trend* means that the failed runs have high or
    low ranks. A *bend* means that they lie at both ends of the input, or in a band in its middle.
    """
    rng = np.random.default_rng(0)
    groups = [rng.permutation(np.flatnonzero(has_failed == kind))[: _half(inputs)] for kind in (True, False)]
    if min(map(len, groups)) < 2:
        return None
    x = points[np.concatenate(groups)]
    is_failure = np.arange(len(x)) < len(groups[0])
    # Tied values get their mean rank.
    ranks = np.column_stack(
        [sum(np.searchsorted(np.sort(column), column, side) for side in ("left", "right")) for column in x.T]
    )
    trends = _standardised(ranks)
    bends = _standardised(trends**2)

    def statistics(is_chosen: Array) -> list[float]:
        """Fourth powers respond both to one strong input and to several weak ones."""
        return [np.sum(scores[is_chosen].sum(axis=0) ** 4) for scores in (trends, bends)]

    shuffled = np.array([statistics(rng.permutation(is_failure)) for _ in range(_SHUFFLES)])
    if ((shuffled >= np.array(statistics(is_failure)) - 1e-9).sum(axis=0) > 1).all():
        return None
    return _described(x, is_failure, trends[is_failure].sum(axis=0), bends[is_failure].sum(axis=0), inputs)


def _described(x: Floats, is_failure: Array, trend: Floats, bend: Floats, inputs: Inputs) -> str:
    """The region in words, from the strength of the trend and of the bend along each input."""
    if np.abs(bend).max() > _BAND_OVER_TREND * np.abs(trend).max():
        axis = int(np.abs(bend).argmax())
        name, failed = inputs.labels[axis], x[is_failure, axis]
        if bend[axis] > 0:
            return f"where {name} is far from its middle"
        return f"where {failed.min():.4g} ≤ {name} ≤ {failed.max():.4g}"
    strongest = np.argsort(-np.abs(trend))[:_MOST_NAMED].tolist()
    axes = [axis for axis in strongest if abs(trend[axis]) >= _LEAST_NAMED_TREND * np.abs(trend).max()]
    if len(axes) > 1:
        return "where " + " and ".join(
            f"{inputs.labels[axis]} is {'high' if trend[axis] > 0 else 'low'}" for axis in axes
        )
    name, column = inputs.labels[axes[0]], x[:, axes[0]]
    if (labels := inputs.laws[axes[0]].labels) is not None:
        rates = np.bincount(column.astype(int), is_failure) / np.maximum(np.bincount(column.astype(int)), 1)
        return f"where {name} is {labels[int(rates.argmax())]!r}"
    return f"where {name} {'>' if trend[axes[0]] > 0 else '<'} {_best_cut(column, is_failure):.4g}"


def _best_cut(column: Floats, is_failure: Array) -> float:
    """The threshold that explains the failures best, by the likelihood of one failure rate on each side."""
    order, count = np.argsort(column, kind="stable"), len(column)
    ordered, below, failed = column[order], np.arange(1, count), np.cumsum(is_failure[order])[:-1]
    n_log_n = np.arange(count + 1) * np.log(np.maximum(np.arange(count + 1), 1))
    sides = ((failed, below), (is_failure.sum() - failed, count - below))
    likelihoods = sum(n_log_n[k] + n_log_n[n - k] - n_log_n[n] for k, n in sides)
    cut = int(np.where(ordered[1:] > ordered[:-1], likelihoods, -np.inf).argmax())
    return float(ordered[cut : cut + 2].mean())


def _half(inputs: Inputs) -> int:
    """The most failed runs that the test takes, and likewise the most good ones."""
    return max(min(_MOST_RUNS, _MOST_ENTRIES // inputs.dim), 100) // 2


def _standardised(table: Array) -> Floats:
    centred = table - table.mean(axis=0)
    return np.asarray(centred / np.maximum(centred.std(axis=0), 1e-9))


def warn_of_journal(journal: Journal, series: Series, spared: Collection[int] = ()) -> Series:
    """Warns of the failed runs in the journal from which the series was fitted.

    Returns the series, with a doubt added if the failures cluster.

    The `spared` runs are ignored. They failed at points whose value the fit did not need.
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
    first = f"The first, run {number}: {reason}"
    if advice := partial_advice(journal):
        first = f"{first}.{advice}".removesuffix(".")
    warn_of_failures(failed, failed + journal.count(OK), region, first)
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
