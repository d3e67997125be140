"""Gradients, partial outputs and uneven noise: `python benchmarks/observations.py [part ...]`.

None of these models is among the functions of families.py, on which the constants are varied.
"""

import itertools
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from adaptive import LEAST_ERROR
from calibration import each
from common import heading, megabytes_alone, row, run_parts
from functions import Array
from studies import model_named

# isort: split
import multilattice as ml

SEEDS = range(5)
Function = Callable[[Array], Array]
NoisyFunction = Callable[[Array, np.random.Generator], Array]


def cube(dim: int) -> list[tuple[int, int]]:
    return [(0, 1)] * dim


def design(dim: int, count: int, seed: int) -> Array:
    return ml.Study(cube(dim), seed=seed).ask(count)[1]


def relative_error(predicted: Array, exact: Array) -> float:
    return float(np.sqrt(np.mean((predicted - exact) ** 2) / np.mean(exact.var(axis=0))))


def geometric_mean(numbers: Array) -> Array:
    return np.asarray(np.exp(np.log(numbers).mean(axis=0)))


def diffusion(x: Array) -> Array:
    """u(1/2) for −(a u')' = 1 with u = 0 at both ends, where log a is a sum of waves with amplitudes x."""
    waves, s = np.arange(1, x.shape[1] + 1), (np.arange(200) + 0.5) / 200
    resistances = np.exp(-((2 * x - 1) / waves) @ np.sin(np.pi * np.outer(waves, s)))
    flux_at_0 = (resistances * s).sum(axis=1) / resistances.sum(axis=1)
    return np.asarray(((flux_at_0[:, None] - s) * resistances)[:, :100].sum(axis=1) / 200)


def _on_cube(name: str, x: Array) -> Array:
    model = model_named(name)
    return model.f(model.points(x))


# The function, its inputs and the runs with gradients.
WITH_GRADIENTS: dict[str, tuple[Function, int, int]] = {
    "OTL circuit": (partial(_on_cube, "OTLCircuit"), 6, 20),
    "robot arm": (partial(_on_cube, "RobotArm"), 8, 40),
    "wing weight": (partial(_on_cube, "WingWeight"), 10, 20),
    "diffusion, 16 waves": (diffusion, 16, 20),
    "Welch": (partial(_on_cube, "Welch20D"), 20, 30),
    "diffusion, 30 waves": (diffusion, 30, 30),
}


def differences(f: Function, x: Array) -> Array:
    """The gradient by central differences, good to about nine digits."""
    return np.stack([(f(x + step) - f(x - step)) / 2e-6 for step in 1e-6 * np.eye(x.shape[1])], axis=-1)


def _gekpls(x: Array, y: Array, slopes: Array, new: Array) -> list[Array]:
    """SMT's gradient-enhanced kriging, in three settings."""
    from smt.design_space import DesignSpace
    from smt.surrogate_models import GEKPLS

    predictions = []
    for components, extra in [(2, 2), (3, 3), (4, 4)]:
        space = DesignSpace(np.array(cube(x.shape[1]), float))
        peer = GEKPLS(
            design_space=space, n_comp=components, extra_points=extra, n_start=2, print_global=False
        )
        peer.set_training_values(x, y)
        for axis, own in enumerate(slopes.T):
            peer.set_training_derivatives(x, own[:, None], axis)
        peer.train()
        predictions.append(peer.predict_values(new).ravel())
    return predictions


def _with_gradients(job: tuple[str, int]) -> list[float]:
    """The errors with gradients, without them from five times the runs, and of the peer; the claim; the share
    held.
    """
    warnings.simplefilter("ignore")
    (f, dim, count), seed = WITH_GRADIENTS[job[0]], job[1]
    x, new = design(dim, 5 * count, seed).clip(1e-5, 1 - 1e-5), np.random.default_rng(5).random((3000, dim))
    few, exact = x[:count], f(new)
    slopes = differences(f, few)
    series, plain = ml.fit(few, f(few), cube(dim), gradients=slopes), ml.fit(x, f(x), cube(dim))
    peer = min(relative_error(own, exact) for own in _gekpls(few, f(few), slopes, new))
    error, (low, high) = relative_error(series(new), exact), series.interval(new).T
    assert series.diagnostics is not None
    claim, held = series.diagnostics.errors[-1], np.mean((low <= exact) & (exact <= high))
    return [error, max(relative_error(plain(new), exact), LEAST_ERROR), peer, claim / error, held]


