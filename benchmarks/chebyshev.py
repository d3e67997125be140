"""Chebyshev plans beside another build and Tasmanian: `python benchmarks/chebyshev.py OTHER [part ...]`.

OTHER is the folder that holds the other build's package `multilattice`. Each measurement runs in a new
process, so a time is that of a first call.
"""

import functools
import math
import multiprocessing
import statistics
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeVar

import numpy as np

from common import FIGURES, heading, interleaved, row, run_parts, sample
from functions import Array

# isort: split
import multilattice as ml
from sparse_grid import tasmanian

T = TypeVar("T")
# A job is repeated up to three times while it has taken less than this, and its best times count.
REPEAT_SECONDS = 4.0


@dataclass(frozen=True)
class Case:
    """A set, whose first axes may be Fourier axes."""

    name: str
    builder: Callable[..., Array]
    arguments: tuple[int, ...]
    fourier_axes: int = 0
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def dim(self) -> int:
        return self.arguments[0]

    def frequencies(self) -> Array:
        signed = [axis < self.fourier_axes for axis in range(self.dim)]
        return self.builder(*self.arguments, signed=signed, **self.options)

    def bases(self) -> list[Literal["fourier", "chebyshev"]]:
        return ["fourier" if axis < self.fourier_axes else "chebyshev" for axis in range(self.dim)]

    def periodised(self, f: Callable[[Array], Array]) -> Callable[[Array], Array]:
        is_fourier = np.arange(self.dim) < self.fourier_axes
        if not self.fourier_axes:
            return f
        return lambda x: f(np.where(is_fourier, 0.5 + 0.5 * np.sin(2 * np.pi * x), x))

    def size(self) -> tuple[int, float]:
        """The terms, and the sign patterns per term that a plan keeps."""
        orders = np.count_nonzero(self.frequencies()[:, self.fourier_axes :], axis=1)
        return len(orders), float(np.mean(2.0 ** np.maximum(orders - (not self.fourier_axes), 0)))


def total_degree(dim: int, degree: int) -> Case:
    return Case(f"total degree {degree}, d = {dim}", ml.lp_ball, (dim, degree))


def weighted(dim: int, degree: int) -> Case:
    weights = 1 / (1 + 0.35 * np.arange(dim))
    return Case(f"weighted degree {degree}, d = {dim}", ml.lp_ball, (dim, degree), 0, {"weights": weights})


def cross(dim: int, radius: int) -> Case:
    return Case(f"cross of radius {radius}, d = {dim}", ml.hyperbolic_cross, (dim, radius))


def anova(dim: int, order: int, radius: int) -> Case:
    return Case(f"ANOVA of order {order}, d = {dim}", ml.anova_set, (dim, order, radius))


def mixed(dim: int, degree: int) -> Case:
    return Case(f"total degree {degree}, 2 of {dim} axes Fourier", ml.lp_ball, (dim, degree), 2)


LARGE = [total_degree(10, 10), weighted(14, 21), cross(8, 24), anova(14, 5, 6), mixed(8, 11)]


def _falling(x: Array) -> Array:
    return np.asarray(1.0 / np.arange(1, x.shape[1] + 1))


FUNCTIONS: dict[str, Callable[[Array], Array]] = {
    "Runge": lambda x: 1 / (1 + np.mean((2 * x - 1) ** 2, axis=1)),
    "oscillatory": lambda x: np.cos(1 + x @ (4 * _falling(x) ** 0.5)),
    "Gaussian": lambda x: np.exp(-((x - 0.4) ** 2) @ (4 * _falling(x))),
    "corner peak": lambda x: (1 + x @ (0.5 * _falling(x))) ** -3.0,
    "kink": lambda x: np.abs(x @ _falling(x) - 0.45 * _falling(x).sum()) ** 3,
}


def relative_error(fitted: Callable[[Array], Array], f: Callable[[Array], Array], dim: int) -> float:
    x = np.random.default_rng(0).random((4000, dim))
    return float(np.linalg.norm(fitted(x) - f(x)) / np.linalg.norm(f(x)))


def timed(job: Callable[[], T]) -> tuple[float, T]:
    start = time.perf_counter()
    result = job()
    return time.perf_counter() - start, result


def in_new_process(build: str | None, job: Callable[..., T], *arguments: object) -> T:
    """Runs a job with the package in the folder `build`, or with this one."""
    path = sys.path.copy()
    sys.path[:0] = [build] if build else []
    try:
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            if build and not Path(pool.apply(_package_file)).is_relative_to(build):
                sys.exit(f"{build} holds no package multilattice")
            return pool.apply(job, arguments)
    finally:
        sys.path[:] = path


