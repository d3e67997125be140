"""The interface that the two kinds of expansion share."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base import checks
from .._base.checks import Array, Floats
from .._io import archive
from .._io.stored import Layout
from .._space.frequencies import Frequencies
from .._space.marginals import Axis
from .._space.outputs import Outputs
from .scales import Scales


class Expansion(ABC):
    """Frequencies and coefficients, and the function that they give. It is immutable.

    `OnBox` is in Fourier, Chebyshev or cosine terms, and `Chaos` in the inputs' own orthonormal functions.
    """

    # The crate's plain sum of the terms.
    core: _core.Series
    # How that sum gives each output.
    scales: Scales
    # The functions of each variable: a basis by name, or as the bindings take them.
    axes: Sequence[Axis | str]

    def __init__(self, layout: Layout, coefficients: ArrayLike, outputs: Outputs | None) -> None:
        given = checks.table("coefficients", coefficients, layout.frequencies.count, "frequency")
        self.layout, self.outputs = layout, outputs or Outputs((given.shape[1:],))
        self.frequencies, self.basis, self.inputs = layout
        self.dim = self.inputs.dim
        # One row per frequency, and one column per number of the outputs.
        self.table: Array = checks.frozen(checks.columns(given).copy())
        if self.outputs.size != self.table.shape[1]:
            raise ValueError(f"the series has {self.table.shape[1]} outputs, not {self.outputs.size}")

    @property
    def is_real(self) -> bool:
        return self.core.is_real

    @property
    def is_linear(self) -> bool:
        """Whether every output is the sum of its terms."""
        return bool(self.scales.is_linear.all())

    def __call__(self, points: Floats, extrapolate: bool = False) -> Array:
        """The (n, m) values at (n, d) points."""
        return self.typed(self._evaluate(points, extrapolate)).reshape(len(points), self.outputs.size)

    def gradient(self, points: Floats, extrapolate: bool) -> Array:
        """The (n, m, d) slopes at (n, d) points."""
        slopes = self.typed(self._gradient(points, extrapolate))
        return slopes.reshape(len(points), self.outputs.size, self.dim)

    def typed(self, values: Array) -> Array:
        """The crate's results, which are always complex, as real numbers if the function is real."""
        return values.real.copy() if self.is_real else values

    def checked_points(self, x: ArrayLike) -> tuple[Floats, tuple[int, ...]]:
        """A user's points as an (n, d) array, and the shape in which they were laid out."""
        points = checks.reals("points", self.inputs.by_name(x))
        if self.dim == 1 and points.ndim <= 1:
            points = points[..., None]
        if points.shape[-1:] != (self.dim,):
            hint = "; it looks transposed" if points.ndim == 2 and len(points) == self.dim else ""
            raise ValueError(
                f"points must have shape (n, {self.dim}) or ({self.dim},), got {points.shape}{hint}"
            )
        return points.reshape(-1, self.dim), points.shape[:-1]

    def fields(self) -> dict[str, Any]:
        """What a file holds beside the layout."""
        fields = {"coefficients": self.table if self.outputs.shape else self.table[:, 0]}
        return (
            fields if self.outputs.is_plain else fields | {"outputs": archive.packed(self.outputs.describe())}
        )

    def along(self, axis: int) -> "Expansion":
        """The mean over all variables but one, as an expansion. It assumes independent variables."""
        rows = self.frequencies.narrow()
        means = np.delete(self.basis.means(rows), axis, axis=1).prod(axis=1)
        degrees, owners = np.unique(rows[:, axis], return_inverse=True)
        kept = np.zeros((len(degrees), self.dim), rows.dtype)
        kept[:, axis] = degrees
        table = np.zeros((len(degrees), self.outputs.size), self.table.dtype)
        np.add.at(table, owners, means[:, None] * self.table)
        return self.with_terms(Frequencies(kept), table)

    @abstractmethod
    def with_terms(
        self, frequencies: Frequencies, table: Array, outputs: Outputs | None = None
    ) -> "Expansion":
        """An expansion with other terms, of no higher degree, in the same basis functions and on the same
        scales.
        """

    @abstractmethod
    def derived(self, layout: Layout, table: Array, outputs: Outputs, core: _core.Series) -> "Expansion":
        """An expansion of the same class on the linear scale, for `core`, the result of an operation in the
        crate.
        """

    @abstractmethod
    def operand(self) -> _core.Series:
        """The crate's series, with its basis functions listed to the highest degree that a product
        may need.
        """

    @abstractmethod
    def variables(self, points: Floats, extrapolate: bool = False) -> Floats:
        """Converts (n, d) points in the inputs' units to the variables in which the crate's series is
        written.
        """

    @abstractmethod
    def stretch(self, axis: int) -> float:
        """The change of an input per unit of the crate's variable. Only for inputs where the map is
        affine.
        """

    @abstractmethod
    def orthonormal(self) -> tuple[Array, Array]:
        """The frequencies and the (s, m) coefficients in functions that are orthonormal for the inputs."""

    @abstractmethod
    def _evaluate(self, points: Floats, extrapolate: bool) -> Array: ...

    @abstractmethod
    def _gradient(self, points: Floats, extrapolate: bool) -> Array: ...
