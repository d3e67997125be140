"""Means, variances and Sobol indices of outputs on the log or the bounded scale.

These do not follow from the coefficients. Each such output is written as origin + sign · exp G. On the log
scale, the exponential of G's additive part is a product of functions of one variable each, which we call *the
product*. Its statistics follow from quadrature in one variable. It serves as a control variate: lattice rules
measure only how the output differs from it.
"""

from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np

from .. import _core
from .._base.checks import Array, Floats
from .._base.sizes import ratio
from .._expansion.scales import Scales
from .._space.frequencies import Frequencies
from .._space.inputs import Inputs
from .._space.marginals import Axis
from .._space.sequence import spread_nodes

# The number of shifted lattices, each of which gives one estimate, and Student's 97.5% quantile for them.
_SHIFTS, _STUDENT = 6, 2.57
# The size of a lattice is chosen, within these bounds, so that all first and total indices together cost
# `_WORK` multiplications, or about a second.
_FEWEST_POINTS, _MOST_POINTS, _WORK = 2**8, 2**15, 2e9
# The interactions of pairs are sampled for this many variables, those that interact most. Other pairs get the
# product's value.
_MOST_PAIRED = 12
_MOST_INTERACTING = 12
# The most points for each value of a main effect.
_EFFECT_POINTS = 2**11
# The product is used only if its difference from the output has at most this share of the output's variance.
_RESEMBLING = 0.25


class Exponent:
    """G, in the inputs' variables. The origin is a logarithm's shift, or else the nearer bound."""

    def __init__(
        self, inputs: Inputs, frequencies: Frequencies, table: Floats, axes: Sequence[Axis], scales: Scales
    ) -> None:
        self.table, self._is_plain = table, not scales.is_bounded.any()
        self._series = _core.ScaledSeries(frequencies.core, table, axes, scales.table.tolist())
        centre = self._series.evaluate(inputs.to_variables(inputs.to_points(np.full((1, inputs.dim), 0.5))))
        (low, high), is_log = scales.bounds.T, scales.signs != 0
        is_low = centre - low <= high - centre
        self.origins = np.where(is_log, scales.shifts, np.where(is_low, low, high))
        self.signs = np.where(is_log, scales.signs, np.where(is_low, 1.0, -1.0))
        # Per variable, a series in it alone: each output's term of index 1, and then the sum of its others.
        self._additive, rows = [], frequencies.narrow()
        is_alone = np.count_nonzero(rows, axis=1) == 1
        for axis, indices in zip(axes, rows.T, strict=True):
            own = np.flatnonzero(is_alone & (indices > 0))
            parts = np.hstack(
                [table[own] * is_log * is_part[:, None] for is_part in (indices[own] == 1, indices[own] > 1)]
            )
            parts = np.vstack([np.zeros(parts.shape[1]), parts])
            self._additive.append(
                _core.Series.orthonormal(Frequencies(np.insert(indices[own], 0, 0)).core, parts, [axis])
            )

    def __call__(self, t: Floats) -> Floats:
        if self._is_plain:
            return self._series.sums(t).reshape(len(t), -1)
        sizes = np.abs(self._series.evaluate(t).reshape(len(t), -1) - self.origins)
        return np.asarray(np.log(sizes + np.finfo(float).tiny))

    def additive(self, axis: int, t: Floats) -> tuple[Floats, Floats]:
        """The (n, m) terms in one variable alone: that of index 1, and the sum of the others."""
        both = (
            self._additive[axis].evaluate(np.ascontiguousarray(t[:, None]), True).real.reshape(len(t), 2, -1)
        )
        return both[:, 0], both[:, 1]


