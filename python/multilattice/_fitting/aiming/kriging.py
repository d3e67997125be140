"""A small Gaussian process that follows the runs closely, for choosing the next ones.

A series is good over all of its inputs, and drops what is small beside its error there. Near an optimum
or a threshold, aimed runs differ by less than that. This process interpolates them, takes a fraction of the
time of a fit, and says what a pending run will settle.

The kernel is a Gaussian plus a Matérn 3/2, with one length per input, and some noise. It models
asinh(value / width), so that a few huge values do not hide the rest. The likelihood chooses all of these.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._base.checks import Floats, Integers
from ..._statistics import sqp

# The steps of learning, and the gain in the logarithm of the likelihood below which it ends.
_STEPS, _LEAST_GAIN = 25, 0.05
# A process takes so many runs at most.
_MOST_RUNS = 300
# The factor on the deviation of a process for failures. Other outputs often look most promising where runs
# fail, and any real chance of success would draw them there again and again.
_FAILURE_DOUBT = 0.25
# Less noise than this share of the variance would be lost in the rounding of the Cholesky factor.
_LEAST_NOISE = 1e-12
# The parameters are logarithms: of one over each length, of the Matérn's share, of the noise, and of the
# width over the values' size. Each has a normal prior, and is sought within four of its deviations.
_PRIOR_MEANS, _PRIOR_DEVIATIONS = np.array([0.5, -3.0, -14.0, 0.0]), np.array([1.0, 4.0, 6.0, 2.0])


@dataclass(frozen=True, eq=False)
class Kriging:
    """Points are given as *features*: columns that span about 1, of which each belongs to one input."""

    # For each feature, one over its length.
    rates: Floats
    roughness: float
    noise: float
    width: float
    # The features of the runs times the rates, and their warped values.
    places: Floats
    warped: Floats
    mean: float
    variance: float

    @classmethod
    def learned(cls, features: Floats, owners: Integers, values: Floats) -> "Kriging":
        """`owners` has the input of each feature. The values should be 0 where they matter most."""
        size = float(np.abs(values).mean()) or 1.0
        likelihood = _Likelihood(features, owners, values / size)
        count = int(owners.max()) + 1
        means, deviations = (np.repeat(own, [count, 1, 1, 1]) for own in (_PRIOR_MEANS, _PRIOR_DEVIATIONS))
        means[:count] -= math.log(count / 2) / 2

        def loss(z: Floats) -> Floats:
            return np.array([likelihood.loss(means + deviations * z) + z @ z / 2])

        def slopes(z: Floats) -> Floats:
            return np.asarray(likelihood.slopes() * deviations + z)[None]

        ends = np.full(len(means), 4.0)
        best = sqp.descend(
            loss, slopes, 0 * ends, (-ends, ends), _STEPS, first_step=1.0, least_gain=_LEAST_GAIN
        )
        likelihood.loss(means + deviations * best)
        return replace(likelihood.process, width=likelihood.process.width * size)

    @classmethod
    def of_failures(cls, good: Floats, failed: Floats, owners: Integers) -> "Kriging":
        """It is positive where runs fail. Failures that strike at random become its noise."""
        good, failed = (own[most_telling(own)] for own in (good, failed))
        marks = np.repeat([-1.0, 1.0], [len(good), len(failed)])
        process = cls.learned(np.vstack([good, failed]), owners, marks)
        return replace(process, mean=0.0, variance=_FAILURE_DOUBT**2 * process.variance)

    def chance_below_zero(self, features: Floats) -> Floats:
        means, deviations = self.predict(features)
        return np.exp(log_chance(-means / deviations))

    def predict(self, features: Floats) -> tuple[Floats, Floats]:
        """The mean and the deviation of the warped value, without noise."""
        whitened = (
            self._covariances(squared_distances(features * self.rates, self.places))[0] @ self._whitener.T
        )
        left = np.maximum(1 + self.roughness - (whitened**2).sum(axis=1), _LEAST_NOISE / 100)
        return self.mean + whitened @ self._whitened_values, np.sqrt(self.variance * left)

    def unwarped(self, warped: Floats) -> Floats:
        return np.asarray(self.width * np.sinh(np.clip(warped, -30, 30)))

    def left_out_errors(self) -> Floats:
        """At each run, the error of the process without it, in deviations."""
        precisions = (self._whitener**2).sum(axis=0)
        return np.asarray(self._whitener.T @ self._whitened_values / np.sqrt(precisions * self.variance))

    def covariances(self, features: Floats) -> Floats:
        """Of the errors at some points, in units of the variance."""
        places = features * self.rates
        whitened = self._covariances(squared_distances(places, self.places))[0] @ self._whitener.T
        return np.asarray(self._covariances(squared_distances(places, places))[0] - whitened @ whitened.T)

    def believing(self, features: Floats) -> "Kriging":
        """As it would be if runs at these points gave what it expects."""
        places, warped = np.vstack([self.places, features * self.rates]), self.predict(features)[0]
        return replace(self, places=places, warped=np.append(self.warped, warped))

    def _covariances(self, squares: Floats) -> tuple[Floats, Floats, Floats]:
        """At these squared distances: the kernel, its Matérn part, and minus twice its slope in them."""
        gaussian, root = np.exp(-np.minimum(squares, 200) / 2), np.sqrt(3 * squares)
        decay = self.roughness * np.exp(-np.minimum(root, 100))
        matern = (1 + root) * decay
        return gaussian + matern, matern, gaussian + 3 * decay

    @cached_property
    def _among_runs(self) -> tuple[Floats, Floats, Floats]:
        return self._covariances(squared_distances(self.places, self.places))

    @cached_property
    def _whitener(self) -> Floats:
        """The inverse of the Cholesky factor of the kernel among the runs."""
        noise = self.noise + _LEAST_NOISE * (1 + self.roughness)
        while True:
            try:
                factor = np.linalg.cholesky(self._among_runs[0] + noise * np.eye(len(self.places)))
            except np.linalg.LinAlgError:
                noise *= 100
            else:
                return np.asarray(np.linalg.inv(factor))

    @cached_property
    def _whitened_values(self) -> Floats:
        return self._whitener @ (self.warped - self.mean)


class _Likelihood:
    """The mean and the variance are solved for."""

    process: Kriging

    def __init__(self, features: Floats, owners: Integers, values: Floats) -> None:
        self._features, self._owners, self._values = features, owners, values

    def loss(self, parameters: Floats) -> float:
        """Minus the logarithm of the likelihood. It sets `process`."""
        rates, (roughness, noise, width) = np.exp(parameters[self._owners]), np.exp(parameters[-3:]).tolist()
        warped = np.arcsinh(self._values / width)
        self._unit = Kriging(rates, roughness, noise, width, self._features * rates, warped, 0.0, 1.0)
        whitener = self._unit._whitener
        ones, whitened = whitener.sum(axis=1), whitener @ warped
        mean = float(ones @ whitened / (ones @ ones))
        self._residuals = whitened - mean * ones
        variance = float(self._residuals @ self._residuals) / len(warped) + 1e-30
        self.process = replace(self._unit, mean=mean, variance=variance)
        stretches = np.log(np.hypot(width, self._values)).sum()
        return float(len(warped) * math.log(variance) / 2 - np.log(whitener.diagonal()).sum() + stretches)

    def slopes(self) -> Floats:
        """Of the last `loss`, in the parameters."""
        process, whitener = self.process, self._unit._whitener
        _, matern, decline = self._unit._among_runs
        duals = whitener.T @ self._residuals
        # The slope of the loss in each entry of the kernel.
        pulls = (whitener.T @ whitener - np.outer(duals, duals) / process.variance) / 2
        weights, places = pulls * decline, process.places
        by_feature = 2 * (places * (weights @ places - weights.sum(axis=1)[:, None] * places)).sum(axis=0)
        sines = self._values / np.hypot(process.width, self._values)
        by_width = (1 - sines**2).sum() - duals @ sines / process.variance
        others = (pulls * matern).sum(), process.noise * pulls.trace(), by_width
        return np.append(np.bincount(self._owners, by_feature), others)


def log_chance(z: Floats) -> Floats:
    """The logarithm of the probability that an error stays below z deviations.

    The errors are taken to be logistic. Real ones, too, have heavier tails than a normal law.
    """
    return -np.logaddexp(0, -2 * z)


def most_telling(features: Floats) -> Integers:
    """The rows that a process can afford: the first ones, and of the rest those that lie farthest apart."""
    if len(features) <= _MOST_RUNS:
        return np.arange(len(features), dtype=np.int64)
    kept = list(range(_MOST_RUNS // 2))
    gaps = squared_distances(features, features[kept]).min(axis=1)
    while len(kept) < _MOST_RUNS:
        kept.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, squared_distances(features, features[kept[-1:]])[:, 0])
    return np.unique(kept).astype(np.int64)


def squared_distances(places: Floats, others: Floats) -> Floats:
    """An (n, k) table. Centring on the first of the others keeps the digits of those that crowd round it."""
    places, others = places - others[0], others - others[0]
    return np.asarray(
        np.maximum((places**2).sum(axis=1)[:, None] + (others**2).sum(axis=1) - 2 * places @ others.T, 0)
    )
