"""Fits and checks the constants of the learned priors: `python benchmarks/calibration.py [part ...]`.

`formula` prints the constants of the error formula in rust/multilattice/src/fitting/tuning.rs.
`variations` changes one constant at a time, and needs a build with
`maturin develop --release --features calibration`. All use functions on which the manual does not report.
"""

import itertools
import multiprocessing
import os
import time
import warnings
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

from common import heading, row, run_parts
from families import cases
from functions import PERIODIC, Array, Function

# isort: split
import multilattice as ml
from multilattice._fitting import adapt, learned, regression
from multilattice._space.bases import BasisName

# Errors that fall very fast need more cases than their share, so there are more variants of those kinds.
CASES = cases()
CASES += [
    case
    for case in cases(16)[len(CASES) :]
    if case.is_plain
    and case.name.startswith(("entire", "product", "ratio", "poly", "power", "sum of"))
    and len(case.inputs) < 20
]
PLAIN = [number for number, case in enumerate(CASES) if case.is_plain]
BUDGETS = (50, 100, 200, 350)
# Smaller errors, over the deviation, count as this.
LEAST_ERROR = 1e-9
# For each constant, the values to try beside its own. Those that switch a rescue off come first.
VARIATIONS: dict[str, list[float]] = {
    "ASTRAY": [1e300],
    "SIMPLEST_FROM": [1e300],
    "MOST_GROWTH": [1e300],
    "MOST_OVER_EVIDENCE": [1e300],
    "TOLERATED_TRUNCATION": [1e100],
    "SHIFT_EVIDENCE": [0],
    "SCALE_GAIN": [1],
    "OUTCLASSED": [2],
    "STAGE_GROWTH": [1.33, 2],
    "PARENTS": [0.2, 0.4],
    "STEEP_PARENTS": [0.3, 0.6],
    "FOLDS": [2],
    "EARLY_SWEEPS": [2],
    "LEAST_DENSE_COLUMNS": [300],
    "DENSE_COLUMNS": [4],
    "DENSE_PER_RESOLVED": [1e6],
    "LENGTH_DEVIATION": [1, 2.5],
    "BEND_DEVIATION": [1],
    "OCTAVE_DEVIATION": [1],
    "EVIDENCE_TOLERANCE": [0.5],
    "NEGLIGIBLE_COEFFICIENT": [0.02],
}


class Fit(NamedTuple):
    """Sizes are over the deviation of f."""

    trials: float
    miss: float
    spread: float
    apparent: float
    fall: float
    estimate: float
    error: float
    has_warned: bool
    seconds: float


def _fit(learned: Any, error: float, deviation: float, has_warned: bool = False, seconds: float = 0.0) -> Fit:
    trials, miss, spread, apparent, fall = learned.findings[0]
    sizes = [size / deviation for size in (miss, spread, apparent)]
    return Fit(
        trials,
        sizes[0],
        sizes[1],
        sizes[2],
        fall,
        learned.errors[0] / deviation,
        error / deviation,
        has_warned,
        seconds,
    )


