"""The distribution of one input, and the polynomials that are orthonormal for it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from .._base.checks import Floats
from .quantiles import REACH, Curve, expit, logit, logit_rule, normal_score

Law: TypeAlias = Literal["uniform", "normal", "curve", "atoms"]
Link: TypeAlias = Literal["linear", "log", "asinh"]
Variable: TypeAlias = Literal["linear", "log", "score"]

# The highest degrees. Legendre's polynomials stay small, so they can follow kinks; the others grow
# so fast in the tails that samples never determine more.
_LEGENDRE_DEGREE, _OTHER_DEGREE = 256, 40
# A degree is given up once the recurrence no longer yields polynomials this close to orthonormal.
_ORTHONORMAL = 1e-8


def _none() -> Floats:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class Marginal:
    """The input is x = `location` + `scale` · link⁻¹(`width` · y), where y follows the `law`.

    That is uniform on [−1, 1], standard normal, a `Curve` of the logit with `knots` as its edges and
    `values` as its coefficients, or the atoms `values` with the cumulative probabilities `knots`.
    """

    law: Law
    # The support, which may be infinite.
    low: float
    high: float
    link: Link = "linear"
    location: float = 0.0
    scale: float = 1.0
    width: float = 1.0
    knots: Floats = field(default_factory=_none)
    values: Floats = field(default_factory=_none)
    # Whether x is rounded: it has too many atoms to list.
    is_whole: bool = False
    # What the polynomials are in: (x − location) / scale, its logarithm, or the normal score of x.
    variable: Variable = "linear"

    @classmethod
    def uniform(cls, low: float, high: float) -> "Marginal":
        return cls("uniform", low, high, location=low / 2 + high / 2, scale=high / 2 - low / 2)

    @classmethod
    def discrete(cls, atoms: Floats, cumulative: Floats) -> "Marginal":
        low, high = float(atoms[0]), float(atoms[-1])
        return cls("atoms", low, high, "linear", low, high - low or 1.0, knots=cumulative, values=atoms)

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> "Marginal":
        arrays = {name: np.array(description[name], np.float64) for name in ("knots", "values")}
        numbers = {name: float(description[name]) for name in ("low", "high", "location", "scale", "width")}
        marginal = cls(**{**description, **arrays, **numbers})
        if not marginal._is_sound():
            raise ValueError("a distribution is not described rightly")
        return marginal

    def describe(self) -> dict[str, Any]:
        """Plain data for JSON. The bounds are text, since they may be infinite."""
        plain = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        arrays = {"knots": self.knots.tolist(), "values": self.values.tolist()}
        return plain | arrays | {"low": repr(self.low), "high": repr(self.high)}

    def _is_sound(self) -> bool:
        knots, values = self.knots, self.values
        if self.law == "curve":
            fits = values.ndim == 2 and values.shape[1] > 1 and knots.shape == (len(values) + 1,)
        else:
            fits = knots.shape == values.shape == (knots.size,) and (self.law == "atoms") == (knots.size > 0)
        return bool(
            fits
            and self.law in get_args(Law)
            and self.link in get_args(Link)
            and self.variable in get_args(Variable)
            and (self.variable != "score" or self.law == "curve")
            and (self.variable != "log" or self.link == "log")
            and np.isfinite([self.location, self.scale, self.width, *knots, *values.flat]).all()
            and (np.diff(knots) > 0).all()
            and self.low <= self.high
            and min(self.scale, self.width) > 0
        )

    @property
    def is_fixed(self) -> bool:
        return self.low == self.high

    def resembles(self, other: "Marginal") -> bool:
        """Whether they are the same but for rounding, as from another version of a library."""
        q = expit(np.linspace(-9, 9, 181) + 0.0123)
        mine, theirs = self.quantile(q), other.quantile(q)
        return bool(np.allclose(mine, theirs, rtol=1e-13, atol=1e-7 * (mine[110] - mine[70])))

    def quantile(self, q: Floats) -> Floats:
        if self.law == "atoms":
            return self.values[np.minimum(np.searchsorted(self.knots, q), len(self.values) - 1)]
        x = self._unlinked(2 * q - 1 if self.law == "uniform" else self._curve(logit(q)))
        return np.round(x) if self.is_whole else x

    def rule(self) -> tuple[Floats, Floats]:
        """Points and weights that give the mean of a smooth function of the input."""
        if self.law == "atoms":
            return self.values, np.diff(self.knots, prepend=0.0)
        s, weights = logit_rule(self.knots if self.law == "curve" else np.array([-REACH, REACH]))
        return self._unlinked(np.tanh(s / 2) if self.law == "uniform" else self._curve(s)), weights

    def to_variable(self, x: Floats) -> Floats:
        """The argument of the polynomials. It is not finite where a logarithm has none."""
        if self.variable == "score":
            return normal_score()(self._curve.inverse(self._linked(x)))
        return self._linked(x) if self.variable == "log" else (x - self.location) / self.scale

    def variable_slope(self, x: Floats) -> Floats:
        """The derivative of `to_variable`."""
        if self.variable == "linear":
            return np.full(x.shape, 1 / self.scale)
        shifted = x - self.location
        slope = 1 / (self.width * (shifted if self.link == "log" else np.hypot(self.scale, shifted)))
        if self.variable == "score":
            s = self._curve.inverse(self._linked(x))
            slope *= normal_score().slope(s) / self._curve.slope(s)
        return np.asarray(slope)

    @cached_property
    def recurrence(self) -> tuple[list[float], list[float]]:
        """The centres and spreads of the orthonormal polynomials, as the crate's `Polynomials` has them."""
        is_own = self.variable == self.link
        if self.law == "uniform" and is_own:
            k = np.arange(1.0, _LEGENDRE_DEGREE + 1)
            return [0.0] * len(k), (k / np.sqrt(4 * k * k - 1)).tolist()
        if self.variable == "score" or (self.law == "normal" and is_own):
            return [0.0] * _OTHER_DEGREE, np.sqrt(np.arange(1.0, _OTHER_DEGREE + 1)).tolist()
        x, weights = self.rule()
        return _stieltjes(self.to_variable(x), weights)

    @cached_property
    def _curve(self) -> Curve:
        return normal_score() if self.law == "normal" else Curve(self.knots, self.values)

    def _linked(self, x: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(LINKS[self.link][0]((x - self.location) / self.scale) / self.width)

    def _unlinked(self, y: Floats) -> Floats:
        x = self.location + self.scale * LINKS[self.link][1](self.width * y)
        return np.asarray(np.clip(x, self.low, self.high))


# Each with its inverse.
LINKS: dict[Link, tuple[np.ufunc, np.ufunc]] = {
    "linear": (np.positive, np.positive),
    "log": (np.log, np.exp),
    "asinh": (np.arcsinh, np.sinh),
}


def _stieltjes(t: Floats, weights: Floats) -> tuple[list[float], list[float]]:
    """The recurrence for a measure of atoms, as far as running it keeps the polynomials orthonormal."""
    centres: list[float] = []
    spreads: list[float] = []
    rows = np.zeros((min(_OTHER_DEGREE + 1, len(np.unique(t))), len(t)))
    rows[0] = np.sqrt(weights / weights.sum())
    for k in range(len(rows) - 1):
        centre = float(t @ rows[k] ** 2)
        row = (t - centre) * rows[k] - (spreads[-1] * rows[k - 1] if k else 0.0)
        spread = float(np.linalg.norm(row))
        if not spread > 0 or np.abs(rows[: k + 1] @ row).max() > _ORTHONORMAL * spread:
            break
        rows[k + 1] = row / spread
        centres.append(centre)
        spreads.append(spread)
    return centres, spreads
