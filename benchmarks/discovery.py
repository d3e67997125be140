"""What `adapt` costs, in samples and in time: `python benchmarks/discovery.py [part ...]`."""

import statistics
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from common import heading, row, run_parts

# isort: split
import models
import multilattice as ml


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
    run_parts([adaptive])
