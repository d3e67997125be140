"""The errors, estimates and times of `adapt`: `python benchmarks/adaptive.py [part ...]`."""

import functools
import statistics
import time
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from common import heading, megabytes_alone, row, run_parts
from functions import Array, Function

# isort: split
import models
import multilattice as ml
from sparse_grid import halved_g3

SEEDS = range(5)
UNIFORM_MODELS = [
    *("Ishigami", "DetteExp", "Friedman10D", "OTLCircuit", "Piston", "RobotArm", "WingWeight", "Welch20D"),
    *("GenzCornerPeak", "GenzGaussian", "GenzContinuous", "SobolG"),
]
# Smaller errors count as this in a geometric mean, and as `ROUNDING` beside their estimates.
LEAST_ERROR, ROUNDING = 1e-8, 1e-13


def recip(x: Array) -> Array:
    return np.asarray(1 / (1 + np.sin(2 * np.pi * x) @ (0.5 / np.arange(1, 13) ** 2)))


def ridge(x: Array) -> Array:
    t = 2 * np.pi * x.T
    lines = np.exp(np.cos(t[0] + t[1]) + 0.7 * np.sin(t[1] - 2 * t[2]))
    return np.asarray(lines * np.sqrt(2 + np.cos(t[3]) * np.sin(t[4] + t[5])))


def uniform_model(name: str) -> Function:
    """A model of UQTestFuns on the unit cube, with six inputs if it takes any number."""
    import uqtestfuns

    is_variable = name.startswith(("Genz", "Sobol"))
    model = getattr(uqtestfuns, name)(**{"input_dimension": 6} if is_variable else {})
    low, high = np.array([(side.lower, side.upper) for side in model.prob_input.marginals]).T
    return Function(len(low), lambda x: model(np.clip(low + x * (high - low), low, high)))


@dataclass(frozen=True)
class Run:
    # Over the norm of f in the Fourier basis, and over its standard deviation otherwise.
    error: float
    estimate_over_error: float
    seconds_outside_f: float


def measure(function: Function, basis: Literal["chebyshev", "fourier"], budget: int, seed: int) -> Run:
    inside = []

    def timed(x: Array) -> Array:
        start = time.perf_counter()
        values = function.f(x)
        inside.append(time.perf_counter() - start)
        return values

    start = time.perf_counter()
    series = ml.adapt(timed, function.dim, budget=budget, basis=basis, seed=seed, chunk_size=budget)
    seconds = time.perf_counter() - start - sum(inside)
    x = np.random.default_rng(1).random((20_000 if basis == "fourier" else 5000, function.dim))
    exact = function.f(x)
    error, norm = np.linalg.norm(series(x) - exact), np.linalg.norm(exact)
    size = norm if basis == "fourier" else np.linalg.norm(exact - exact.mean())
    ratio = max(series.error_estimate or 0.0, ROUNDING) / max(float(error / norm), ROUNDING)
    return Run(float(error / size), ratio, seconds)


def summary(groups: Sequence[Sequence[Run]]) -> tuple[str, str, str]:
    """The geometric mean of the groups' median errors, the estimates' honesty, and the median time."""
    medians = [statistics.median(run.error for run in runs) for runs in groups]
    error = medians[0] if len(groups) == 1 else statistics.geometric_mean(np.maximum(medians, LEAST_ERROR))
    ratios = [run.estimate_over_error for runs in groups for run in runs]
    honest = f"{sum(0.5 <= ratio <= 2 for ratio in ratios)} of {len(ratios)} within 2"
    seconds = statistics.median(run.seconds_outside_f for runs in groups for run in runs)
    return f"{error:.2e}", f"{min(ratios):.2f} to {max(ratios):.2f}, {honest}", f"{seconds:.2f}"


def periodic() -> None:
    heading("function", "samples", "error", "estimate / error", "seconds", "target")
    for name, function, budget, target in [
        ("B-splines", Function(10, models.bsplines), 5000, 3.2e-3),
        ("recip", Function(12, recip), 5000, 2.6e-3),
        ("ridge", Function(6, ridge), 5000, 5e-3),
        ("G3, d = 5", Function(5, halved_g3), 10_000, 1e-4),
        ("G3, d = 5", Function(5, halved_g3), 27_000, 1.45e-5),
        ("G3, d = 8", Function(8, halved_g3), 40_000, 1.7e-3),
        ("G3, d = 8", Function(8, halved_g3), 110_000, 4.65e-4),
        ("G3, d = 2", Function(2, halved_g3), 26_973, None),
    ]:
        runs = [measure(function, "fourier", budget, seed) for seed in SEEDS]
        row(name, f"{budget:,}", *summary([runs]), target or "")


def engineering() -> None:
    for budget, target in [(100, 3.0e-3), (300, 3.2e-4), (1000, 1.1e-4)]:
        heading(f"{budget:,} samples", "error", "estimate / error", "seconds")
        groups = []
        for name in UNIFORM_MODELS:
            groups.append([measure(uniform_model(name), "chebyshev", budget, seed) for seed in SEEDS])
            row(name, *summary(groups[-1:]))
        row(f"all, target {target}", *summary(groups))


def gaussian_process() -> None:
    """Our time over that of scikit-learn's Gaussian process with a length per input, on our points."""
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    heading("model", "samples", "adapt", "Gaussian process", "ratio, target 1")
    for name in ("OTLCircuit", "Piston", "WingWeight"):
        for budget in (300, 1000):
            function = uniform_model(name)
            seen: list[Array] = []

            def recorded(x: Array, function: Function = function, seen: list[Array] = seen) -> Array:
                seen.append(x.copy())
                return function.f(x)

            ours = measure(Function(function.dim, recorded), "chebyshev", budget, 0).seconds_outside_f
            x, kernel = np.vstack(seen[:-1]), kernels.ConstantKernel() * kernels.RBF(np.ones(function.dim))
            start = time.perf_counter()
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                GaussianProcessRegressor(kernel, alpha=1e-8, normalize_y=True).fit(x, function.f(x))
            theirs = time.perf_counter() - start
            row(name, f"{budget:,}", f"{ours:.2f} s", f"{theirs:.2f} s", f"{ours / theirs:.2f}")


def _field(outputs: int, x: Array) -> Array:
    places = np.linspace(0.5, 1, outputs)
    return np.asarray(np.exp(-np.outer(x @ [1, 0.6, 0.4, 0.3, 0.2], places)) * np.cos(places + x[:, :1]))


def outputs() -> None:
    heading("samples", "one output", "1,000 outputs", "ratio, target 10")
    for budget in (300, 5000):
        fields = [Function(5, functools.partial(_field, count)) for count in (1, 1000)]
        one, many = (measure(field, "chebyshev", budget, 0).seconds_outside_f for field in fields)
        row(f"{budget:,}", f"{one:.2f} s", f"{many:.2f} s", f"{many / one:.1f}")


def _splines(budget: int) -> Any:
    return lambda: ml.adapt(models.bsplines, 10, budget=budget)


def scaling() -> None:
    heading("samples of the B-splines", "seconds", "peak memory")
    for budget in (100_000, 1_000_000):
        start = time.perf_counter()
        megabytes = megabytes_alone(functools.partial(_splines, budget))
        row(f"{budget:,}", f"{time.perf_counter() - start:.0f}", f"{megabytes:,.0f} MB")


if __name__ == "__main__":
    run_parts([periodic, engineering, gaussian_process, outputs, scaling])
