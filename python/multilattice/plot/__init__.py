"""Pictures of plans and series. They need matplotlib: `pip install matplotlib`.

Each function draws on the axes `ax`, or on a new pyplot figure, and returns the axes.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._plans.plan import Plan, inputs_of
from .._space.frequencies import Frequencies
from .._space.inputs import Inputs
from .._surrogate.series import Series, findings_of
from . import _canvas
from ._canvas import label_axes, literal, require
from ._findings import convergence, distribution, failures, interval, main_effect, predictions, sobol

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "convergence",
    "decay",
    "distribution",
    "failures",
    "frequencies",
    "interval",
    "main_effect",
    "nodes",
    "predictions",
    "sobol",
]

# More than these only make a picture slow and full.
_MOST_POINTS = 20_000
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
    require(plan, Plan)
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
    ax.set_xlabel(literal(names[pair[0]]))
    ax.set_ylabel(literal(names[pair[1]]) if len(pair) == 2 else "lattice")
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
        rows, inputs = source.frequencies, inputs_of(source)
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
    ax.set_xlabel(f"frequency in {literal(names[pair[0]])}")
    if len(pair) == 2:
        ax.set_ylabel(f"frequency in {literal(names[pair[1]])}")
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
    require(series, Series)
    ax = _canvas.axes(ax)
    found = findings_of(series)
    table = np.abs(series.coefficients).reshape(-1, found.count)
    for output, column in enumerate(table.T):
        moduli = np.sort(column[column > 0])[::-1]
        marker = "." if len(moduli) <= 100 else ""
        ax.plot(np.arange(1, len(moduli) + 1), moduli, marker=marker, label=literal(found.name(output)))
    label_axes(ax, "rank", "modulus of the coefficient", bool(table.any()))
    ax.set_title(f"{len(table):,} {found.expansion.basis.title.title()} coefficients")
    if 1 < table.shape[1] <= _MOST_LABELS:
        ax.legend()
    return ax


def _pair(variables: Sequence[int | str] | None, inputs: Inputs) -> list[int]:
    if variables is None:
        return [0, 1][: inputs.dim]
    if isinstance(variables, str) or len(variables) != min(2, inputs.dim):
        raise ValueError(f"variables must be {min(2, inputs.dim)} numbers or names, got {variables!r}")
    return [inputs.axis(variable) for variable in variables]
