"""The programs behind the constants for tables with structure: `python benchmarks/settings.py [part ...]`.

They take the functions of families.py, and so none of those on which honesty.py reports.
"""

import itertools
import warnings
from typing import Any, NamedTuple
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
# Functions of two settings and a time, on which the error falls fast with each setting.
EASY: list[honesty.Function] = [
    lambda x: np.exp(x[:, 0] * x[:, 2]) / (2 + x[:, 1]),
    lambda x: (1 + x[:, 0]) * np.exp(-(1 + x[:, 1]) * x[:, 2]) - 0.5,
    lambda x: np.sin(x[:, 0] + 2 * x[:, 1]) * np.exp(-x[:, 2]),
    lambda x: x[:, 0] + np.sqrt(1 + x[:, 1] * x[:, 2]) + x[:, 2] ** 2,
]
# On those, the median claim may be so many times the error.
MOST_FOR_EASY = 2.7


class Folds(NamedTuple):
    """What the folds of one fit have found, and its true error. Sizes are over its own deviation."""

    weight: float
    miss: float
    spread: float
    apparent: float
    fall: float
    error: float


def _easy_error(f: honesty.Function, seed: int) -> float:
    rng, (count, times) = np.random.default_rng(seed), [(25, 6), (15, 10)][seed % 2]
    points = np.c_[np.repeat(rng.random((count, 2)), times, axis=0), np.tile(np.linspace(0, 1, times), count)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        series = ml.fit(points, f(points), [(0, 1)] * 3)
    new = rng.random((4000, 3))
    return float(np.sqrt(np.mean((series(new) - f(new)) ** 2)) / f(new).std())


def _folds(job: tuple[str | int, int]) -> Folds | None:
    with mock.patch.object(regression, "_accuracy", wraps=regression._accuracy) as results:
        which, seed = job
        if isinstance(which, str):
            error = honesty.outcome((which, seed, False), is_operated=False).error
        else:
            error = _easy_error(EASY[which], seed)
    fit = results.call_args[0][0]
    learned, weights = fit.learned, fit.problem.design.folds
    if weights is None or error < honesty.ROUNDING:
        return None
    miss, spread, apparent = np.array(learned.findings[0][1:4]) / learned.deviations[0]
    return Folds(weights.sum(), miss, spread, apparent, learned.findings[0][4], error)


def _ratios(found: Folds, constants: tuple[float, ...]) -> Array:
    """The claimed over the true errors of many fits, by the crate's formula with other constants."""
    miss, spread, level_power, steep_below, least_fall = constants
    level = np.minimum(np.maximum(found.miss, found.spread), 1)
    beyond_noise = np.sqrt(np.maximum(np.square(found.miss) - np.square(found.apparent), 0))
    of_level = level ** (1 - found.weight) * np.minimum(level / steep_below, 1)
    gain = of_level**level_power * np.clip(found.fall, least_fall, 1) ** (1 - np.sqrt(level))
    size = gain * np.maximum(miss * beyond_noise, spread * found.spread)
    return np.asarray(np.hypot(size, found.apparent) / found.error)


def formula() -> None:
    """Searches `BY_SETTINGS` of the crate. A claim under a quarter of the error counts five times."""
    jobs: list[Any] = [itertools.product(STRUCTURED, SEEDS), itertools.product(range(len(EASY)), range(6))]
    found, easy = (Folds(*np.array([own for own in each(_folds, some) if own]).T) for some in jobs)
    rows = []
    for constants in itertools.product(
        [0.75, 0.9], [1.1, 1.3, 1.5, 1.7], [0.1, 0.15, 0.2], [1e-3, 3e-3, 1e-2], [0.35, 0.5, 0.7, 1]
    ):
        ratios, for_easy = _ratios(found, constants), np.median(_ratios(easy, constants))
        within, under = np.mean((ratios >= 0.5) & (ratios <= 2)), np.mean(ratios < 0.25)
        if for_easy <= MOST_FOR_EASY:
            rows.append((4 * under - within, *constants, f"{within:.1%}", f"{under:.1%}", f"{for_easy:.1f}"))
    heading(
        "miss", "spread", "level power", "steep below", "least fall", "within 2", "under a quarter", "easy"
    )
    for _, *cells in sorted(rows)[:12]:
        row(*cells)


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
