"""What fits cost as they grow: `python benchmarks/fits.py [part ...]`."""

import functools
import time
import warnings
from collections.abc import Callable

import numpy as np

from common import heading, megabytes_alone, row, run_parts
from functions import Array

# isort: split
import multilattice as ml


def friedman(x: Array) -> Array:
    """Friedman's first function. Five of its ten variables are idle."""
    return np.asarray(
        10 * np.sin(np.pi * x[:, 0] * x[:, 1]) + 20 * (x[:, 2] - 0.5) ** 2 + 10 * x[:, 3] + 5 * x[:, 4]
    )


def _fit(count: int, noise: float) -> Callable[[], ml.Series]:
    rng = np.random.default_rng(0)
    x = rng.random((count, 10))
    return functools.partial(ml.fit, x, friedman(x) + noise * rng.standard_normal(count), [(0, 1)] * 10)


def _scattered(noise: float) -> None:
    heading("points", "noise", "seconds", "peak memory", "mean square error")
    x = np.random.default_rng(1).random((20_000, 10))
    for count in (10_000, 100_000):
        start = time.perf_counter()
        series = _fit(count, noise)()
        seconds, megabytes = (
            time.perf_counter() - start,
            megabytes_alone(functools.partial(_fit, count, noise)),
        )
        row(
            f"{count:,}",
            noise,
            f"{seconds:.1f}",
            f"{megabytes:.0f} MB",
            f"{np.mean((series(x) - friedman(x)) ** 2):.1e}",
        )


def scattered() -> None:
    _scattered(0.0)


def noisy() -> None:
    _scattered(1.0)


def peer() -> None:
    """The same 10,000 points in pyANOVAapprox, with all pairs of variables in the Chebyshev basis."""
    from pyANOVAapprox import approx

    heading("pyANOVAapprox's bandwidths", "seconds", "mean square error")
    x, fresh = (np.random.default_rng(seed).random((count, 10)) for seed, count in [(0, 10_000), (1, 20_000)])
    for bandwidths in ([4, 4], [6, 6]):
        start = time.perf_counter()
        model = approx(2 * x - 1, friedman(x), ds=2, N=bandwidths, basis="cheb")
        model.approximate(lam=0.0, solver="lsqr")
        seconds = time.perf_counter() - start
        error = np.mean((model.evaluate(lam=0.0, X=2 * fresh - 1) - friedman(fresh)) ** 2)
        row(bandwidths, f"{seconds:.1f}", f"{error:.1e}")


def stages() -> None:
    """A study that never reaches its q2, against its last fit alone."""

    def f(x: Array) -> Array:
        return np.asarray(friedman(x) + 10 * np.abs(x[:, 5] - x[:, 6]))

    heading("q2", "runs", "study", "its last fit", "ratio, target 3")
    for q2 in (0.9999, 0.999999):
        start = time.perf_counter()
        runs = ml.Study([(0, 1)] * 10).run(f, q2=q2, budget=1000).n_samples
        middle = time.perf_counter()
        ml.Study([(0, 1)] * 10).run(f, budget=runs)
        whole, last = middle - start, time.perf_counter() - middle
        row(q2, runs, f"{whole:.1f} s", f"{last:.1f} s", f"{whole / last:.1f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    run_parts([scattered, noisy, peer, stages])
