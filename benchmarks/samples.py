"""How few samples our own methods need: `python benchmarks/samples.py [part ...]`."""

import itertools
import time
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from common import FIGURES, heading, row, run_parts, sample

# isort: split
import multilattice as ml
from models import g3, g3_error
from published import published
from sparse_grid import fitted_grid, grid_error, halved_g3

# The depths of the Tasmanian grids in each dimension.
DEPTHS = {2: (8, 32, 128, 512), 5: (4, 8, 16, 32, 64, 128), 8: (2, 4, 8, 16, 32, 50)}
# The budgets of `adapt`.
BUDGETS = {2: (300, 2000, 27_000), 5: (300, 2000, 27_000), 8: (300, 2000, 15_000, 110_000)}


def fit(frequencies: Any, oversampling: float) -> tuple[int, float]:
    plan = ml.Plan(frequencies, oversampling=oversampling)
    return plan.n_nodes, g3_error(frequencies, plan.reconstruct(sample(g3, plan)))


def exact() -> None:
    """Exact recovery of random coefficients of modulus 1."""
    heading("set", "frequencies", "plan", "nodes per frequency", "largest error", "build", "solve")
    sets = {
        "even cross, d = 9": ml.hyperbolic_cross(9, 8, step=2),
        "even cross, d = 8": ml.hyperbolic_cross(8, 64, step=2),
        "large even cross, d = 8": ml.hyperbolic_cross(8, 512, step=2),
        "random, d = 10": ml.random_frequencies(10, 100_000, 64, seed=0),
        "large random, d = 10": ml.random_frequencies(10, 2_000_000, 64, seed=0),
        "random, d = 10,000": ml.random_frequencies(10_000, 10_000, 64, seed=0),
        "disc": ml.lp_ball(2, 180, p=2),
        "axes, d = 3": ml.anova_set(3, 1, 5000),
        "box, d = 3": ml.lp_ball(3, 20, p=np.inf),
    }
    for name, frequencies in sets.items():
        coefficients = np.exp(2j * np.pi * np.random.default_rng(0).random(len(frequencies)))
        for oversampling in (None, 1.05) if name in ("even cross, d = 8", "random, d = 10") else (None,):
            start = time.perf_counter()
            plan = ml.Plan(
                frequencies, "least-squares" if oversampling else "compact", oversampling=oversampling
            )
            built, values = time.perf_counter() - start, plan.evaluate(coefficients)
            start = time.perf_counter()
            error = np.abs(plan.reconstruct(values) - coefficients).max()
            times = f"{built:.2f} s", f"{time.perf_counter() - start:.2f} s"
            row(
                name, f"{len(frequencies):,}", plan.method, f"{plan.oversampling:.3f}", f"{error:.0e}", *times
            )


def approximation() -> None:
    """G3 at oversampling 4 on the paper's crosses, beside its three curves and Tasmanian."""
    heading("d", "radius", "nodes", "error", "halving nodes", "halving error", "error ratio")
    figure, grids = Figure((12, 4.4), layout="constrained"), []
    for axes, dim in zip(figure.subplots(1, 3), DEPTHS, strict=True):
        ours = []
        for entry in published("g3_errors", method="halving", dim=dim):
            frequencies = ml.hyperbolic_cross(dim, entry["radius"], step=2)
            ours.append(fit(frequencies, 4))
            (nodes, error), paper = ours[-1], entry["relative_l2_error"]
            if len(frequencies) >= 1000:
                theirs = f"{entry['nodes']:,}", f"{paper:.2e}"
                row(dim, entry["radius"], f"{nodes:,}", f"{error:.2e}", *theirs, f"{error / paper:.3f}")
        for method, style in [("single", ":"), ("random", "-."), ("halving", "--")]:
            curve = [
                (entry["nodes"], entry["relative_l2_error"])
                for entry in published("g3_errors", method=method, dim=dim)
            ]
            axes.loglog(*zip(*curve, strict=True), style, color="0.35", label=f"paper: {method}")
        curve = [
            (grid.getNumPoints(), grid_error(grid))
            for grid in map(fitted_grid, itertools.repeat(dim), DEPTHS[dim])
        ]
        grids.append((dim, *curve[-1], np.exp(np.interp(np.log(curve[-1][0]), *np.log(ours).T))))
        axes.loglog(*zip(*curve, strict=True), "s-", color="C1", ms=4, label="Tasmanian")
        axes.loglog(*zip(*ours, strict=True), "o-", color="C0", ms=4, label="least-squares, oversampling 4")
        adapted = (ml.adapt(halved_g3, dim, budget=budget) for budget in BUDGETS[dim])
        found = [
            (series.n_samples, g3_error(2 * series.frequencies, series.coefficients)) for series in adapted
        ]
        axes.loglog(*zip(*found, strict=True), "^-", color="C2", ms=4, label="adapt, frequencies unknown")
        axes.set(title=f"G3, d = {dim}", xlabel="samples")
    figure.axes[0].set_ylabel("relative L2 error")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=6)
    figure.savefig(FIGURES / "g3-samples.png", dpi=100)
    heading("d", "samples", "Tasmanian", "least-squares, interpolated")
    for dim, samples, theirs_error, our_error in grids:
        row(dim, f"{samples:,}", f"{theirs_error:.1e}", f"{our_error:.1e}")


def tenth() -> None:
    """The paper's d = 8 errors from a tenth of its samples, on a cross weighted to suit G3."""
    heading("paper's nodes", "paper's error", "our nodes", "frequencies", "our error", "error ratio")
    for radius in (64, 128, 256, 512):
        (entry,) = published("g3_errors", method="halving", dim=8, radius=radius)
        budget, paper, reach = entry["nodes"] // 10, entry["relative_l2_error"], radius / 4
        while len(larger := ml.hyperbolic_cross(8, reach, step=2, weights=[1.3] * 8)) <= budget / 1.7:
            frequencies, reach = larger, 1.04 * reach
        nodes, error = fit(frequencies, budget / len(frequencies))
        ours = f"{nodes:,}", f"{len(frequencies):,}", f"{error:.2e}"
        row(f"{entry['nodes']:,}", f"{paper:.2e}", *ours, f"{error / paper:.2f}")


if __name__ == "__main__":
    run_parts([exact, approximation, tenth])