def gradients() -> None:
    """Geometric means over the seeds."""
    found = np.reshape(each(_with_gradients, itertools.product(WITH_GRADIENTS, SEEDS)), (-1, len(SEEDS), 5))
    heading("model", "inputs", "n", "n with gradients", "5n without", "SMT's GEKPLS", "claim / error", "held")
    means = geometric_mean(found.swapaxes(0, 1))
    labels = [(name, dim, count) for name, (_, dim, count) in WITH_GRADIENTS.items()]
    for label, own in [*zip(labels, means, strict=True), (("all", "", ""), geometric_mean(means))]:
        row(*label, *(f"{error:.1e}" for error in own[:3]), f"{own[3]:.2f}", f"{own[4]:.0%}")


def _large_fit() -> Callable[[], ml.Series]:
    x = design(30, 100, 0)
    return partial(ml.fit, x, diffusion(x), cube(30), gradients=differences(diffusion, x))


def size() -> None:
    """100 runs with gradients in 30 inputs."""
    job, start, new = _large_fit(), time.process_time(), np.random.default_rng(5).random((3000, 30))
    series = job()
    seconds, error = time.process_time() - start, relative_error(series(new), diffusion(new))
    heading("CPU seconds", "MB", "error", "claim")
    row(
        f"{seconds:.1f}",
        f"{megabytes_alone(_large_fit):.0f}",
        f"{error:.1e}",
        f"{np.sqrt(1 - series.q2):.1e}",
    )


def discharge(x: Array) -> Array:
    """The voltage of a cell at 60 times. Its current, capacity, resistance and relaxation vary."""
    current, capacity, resistance, lag = (np.array([1, 2.2, 0.02, 0.05]) + x * [1, 0.6, 0.03, 0.15]).T[
        ..., None
    ]
    hours = np.linspace(0, 1.8, 60)
    charge = 1 - current * hours / capacity
    drop = current * resistance * (2 - np.exp(-hours / lag))
    return np.asarray(3.4 + 0.7 * charge - 0.1 * np.log1p(np.exp(-6 * charge + 1)) - drop)


def _cut_short(seed: int) -> list[float]:
    """The errors of the outputs that all runs have: with no cut, with `partial`, and without it; then of the
    rest.
    """
    warnings.simplefilter("ignore")
    x, new = design(4, 100, seed), np.random.default_rng(5).random((2000, 4))
    whole, exact = discharge(x), discharge(new)
    # The half of the runs with the highest load end early, from the middle of the curve on.
    ranks = np.argsort(np.argsort(x[:, 1] - 2 * x[:, 0]))
    cut = np.where(np.arange(60) < 30 + 30 * ranks[:, None] / 50, whole, np.nan)
    fits = [ml.fit(x, whole, cube(4)), ml.fit(x, cut, cube(4), partial=True), ml.fit(x, cut, cube(4))]
    return [relative_error(fit(new)[:, 1:30], exact[:, 1:30]) for fit in fits]


def gaps() -> None:
    errors = np.array(each(_cut_short, SEEDS))
    heading("no run cut", "half cut, partial=True", "half cut, those runs left out", "worst seed's ratio")
    row(*(f"{own:.1e}" for own in geometric_mean(errors)), f"{(errors[:, 1] / errors[:, 0]).max():.2f}")


def _scalar_beside_curve(seed: int) -> list[float]:
    warnings.simplefilter("ignore")
    x, new = design(4, 60, seed), np.random.default_rng(5).random((2000, 4))
    alone = ml.fit(x, diffusion(x), cube(4))
    beside = ml.fit(x, {"u": diffusion(x), "voltage": discharge(x)}, cube(4))
    as_one = ml.fit(x, np.column_stack([diffusion(x), discharge(x)]), cube(4))
    return [relative_error(own, diffusion(new)) for own in (alone(new), beside(new)[:, 0], as_one(new)[:, 0])]


def scalars() -> None:
    heading("a number alone", "named, beside a curve", "in one array with the curve")
    row(*(f"{own:.1e}" for own in geometric_mean(np.array(each(_scalar_beside_curve, SEEDS)))))


