"""A series from runs that exist already."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._accuracy.accuracy import Estimated
from .._base import checks
from .._base.checks import Array
from .._base.errors import limited
from .._base.progress import Progress, reporting
from .._base.sizes import root_mean_square
from .._expansion import sampled
from .._io.tables import frames
from .._io.tables.status import pending_rows
from .._plans.plan import Plan
from .._space.copula import Correlation
from .._space.derivatives import checked_gradients, checked_noise
from .._space.inputs import Given, Inputs
from .._surrogate.series import Series, accuracy_of, assembled, expansion_of, with_accuracy, with_outputs
from . import gaps
from .bounds import Bounds, checked_bounds
from .clusters import warn_of_failures
from .learned import learned_accuracy, learned_expansion
from .regression import Fitter, Runs, Scale, checked_scale, warn_of_flaws
from .runs import checked_groups, checked_points, checked_values, complete_rows, refuse_names, warn_of_copies
from .settings import labels_of

# On a plan's nodes, the learned prior must cut the estimated error of least squares to this share, or else
# differ from that fit by less than the second share of it. Errors below the third share of f count as equal.
_CLEAR_GAIN, _CLOSE, _ROUNDING = 0.8, 0.4, 1e-12
_COMPARED_POINTS = 256


def fit(
    points: ArrayLike | Plan | Mapping[str, ArrayLike],
    values: ArrayLike | Mapping[str, ArrayLike],
    inputs: Given | None = None,
    *,
    scale: Scale = "auto",
    correlation: Correlation | None = None,
    bounds: Bounds | None = None,
    seed: int = 0,
    progress: Progress = None,
    groups: ArrayLike | None = None,
    gradients: Any = None,
    noise: Any = None,
    partial: bool = False,
) -> Series:
    """Fits a series to runs that exist already, at any points or at those of a plan.

    It learns from the values which frequencies matter and how much noise there is. The series may
    have more terms than there are runs.

    Parameters
    ----------
    points : array_like, shape (n, d), or Plan
        Where the runs were made, in any order; a point may recur. If the inputs have names, a DataFrame
        or a dict of columns is read by name. A row with NaN or None is left out, with a warning, and so
        is one that a column of words such as "ok" and "failed" marks as failed. A plan stands for its
        `points()`, and brings its own basis, domain and names.
    values : array_like, dict or data frame
        One row per point, real or complex and of any shape, or such arrays by name. NaN or a masked
        entry marks a failed run, whose whole row is left out, unless `partial`.
    inputs : dict of str to input, or sequence of inputs
        With or without names. Each is a distribution, such as one of SciPy or any object with `ppf` or
        `icdf`; a pair (low, high), which is uniform; a number, which is fixed; or `Periodic`,
        `Categories` or `Empirical`. Without inputs, each column has its own empirical distribution,
        and `q2` speaks for rows like these; named columns of dates or notes are then left out, with a
        warning. A plan has its own.
    scale : {"auto", "linear", "log"}, default "auto"
        Whether to fit each output or its logarithm. "auto" takes what predicts unseen runs better, and
        may shift the logarithm. A plan's values are fitted as they are.
    correlation : dict of (str, str) to float, or array_like of shape (d, d), optional
        Spearman's rank correlations between the inputs, which then follow a Gaussian copula.
    bounds : (low, high), or dict of str to such a pair, optional
        For all outputs, or for some by name; None is no bound. No value, quantile or interval of the
        series leaves them. A run may lie on a bound, and one outside is an error.
    seed : int, default 0
        Selects the order in which scattered runs are taken up.
    progress : bool or callable, optional
        True or False for a bar or none, or a function of (stage, done, total). By default there is a
        bar in a terminal or a notebook.
    groups : array_like, shape (n,), optional
        A number or a word for each point. The cross-validation leaves out rows with one label together, so
        that `q2` speaks for a new group. By default it finds the rows that share a setting, such as the
        time steps of one simulation; `Series.diagnostics.left_out` says what it found.
    gradients : array_like, shape (n, d) or (n, m, d), or dict, optional
        The derivatives of the values with respect to the inputs, shaped as `Series.gradient` gives them, or
        by the names of outputs and inputs. NaN marks one that is missing. Those that disagree with the values
        are left out, with a doubt that names the input.
    noise : number, array_like of shape (n,) or (n, m), or dict, optional
        The known standard deviation of each value, which weighs it. By default the fit learns the noise, and
        whether it varies with the inputs.
    partial : bool, default False
        If true, a NaN loses that output of that run alone, and each output is fitted to the runs that have
        it.

    Returns
    -------
    Series
        In the plan's basis, or else in the polynomials that are orthonormal for the inputs. Its
        `n_samples` counts the runs that have values, and its `q2` includes their noise.

    Raises
    ------
    ValueError
        If a point lies outside the inputs, a value is infinite, or fewer than 3 distinct points have
        values.
    LimitError
        If there are more than 100,000 distinct scattered points. Each derivative of an output counts as a
        point.

    Warns
    -----
    AccuracyWarning
        If failed runs cluster, if the points cannot show what the inputs ask for, or if a run is an outlier.
        `Series.diagnostics` keeps these doubts.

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
    seed, scale = checks.seed(seed), checked_scale(scale)
    if isinstance(points, Plan):
        if inputs is not None:
            raise ValueError("a plan has its own domain and names; leave inputs out")
        if correlation is not None or bounds is not None:
            raise ValueError(
                "correlation and bounds need points and inputs; pass plan.points() and plan.domain"
            )
        options = {"groups": groups, "gradients": gradients, "noise": noise, "partial": partial or None}
        for name in (name for name, given in options.items() if given is not None):
            raise ValueError(f"{name} needs points and inputs; pass plan.points() and plan.domain")
        if scale == "log":
            raise ValueError('scale="log" needs points and inputs; pass plan.points() and plan.domain')
        return on_plan(points, values, points._inputs, progress)
    refuse_names(points, values)
    if inputs is None:
        left_out, marked = frames.judged(points)
        observed, points = Inputs.with_points(points, left_out)
        variables = Inputs.given(observed, correlation)
    else:
        variables = Inputs.given(inputs, correlation)
        marked = {} if variables.names is None else frames.marked_rows(points, variables.names)
    fitter = Fitter(variables, scale, checked_bounds(bounds), is_designed=False, partial=bool(partial))
    rows = checked_points(points, variables).copy()
    table, outputs = checked_values(values, len(rows), is_partial=fitter.partial)
    if marked:
        if max(marked) >= len(rows):
            raise ValueError("the columns of points must be of one length")
        table = table.copy()
        table[list(marked)] = np.nan
        rows[pending_rows(marked)] = np.nan
    if variables.is_from_table and len(variables.names or ()) > 1:
        warn_of_copies(rows, table, variables.labels)
    runs = Runs(
        rows,
        table,
        outputs,
        np.arange(len(rows), dtype=np.int64),
        None if groups is None else checked_groups(groups, len(rows)),
        None
        if gradients is None
        else checked_gradients("gradients", gradients, len(rows), outputs, variables),
        None if noise is None else checked_noise("noise", noise, len(rows), outputs),
    )
    has_values = ~fitter.has_failed(table)
    present, failed = complete_rows(rows, has_values, variables.labels), np.flatnonzero(~has_values)
    rows[present] = variables.inside(rows[present], present)
    # Folds leave out stretches of the runs, so the order must be random. Sorting first keeps the order in
    # which the rows were given out of the result.
    keys: list[Any] = [table[present, 0], *variables.to_variables(rows[present]).T]
    shuffled = np.random.default_rng(seed).permutation(present[np.lexsort(keys)])
    with limited(), reporting(progress) as report:
        series = fitter.series(runs.select(np.append(shuffled, failed)), report)
    assert series is not None
    region = None if series.diagnostics is None else series.diagnostics.failure_region
    advice = gaps.advice(table[failed])
    if region is not None or advice is not None:
        warn_of_failures(len(failed), len(rows), region, advice)
    warn_of_flaws(series)
    return series


