"""Six published problems of structural reliability, each from 200 runs and several seeds.

It prints how often the interval of `Series.probability` holds the reference. Each reference is computed here,
without multilattice: one variable is integrated in closed form, and the others by quadrature.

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


def lognormal(mean: float, deviation: float) -> Any:
    spread = 1 + (deviation / mean) ** 2
    return stats.lognorm(math.sqrt(math.log(spread)), scale=mean / math.sqrt(spread))


def expectation(function: Callable[..., Floats], laws: list[Any], nodes: int) -> float:
    """By Gauss-Hermite quadrature in the normal scores."""
    z, weights = np.polynomial.hermite_e.hermegauss(nodes)
    axes = [np.where(z < 0, law.ppf(NORMAL.cdf(z)), law.isf(NORMAL.sf(z))) for law in laws]
    table = function(*np.meshgrid(*axes, indexing="ij", sparse=True))
    for _ in laws:
        table = table @ weights / weights.sum()
    return float(table)


def four_branches() -> Problem:
    """The series system of Waarts, with four regions of failure."""

    def margin(x: Floats) -> Floats:
        along, across = (x[:, 0] + x[:, 1]) / math.sqrt(2), x[:, 0] - x[:, 1]
        return np.asarray(np.minimum(3 + 0.1 * across**2 - np.abs(along), 6 / math.sqrt(2) - np.abs(across)))

    def reference() -> float:
        inner = integrate.quad(lambda v: NORMAL.pdf(v) * 2 * NORMAL.sf(3 + 0.2 * v * v), -3, 3)[0]
        return float(inner + 2 * NORMAL.sf(3))

    return Problem([NORMAL] * 2, margin, reference)


def hat() -> Problem:
    """The hat function of Schöbi and Sudret."""

    def margin(x: Floats) -> Floats:
        return 20 - (x[:, 0] - x[:, 1]) ** 2 - 8 * (x[:, 0] + x[:, 1] - 4) ** 3

    def chance(difference: float) -> float:
        total = stats.norm(0.5, math.sqrt(2))
        return float(total.sf(4 + np.cbrt((20 - difference**2) / 8)) * total.pdf(difference + 0.5))

    return Problem(
        [stats.norm(0.25, 1)] * 2, margin, lambda: 2 * integrate.quad(chance, 0, 15, points=[20**0.5])[0]
    )


def oscillator() -> Problem:
    """The undamped non-linear oscillator under a pulse, of Bucher and Bourgund."""
    others = [stats.norm(*pair) for pair in ((1, 0.05), (1, 0.1), (0.1, 0.01), (1, 0.2), (1, 0.2))]
    limit = stats.norm(0.5, 0.05)

    def swing(mass: Floats, first: Floats, second: Floats, force: Floats, duration: Floats) -> Floats:
        return np.asarray(
            np.abs(2 * force / (first + second) * np.sin(np.sqrt((first + second) / mass) * duration / 2))
        )

    return Problem(
        [*others, limit],
        lambda x: 3 * x[:, 5] - swing(*x.T[:5]),
        lambda: expectation(lambda *x: limit.cdf(swing(*x) / 3), others, 18),
    )


def axial_beam() -> Problem:
    """A bar in tension: its lognormal strength against a normal load."""
    strength, load, area = lognormal(3e6, 3e5), stats.norm(750, 50), math.pi * 0.01**2
    return Problem(
        [strength, load],
        lambda x: x[:, 0] - x[:, 1] / area,
        lambda: expectation(lambda force: strength.cdf(force / area), [load], 60),
    )


def cantilever() -> Problem:
    """The deflection of a cantilever beam, of Rajashekhar and Ellingwood."""
    load, depth, factor = stats.norm(1000, 200), stats.norm(250, 37.5), 1.5 * 6000**4 / 2.6e10

    def chance(h: float) -> float:
        return float(depth.pdf(h) * load.sf(6000 / 325 * h**3 / factor))

    return Problem(
        [load, depth],
        lambda x: 6000 / 325 - factor * x[:, 0] / x[:, 1] ** 3,
        lambda: integrate.quad(chance, 0, 500, points=[120, 160, 200])[0],
    )


def lognormal_sum() -> Problem:
    """Rackwitz's sum of many lognormal variables, here 20."""
    law, count, step = lognormal(1, 0.2), 20, 1e-3
    limit = count + 3 * 0.2 * math.sqrt(count)

    def reference() -> float:
        masses = np.diff(law.cdf(step * (np.arange(2**16 + 1) - 0.5)))
        total = np.fft.irfft(np.fft.rfft(masses) ** count)
        return float(1 - np.interp(limit, step * (np.arange(2**16) + 0.5), np.cumsum(total)))

    return Problem([law] * count, lambda x: limit - x.sum(axis=1), reference)


PROBLEMS = {
    make.__name__: make for make in (four_branches, hat, oscillator, axial_beam, cantilever, lognormal_sum)
}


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
