"""Pictures of plans and series. They need matplotlib: `pip install matplotlib`.

Each function draws on the axes `ax`, or on a new pyplot figure, and returns the axes.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._plans.plan import Plan
from .._space.frequencies import Frequencies
from .._space.inputs import Inputs
from .._surrogate.series import Series
from . import _canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["convergence", "decay", "frequencies", "nodes", "sobol"]

# More than these only make a picture slow and full.
_MOST_POINTS = 20_000
_MOST_BARS = 20
_MOST_LABELS = 10


def nodes(plan: Plan, ax: "Axes | None" = None, *, variables: Sequence[int | str] | None = None) -> "Axes":
    """Draws a plan's points in two variables, with one colour per lattice.

    Of more than 20,000 nodes a random choice is shown. A plan in one variable gets a row per lattice.

    Parameters
    ----------
    plan : Plan
        The plan.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.
    variables : pair of int or str, optional
        The two variables, by number or name. The default is the first two.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import multilattice as ml
    >>> ml.plot.nodes(ml.Plan(ml.hyperbolic_cross(3, 4)), variables=[0, 2]).figure.savefig("nodes.png")
    """
    _require(plan, Plan)
    names, pair = plan._inputs.labels, _pair(variables, plan._inputs)
    ax = _canvas.axes(ax)
    share = min(1.0, _MOST_POINTS / plan.n_nodes)
    area = float(np.clip(12_000 / (share * plan.n_nodes), 1, 30))
    colours = _canvas.colours(len(plan.sizes))
    random, start = np.random.default_rng(0), 1
    for number, size in enumerate(plan.sizes, 1):
        count = plan._basis.distinct_nodes(size) - 1
        chosen = start + np.sort(random.choice(count, round(share * count), replace=False))
        # The origin lies on every lattice; it is drawn once, with the first.
        rows = [0] * (number == 1) + chosen.tolist()
        points = np.array([plan.points(row, row + 1)[0, pair] for row in rows]).reshape(-1, len(pair))
        heights = points[:, 1] if len(pair) == 2 else np.full(len(points), number)
        ax.scatter(points[:, 0], heights, s=area, color=colours[number - 1], linewidths=0, label=f"{size:,}")
        start += count
    ax.set_xlabel(_literal(names[pair[0]]))
    ax.set_ylabel(_literal(names[pair[1]]) if len(pair) == 2 else "lattice")
    if len(pair) == 1:
        ax.set_ylim(0.5, len(plan.sizes) + 0.5)
        ax.locator_params(axis="y", integer=True, min_n_ticks=1)
    ax.set_title(f"{plan.n_nodes:,} nodes" + (f", {share:.2%} of them shown" if share < 1 else ""))
    if len(plan.sizes) <= 2 * _MOST_LABELS:
        scale = (30 / area) ** 0.5
        ax.legend(
            title="lattice size", loc="upper left", bbox_to_anchor=(1, 1), markerscale=scale, frameon=False
        )
    return ax


def frequencies(
    source: Plan | Series | ArrayLike,
    ax: "Axes | None" = None,
    *,
    variables: Sequence[int | str] | None = None,
) -> "Axes":
    """Draws a set of frequencies, projected on two variables.

    Parameters
    ----------
    source : array_like of int, Plan or Series
        The (s, d) frequencies, or what holds them.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.
    variables : pair of int or str, optional
        The two variables, by number or name. The default is the first two.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import multilattice as ml
    >>> ml.plot.frequencies(ml.hyperbolic_cross(2, 16)).figure.savefig("cross.png")
    """
    if isinstance(source, Plan | Series):
        rows, inputs = source.frequencies, source._inputs
    else:
        rows = Frequencies(source).narrow()
        inputs = Inputs.checked(rows.shape[1])
    names, pair = inputs.labels, _pair(variables, inputs)
    ax = _canvas.axes(ax)
    points = np.unique(rows[:, pair], axis=0).astype(np.float64)
    heights = points[:, 1] if len(pair) == 2 else np.zeros(len(points))
    # Markers nearly fill the integer grid, but a few far-flung ones must still be visible.
    area = np.clip((200 / (np.ptp(points, axis=0).max() + 1)) ** 2, np.clip(2000 / len(points), 1, 9), 60)
    ax.scatter(points[:, 0], heights, s=area, linewidths=0, rasterized=len(points) > _MOST_POINTS)
    ax.locator_params(integer=True, min_n_ticks=1, nbins=7)
    ax.set_xlabel(f"frequency in {_literal(names[pair[0]])}")
    if len(pair) == 2:
        ax.set_ylabel(f"frequency in {_literal(names[pair[1]])}")
        ax.set_box_aspect(1)
    else:
        ax.set_yticks([])
    ax.set_title(f"{len(rows):,} frequencies" + (f" in {len(names)} variables, projected" * (len(names) > 2)))
    return ax


def decay(series: Series, ax: "Axes | None" = None) -> "Axes":
    """Draws the moduli of the non-zero coefficients from the largest down, with one line per output.

    Parameters
    ----------
    series : Series
        The series.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import multilattice as ml
    >>> ml.plot.decay(ml.Series([0, 1, 2], [1, 0.1, 0.01])).figure.savefig("decay.png")
    """
    _require(series, Series)
    ax = _canvas.axes(ax)
    table = np.abs(checks.columns(series.coefficients))
    for output, column in enumerate(table.T):
        moduli = np.sort(column[column > 0])[::-1]
        marker = "." if len(moduli) <= 100 else ""
        ax.plot(np.arange(1, len(moduli) + 1), moduli, marker=marker, label=f"output {output}")
    _logarithmic(ax, "rank", "modulus of the coefficient", bool(table.any()))
    ax.set_title(f"{len(table):,} {series.basis.capitalize()} coefficients")
    if 1 < table.shape[1] <= _MOST_LABELS:
        ax.legend()
    return ax


def sobol(series: Series, ax: "Axes | None" = None, *, output: int = 0) -> "Axes":
    """Draws bars of the first-order and total Sobol indices, for the 20 most important variables.

    Parameters
    ----------
    series : Series
        The series.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.
    output : int, default 0
        Which of several outputs.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import multilattice as ml
    >>> ml.plot.sobol(ml.Series([[1, 0], [1, 1]], [2, 1], names=["a", "b"])).figure.savefig("sobol.png")
    """
    _require(series, Series)
    indices = series.sobol()
    first, total = checks.columns(indices.first), checks.columns(indices.total)
    output = checks.integer("output", output, 0, total.shape[1] - 1)
    ax = _canvas.axes(ax)
    order = np.argsort(-total[:, output], kind="stable")[:_MOST_BARS]
    places = np.arange(len(order))
    ax.barh(places - 0.2, first[order, output], 0.4, label="first order")
    ax.barh(places + 0.2, total[order, output], 0.4, label="total")
    ax.set_yticks(places, [_literal(indices.names[axis]) for axis in order])
    ax.set_ylim(len(order) - 0.4, -0.6)
    ax.set_xlim(left=0)
    ax.set_xlabel("share of the variance")
    ax.set_title(
        "Sobol indices"
        + f" of output {output}" * (total.shape[1] > 1)
        + f", {len(order)} of {series.dim} variables" * (len(order) < series.dim)
    )
    ax.set_axisbelow(True)
    ax.grid(axis="x", alpha=0.3)
    ax.legend(loc="best")
    return ax


def convergence(series: Series, ax: "Axes | None" = None) -> "Axes":
    """Draws the error estimate after each round of `adapt`, against the samples so far.

    Parameters
    ----------
    series : Series
        A series from `adapt`; others have no history.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import multilattice as ml
    >>> series = ml.adapt(lambda x: 1 / (2 + x.sum(axis=1)), 2, budget=100, basis="chebyshev")
    >>> ml.plot.convergence(series).figure.savefig("convergence.png")
    """
    _require(series, Series)
    if not series.history:
        raise ValueError("this series has no history to plot; only those from adapt have one")
    ax = _canvas.axes(ax)
    samples, errors = np.array(series.history).T
    ax.plot(samples, errors, marker="o", markersize=4)
    _logarithmic(ax, "samples", "estimated relative error", bool(((errors > 0) & np.isfinite(errors)).any()))
    ax.set_title("Convergence")
    return ax


def _logarithmic(ax: "Axes", across: str, up: str, has_positive: bool) -> None:
    if has_positive:
        ax.set_xscale("log")
        ax.set_yscale("log")
        _canvas.label_counts(ax)
    ax.set_xlabel(across)
    ax.set_ylabel(up)
    ax.grid(alpha=0.3)


def _require(given: Any, kind: type) -> None:
    if not isinstance(given, kind):
        raise TypeError(f"this plot needs a {kind.__name__}, got {type(given).__name__}")


def _pair(variables: Sequence[int | str] | None, inputs: Inputs) -> list[int]:
    if variables is None:
        return [0, 1][: inputs.dim]
    if isinstance(variables, str) or len(variables) != min(2, inputs.dim):
        raise ValueError(f"variables must be {min(2, inputs.dim)} numbers or names, got {variables!r}")
    return [inputs.axis(variable) for variable in variables]


def _literal(name: str) -> str:
    """Matplotlib would read text between dollar signs as a formula."""
    return name.replace("$", r"\$")
