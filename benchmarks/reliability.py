"""Six published problems of structural reliability, as UQTestFuns has them, each from 200 runs.

It prints how often, over some seeds, the interval of `Series.probability` holds the reference. Each reference
is computed here without either library: one variable in closed form, and the others by quadrature.

    python benchmarks/reliability.py [--seeds 10] [--budget 200] [name ...]
"""

import argparse
import math
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import uqtestfuns
from numpy.typing import NDArray
from scipy import integrate, stats

import multilattice as ml

Floats = NDArray[np.float64]
NORMAL = stats.norm()


@dataclass(frozen=True)
class Problem:
    """Failure is where the margin is below 0."""

    inputs: list[Any]
    margin: Callable[[Floats], Floats]
    reference: Callable[[], float]


def expectation(function: Callable[..., Floats], laws: list[Any], nodes: int) -> float:
    """By Gauss-Hermite quadrature in the normal scores."""
    z, weights = np.polynomial.hermite_e.hermegauss(nodes)
    axes = [np.where(z < 0, law.ppf(NORMAL.cdf(z)), law.isf(NORMAL.sf(z))) for law in laws]
    table = function(*np.meshgrid(*axes, indexing="ij", sparse=True))
    for _ in laws:
        table = table @ weights / weights.sum()
    return float(table)


def four_branches() -> Problem:
    """A series system, with four regions of failure."""

    def reference() -> float:
        inner = integrate.quad(lambda v: NORMAL.pdf(v) * 2 * NORMAL.sf(3 + 0.2 * v * v), -3, 3)[0]
        return float(inner + 2 * NORMAL.sf(3))

    return Problem([NORMAL] * 2, uqtestfuns.FourBranch(), reference)


def hat() -> Problem:
    """A cubic whose failure lies four deviations out."""

    def chance(x: float) -> float:
        return float(NORMAL.pdf(x) * NORMAL.sf(5 + np.cbrt((0.5 * (x - 2) ** 2 - 3) / 1.5)))

    return Problem(
        [NORMAL] * 2, uqtestfuns.GaytonHat(), lambda: integrate.quad(chance, -9, 9, epsabs=1e-12)[0]
    )


def oscillator() -> Problem:
    """An undamped non-linear oscillator under a pulse."""
    laws = [stats.norm(*pair) for pair in ((1, 0.05), (1, 0.1), (0.1, 0.01), (0.5, 0.05), (1, 0.2), (1, 0.2))]

    def chance(mass: Floats, first: Floats, second: Floats, force: Floats, duration: Floats) -> Floats:
        swing = 2 * force / (first + second) * np.sin(np.sqrt((first + second) / mass) * duration / 2)
        return np.asarray(laws[3].cdf(np.abs(swing) / 3))

    return Problem(
        laws, uqtestfuns.UndampedOscillator(), lambda: expectation(chance, laws[:3] + laws[4:], 18)
    )


def cantilever() -> Problem:
    """The deflection of a beam, which has a pole at depth 0."""
    load, depth, factor = stats.norm(1000, 200), stats.norm(250, 37.5), 1.5 * 6000**4 / 2.6e10

    def chance(h: float) -> float:
        return float(depth.pdf(h) * load.sf(6000 / 325 * h**3 / factor))

    return Problem(
        [load, depth], uqtestfuns.CantileverBeam2D(), lambda: integrate.quad(chance, 0, 500, points=[160])[0]
    )


def shaft() -> Problem:
    """The shaft of a speed reducer, under a Gumbel force."""
    force = stats.gumbel_r(1342.481377359007, 272.8938804317866)
    others = [stats.norm(39, 0.1), stats.norm(400, 0.1), stats.norm(250, 35), stats.uniform(70, 10)]

    def chance(diameter: Floats, span: Floats, torque: Floats, strength: Floats) -> Floats:
        moment = strength * math.pi * diameter**3 / 32e3
        return np.asarray(force.sf(4e3 / span * np.sqrt(np.maximum(moment**2 - torque**2, 0))))

    laws = [*others[:2], force, *others[2:]]
    return Problem(laws, uqtestfuns.RSSpeedReducerShaft(), lambda: expectation(chance, others, 40))


def convex() -> Problem:
    """A parabola round the region of failure."""
    return Problem(
        [NORMAL] * 2,
        uqtestfuns.ConvexFailDomain(),
        lambda: expectation(lambda across: NORMAL.sf(2.5 + 0.2 * across**2), [NORMAL], 60),
    )


PROBLEMS = {make.__name__: make for make in (four_branches, hat, oscillator, cantilever, shaft, convex)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--budget", type=int, default=200)
    parser.add_argument("names", nargs="*")
    options = parser.parse_args()
    warnings.simplefilter("ignore", ml.AccuracyWarning)
    print("problem        reference  held   median ratios to it: low, value, high   seconds")
    for name in options.names or PROBLEMS:
        problem, rows, seconds = PROBLEMS[name](), [], 0.0
        reference = problem.reference()
        for seed in range(options.seeds):
            series = ml.Study(problem.inputs, seed=seed).run(problem.margin, budget=options.budget)
            start = time.perf_counter()
            found = series.probability(below=0)
            seconds += (time.perf_counter() - start) / options.seeds
            rows.append([found.interval[0], found.value, found.interval[1]])
        ratios = np.array(rows) / reference
        held = f"{np.count_nonzero((ratios[:, 0] <= 1) & (ratios[:, 2] >= 1))}/{options.seeds}"
        medians = "".join(f"{ratio:12.3f}" for ratio in np.median(ratios, axis=0))
        print(f"{name:14} {reference:.3e}  {held:6} {medians} {seconds:10.1f}", flush=True)


if __name__ == "__main__":
    main()
