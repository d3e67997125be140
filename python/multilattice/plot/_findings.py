"""The report's charts, drawn with matplotlib."""

from typing import TYPE_CHECKING

from .._base import checks
from .._report import charts
from .._report.findings import Findings
from .._surrogate.series import Series, findings_of
from ._canvas import draw, require

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def sobol(series: Series, ax: "Axes | None" = None, *, output: int | str = 0) -> "Axes":
    """Draws bars of the first-order and total Sobol indices, for the 20 most important variables.

    Whiskers show their 95% intervals, if the series knows its error. Correlated inputs have no Sobol
    indices, and get bars of their Shapley effects.

    Parameters
    ----------
    series : Series
        The series.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.
    output : int or str, default 0
        Which of several outputs, by number or name.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import multilattice as ml
    >>> series = ml.Series([[1, 0], [1, 1]], [2, 1], basis="chebyshev", names=["a", "b"])
    >>> ml.plot.sobol(series).figure.savefig("sobol.png")
    """
    return draw(charts.shares(*_chosen(series, output)), ax)


def convergence(series: Series, ax: "Axes | None" = None, *, output: int | str = 0) -> "Axes":
    """Draws the estimated error against the runs so far.

    The error is relative to the output's standard deviation. For a series from `adapt`, it is relative to the
    norm of all outputs.

    Parameters
    ----------
    series : Series
        A series from `Study`, `fit` or `adapt`; others have no history.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.
    output : int or str, default 0
        Which of several outputs, by number or name.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import multilattice as ml
    >>> series = ml.Study([(0, 1)] * 2).run(lambda x: 1 / (2 + x.sum(axis=1)), budget=40)
    >>> ml.plot.convergence(series).figure.savefig("convergence.png")
    """
    found, number = _chosen(series, output)
    if series.diagnostics is None and not series.history:
        raise ValueError("this series has no history to plot; only those from Study, fit and adapt have one")
    return draw(charts.convergence(found, number), ax)


def predictions(series: Series, ax: "Axes | None" = None, *, output: int | str = 0) -> "Axes":
    """Draws the cross-validated predictions of the last 300 runs against their true values.

    Parameters
    ----------
    series : Series
        A series from `Study`, or from `fit` at any points.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.
    output : int or str, default 0
        Which of several outputs, by number or name.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import multilattice as ml
    >>> series = ml.Study([(0, 1)] * 2).run(lambda x: 1 / (2 + x.sum(axis=1)), budget=40)
    >>> ml.plot.predictions(series).figure.savefig("predictions.png")
    """
    found, number = _chosen(series, output)
    if series.diagnostics is None or not len(series.diagnostics.actual):
        raise ValueError("this series has no predictions of unseen runs; those from Study and fit have them")
    return draw(charts.predictions(found, number), ax)


def distribution(series: Series, ax: "Axes | None" = None, *, output: int | str = 0) -> "Axes":
    """Draws a histogram of an output under the inputs' distribution, and marks its central 90%.

    Parameters
    ----------
    series : Series
        The series. Of complex values the real part is drawn.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.
    output : int or str, default 0
        Which of several outputs, by number or name.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import multilattice as ml
    >>> series = ml.Series([[1, 0], [1, 1]], [2, 1], basis="chebyshev", names=["a", "b"])
    >>> ml.plot.distribution(series).figure.savefig("distribution.png")
    """
    return draw(charts.distribution(*_chosen(series, output)), ax)


def main_effect(
    series: Series, ax: "Axes | None" = None, *, variable: int | str | None = None, output: int | str = 0
) -> "Axes":
    """Draws the mean of an output while one variable is held at each of its values.

    Parameters
    ----------
    series : Series
        The series. Of complex values the real part is drawn.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.
    variable : int or str, optional
        By number or name. The default is the one with the largest share of the variance.
    output : int or str, default 0
        Which of several outputs, by number or name.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import multilattice as ml
    >>> series = ml.Series([[1, 0], [1, 1]], [2, 1], basis="chebyshev", names=["a", "b"])
    >>> ml.plot.main_effect(series).figure.savefig("main_effect.png")
    """
    found, number = _chosen(series, output)
    axis = found.ranked(number)[0] if variable is None else found.expansion.inputs.axis(variable)
    return draw(charts.main_effect(found, number, axis), ax)


def interval(
    series: Series, ax: "Axes | None" = None, *, variable: int | str | None = None, output: int | str = 0
) -> "Axes":
    """Draws an output along one variable, with the 95% interval in which the function lies.

    The other variables are at their medians, or their commonest categories.

    Parameters
    ----------
    series : Series
        A real series that knows its error.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.
    variable : int or str, optional
        By number or name. The default is the one with the largest share of the variance.
    output : int or str, default 0
        Which of several outputs, by number or name.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import multilattice as ml
    >>> series = ml.Study([(0, 1)] * 2).run(lambda x: 1 / (2 + x.sum(axis=1)), budget=40)
    >>> ml.plot.interval(series).figure.savefig("interval.png")
    """
    found, number = _chosen(series, output)
    if not found.has_intervals:
        raise ValueError("this series has no intervals, as it is complex or its error is unknown")
    axis = found.ranked(number)[0] if variable is None else found.expansion.inputs.axis(variable)
    return draw(charts.interval(found, number, axis), ax)


def failures(series: Series, ax: "Axes | None" = None) -> "Axes":
    """Draws where runs failed, in the two variables along which they stand out most.

    Parameters
    ----------
    series : Series
        A series from `Study`, or from `fit` at any points.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import multilattice as ml
    >>> series = ml.Study([(0, 1)] * 2).run(lambda x: 1 / (2 + x.sum(axis=1)), budget=40)
    >>> ml.plot.failures(series).figure.savefig("failures.png")
    """
    found, _ = _chosen(series, 0)
    if series.diagnostics is None:
        raise ValueError("this series has no record of failed runs; those from Study and fit have one")
    return draw(charts.failures(found), ax)


def _chosen(series: Series, output: int | str) -> tuple[Findings, int]:
    require(series, Series)
    found = findings_of(series)
    if not isinstance(output, str):
        return found, checks.integer("output", output, 0, found.count - 1)
    if output not in (series.output_names or ()):
        raise ValueError(f"there is no output named {output!r}")
    return found, (series.output_names or ()).index(output)
