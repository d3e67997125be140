"""Random functions of twenty kinds, on which the error of a fit is calibrated.

None of them is among those on which the manual reports, so those stay a fair test.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from statistics import NormalDist
from typing import Any

import numpy as np

from functions import Array

VARIANTS = 6


@dataclass(frozen=True)
class Case:
    name: str
    inputs: list[Any]
    f: Callable[[Array], Array]
    # Whether the inputs are the unit cube, and f is the same at each call.
    is_plain: bool

    def points(self, count: int) -> Array:
        rng = np.random.default_rng(1)
        draws = (
            rng.normal(law.mean, law.stdev, count) if isinstance(law, NormalDist) else rng.random(count)
            for law in self.inputs
        )
        return np.column_stack(list(draws))


def kinds(rng: np.random.Generator, dim: int) -> dict[str, Callable[[Array], Array]]:
    """Each is smooth or rough in its own way, for x near the unit cube."""
    weights = rng.permutation(np.arange(1, dim + 1.0) ** -rng.uniform(0.3, 1.5))
    centre, phases, powers = rng.uniform(0.2, 0.8, dim), rng.uniform(0, 6, dim), rng.uniform(-2, 2, dim)
    inner, outer, level = (
        rng.standard_normal((dim, 4)) * weights[:, None],
        rng.standard_normal(4),
        rng.uniform(0.5, 1.5),
    )
    exponents = rng.integers(0, 4, (3 * dim, dim)) * (rng.random((3 * dim, dim)) < 2 / dim)
    amplitudes, noise = (
        rng.standard_normal(3 * dim) * 0.8 ** np.arange(3 * dim),
        10 ** rng.uniform(-2.5, -0.5),
    )

    def ridge(x: Array) -> Array:
        """With mean 0 and deviation 1."""
        return np.asarray((x - 0.5) @ weights * np.sqrt(12) / np.linalg.norm(weights))

    def distance(x: Array) -> Array:
        return np.asarray(((x - centre) ** 2) @ weights / weights.sum() * 8)

    def network(x: Array) -> Array:
        return np.asarray(np.tanh((2 * x - 1) @ inner * level + outer) @ outer)

    def power_law(x: Array) -> Array:
        return np.asarray(np.prod((0.1 + np.abs(x + 0.3)) ** (powers * weights), axis=1))

    def arrhenius(x: Array) -> Array:
        rate = np.exp(1.5 * level * ridge(x))
        return np.asarray(rate * np.exp(-rate / (1.5 + x[:, 0] ** 2)))

    return {
        "bell": lambda x: np.exp(-2 * level * distance(x)) + 0.2 * x[:, 0],
        "narrow peak": lambda x: 1 / (0.05 * level + distance(x)) ** 2,
        "corner peak": lambda x: (0.3 * level + (x**2) @ weights) ** -3,
        "threshold": lambda x: np.maximum(ridge(x) - level, 0) * (1 + x[:, 0]),
        "jump": lambda x: np.sin(x @ weights) + (ridge(x) > level),
        "kinks": lambda x: np.abs(x - centre) @ weights + np.abs(x[:, 0] - x[:, 1]),
        "front": lambda x: np.tanh(3 * level * ridge(x)) + x[:, -1] ** 2,
        "power law": power_law,
        "sum of laws": lambda x: power_law(x) + level * power_law(x[:, ::-1]) - 1,
        "product": lambda x: np.prod(1 + weights * np.sin(3 * x + phases), axis=1),
        "ratio": lambda x: (1 + x[:, ::2].sum(axis=1)) / (0.1 * level + (x[:, 1::2] ** 2) @ weights[1::2]),
        "resonance": lambda x: (
            1 / np.hypot(1 - np.exp(0.3 * ridge(x) - 0.5 * level), 0.3 + 0.1 * x[:, 0] ** 2)
        ),
        "arrhenius": arrhenius,
        "root": lambda x: np.sqrt(0.02 + (x**2) @ weights) * (2 + np.sin(x[:, -1])),
        "oscillation": lambda x: np.cos(1 + 1.5 * level * ridge(x)) + 0.3 * np.sin(4 * x[:, 0] * x[:, 1]),
        "entire": lambda x: np.exp(x[:, 0] * x[:, 1]) + np.sin(2 * x + phases) @ weights,
        "polynomial": lambda x: np.prod((2 * x[:, None] - 1) ** exponents, axis=2) @ amplitudes,
        "network": network,
        "noisy network": lambda x: network(x) + noise * rng.standard_normal(len(x)),
        "noisy law": lambda x: power_law(x) * np.exp(noise * rng.standard_normal(len(x))),
    }


def _without_idle_inputs(f: Callable[[Array], Array], dim: int, x: Array) -> Array:
    return f(x[:, :dim])


def cases(variants: int = VARIANTS) -> list[Case]:
    """One variant in three has normal inputs, and one in three has idle ones."""
    made = []
    for variant in range(variants):
        for number, name in enumerate(kinds(np.random.default_rng(0), 2)):
            rng = np.random.default_rng([variant, number])
            dim, sort = int(rng.choice([2, 3, 4, 5, 6, 8, 10, 14])), (variant + number) % 3
            idle = int(rng.integers(2, 20)) if sort == 1 else 0
            inputs = [NormalDist(0.5, 0.2) if sort == 2 else (0, 1)] * (dim + idle)

            f = partial(_without_idle_inputs, kinds(rng, dim)[name], dim)
            made.append(Case(f"{name} {variant}", inputs, f, sort != 2 and "noisy" not in name))
    return made
