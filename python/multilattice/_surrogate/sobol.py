"""Sobol indices."""

from collections.abc import Callable, Iterable
from operator import methodcaller
from typing import Any

import numpy as np

from .. import _core
from .._base.checks import Floats
from .stored import Stored


class Sobol:
    """Shares of the variance, for independent inputs uniform on the domain. From `Series.sobol`.

    `first` and `total` have shape (d,), or (d, m) for m outputs. Variables are given by number or
    by name. An output that is constant to 14 digits has all indices 0.
    """

    def __init__(self, series: Stored, anova: _core.Anova, shape: tuple[int, ...]) -> None:
        self._series, self._anova, self._shape = series, anova, shape
        self.names = series._inputs.labels
        self.first: Floats = np.array([self.closed([axis]) for axis in range(series.dim)])
        """The share that each variable explains alone."""
        self.total: Floats = np.array([self.total_effect([axis]) for axis in range(series.dim)])
        """The share in which each variable takes part."""

    def interaction(self, variables: Iterable[int | str]) -> Any:
        """The share of the terms that depend on exactly these variables."""
        return self._share(self._anova.interaction, variables)

    def closed(self, variables: Iterable[int | str]) -> Any:
        """The share that these variables explain without the others."""
        return self._share(self._anova.closed, variables)

    def total_effect(self, variables: Iterable[int | str]) -> Any:
        """The share in which any of these variables takes part."""
        return self._share(self._anova.total, variables)

    def _share(self, part: Callable[[list[int]], list[float]], variables: Iterable[int | str]) -> Any:
        listed = (
            [variables] if isinstance(variables, str) or not isinstance(variables, Iterable) else variables
        )
        axes = [self._series._inputs.axis(variable) for variable in listed]
        return np.array(part(axes)).reshape(self._shape)[()]

    def __reduce__(self) -> tuple[Any, ...]:
        return methodcaller("sobol"), (self._series,)

    def __repr__(self) -> str:
        if self._shape:
            return f"<Sobol: {len(self.names)} variables, {self._shape[0]} outputs; see .first and .total>"
        shown = np.sort(np.argsort(-self.total, kind="stable")[:20])
        width = max(8, *(len(self.names[axis]) for axis in shown))
        lines = [f"{'variable':<{width}}   first   total"]
        lines += [
            f"{self.names[axis]:<{width}}  {self.first[axis]:.4f}  {self.total[axis]:.4f}" for axis in shown
        ]
        hidden = len(self.names) - len(shown)
        return "\n".join(lines + [f"({hidden} less important ones not shown)"] * (hidden > 0))
