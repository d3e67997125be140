"""The paper's 8-variable function G3, on the paper's lattices and on ours. Run by `make demo`."""

import time
from typing import Literal

import multilattice as ml
from models import g3, g3_error
from published import published

DIM, RADIUS = 8, 64


def main() -> None:
    frequencies = ml.hyperbolic_cross(DIM, RADIUS, step=2)
    print(f"G3 in {DIM} variables on {len(frequencies):,} frequencies, with {ml.get_num_threads()} threads\n")
    print(f"{'':32}{'lattices':>9}{'nodes':>10}{'L2 error':>11}{'seconds':>9}")
    (paper,) = published("g3_errors", method="halving", dim=DIM, radius=RADIUS)
    print(f"{'halving, as published':32}{'':9}{paper['nodes']:10,}{paper['relative_l2_error']:11.3e}")
    rows: list[tuple[str, Literal["halving", "least-squares"], float | None]] = [
        ("halving, computed now", "halving", None),
        ("least-squares, oversampling 4", "least-squares", 4),
    ]
    for label, method, oversampling in rows:
        start = time.perf_counter()
        plan = ml.Plan(frequencies, method, oversampling=oversampling)
        coefficients = plan.reconstruct(g3(plan.nodes()))
        seconds = time.perf_counter() - start
        error = g3_error(frequencies, coefficients)
        print(f"{label:32}{len(plan.sizes):9}{plan.n_nodes:10,}{error:11.3e}{seconds:9.2f}")


if __name__ == "__main__":
    main()
