"""Holds each claim of accuracy against the truth at new points: `python benchmarks/honesty.py [part ...]`.

A case is a design, a random function, a level of noise and an operation on the result, all from one seed.
The part `tuning` takes the functions of families.py, on which the estimates are calibrated. The part `fresh`
takes those of unseen.py, and gives the figures of the manual.

To add a kind of case, write a function from a `Problem` to what is `Fitted`, and list it in `ROUTES`.
"""

import itertools
import pickle
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import designs
import families
import integrands
import unseen
from calibration import each
from common import heading, row, run_parts
from functions import Array

# isort: split
import multilattice as ml

# Smaller errors, over the deviation, are rounding. A fit is good below the second.
ROUNDING, GOOD = 1e-10, 0.1
METHODS = ["least-squares", "compact", "halving", "reduction", "single", "random"]
Function = Callable[[Array], Array]


@dataclass
class Problem:
    """A random function in any number of variables, with its noise."""

    rng: np.random.Generator
    is_fresh: bool
    noise: float
    name: str = ""

    def function(self, dim: int, to_cube: Function = lambda x: x) -> Function:
        """It has a deviation near 1, and new noise at each call."""
        kinds = (unseen if self.is_fresh else families).kinds(self.rng, dim)
        self.name = str(self.rng.choice([name for name in kinds if "noisy" not in name]))
        own = kinds[self.name]
        unit = own(self.rng.random((1000, dim))).std() or 1.0
        return lambda x: own(to_cube(x)) / unit + self.noise * self.rng.standard_normal(len(x))


class Fitted(NamedTuple):
    series: ml.Series
    f: Function
    new: Array
    is_sound: bool = True
    # If the series has several outputs, the one that is f.
    output: int | None = None


def scattered(make: Callable[[np.random.Generator], designs.Design], problem: Problem) -> Fitted:
    design = make(problem.rng)
    f = problem.function(design.points.shape[1], design.to_cube)
    return Fitted(ml.fit(design.points, f(design.points), design.inputs), f, design.new, design.is_sound)


def study(problem: Problem) -> Fitted:
    dim, budget, seed = (int(problem.rng.integers(*ends)) for ends in ((2, 7), (40, 150), (0, 1000)))
    f = problem.function(dim)
    series = ml.Study([(0, 1)] * dim, seed=seed).run(f, budget=budget, chunk_size=budget)
    return Fitted(series, f, problem.rng.random((designs.NEW_POINTS, dim)))


def aimed(kind: str, problem: Problem) -> Fitted:
    """The runs crowd at the aim, and the claim is still for points that follow the inputs."""
    rng = problem.rng
    dim, budget, seed = (int(rng.integers(*ends)) for ends in ((2, 7), (40, 100), (0, 1000)))
    inputs: list[Any] = [(0, 1)] * dim
    new, wide = rng.random((designs.NEW_POINTS, dim)), rng.random((4000, dim))
    if kind == "tail":
        inputs, new = [stats.norm()] * dim, rng.standard_normal(new.shape)
        wide = 1.3 * rng.standard_normal(wide.shape)
    f = problem.function(dim, (lambda x: (1 + np.tanh(x / 3)) / 2) if kind == "tail" else lambda x: x)
    aim = ml.Minimum() if kind == "minimum" else ml.Threshold(above=float(np.quantile(f(wide), 0.998)))
    return Fitted(ml.Study(inputs, seed=seed).run(f, budget=budget, aim=aim), f, new)


def with_gradients(problem: Problem) -> Fitted:
    """A tenth of the derivatives are missing. Any noise is on the values alone."""
    rng, noise, problem.noise = problem.rng, problem.noise, 0.0
    dim, count = int(rng.integers(3, 11)), int(rng.integers(15, 40))
    exact, x = problem.function(dim), rng.random((count, dim))
    slopes = np.stack([(exact(x + step) - exact(x - step)) / 2e-6 for step in 1e-6 * np.eye(dim)], axis=-1)
    slopes[rng.random(slopes.shape) < 0.1] = np.nan

    def f(x: Array) -> Array:
        return np.asarray(exact(x) + noise * rng.standard_normal(len(x)))

    return Fitted(ml.fit(x, f(x), [(0, 1)] * dim, gradients=slopes), f, rng.random((designs.NEW_POINTS, dim)))


def uneven_noise(problem: Problem) -> Fitted:
    """It grows along one input by a factor of 3 to 1,000, and is known in half of the cases."""
    rng, problem.noise = problem.rng, 0.0
    dim, count, decades = int(rng.integers(1, 5)) + 1, int(rng.integers(80, 250)), rng.uniform(0.5, 3)
    exact, x = problem.function(dim), rng.random((count, dim))

    def noise(x: Array) -> Array:
        return np.asarray(0.3 * 10 ** (decades * (x[:, -1] - 1)))

    def f(x: Array) -> Array:
        return np.asarray(exact(x) + noise(x) * rng.standard_normal(len(x)))

    series = ml.fit(x, f(x), [(0, 1)] * dim, noise=noise(x) if rng.random() < 0.5 else None)
    return Fitted(series, f, rng.random((designs.NEW_POINTS, dim)))


