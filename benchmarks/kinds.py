"""What declaring angles and categories gains, as errors over the standard deviation at fresh points.

Angles as `Periodic` are set against the same angles as ranges. Categories are set against scikit-learn's
Gaussian process on one-hot columns, with a Matérn 5/2 kernel, a length per column, and noise. Each figure is
the geometric mean over the seeds.

    python benchmarks/kinds.py [--seeds 3] [angles] [categories]
"""

import argparse
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

import multilattice as ml

Floats = NDArray[np.float64]
Model = Callable[[Floats], Floats]
FRESH_POINTS = 4096
LEVELS = (2, 4, 6)


def rotor(x: Floats) -> Floats:
    """The force on a bearing from an unbalanced rotor with three lobes."""
    first, second, radius, length = x.T
    return np.asarray(radius * np.cos(3 * first) + length * np.sin(2 * (first - second)) + radius * length)


def linkage(x: Floats) -> Floats:
    """The place of a piston, driven by two cranks through a long rod."""
    first, second, radius, length = x.T
    height = radius * np.sin(first) + 0.5 * np.sin(second)
    return np.asarray(radius * np.cos(first) + 0.5 * np.cos(second) + np.sqrt((4 + length) ** 2 - height**2))


def antenna(x: Floats) -> Floats:
    """The power of three sources with their own phases and amplitudes."""
    field = 1 + (x[:, 3:] * np.exp(1j * x[:, :3] * [1, 2, 3])).sum(axis=1)
    return np.asarray(np.abs(field) ** 2)


def robot_arm(x: Floats) -> Floats:
    """How far an arm of four segments reaches. It has a kink where it comes back to its shoulder."""
    return np.asarray(np.abs((x[:, 4:] * np.exp(1j * np.cumsum(x[:, :4], axis=1))).sum(axis=1)))


# Each with its number of angles, which come first, and the ranges of its lengths.
ANGLES: dict[str, tuple[Model, int, list[tuple[float, float]]]] = {
    "rotor": (rotor, 2, [(1, 2)] * 2),
    "linkage": (linkage, 2, [(1, 2)] * 2),
    "antenna": (antenna, 3, [(0.5, 1)] * 3),
    "robot arm": (robot_arm, 4, [(0, 1)] * 4),
}


def _levels(x: Floats) -> NDArray[np.intp]:
    return x[:, 5:].T.astype(np.intp)


def beam(x: Floats) -> Floats:
    """The deflection of a beam, by its support, its material and its section."""
    support, material, section = _levels(x)
    length, width, depth, load, heat = 1 + x[:, :5].T
    modulus = np.array([2.1, 0.7, 1.1, 1.6])[material] * (
        1 - np.array([0.05, 0.2, 0.1, 0.02])[material] * heat
    )
    inertia = np.array([1.0, 0.59, 1.4, 0.8, 1.9, 1.2])[section] * width * depth**2
    return np.asarray(np.array([1.0, 0.4])[support] * load * length**2 / (modulus * inertia))


def process(x: Floats) -> Floats:
    """A yield whose optimum moves with the catalyst, beside effects of the stirrer and the solvent."""
    stirrer, catalyst, solvent = _levels(x)
    best = np.array([0.3, 0.7, 0.5, 0.4])[catalyst]
    gain = np.array([0.2, -0.4, 0.9, 0.0, 0.5, -0.7])[solvent]
    peak = 2 * np.exp(-4 * (x[:, 0] - best) ** 2) * (1 + 0.5 * x[:, 1])
    return np.asarray(peak + gain * (1 + x[:, 2]) + (stirrer - 0.5) * np.sin(3 * x[:, 3]) + 0.3 * x[:, 4])


def friedman(x: Floats) -> Floats:
    """Friedman's function, with factors that depend on the categories."""
    first, second, third = _levels(x)
    wave = np.array([10, 6])[first] * np.sin(np.pi * x[:, 0] * x[:, 1])
    bowl = np.array([20, 5, 12, 30])[second] * (x[:, 2] - 0.5) ** 2
    return np.asarray(wave + bowl + np.array([10, 2, 7, -3, 5, 12])[third] * x[:, 3] + 5 * x[:, 4])


CATEGORIES: dict[str, Model] = {"beam": beam, "process": process, "friedman": friedman}


def misfit(predicted: Any, exact: Floats) -> float:
    return float(np.sqrt(np.mean((predicted - exact) ** 2)) / exact.std())


def own_misfit(inputs: list[Any], f: Model, runs: int, seed: int) -> tuple[float, Floats, Floats]:
    """Also the points of the runs, and the fresh ones."""
    study = ml.Study(inputs, seed=seed)
    series = study.run(f, budget=runs)
    fresh = series.draw(FRESH_POINTS, seed=1)
    return misfit(series(fresh), f(fresh)), study.samples.points, fresh


def one_hot(x: Floats) -> Floats:
    return np.hstack([x[:, :5], *(np.eye(count)[own] for count, own in zip(LEVELS, _levels(x), strict=True))])


def peer_misfit(f: Model, points: Floats, fresh: Floats) -> float:
    lengths = np.ones(5 + sum(LEVELS))
    kernel = ConstantKernel() * Matern(lengths, (1e-2, 1e3), nu=2.5) + WhiteKernel(1e-4, (1e-10, 1))
    peer = GaussianProcessRegressor(kernel, normalize_y=True).fit(one_hot(points), f(points))
    return misfit(peer.predict(one_hot(fresh)), f(fresh))


def show(name: str, runs: int, pairs: list[tuple[float, float]]) -> None:
    own, other = np.exp(np.log(pairs).mean(axis=0))
    least = min(theirs / ours for ours, theirs in pairs)
    print(f"{name:10} {runs:5} {own:10.1e} {other:10.1e} {other / own:10.3g} {least:10.3g}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("parts", nargs="*", default=["angles", "categories"])
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    if "angles" in options.parts:
        print("model       runs   Periodic     ranges       gain  its least")
        for name, (f, count, lengths) in ANGLES.items():
            kinds = [[angle] * count + lengths for angle in (ml.Periodic(0, 2 * math.pi), (0, 2 * math.pi))]
            found = [
                [own_misfit(inputs, f, 500, seed)[0] for inputs in kinds] for seed in range(options.seeds)
            ]
            show(name, 500, [(periodic, ranges) for periodic, ranges in found])
    if "categories" in options.parts:
        print("model       runs Categories    one-hot       gain  its least")
        inputs = [(0, 1)] * 5 + [ml.Categories(list("abcdef"[:count])) for count in LEVELS]
        for name, f in CATEGORIES.items():
            for runs in (100, 300):
                fits = (own_misfit(inputs, f, runs, seed) for seed in range(options.seeds))
                show(name, runs, [(own, peer_misfit(f, points, fresh)) for own, points, fresh in fits])


if __name__ == "__main__":
    main()
