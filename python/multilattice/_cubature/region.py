"""The `domain` of an integral: the map from the unit cube, and its Jacobian."""

import dataclasses
import json
import math
import numbers
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Floats
from .._space import containers, libraries
from .._space.copula import Correlation
from .._space.inputs import Given, Inputs
from .._space.marginals import Marginal
from .._space.quantiles import REACH, Curve

_EDGES = np.array([-REACH, REACH])
# The curve that is the logit itself.
_LOGIT = np.array([[0.0, REACH]])


@dataclass(frozen=True, eq=False)
class Region(Inputs):
    """The domain of an integral. Over a range it is a plain integral, and over any other input a mean.

    A uniform u is mapped to a half line by end ± u / (1 − u), and to the whole line by sinh(logit u). Under
    these maps an integrand that decays like 1 / x² stays bounded.
    """

    # The axes that are ranges, finite or not.
    ranges: tuple[int, ...] = ()

    @classmethod
    def from_domain(cls, domain: Given, correlation: Correlation | None) -> "Region":
        if not isinstance(domain, Mapping | list | tuple):
            libraries.refuse_joint("domain", domain)
        if isinstance(domain, str | bytes) or not isinstance(domain, Iterable):
            raise TypeError(
                "domain must give the range or the distribution of each variable, as a list or as a dict by "
                f"name, such as [(0, 1)] * 3; got {domain!r}"
            )
        parts = containers.named_parts(domain)
        named = dict(enumerate(domain) if parts is None else parts)
        if not named:
            raise ValueError("domain is empty; give the (low, high) or the distribution of each variable")
        ends = {label: _ends(label, given) for label, given in named.items()}
        laws = {label: given if (e := ends[label]) is None else _range(*e) for label, given in named.items()}
        inputs = Inputs.given(list(laws.values()) if parts is None else laws, correlation)
        ranges = tuple(axis for axis, pair in enumerate(ends.values()) if pair is not None)
        for axis in sorted(set(ranges) & set(inputs.copula.axes if inputs.copula else ())):
            raise ValueError(
                f"{inputs.labels[axis]} is a range, which means dx over it, so it cannot be correlated; "
                "give it a uniform distribution, such as scipy.stats.uniform, for a mean"
            )
        fields = {field.name: getattr(inputs, field.name) for field in dataclasses.fields(inputs)}
        is_box = len(ranges) == inputs.dim and bool(np.isfinite(inputs.box).all())
        fields["marginals"] = None if is_box else inputs.marginals
        region = cls(**fields, ranges=ranges)
        if not 0 < region.volume < math.inf:
            raise ValueError("the volume of the domain overflows or underflows; scale its variables")
        return region

    @cached_property
    def volume(self) -> float:
        """The product of the widths of the finite ranges."""
        widths = (high - low for low, high in self.box[list(self.ranges)].tolist())
        return math.prod(width for width in widths if width < math.inf)

    @property
    def resolution(self) -> float:
        """How close to the end of a range a float can get, as a share of the width (of 1 if that is
        infinite).
        """
        ends = self.box[list(self.ranges)]
        steps, widths = np.spacing(np.abs(np.where(np.isfinite(ends), ends, 0.0))), np.diff(ends)
        return float((steps / np.where(np.isfinite(widths), widths, 1.0)).max(initial=0.0))

    @cached_property
    def infinite_ranges(self) -> list[int]:
        return [axis for axis in self.ranges if not np.isfinite(self.box[axis]).all()]

    def jacobian_factors(self, nodes: Floats) -> Floats:
        """dx / du at (n, d) nodes, with a column for each of the `infinite_ranges`."""
        u, (low, high) = nodes[:, self.infinite_ranges], self.box[self.infinite_ranges].T
        downwards, upwards = np.isinf(low), np.isinf(high)
        return np.asarray((downwards / u**2 + upwards / (1 - u) ** 2) / (1 + (downwards & upwards)))

    def to_points(self, nodes: Floats) -> Floats:
        """As for any inputs, but never on the end of a range, where an integrand may be infinite."""
        if self.marginals is None and self.is_unit_cube:
            return nodes
        if self.marginals is None:
            super().to_points(nodes)
        else:
            scores = {} if self.copula is None else self.copula.scores_at(nodes)
            for law, axes in self._independent_by_law:
                nodes[:, axes] = law.quantile(nodes[:, axes].ravel()).reshape(len(nodes), len(axes))
            for axis, score in scores.items():
                nodes[:, axis] = self.marginals[axis].at_score(score)
        return np.clip(nodes, *self._interior, out=nodes)

    @cached_property
    def _independent_by_law(self) -> list[tuple[Marginal, list[int]]]:
        """Hundreds of variables often share one distribution, and then need one call of its quantiles."""
        groups = defaultdict(list)
        keys = {id(law): json.dumps(law.describe()) for law in {id(law): law for law in self.laws}.values()}
        for axis in sorted(set(range(self.dim)) - set(self.copula.axes if self.copula else ())):
            groups[keys[id(self.laws[axis])]].append(axis)
        return [(self.laws[axes[0]], axes) for axes in groups.values()]

    @cached_property
    def _interior(self) -> tuple[Floats, Floats]:
        low, high = self.box.T
        has_atoms = np.array([law.law == "atoms" or law.is_whole or law.is_mixed for law in self.laws])
        return np.where(has_atoms, low, np.nextafter(low, high)), np.where(
            has_atoms, high, np.nextafter(high, low)
        )


def _ends(label: Any, given: Any) -> tuple[float, float] | None:
    """The (low, high) of a range, or None for anything else."""
    if not isinstance(given, tuple | list | np.ndarray) or not np.iterable(given) or len(given) != 2:
        return None
    if not all(isinstance(end, numbers.Real) for end in given):
        return None
    low, high = (checks.real(f"the range of input {label!r}", end) for end in given)
    if not low < high or (math.isfinite(low) and math.isfinite(high) and math.isinf(high - low)):
        raise ValueError(
            f"the range of input {label!r} needs low < high and a width that is a float, got {(low, high)}"
        )
    return low, high


def _range(low: float, high: float) -> Marginal:
    if math.isfinite(low) and math.isfinite(high):
        return Marginal.uniform(low, high)
    if math.isfinite(low):
        return Marginal("curve", low, high, "log", low, knots=_EDGES, values=_LOGIT)
    if math.isfinite(high):
        return Marginal(
            "curve", low, high, "asinh", high, knots=_downwards().edges, values=_downwards().coefficients
        )
    return Marginal("curve", low, high, "asinh", knots=_EDGES, values=_LOGIT)


@cache
def _downwards() -> Curve:
    """The curve for a half line that extends downwards: its sinh is −exp(−s) at the logit s.

    The link "log" cannot serve here, since it extends only upwards.
    """
    return Curve.through(lambda s: np.arcsinh(-np.exp(-s)), np.arange(-REACH, REACH + 0.1, 0.25), math.inf)
