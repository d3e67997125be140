"""Correlated inputs: a Gaussian copula, from Spearman's rank correlations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Floats
from . import containers
from .marginals import Marginal
from .quantiles import logit, normal_score

# By pairs of names or numbers, or as a matrix.
Correlation: TypeAlias = Mapping[tuple[Any, Any], float] | ArrayLike

# A matrix whose least eigenvalue is below this is singular but for rounding.
_LEAST_EIGENVALUE = 1e-10
# What rounding may do to the symmetry and the diagonal of a matrix.
_ROUNDING = 1e-9
_MOST_NAMED = 10


@dataclass(frozen=True, eq=False)
class Copula:
    """The normal scores of the variables on the `axes` are jointly normal. The others are independent."""

    axes: tuple[int, ...]
    # Spearman's correlations among them.
    ranks: Floats

    @classmethod
    def given(cls, correlation: Any, names: Sequence[str], laws: Sequence[Marginal]) -> "Copula | None":
        """From a user's `correlation`. None if all of it is 0."""
        if isinstance(correlation, Mapping):
            listed = _from_pairs(correlation, names)
        else:
            listed = _from_matrix(correlation, names)
        pairs = {pair: rank for pair, rank in listed.items() if rank != 0}
        for (one, other), rank in pairs.items():
            which = f"{names[one]} and {names[other]}"
            if not -1 < rank < 1:
                advice = "; compute one from the other in the function" * (abs(rank) == 1)
                raise ValueError(f"the correlation of {which} must lie between -1 and 1, got {rank}{advice}")
            for axis in (one, other):
                if laws[axis].is_fixed or laws[axis].labels is not None:
                    cause = "is fixed" if laws[axis].is_fixed else "has categories, which have no order"
                    raise ValueError(f"{which} cannot be correlated, since {names[axis]} {cause}")
        if not pairs:
            return None
        axes = sorted({axis for pair in pairs for axis in pair})
        places, ranks = {axis: place for place, axis in enumerate(axes)}, np.eye(len(axes))
        for (one, other), rank in pairs.items():
            ranks[places[one], places[other]] = ranks[places[other], places[one]] = rank
        copula = cls(tuple(axes), checks.frozen(ranks))
        copula._require_definite([names[axis] for axis in axes])
        return copula

    def pairs(self) -> list[tuple[int, int, float]]:
        """Each two axes that are correlated, with their correlation."""
        rows, columns = np.nonzero(np.triu(self.ranks, 1))
        return [
            (self.axes[i], self.axes[j], float(self.ranks[i, j])) for i, j in zip(rows, columns, strict=True)
        ]

    @cached_property
    def covariance(self) -> Floats:
        """The covariance matrix of the normal scores, which gives these rank correlations."""
        matrix = 2 * np.sin(np.pi / 6 * self.ranks)
        np.fill_diagonal(matrix, 1.0)
        return np.asarray(matrix)

    @cached_property
    def _factor(self) -> Floats:
        return np.asarray(np.linalg.cholesky(self.covariance), np.float64)

    def scores_at(self, nodes: Floats) -> dict[int, Floats]:
        """By axis, the correlated scores that (n, d) nodes of the unit cube stand for."""
        free = [normal_score()(logit(nodes[:, axis])) for axis in self.axes]
        # Avoid a matrix product: its rounding would depend on which other nodes are in the same batch.
        return {
            axis: sum((row[k] * free[k] for k in np.flatnonzero(row)), np.zeros(len(nodes)))
            for axis, row in zip(self.axes, self._factor, strict=True)
        }

    def _require_definite(self, names: Sequence[str]) -> None:
        def is_definite(kept: list[int]) -> bool:
            return bool(np.linalg.eigvalsh(self.covariance[np.ix_(kept, kept)])[0] > _LEAST_EIGENVALUE)

        kept = list(range(len(names)))
        if is_definite(kept):
            return
        # For the message, find a small set of variables whose correlations contradict each other. Drop each
        # variable that is not needed for that, the least involved first.
        for place in np.argsort(np.abs(np.linalg.eigh(self.covariance)[1][:, 0])).tolist():
            if not is_definite(fewer := [other for other in kept if other != place]):
                kept = fewer
        pairs = sorted(combinations(kept, 2), key=lambda pair: -abs(self.ranks[pair]))
        listed = [f"({names[i]}, {names[j]}) = {self.ranks[i, j]:g}" for i, j in pairs[:_MOST_NAMED]]
        raise ValueError(
            "the correlation matrix is not positive definite: no Gaussian copula has all of "
            + ", ".join(listed)
            + f" and {len(pairs) - _MOST_NAMED} more" * (len(pairs) > _MOST_NAMED)
            + ". A pair that is not given counts as 0" * any(self.ranks[pair] == 0 for pair in pairs)
        )


def _axis(variable: Any, names: Sequence[str]) -> int:
    if not isinstance(variable, str):
        return checks.integer("the number of a correlated input", variable, 0, len(names) - 1)
    if variable not in names:
        raise ValueError(f"correlation names {variable!r}, but the inputs are {', '.join(names)}")
    return names.index(variable)


def _from_pairs(correlation: Mapping[Any, Any], names: Sequence[str]) -> dict[tuple[int, int], float]:
    pairs: dict[tuple[int, int], float] = {}
    for key, value in correlation.items():
        if not isinstance(key, tuple) or len(key) != 2:
            raise TypeError(f'correlation takes pairs of inputs, as in {{("a", "b"): 0.7}}; got {key!r}')
        one, other = sorted(_axis(variable, names) for variable in key)
        rank = checks.real(f"the correlation of {key}", value)
        if one == other and rank != 1:
            raise ValueError(f"the correlation of {names[one]} with itself is 1, not {rank}")
        if one != other and pairs.setdefault((one, other), rank) not in (rank,):
            raise ValueError(
                f"the correlation of {names[one]} and {names[other]} is both {pairs[one, other]} and {rank}"
            )
    return pairs


def _from_matrix(correlation: Any, names: Sequence[str]) -> dict[tuple[int, int], float]:
    """A frame is read by name, and may leave inputs out."""
    axes = list(range(len(names)))
    if (columns := containers.named_columns(correlation)) is not None:
        labels = [label for label, _ in columns]
        axes = [_axis(label, names) for label in labels]
        if containers.named_entries(columns[0][1]) is not None:
            if sorted(map(str, correlation.index)) != sorted(labels):
                raise ValueError("the rows and the columns of the correlation must have the same names")
            correlation = correlation.loc[labels]
    matrix = checks.reals("correlation", correlation)
    if matrix.shape != (len(axes),) * 2 or len(set(axes)) < len(axes):
        raise ValueError(
            f"correlation must be a dict of pairs, or a matrix of shape {(len(axes),) * 2} with a row for "
            f"each input; got shape {matrix.shape}"
        )
    for axis, value in zip(axes, matrix.diagonal().tolist(), strict=True):
        if not abs(value - 1) <= _ROUNDING:
            raise ValueError(f"the correlation of {names[axis]} with itself is 1, not {value}")
    for i, j in np.argwhere(np.abs(matrix - matrix.T) > _ROUNDING)[:1].tolist():
        raise ValueError(
            f"the correlation matrix is not symmetric: for {names[axes[i]]} and {names[axes[j]]} it has "
            f"both {matrix[i, j]} and {matrix[j, i]}"
        )
    return {
        (min(axes[i], axes[j]), max(axes[i], axes[j])): float(matrix[i, j] + matrix[j, i]) / 2
        for i, j in np.argwhere(np.triu((matrix != 0) | (matrix.T != 0), 1)).tolist()
    }
