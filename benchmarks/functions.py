"""A wide set of functions on the unit cube, on which the learned prior is calibrated.

None of them is among those on which the manual reports, so those stay a fair test.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


@dataclass(frozen=True)
class Function:
    dim: int
    f: Callable[[Array], Array]


def _falling(dim: int, power: float) -> Array:
    return np.asarray(1.0 / np.arange(1, dim + 1) ** power)


def _beam(x: Array) -> Array:
    width, height, length, load, side, modulus = (1 + x * [1, 1.5, 0.5, 2, 3, 0.3]).T
    return np.asarray(length**3 / (modulus * width * height) * np.hypot(load / height**2, side / width**2))


def _reaction(x: Array) -> Array:
    first, second = np.exp(3 - 4 / (1 + 0.4 * x[:, 0]) + x[:, 1]), 3 + 2 * x[:, 2]
    time = 0.2 + x[:, 3]
    return np.asarray((1 + x[:, 4]) * first * time * np.exp(-first * time / 3) / (1 + second * time))


def _diffusion(x: Array) -> Array:
    grid = (np.arange(32) + 0.5) / 32
    modes = np.sin(np.pi * np.outer(np.arange(1, x.shape[1] + 1), grid)) * _falling(x.shape[1], 1.5)[:, None]
    return np.asarray(1 / np.exp(-(2 * x - 1) @ modes).mean(axis=1))


def _network(x: Array) -> Array:
    rng = np.random.default_rng(1)
    inner = rng.standard_normal((x.shape[1], 5)) * _falling(x.shape[1], 0.7)[:, None]
    return np.asarray(np.tanh((2 * x - 1) @ inner * 0.7 + rng.standard_normal(5)) @ rng.standard_normal(5))


def _sparse(x: Array) -> Array:
    angles = np.arccos(2 * x - 1)
    terms = [((0, 3),), ((1, 2), (4, 1)), ((2, 5),), ((3, 1), (5, 2), (7, 1)), ((6, 4), (0, 2)), ((7, 1),)]
    products = [np.prod([np.cos(k * angles[:, j]) for j, k in term], axis=0) for term in terms]
    return np.asarray([1, -0.5, 0.3, 0.8, 0.2, 2] @ np.array(products))


def _franke(x: Array) -> Array:
    a, b = 9 * x.T
    hills = 0.75 * np.exp(-((a - 2) ** 2 + (b - 2) ** 2) / 4) + 0.5 * np.exp(
        -((a - 7) ** 2 + (b - 3) ** 2) / 4
    )
    return np.asarray(hills + 0.75 * np.exp(-((a + 1) ** 2) / 49 - (b + 1) / 10))


def _noisy(x: Array) -> Array:
    return np.asarray(np.exp(x[:, 0] * x[:, 1]) + x[:, 2] + 0.01 * np.sin(1e6 * (x @ np.arange(1, 6)) ** 2))


SMOOTH = {
    "beam": Function(6, _beam),
    "reaction": Function(5, _reaction),
    "diffusion": Function(16, _diffusion),
    "network": Function(8, _network),
    "sparse": Function(8, _sparse),
    "franke": Function(2, _franke),
    "oscillatory": Function(6, lambda x: np.cos(1 + x @ (4 * _falling(6, 0.8)))),
    "product peak": Function(5, lambda x: np.prod(1 / (1 + (3 * _falling(5, 0.7) * (x - 0.4)) ** 2), axis=1)),
    "reciprocal": Function(30, lambda x: 1 / (1 + (2 * x - 1) @ (0.5 * _falling(30, 2)))),
    "few of many": Function(40, lambda x: np.exp(x[:, 7] * x[:, 22]) / (1 + x[:, 31]) + np.sin(3 * x[:, 2])),
    "chain": Function(10, lambda x: np.sin(2 * x[:, 1:] * x[:, :-1]) @ _falling(9, 0.5)),
    "root": Function(4, lambda x: np.sqrt(0.02 + x @ _falling(4, 1))),
    "kink": Function(5, lambda x: np.maximum(x[:, 0] + x[:, 1] - 0.8, 0) * (1 + x[:, 2]) + x[:, 3] ** 2),
    "front": Function(3, lambda x: np.tanh(8 * (x[:, 0] - 0.5 * x[:, 1] - 0.2)) + x[:, 2]),
    "bump": Function(10, lambda x: x[:, 0] + 6.5 * np.exp(-4 * ((x - 0.4) ** 2).sum(axis=1))),
    "noisy": Function(5, _noisy),
}


def _sine(x: Array) -> Array:
    return np.asarray(np.sin(2 * np.pi * x))


def _bernoulli(x: Array) -> Array:
    return np.asarray(np.prod(1 + 8 * _falling(x.shape[1], 1) * (x * x - x + 1 / 6), axis=1))


def _lone(x: Array) -> Array:
    rng = np.random.default_rng(2)
    frequencies = rng.integers(-4, 5, (40, 8)) * (rng.random((40, 8)) < 0.22)
    return np.asarray(np.cos(2 * np.pi * x @ frequencies.T + np.arange(40)) @ np.logspace(0, -2, 40))


PERIODIC = {
    "exponential": Function(7, lambda x: np.exp(_sine(x + 0.1) @ _falling(7, 1))),
    "bernoulli": Function(6, _bernoulli),
    "ring": Function(6, lambda x: np.exp(0.4 * _sine(x - np.roll(x, 1, axis=1)).sum(axis=1))),
    "modulated": Function(
        4, lambda x: _sine(x[:, 0] + 0.2 * _sine(x[:, 1]) + 0.1 * _sine(x[:, 2] - x[:, 3]))
    ),
    "modulus": Function(3, lambda x: np.abs(_sine(x) @ [1, 0.7, 0.4] + 0.3) ** 3),
    "pole": Function(2, lambda x: 1 / (2.2 + _sine(x + 0.3) @ [1, 0.8])),
    "waves": Function(3, lambda x: np.cos(2 * _sine(x[:, 0]) + _sine(x[:, 1]) * _sine(x[:, 2] + 0.2))),
    "two of six": Function(6, lambda x: np.exp(_sine(x[:, 1])) * np.log(3 + _sine(x[:, 4]))),
    "cusp": Function(2, lambda x: np.abs(_sine(x[:, 0] / 2)) ** 1.5 * (2 + _sine(x[:, 1]))),
    "lone terms": Function(8, _lone),
    "logarithm": Function(20, lambda x: np.log(2 + _sine(x) @ _falling(20, 2))),
}
