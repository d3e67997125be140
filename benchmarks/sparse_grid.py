"""Tasmanian's Fourier grids on G3."""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models import g3


def tasmanian() -> Any:
    # Its pip build installs versioned libraries only, and then looks for the plain names.
    for library in Path(sys.prefix, "lib").glob("libtasmanian*.so.*.*.*"):
        stem, version = library.name.split(".so.")
        for name in (f"{stem}.so", f"{stem}.so.{version.split('.')[0]}"):
            if not library.with_name(name).exists():
                library.with_name(name).symlink_to(library.name)
    import Tasmanian

    return Tasmanian


def halved_g3(x: NDArray[Any]) -> NDArray[Any]:
    """G3 at x / 2, which has no odd frequencies to pay for."""
    return g3(x / 2)


def fitted_grid(dim: int, depth: int) -> Any:
    grid = tasmanian().makeFourierGrid(dim, 1, depth, "iphyperbolic")
    grid.loadNeededValues(halved_g3(grid.getNeededPoints())[:, None])
    return grid


def grid_error(grid: Any, points: int = 2000) -> float:
    """The relative L2 error at random points."""
    x = np.random.default_rng(0).random((points, grid.getNumDimensions()))
    return float(np.linalg.norm(grid.evaluateBatch(x)[:, 0] - halved_g3(x)) / np.linalg.norm(halved_g3(x)))
