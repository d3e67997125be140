"""Random functions on the unit cube on which nothing is tuned, so that they stay a fair test."""

from collections.abc import Callable

import numpy as np

from functions import Array


def kinds(rng: np.random.Generator, dim: int) -> dict[str, Callable[[Array], Array]]:
    rates = rng.permutation(np.geomspace(1, rng.uniform(0.2, 0.8), dim))
    centres, signs = rng.uniform(0.15, 0.85, (3, dim)), rng.choice([-1.0, 1.0], dim)
    # Random waves draw from a Gaussian process: normal frequencies give a smooth one, Student's a rough one.
    waves, phases = rng.standard_normal((200, dim)) * rates, rng.uniform(0, 2 * np.pi, 200)
    tails, speed = np.sqrt(5 / rng.chisquare(5, (200, 1))), rng.uniform(1.5, 4)

    def squares(x: Array, centre: Array) -> Array:
        return np.asarray((x - centre) ** 2 @ rates**2)

    def decay(x: Array) -> Array:
        """The last input is the time."""
        return np.asarray(
            np.exp(-(0.5 + x[:, 0]) * x[:, -1]) * np.cos(speed * x[:, -1] + x[:, :-1] @ rates[1:])
        )

    return {
        "smooth process": lambda x: np.cos(speed * x @ waves.T + phases).sum(axis=1),
        "rough process": lambda x: np.cos(0.7 * speed * x @ (waves * tails).T + phases).sum(axis=1),
        "three hills": lambda x: np.sum([np.exp(-2 * speed * squares(x, own)) for own in centres], axis=0),
        "Runge": lambda x: 1 / (1 + 2 * speed * squares(x, centres[0])),
        "damped wave": decay,
        "saturation": lambda x: np.prod((0.1 + x) / (0.1 + x + 0.5 * rates), axis=1),
        "logistic": lambda x: 1 / (1 + np.exp(-2 * speed * (x - centres[1]) @ (rates * signs))),
        "valley": lambda x: (speed * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2).sum(axis=1),
        "logarithm": lambda x: np.log(0.3 + x @ rates + speed * x[:, 0] * x[:, -1] ** 2) - x[:, 0],
        "cone": lambda x: np.sqrt(squares(x, centres[2])) + 0.3 * x @ signs,
        "springs": lambda x: (1 + x[:, 0]) ** 1.5 / ((1 / (0.4 + x)) @ rates),
        "larger of two": lambda x: np.maximum(np.sin(2 * x @ (rates * signs)), (x - centres[0]) @ rates),
    }
