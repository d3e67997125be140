"""Runs of a function, as users see them."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._base.checks import Array, Floats, Integers
from .._base.pickling import maker


class Samples:
    """The runs of a function: finished, failed and still to do.

    From `Study.samples`, `read_samples` or a `SamplingError`.

    Attributes
    ----------
    ids : ndarray of int64, shape (n,)
        The number of each run, in rising order. For `approximate` it is the number of the node.
    points : ndarray, shape (n, d)
        Where the function is to be called.
    values : ndarray, shape (n,), (n, m) or (n, *field)
        What it returned, or NaN where the status is not "ok".
    status : ndarray of str, shape (n,)
        "ok", "failed" or "pending".
    reasons : dict
        Why each failed run did, by its id.
    names : tuple of str, or None
        The names of the variables, if they were given.
    output_names : tuple of str, or None
        The name of each column of the values, if the function gave any.

    Examples
    --------
    >>> import multilattice as ml
    >>> plan = ml.Plan.from_lattices([0], 4, [1])
    >>> try:
    ...     ml.approximate(lambda x: 1 / float(x[0] - 0.5), plan, vectorized=False)
    ... except ml.SamplingError as error:
    ...     samples = error.samples
    >>> samples.status.tolist()
    ['ok', 'ok', 'failed', 'pending']
    >>> samples.points[samples.status == "ok"].tolist()
    [[0.0], [0.25]]
    """

    def __init__(
        self,
        ids: Integers,
        points: Floats | Callable[[], Floats],
        values: Array,
        status: Array,
        reasons: Mapping[int, str],
        names: tuple[str, ...] | None,
        output_names: tuple[str, ...] | None = None,
    ) -> None:
        self.ids, self._points, self.values, self.status = ids, points, values, status
        self.reasons, self.names, self.output_names = dict(reasons), names, output_names

    @property
    def points(self) -> Floats:
        """The (n, d) points. They are made on first use, since they can take far more room than the rest."""
        if callable(self._points):
            self._points = self._points()
        return self._points

    def __len__(self) -> int:
        return len(self.ids)

    def __reduce__(self) -> tuple[Any, ...]:
        runs = (self.ids, self.points, self.values, self.status, self.reasons)
        return maker(self), (*runs, self.names, self.output_names)

    def __repr__(self) -> str:
        counts = (f"{np.count_nonzero(self.status == word):,} {word}" for word in ("ok", "failed", "pending"))
        return f"<Samples: {', '.join(counts)}>"