def _goldberg(x: Array, rng: np.random.Generator) -> Array:
    return np.asarray(2 * np.sin(2 * np.pi * x[:, 0]) + (0.5 + x[:, 0]) * rng.standard_normal(len(x)))


def _growing(x: Array, rng: np.random.Generator) -> Array:
    """The noise runs over four decades."""
    mean = np.sin(3 * x[:, 0]) + x[:, 1] * x[:, 2]
    return np.asarray(mean + 0.8 * 10 ** (4 * (x[:, 0] - 1)) * rng.standard_normal(len(x)))


def _branin(x: Array, rng: np.random.Generator) -> Array:
    """The noise is loud in the middle."""
    a, b = 15 * x[:, 0] - 5, 15 * x[:, 1]
    mean = (b - 5.1 * a**2 / (4 * np.pi**2) + 5 * a / np.pi - 6) ** 2 + 9.6 * np.cos(a)
    return np.asarray(
        mean + (1 + 15 * np.exp(-12 * ((x - 0.5) ** 2).sum(axis=1))) * rng.standard_normal(len(x))
    )


def _queue(x: Array, rng: np.random.Generator) -> Array:
    """A stochastic simulator: the mean wait of 300 customers at one server, by Lindley's recursion."""
    load, shape, patience = 0.3 + 0.6 * x[:, 0], 1 + 3 * x[:, 1], 5 + 15 * x[:, 2]
    wait, total = np.zeros(len(x)), np.zeros(len(x))
    for _ in range(300):
        wait = np.clip(wait + rng.gamma(shape, 1 / shape) - rng.exponential(1 / load), 0, patience)
        total += wait
    return total / 300


def _even(x: Array, rng: np.random.Generator) -> Array:
    return np.asarray(diffusion(x) + 0.003 * rng.standard_normal(len(x)))


NOISY: dict[str, tuple[NoisyFunction, int, int]] = {
    "Goldberg's sine": (_goldberg, 1, 200),
    "four decades along one input": (_growing, 3, 300),
    "Branin, loud in the middle": (_branin, 2, 300),
    "a simulated queue": (_queue, 3, 300),
    "even noise": (_even, 4, 200),
}


class Intervals(NamedTuple):
    held_in_quietest: float
    held_in_loudest: float
    # Of Gneiting and Raftery, over that of the narrowest intervals that hold 95% at each point. Less is
    # better.
    score: float
    error: float


def judged(f: NoisyFunction, dim: int, count: int, seed: int) -> Intervals:
    warnings.simplefilter("ignore")
    rng = np.random.default_rng(seed)
    x, new = design(dim, count, seed), rng.random((500, dim))
    series = ml.fit(x, f(x, rng), cube(dim))
    runs = f(np.repeat(new, 200, axis=0), rng).reshape(len(new), -1)

    def score(low: Array, high: Array) -> float:
        return float(np.mean(high - low + 40 * (np.maximum(low - runs, 0) + np.maximum(runs - high, 0))))

    low, high = series.interval(new).T[..., None]
    held = ((low <= runs) & (runs <= high)).mean(axis=1)[np.argsort(runs.std(axis=1))]
    ideal = score(*np.quantile(runs, [0.025, 0.975], axis=1)[..., None])
    return Intervals(
        held[:100].mean(),
        held[-100:].mean(),
        score(low, high) / ideal,
        relative_error(series(new), runs.mean(axis=1)),
    )


def _noisy(job: tuple[str, int]) -> Intervals:
    return judged(*NOISY[job[0]], job[1])


def noise() -> None:
    """Means over the seeds, and in brackets the range."""
    found = np.reshape(each(_noisy, itertools.product(NOISY, SEEDS)), (len(NOISY), len(SEEDS), -1))
    heading(
        "model",
        "runs",
        "held, quietest fifth",
        "loudest fifth",
        "interval score / ideal",
        "error of the mean",
    )
    for (name, (_, _, count)), own in zip(NOISY.items(), found, strict=True):
        held = (f"{shares.mean():.1%} ({shares.min():.0%} to {shares.max():.0%})" for shares in own.T[:2])
        row(name, count, *held, f"{own[:, 2].mean():.2f}", f"{own[:, 3].mean():.3f}")


if __name__ == "__main__":
    run_parts([gradients, size, gaps, scalars, noise])
