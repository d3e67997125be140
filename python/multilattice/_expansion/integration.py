"""Integrals of an expansion over ranges of some of its variables."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from .. import _core
from .._base import checks
from .._base.checks import Array, Floats
from .._space.frequencies import Frequencies
from . import calculus
from .expansion import Expansion

# The Gauss rule has this many more nodes than a polynomial needs. A panel is halved until that changes each
# integral by less than `_TOLERANCE` times the size of its function, within the last two limits.
_SPARE_NODES, _TOLERANCE, _MOST_HALVINGS, _MOST_PANELS = 12, 1e-13, 60, 4096


def integrated(expansion: Expansion, ranges: Mapping[Any, Any]) -> tuple[list[int], Expansion]:
    """The axes that have ranges, and the integral as an expansion that is constant along them."""
    if not isinstance(ranges, Mapping):
        raise TypeError(f"ranges must be a dict from variables to (low, high), got {type(ranges).__name__}")
    calculus.require_linear(expansion, "an integral")
    axes = calculus.distinct_axes(expansion.inputs, ranges)
    rows, factors = expansion.frequencies.array().astype(np.int64), np.ones(expansion.frequencies.count)
    with np.errstate(over="ignore", invalid="ignore"):
        for axis, ends in zip(axes, ranges.values(), strict=True):
            indices, owners = np.unique(rows[:, axis], return_inverse=True)
            factors = factors * _of_functions(expansion, axis, indices, *_ends(expansion, axis, ends))[owners]
            rows[:, axis] = 0
        terms = factors[:, None] * expansion.table
        kept, owners = np.unique(rows, axis=0, return_inverse=True)
        table = np.zeros((len(kept), expansion.outputs.size), terms.dtype)
        np.add.at(table, owners.ravel(), terms)
    if not np.isfinite(table).all():
        raise ValueError("the integral overflows; scale the series down")
    if expansion.is_real and expansion.basis.is_complex:
        # Mirror images have been summed in different orders, and a series is real only if they agree exactly.
        mirrored = np.where(expansion.basis.uses(expansion.dim, "fourier"), -kept, kept)
        table = table / 2 + table[np.unique(mirrored, axis=0, return_inverse=True)[1].ravel()].conj() / 2
    return axes, expansion.with_terms(Frequencies(kept), table)


def without(constant: Expansion, axes: list[int]) -> Expansion:
    """Removes some axes, but not all, from an expansion that is constant along them."""
    return calculus.fixed(constant, axes, constant.inputs.to_points(np.full((1, constant.dim), 0.5)))


def _ends(expansion: Expansion, axis: int, given: Any) -> tuple[float, float]:
    law, label = expansion.inputs.laws[axis], expansion.inputs.labels[axis]
    if law.labels is not None:
        raise ValueError(
            f"{label} holds categories, which have no range to integrate over; use average or fix"
        )
    ends = checks.reals(f"the range of {label}", given)
    if ends.shape != (2,) or not np.isfinite(ends).all():
        raise ValueError(
            f"the range of {label} must be two finite numbers (low, high), got {given!r}; for the mean over "
            "a distribution use average"
        )
    if expansion.axes[axis] != "fourier":
        (low, high), slack = law.limits, 1e-12 * np.abs(ends).max()
        if ends.min() < low - slack or ends.max() > high + slack:
            raise ValueError(f"{tuple(ends.tolist())} reaches outside the range of {label}, {(low, high)}")
        ends = np.clip(ends, low, high)
    return float(ends[0]), float(ends[1])


def _of_functions(expansion: Expansion, axis: int, indices: Array, start: float, end: float) -> Array:
    """The integral from `start` to `end` of each of one variable's functions."""
    functions, law = expansion.axes[axis], expansion.inputs.laws[axis]
    if not isinstance(functions, str):
        own = _core.Series.orthonormal(Frequencies(indices).core, np.eye(len(indices)), [functions])

        def values(x: Floats) -> Floats:
            return own.evaluate(law.to_variable(x)[:, None], True).real.reshape(len(x), -1)

        return _by_gauss(values, start, end, int(indices.max()) // 2 + _SPARE_NODES)
    k, width = indices.astype(float), law.high - law.low
    middle, length = (start / 2 + end / 2 - law.low) / width, (end - start) / width
    if functions == "fourier":
        return np.asarray((end - start) * np.exp(2j * np.pi * k * (middle % 1)) * np.sinc(k * length))
    if functions == "cosine":
        return np.asarray((end - start) * np.cos(np.pi * k * middle) * np.sinc(k * length / 2))
    first, last = np.arccos(np.clip([2 * (x - law.low) / width - 1 for x in (start, end)], -1, 1))

    def rise(m: Floats) -> Floats:
        """The change of T_m / m from `start` to `end`, in a form that is 0 for m = 0."""
        return np.asarray(
            (first - last) * np.sin(m * (first + last) / 2) * np.sinc(m * (last - first) / (2 * np.pi))
        )

    return np.where(k == 0, end - start, width / 4 * (rise(k + 1) - rise(k - 1)))


def _by_gauss(values: Callable[[Floats], Floats], start: float, end: float, count: int) -> Floats:
    """Adaptive Gauss quadrature. One panel is exact for polynomials in x; those in log x or a score need
    more.
    """
    nodes, weights = legendre.leggauss(count)

    def on(edges: Floats) -> tuple[Floats, Floats]:
        """Per panel and function: the integral, and that of the magnitude."""
        halves = np.diff(edges) / 2
        found = values((edges.mean(axis=1, keepdims=True) + halves * nodes).ravel()).reshape(
            len(edges), count, -1
        )
        return halves * (weights @ found), np.abs(halves) * (weights @ np.abs(found))

    panels = np.array([[start, end]])
    coarse, sizes = on(panels)
    total = np.zeros(coarse.shape[1])
    for _ in range(_MOST_HALVINGS):
        middles = panels.mean(axis=1)
        panels = np.column_stack([panels[:, 0], middles, middles, panels[:, 1]]).reshape(-1, 2)
        fine = on(panels)[0]
        is_rough = np.repeat((np.abs(fine[::2] + fine[1::2] - coarse) > _TOLERANCE * sizes).any(axis=1), 2)
        total += fine[~is_rough].sum(axis=0)
        panels, coarse = panels[is_rough], fine[is_rough]
        if not 0 < len(panels) <= _MOST_PANELS:
            break
    return np.asarray(total + coarse.sum(axis=0))
