"""`Study` on 16 models with their own distributions: `python benchmarks/studies.py [part ...]`."""

import statistics
import warnings
from collections.abc import Iterable
from functools import cache

import numpy as np

from adaptive import LEAST_ERROR, SEEDS, UNIFORM_MODELS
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


@cache
def study_errors(name: str, budget: int) -> tuple[float, list[float]]:
    """The median error, and each seed's √(1 − q2) over its error."""
    model = model_named(name)
    fits = [ml.Study(model.inputs, seed=seed).run(model.f, budget=budget) for seed in SEEDS]
    errors = [error_of(series, model) for series in fits]
    # q2 itself is rounded to 1 below an error of 1e-8.
    estimates = [max(series.diagnostics.errors[-1], LEAST_ERROR) for series in fits if series.diagnostics]
    return statistics.median(errors), list(np.divide(estimates, errors))


def peer_errors(name: str, budget: int) -> list[float]:
    """Each peer's least true error over its settings."""
    model = model_named(name)
    return [min((error_of(s, model) for s in peer(model, budget)), default=np.inf) for peer in PEERS.values()]


def _shown(errors: Iterable[float]) -> list[str]:
    return [f"{error:.1e}" if np.isfinite(error) else "" for error in errors]


def accuracy() -> None:
    for budget, target in [(100, 4.5e-4), (300, 6e-5)]:
        heading(f"{budget} runs", "Study", "√(1 − q2) / error", *PEERS, "best peer")
        table, ratios = [], []
        for name in MODELS:
            (ours, own), theirs = study_errors(name, budget), peer_errors(name, budget)
            table.append([ours, *theirs, min(theirs)])
            ratios += own
            row(name, *_shown([ours]), f"{min(own):.2f} to {max(own):.2f}", *_shown(table[-1][1:]))
        means, honest = _shown(np.exp(np.log(table).mean(axis=0))), sum(0.5 <= r <= 2 for r in ratios)
        row(f"geometric mean, target {target}", means[0], f"{honest} of {len(ratios)} within 2", *means[1:])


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
        clean, broken = study_errors(name, 100)[0], statistics.median(errors)
        ratios.append(broken / clean)
        row(name, *_shown([clean, broken]), f"{ratios[-1]:.2f}")
    row("geometric mean, target 1.5", "", "", f"{statistics.geometric_mean(ratios):.2f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    run_parts([accuracy, failures])
