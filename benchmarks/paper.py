"""Every published row beside ours, and the paper's figures: `python benchmarks/paper.py [part ...]`."""

import functools
import math
import time
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from common import FIGURES, heading, row, run_parts, sample

# isort: split
import multilattice as ml
from models import g3, g3_error
from published import published

# The cbc search is too slow beyond this.
MOST_FOR_CBC = 21_000
GENERATORS = ("mixed-radix", "cbc")


def cross(entry: dict[str, Any]) -> Any:
    return ml.hyperbolic_cross(entry["dim"], entry["radius"], step=2)


@functools.cache
def lattice(generator: Any, dim: int, radius: int) -> ml.Lattice:
    return ml.single_lattice(cross({"dim": dim, "radius": radius}), generator)


@functools.cache
def halving_sizes(generator: str, dim: int, radius: int) -> tuple[int, ...]:
    frequencies = cross({"dim": dim, "radius": radius})
    return ml.Plan(frequencies, "halving", generator=lattice(generator, dim, radius)).sizes


def draw(axes: Any, entries: Iterable[dict[str, Any]], x: str, theirs: str, ours: str) -> None:
    """The published values as lines with rings, ours as dots."""
    listed = list(entries)
    for colour, dim in enumerate(sorted({entry["dim"] for entry in listed})):
        curve = [entry for entry in listed if entry["dim"] == dim]
        style = {"color": f"C{colour}", "mfc": "none", "lw": 0.8, "label": f"d = {dim}"}
        axes.plot([entry[x] for entry in curve], [entry[theirs] for entry in curve], "o-", **style)
        done = [entry for entry in curve if ours in entry]
        axes.plot([entry[x] for entry in done], [entry[ours] for entry in done], "k.", ms=3)
    axes.set(xscale="log", xlabel=x)


def save(figure: Figure, name: str) -> None:
    figure.axes[0].legend(fontsize="small")
    figure.suptitle("Rings: Gross, Iwen, Kämmerer and Volkmer. Dots: multilattice.")
    figure.savefig(FIGURES / name, dpi=90)


def crosses() -> None:
    entries = published("crosses")
    heading(
        "generator",
        "d",
        "radius",
        "frequencies",
        "halving",
        "published",
        "reduction",
        "published",
        "fast",
        "s",
    )
    for entry in entries:
        key = entry["generator"], entry["dim"], entry["radius"]
        entry["per frequency"] = entry["halving_nodes"] / entry["frequencies"]
        if entry["generator"] == "cbc" and entry["frequencies"] > MOST_FOR_CBC:
            continue
        start, frequencies, sizes = time.perf_counter(), cross(entry), halving_sizes(*key)
        entry["halving"] = nodes = 1 - len(sizes) + sum(sizes)
        entry["our per frequency"], entry["over single"] = (
            nodes / len(frequencies),
            nodes / lattice(*key).size,
        )
        entry["reduction"] = round(ml.Plan(frequencies, "reduction", generator=lattice(*key)).oversampling, 3)
        entry["fast"] = (
            ml.Plan(frequencies, "halving", generator=lattice(*key), search="fast").n_nodes
            / entry["halving_nodes"]
        )
        entry["same"] = (nodes, entry["reduction"]) == (
            entry["halving_nodes"],
            entry["reduction_oversampling"],
        )
        cells = [
            entry[name]
            for name in ("frequencies", "halving", "halving_nodes", "reduction", "reduction_oversampling")
        ]
        row(
            *key,
            *cells,
            f"{entry['fast']:.3f}",
            f"{time.perf_counter() - start:.1f}" + " DIFFERS" * (not entry["same"]),
        )
    done = [entry for entry in entries if "same" in entry]
    fast = [entry["fast"] for entry in done if entry["frequencies"] > 10_000]
    print(f"\n{sum(entry['same'] for entry in done)} of {len(done)} rows agree.")
    print(f"Fast search over published nodes, above 10,000 frequencies: {min(fast):.3f} to {max(fast):.3f}.")

    figure = Figure((13, 7), layout="constrained")
    for panels, generator in zip(figure.subplots(2, 3), GENERATORS, strict=True):
        own = [entry for entry in entries if entry["generator"] == generator]
        if generator == "cbc":
            draw(panels[0], own, "frequencies", "halving_nodes_over_single", "over single")
            panels[0].set(yscale="log", title="cbc: halving nodes over the single lattice's")
        else:
            draw(panels[0], own, "frequencies", "halving_nodes", "halving")
            panels[0].set(yscale="log", title="mixed-radix: halving nodes")
        draw(panels[1], own, "frequencies", "per frequency", "our per frequency")
        panels[1].plot([1, 2e6], [3, 1.7 * math.log(2e6) + 3], "k:", lw=0.8)
        panels[1].text(30, 14, "1.7 ln s + 3")
        panels[1].set_title(f"{generator}: halving nodes per frequency")
        draw(panels[2], own, "frequencies", "reduction_oversampling", "reduction")
        panels[2].set_title(f"{generator}: reduction nodes per frequency")
    save(figure, "paper-crosses.png")


def errors() -> None:
    heading("method", "d", "radius", "nodes", "error", "published", "ratio")
    figure = Figure((11, 4.5), layout="constrained")
    for axes, method in zip(figure.subplots(1, 2, sharey=True), ("halving", "single"), strict=True):
        entries = published("g3_errors", method=method)
        for entry in entries:
            frequencies, generator = cross(entry), "cbc" if method == "single" else "mixed-radix"
            if method == "single" and len(frequencies) > MOST_FOR_CBC:
                continue
            key = generator, entry["dim"], entry["radius"]
            sizes = halving_sizes(*key) if method == "halving" else [lattice(*key).size]
            plan = ml.Plan.from_lattices(frequencies, sizes, lattice(*key).generator)
            values = sample(g3, plan)
            entry["error"], paper = (
                g3_error(frequencies, plan.reconstruct(values)),
                entry["relative_l2_error"],
            )
            verdict = f"{entry['error'] / paper:.4f}" + " DIFFERS" * (abs(entry["error"] / paper - 1) > 0.01)
            row(method, *key[1:], plan.n_nodes, f"{entry['error']:.3e}", f"{paper:.3e}", verdict)
        draw(axes, entries, "nodes", "relative_l2_error", "error")
        axes.set(yscale="log", title=f"{method}: relative L2 error on G3")
    save(figure, "paper-g3.png")


def random_sets() -> None:
    """One draw each, where the paper shows the worst of ten."""
    heading("d", "frequencies", "halving", "published", "reduction", "published", "seconds")
    entries = published("random_sets", generator="mixed-radix")
    for entry in entries:
        dim, count = entry["dim"], entry["frequencies"]
        if count > 10_000 and dim > 100:
            continue
        start, frequencies = (
            time.perf_counter(),
            ml.random_frequencies(dim, count, 64, seed=0).astype(np.int8),
        )
        cells = []
        for method in ("halving", "reduction"):
            entry[method] = ml.Plan(frequencies, method).oversampling
            cells += [f"{entry[method]:.3f}", entry[f"{method}_oversampling"]]
        row(dim, count, *cells, f"{time.perf_counter() - start:.1f}")
    figure = Figure((11, 4.5), layout="constrained")
    for axes, method in zip(figure.subplots(1, 2), ("halving", "reduction"), strict=True):
        draw(axes, entries, "frequencies", f"{method}_oversampling", method)
        axes.set_title(f"{method}: nodes per frequency on random sets")
    save(figure, "paper-random.png")


if __name__ == "__main__":
    run_parts([crosses, errors, random_sets])
