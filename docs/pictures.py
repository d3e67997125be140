"""Draws the manual's pictures into docs/figures, from its own snippets: `python docs/pictures.py`."""

import os
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.pyplot as plt

DOCS = Path(__file__).resolve().parent
TUTORIALS = ("tutorial.md", "transform.md", "integrals.md")
SNIPPET = re.compile(r"^```python\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def run_snippets(page: str) -> dict[str, Any]:
    """Returns the variables that the page's snippets define."""
    variables: dict[str, Any] = {}
    exec(compile("\n".join(SNIPPET.findall((DOCS / page).read_text("utf-8"))), page, "exec"), variables)
    return variables


def draw_alias_system(example: dict[str, Any]) -> None:
    """The example of how-it-works.md: its nodes, and a line from each frequency to each of its bins."""
    frequencies, names = example["frequencies"], [f"c{digit}" for digit in "₁₂₃₄₅₆"]
    figure, (square, graph) = plt.subplots(1, 2, figsize=(10, 3.8), width_ratios=[1, 2], layout="constrained")
    box = {"boxstyle": "round", "facecolor": "white"}
    for place, (name, k) in enumerate(zip(names, frequencies.tolist(), strict=True)):
        graph.text(place, 0, f"{name}\nk = {tuple(k)}", ha="center", va="center", bbox=box)
    for (size, nodes), height, colour, marker in zip(
        example["nodes"].items(), (1, -1), ("C1", "C0"), "so", strict=True
    ):
        square.scatter(*nodes.T, s=300 / size, color=colour, marker=marker, label=f"size {size}")
        own_bins = frequencies @ example["generator"] % size
        for number, value in enumerate(example["bins"][size].real):
            x, members = (number + 0.5) * len(names) / size - 0.5, (own_bins == number).nonzero()[0]
            for member in members:
                graph.plot([member, x], [0.18 * height, 0.82 * height], color=colour)
            text = f"bin {number}\n{' + '.join(names[member] for member in members)} = {value:.0f}"
            graph.text(x, height, text, ha="center", va="center", bbox=box | {"edgecolor": colour})
        graph.text(2.5, 1.35 * height, f"FFT on the lattice of size {size}", ha="center", color=colour)
    square.set(xlim=(-0.05, 1), ylim=(-0.05, 1), xlabel="x₁", ylabel="x₂", aspect=1, title="the 7 nodes")
    square.legend(loc="upper right")
    graph.set(xlim=(-0.6, 5.6), ylim=(-1.5, 1.5))
    graph.axis("off")
    figure.savefig("alias-system.png")


def main() -> None:
    matplotlib.use("Agg")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for page in TUTORIALS:
            run_snippets(page)
        draw_alias_system(run_snippets("how-it-works.md"))
        os.chdir(DOCS)
        for picture in Path(folder).glob("*.png"):
            shutil.copy(picture, DOCS / "figures")


if __name__ == "__main__":
    main()
