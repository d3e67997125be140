"""An expansion in Fourier, Chebyshev or cosine terms, for inputs that are uniform on a box."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base.checks import Array, Floats
from .._io.stored import Layout
from .._space.frequencies import Frequencies, lexicographic
from .._space.outputs import Outputs
from .expansion import Expansion
from .scales import Scales


class OnBox(Expansion):
    def __init__(self, layout: Layout, coefficients: ArrayLike, outputs: Outputs | None = None) -> None:
        super().__init__(layout, coefficients, outputs)
        box = [(low, high) for low, high in self.inputs.box.tolist()]
        self.core = _core.Series(self.frequencies.core, self.table, self.basis.name, box)
        self.scales, self.axes = Scales.linear(self.outputs.size), self.basis.per_variable(self.dim)

    def with_terms(self, frequencies: Frequencies, table: Array, outputs: Outputs | None = None) -> "OnBox":
        return OnBox(self.layout._replace(frequencies=frequencies), table, outputs or self.outputs)

    def derived(self, layout: Layout, table: Array, outputs: Outputs, core: _core.Series) -> "OnBox":
        return OnBox(layout, table, outputs)

    def operand(self) -> _core.Series:
        return self.core

    def variables(self, points: Floats, extrapolate: bool = False) -> Floats:
        return points

    def stretch(self, axis: int) -> float:
        return 1.0

    def orthonormal(self) -> tuple[Array, Array]:
        if self.basis.has_uniform_nodes:
            rows = self.frequencies.array()
            return rows, self.table * np.sqrt(self.basis.energies(rows, np.ones((len(rows), 1))))
        degrees, flat = self.core.legendre_terms()
        rows = degrees.reshape(-1, self.dim)
        cosines = np.count_nonzero(rows[:, self.basis.uses(self.dim, "cosine")], axis=1)
        table = flat.reshape(len(rows), -1) * np.sqrt(0.5**cosines)[:, None]
        table = table.real if self.is_real and not self.basis.is_complex else table
        order = lexicographic(rows)
        return rows[order], table[order]

    def _evaluate(self, points: Floats, extrapolate: bool) -> Array:
        return self.core.evaluate(points, extrapolate)

    def _gradient(self, points: Floats, extrapolate: bool) -> Array:
        return self.core.gradient(points, extrapolate)
