"""The usual frequency sets, as (s, d) arrays of int64."""

import secrets
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base import checks
from .._base.checks import Integers

Signed: TypeAlias = bool | Sequence[bool]


def hyperbolic_cross(
    dim: int, radius: float, *, step: int = 1, weights: ArrayLike | None = None, signed: Signed = True
) -> Integers:
    """The frequencies k with ∏ max(1, |k_j| / w_j) ≤ radius.

    Parameters
    ----------
    dim : int
        The number of variables.
    radius : float
        The bound on the product.
    step : int, default 1
        Keeps only the multiples of this number; 2 gives the paper's even cross.
    weights : array_like, shape (dim,), optional
        The w_j, all 1 by default. Axis j reaches `weights[j] * radius`, so a smaller weight means a
        less important variable.
    signed : bool or sequence of bool, default True
        False keeps only k ≥ 0, as the Chebyshev and cosine bases need. A sequence has one for each variable.

    Returns
    -------
    ndarray of int64, shape (s, dim)
        The frequencies, in lexicographic order.

    Examples
    --------
    >>> import multilattice as ml
    >>> ml.hyperbolic_cross(2, 2, signed=False).tolist()
    [[0, 0], [0, 1], [0, 2], [1, 0], [1, 1], [1, 2], [2, 0], [2, 1]]
    """
    return _build(dim, radius, signed, weights, step=checks.integer("step", step, 1))


def lp_ball(
    dim: int, radius: float, *, p: float = 1, weights: ArrayLike | None = None, signed: Signed = True
) -> Integers:
    """The frequencies k with ‖(k_j / w_j)‖_p ≤ radius.

    Parameters
    ----------
    dim : int
        The number of variables.
    radius : float
        The bound on the norm.
    p : float, default 1
        The norm's exponent. 1 bounds the total degree, and infinity gives a box.
    weights : array_like, shape (dim,), optional
        The w_j, all 1 by default. Axis j reaches `weights[j] * radius`, so a smaller weight means a
        less important variable.
    signed : bool or sequence of bool, default True
        False keeps only k ≥ 0, as the Chebyshev and cosine bases need. A sequence has one for each variable.

    Returns
    -------
    ndarray of int64, shape (s, dim)
        The frequencies, in lexicographic order.

    Examples
    --------
    >>> import multilattice as ml
    >>> ml.lp_ball(2, 2, signed=False).tolist()
    [[0, 0], [0, 1], [0, 2], [1, 0], [1, 1], [2, 0]]
    """
    return _build(dim, radius, signed, weights, p=checks.real("p", p))


def anova_set(dim: int, order: int, radius: float, *, signed: Signed = True) -> Integers:
    """The frequencies k with ∏ max(1, |k_j|) ≤ radius and few non-zero entries.

    Parameters
    ----------
    dim : int
        The number of variables.
    order : int
        The most non-zero entries, and so the most variables that interact in one term.
    radius : float
        The bound on the product.
    signed : bool or sequence of bool, default True
        False keeps only k ≥ 0, as the Chebyshev and cosine bases need. A sequence has one for each variable.

    Returns
    -------
    ndarray of int64, shape (s, dim)
        The frequencies, in lexicographic order.

    Examples
    --------
    >>> import multilattice as ml
    >>> ml.anova_set(2, 1, 2, signed=False).tolist()
    [[0, 0], [0, 1], [0, 2], [1, 0], [2, 0]]
    """
    return _build(dim, radius, signed, None, order=checks.integer("order", order, 0))


def random_frequencies(dim: int, count: int, radius: int, *, seed: int | None = None) -> Integers:
    """Distinct frequencies drawn uniformly from a box.

    Parameters
    ----------
    dim : int
        The number of variables.
    count : int
        The number of frequencies.
    radius : int
        Every entry lies between −radius and radius.
    seed : int, optional
        Selects the draw. Without one, each call gives another.

    Returns
    -------
    ndarray of int64, shape (count, dim)
        The frequencies.

    Examples
    --------
    >>> import multilattice as ml
    >>> ml.random_frequencies(30, 1000, 64, seed=0).shape
    (1000, 30)
    """
    dim, count = checks.dimension(dim), checks.integer("count", count, 1)
    seed = secrets.randbits(64) if seed is None else checks.seed(seed)
    return _core.random_frequencies(dim, count, checks.integer("radius", radius, 0), seed).reshape(-1, dim)


def _build(
    dim: int,
    radius: float,
    signed: Signed,
    weights: ArrayLike | None,
    *,
    step: int = 1,
    p: float | None = None,
    order: int | None = None,
) -> Integers:
    dim, radius = checks.dimension(dim), checks.real("radius", radius)
    listed = None if weights is None else checks.reals("weights", weights).ravel().tolist()
    if np.ndim(signed) and np.asarray(signed).dtype.kind not in "biu":
        raise TypeError(f"signed must be True or False, or one of them for each variable; got {signed!r}")
    signs = np.ravel(signed).astype(bool).tolist() if np.ndim(signed) else [bool(signed)] * dim
    return _core.build_set(dim, radius, signs, listed, step, p, order).reshape(-1, dim)
