"""What `sparse_fft` costs in samples, over many seeds: `python benchmarks/sparse_fft.py [part ...]`."""

import statistics
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from common import heading, row, run_parts

# isort: split
import multilattice as ml
from models import low_order_frequencies

SEEDS = 100
RADIUS = 32

# Takes the exact series and a generator. Returns the function to search, and arguments for that.
Distortion = Callable[[ml.Series, np.random.Generator], tuple[Callable[[Any], Any], dict[str, Any]]]


def exactly(series: ml.Series, rng: np.random.Generator) -> tuple[ml.Series, dict[str, Any]]:
    return series, {}


def at_40_decibels(series: ml.Series, rng: np.random.Generator) -> tuple[Any, dict[str, Any]]:
    deviation = 0.01 * np.linalg.norm(series.coefficients) / np.sqrt(2)
    return lambda x: series(x) + deviation * rng.standard_normal(2 * len(x)).view(complex), {}


def in_single_precision(series: ml.Series, rng: np.random.Generator) -> tuple[Any, dict[str, Any]]:
    frequencies, coefficients = (
        series.frequencies.astype(np.float32),
        series.coefficients.astype(np.complex64),
    )

    def f(x: Any) -> Any:
        angles = np.float32(2 * np.pi) * (x.astype(np.float32) @ frequencies.T)
        return np.cos(angles) @ coefficients + 1j * (np.sin(angles) @ coefficients)

    x = rng.random((200, frequencies.shape[1]))
    return f, {"noise": float(np.std(f(x) - series(x)))}


def measure(
    label: str,
    draw: Callable[[np.random.Generator], Any],
    distortion: Distortion = exactly,
    decades: int = 4,
    real: bool = False,
    **where: Any,
) -> None:
    samples, errors, silent = [], [], 0
    for seed in range(SEEDS):
        rng = np.random.default_rng(seed)
        frequencies = draw(rng)
        count = len(frequencies)
        coefficients = np.exp(2j * np.pi * rng.random(count)) * 10 ** rng.uniform(-decades, 0, count)
        if real:
            frequencies, coefficients = (
                np.r_[frequencies, -frequencies],
                np.r_[coefficients, coefficients.conj()],
            )
        f, options = distortion(ml.Series(frequencies, coefficients), rng)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            series = ml.sparse_fft(f, seed=seed, **where, **options)
        samples.append(series.n_samples or 0)
        order = np.lexsort(frequencies.T[::-1])
        if np.array_equal(series.frequencies, frequencies[order]):
            errors.append(np.abs(series.coefficients - coefficients[order]).max())
        else:
            silent += not caught
    costs = f"{statistics.median(samples):,.0f}", f"{max(samples):,}"
    row(label, f"{len(errors)} of {SEEDS}", silent, *costs, f"{max(errors, default=np.nan):.0e}")


def start_table() -> None:
    heading("problem", "exact support", "wrong, no warning", "samples: median", "most", "coefficient error")


def in_box(label: str, dim: int, count: int = 1000, **options: Any) -> None:
    def draw(rng: np.random.Generator) -> Any:
        return ml.random_frequencies(dim, count, RADIUS, seed=int(rng.integers(2**32)))

    measure(f"{label}, d = {dim}", draw, dim=dim, radius=RADIUS, **options)


def exact() -> None:
    start_table()
    in_box("1,000 terms", 10)
    in_box("1,000 terms", 30)
    in_box("1,000 terms of a real function", 10, 500, real=True)


def low_order() -> None:
    start_table()
    where: dict[str, Any] = {"dim": 1000, "radius": 16, "order": 3}

    def draw(rng: np.random.Generator) -> Any:
        return low_order_frequencies(1000, 200, 16, 3, rng)

    measure("200 terms of order 3, radius 16, d = 1,000", draw, **where)
    measure("the same at 40 dB", draw, at_40_decibels, 0, **where)


def noisy() -> None:
    start_table()
    in_box("1,000 terms at 40 dB", 10, distortion=at_40_decibels, decades=0)
    in_box("1,000 terms at 40 dB", 30, distortion=at_40_decibels, decades=0)
    in_box("1,000 terms in single precision", 10, distortion=in_single_precision)


def candidates() -> None:
    start_table()
    million = ml.random_frequencies(10, 10**6, RADIUS, seed=0)
    measure(
        "100 of 1,000,000 candidates, d = 10", lambda rng: rng.choice(million, 100, False), candidates=million
    )


if __name__ == "__main__":
    run_parts([exact, low_order, noisy, candidates])
