"""The frequency sets against filtering the whole box in exact arithmetic."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import multilattice as ml

weight_lists = st.lists(
    st.sampled_from(["1", "1/2", "3/10", "7/10", "1/3", "0", "3/2"]).map(Fraction), min_size=1, max_size=3
)


def box_rows(weights, radius, signed, keep):
    reaches = [int(weight * radius) for weight in weights]
    box = itertools.product(*(range(-reach if signed else 0, reach + 1) for reach in reaches))
    return [
        list(row)
        for row in box
        if keep(row, [abs(k) / w if k else 0 for k, w in zip(row, weights, strict=True)])
    ]


@given(weight_lists, st.integers(1, 10), st.integers(1, 3), st.booleans())
def test_cross(weights, radius, step, signed):
    def keep(row, lengths):
        return all(k % step == 0 for k in row) and math.prod(max(1, x) for x in lengths) <= radius

    rows = ml.hyperbolic_cross(
        len(weights), radius, step=step, weights=list(map(float, weights)), signed=signed
    )
    assert rows.dtype == np.int64
    assert rows.tolist() == box_rows(weights, radius, signed, keep)


@given(weight_lists, st.integers(0, 10), st.sampled_from([1, 2, 3, 7, math.inf]), st.booleans())
def test_ball(weights, radius, p, signed):
    def keep(_, lengths):
        return p == math.inf or sum(x**p for x in lengths) <= radius**p

    rows = ml.lp_ball(len(weights), radius, p=p, weights=list(map(float, weights)), signed=signed)
    assert rows.tolist() == box_rows(weights, radius, signed, keep)


@pytest.mark.parametrize("p", [0.5, 60, 2000])
def test_balls_with_extreme_powers(p):
    def keep(_, lengths):
        return sum(x**p for x in lengths) <= 9**p

    assert ml.lp_ball(2, 9, p=p).tolist() == box_rows([Fraction(1)] * 2, 9, True, keep)


@given(st.integers(1, 4), st.integers(0, 5), st.integers(1, 4), st.booleans())
def test_anova_set(dim, order, radius, signed):
    def keep(row, lengths):
        return np.count_nonzero(row) <= order and math.prod(max(1, x) for x in lengths) <= radius

    assert ml.anova_set(dim, order, radius, signed=signed).tolist() == box_rows(
        [1] * dim, radius, signed, keep
    )


def test_small_sets_in_huge_boxes():
    assert len(ml.lp_ball(200, 2, signed=False)) == math.comb(202, 2)
    assert len(ml.anova_set(1000, 1, 2)) == 4001
    assert len(ml.hyperbolic_cross(3, 10**12, step=10**11)) == 61
    weights = [Fraction(1, axis) for axis in range(1, 5)]
    head = box_rows(weights, 4, True, lambda _, lengths: math.prod(max(1, x) for x in lengths) <= 4)
    assert ml.hyperbolic_cross(2000, 4, weights=1 / np.arange(1, 2001)).tolist() == [
        row + [0] * 1996 for row in head
    ]


@given(st.integers(1, 3), st.integers(0, 4), st.floats(0, 1), st.integers(0, 2**64 - 1))
def test_random_rows_are_distinct_and_repeatable(dim, radius, share, seed):
    count = max(1, round(share * (2 * radius + 1) ** dim))
    rows = ml.random_frequencies(dim, count, radius, seed=seed)
    assert np.unique(rows, axis=0).shape == (count, dim)
    assert np.abs(rows).max() <= radius
    np.testing.assert_array_equal(rows, ml.random_frequencies(dim, count, radius, seed=seed))


def test_random_rows_are_uniform():
    counts = np.bincount(ml.random_frequencies(50, 2000, 3, seed=1).ravel() + 3)
    assert np.abs(counts / counts.mean() - 1).max() < 0.04
    assert not np.array_equal(ml.random_frequencies(9, 9, 9), ml.random_frequencies(9, 9, 9))


@pytest.mark.parametrize(
    ("build", "error", "message"),
    [
        (lambda: ml.hyperbolic_cross(100, 4), MemoryError, r"e\d\d rows.*weights"),
        (lambda: ml.hyperbolic_cross(10_000, 4), MemoryError, "rows.*anova_set"),
        (lambda: ml.hyperbolic_cross(3, 1e15), MemoryError, "at least"),
        (lambda: ml.lp_ball(30, 30, p=1.5, weights=np.linspace(0.5, 1, 30)), MemoryError, "at least"),
        (lambda: ml.random_frequencies(10**6, 10**7, 3), MemoryError, "GB"),
        (lambda: ml.lp_ball(10**9, 1), MemoryError, "limit"),
        (lambda: ml.hyperbolic_cross(0, 4), ValueError, "dim"),
        (lambda: ml.hyperbolic_cross(2.5, 4), ValueError, "whole"),
        (lambda: ml.hyperbolic_cross("2", 4), TypeError, "integer"),
        (lambda: ml.hyperbolic_cross(2, math.nan), ValueError, "radius"),
        (lambda: ml.hyperbolic_cross(2, 4, step=0), ValueError, "step"),
        (lambda: ml.hyperbolic_cross(2, 4, weights=[1]), ValueError, "2 weights"),
        (lambda: ml.hyperbolic_cross(2, 4, weights=[1, -1]), ValueError, "weight 1"),
        (lambda: ml.lp_ball(2, 4, p=0), ValueError, "p must"),
        (lambda: ml.anova_set(2, -1, 4), ValueError, "order"),
        (lambda: ml.random_frequencies(2, 10, 1), ValueError, "only 9 points"),
    ],
)
def test_refusals(build, error, message):
    with pytest.raises(error, match=message):
        build()
