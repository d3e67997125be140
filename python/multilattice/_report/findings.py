"""The numbers of a series that are worth showing, with a column per output."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from .._accuracy.accuracy import Accuracy, Estimated
from .._accuracy.intervals import intervals
from .._base.checks import Array, Floats
from .._base.errors import AccuracyWarning
from .._expansion import sampled
from .._expansion.expansion import Expansion
from .._space.curves import OutputCurve, scalars_and_curves
from .._space.marginals import Marginal
from .._statistics import effects, moments, shapley
from .._statistics.sobol import Sobol
from .aimed_runs import AimedRuns

# An output's distribution is shown from this many points, or from as many as make so many numbers.
_DRAWS, _FEWEST_DRAWS, _MOST_ENTRIES = 2**14, 2**8, 2**22


@contextmanager
def quietly() -> Iterator[None]:
    """Silences accuracy warnings, since the report states the accuracy in its own words."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        yield


class Findings:
    """Each part is computed once, when it is first needed. Of complex values the real part is shown."""

    def __init__(self, expansion: Expansion, accuracy: Accuracy, aimed: AimedRuns | None = None) -> None:
        self.expansion, self.accuracy, self.aimed = expansion, accuracy, aimed
        self.diagnostics = accuracy.diagnostics if isinstance(accuracy, Estimated) else None
        self.inputs, self.laws = expansion.inputs.labels, expansion.inputs.laws
        self.is_correlated = expansion.inputs.copula is not None
        self.count, self.is_complex = expansion.outputs.size, not expansion.is_real
        self._effects: dict[int, tuple[Floats, Floats]] = {}
        self._sections: dict[int, tuple[Floats, Floats, Floats]] = {}

    def name(self, output: int) -> str:
        return self.expansion.outputs.title(output)

    def columns(self, values: Array) -> Floats:
        return np.real(values).reshape(len(values), self.count)

    @cached_property
    def misfits(self) -> Floats | None:
        """The error over the standard deviation, or None if it is unknown."""
        misfits = self.accuracy.misfits
        return None if misfits is None else np.minimum(np.nan_to_num(misfits, nan=np.inf), 1e100)

    @cached_property
    def worst_first(self) -> list[int]:
        misfits = np.zeros(self.count) if self.misfits is None else self.misfits
        return [int(output) for output in np.argsort(-misfits, kind="stable")]

    @cached_property
    def scalars(self) -> list[int]:
        """The outputs that belong to no curve, the worst fit first."""
        own = set(scalars_and_curves(self.expansion.outputs)[0])
        return [output for output in self.worst_first if output in own]

    @cached_property
    def curves(self) -> list[OutputCurve]:
        """The outputs that are long arrays, the worst fit first."""
        curves, places = scalars_and_curves(self.expansion.outputs)[1], np.argsort(self.worst_first)
        return sorted(curves, key=lambda curve: places[curve.columns].min())

    def worst_of(self, columns: Sequence[int]) -> int:
        return columns[0 if self.misfits is None else int(self.misfits[columns].argmax())]

    def aggregated(self, shares: Floats, columns: Sequence[int]) -> Floats:
        """From (d, m) shares, each input's share of the summed variance of some outputs."""
        deviations = np.where(self.accuracy.is_constant, 0.0, self.deviations)
        return moments.aggregated(shares[:, columns], deviations[columns])

    @cached_property
    def means(self) -> Array:
        return moments.means(self.expansion)

    @cached_property
    def deviations(self) -> Floats:
        return moments.deviations(self.expansion)

    @cached_property
    def shares(self) -> dict[str, Floats]:
        """The "first" and "total" Sobol indices, (d, m); or for correlated inputs the "Shapley" effects."""
        if self.is_correlated:
            with quietly():
                return {"Shapley": self.columns(shapley.effects(self.expansion, self.accuracy, 0).values)}
        return {kind: self.columns(getattr(self._sobol, kind)) for kind in ("first", "total")}

    @property
    def importance(self) -> Floats:
        """The shares by which inputs are ranked."""
        return self.shares["Shapley" if self.is_correlated else "total"]

    @property
    def measure(self) -> str:
        """What the shares are called."""
        return "Shapley effects" if self.is_correlated else "Sobol indices"

    @cached_property
    def intervals(self) -> dict[str, Floats] | None:
        """The 95% intervals of the `shares`, each (d, m, 2), or None if there are none."""
        if self.misfits is None or self.is_correlated:
            return None
        shape = (len(self.inputs), self.count, 2)
        return {kind: getattr(self._sobol, f"{kind}_interval").reshape(shape) for kind in self.shares}

    @cached_property
    def _sobol(self) -> Sobol:
        return Sobol(self.expansion, self.accuracy)

    def points(self, count: int) -> Floats:
        """Points that follow the inputs' distribution."""
        return sampled.draw(self.expansion.inputs, count, 0)

    def ranked(self, output: int) -> list[int]:
        """The inputs, the most important first."""
        return [int(axis) for axis in np.argsort(-self.importance[:, output], kind="stable")]

    @cached_property
    def draws(self) -> Floats:
        """A sample of the outputs, (n, m)."""
        count = min(_DRAWS, max(_FEWEST_DRAWS, _MOST_ENTRIES // max(self.count, len(self.inputs))))
        return self.columns(self.expansion(self.points(count)))

    @cached_property
    def quantiles(self) -> Floats:
        """The 5%, 50% and 95% quantiles of each output, (3, m)."""
        return np.quantile(self.draws, [0.05, 0.5, 0.95], axis=0)

    def main_effect(self, axis: int) -> tuple[Floats, Floats]:
        if axis not in self._effects:
            x, means = effects.main_effect(self.expansion, axis)
            self._effects[axis] = x, self.columns(means)
        return self._effects[axis]

    @property
    def has_intervals(self) -> bool:
        return self.misfits is not None and not self.is_complex

    def section(self, axis: int) -> tuple[Floats, Floats, Floats]:
        """A cut along one input, with the others at typical values: its values, the outputs and their
        intervals.
        """
        if axis not in self._sections:
            x = self.main_effect(axis)[0]
            points = np.tile([_typical(law) for law in self.laws], (len(x), 1))
            points[:, axis] = x
            bounds = intervals(self.expansion, self.accuracy, points)
            self._sections[axis] = x, self.columns(self.expansion(points)), bounds
        return self._sections[axis]


def _typical(law: Marginal) -> float:
    """The median, or the commonest category."""
    if law.labels is None:
        return float(law.quantile(np.array([0.5]))[0])
    return float(law.rule()[1].argmax())
