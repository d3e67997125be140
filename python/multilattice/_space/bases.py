"""The families of functions in which a series is written."""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from .._base import checks
from .._base.checks import Array, Floats

BasisName: TypeAlias = Literal["fourier", "chebyshev", "cosine"]
# No lattice transforms the last, so users cannot ask for it: studies and fits give it.
Family: TypeAlias = Literal[BasisName, "orthonormal"]


@dataclass(frozen=True)
class Basis:
    name: Family
    # A periodic basis has complex terms with signed frequencies. The others have real terms with
    # degrees, and fold each lattice onto itself, so that its nodes coincide in pairs.
    is_periodic: bool
    # Otherwise they crowd towards the boundary.
    has_uniform_nodes: bool

    def distinct_nodes(self, size: int) -> int:
        """How many nodes a lattice of this size has, with the origin."""
        return size if self.is_periodic else size // 2 + 1

    def energies(self, frequencies: Array, coefficients: Array) -> Floats:
        """The mean square of each term and output, under the measure that the nodes follow."""
        squares: Floats = np.abs(coefficients) ** 2
        if self.is_periodic or self.name == "orthonormal":
            return squares
        return np.asarray(squares * 0.5 ** np.count_nonzero(frequencies, axis=1)[:, None])


FOURIER = Basis("fourier", is_periodic=True, has_uniform_nodes=True)
CHEBYSHEV = Basis("chebyshev", is_periodic=False, has_uniform_nodes=False)
COSINE = Basis("cosine", is_periodic=False, has_uniform_nodes=True)
ORTHONORMAL = Basis("orthonormal", is_periodic=False, has_uniform_nodes=True)
BASES: dict[str, Basis] = {basis.name: basis for basis in (FOURIER, CHEBYSHEV, COSINE)}


def basis_named(name: Any) -> Basis:
    if checks.text("basis", name) not in BASES:
        raise ValueError(f"unknown basis {name!r}; choose one of {list(BASES)}")
    return BASES[name]
