"""Scores the learned prior's constants on a wide set: `python benchmarks/calibration.py [part ...]`.

The constants are in rust/multilattice/src/learning/tuning.rs and features.rs. Change one, build, and
compare the last line of each table.
"""

from typing import Literal

from adaptive import Run, measure, summary
from common import heading, row, run_parts
from functions import PERIODIC, SMOOTH, Function

SEEDS = range(3)


def score(functions: dict[str, Function], basis: Literal["chebyshev", "fourier"], budget: int) -> None:
    heading(f"{budget:,} samples", "error", "estimate / error", "seconds")
    groups: list[list[Run]] = []
    for name, function in functions.items():
        groups.append([measure(function, basis, budget, seed) for seed in SEEDS])
        row(name, *summary(groups[-1:]))
    row("all", *summary(groups))


def smooth() -> None:
    for budget in (100, 300, 2000):
        score(SMOOTH, "chebyshev", budget)


def periodic() -> None:
    for budget in (300, 4000):
        score(PERIODIC, "fourier", budget)


if __name__ == "__main__":
    run_parts([smooth, periodic])
