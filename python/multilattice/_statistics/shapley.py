"""Shapley effects: each variable's fair share of the variance, also among correlated ones.

A variable's effect is the variance that it explains beyond the variables before it, averaged over all orders
of the variables [1]. For correlated inputs it is estimated along random orders, as in [2].

[1] A. B. Owen, "Sobol' indices and Shapley value", SIAM/ASA Journal on Uncertainty Quantification 2 (2014).

[2] E. Song, B. L. Nelson and J. Staum, "Shapley effects for global sensitivity analysis: theory and
computation", SIAM/ASA Journal on Uncertainty Quantification 4 (2016).
"""

import functools
import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._accuracy.accuracy import Accuracy
from .._base.checks import Array, Floats, Integers
from .._base.errors import warn_of_accuracy
from .._base.pickling import maker
from .._expansion.expansion import Expansion
from . import cautions, moments
from .levels import Levels
from .moments import Anova
from .scores import Scores, even_scores

# For independent inputs off the linear scale: up to `_MOST_BY_GROUPS` variables all orders are used, and
# beyond that `_SAMPLED_ORDERS` of them.
_MOST_BY_GROUPS, _SAMPLED_ORDERS = 5, 12
# The number of independent estimates. Their scatter gives the standard error.
_BATCHES = 8
# The number of chains in a batch is chosen, within these bounds, so that all batches cost about `_WORK`
# multiplications, or two seconds. Drawing a variable costs as much as evaluating `_TERMS_PER_VARIABLE` terms.
_FEWEST_CHAINS, _MOST_CHAINS, _WORK, _TERMS_PER_VARIABLE = 2**6, 2**15, 4e9, 100
_MOST_ORDERS, _MOST_ENTRIES = 256, 2**22
# The effects of a linear function are averaged over all orders for up to `_ALL_ORDERS` variables. Beyond that
# they take `_PLANE_ORDERS` orders, or as many as cost `_PLANE_WORK` multiplications.
_ALL_ORDERS, _PLANE_ORDERS, _PLANE_WORK = 7, 2**15, 1e9
# Sampled effects get a warning if their standard error passes this.
_NOTABLE_ERROR = 0.01
_MOST_SHOWN = 20