@limited()
def on_plan(plan: Plan, values: Any, inputs: Inputs, progress: Progress) -> Series:
    """The learned prior on a plan's nodes, or the plan's own least squares if that is not clearly worse."""
    table, outputs = checked_values(values, plan.n_nodes, "node", spares_first=plan._has_corner)
    with reporting(progress) as report:
        learned = _core.learn_on_plan(plan._core, table, report)
    expansion = learned_expansion(learned, plan._basis, inputs, outputs, table.dtype.kind == "f")
    accuracy = learned_accuracy(learned, outputs)
    # If the fit has terms beyond the plan's, f is no polynomial in those.
    both = np.vstack([plan.frequencies.astype(np.int64), expansion.frequencies.array()])
    has_tail = bool(labels_of(both).max() >= len(plan.frequencies))
    errors = np.hypot(accuracy.errors, plan._hidden_errors(expansion, has_tail=has_tail))
    accuracy = dataclasses.replace(accuracy, errors=errors)
    if (plain := least_squares(plan, table, inputs)) is None:
        return assembled(expansion, accuracy)
    rival = accuracy_of(plain := with_outputs(plain, outputs))
    if not isinstance(rival, Estimated):
        # With no node to spare no other term can be told from the plan's own, but the folds give an error.
        return assembled(expansion_of(plain), accuracy)
    points = sampled.draw(inputs, _COMPARED_POINTS, 0)
    is_close = root_mean_square(expansion(points) - expansion_of(plain)(points)) < _CLOSE * rival.errors
    is_better = is_close | (accuracy.errors < _CLEAR_GAIN * rival.errors)
    # Where the plan's terms leave only rounding, any others can only cancel each other on the nodes.
    is_better &= (rival.errors > _ROUNDING * rival.norms) | (not has_tail)
    if is_better.any() and (is_better | (accuracy.errors <= _ROUNDING * rival.norms)).all():
        return assembled(expansion, accuracy)
    return with_accuracy(plain, n_samples=accuracy.n_samples)


def least_squares(plan: Plan, table: Array, inputs: Inputs) -> Series | None:
    """The plan's own fit, or None if a node that it needs has no value."""
    if np.isnan(table[int(plan._has_corner) :]).any():
        return None
    try:
        return plan._fit(table, inputs)
    except ValueError:
        if np.isnan(table[0]).any():
            return None
        raise
