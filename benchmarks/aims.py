"""Aimed runs against even ones and against peers: `python benchmarks/aims.py [part ...]`.

`events` and `designs` give the figures of the manual, over ten seeds. `tuning` runs the other problems of
aim_problems.py, on which the constants of the package's `aiming` were set. The peers are parts of their own,
since they take longer: `ak_mcs` and `egobox`.
"""

import importlib
import pickle
import time
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

from aim_problems import DESIGNS, EVENTS, TUNING_DESIGNS, TUNING_EVENTS, Design
from common import heading, row, run_parts
from functions import Array
from reliability import NORMAL, Problem

# isort: split
import multilattice as ml

SEEDS, EVENT_RUNS, DESIGN_RUNS, FIRST_RUNS = range(10), 80, 60, 12
FAILURE = ml.Threshold(below=0)
# A regret is relative to the optimum, or to 1 if that is 0. It counts as no less than the first number,
# and as the second if no run keeps the limits.
LEAST_REGRET, NO_ANSWER = 1e-7, 10.0

# The ends of a probability's interval, with its value between them.
Estimate = tuple[float, float, float]


def by_study(aim: ml.Threshold | None, problem: Problem, seed: int) -> Estimate:
    series = ml.Study(problem.inputs, seed=seed).run(problem.margin, budget=EVENT_RUNS, aim=aim)
    found = series.probability(below=0)
    return found.interval[0], found.value, found.interval[1]


def by_ak_mcs(problem: Problem, seed: int) -> Estimate:
    """Echard, Gayton and Lemaire's method, one run at a time, with a Matérn 5/2 kernel in normal scores.

    A plain population would need 1e8 points for these probabilities, so it is 20,000 from a wider normal law.
    The kernel is learned at every fourth run. The interval is the event for the mean ± 1.96 deviations.
    """
    rng, dim = np.random.default_rng(seed), len(problem.inputs)
    width = 1 + 2 / np.sqrt(dim)

    def margins(z: Array) -> Array:
        tails = NORMAL.sf(np.abs(np.clip(z, -8, 8)))
        columns = zip(problem.inputs, z.T, tails.T, strict=True)
        return problem.margin(
            np.column_stack([np.where(s < 0, law.ppf(q), law.isf(q)) for law, s, q in columns])
        )

    population = width * rng.standard_normal((20_000, dim))
    z, population = population[:FIRST_RUNS], population[FIRST_RUNS:]
    y = margins(z)
    kernel = kernels.ConstantKernel(1, (1e-2, 1e6)) * kernels.Matern(np.full(dim, 5.0), (1e-1, 1e4), nu=2.5)
    while True:
        optimizer = None if len(y) % 4 else "fmin_l_bfgs_b"
        model = GaussianProcessRegressor(kernel, alpha=1e-8, normalize_y=True, optimizer=optimizer).fit(z, y)
        if len(y) == EVENT_RUNS:
            break
        (means, deviations), kernel = model.predict(population, return_std=True), model.kernel_
        best = int(np.argmin(np.abs(means) / (deviations + 1e-300)))
        z, y = np.vstack([z, population[best]]), np.append(y, margins(population[[best]]))
        population = np.delete(population, best, axis=0)
    fresh = width * rng.standard_normal((200_000, dim))
    weights = width**dim * np.exp(-(1 - width**-2) * (fresh**2).sum(axis=1) / 2) / len(fresh)
    means, deviations = model.predict(fresh, return_std=True)
    low, value, high = (float(weights[means + side * 1.96 * deviations < 0].sum()) for side in (1, 0, -1))
    return low, value, high


def show_events(
    name: str, method: Callable[[Problem, int], Estimate], problems: Mapping[str, Callable[[], Problem]]
) -> None:
    def cells(ratios: Array) -> list[str]:
        low, value, high = ratios.T
        errors, spans = np.abs(value - 1), high / np.maximum(low, 1e-9 * high + 1e-300)
        held = np.mean((low <= 1) & (high >= 1))
        return [f"{np.median(errors):.1%}", f"{errors.max():.0%}", f"{held:.0%}", f"{np.median(spans):.3g}"]

    heading(name, "inputs", "probability", "median error", "worst", "intervals held", "median span")
    found = []
    for label, make in problems.items():
        problem = make()
        reference = problem.reference()
        found.append(np.array([method(problem, seed) for seed in SEEDS]) / reference)
        row(label, len(problem.inputs), f"{reference:.2e}", *cells(found[-1]))
    row("all", "", "", *cells(np.vstack(found)))


