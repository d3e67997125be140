"""Fits the constants of the error formula: `python benchmarks/calibration.py`.

They are in rust/multilattice/src/estimators/tuning.rs. The manual reports on none of the functions used here.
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


class Fit(NamedTuple):
    """Sizes are over the deviation of f."""

    folds: float
    held_out_error: float
    disagreement: float
    leave_one_out_error: float
    decrease: float
    estimate: float
    error: float
    has_warned: bool
    seconds: float


def _fit(learned: Any, error: float, deviation: float, has_warned: bool = False, seconds: float = 0.0) -> Fit:
    folds, held_out, disagreement, leave_one_out, decrease = learned.findings[0]
    return Fit(
        folds,
        held_out / deviation,
        disagreement / deviation,
        leave_one_out / deviation,
        decrease,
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
        spy.call_args[0][0].learned,
        np.sqrt(np.mean((series(x) - exact) ** 2)),
        exact.std(),
        bool(caught),
        seconds,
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
    return _fit(spy.call_args[0][0].learned, error, values[count:].std())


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


def studies(turn: int) -> list[Fit]:
    """Each function once, at each of the budgets in turn."""
    budgets = [BUDGETS[(case + case // 20 + turn) % len(BUDGETS)] for case in range(len(CASES))]
    return each(study, enumerate(budgets))


def rounds() -> list[list[Fit]]:
    jobs: list[tuple[int | str, int]] = [
        (case, 2500 if place % 4 == 0 else 700) for place, case in enumerate(PLAIN[::3])
    ]
    return each(lattices, jobs + [(name, 4000) for name in PERIODIC])


def log_ratios(estimates: Array, errors: Array) -> Array:
    return np.asarray(np.log(np.maximum(estimates, LEAST_ERROR) / np.maximum(errors, LEAST_ERROR)))


def honesty(ratios: Array) -> str:
    return (
        f"{np.mean(abs(ratios) <= np.log(2)):.0%} within 2, {np.mean(ratios < -np.log(4)):.1%} over 4 too low"
    )


def best_weights(fits: list[Fit], level_power: float) -> tuple[float, tuple[float, ...], Array]:
    """The loss, the weights of the held-out error and of the disagreement, and the log ratios with those.

    The loss is robust, and an estimate that is too low counts double in it.
    """
    _, held_out, disagreement, leave_one_out, decrease, _, errors, _, _ = np.array(fits).T
    level = np.minimum(np.maximum(held_out, disagreement), 1)
    gain = np.minimum(decrease, 1) ** np.where(leave_one_out < 1e-12, 1, 1 - level**level_power)

    def ratios(weights: tuple[float, ...]) -> Array:
        of_folds = np.hypot(weights[0] * held_out, weights[1] * disagreement)
        return log_ratios(np.maximum(of_folds * gain, leave_one_out), errors)

    def loss(weights: tuple[float, ...]) -> float:
        found = ratios(weights)
        return float(np.mean(np.log1p((found / np.log(2)) ** 2) * np.where(found < 0, 2, 1)))

    steps = np.round(np.arange(0, 3.01, 0.1), 1).tolist()
    # The held-out error always counts, since folds that agree can all be wrong.
    best = min(itertools.product(steps[3:], steps), key=loss)
    return loss(best), best, ratios(best)


def formula() -> None:
    large = each(study, [(case, 600) for case in range(0, len(CASES), 7)])
    tables = each(table, [(case, 150) for case in PLAIN[::4]])
    fits = list(itertools.chain(*map(studies, range(3)), tables, large, *rounds()))
    if path := os.environ.get("CALIBRATION_FITS"):
        np.save(path, fits)
    heading("folds", "fits", "level power", "loss", "best weights", "with those", "as built")
    for name, own in [("all", [f for f in fits if f.folds > 1]), ("one", [f for f in fits if f.folds == 1])]:
        built = honesty(log_ratios(*np.array([(fit.estimate, fit.error) for fit in own]).T))
        for level_power in (0.25, 0.35, 0.5, 0.7):
            loss, weights, ratios = best_weights(own, level_power)
            row(name, len(own), level_power, f"{loss:.3f}", weights, honesty(ratios), built)


if __name__ == "__main__":
    run_parts([formula])
