"""A series as flat tables of numbers. The code that reads them is the same for every series."""

import math
import sys
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Array
from .._base.errors import LimitError
from .._space.inputs import Inputs
from .._space.marginals import Axis, Marginal
from .._space.quantiles import Curve, normal_score

# A double holds every index up to this.
_LARGEST_INDEX = 2**53
# A point this close to a box, relative to its width, is inside it.
_ROUNDING = 1e-12


class Mapping(IntEnum):
    """From an input to the variable of its functions."""

    LINEAR = 0
    LOG = 1
    ASINH = 2
    TURNS = 3
    RANK = 4


class Family(IntEnum):
    POLYNOMIALS = 0
    CONTRASTS = 1
    HARMONICS = 2
    FOURIER = 3
    COSINE = 4
    CHEBYSHEV = 5


class Link(IntEnum):
    """From the sum of the terms to an output."""

    SUM = 0
    EXPONENTIAL = 1
    LOGISTIC = 2


class Input(NamedTuple):
    """The fields that end in `_at` are places in the table of numbers."""

    # Values from `least` to `most` are accepted, and are then clipped to `low` and `high`.
    least: float
    most: float
    low: float
    high: float
    location: float
    scale: float
    width: float
    mapping: Mapping
    family: Family
    # The centres and spreads of polynomials, or the two values of each contrast, in pairs from index 1 on.
    functions_at: int = -1
    ranks_at: int = -1
    # If the variable is a normal score: the place of six numbers. They are the places of the quantile curve,
    # of its slope, of the normal score's curve, and of the logits and the values from which the inversion
    # starts; and the count of those logits.
    score_at: int = -1


class Scale(NamedTuple):
    """An output is the sum of its terms, or else `shift` + `factor` · link(sum), held to `low` and `high`.

    An exponent is capped at the greater of the `ceiling`, and the linear terms plus the `offset`.
    """

    link: Link
    shift: float
    factor: float
    ceiling: float
    offset: float
    low: float
    high: float


class Tables:
    """A *factor* is one function of one input, and a term is a product of factors."""

    def __init__(
        self,
        inputs: Inputs,
        axes: Sequence[Axis | str],
        frequencies: Array,
        coefficients: Array,
        scales: Sequence[Scale],
    ) -> None:
        """Each axis is the name of a basis on the box, or functions that are orthonormal for the input."""
        self.numbers: list[float] = []
        self._places: dict[bytes, int] = {}
        self.inputs = [
            self._on_box(axis, law.low, law.high) if isinstance(axis, str) else self._orthonormal(axis, law)
            for axis, law in zip(axes, inputs.laws, strict=True)
        ]
        self.scales, self.coefficients = list(scales), coefficients

        terms, columns = np.nonzero(frequencies)
        indices = frequencies[terms, columns].astype(np.int64)
        if len(indices) and not -_LARGEST_INDEX <= indices.min() <= indices.max() <= _LARGEST_INDEX:
            raise LimitError("frequencies beyond 2**53 cannot be exported, since a double cannot hold them")
        factors, members = np.unique(np.column_stack([columns, indices]), axis=0, return_inverse=True)
        # The factors of input j, by rising index, are those from `input_starts[j]` to the next start.
        self.indices = factors[:, 1]
        self.input_starts = np.searchsorted(factors[:, 0], np.arange(inputs.dim + 1))
        self.members = members.ravel()
        is_polynomial = np.array([own.family == Family.POLYNOMIALS for own in self.inputs])
        is_alone = np.bincount(terms, minlength=len(frequencies))[terms] == 1
        self.linear_terms = terms[is_alone & (indices == 1) & is_polynomial[columns]]
        self.term_starts = np.searchsorted(terms, np.arange(len(frequencies) + 1))

    def _on_box(self, basis: str, low: float, high: float) -> Input:
        family = Family[basis.upper()]
        slack = _ROUNDING * (high - low) + 4 * sys.float_info.epsilon * max(abs(low), abs(high))
        ends = (
            (-math.inf, math.inf) * 2 if family == Family.FOURIER else (low - slack, high + slack, low, high)
        )
        return Input(ends[0], ends[1], ends[2], ends[3], low, high - low, 1.0, Mapping.LINEAR, family)

    def _orthonormal(self, axis: Axis, law: Marginal) -> Input:
        (low, high), (below, above), (kind, numbers) = law.limits, law.slack, axis
        if kind == "harmonics":
            functions = Family.HARMONICS, -1
        elif isinstance(kind, str):
            functions = Family.CONTRASTS, self._contrasts(numbers)
        else:
            functions = Family.POLYNOMIALS, self._add(np.column_stack([kind, numbers]))
        first, last = np.clip((low, high), *law.held).tolist() if law.held else (low, high)
        own = Input(
            low - below, high + above, first, last, law.location, law.scale, 1.0, Mapping.LINEAR, *functions
        )
        if law.labels is not None:
            return own._replace(mapping=Mapping.RANK, ranks_at=self._add(law.to_variable(law.values)))
        if law.is_periodic:
            return own._replace(mapping=Mapping.TURNS, location=law.low, scale=law.high - law.low)
        if law.variable == "linear":
            return own
        score_at = self._score(law._curve) if law.variable == "score" else -1
        return own._replace(mapping=Mapping[law.link.upper()], width=law.width, score_at=score_at)

    def _contrasts(self, weights: Sequence[float]) -> int:
        """Adds the Helmert contrasts, each of which compares one level with those before it. Returns their
        place.
        """
        shares = np.array(weights) / math.fsum(weights)
        own, before = shares[1:], np.cumsum(shares)[:-1]
        both = own + before
        return self._add(np.column_stack([-np.sqrt(own / both / before), np.sqrt(before / both / own)]))

    def _score(self, curve: Curve) -> int:
        slopes = np.polynomial.legendre.legder(curve.coefficients, axis=1) * 2 / np.diff(curve.edges)[:, None]
        curves = [self._curve(part) for part in (curve, Curve(curve.edges, slopes), normal_score())]
        logits, values = curve._samples
        return self._add([*curves, self._add(logits), self._add(values), len(logits)])

    def _curve(self, curve: Curve) -> int:
        return self._add([*curve.coefficients.shape, *curve.edges, *curve.coefficients.flat])

    def _add(self, numbers: ArrayLike) -> int:
        """Appends numbers to the table and returns their place. Equal lists are stored once."""
        flat = np.asarray(numbers, np.float64).ravel()
        if (key := flat.tobytes()) not in self._places:
            self._places[key] = len(self.numbers)
            self.numbers += flat.tolist()
        return self._places[key]
