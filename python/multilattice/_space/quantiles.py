"""Quantile functions as plain data, so that files and workers need nothing of the user's objects.

They are functions of the logit s = log(q / (1 − q)), in which both tails are long and smooth.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from statistics import NormalDist

import numpy as np
from numpy.polynomial import legendre

from .._base.checks import Array, Floats

Quantile = Callable[[Floats], Floats]

# Beyond this logit, 1 − q is lost to rounding.
REACH = 36.0
_PANEL_NODES = 8
_NODES, _WEIGHTS = legendre.leggauss(_PANEL_NODES)
_TO_COEFFICIENTS = legendre.legvander(_NODES, _PANEL_NODES - 1) * np.outer(
    _WEIGHTS, np.arange(_PANEL_NODES) + 0.5
)
_AT_ENDS = legendre.legvander([-1.0, 1.0], _PANEL_NODES - 1).T
# Locating a jump adds a panel for each halving. This limit allows for a dozen jumps, and stops the refinement
# of a noisy function.
_MOST_PANELS = 500
# Even a jump of tiny probability is located until its height times the panel's width in the logit is below
# `_JUMP`. That goes up to the logit `_RESOLVED`, beyond which q has too few digits.
_JUMP, _RESOLVED = 1e-4, 27.0
# What rounding leaves of the higher coefficients of a constant.
_FLAT = 1e-13
# Gauss rules on steps of this width integrate the squares of the highest polynomials to rounding.
_RULE_STEP = 0.125


def logit(q: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.asarray(np.clip(np.log(q) - np.log1p(-q), -REACH, REACH))


def expit(s: Floats) -> Floats:
    return np.asarray(1 / (1 + np.exp(-s)))


def _panel_nodes(low: Floats, high: Floats) -> Floats:
    return np.asarray(((low + high) / 2)[:, None] + np.outer((high - low) / 2, _NODES))


def logit_rule(edges: Floats) -> tuple[Floats, Floats]:
    """Logits and weights for a mean over q, of a function that is smooth between the edges."""
    cuts = np.union1d(edges, np.arange(-REACH, REACH + _RULE_STEP / 2, _RULE_STEP))
    s = _panel_nodes(cuts[:-1], cuts[1:])
    weights = np.outer(np.diff(cuts), _WEIGHTS) * expit(s) * expit(-s)
    return s.ravel(), weights.ravel() / weights.sum()


@dataclass(frozen=True, eq=False)
class Curve:
    """A rising function of the logit: a Legendre series between each two edges, and constant outside."""

    edges: Floats
    coefficients: Floats

    @classmethod
    def through(
        cls,
        function: Callable[[Floats], Floats],
        edges: Floats,
        tolerance: float,
        *,
        finds_jumps: bool = False,
    ) -> "Curve":
        """Halves the panels until each one's error, times its probability, is within the tolerance."""
        low, high = edges[:-1], edges[1:]
        starts: list[Floats] = []
        rows: list[Floats] = []
        while len(low):
            s = _panel_nodes(low, high)
            found = function(s.ravel()).reshape(s.shape) @ _TO_COEFFICIENTS
            errors = np.abs(found[:, -2:]).sum(axis=1)
            if finds_jumps:
                # A jump may lie between the outermost node and the end of the panel.
                ends = function(np.append(low, high)).reshape(2, -1).T
                errors = np.maximum(errors, np.abs(found @ _AT_ENDS - ends).max(axis=1))
            is_rough = errors * (expit(high) - expit(low)) > tolerance
            is_rough |= finds_jumps & (errors * (high - low) > _JUMP) & (high < _RESOLVED)
            is_rough &= sum(map(len, starts)) + len(low) + int(is_rough.sum()) <= _MOST_PANELS
            starts.append(low[~is_rough])
            rows.append(found[~is_rough])
            middle = (low + high)[is_rough] / 2
            low, high = np.append(low[is_rough], middle), np.append(middle, high[is_rough])
        order = np.argsort(np.concatenate(starts))
        return cls(np.append(np.concatenate(starts)[order], edges[-1]), np.concatenate(rows)[order])

    def __call__(self, s: Floats) -> Floats:
        return self._sum(self.coefficients, s)

    def slope(self, s: Floats) -> Floats:
        return self._sum(legendre.legder(self.coefficients, axis=1) * 2 / np.diff(self.edges)[:, None], s)

    def is_flat(self, s: Floats) -> Array:
        """Whether the curve is constant at each s, as a quantile function is within an atom."""
        rises = np.abs(self.coefficients[:, 1:]).sum(axis=1)
        return np.asarray((rises <= _FLAT * np.abs(self.coefficients[:, 0]))[self._panel(s)])

    def inverse(self, y: Floats) -> Floats:
        grid, values = self._samples
        s = np.interp(y, values, grid)
        for _ in range(2):
            step = (y - self(s)) / np.maximum(self.slope(s), 1e-300**0.5)
            s = np.clip(s + np.clip(step, -0.01, 0.01), self.edges[0], self.edges[-1])
        return np.asarray(s)

    @cached_property
    def _samples(self) -> tuple[Floats, Floats]:
        grid = logit_rule(self.edges)[0]
        return grid, np.maximum.accumulate(self(grid))

    def _panel(self, s: Floats) -> Array:
        return np.asarray(np.clip(np.searchsorted(self.edges, s) - 1, 0, len(self.coefficients) - 1))

    def _sum(self, coefficients: Floats, s: Floats) -> Floats:
        s = np.clip(s, self.edges[0], self.edges[-1])
        panel = self._panel(s)
        low, high = self.edges[panel], self.edges[panel + 1]
        place = (2 * s - low - high) / (high - low)
        return np.asarray(legendre.legval(place, coefficients.T[:, panel], tensor=False))


@cache
def normal_score() -> Curve:
    """The standard normal quantile, to about 14 digits."""
    inverse = NormalDist().inv_cdf

    def score(s: Floats) -> Floats:
        return np.array([math.copysign(inverse(q), x) for q, x in zip(expit(-np.abs(s)), s, strict=True)])

    return Curve.through(score, np.arange(-REACH, REACH + 0.1, 0.25), math.inf)


@cache
def score_logit() -> Curve:
    """The inverse of `normal_score`: the logit of the probability below a standard normal score."""

    def logits(z: Floats) -> Floats:
        return np.log([math.erfc(-x / math.sqrt(2)) / math.erfc(x / math.sqrt(2)) for x in z.tolist()])

    return Curve.through(logits, np.arange(-8.25, 8.3, 0.125), math.inf)
