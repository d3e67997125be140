"""The result of `integrate`."""

from dataclasses import astuple, dataclass
from typing import Any, Literal

import numpy as np

from .._base.checks import Array
from .._base.pickling import maker


@dataclass(frozen=True, eq=False, repr=False)
class Integral:
    """An estimate of an integral, with its error. `float(result)` and `complex(result)` give its value.

    Attributes
    ----------
    value : float, complex or ndarray, shape (m,)
        The estimate, for each output.
    error : float or ndarray, shape (m,)
        Its standard error. It is infinite where nothing is known: for an output that was 0 at every point,
        or whose integral may diverge.
    interval : ndarray, shape (2,) or (m, 2)
        The ends of a 95% interval. Complex ends bound the real and the imaginary part each.
    n_samples : int
        The number of points at which f was needed.
    stopped_by : {"tol", "budget"}
        Whether the tolerance was met, or the samples ran out.
    history : tuple of (int, float)
        The number of samples and the standard error after each lattice. With several outputs, the largest of
        their errors.

    Examples
    --------
    >>> import multilattice as ml
    >>> result = ml.integrate(lambda x: x[:, 0] * x[:, 1], [(0, 1), (0, 2)], tol=1e-6)
    >>> print(f"{result.value:.5f}", result.stopped_by)
    1.00000 tol
    """

    value: Any
    error: Any
    interval: Array
    n_samples: int
    stopped_by: Literal["tol", "budget"]
    history: tuple[tuple[int, float], ...]

    def __float__(self) -> float:
        return float(self.value)

    def __complex__(self) -> complex:
        return complex(self.value)

    def __reduce__(self) -> tuple[Any, ...]:
        return maker(self), astuple(self)

    def __repr__(self) -> str:
        if np.ndim(self.value):
            found = f"{np.size(self.value):,} outputs, standard errors up to {np.max(self.error):.1e}"
        else:
            # Down to the second digit of the error.
            ratio = abs(self.value) / self.error if 0 < self.error < np.inf else 1e4
            digits = int(np.clip(np.log10(max(ratio, 1.0)) + 2.5, 2, 16))
            found = f"{self.value:.{digits}g}, standard error {self.error:.1e}"
        return f"<Integral: {found}, from {self.n_samples:,} samples>"
