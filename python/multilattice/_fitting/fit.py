"""A series from runs that exist already."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base import checks
from .._base.checks import Array, Floats
from .._base.progress import Progress, Report, reporting
from .._plans.plan import Plan
from .._space.bases import CHEBYSHEV
from .._space.inputs import Inputs
from .._surrogate.series import Series
from .learned import complex_series_of, series_of
from .runs import Box, checked_inputs, checked_nodes, checked_points, checked_values


def fit(
    points: ArrayLike | Plan,
    values: ArrayLike,
    inputs: Box | None = None,
    *,
    seed: int = 0,
    progress: Progress = None,
) -> Series:
    """Fits a series to runs that exist already, at any points or at those of a plan.

    It learns from the values which frequencies matter and how much noise there is. The series may
    have more terms than there are runs.

    Parameters
    ----------
    points : array_like, shape (n, d), or Plan
        Where the runs were made, in any order; a point may recur. If the inputs have names, a DataFrame
        or a dict of columns is read by name. A plan stands for its `points()`, and brings its own
        basis, domain and names.
    values : array_like, shape (n,) or (n, m)
        One row per point, real or complex. NaN or a masked entry marks a failed run, whose whole row is
        left out.
    inputs : dict of str to (low, high), or sequence of (low, high)
        The range of each variable, with or without its name. Leave it out for a plan.
    seed : int, default 0
        Selects the order in which scattered runs are taken up. Each group tests the fit to those before.
    progress : bool or callable, optional
        True or False for a bar or none, or a function of (stage, done, total). By default there is a
        bar in a terminal or a notebook.

    Returns
    -------
    Series
        In the plan's basis, or else in the Chebyshev basis. Its `n_samples` counts the runs that have
        values, and its `error_estimate` includes their noise.

    Raises
    ------
    ValueError
        If a point lies outside the inputs, a value is infinite, or fewer than 3 distinct points have
        values.
    LimitError
        If there are more than 100,000 distinct scattered points.

    Examples
    --------
    >>> import numpy as np
    >>> import multilattice as ml
    >>> points = np.random.default_rng(0).uniform([0, 1], [2, 3], (40, 2))
    >>> values = points[:, 0] ** 2 * points[:, 1]
    >>> values[7] = np.nan
    >>> series = ml.fit(points, values, {"radius": (0, 2), "height": (1, 3)})
    >>> print(f"{series([1.5, 2]):.4f}", series.n_samples)
    4.5000 39
    """
    seed = checks.seed(seed)
    if isinstance(points, Plan):
        if inputs is not None:
            raise ValueError("a plan has its own domain and names; leave inputs out")
        table = checked_values(values, points.n_nodes, "node")
        with reporting(progress) as report:
            learned = _core.learn_on_plan(points._core, checks.columns(table), report)
        return series_of(learned, points._basis, points._inputs, table.shape[1:], table.dtype.kind == "f")
    variables = checked_inputs(inputs)
    rows = checked_points(points, variables)
    table = checked_values(values, len(rows), "point")
    present = np.flatnonzero(~np.isnan(checks.columns(table)).any(axis=1))
    nodes = checked_nodes(rows, present, variables)
    with reporting(progress) as report:
        return _scattered(nodes, table[present], variables, seed, report)


def _scattered(nodes: Floats, table: Array, inputs: Inputs, seed: int, report: Report | None) -> Series:
    # Each stage tests the one before, so the order must be random. Sorting first keeps the order in
    # which the rows were given out of the result.
    keys: list[Any] = [checks.columns(table)[:, 0], *nodes.T]
    order = np.random.default_rng(seed).permutation(np.lexsort(keys))
    # Real and imaginary parts become outputs side by side.
    parts = np.ascontiguousarray(checks.columns(table)[order]).view(np.float64)
    learned = _core.Regression(inputs.dim).fit(np.ascontiguousarray(nodes[order]), parts, report)[0]
    if table.dtype.kind == "c":
        return complex_series_of(learned, CHEBYSHEV, inputs, table.shape[1:])
    return series_of(learned, CHEBYSHEV, inputs, table.shape[1:], is_real=True)
