"""The programs behind the constants for tables with structure: `python benchmarks/settings.py [part ...]`.

They take the functions of families.py, and so none of those on which honesty.py reports.
"""

import itertools
import warnings
from typing import NamedTuple
from unittest import mock

import numpy as np

import designs
import honesty
from calibration import each
from common import heading, row, run_parts
from functions import Array

# isort: split
import multilattice as ml
from multilattice._fitting import regression

STRUCTURED = [
    "grid",
    "factorial",
    "rounded",
    "long format",
    "bare long format",
    "measured curves",
    "jittered repeats",
    "optimiser",
    "clusters",
]
SEEDS = range(30)


class Folds(NamedTuple):
    """What the folds of one fit have found, and its true error. Sizes are over its own deviation."""

    weight: float
    miss: float
    spread: float
    apparent: float
    error: float


def _folds(job: tuple[str, int]) -> Folds | None:
    fitter = regression.Fitter
    with (
        mock.patch.object(regression, "_accuracy", wraps=regression._accuracy) as results,
        mock.patch.object(fitter, "_regression", autospec=True, side_effect=fitter._regression) as calls,
    ):
        error = honesty.outcome((*job, False), is_operated=False).error
    learned, weights = results.call_args[0][0], calls.call_args[0][-1].folds
    if weights is None or error < honesty.ROUNDING:
        return None
    miss, spread, apparent = np.array(learned.findings[0][1:4]) / learned.deviations[0]
    return Folds(weights.sum(), miss, spread, apparent, error)


def formula() -> None:
    """Searches `BY_SETTINGS` of the crate. A claim under a quarter of the error counts five times."""
    found = Folds(*np.array([own for own in each(_folds, itertools.product(STRUCTURED, SEEDS)) if own]).T)
    beyond_noise = np.sqrt(np.maximum(np.square(found.miss) - np.square(found.apparent), 0))
    level, scores = np.minimum(np.maximum(found.miss, found.spread), 1), {}
    for miss, spread, power in itertools.product(
        [0.45, 0.6, 0.75, 0.9], [0.9, 1.1, 1.3, 1.5], [0, 0.1, 0.2, 0.3]
    ):
        size = np.maximum(miss * beyond_noise, spread * np.asarray(found.spread))
        ratios = np.hypot(size * level ** (power * (1 - found.weight)), found.apparent) / found.error
        scores[miss, spread, power] = np.mean((ratios >= 0.5) & (ratios <= 2)), np.mean(ratios < 0.25)
    heading("miss", "spread", "level power", "within a factor of 2", "under a quarter")
    for key in sorted(scores, key=lambda key: 4 * scores[key][1] - scores[key][0])[:12]:
        row(*key, *(f"{share:.1%}" for share in scores[key]))


def _missed(job: tuple[str, int]) -> float:
    kind, seed = job
    rng = np.random.default_rng(seed)
    points: Array = designs.sweeps(rng).points
    if kind == "two levels":
        points = np.array(list(itertools.product([0.0, 1.0], repeat=max(points.shape[1], 3))))
    f, new = honesty.Problem(rng, False, 0.0).function(points.shape[1]), rng.random((4000, points.shape[1]))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        series = ml.fit(points, f(points), [(0, 1)] * points.shape[1])
    return float(np.sqrt(np.mean((series(new) - f(new)) ** 2)) / f(new).std())


def hidden() -> None:
    """The error over the deviation on designs that cannot show interactions, or curvature."""
    heading("design", "first quartile", "median", "third quartile")
    for kind in ("sweeps", "two levels"):
        errors = each(_missed, [(kind, seed) for seed in range(60)])
        row(kind, *(f"{share:.2f}" for share in np.quantile(errors, [0.25, 0.5, 0.75])))


if __name__ == "__main__":
    run_parts([formula, hidden])
