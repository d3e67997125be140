"""The usual frequency sets, as (s, d) arrays of int64."""

import secrets

from numpy.typing import ArrayLike

from .. import _core
from .._base import checks
from .._base.checks import Integers


def hyperbolic_cross(
    dim: int, radius: float, *, step: int = 1, weights: ArrayLike | None = None, signed: bool = True
) -> Integers:
    """The k with ∏ max(1, |k_j| / w_j) ≤ radius, in lexicographic order.

    `step` keeps the multiples of a number; 2 gives the paper's even cross. Axis j reaches
    `weights[j] * radius`, so a smaller weight means a less important variable. `signed=False`
    keeps k ≥ 0, as the Chebyshev and cosine bases need.
    """
    return _build(dim, radius, signed, weights, step=checks.integer("step", step, 1))


def lp_ball(
    dim: int, radius: float, *, p: float = 1, weights: ArrayLike | None = None, signed: bool = True
) -> Integers:
    """The k with ‖(k_j / w_j)‖_p ≤ radius, in lexicographic order.

    `p=1, signed=False` is the set of total degree `radius`, and `p=inf` is a box.
    """
    return _build(dim, radius, signed, weights, p=checks.real("p", p))


def anova_set(dim: int, order: int, radius: float, *, signed: bool = True) -> Integers:
    """The rows of the hyperbolic cross that have at most `order` non-zero entries."""
    return _build(dim, radius, signed, None, order=checks.integer("order", order, 0))


def random_frequencies(dim: int, count: int, radius: int, *, seed: int | None = None) -> Integers:
    """`count` distinct rows drawn uniformly from [-radius, radius]^dim."""
    dim, count = checks.dimension(dim), checks.integer("count", count, 1)
    seed = secrets.randbits(64) if seed is None else checks.seed(seed)
    return _core.random_frequencies(dim, count, checks.integer("radius", radius, 0), seed).reshape(-1, dim)


def _build(
    dim: int,
    radius: float,
    signed: bool,
    weights: ArrayLike | None,
    *,
    step: int = 1,
    p: float | None = None,
    order: int | None = None,
) -> Integers:
    dim, radius = checks.dimension(dim), checks.real("radius", radius)
    listed = None if weights is None else checks.reals("weights", weights).ravel().tolist()
    return _core.build_set(dim, radius, bool(signed), listed, step, p, order).reshape(-1, dim)