def _aim_of(design: Design) -> ml.Minimum:
    return ml.Minimum(0, subject_to={1 + limit: (None, 0) for limit in range(design.limits)})


def runs_of_study(design: Design, seed: int, *, is_aimed: bool = True) -> Array:
    study, aim = ml.Study(design.box, seed=seed), _aim_of(design)
    study.run(design, budget=DESIGN_RUNS, aim=aim if is_aimed else None)
    # The function is asked again, to check that the best run is real.
    return design(study.best(aim).point[None]) if is_aimed else study.samples.values


def runs_of_egobox(design: Design, seed: int) -> Array:
    """Egor with its defaults, one run at a time."""
    box = [[float(low), float(high)] for low, high in design.box]
    optimizer = importlib.import_module("egobox").Egor(box, n_cstr=design.limits, n_doe=FIRST_RUNS)
    return np.asarray(optimizer.minimize(design, max_iters=DESIGN_RUNS - FIRST_RUNS, seed=seed).result.y_doe)


def regret(design: Design, values: Array) -> float:
    costs = values[(values[:, 1:] <= 0).all(axis=1), 0]
    return (
        max((costs.min() - design.least) / (abs(design.least) or 1), LEAST_REGRET)
        if len(costs)
        else NO_ANSWER
    )


def show_designs(name: str, method: Callable[[Design, int], Array], problems: Mapping[str, Design]) -> None:
    def cells(regrets: Any) -> list[str]:
        return [f"{own:.1e}" for own in (np.exp(np.log(regrets).mean()), np.median(regrets), np.max(regrets))]

    heading(name, "inputs", "limits", "regret, geometric mean", "median", "worst")
    found = []
    for label, design in problems.items():
        found.append([regret(design, method(design, seed)) for seed in SEEDS])
        row(label, len(design.box), design.limits, *cells(found[-1]))
    row("all", "", "", *cells(found))


def events() -> None:
    show_events("aimed", partial(by_study, FAILURE), EVENTS)


def designs() -> None:
    show_designs("aimed", runs_of_study, DESIGNS)


def even() -> None:
    show_events("even", partial(by_study, None), EVENTS)
    show_designs("even", partial(runs_of_study, is_aimed=False), DESIGNS)


def tuning() -> None:
    show_events("aimed", partial(by_study, FAILURE), TUNING_EVENTS)
    show_designs("aimed", runs_of_study, TUNING_DESIGNS)


def ak_mcs() -> None:
    show_events("AK-MCS", by_ak_mcs, EVENTS)


def egobox() -> None:
    show_designs("egobox", runs_of_egobox, DESIGNS)


def cost() -> None:
    """The processor time of choosing 8 points, over that of `fit` on the same runs."""

    def seconds(job: Callable[[], object]) -> float:
        start = time.process_time()
        job()
        return time.process_time() - start

    def ratio(inputs: Any, f: Any, aim: Any, runs: int) -> str:
        choosing = fitting = 0.0
        for seed in range(3):
            study = ml.Study(inputs, seed=seed)
            study.run(f, budget=runs, aim=aim)
            samples, copy = study.samples, pickle.loads(pickle.dumps(study))
            fitting += seconds(partial(ml.fit, samples.points, samples.values, inputs))
            choosing += seconds(partial(copy.ask, 8, aim=aim))
        return f"{choosing / fitting:.1f} ({choosing / 3:.2f} s)"

    heading("problem", "after 24 runs", "after 48")
    cases: dict[str, Any] = {
        name: (own.inputs, own.margin, FAILURE) for name, make in EVENTS.items() for own in [make()]
    }
    cases |= {name: (design.box, design, _aim_of(design)) for name, design in DESIGNS.items()}
    for name, (inputs, f, aim) in cases.items():
        row(name, *(ratio(inputs, f, aim, runs) for runs in (24, 48)))


def references() -> None:
    """Each optimum beside a search by SciPy, which need not find the best of many basins."""
    heading("problem", "stated", "SLSQP from 50 starts")
    for name, design in (DESIGNS | TUNING_DESIGNS).items():
        row(name, f"{design.least:.10g}", f"{design.searched(50):.10g}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    run_parts([events, designs, even, cost, tuning, references, ak_mcs, egobox])
