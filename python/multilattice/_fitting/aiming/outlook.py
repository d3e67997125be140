"""What the runs so far promise for an optimum at other points. All points here are coordinates of the box."""

import numpy as np

from ..._base.checks import Array, Floats
from ..._space.goals import Objective
from ..._space.search_box import SearchBox
from .kriging import Kriging, log_chance, most_telling

# Of more limits, as on a field, only those are modelled that the best runs come nearest to.
_MOST_LIMITS, _BEST_RUNS = 12, 8


class Outlook:
    """A Gaussian process for the cost and one for each limit, all of which should be negative.

    The cost counts from that of the best run. Where runs have failed, not to fail is one more limit.
    """

    def __init__(
        self, box: SearchBox, objective: Objective, ranked: Floats, values: Floats, failed: Floats
    ) -> None:
        """From the good runs with their values, the best first, and the points of the failed ones."""
        self._box, features = box, box.features(ranked)
        costs, excesses = objective.costs(values), objective.excesses(values)
        nearness = excesses[:_BEST_RUNS].max(axis=0) / np.maximum(excesses.std(axis=0), 1e-300)
        limits = np.sort(np.argsort(-nearness)[:_MOST_LIMITS])
        kept = most_telling(features)
        self._models = [
            Kriging.learned(features[kept], box.owners, own[kept])
            for own in (costs - costs[0], *excesses.T[limits])
        ]
        self._has_failures = len(failed) > 0
        if self._has_failures:
            # A failed run tells nothing of the outputs, and neither would another beside it.
            failures = box.features(failed)
            self._models = [model.believing(failures[most_telling(failures)]) for model in self._models]
            self._models.append(Kriging.of_failures(features, failures, box.owners))
        # The least cost within the limits, also of the points that were noted. None if there is none.
        self._record: float | None = None
        if (is_met := objective.is_met(values)).any():
            # With noise the best run was lucky, and no point can be expected to beat its value.
            self._record = max(float(self._models[0].predict(features[is_met][:_BEST_RUNS])[0].min()), 0.0)

    @property
    def has_record(self) -> bool:
        return self._record is not None

    @property
    def linear_range(self) -> float:
        """Costs that pass the best one by much more than this count only by their logarithm."""
        return self._models[0].width

    def note(self, u: Floats) -> None:
        """Takes it that runs at these points give what is expected."""
        self._models = [model.believing(self._box.features(u)) for model in self._models]
        expected = np.column_stack([model.warped[-len(u) :] for model in self._models])
        for cost in expected[(expected[:, 1:] <= 0).all(axis=1), 0].tolist():
            self._record = cost if self._record is None else min(cost, self._record)

    def cautious(self, u: Floats) -> Floats:
        """An (n, 1 + k) table of the expected cost, and of the limits plus one deviation."""
        means, deviations = self._predictions(u)
        means[:, 1:] += deviations[:, 1:]
        return np.asarray(means)

    def log_gains(self, u: Floats, boldness: float = 1.0) -> Floats:
        """The logarithm of the expected improvement, times the chance that the limits hold.

        Until a run keeps them, it is that chance alone. `boldness` is a factor on the cost's deviation.
        """
        means, deviations = self._predictions(u)
        gains = log_chance(-means[:, 1:] / deviations[:, 1:]).sum(axis=1)
        if self._record is None:
            return np.asarray(gains)
        spread = boldness * deviations[:, 0]
        return np.asarray(
            gains
            + np.log(spread * self._models[0].width)
            + _log_excess((self._record - means[:, 0]) / spread)
        )

    def safety(self, u: Floats) -> Floats:
        """The probability that a run does not fail."""
        return (
            self._models[-1].chance_below_zero(self._box.features(u))
            if self._has_failures
            else np.ones(len(u))
        )

    def is_parted(self, u: Floats, others: Floats) -> Array:
        """Whether a ridge, or ground outside the limits, lies between each point and its better other."""
        shares = np.array([0.0, 0.15, 0.3, 0.5, 0.7])[:, None, None]
        means = self._predictions((u + shares * (others - u)).reshape(-1, u.shape[1]))[0]
        own, *between = means.reshape(len(shares), len(u), -1)
        own[:, 1:] = np.maximum(own[:, 1:], 0)
        return np.asarray((np.max(between, axis=0) > own).any(axis=1))

    def _predictions(self, u: Floats) -> Floats:
        """The means and the deviations, each (n, 1 + k)."""
        features = self._box.features(u)
        return np.array([model.predict(features) for model in self._models]).transpose(1, 2, 0)


def _log_excess(z: Floats) -> Floats:
    """The logarithm of the mean of max(z + error, 0), for the errors of `log_chance`."""
    return np.asarray(np.log(-log_chance(-np.maximum(z, -15)) / 2) + 2 * np.minimum(z + 15, 0))
