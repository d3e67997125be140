"""The distribution of one input, and the polynomials that are orthonormal for it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from .._base import checks
from .._base.checks import Array, Floats
from .polynomials import HIGHEST_DEGREE, stieltjes, visible_degree
from .quantiles import REACH, Curve, expit, logit, logit_rule, normal_score, score_logit

Law: TypeAlias = Literal["uniform", "normal", "curve", "atoms"]
Link: TypeAlias = Literal["linear", "log", "asinh"]
Variable: TypeAlias = Literal["linear", "log", "asinh", "score"]
Label: TypeAlias = str | int | float
# The centres and spreads of polynomials, or ("harmonics", []), or ("categories", weights).
Axis: TypeAlias = tuple[list[float] | str, list[float]]

# The highest degree for a uniform input. Legendre polynomials stay small, so high degrees can follow a kink.
_LEGENDRE_DEGREE = 256
# So many equal steps round a circle integrate the products of all harmonics in use.
_CIRCLE_POINTS = 1024
# A bound that was printed with six digits, or stored in single precision, is off by at most `_ROUNDING` times
# its magnitude. Points that far outside are accepted, but never by more than `_MOST_SLACK` times the width of
# the range.
_ROUNDING, _MOST_SLACK = 5e-6, 1e-3
# Observations with more than `_FEW_LEVELS` distinct values are treated as continuous. New points may lie
# outside the observations by `_BEYOND` times their range.
_FEW_LEVELS, _BEYOND = 12, 0.1
# Two libraries, or two versions of one, agree on a probability to this.
_SAME_PROBABILITY = 1e-7
# Fields that a description leaves out while they have their defaults, so that older formats can hold it.
_LATER_FIELDS = ("labels", "is_periodic", "observed_degree", "held")


def _none() -> Floats:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class Marginal:
    """The input is x = `location` + `scale` · link⁻¹(`width` · y), where y follows the `law`.

    The law is one of four. It is uniform on [−1, 1], or standard normal. Or it is a "curve": a tabulated
    quantile function, a `Curve` with `knots` as its edges and `values` as its coefficients. Or it is "atoms":
    the `values`, with the cumulative probabilities `knots`.

    With `labels`, x is the position of a label among them. The `knots` then follow the sorted labels, so
    that nothing depends on the order in which they were given.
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
    # Whether x is rounded to a whole number. That is for a discrete input with too many atoms to list.
    is_whole: bool = False
    # What the polynomials are in: (x − location) / scale, its link, or the normal score of x.
    variable: Variable = "linear"
    labels: tuple[Label, ...] | None = None
    # Whether x wraps round from `high` to `low`.
    is_periodic: bool = False
    # If the atoms are observations: the highest degree at which polynomials stay small between them.
    observed_degree: int | None = None
    # Beyond these values of x, which lie outside the observations, the variable of the polynomials is
    # constant.
    held: tuple[float, float] | None = None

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
        tuples = {name: tuple(description[name]) for name in ("labels", "held") if name in description}
        marginal = cls(**{**description, **arrays, **numbers, **tuples})
        if not marginal._is_sound():
            raise ValueError("a distribution is not described rightly")
        return marginal

    def describe(self) -> dict[str, Any]:
        """Plain data for JSON. The bounds are text, since they may be infinite."""
        plain = {
            entry.name: getattr(self, entry.name)
            for entry in fields(self)
            if entry.name not in _LATER_FIELDS or getattr(self, entry.name) is not entry.default
        }
        arrays = {"knots": self.knots.tolist(), "values": self.values.tolist()}
        return plain | arrays | {"low": repr(self.low), "high": repr(self.high)}

    @property
    def format_version(self) -> int:
        """The lowest version of the file formats that holds the description."""
        is_later = self.labels is not None or self.is_periodic or self.observed_degree is not None
        return 3 if is_later or self.variable == "asinh" else 2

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
            and self.variable in ("linear", "score", self.link)
            and np.isfinite([self.location, self.scale, self.width, *knots, *values.flat]).all()
            and (np.diff(knots) > 0).all()
            and self.low <= self.high
            and min(self.scale, self.width) > 0
            and self._has_sound_kind()
        )

    def _has_sound_kind(self) -> bool:
        if self.held is not None:
            low, high = self.held
            if (
                self.observed_degree is None
                or not -math.inf < low <= self.low <= self.high <= high < math.inf
            ):
                return False
        if self.is_periodic is not False:
            is_range = (self.law, self.link) == ("uniform", "linear") and 0 < self.high - self.low < math.inf
            return (
                self.is_periodic is True and is_range and (self.labels, self.observed_degree) == (None, None)
            )
        if self.labels is not None:
            return (
                all(isinstance(label, Label) for label in self.labels)
                and np.array_equal(self.values, np.arange(len(set(self.labels))))
                and (self.low, self.high) == (0, len(self.labels) - 1)
                and self.law == "atoms"
                and self.knots[0] > 0
            )
        degree = self.observed_degree
        return degree is None or (self.law == "atoms" and isinstance(degree, int) and degree >= 0)

    @property
    def is_fixed(self) -> bool:
        return self.low == self.high

    @property
    def is_discrete(self) -> bool:
        """Whether it takes separate levels, as opposed to a continuum or observations of one."""
        return self.law == "atoms" and (self.observed_degree is None or len(self.values) <= _FEW_LEVELS)

    @cached_property
    def is_mixed(self) -> bool:
        """Whether it has atoms beside a continuum."""
        if self.law != "curve":
            return False
        s, weights = logit_rule(self.knots)
        is_flat = self._curve.is_flat(s)
        if weights[is_flat].sum() < _SAME_PROBABILITY:
            return False
        # A steep density can make x equal to its bound by rounding alone, which is no atom. Unlike a true
        # atom, x then moves away from that value very slowly.
        onsets = np.flatnonzero(is_flat[1:] != is_flat[:-1])
        near = np.abs(self._curve(s[onsets] + 0.5) - self._curve(s[onsets] - 0.5))
        return bool(near.max(initial=0.0) > 1e-9)

    def resembles(self, other: "Marginal") -> bool:
        """Whether they are the same but for rounding, as from another version of a library."""
        if self.is_periodic != other.is_periodic or self._sorted_labels != other._sorted_labels:
            return False
        if self.labels is not None:
            return bool(np.allclose(self.knots, other.knots, rtol=0, atol=_SAME_PROBABILITY))
        q = expit(np.linspace(-9, 9, 181) + 0.0123)
        # A curve that smooths over whole numbers need not rise everywhere.
        near = np.array([self.quantile(q + side * _SAME_PROBABILITY) for side in (-1, 0, 1)])
        below, above, theirs = near.min(axis=0), near.max(axis=0), other.quantile(q)
        slack = 1e-13 * np.abs(theirs) + 1e-9 * (above[110] - below[70])
        return bool(((below - slack <= theirs) & (theirs <= above + slack)).all())

    def quantile(self, q: Floats) -> Floats:
        if self.law == "atoms":
            ranks = np.minimum(np.searchsorted(self.knots, q), len(self.values) - 1)
            return self.values[ranks if self.labels is None else self._order[ranks]]
        return self._unlinked(2 * q - 1) if self.law == "uniform" else self.at_logit(logit(q))

    def at_score(self, z: Floats) -> Floats:
        """The quantile at the probability that a standard normal variable has of lying below z."""
        if self.law == "normal":
            return self._unlinked(z)
        s = score_logit()(z)
        return self.at_logit(s) if self.law == "curve" else self.quantile(expit(s))

    def at_logit(self, s: Floats) -> Floats:
        """The quantile at a logit, for a law that is normal or a curve."""
        x = self._unlinked(self._curve(s))
        if self.is_whole:
            return np.round(x)
        if self.is_mixed:
            # The user's function may compare x with an atom exactly, so remove the rounding error of the
            # link.
            is_atom = self._curve.is_flat(s)
            atoms, places = np.unique(x[is_atom], return_inverse=True)
            sizes = np.maximum(np.abs(atoms) + abs(self.location), 1e-300)
            digits = (12 - np.ceil(np.log10(sizes))).astype(int).tolist()
            rounded = np.array([round(*pair) + 0.0 for pair in zip(atoms.tolist(), digits, strict=True)])
            x[is_atom] = np.clip(rounded, self.low, self.high)[places]
        return x

    def rule(self) -> tuple[Floats, Floats]:
        """A quadrature rule for the mean of a smooth function of the input: increasing points, and
        weights.
        """
        if self.law == "atoms":
            weights = np.diff(self.knots, prepend=0.0)
            return self.values, weights if self.labels is None else weights[self._ranks]
        if self.is_periodic:
            steps = (np.arange(_CIRCLE_POINTS) + 0.5) / _CIRCLE_POINTS
            return self.quantile(steps), np.full(_CIRCLE_POINTS, 1 / _CIRCLE_POINTS)
        s, weights = logit_rule(self.knots if self.law == "curve" else np.array([-REACH, REACH]))
        if self.is_mixed:
            x, places = np.unique(self.at_logit(s), return_inverse=True)
            return x, np.asarray(np.bincount(places, weights), np.float64)
        return self._unlinked(np.tanh(s / 2) if self.law == "uniform" else self._curve(s)), weights

    @cached_property
    def limits(self) -> tuple[float, float]:
        """The range in which a series may be evaluated: the support, with a margin if it is only observed."""
        if self.is_periodic:
            return -math.inf, math.inf
        if self.observed_degree is None or self.is_fixed:
            return self.low, self.high
        first, tenth, ninetieth, last = self._linked(self.quantile(np.array([0.0, 0.1, 0.9, 1.0])))
        # The margin is wider where the observations thin out. A column with few levels has no tail.
        tails = np.array([tenth - first, last - ninetieth]) * (not self.is_discrete)
        ends = [first, last] + np.maximum(tails, _BEYOND * (last - first)) * [-1, 1]
        low, high = (self.location + self.scale * LINKS[self.link][1](self.width * ends)).tolist()
        return low, high

    @cached_property
    def slack(self) -> tuple[float, float]:
        """How far rounding may have put a value beyond each of the `limits`, on the input's scale there."""
        sizes = np.abs(np.nan_to_num(self.limits, posinf=0.0, neginf=0.0))
        if self.is_fixed:
            return _ROUNDING * sizes[0], _ROUNDING * sizes[1]
        if self.law == "atoms":
            nearby, width = np.diff(self.values)[[0, -1]], self.high - self.low
        else:
            first, tenth, ninetieth, last = self.quantile(np.array([0.0, 0.1, 0.9, 1.0]))
            # The width of a range that is as dense as the outermost tenth.
            nearby, width = 10 * np.array([tenth - first, last - ninetieth]), (ninetieth - tenth) / 0.8
        low, high = np.minimum(_ROUNDING * np.maximum(sizes, nearby), _MOST_SLACK * width).tolist()
        return low, high

    def positions(self, name: str, column: Any) -> Floats:
        """The position of each label in an array of them, and NaN for what is missing."""
        assert self.labels is not None
        # A table of text has "4" for the label 4.
        known: dict[Any, float] = {str(label): place for place, label in enumerate(self.labels)}
        known |= {label: place for place, label in enumerate(self.labels)}
        cells = np.asarray(column, dtype=object)
        found = np.full(cells.size, np.nan)
        for row, cell in enumerate(cells.ravel().tolist()):
            if isinstance(cell, Label | np.generic) and cell in known:
                found[row] = known[cell]
            elif not checks.is_missing(cell):
                shown = cell.item() if isinstance(cell, np.generic) else cell
                raise ValueError(
                    f"{name} has no category {shown!r}{f', which is in row {row}' * (cells.size > 1)}; "
                    f"its categories are {', '.join(map(repr, self.labels))}"
                )
        return found.reshape(cells.shape)

    def labelled(self, x: Floats) -> Array:
        """The labels at these positions. Any other input keeps its numbers."""
        if self.labels is None:
            return x
        is_alike = len({type(label) for label in self.labels}) == 1
        return np.asarray(np.array(self.labels, None if is_alike else object)[x.astype(np.intp)])

    def to_variable(self, x: Floats) -> Floats:
        """The variable in which the basis functions are written.

        It is not finite for a value outside the domain of the logarithm, or for an unknown category.
        """
        if self.labels is not None:
            is_known = np.isin(x, self.values)
            return np.where(is_known, self._ranks[np.where(is_known, x, 0).astype(np.intp)], np.nan)
        if self.is_periodic:
            with np.errstate(invalid="ignore"):
                return np.asarray(np.mod(x - self.low, self.high - self.low) / (self.high - self.low))
        if self.held is not None:
            x = np.clip(x, *self.held)
        if self.variable == "score":
            return normal_score()(self._curve.inverse(self._linked(x)))
        return (x - self.location) / self.scale if self.variable == "linear" else self._linked(x)

    def variable_slope(self, x: Floats) -> Floats:
        """The derivative of `to_variable`."""
        if self.held is None:
            return self._free_slope(x)
        nearest = np.clip(x, *self.held)
        return np.where(nearest == x, self._free_slope(nearest), 0.0)

    def _free_slope(self, x: Floats) -> Floats:
        if self.labels is not None:
            return np.zeros(x.shape)
        if self.variable == "linear":
            return np.full(x.shape, 1 / (self.high - self.low if self.is_periodic else self.scale))
        shifted = x - self.location
        slope = 1 / (self.width * (shifted if self.link == "log" else np.hypot(self.scale, shifted)))
        if self.variable == "score":
            s = self._curve.inverse(self._linked(x))
            slope *= normal_score().slope(s) / self._curve.slope(s)
        return np.asarray(slope)

    @property
    def axis(self) -> Axis:
        """The functions of `to_variable` that are orthonormal for the input, as the bindings take them."""
        if self.labels is not None:
            return "categories", np.diff(self.knots, prepend=0.0).tolist()
        return ("harmonics", []) if self.is_periodic else self.recurrence

    @cached_property
    def recurrence(self) -> tuple[list[float], list[float]]:
        """The centres and spreads of the orthonormal polynomials, as the crate's `Polynomials` has them."""
        is_own = self.variable == self.link
        if self.law == "uniform" and is_own:
            k = np.arange(1.0, _LEGENDRE_DEGREE + 1)
            return [0.0] * len(k), (k / np.sqrt(4 * k * k - 1)).tolist()
        if (self.variable == "score" and not self.is_mixed) or (self.law == "normal" and is_own):
            return [0.0] * HIGHEST_DEGREE, np.sqrt(np.arange(1.0, HIGHEST_DEGREE + 1)).tolist()
        x, weights = self.rule()
        t, degree = self.to_variable(x), self.observed_degree
        centres, spreads = stieltjes(t, weights)
        may_be_long = self.is_mixed or (self.law == "atoms" and len(t) > HIGHEST_DEGREE)
        if degree is None and may_be_long and self.variable == "linear":
            degree = visible_degree(t, weights, centres, spreads)
        return centres[:degree], spreads[:degree]

    @cached_property
    def _sorted_labels(self) -> list[Label] | None:
        return None if self.labels is None else sorted(self.labels, key=label_key)

    @cached_property
    def _order(self) -> Array:
        """The position of each of the sorted labels."""
        places = {label: place for place, label in enumerate(self.labels or ())}
        return np.array([places[label] for label in self._sorted_labels or ()], np.intp)

    @cached_property
    def _ranks(self) -> Array:
        return np.argsort(self._order)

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


def label_key(label: Label) -> tuple[bool, Any]:
    """Sorts numbers before words."""
    return isinstance(label, str), label
