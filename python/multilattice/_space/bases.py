"""The families of functions in which a series is written."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np

from .._base import checks
from .._base.checks import Array, Floats

BasisName: TypeAlias = Literal["fourier", "chebyshev", "cosine"]
# What a user may ask for: one basis, or one for each variable.
BasisNames: TypeAlias = BasisName | Sequence[BasisName]
# "orthonormal" is the basis that studies and fits to runs give. It has no lattice transform, so users cannot
# ask for it.
Family: TypeAlias = Literal[BasisName, "orthonormal"]


@dataclass(frozen=True)
class Basis:
    # A tuple has a name for each variable, and they are not all equal.
    name: Family | tuple[Family, ...]

    @cached_property
    def families(self) -> tuple[Family, ...]:
        """The distinct names."""
        return (self.name,) if isinstance(self.name, str) else tuple(dict.fromkeys(self.name))

    @property
    def title(self) -> str:
        return "-".join(self.families)

    @property
    def is_mixed(self) -> bool:
        return not isinstance(self.name, str)

    @property
    def is_periodic(self) -> bool:
        """Whether all variables have the Fourier basis."""
        return self.name == "fourier"

    @property
    def is_complex(self) -> bool:
        """Whether any variable has complex terms, with signed frequencies.

        Otherwise each lattice folds onto itself, so that its nodes coincide in pairs.
        """
        return "fourier" in self.families

    @property
    def has_uniform_nodes(self) -> bool:
        """Whether the nodes are uniformly distributed. Chebyshev nodes crowd towards the boundary instead."""
        return "chebyshev" not in self.families

    def per_variable(self, dim: int) -> tuple[Family, ...]:
        return (self.name,) * dim if isinstance(self.name, str) else self.name

    def uses(self, dim: int, *names: Family) -> Array:
        """A mask of the variables that are in one of these bases."""
        return np.broadcast_to(np.isin(self.name, names), dim)

    def distinct_nodes(self, size: int) -> int:
        """How many nodes a lattice of this size has, with the origin."""
        return size if self.is_complex else size // 2 + 1

    def energies(self, frequencies: Array, coefficients: Array) -> Floats:
        """The mean square of each term and output, under the measure that the nodes follow."""
        squares: Floats = np.abs(coefficients) ** 2
        halving = self.uses(frequencies.shape[1], "chebyshev", "cosine")
        if not halving.any():
            return squares
        return np.asarray(squares * 0.5 ** np.count_nonzero(frequencies[:, halving], axis=1)[:, None])

    def means(self, frequencies: Array) -> Floats:
        """For each entry, the mean of that factor over its input."""
        counts = (frequencies % 2 == 0) & self.uses(frequencies.shape[1], "chebyshev") | (frequencies == 0)
        return np.asarray(counts / (1 - np.where(counts, frequencies, 0.0) ** 2))


FOURIER, CHEBYSHEV, COSINE = Basis("fourier"), Basis("chebyshev"), Basis("cosine")
ORTHONORMAL = Basis("orthonormal")
BASES: dict[str, Basis] = {basis.title: basis for basis in (FOURIER, CHEBYSHEV, COSINE)}


def basis_named(name: Any, dim: int | None = None) -> Basis:
    """From a name, or from one for each of `dim` variables."""
    if isinstance(name, Sequence | np.ndarray) and not isinstance(name, str | bytes) and np.iterable(name):
        if len(name) == 0 or dim not in (None, len(name)):
            raise ValueError(
                f"basis must be one name, or one for each of the {dim} variables; got {len(name)}"
            )
        return basis_of([_plain(own).families[0] for own in name])
    return _plain(name)


def basis_of(names: Sequence[Family]) -> Basis:
    return Basis(names[0] if len(set(names)) == 1 else tuple(names))


def _plain(name: Any) -> Basis:
    if checks.text("basis", name) not in BASES:
        raise ValueError(f"unknown basis {name!r}; choose one of {list(BASES)}")
    return BASES[name]
