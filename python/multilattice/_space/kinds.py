"""The kinds of input that are not another library's distribution: angles, categories and observations."""

import dataclasses
import math
import numbers
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Floats
from .._base.pickling import maker
from . import containers
from .empirical import observed
from .marginals import Label, Marginal, label_key


class Kind:
    """An input that knows its own `Marginal`, and is pickled by its arguments."""

    _marginal: Marginal
    _arguments: tuple[Any, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return maker(self), self._arguments


class Periodic(Kind):
    """A periodic input, such as an angle or the time of day.

    It is uniform over one period, and gets Fourier terms. Values outside the period wrap into it.

    Parameters
    ----------
    low, high : float
        The ends of one period, at which the function is the same.

    Examples
    --------
    >>> import multilattice as ml
    >>> ml.Study({"phase": ml.Periodic(0, 360), "length": (1, 2)}).ask(8)[1].shape
    (8, 2)
    """

    def __init__(self, low: float, high: float) -> None:
        self._arguments = low, high = checks.real("low", low), checks.real("high", high)
        if not 0 < high - low < math.inf:
            raise ValueError(f"a periodic input needs finite low < high, got {(low, high)}")
        self._marginal = dataclasses.replace(Marginal.uniform(low, high), is_periodic=True)

    @property
    def low(self) -> float:
        """Where the period begins."""
        return self._marginal.low

    @property
    def high(self) -> float:
        """Where the period ends."""
        return self._marginal.high

    def __repr__(self) -> str:
        return f"Periodic({self.low!r}, {self.high!r})"


class Categories(Kind):
    """An input that is one of some labels, which have no order.

    In dicts, data frames, tables and templates, give a category by its label. In a plain array, give the
    position of the label, from 0. The input has a single Sobol index, and no result depends on the order of
    the labels.

    Parameters
    ----------
    labels : sequence of str or numbers
        Distinct labels.
    weights : array_like or dict, optional
        How likely each is, in any positive units, in their order or by label. By default all are alike.

    Examples
    --------
    >>> import multilattice as ml
    >>> alloy = ml.Categories(["steel", "brass"], weights=[3, 1])
    >>> print(alloy.weights, ml.Study({"alloy": alloy}).ask(32)[1].mean())
    [0.75 0.25] 0.25
    """

    def __init__(
        self, labels: Iterable[Label], weights: ArrayLike | Mapping[Any, float] | None = None
    ) -> None:
        listed = _checked_labels(labels)
        shares = _checked_weights(weights, listed)
        self._arguments = listed, shares.tolist()
        cumulative = np.cumsum(shares[sorted(range(len(listed)), key=lambda k: label_key(listed[k]))])
        if not (np.diff(cumulative) > 0).all():
            raise ValueError(f"some of the weights {shares.tolist()} vanish beside the others")
        plain = Marginal.discrete(np.arange(float(len(listed))), cumulative / cumulative[-1])
        self._marginal = dataclasses.replace(plain, labels=listed)

    @property
    def labels(self) -> tuple[Label, ...]:
        """The labels, in the order of their positions."""
        return self._marginal.labels or ()

    @property
    def weights(self) -> Floats:
        """The probability of each label."""
        return self._marginal.rule()[1]

    def __repr__(self) -> str:
        labels, weights = self._arguments
        return f"Categories({list(labels)}{f', weights={weights}' * (len(set(weights)) > 1)})"


class Empirical(Kind):
    """An input that is distributed as some observations are.

    A study draws its points from among the observations, so the input has their mean and variance. The series
    can also be evaluated between them, and a little beyond their extremes.

    Parameters
    ----------
    observations : array_like, shape (n,)
        Finite numbers, in any order. Beyond 2,048 different ones, neighbours are merged.

    Examples
    --------
    >>> import multilattice as ml
    >>> wind = ml.Empirical([3.1, 4.7, 5.2, 5.2, 6.0, 7.4, 8.8, 11.6])
    >>> print(f"{ml.Study([wind]).run(lambda x: 2 * x[:, 0], budget=30).mean():.2f}")
    13.00
    """

    def __init__(self, observations: ArrayLike) -> None:
        values = checks.reals("observations", observations)
        values = values[:, 0] if values.shape[1:] == (1,) else values
        if values.ndim != 1 or not len(values):
            raise ValueError(f"observations must be a flat list of numbers, got shape {values.shape}")
        if not (is_finite := np.isfinite(values)).all():
            row = int(is_finite.argmin())
            raise ValueError(f"observation {row} is {values[row]}; leave out those that are missing")
        self._arguments = (checks.frozen(values.copy()),)
        self._marginal = observed(values)

    @property
    def observations(self) -> Floats:
        """The observations as they were given, read-only."""
        return np.asarray(self._arguments[0])

    def __repr__(self) -> str:
        law = self._marginal
        return f"<Empirical: {len(self.observations):,} observations from {law.low:g} to {law.high:g}>"


def _checked_labels(labels: Any) -> tuple[Label, ...]:
    if isinstance(labels, str | bytes | Mapping | set | frozenset) or not isinstance(labels, Iterable):
        raise TypeError(f"labels must be a list of words or numbers, got {type(labels).__name__}")
    listed = tuple(label.item() if isinstance(label, np.generic) else label for label in labels)
    for label in listed:
        if not isinstance(label, Label):
            raise TypeError(f"a label must be a word or a number, got {label!r}")
        if isinstance(label, numbers.Real) and not abs(label) < math.inf:
            raise ValueError(f"a label must be finite, got {label}")
    if not listed:
        raise ValueError("categories need at least one label")
    # A table of text could not tell 1 from "1".
    for spelled in (listed, [str(label) for label in listed]):
        label, count = Counter(spelled).most_common(1)[0]
        if count > 1:
            raise ValueError(f"the labels must be distinct, but {label!r} is there {count} times")
    return listed


def _checked_weights(weights: Any, labels: tuple[Label, ...]) -> Floats:
    if weights is None:
        return np.ones(len(labels))
    is_indexed = hasattr(weights, "iloc") and set(weights.index) == set(labels)
    if (named := list(weights.items()) if is_indexed else containers.named_parts(weights)) is not None:
        by_label = dict(named)
        if by_label.keys() != set(labels):
            raise ValueError(f"the weights are for {list(by_label)}, but the labels are {list(labels)}")
        weights = [by_label[label] for label in labels]
    shares = checks.reals("weights", weights)
    if shares.shape != (len(labels),):
        raise ValueError(f"expected {len(labels)} weights, one per label; got shape {shares.shape}")
    for label, share in zip(labels, shares.tolist(), strict=True):
        checks.positive(f"the weight of {label!r}", share)
    return shares