def study(job: tuple[int, int]) -> Fit:
    case, budget = CASES[job[0]], job[1]
    with (
        mock.patch.object(regression, "_accuracy", wraps=regression._accuracy) as spy,
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always")
        start = time.process_time()
        series = ml.Study(case.inputs, seed=budget).run(case.f, budget=budget, chunk_size=budget)
        seconds = time.process_time() - start
    x = case.points(20_000)
    exact = case.f(x)
    return _fit(
        spy.call_args[0][0], np.sqrt(np.mean((series(x) - exact) ** 2)), exact.std(), bool(caught), seconds
    )


def table(job: tuple[int, int]) -> Fit:
    """Rows whose columns are skewed and move together, declared as the unit cube."""
    case, count = CASES[job[0]], job[1]
    rng = np.random.default_rng(job)
    scores = rng.standard_normal((count + 5000, 1)) + 0.5 * rng.standard_normal(
        (count + 5000, len(case.inputs))
    )
    x = (1 + np.exp(-1.5 * scores)) ** -2.0
    values = case.f(x)
    with (
        mock.patch.object(regression, "_accuracy", wraps=regression._accuracy) as spy,
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore")
        series = ml.fit(x[:count], values[:count], case.inputs)
    error = np.sqrt(np.mean((series(x[count:]) - values[count:]) ** 2))
    return _fit(spy.call_args[0][0], error, values[count:].std())


def lattices(job: tuple[int | str, int]) -> list[Fit]:
    """Each round of `adapt` from 80 samples on: in the Fourier basis, or for a case in Chebyshev's."""
    which, budget = job
    function = (
        PERIODIC[which] if isinstance(which, str) else Function(len(CASES[which].inputs), CASES[which].f)
    )
    basis: BasisName = "fourier" if isinstance(which, str) else "chebyshev"
    with (
        mock.patch.object(adapt, "learned_accuracy", wraps=learned.learned_accuracy) as spy,
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore")
        ml.adapt(function.f, function.dim, budget=budget, basis=basis, chunk_size=budget)
    x, fits = np.random.default_rng(1).random((10_000, function.dim)), []
    exact = function.f(x)
    for own in (call[0][0] for call in spy.call_args_list[:-1] if call[0][0].n_samples >= 80):
        series = ml.Series(own.frequencies().reshape(-1, function.dim), own.coefficients(), basis=basis)
        fits.append(_fit(own, np.sqrt(np.mean(np.abs(series(x) - exact) ** 2)), exact.std()))
    return fits


def each(work: Callable[[Any], Any], jobs: Iterable[Any]) -> list[Any]:
    """In new processes, which see the environment as it is now."""
    with multiprocessing.get_context("spawn").Pool(initializer=ml.set_num_threads, initargs=(1,)) as pool:
        return pool.map(work, jobs, chunksize=1)


def studies(step: int = 1, turn: int = 0) -> list[Fit]:
    """Each function once, at each of the budgets in turn."""
    budgets = [BUDGETS[(case + case // 20 + turn) % len(BUDGETS)] for case in range(len(CASES))]
    return each(study, list(enumerate(budgets))[::step])


def tables(step: int = 1) -> list[Fit]:
    return each(table, [(case, 150) for case in PLAIN[:: 4 * step]])


def rounds(step: int = 1) -> list[list[Fit]]:
    jobs: list[tuple[int | str, int]] = [
        (case, 2500 if place % 4 == 0 else 700) for place, case in enumerate(PLAIN[::3])
    ]
    return each(lattices, jobs[::step] + [(name, 4000) for name in PERIODIC])


def log_ratios(estimates: Array, errors: Array) -> Array:
    return np.asarray(np.log(np.maximum(estimates, LEAST_ERROR) / np.maximum(errors, LEAST_ERROR)))


def honesty(ratios: Array) -> str:
    return (
        f"{np.mean(abs(ratios) <= np.log(2)):.0%} within 2, {np.mean(ratios < -np.log(4)):.1%} over 4 too low"
    )


def best_formula(fits: list[Fit]) -> tuple[tuple[float, ...], Array]:
    """By a robust loss, in which an estimate that is too low counts double."""
    _, miss, spread, apparent, fall, _, errors, _, _ = np.array(fits).T
    level = np.minimum(np.maximum(miss, spread), 1)

    def ratios(constants: tuple[float, ...]) -> Array:
        a, b, fall_power, level_power = constants
        gain = np.minimum(fall, 1) ** np.where(apparent < 1e-12, 1, fall_power * (1 - level**level_power))
        return log_ratios(np.maximum(np.hypot(a * miss, b * spread) * gain, apparent), errors)

    def loss(constants: tuple[float, ...]) -> float:
        found = ratios(constants)
        return float(np.mean(np.log1p((found / np.log(2)) ** 2) * np.where(found < 0, 2, 1)))

    steps = np.round(np.arange(0, 3.01, 0.1), 1).tolist()
    # The miss always counts, since trials that agree can all be wrong.
    best = min(
        itertools.product(steps[4:13], steps[8:25], steps[6:21], [0.1, 0.15, 0.25, 0.35, 0.5, 1]), key=loss
    )
    return best, ratios(best)


def formula() -> None:
    large = each(study, [(case, 600) for case in range(0, len(CASES), 7)])
    fits = list(itertools.chain(*(studies(turn=turn) for turn in range(3)), tables(), large, *rounds()))
    if path := os.environ.get("CALIBRATION_FITS"):
        np.save(path, fits)
    heading("constant", "fits", "as in `Formula`", "with those", "as built")
    for name, own in [
        ("ALL_TRIALS", [fit for fit in fits if fit.trials > 1]),
        ("ONE_TRIAL", [fit for fit in fits if fit.trials == 1]),
    ]:
        constants, ratios = best_formula(own)
        row(
            name,
            len(own),
            constants,
            honesty(ratios),
            honesty(log_ratios(*np.array([(fit.estimate, fit.error) for fit in own]).T)),
        )


def variations() -> None:
    """The constants named in CALIBRATION_ONLY, or all, on one function in CALIBRATION_STEP."""
    step, only = int(os.environ.get("CALIBRATION_STEP", 1)), os.environ.get("CALIBRATION_ONLY", "").split()
    heading("setting", "studies", "tables", "lattices", "estimate in studies", "their time")

    def measured() -> list[list[Fit]]:
        return [studies(step), tables(step), [own[-1] for own in rounds(4 * step)]]

    def change(fits: list[Fit], built: list[Fit]) -> str:
        """The error over that as built, and how often it is over twice as large and under half."""
        logs = log_ratios(*(np.array([fit.error for fit in own]) for own in (fits, built)))
        mean = f"{np.exp(logs.mean()):.3f} ± {logs.std() / np.sqrt(len(logs)):.3f}"
        return f"{mean}; {sum(logs > np.log(2))} worse, {sum(logs < -np.log(2))} better"

    def show(setting: str, groups: list[list[Fit]]) -> None:
        estimates = log_ratios(*np.array([(fit.estimate, fit.error) for fit in groups[0]]).T)
        time = sum(fit.seconds for fit in groups[0]) / sum(fit.seconds for fit in built[0])
        row(setting, *map(change, groups, built), honesty(estimates), f"{time:.2f}")

    built = measured()
    show("as built", built)
    for name in only or VARIATIONS:
        for value in VARIATIONS[name]:
            with mock.patch.dict(os.environ, {f"MULTILATTICE_{name}": str(value)}):
                show(f"{name} = {value:g}", measured())


if __name__ == "__main__":
    run_parts([formula, variations])
