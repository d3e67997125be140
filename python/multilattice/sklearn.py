"""`fit` as a regressor for scikit-learn, which is the extra `multilattice[sklearn]`."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

try:
    from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        'multilattice.sklearn needs scikit-learn 1.6 or later: pip install "multilattice[sklearn]"'
    ) from error

from ._accuracy.accuracy import Estimated
from ._accuracy.intervals import normal_half_width
from ._fitting.bounds import Bounds
from ._fitting.fit import fit
from ._fitting.regression import Scale
from ._surrogate.series import accuracy_of, expansion_of

__all__ = ["Regressor"]

_RandomState: TypeAlias = int | np.random.RandomState | np.random.Generator | None


class Regressor(MultiOutputMixin, RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Fits a `Series` to a table of numbers, each column with its own empirical distribution.

    Parameters
    ----------
    scale : {"auto", "linear", "log"}, default "auto"
        Whether to fit each output or its logarithm. "auto" takes what predicts unseen rows better.
    bounds : (low, high), optional
        No prediction leaves them. None stands for no bound.
    random_state : int, RandomState or Generator, default 0
        Selects the order in which the rows are taken up. None is the same as 0.

    Attributes
    ----------
    series_ : Series
        The fit, with its `q2`, its intervals and its statistics.
    n_features_in_, feature_names_in_
        As everywhere in scikit-learn.

    Examples
    --------
    >>> import numpy as np
    >>> from multilattice.sklearn import Regressor
    >>> x = np.random.default_rng(0).random((40, 2))
    >>> values, deviations = Regressor().fit(x, x[:, 0] * x[:, 1]).predict([[0.5, 0.4]], return_std=True)
    >>> print(values.round(6), deviations.round(6))
    [0.2] [0.]
    """

    def __init__(
        self, *, scale: Scale = "auto", bounds: Bounds | None = None, random_state: _RandomState = 0
    ) -> None:
        self.scale, self.bounds, self.random_state = scale, bounds, random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> "Regressor":
        """Fits the series.

        Parameters
        ----------
        X : array_like, shape (n, d)
            The rows.
        y : array_like, shape (n,) or (n, m)
            Their outputs.

        Returns
        -------
        Regressor
            Itself.
        """
        points, values = validate_data(
            self, X, y, dtype=np.float64, multi_output=True, y_numeric=True, ensure_min_samples=3
        )
        if hasattr(self, "feature_names_in_") and all(name.strip() for name in self.feature_names_in_):
            points = dict(zip(self.feature_names_in_, points.T, strict=True))
        seed = self.random_state or 0
        if isinstance(seed, np.random.RandomState | np.random.Generator):
            seed = int.from_bytes(seed.bytes(8), "little")
        self.series_ = fit(points, values, scale=self.scale, bounds=self.bounds, seed=seed)
        return self

    def predict(self, X: ArrayLike, return_std: bool = False) -> Any:
        """The predictions at some rows. Far outside the range of a fitted column, they are constant along it.

        Parameters
        ----------
        X : array_like, shape (n, d)
            The rows.
        return_std : bool, default False
            Whether to give the standard error of each value too, with the noise.

        Returns
        -------
        ndarray of shape (n,) or (n, m), or a pair of them
            The values, and their standard errors if asked for.
        """
        check_is_fitted(self)
        points = validate_data(self, X, dtype=np.float64, reset=False)
        series, inputs = self.series_, expansion_of(self.series_).inputs
        nearest = inputs.clipped(points)
        # A positive column may be fitted in its logarithm, which has no value from 0 down.
        usable = np.where(np.isfinite(inputs.to_variables(points)), points, nearest)
        values = series(usable, extrapolate=True)
        if not return_std:
            return values
        # Outside the table, allow f to change by the range of its values per width of the table.
        spans = np.ptp(series.domain, axis=1)
        beyond = np.linalg.norm((points - nearest)[:, spans > 0] / spans[spans > 0], axis=1)
        accuracy = accuracy_of(series)
        assert isinstance(accuracy, Estimated)
        assert accuracy.extremes is not None
        drift = np.outer(beyond, np.ptp(accuracy.extremes, axis=0))
        # The standard deviations of normal distributions with the same 95% intervals.
        errors = np.diff(series.interval(usable, extrapolate=True)) / (2 * normal_half_width(0.95))
        return values, np.hypot(errors.reshape(drift.shape), drift).reshape(values.shape)
