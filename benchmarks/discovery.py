"""What `sparse_fft` and `adapt` cost, in samples and in time: `python benchmarks/discovery.py [part ...]`."""

import functools
import statistics
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from common import heading, row, run_parts

# isort: split
import models
import multilattice as ml

SEEDS = 100


class Timed:
    """A function that adds up the time spent in it."""

    def __init__(self, f: Callable[[Any], Any]) -> None:
        self._f, self.seconds = f, 0.0

    def __call__(self, x: Any) -> Any:
        start = time.perf_counter()
        values = self._f(x)
        self.seconds += time.perf_counter() - start
        return values


def timed(
    search: Callable[..., ml.Series], f: Callable[[Any], Any], **options: Any
) -> tuple[ml.Series, float, float]:
    """The series, the seconds in f, and all other seconds."""
    counted, start = Timed(f), time.perf_counter()
    series = search(counted, **options)
    return series, counted.seconds, time.perf_counter() - start - counted.seconds


def noisy(f: ml.Series, deviation: float, rng: np.random.Generator, x: Any) -> Any:
    return f(x) + deviation * rng.standard_normal(2 * len(x)).view(complex) / np.sqrt(2)


def sparse() -> None:
    heading(
        "problem",
        "exact support",
        "wrong, no warning",
        "samples: median",
        "most",
        "coefficient error",
        "in f",
        "overhead",
    )
    million = ml.random_frequencies(10, 10**6, 32, seed=0)
    for label, dim, count, deviation, candidates in [
        ("1,000 terms, d = 10", 10, 1000, 0.0, None),
        ("1,000 terms, d = 30", 30, 1000, 0.0, None),
        ("1,000 terms at 40 dB, d = 10", 10, 1000, 0.01 * 1000**0.5, None),
        ("1,000 terms at 40 dB, d = 30", 30, 1000, 0.01 * 1000**0.5, None),
        ("100 of 1,000,000 candidates", 10, 100, 0.0, million),
    ]:
        results, errors, silent = [], [], 0
        for seed in range(SEEDS if candidates is None and not deviation else SEEDS // 5):
            rng = np.random.default_rng(seed)
            frequencies = (
                ml.random_frequencies(dim, count, 32, seed=seed)
                if candidates is None
                else rng.choice(million, count, replace=False)
            )
            coefficients = np.exp(2j * np.pi * rng.random(count)) * (
                1 if deviation else 10 ** rng.uniform(-4, 0, count)
            )
            f = functools.partial(noisy, ml.Series(frequencies, coefficients), deviation, rng)
            where = {"dim": dim, "radius": 32} if candidates is None else {"candidates": candidates}
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                series, *seconds = timed(ml.sparse_fft, f, seed=seed, **where)
            results.append((series.n_samples or 0, *seconds))
            order = np.lexsort(frequencies.T[::-1])
            if np.array_equal(series.frequencies, frequencies[order]):
                errors.append(np.abs(series.coefficients - coefficients[order]).max())
            else:
                silent += not caught
        samples, inside, outside = map(statistics.median, zip(*results, strict=True))
        counts = f"{len(errors)} of {len(results)}", silent, f"{samples:,.0f}", f"{max(results)[0]:,}"
        row(label, *counts, f"{max(errors):.0e}", f"{inside:.2f} s", f"{outside:.2f} s")


def adaptive() -> None:
    heading("function", "budget", "error: median", "worst", "estimate / error", "in f", "overhead")
    splines: dict[str, Any] = {"dim": 10}
    borehole: dict[str, Any] = {"dim": 8, "basis": "chebyshev", "domain": models.BOREHOLE_DOMAIN}
    for label, f, options, budget, seeds in [
        ("B-splines", models.bsplines, splines, 12_500, 3),
        ("B-splines", models.bsplines, splines, 40_000, 2),
        ("B-splines", models.bsplines, splines, 100_000, 1),
        ("borehole", models.borehole, borehole, 1189, 5),
        ("borehole", models.borehole, borehole, 1500, 5),
        ("borehole", models.borehole, borehole, 6318, 3),
    ]:
        runs = [timed(ml.adapt, f, budget=budget, seed=seed, **options) for seed in range(seeds)]
        errors = [
            models.bsplines_error(series.frequencies, series.coefficients)
            if f is models.bsplines
            else series.validate(f, 50_000)
            for series, _, _ in runs
        ]
        ratios = [(run[0].error_estimate or 0) / error for run, error in zip(runs, errors, strict=True)]
        seconds = [f"{median:.2f} s" for median in np.median([run[1:] for run in runs], axis=0)]
        spread = (
            f"{statistics.median(errors):.1e}",
            f"{max(errors):.1e}",
            f"{min(ratios):.2f} to {max(ratios):.2f}",
        )
        row(label, f"{budget:,}", *spread, *seconds)


if __name__ == "__main__":
    run_parts([sparse, adaptive])
