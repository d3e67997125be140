"""A surrogate for a parametric PDE with a vector output, sampled on a Dask cluster.

The equation is −(a u')' = 1 on (0, 1) with u = 0 at both ends. The logarithm of the conductivity a
is a sum of sine waves whose amplitudes are the parameters. The output is u on a grid.
"""

import tempfile
from pathlib import Path

import numpy as np
from distributed import Client, LocalCluster
from numpy.typing import NDArray

import multilattice as ml

CELLS, PARAMETERS = 40, 4


def solve(amplitudes: NDArray[np.float64]) -> NDArray[np.float64]:
    """Finite differences for one set of parameters."""
    waves = np.arange(1, PARAMETERS + 1)
    midpoints = (np.arange(CELLS) + 0.5) / CELLS
    a = np.exp(np.sin(np.pi * np.outer(midpoints, waves)) @ (amplitudes / waves**2))
    stiffness = np.diag(a[:-1] + a[1:]) - np.diag(a[1:-1], 1) - np.diag(a[1:-1], -1)
    return np.linalg.solve(stiffness, np.full(CELLS - 1, 1.0 / CELLS**2))


def main() -> ml.Series:
    degrees = ml.lp_ball(PARAMETERS, 6, weights=[1, 0.7, 0.5, 0.5], signed=False)
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        series = ml.approximate(
            solve,
            degrees,
            basis="chebyshev",
            domain=[(-1, 1)] * PARAMETERS,
            vectorized=False,
            executor=client,
            checkpoint=Path(folder) / "diffusion.checkpoint",
        )
    middle = CELLS // 2 - 1
    print(series)
    print(f"error on fresh points: {series.validate(solve, 200, vectorized=False):.1e}")
    print(f"u(1/2) has mean {series.mean()[middle]:.5f} and deviation {series.variance()[middle] ** 0.5:.5f}")
    print("total Sobol indices there:", series.sobol().total[:, middle].round(4))
    return series


if __name__ == "__main__":
    main()