class ExponentialAnova:
    """Has the methods of the crate's `Anova`. Outputs that are not `is_chosen` keep that one's results."""

    def __init__(self, linear: _core.Anova, exponent: Exponent, is_chosen: Array, inputs: Inputs) -> None:
        self._linear, self._exponent, self._is_chosen, dim = linear, exponent, is_chosen, inputs.dim
        self._inputs = inputs
        terms, outputs = exponent.table.shape
        affordable = int(_WORK / (_SHIFTS * (dim + 2) * (terms + 100 * dim) * outputs))
        count = 1 << min(max(affordable, _FEWEST_POINTS), _MOST_POINTS).bit_length() - 1
        self._few = min(count, _EFFECT_POINTS)
        _core.ensure_memory(48.0 * _SHIFTS * count * (dim + outputs), "the statistics of a logarithmic fit")
        nodes = np.concatenate([spread_nodes(2 * dim, count, seed) for seed in range(_SHIFTS)])
        self._a, self._b = (inputs.to_variables(inputs.to_points(nodes[:, k::2].copy())) for k in (0, 1))
        exponents = [exponent(t) for t in (self._a, self._b)]
        self._rises = [self._rise(axis) for axis in range(dim)]
        # The product helps only where it resembles the function. Elsewhere it is made 1.
        own, product = (np.exp(g - g.max(axis=0)) for g in (exponents[0], self._product(self._a)))
        own, product = own / own.mean(axis=0), product / product.mean(axis=0)
        self._helps = np.asarray((own - product).var(axis=0) <= _RESEMBLING * own.var(axis=0))
        # Of each factor of the product: the logarithms of its mean and of 1 + variance / mean².
        self._log_means, self._log_squares = np.zeros((2, dim, outputs))
        for axis, law in enumerate(inputs.laws):
            x, weights = law.rule()
            factor = self._factor(axis, law.to_variable(x)) * self._helps
            top = factor.max(axis=0)
            self._log_means[axis] = top + np.log(weights @ np.exp(factor - top))
            self._log_squares[axis] = np.log1p(weights @ np.expm1(factor - self._log_means[axis]) ** 2)
        products = [self._product(t) * self._helps for t in (self._a, self._b)]
        self._product_a = products[0]
        # All values are held as ratios to their mean less 1, for the function and for the product.
        logs = np.array([exponents, products])
        top = logs.max(axis=(1, 2), keepdims=True)
        self._levels = (top + np.log(np.exp(logs - top).mean(axis=(1, 2), keepdims=True)))[:, 0]
        self._at_a, self._at_b = np.expm1(logs.swapaxes(0, 1) - self._levels)
        self._variances = self._by_shift((self._at_a**2 + self._at_b**2) / 2)
        self._known: dict[tuple[int, ...], Floats] = {}

    def _rise(self, axis: int) -> Floats:
        """The most by which the additive part along an axis exceeds its linear term, at the sample points."""
        return np.asarray(self._exponent.additive(axis, self._a[:, axis])[1].max(axis=0))

    def _factor(self, axis: int, t: Floats) -> Floats:
        linear, rest = self._exponent.additive(axis, t)
        return np.asarray(linear + np.minimum(rest, self._rises[axis]))

    def _product(self, t: Floats) -> Floats:
        return np.asarray(sum(self._factor(axis, column) for axis, column in enumerate(t.T)))

    @staticmethod
    def _by_shift(values: Floats) -> Floats:
        """From (2, n, m) values, their (2, shifts, m) means."""
        return np.asarray(values.reshape(2, _SHIFTS, -1, values.shape[2]).mean(axis=2))

    def _sampled(self, axes: Sequence[int]) -> Floats:
        """The closed and the total part of the variance, by pick and freeze: (2, 2, shifts, m)."""
        key = tuple(sorted(axes))
        if key not in self._known:
            mixed = self._a.copy()
            mixed[:, key] = self._b[:, key]
            change = sum(self._factor(j, self._b[:, j]) - self._factor(j, self._a[:, j]) for j in key)
            logs = np.array([self._exponent(mixed), self._product_a + change * self._helps])
            step = np.expm1(logs - self._levels) - self._at_a
            self._known[key] = np.array([self._by_shift(self._at_b * step), self._by_shift(step**2 / 2)])
        return self._known[key]

    def _corrected(self, exact: Floats, sampled: Floats) -> Floats:
        """A share of the variance: the product's `exact` share, plus the sampled difference from it.

        `sampled` has the shape (2, shifts, m), with the output's part first and then the product's.
        """
        own, product = ratio(sampled.mean(axis=1), self._variances.mean(axis=1))
        return np.asarray(np.clip(self._product_share(exact) + own - product, 0, 1))

    def _product_share(self, part: Floats) -> Floats:
        return np.asarray(ratio(part, np.expm1(self._log_squares.sum(axis=0))))

    def _merged(self, linear: Sequence[complex], own: Floats) -> list[float]:
        merged = np.real(linear).copy()
        merged[self._is_chosen] = own
        return list(merged.tolist())

    def _sizes(self) -> Floats:
        return np.asarray(np.exp(self._levels[0, 0] - self._levels[1, 0] + self._log_means.sum(axis=0)))

    def mean(self) -> list[float]:
        return self._merged(
            self._linear.mean(), self._exponent.origins + self._exponent.signs * self._sizes()
        )

    def deviation(self) -> list[float]:
        own, product = self._variances.mean(axis=1)
        factor = np.where(product > 0, ratio(np.expm1(self._log_squares.sum(axis=0)), product), 1.0)
        return self._merged(self._linear.deviation(), self._sizes() * np.sqrt(own * factor))

    def closed(self, axes: Sequence[int]) -> list[float]:
        linear, exact = self._linear.closed(axes), np.expm1(self._log_squares[list(axes)].sum(axis=0))
        total = np.array(self.total(axes))[self._is_chosen]
        return self._merged(linear, np.minimum(self._corrected(exact, self._sampled(axes)[0]), total))

    def total(self, axes: Sequence[int]) -> list[float]:
        linear, inside = self._linear.total(axes), self._log_squares[list(axes)].sum(axis=0)
        exact = np.exp(self._log_squares.sum(axis=0) - inside) * np.expm1(inside)
        return self._merged(linear, self._corrected(exact, self._sampled(axes)[1]))

    def interaction(self, axes: Sequence[int]) -> list[float]:
        linear = self._linear.interaction(axes)
        if len(axes) > _MOST_INTERACTING:
            raise ValueError(
                f"off the linear scale an interaction can have {_MOST_INTERACTING} variables at most"
            )
        if len(axes) <= 1:
            return self.closed(axes)
        groups = (group for size in range(1, len(axes) + 1) for group in combinations(axes, size))
        sampled = np.sum([(-1) ** (len(axes) - len(g)) * self._sampled(g)[0] for g in groups], axis=0)
        return self._merged(linear, self._corrected(self._product_interaction(axes), sampled))

    def _product_interaction(self, axes: Sequence[int]) -> Floats:
        return np.asarray(np.expm1(self._log_squares[list(axes)]).prod(axis=0))

    def pair_shares(self, interacting: Floats) -> Callable[[Sequence[int]], list[float]]:
        """`interaction` at a cost that allows all pairs, given how much each variable interacts."""
        chosen = set(np.argsort(-interacting)[:_MOST_PAIRED].tolist())

        def share(axes: Sequence[int]) -> list[float]:
            if chosen.issuperset(axes):
                return self.interaction(axes)
            return self._merged(
                self._linear.interaction(axes), self._product_share(self._product_interaction(axes))
            )

        return share

    def slack(self, axis: int) -> list[list[float]]:
        """95% bounds on the sampling error of a variable's first and total index."""
        shares = ratio(self._sampled([axis]), self._variances)
        spreads = _STUDENT * (shares[:, 0] - shares[:, 1]).std(axis=1, ddof=1) / np.sqrt(_SHIFTS)
        return [self._merged([0.0] * len(self._is_chosen), spread) for spread in spreads]

    def main_effect(self, axis: int, places: Floats) -> Floats:
        """The (k, m) means of f with one variable at each of its `places`."""
        t = self._inputs.to_variables(self._inputs.to_points(spread_nodes(self._inputs.dim, self._few, 0)))
        others = (self._product(t) - self._factor(axis, t[:, axis])) * self._helps
        correction = np.exp(others - np.delete(self._log_means, axis, axis=0).sum(axis=0)).mean(axis=0)
        means = np.empty((len(places), len(correction)))
        for row, place in enumerate(places):
            t[:, axis] = place
            means[row] = np.exp(self._exponent(t)).mean(axis=0) / correction
        return np.asarray(self._exponent.origins + self._exponent.signs * means)
