"""`Study` on 16 models with their own distributions: `python benchmarks/studies.py [part ...]`."""

import itertools
import statistics
import warnings
from collections.abc import Iterable
from functools import cache

import numpy as np

from adaptive import LEAST_ERROR, SEEDS, UNIFORM_MODELS
from calibration import each, honesty
from common import heading, row, run_parts
from functions import Array
from peers import PEERS, Model, Surrogate

# isort: split
import multilattice as ml

MODELS = [*UNIFORM_MODELS, "Borehole", "Flood", "Sulfur", "DampedOscillator"]


@cache
def model_named(name: str) -> Model:
    """From UQTestFuns, with six inputs if it takes any number."""
    import uqtestfuns

    is_variable = name.startswith(("Genz", "Sobol"))
    model = getattr(uqtestfuns, name)(**{"input_dimension": 6} if is_variable else {})
    return Model(model, list(model.prob_input.marginals))


def error_of(surrogate: Surrogate, model: Model) -> float:
    """The root mean square over the standard deviation, at 5,000 random points."""
    x = model.points(np.random.default_rng(5).random((5000, model.dim)))
    exact = model.f(x)
    return max(float(np.sqrt(np.mean((surrogate(x) - exact) ** 2)) / exact.std()), LEAST_ERROR)


def one_study(job: tuple[str, int, int]) -> tuple[float, float, bool]:
    """For a model, a budget and a seed: the error, √(1 − q2), and whether it warned."""
    model = model_named(job[0])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ml.AccuracyWarning)
        series = ml.Study(model.inputs, seed=job[2]).run(model.f, budget=job[1], chunk_size=job[1])
    assert series.diagnostics is not None
    # q2 itself is rounded to 1 below an error of 1e-8.
    estimate = max(series.diagnostics.errors[-1], LEAST_ERROR)
    return error_of(series, model), estimate, any(w.category is ml.AccuracyWarning for w in caught)


@cache
def studies(budget: int) -> Array:
    """The three figures of `one_study`, by model and seed."""
    return np.reshape(each(one_study, itertools.product(MODELS, [budget], SEEDS)), (len(MODELS), -1, 3))


def peer_errors(name: str, budget: int) -> list[float]:
    """Each peer's least true error over its settings."""
    model = model_named(name)
    return [min((error_of(s, model) for s in peer(model, budget)), default=np.inf) for peer in PEERS.values()]


def _shown(errors: Iterable[float]) -> list[str]:
    return [f"{error:.1e}" if np.isfinite(error) else "" for error in errors]


def accuracy() -> None:
    heading("model", "100 runs", "√(1 − q2) / error", "300 runs", "√(1 − q2) / error", "warnings")
    errors, estimates, warned = np.moveaxis(np.array([studies(100), studies(300)]), [3, 1], [0, 1])
    medians, ratios = np.median(errors, axis=2), estimates / errors
    for name, own, own_ratios, count in zip(MODELS, medians, ratios, warned.sum(axis=(1, 2)), strict=True):
        ranges = [f"{seeds.min():.2f} to {seeds.max():.2f}" for seeds in own_ratios]
        row(name, *itertools.chain(*zip(_shown(own), ranges, strict=True)), int(count))
    means = _shown(np.exp(np.log(medians).mean(axis=0)))
    row("all", means[0], honesty(np.log(ratios[:, 0])), means[1], honesty(np.log(ratios[:, 1])), "")
    print(f"\nOver 4 times too low with no warning: {np.mean((ratios < 1 / 4) & (warned == 0)):.1%}")
    print(f"Warnings where the error is under 0.1: {warned[errors < 0.1].mean():.1%}")


def peers() -> None:
    for budget in (100, 300):
        heading(f"{budget} runs", *PEERS, "best peer")
        table = [[*theirs, min(theirs)] for theirs in (peer_errors(name, budget) for name in MODELS)]
        for name, errors in zip(
            [*MODELS, "geometric mean"], [*table, np.exp(np.log(table).mean(axis=0))], strict=True
        ):
            row(name, *_shown(errors))


def failures() -> None:
    """A tenth of 111 runs fail at random, against a clean study of 100."""
    heading("model", "clean", "with failures", "ratio")
    ratios = []
    for name in MODELS:
        model, errors = model_named(name), []
        for seed in SEEDS:
            doomed = np.random.default_rng(seed).choice(111, 11, replace=False)

            def fragile(x: Array, ids: Array, model: Model = model, doomed: Array = doomed) -> Array:
                return np.where(np.isin(ids, doomed), np.nan, model.f(x))

            series = ml.Study(model.inputs, seed=seed).run(fragile, budget=111, with_ids=True)
            errors.append(error_of(series, model))
        clean, broken = np.median(studies(100)[MODELS.index(name), :, 0]), statistics.median(errors)
        ratios.append(broken / clean)
        row(name, *_shown([clean, broken]), f"{ratios[-1]:.2f}")
    row("geometric mean, target 1.5", "", "", f"{statistics.geometric_mean(ratios):.2f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    run_parts([accuracy, peers, failures])
