"""Quantiles from a density, by quadrature. That is far quicker than a library's search for each one."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from .._base.checks import Floats
from .quantiles import Quantile, expit

_ORDER = 16
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
_TO_COEFFICIENTS = legendre.legvander(_NODES, _ORDER - 1) * np.outer(_WEIGHTS, np.arange(_ORDER) + 0.5)
# A panel is halved until its error is below `_RELATIVE` times its probability, or below `_ABSOLUTE`.
_RELATIVE, _ABSOLUTE = 1e-9, 1e-17
_MOST_PANELS = 300
# Below this, an error or a density that has stopped falling is taken for noise.
_NOISE = 1e-9
# The density must add up to 1 within this.
_TOTAL = 1e-7
# From the middle outwards, panels double in width up to `_WIDEST`, and end at a distance of `_FARTHEST`.
_WIDEST, _FARTHEST = 6.0, 60.0


@dataclass(frozen=True)
class _Stretch:
    """Maps the whole line onto the support, so that poles at its ends and long tails decay exponentially."""

    low: float
    high: float
    centre: float
    scale: float

    def to_line(self, x: Floats) -> Floats:
        if math.isinf(self.low) and math.isinf(self.high):
            return np.asarray(np.arcsinh((x - self.centre) / self.scale))
        above = np.log(x - self.low) if math.isfinite(self.low) else 0.0
        return np.asarray(above - (np.log(self.high - x) if math.isfinite(self.high) else 0.0))

    def to_support(self, u: Floats) -> tuple[Floats, Floats]:
        """The values, and their slopes."""
        if math.isinf(self.low) and math.isinf(self.high):
            return self.centre + self.scale * np.sinh(u), self.scale * np.cosh(u)
        if math.isinf(self.high):
            return self.low + np.exp(u), np.exp(u)
        if math.isinf(self.low):
            return self.high - np.exp(-u), np.exp(-u)
        width = self.high - self.low
        x = np.where(u < 0, self.low + width * expit(u), self.high - width * expit(-u))
        return x, width * expit(u) * expit(-u)


def quantile_of(
    density: Callable[[Floats], Floats], low: float, high: float, landmarks: Floats
) -> Quantile | None:
    """The quantile function of a density, or None if that does not integrate to 1.

    The `landmarks` are points in each region where the density is large.
    """
    first, centre, last = np.quantile(landmarks, [0, 0.5, 1]).tolist()
    if not low < first < last < high:
        return None
    stretch = _Stretch(low, high, centre, last - first)

    def on_line(u: Floats) -> Floats:
        x, slopes = stretch.to_support(u)
        return np.asarray(np.nan_to_num(density(x.ravel()).reshape(u.shape) * slopes, posinf=0.0))

    edges, coefficients = _panels(on_line, _first_edges(on_line, np.unique(stretch.to_line(landmarks))))
    halves = np.diff(edges) / 2
    masses = np.maximum(2 * halves * coefficients[:, 0], 0.0)
    if not abs(masses.sum() - 1) <= _TOTAL:
        return None
    integrals = legendre.legint(coefficients, lbnd=-1, axis=1) * halves[:, None] / masses.sum()
    masses /= masses.sum()
    below, above = np.cumsum(masses), np.cumsum(masses[::-1])[::-1]

    def quantile(q: Floats) -> Floats:
        # Each tail is counted from its own end, to keep its digits.
        panel = np.where(q < 0.5, np.searchsorted(below, q), np.searchsorted(-above, q - 1, "right") - 1)
        panel = np.clip(panel, 0, len(masses) - 1)
        wanted = np.where(q < 0.5, q - (below - masses)[panel], above[panel] - (1 - q))
        own, place = integrals[panel], np.zeros(len(q))
        for step in 0.5 ** np.arange(1, 48):
            reached = (legendre.legvander(place, _ORDER) * own).sum(axis=1)
            place += np.where(reached < wanted, step, -step)
        x = stretch.to_support(edges[panel] + halves[panel] * (place + 1))[0]
        return np.where(q <= 0, low, np.where(q >= 1, high, x))

    return quantile


def _first_edges(density: Callable[[Floats], Floats], inner: Floats) -> Floats:
    """The first edges of the panels: from the `inner` ones outwards, until the density is negligible."""
    edges = inner.tolist()
    for side, end in ((-1, inner[0]), (1, inner[-1])):
        u, step, last = end, min((inner[-1] - inner[0]) / 2, _WIDEST), math.inf
        while abs(u - end) < _FARTHEST and last * step >= _ABSOLUTE:
            value = float(density(np.array([u + side * step]))[0])
            if last < _NOISE and value >= last / 2:
                # The density has stopped falling. If it is itself computed numerically, this is its rounding
                # noise.
                break
            u, step, last = u + side * step, min(2 * step, _WIDEST), value
            edges.append(u)
    return np.unique(edges)


def _panels(density: Callable[[Floats], Floats], edges: Floats) -> tuple[Floats, Floats]:
    """Finer edges, and the Legendre coefficients of the density between each two."""
    low, high, before = edges[:-1], edges[1:], np.full(len(edges) - 1, math.inf)
    starts: list[Floats] = []
    rows: list[Floats] = []
    while len(low):
        middle, half = (low + high) / 2, (high - low) / 2
        found = density(middle[:, None] + np.outer(half, _NODES)) @ _TO_COEFFICIENTS
        errors = np.abs(found[:, -2:]).sum(axis=1)
        is_rough = errors > _RELATIVE * found[:, 0] + _ABSOLUTE / half
        is_rough &= (errors * half > _NOISE / 100) | (errors < before / 16)
        before = np.tile(errors[is_rough], 2)
        is_rough &= sum(map(len, starts)) + len(low) + int(is_rough.sum()) <= _MOST_PANELS + len(edges)
        starts.append(low[~is_rough])
        rows.append(found[~is_rough])
        low, high = np.append(low[is_rough], middle[is_rough]), np.append(middle[is_rough], high[is_rough])
    order = np.argsort(np.concatenate(starts))
    return np.append(np.concatenate(starts)[order], edges[-1]), np.concatenate(rows)[order]