def _package_file() -> str:
    return ml.__file__


def costs(case: Case, oversampling: float, with_polynomial: bool = True) -> dict[str, float]:
    """The seconds of three jobs, the peak memory over all of them, and the errors of both fits."""
    frequencies, f = case.frequencies(), case.periodised(FUNCTIONS["Runge"])
    exact = np.random.default_rng(0).standard_normal(len(frequencies))
    runs: list[dict[str, float]] = []
    fits: list[Array] = []

    def run() -> None:
        build, plan = timed(lambda: ml.Plan(frequencies, basis=case.bases(), oversampling=oversampling))
        values = np.concatenate([f(plan.nodes(i, i + 4096)) for i in range(0, plan.n_nodes, 4096)])
        smooth, coefficients = timed(lambda: plan.reconstruct(values))
        runs.append({"build": build, "smooth": smooth, "lattices": len(plan.sizes)})
        fits[:] = [coefficients]
        if with_polynomial:
            values = plan.evaluate(exact)
            runs[-1]["polynomial"], found = timed(lambda: plan.reconstruct(values))
            runs[-1]["rounding"] = float(abs(found - exact).max())

    start = time.perf_counter()
    megabytes = interleaved(run, rounds=0)[0].megabytes
    while len(runs) < 3 and time.perf_counter() - start < REPEAT_SECONDS:
        run()
    error = relative_error(ml.Series(frequencies, fits[0], basis=case.bases()), f, case.dim)
    return {key: min(run[key] for run in runs) for key in runs[0]} | {"memory": megabytes, "error": error}


def leja_grid(dim: int, degree: int, f: Callable[[Array], Array]) -> tuple[float, float, Any]:
    """Tasmanian's interpolant of a total degree, after the seconds to make the grid and to fit it."""
    module = tasmanian()
    making, grid = timed(lambda: module.makeSequenceGrid(dim, 1, degree, "level", "leja"))
    values = f((grid.getNeededPoints() + 1) / 2)[:, None]
    return making, timed(lambda: grid.loadNeededValues(values))[0], grid


def tasmanian_seconds(dim: int, terms: int) -> str:
    """For the total degree with about so many terms, scaled to as many."""
    degree = min(range(1, 200), key=lambda degree: abs(math.log(math.comb(dim + degree, dim) / terms)))
    making, fitting, grid = leja_grid(dim, degree, FUNCTIONS["Runge"])
    scale = terms / grid.getNumPoints()
    return f"{making * scale:.2f} + {fitting * scale:.2f} s"


def compare(other: str, cases: Sequence[Case], oversampling: float) -> None:
    heading(
        f"set, oversampling {oversampling}",
        *("terms", "patterns per term", "lattices", "building", "smooth f", "polynomial", "peak memory"),
        *("error", "polynomial's error", "Tasmanian: grid + fit"),
    )
    units = {"build": "{:.3f} s", "smooth": "{:.3f} s", "polynomial": "{:.3f} s", "memory": "{:.0f} MB"}
    for case in cases:
        ours, theirs = (in_new_process(build, costs, case, oversampling) for build in (None, other))
        cells = [
            f"{unit.format(ours[key])}: {ours[key] / theirs[key]:.2f} × {unit.format(theirs[key])}"
            for key, unit in (units | {"error": "{:.1e}"}).items()
        ]
        terms, patterns = case.size()
        rounding = f"{ours['rounding']:.0e} for {theirs['rounding']:.0e}"
        peer = in_new_process(None, tasmanian_seconds, case.dim, terms)
        row(case.name, f"{terms:,}", f"{patterns:.1f}", ours["lattices"], *cells, rounding, peer)


def large(other: str) -> None:
    compare(other, LARGE, 3)


def lean(other: str) -> None:
    compare(other, LARGE, 1.5)


def others(other: str) -> None:
    """Sets with few sign patterns or few terms, where the choice of one lattice or three is close."""
    few = [anova(100, 2, 8), total_degree(2, 300), anova(30, 3, 6), total_degree(3, 60), anova(20, 4, 4)]
    small = [total_degree(3, 6), total_degree(6, 6), total_degree(8, 6), total_degree(6, 12)]
    compare(other, [*few, total_degree(20, 5), *small], 3)


def tenfold() -> None:
    """The other build takes many minutes here, and is left out."""
    heading(
        "set", "terms", "patterns per term", "building", "smooth f", "peak memory", "Tasmanian: grid + fit"
    )
    for case in (total_degree(10, 10), total_degree(10, 14)):
        cost, (terms, patterns) = in_new_process(None, costs, case, 3, False), case.size()
        cells = f"{cost['build']:.2f} s", f"{cost['smooth']:.2f} s", f"{cost['memory']:.0f} MB"
        peer = in_new_process(None, tasmanian_seconds, case.dim, terms)
        row(case.name, f"{terms:,}", f"{patterns:.1f}", *cells, peer)


