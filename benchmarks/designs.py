"""Designs as people really have them, each with the new points at which a fit to it is to be judged."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from functions import Array

# isort: split
import multilattice as ml

NEW_POINTS = 4000
Generator = np.random.Generator


@dataclass(frozen=True)
class Design:
    points: Array
    new: Array
    # None for a bare table.
    inputs: list[Any] | None
    # Whether it can show all that the inputs ask for, so that a good fit to it deserves no doubt.
    is_sound: bool = True
    # From points to the unit cube, in which the functions are given.
    to_cube: Callable[[Array], Array] = field(default=lambda x: x)


def _in_cube(rng: Generator, points: Array, is_sound: bool = True) -> Design:
    dim = points.shape[1]
    return Design(np.clip(points, 0, 1), rng.random((NEW_POINTS, dim)), [(0, 1)] * dim, is_sound)


def _crossed(*parts: Array) -> Array:
    """Every row of each table beside every row of the others."""
    picks = np.meshgrid(*(np.arange(len(part)) for part in parts), indexing="ij")
    return np.hstack([part[pick.ravel()] for part, pick in zip(parts, picks, strict=True)])


def _steps(count: int) -> Array:
    return np.linspace(0, 1, count)[:, None]


def random(rng: Generator) -> Design:
    return _in_cube(rng, rng.random((rng.integers(40, 150), rng.integers(2, 7))))


def latin(rng: Generator) -> Design:
    count, dim = int(rng.integers(40, 150)), int(rng.integers(2, 7))
    cells = rng.permuted(np.tile(np.arange(count), (dim, 1)), axis=1).T
    return _in_cube(rng, (cells + rng.random((count, dim))) / count)


def grid(rng: Generator) -> Design:
    levels = [[8, 8], [12, 7], [6, 6, 6], [20, 6]][rng.integers(4)]
    return _in_cube(rng, _crossed(*map(_steps, levels)))


def factorial(rng: Generator) -> Design:
    levels = [[3, 3, 3], [3, 3, 3, 3], [4, 4, 4], [5, 5], [5, 4, 3], [5, 5, 5]][rng.integers(6)]
    return _in_cube(rng, _crossed(*map(_steps, levels)), is_sound=False)


def rounded(rng: Generator) -> Design:
    """Random points, written down with one digit."""
    return _in_cube(rng, rng.random((rng.integers(60, 150), rng.integers(3, 6))).round(1))


def long_format(rng: Generator) -> Design:
    """A row for each time step of each of a few simulations."""
    settings = rng.random((rng.integers(10, 26), rng.integers(1, 4)))
    return _in_cube(rng, _crossed(settings, _steps(int(rng.integers(6, 11)))))


def bare_long_format(rng: Generator) -> Design:
    points = long_format(rng).points
    return Design(
        points, rng.uniform(points.min(axis=0), points.max(axis=0), (NEW_POINTS, points.shape[1])), None
    )


def measured_curves(rng: Generator) -> Design:
    """Long format with its own times for each curve, and with settings that drift a little along it."""
    settings = np.repeat(rng.random((rng.integers(12, 24), 2)), 8, axis=0)
    return _in_cube(
        rng, np.c_[settings + 3e-4 * rng.standard_normal(settings.shape), rng.random(len(settings))]
    )


def exact_repeats(rng: Generator) -> Design:
    return _in_cube(rng, np.repeat(rng.random((rng.integers(25, 60), rng.integers(2, 5))), 4, axis=0))


def jittered_repeats(rng: Generator) -> Design:
    points = np.repeat(rng.random((rng.integers(15, 40), rng.integers(2, 5))), rng.integers(3, 6), axis=0)
    return _in_cube(rng, points + 10 ** rng.uniform(-4, -2.3) * rng.standard_normal(points.shape))


def optimiser(rng: Generator) -> Design:
    """Eight short steps, then a jump."""
    starts, dim = rng.integers(10, 20), rng.integers(2, 5)
    walks = np.cumsum(10 ** rng.uniform(-2.5, -1.8) * rng.standard_normal((starts, 8, dim)), axis=1)
    return _in_cube(rng, (rng.random((starts, 1, dim)) + walks).reshape(-1, dim))


def clusters(rng: Generator) -> Design:
    centres = rng.uniform(0.05, 0.95, (rng.integers(8, 16), rng.integers(2, 5)))
    points = np.repeat(centres, 10, axis=0)
    return _in_cube(rng, points + rng.uniform(0.02, 0.05) * rng.standard_normal(points.shape))


def skewed(rng: Generator) -> Design:
    """Most runs are near one corner, though the inputs are uniform."""
    return _in_cube(rng, rng.random((rng.integers(80, 160), rng.integers(2, 5))) ** 2.5, is_sound=False)


def sweeps(rng: Generator) -> Design:
    """One input at a time."""
    dim = rng.integers(2, 6)
    points = np.full((dim, 11, dim), 0.5)
    points[np.arange(dim), :, np.arange(dim)] = np.linspace(0, 1, 11)
    return _in_cube(rng, points.reshape(-1, dim), is_sound=False)


def mixtures(rng: Generator) -> Design:
    """Fractions that add up to 1. The error is for new mixtures."""
    count, dim = rng.integers(60, 140), rng.integers(3, 6)
    points = rng.dirichlet(np.ones(dim), count + NEW_POINTS)
    return Design(points[:count], points[count:], [(0, 1)] * dim, is_sound=False)


def rare_category(rng: Generator) -> Design:
    """Of two categories with equal weight, one has a tenth of the runs."""
    dim = rng.integers(2, 4)
    points = np.c_[rng.random((88, dim)), np.arange(88) >= 80]
    new = np.c_[rng.random((NEW_POINTS, dim)), rng.integers(2, size=NEW_POINTS)]
    return Design(
        points,
        new,
        [(0, 1)] * dim + [ml.Categories(["usual", "rare"])],
        True,
        lambda x: x * np.r_[[1] * dim, 0.6],
    )


SCATTERED: list[Callable[[Generator], Design]] = [
    random,
    latin,
    grid,
    factorial,
    rounded,
    long_format,
    bare_long_format,
    measured_curves,
    exact_repeats,
    jittered_repeats,
    optimiser,
    clusters,
    skewed,
    sweeps,
    mixtures,
    rare_category,
]