def partial_outputs(problem: Problem) -> Fitted:
    """The second of two outputs is missing in 40% of the runs: at random, or in one region."""
    rng = problem.rng
    dim, count, is_clustered = int(rng.integers(2, 6)), int(rng.integers(60, 160)), rng.random() < 0.5
    f, x = problem.function(dim), rng.random((count, dim))
    values = np.column_stack([x.sum(axis=1), f(x)])
    values[(x[:, 0] if is_clustered else rng.random(count)) > 0.6, 1] = np.nan
    series = ml.fit(x, values, [(0, 1)] * dim, partial=True)
    return Fitted(series, f, rng.random((designs.NEW_POINTS, dim)), not is_clustered, output=1)


def _planned(method: str, problem: Problem) -> tuple[ml.Plan, Function]:
    rng, is_periodic = problem.rng, method in METHODS
    dim = int(rng.integers(2, 5))
    phases, size = (
        rng.uniform(0, 2 * np.pi, dim),
        int(rng.integers(3, 8)) * (4 if dim == 2 else 2 if dim == 3 else 1),
    )
    f = problem.function(
        dim, (lambda x: (1 + np.sin(2 * np.pi * x + phases)) / 2) if is_periodic else lambda x: x
    )
    if rng.random() < 0.5:
        frequencies = ml.hyperbolic_cross(dim, size, signed=is_periodic)
    else:
        frequencies = ml.lp_ball(dim, 2 + size // 2, signed=is_periodic)
    options: dict[str, Any] = {"method": method} if is_periodic else {"basis": method}
    return ml.Plan(frequencies, **options), f


def on_lattices(method: str, problem: Problem) -> Fitted:
    """By least squares on the plan's terms, by the learned prior, or with f at hand."""
    plan, f = _planned(method, problem)
    if (way := problem.rng.integers(3)) == 2:
        basis: Any = plan.basis
        given = plan.frequencies if plan.method == "least-squares" else plan
        series = ml.approximate(f, given, basis=basis, chunk_size=plan.n_nodes)
    else:
        series = ml.fit(plan, f(plan.points())) if way else plan.fit(f(plan.points()))
    problem.name += [", plan.fit", ", fit", ", approximate"][way]
    return Fitted(series, f, problem.rng.random((designs.NEW_POINTS, plan.dim)))


def adapt(problem: Problem) -> Fitted:
    dim, budget = int(problem.rng.integers(2, 6)), int(problem.rng.integers(100, 400))
    f = problem.function(dim)
    series = ml.adapt(f, dim, budget=budget, basis="chebyshev", chunk_size=budget)
    return Fitted(series, f, problem.rng.random((designs.NEW_POINTS, dim)))


ROUTES: dict[str, Callable[[Problem], Fitted]] = {
    **{make.__name__.replace("_", " "): partial(scattered, make) for make in designs.SCATTERED},
    "study": study,
    "gradients": with_gradients,
    "uneven noise": uneven_noise,
    "partial outputs": partial_outputs,
    **{f"plan: {method}": partial(on_lattices, method) for method in [*METHODS, "chebyshev"]},
    "adapt": adapt,
    **{f"aimed: {kind}": partial(aimed, kind) for kind in ("threshold", "tail", "minimum")},
}


def operated(fitted: Fitted, choice: int) -> tuple[str, ml.Series, Array]:
    """The name of an operation, its result, and what that should be at the new points."""
    series, truth = fitted.series, fitted.f(fitted.new)
    if choice == 0:
        return "saved", pickle.loads(pickle.dumps(series)), truth
    if choice == 1:
        return "truncated", series.truncate(max(len(series.frequencies) // 2, 3)), truth
    if choice == 2 and series.scale == "linear":
        return "other units", 32 - 1800 * series, 32 - 1800 * truth
    if choice == 3 and series.scale == "linear":
        return "sum", series + series.truncate(max(len(series.frequencies) - 2, 3)), 2 * truth
    return "none", series, truth


class Outcome(NamedTuple):
    """Errors are over the deviation of f. The claim is NaN if the series says that its error is unknown."""

    route: str
    function: str
    operation: str
    claim: float
    error: float
    # The share of the new points within their 95% intervals.
    held: float
    has_doubt: bool
    is_sound: bool

    @property
    def ratio(self) -> float:
        return max(self.claim, ROUNDING) / max(self.error, ROUNDING)


def outcome(job: tuple[str, int, bool], is_operated: bool = True) -> Outcome:
    route, seed, is_fresh = job
    rng = np.random.default_rng([seed, is_fresh, *route.encode()])
    problem = Problem(rng, is_fresh, noise=0.0 if seed % 3 else 10 ** rng.uniform(-2.5, -0.7))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ml.AccuracyWarning)
        fitted = ROUTES[route](problem)
    operation, series, truth = operated(fitted, seed % 8 if is_operated else -1)
    own: Any = ... if fitted.output is None else fitted.output
    error = float(np.sqrt(np.mean(np.abs(series(fitted.new).T[own] - truth) ** 2)) / truth.std())
    claim = held = np.nan
    if series.q2 is not None:
        # Near 1, q2 has run out of digits.
        claim = float(np.sqrt(1 - np.asarray(series.q2)[own]))
        if claim < 1e-6:
            claim = (series.error_estimate or 0.0) * np.sqrt(np.mean(truth**2)) / truth.std()
        low, high = series.interval(fitted.new).T[:, own]
        held = np.mean((low - ROUNDING * truth.std() <= truth) & (truth <= high + ROUNDING * truth.std()))
    return Outcome(route, problem.name, operation, claim, error, held, bool(series.doubts), fitted.is_sound)


class Rates(NamedTuple):
    """Each is a share, or NaN if there is no case to take it of."""

    far_too_low: float
    far_too_low_without_doubt: float
    within_a_factor_of_2: float
    median_ratio: float
    held: float
    good_with_doubt: float


def rates(outcomes: Sequence[Outcome]) -> Rates:
    def mean(numbers: Sequence[float]) -> float:
        return float(np.mean(numbers)) if numbers else np.nan

    claimed = [own for own in outcomes if not np.isnan(own.claim)]
    ratios = [own.ratio for own in claimed if own.error > ROUNDING]
    return Rates(
        mean([own.ratio < 0.25 for own in claimed]),
        mean([own.ratio < 0.25 and not own.has_doubt for own in claimed]),
        mean([0.5 <= ratio <= 2 for ratio in ratios]),
        float(np.median(ratios)) if ratios else np.nan,
        mean([own.held for own in claimed]),
        mean([own.has_doubt for own in claimed if own.is_sound and own.error < GOOD]),
    )


def show(outcomes: Sequence[Outcome], key: str) -> None:
    heading(
        key,
        "fits",
        "unknown",
        "under a quarter",
        "and no doubt",
        "within 2",
        "claim / error",
        "held",
        "good, in doubt",
    )
    for name in [*dict.fromkeys(getattr(own, key) for own in outcomes), "all"]:
        chosen = [own for own in outcomes if name in (getattr(own, key), "all")]
        cells = [
            "" if np.isnan(rate) else f"{rate:.2f}" if field == "median_ratio" else f"{rate:.1%}"
            for field, rate in rates(chosen)._asdict().items()
        ]
        row(name, len(chosen), sum(np.isnan(own.claim) for own in chosen), *cells)


def jobs(seeds: Sequence[int], is_fresh: bool) -> list[tuple[str, int, bool]]:
    return [(route, seed, is_fresh) for route in ROUTES for seed in seeds]


def _against_least_squares(job: tuple[str, int]) -> float:
    rng = np.random.default_rng([job[1], *job[0].encode()])
    plan, f = _planned(job[0], Problem(rng, True, 0.0 if job[1] % 3 else 0.03))
    values, new = f(plan.points()), rng.random((designs.NEW_POINTS, plan.dim))
    truth = f(new)
    learned, plain = (
        np.sqrt(np.mean(np.abs(series(new) - truth) ** 2)) / truth.std()
        for series in (ml.fit(plan, values), plan.fit(values))
    )
    return float(max(learned, ROUNDING) / max(plain, ROUNDING))


def learned() -> None:
    """The error of `fit(plan, values)` over that of `plan.fit(values)`."""
    ratios = np.array(each(_against_least_squares, itertools.product([*METHODS, "chebyshev"], range(16))))
    heading("fits", "geometric mean", "greatest", "over 1.2")
    row(
        len(ratios),
        f"{np.exp(np.log(ratios).mean()):.2f}",
        f"{ratios.max():.2f}",
        np.count_nonzero(ratios > 1.2),
    )


def _integrals(seed: int) -> list[integrands.Outcome]:
    return integrands.outcomes(seeds=[seed])


def integrals() -> None:
    """The standard error of `integrate` is one run's, so it is held against the errors of all seeds."""
    by_seed = each(_integrals, range(50))
    heading("integrand", "claim / error", "95% intervals that hold")
    for runs in zip(*by_seed, strict=True):
        claim, error = np.linalg.norm([(own.claimed_error, own.true_error) for own in runs], axis=0)
        row(
            runs[0].name,
            f"{claim / error:.2f}" if error else "",
            f"{np.mean([own.interval_held for own in runs]):.0%}",
        )
    row("all", "", f"{np.mean([own.interval_held for runs in by_seed for own in runs]):.1%}")


def aims() -> None:
    """The aimed studies alone, in this process."""
    show([outcome(job) for job in jobs(range(24), is_fresh=True) if job[0].startswith("aimed")], "route")


def tuning() -> None:
    show(each(outcome, jobs(range(24), is_fresh=False)), "route")


def fresh() -> None:
    outcomes = each(outcome, jobs(range(24), is_fresh=True))
    show(outcomes, "route")
    show(outcomes, "operation")


if __name__ == "__main__":
    run_parts([tuning, fresh, aims, learned, integrals])