@dataclass(frozen=True, eq=False, repr=False)
class Shapley:
    """Shares of the variance that add up to 1, for any inputs. From `Series.shapley`.

    What variables explain together, by interaction or by correlation, is split evenly among them. So a
    variable that the function ignores has a share if it is correlated with one that matters. An output
    that is constant has all shares 0.

    Attributes
    ----------
    values : ndarray, shape (d,) or (d, m)
        The share of each variable.
    names : tuple of str
        The names of the variables, or x0, x1, …

    Examples
    --------
    >>> import multilattice as ml
    >>> ml.Series([[1, 0], [1, 1]], [1, 1], names=["a", "b"]).shapley()
    variable  Shapley
    a          0.7500
    b          0.2500
    """

    values: Floats
    names: tuple[str, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return maker(self), (self.values, self.names)

    def __repr__(self) -> str:
        table = self.values.reshape(len(self.names), -1)
        lines = [f"The first of {table.shape[1]:,} outputs; .values has all:"] * (table.shape[1] > 1)
        shown = np.sort(np.argsort(-table[:, 0], kind="stable")[:_MOST_SHOWN])
        width = max(8, *(len(self.names[axis]) for axis in shown))
        lines.append(f"{'variable':<{width}}  Shapley")
        lines += [f"{self.names[axis]:<{width}}   {table[axis, 0]:.4f}" for axis in shown]
        hidden = len(table) - len(shown)
        return "\n".join(lines + [f"({hidden} less important ones not shown)"] * (hidden > 0))


def effects(expansion: Expansion, accuracy: Accuracy, seed: int) -> Shapley:
    scores, error = Scores(expansion), 0.0
    if expansion.inputs.copula is not None:
        shares, error = sampled(scores, expansion.frequencies.count, seed)
    else:
        shares = of_terms(*expansion.orthonormal())
        if not expansion.is_linear:
            others, error = of_anova(moments.anova(expansion), scores, seed)
            shares = np.where(expansion.scales.is_linear, shares, others)
    cautions.warn_of(expansion, accuracy, "the Shapley effects")
    if error > _NOTABLE_ERROR and not accuracy.poor_outputs:
        warn_of_accuracy(
            f"the Shapley effects are sampled, and may be off by {2 * error:.2f}; "
            "average them over several seeds"
        )
    shares = np.where(accuracy.is_constant, 0.0, shares)
    return Shapley(shares.reshape(expansion.dim, *expansion.outputs.shape), expansion.inputs.labels)


def normalised(parts: Floats) -> Floats:
    """Scales each column of (d, m) parts of a variance so that it adds up to 1."""
    parts = np.maximum(parts, 0.0)
    totals = parts.sum(axis=0)
    return np.asarray(parts / np.where(totals > 0, totals, 1.0))


def of_terms(frequencies: Array, coefficients: Array) -> Floats:
    """For independent inputs and orthonormal terms: each term's variance is split among its variables."""
    rows, axes = np.nonzero(frequencies)
    sizes = np.abs(coefficients) * np.any(frequencies, axis=1)[:, None]
    squares = (sizes / np.maximum(sizes.max(axis=0), np.finfo(float).tiny)) ** 2
    squares /= np.maximum(np.count_nonzero(frequencies, axis=1), 1)[:, None]
    parts = [np.bincount(axes, column[rows], frequencies.shape[1]) for column in squares.T]
    return normalised(np.array(parts, np.float64).T)


def of_anova(anova: Anova, scores: Scores, seed: int) -> tuple[Floats, float]:
    """For independent inputs on any scale: the (d, m) effects, and the largest of their standard errors.

    Each order is also used in reverse. That splits the interaction of each pair exactly, so a few orders are
    enough.
    """
    count = math.factorial(scores.dim) if scores.dim <= _MOST_BY_GROUPS else _SAMPLED_ORDERS
    orders = scores.axes[_orders(scores.dim, count, np.random.default_rng([seed, *b"shapley"]))]
    closed = functools.cache(lambda group: np.array(anova.closed(sorted(group))))
    gains = np.zeros((len(orders), scores.inputs.dim, scores.outputs))
    for own, order in zip(gains, orders.tolist(), strict=True):
        explained = [closed(frozenset(order[: size + 1])) for size in range(len(order))]
        own[order] = np.diff(explained, axis=0, prepend=0.0)
    if scores.dim <= _MOST_BY_GROUPS:
        return normalised(gains.mean(axis=0)), 0.0
    pairs = gains.reshape(2, len(orders) // 2, *gains.shape[1:]).mean(axis=0)
    return normalised(pairs.mean(axis=0)), float(pairs.std(axis=0, ddof=1).max()) / math.sqrt(len(pairs))


def sampled(scores: Scores, terms: int, seed: int) -> tuple[Floats, float]:
    """The (d, m) effects for any inputs, and the largest of their standard errors.

    A chain starts at a random point, and draws one variable after another again, conditional on those that
    are still held. The best linear function of the scores serves as a control variate: its effects are known,
    so only the difference from them is sampled.
    """
    dim, rng = scores.dim, np.random.default_rng([seed, *b"shapley"])
    cost = _BATCHES * (dim + 1) * (terms * (1 + scores.outputs / 4) + _TERMS_PER_VARIABLE * scores.inputs.dim)
    most = min(_WORK / cost, _MOST_CHAINS, _MOST_ENTRIES / max(dim, scores.outputs))
    chains = 1 << max(int(most), _FEWEST_CHAINS).bit_length() - 1
    _core.ensure_memory(8.0 * _MOST_ORDERS * 4 * len(scores.tied) ** 2, "the Shapley effects")

    start = scores.correlated(scores.spread(max(chains, 1 << (8 * dim).bit_length()), seed))
    values = scores.values(start)
    values = values - values[0]
    size = np.maximum(np.abs(values).max(axis=0), np.finfo(float).tiny)
    slopes = np.linalg.lstsq(start - start.mean(axis=0), (values - values.mean(axis=0)) / size, rcond=None)[0]
    known = np.abs(slopes) ** 2
    if len(scores.tied):
        known[scores.tied] = _of_plane(scores.covariance, slopes[scores.tied], rng)
    batches = np.array([known + _beyond_plane(scores, slopes, size, chains, rng) for _ in range(_BATCHES)])

    parts, shares = batches.mean(axis=0), np.zeros((scores.inputs.dim, scores.outputs))
    shares[scores.axes] = normalised(parts)
    scatter = batches - shares[scores.axes] * batches.sum(axis=1, keepdims=True)
    errors = scatter.std(axis=0, ddof=1) / np.maximum(parts.sum(axis=0), np.finfo(float).tiny)
    return shares, float(errors.max()) / math.sqrt(_BATCHES)


def _orders(dim: int, count: int, rng: np.random.Generator) -> Integers:
    """Up to `count` orders. Each comes reversed too, and each variable takes each place equally often."""
    if math.factorial(min(dim, 20)) <= count:
        return np.array(list(itertools.permutations(range(dim))))
    starts = rng.permuted(np.tile(np.arange(dim), (max(count // (2 * dim), 1), 1)), axis=1)
    turns = rng.permutation(dim)[: max(count // 2, 1)]
    turned = starts[:, (turns[:, None] + rng.permutation(dim)) % dim].reshape(-1, dim)
    return np.concatenate([turned, turned[:, ::-1]])


def _innovations(covariance: Floats, orders: Integers) -> Floats:
    """Entry [p, i, j] is the change of score j per unit of the innovation of score i in order p.

    The innovation of a score is its part that is independent of the scores before it.
    """
    factors = np.linalg.cholesky(covariance[orders[:, :, None], orders[:, None, :]])
    places = np.argsort(orders, axis=1)
    return np.asarray(factors[np.arange(len(orders))[:, None, None], places[:, None, :], places[:, :, None]])


def _of_plane(covariance: Floats, slopes: Array, rng: np.random.Generator) -> Floats:
    """The parts of the variance of a linear function of normal variables."""
    dim, outputs = slopes.shape
    affordable = int(min(_PLANE_ORDERS, max(_PLANE_WORK / (dim**2 * (dim + outputs)), _MOST_ORDERS)))
    orders = _orders(dim, math.factorial(dim) if dim <= _ALL_ORDERS else affordable, rng)
    pieces = np.array_split(
        orders, min(1 + len(orders) * dim * (dim + outputs) // _MOST_ENTRIES, len(orders))
    )
    parts = sum((np.abs(_innovations(covariance, piece) @ slopes) ** 2).sum(axis=0) for piece in pieces)
    return np.asarray(parts / len(orders))


def _beyond_plane(
    scores: Scores, slopes: Array, size: Floats, chains: int, rng: np.random.Generator
) -> Floats:
    """One estimate of how the parts of the variance differ from those of the linear control variate."""
    dim, tied = scores.dim, scores.tied
    orders = _orders(dim, min(_MOST_ORDERS, chains), rng)
    count, each = len(orders), chains // len(orders)
    every = np.arange(count)
    # For each order, how the correlated scores change with the innovation of each of them.
    moves = _innovations(scores.covariance, np.argsort(np.argsort(orders, axis=1)[:, tied], axis=1))
    rows = np.full(dim, -1)
    rows[tied] = np.arange(len(tied))
    both = even_scores(2 * dim, chains, int(rng.integers(2**32)))[: count * each].reshape(count, each, dim, 2)
    z, changes = both[..., 0].copy(), both[..., 1] - both[..., 0]
    levels = Levels(scores, z[..., tied], moves, rng)
    z[..., tied] = z[..., tied] @ moves

    def evaluated() -> Array:
        own = scores.values(levels.applied(z).reshape(-1, dim)) / size
        return np.array([own, z.reshape(-1, dim) @ slopes]).reshape(2, count, each, -1)

    first, parts, unexplained = evaluated(), np.zeros((dim, scores.outputs)), 0.0
    for variables in orders.T[::-1]:
        change, is_tied = changes[every, :, variables], rows[variables] >= 0
        z[every[~is_tied], :, variables[~is_tied]] += change[~is_tied]
        pulls = moves[every[is_tied], rows[variables[is_tied]]]
        z[np.ix_(every[is_tied], np.arange(each), tied)] += change[is_tied, :, None] * pulls[:, None]
        levels.release(
            every[is_tied], rows[variables[is_tied]], both[every[is_tied], :, variables[is_tied], 1]
        )
        # Jansen's estimator: half the mean squared difference is the variance that the held variables leave
        # unexplained.
        own, plane = (np.abs(evaluated() - first) ** 2).mean(axis=2) / 2
        np.add.at(parts, variables, own - plane - unexplained)
        unexplained = own - plane
    return parts / count
