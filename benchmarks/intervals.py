"""How often the Sobol intervals hold the true index: `python benchmarks/intervals.py [part ...]`."""

import statistics
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy import stats

from common import heading, row, run_parts
from functions import Array

# isort: split
import multilattice as ml

SEEDS, BUDGETS = range(5), (50, 100, 300)


@dataclass(frozen=True)
class Known:
    f: Callable[[Array], Array]
    inputs: list[Any]
    # The first indices, then the total ones.
    indices: Array


def ishigami() -> Known:
    first, second, both = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * (1 / 18 - 1 / 50)
    return Known(
        lambda x: np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2,
        [stats.uniform(-np.pi, 2 * np.pi)] * 3,
        np.array([first, second, 0, first + both, second, both]) / (first + second + both),
    )


def product(factors: Callable[[Array], Array], inputs: list[Any], spreads: Array) -> Known:
    """A product of one-variable factors, each with this variance over its squared mean."""
    whole = np.prod(1 + spreads)
    indices = np.append(spreads, spreads * whole / (1 + spreads)) / (whole - 1)
    return Known(lambda x: factors(x).prod(axis=1), inputs, indices)


def sobol_g() -> Known:
    a = np.array([0, 1, 4.5, 9, 99, 99, 99, 99])
    return product(lambda x: (abs(4 * x - 2) + a) / (1 + a), [stats.uniform()] * 8, 1 / (3 * (1 + a) ** 2))


def kinked_peak() -> Known:
    a = 3 / np.arange(1, 7)
    mean, square = (2 * (1 - np.exp(-rate / 2)) / rate for rate in (a, 2 * a))
    return product(lambda x: np.exp(-a * abs(x - 0.5)), [stats.uniform()] * 6, square / mean**2 - 1)


def normal_factors() -> Known:
    a = 0.8 / np.arange(1, 13)
    return product(lambda x: 1 + a * np.sin(x), [stats.norm()] * 12, a**2 * (1 - np.exp(-2)) / 2)


def lognormal_sum() -> Known:
    widths = np.linspace(0.1, 0.7, 10)
    shares = np.exp(widths**2) * np.expm1(widths**2)
    return Known(
        lambda x: x.sum(axis=1), [stats.lognorm(w) for w in widths], np.tile(shares / shares.sum(), 2)
    )


def noisy_line() -> Known:
    """The indices are those of the function without its noise."""
    a, rng = np.array([4.0, 3, 2, 1, 0]), np.random.default_rng(0)
    return Known(
        lambda x: x @ a + 0.4 * rng.standard_normal(len(x)), [stats.uniform()] * 5, np.tile(a**2 / (a @ a), 2)
    )


MODELS = {
    make.__name__: make()
    for make in (ishigami, sobol_g, kinked_peak, normal_factors, lognormal_sum, noisy_line)
}


@cache
def measured(name: str, budget: int) -> tuple[Array, Array]:
    """Per seed, the indices and their intervals."""
    model = MODELS[name]
    found = [ml.Study(model.inputs, seed=seed).run(model.f, budget=budget).sobol() for seed in SEEDS]
    return (
        np.array([np.append(s.first, s.total) for s in found]),
        np.array([np.vstack([s.first_interval, s.total_interval]) for s in found]),
    )


def salib_runs(model: Known, error: float, most: int = 2**18) -> str:
    """The runs with which Saltelli's scheme on Sobol points has this largest error, as a median."""
    from SALib.analyze.sobol import first_order, separate_output_values, total_order
    from SALib.sample import sobol

    dim = len(model.inputs)
    problem = {"num_vars": dim, "names": [f"x{axis}" for axis in range(dim)], "bounds": [[0, 1]] * dim}

    def largest_error(base: int, seed: int) -> float:
        u = sobol.sample(problem, base, calc_second_order=False, seed=seed + 1)
        y = model.f(np.column_stack([law.ppf(column) for law, column in zip(model.inputs, u.T, strict=True)]))
        a, b, mixed, _ = separate_output_values((y - y.mean()) / y.std(), dim, base, False)
        found = [
            estimate(a, mixed[:, axis], b) for estimate in (first_order, total_order) for axis in range(dim)
        ]
        return float(np.abs(np.ravel(found) - model.indices).max())

    base = 8
    while base * (dim + 2) <= most:
        if statistics.median(largest_error(base, seed) for seed in range(3)) <= error:
            return f"{base * (dim + 2):,}"
        base *= 2
    return f"over {base * (dim + 2) // 2:,}"


def coverage() -> None:
    heading("model", "runs", "intervals that hold", "median width", "largest error", "SALib's runs for it")
    held: dict[int, list[bool]] = {budget: [] for budget in BUDGETS}
    for name, model in MODELS.items():
        for budget in BUDGETS:
            indices, bounds = measured(name, budget)
            holds = (bounds[..., 0] <= model.indices) & (model.indices <= bounds[..., 1])
            held[budget] += holds.ravel().tolist()
            error, width = np.median(np.abs(indices - model.indices).max(axis=1)), np.median(np.diff(bounds))
            row(name, budget, f"{holds.mean():.0%}", f"{width:.1e}", f"{error:.1e}", salib_runs(model, error))
    for budget, marks in held.items():
        row("all, target 90%", budget, f"{np.mean(marks):.1%}", "", "", "")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    run_parts([coverage])
