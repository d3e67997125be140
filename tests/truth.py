"""Holding what a series claims against the function itself."""

import contextlib
import warnings

import numpy as np

import multilattice as ml


@contextlib.contextmanager
def recorded():
    """Yields a list that has the messages of all warnings once the block is left."""
    messages = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ml.AccuracyWarning)
        yield messages
    messages += [str(warning.message) for warning in caught]


def misfit(series, f, x=None):
    """The error over the standard deviation, at new points."""
    x = series.draw(2**15, seed=3) if x is None else x
    return np.sqrt(np.mean(np.abs(series(x) - f(x)) ** 2, axis=0)) / f(x).std(axis=0)


def claimed(series):
    return np.sqrt(1 - series.q2)


def holds(bounds, truth):
    return ((bounds[..., 0] <= truth) & (truth <= bounds[..., 1])).all()


def share_held(series, f, x):
    low, high = np.moveaxis(series.interval(x), -1, 0)
    return np.mean((low <= f(x)) & (f(x) <= high))


def cube(dim):
    return [(0, 1)] * dim