def mean_errors(case: Case, oversampling: float) -> list[float]:
    """Per function, the geometric mean over five seeds."""
    frequencies, errors = case.frequencies(), []
    functions = [case.periodised(f) for f in FUNCTIONS.values()]
    for seed in range(5):
        plan = ml.Plan(frequencies, basis=case.bases(), oversampling=oversampling, seed=seed)
        fits = [
            ml.Series(frequencies, plan.reconstruct(sample(f, plan)), basis=case.bases()) for f in functions
        ]
        errors.append([relative_error(fit, f, case.dim) for fit, f in zip(fits, functions, strict=True)])
    return [statistics.geometric_mean(column) for column in zip(*errors, strict=True)]


def errors(other: str) -> None:
    heading("error over the other build's", "oversampling", *FUNCTIONS)
    for case in (
        total_degree(8, 7),
        total_degree(4, 16),
        weighted(10, 14),
        cross(6, 16),
        anova(9, 4, 6),
        mixed(6, 7),
    ):
        for oversampling in (3, 1.5):
            ours, theirs = (in_new_process(build, mean_errors, case, oversampling) for build in (None, other))
            row(case.name, oversampling, *(f"{a / b:.2f}" for a, b in zip(ours, theirs, strict=True)))


PICTURE_DIM = 8
# The samples, the seconds outside f and the error of one fit.
Point = tuple[int, float, float]


def lattice_curves(oversampling: float) -> dict[str, list[Point]]:
    curves: dict[str, list[Point]] = {name: [] for name in FUNCTIONS}
    for degree in range(4, 12 + (oversampling < 3)):
        frequencies = ml.lp_ball(PICTURE_DIM, degree, signed=False)
        build, plan = timed(
            functools.partial(ml.Plan, frequencies, basis="chebyshev", oversampling=oversampling)
        )
        for name, f in FUNCTIONS.items():
            solve, coefficients = timed(functools.partial(plan.reconstruct, sample(f, plan)))
            error = relative_error(ml.Series(frequencies, coefficients, basis="chebyshev"), f, PICTURE_DIM)
            curves[name].append((plan.n_nodes, build + solve, error))
    return curves


def tasmanian_curves() -> dict[str, list[Point]]:
    def point(f: Callable[[Array], Array], degree: int) -> Point:
        making, fitting, grid = leja_grid(PICTURE_DIM, degree, f)
        error = relative_error(lambda x: grid.evaluateBatch(2 * x - 1)[:, 0], f, PICTURE_DIM)
        return grid.getNumPoints(), making + fitting, error

    return {name: [point(f, degree) for degree in range(5, 14)] for name, f in FUNCTIONS.items()}


def picture() -> None:
    """Error against samples and against time, for total degrees in eight variables."""
    import matplotlib.pyplot as plt

    methods = {
        "oversampling 3": in_new_process(None, lattice_curves, 3),
        "oversampling 1.5": in_new_process(None, lattice_curves, 1.5),
        "Tasmanian, Leja grid": in_new_process(None, tasmanian_curves),
    }
    figure, axes = plt.subplots(2, len(FUNCTIONS), figsize=(14, 6), sharey="col", layout="constrained")
    heading("error and time at 60,000 samples, interpolated", *methods)
    for (above, below), name in zip(axes.T, FUNCTIONS, strict=True):
        cells = []
        for (label, curves), marker in zip(methods.items(), "o^s", strict=True):
            samples, seconds, error = np.transpose(curves[name])
            above.loglog(samples, error, marker=marker, ms=4, label=label)
            below.loglog(seconds, error, marker=marker, ms=4)
            at = [np.exp(np.interp(np.log(60_000), np.log(samples), np.log(y))) for y in (error, seconds)]
            cells.append("{:.1e} in {:.2f} s".format(*at))
        above.set(title=name, xlabel="samples")
        below.set(xlabel="seconds to plan and fit")
        row(name, *cells)
    for side in axes[:, 0]:
        side.set_ylabel("relative error")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.savefig(FIGURES / "chebyshev.png", dpi=90)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    folder = str(Path(sys.argv.pop(1)).resolve())
    beside = [
        functools.wraps(part)(functools.partial(part, folder)) for part in (large, lean, others, errors)
    ]
    run_parts([*beside, tenfold, picture])
