"""Searches the default lattice of `LatticeEngine`, in two minutes: `python benchmarks/default_lattice.py`.

The result is the same on every machine. Users' results depend on it, so once released it must not change.
"""

import numpy as np

from common import ROOT

# isort: split
import multilattice as ml
from multilattice import _core

PATH = ROOT / "python" / "multilattice" / "_cubature" / "default_lattice.txt"
DIM, LEAST_EXPONENT, MOST_EXPONENT = 2048, 4, 20
# They fall slowly, so that twenty variables of equal importance are served too.
WEIGHTS = 0.25 / np.arange(1, DIM + 1)


def search(dim: int = DIM) -> ml.Lattice:
    """Fewer variables give the first components of more."""
    space = _core.KorobovSpace(WEIGHTS[:dim].tolist(), 1, None)
    return ml.Lattice(2**MOST_EXPONENT, space.embedded_generator(LEAST_EXPONENT, MOST_EXPONENT))


if __name__ == "__main__":
    ml.write_lattice(PATH, search())
