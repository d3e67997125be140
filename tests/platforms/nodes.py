"""Saves the nodes of some plans on one platform, or compares another platform's with them.

Usage: nodes.py save|compare FILE
"""

import sys

import numpy as np

import multilattice as ml

CROSS, BALL = ml.hyperbolic_cross(4, 8), np.unique(np.abs(ml.lp_ball(3, 6)), axis=0)
PLANS = {
    "default": lambda: ml.Plan(CROSS),
    "oversampled": lambda: ml.Plan(CROSS, oversampling=3, seed=5),
    "halving": lambda: ml.Plan(CROSS, method="halving"),
    "single": lambda: ml.Plan(ml.hyperbolic_cross(3, 4), method="single"),
    "random": lambda: ml.Plan(ml.random_frequencies(20, 300, 1000, seed=1)),
    "chebyshev": lambda: ml.Plan(BALL, basis="chebyshev"),
    "cosine": lambda: ml.Plan(BALL, basis="cosine"),
    "mixed": lambda: ml.Plan(BALL, basis=["fourier", "chebyshev", "cosine"]),
}


def main(action, path):
    found = {name: make().nodes() for name, make in PLANS.items()}
    found["study"] = ml.Study([(0, 1)] * 12).ask(64)[1]
    found["statistics"] = ml.Series(BALL, np.ones(len(BALL))).draw(2**16)[:100]
    found["rule"] = ml.Lattice.for_weights(1021, 0.5 ** np.arange(8)).points()
    if action == "save":
        np.savez(path, **found)
        return
    with np.load(path) as saved:
        for name, nodes in found.items():
            # A Chebyshev node is a sine of its lattice point, and the last bit of a sine is the system's.
            slack = 2.0**-52 if name in ("chebyshev", "mixed") else 0.0
            np.testing.assert_allclose(nodes, saved[name], rtol=0, atol=slack, err_msg=name)
        exact = sum(np.array_equal(nodes, saved[name]) for name, nodes in found.items())
    print(f"all {len(found)} sets of nodes are the same, {exact} of them bit for bit")


if __name__ == "__main__":
    main(*sys.argv[1:])
