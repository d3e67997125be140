"""The one place that imports matplotlib, which is optional, and only once something is drawn."""

import importlib
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.atomic import PathLike, replacing
from .._report.chart import BAR, Chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FIGURE = {"figsize": (6.4, 4.8), "layout": "constrained"}
_LINES: dict[str, dict[str, Any]] = {
    "curve": {},
    "path": {"marker": "o", "markersize": 4},
    "dots": {"marker": "o", "markersize": 4, "linestyle": "", "alpha": 0.75},
    "crosses": {"marker": "x", "linestyle": ""},
    "guide": {"linestyle": "--", "linewidth": 1, "color": "grey"},
}


def _matplotlib(module: str) -> Any:
    try:
        return importlib.import_module(f"matplotlib.{module}")
    except ImportError as error:
        raise ImportError("plots need matplotlib; install it with: pip install matplotlib") from error


def axes(given: "Axes | None") -> "Axes":
    """The given axes, or those of a new pyplot figure."""
    if given is not None and not isinstance(given, _matplotlib("axes").Axes):
        raise TypeError(f"ax must be matplotlib Axes, got {type(given).__name__}")
    ax: Axes = given or _matplotlib("pyplot").figure(**_FIGURE).add_subplot()
    return ax


def offscreen_axes() -> "Axes":
    """Axes that need no display and that pyplot does not keep alive."""
    ax: Axes = _matplotlib("figure").Figure(**_FIGURE).add_subplot()
    return ax


def colours(count: int) -> list[Any]:
    """Distinct colours: the style's own, of which there are usually ten, or else a spectrum."""
    if count <= 10:
        return [f"C{index}" for index in range(count)]
    return [_matplotlib("cm").turbo(index / (count - 1)) for index in range(count)]


def label_counts(ax: "Axes") -> None:
    """Plain labels for a short logarithmic x axis, on which the default ones run into each other."""
    low, high = ax.get_xlim()
    if high < 200 * low:
        ticker = _matplotlib("ticker")
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.10g}"))
        ax.xaxis.set_minor_formatter(ticker.NullFormatter())


def save(ax: "Axes", path: PathLike) -> None:
    figure: Any = ax.figure
    with replacing(path) as stream:
        figure.savefig(stream, format=PurePath(path).suffix[1:].lower() or "png", dpi=150)


def label_axes(ax: "Axes", across: str, up: str, is_logarithmic: bool) -> None:
    if is_logarithmic:
        ax.set_xscale("log")
        ax.set_yscale("log")
        label_counts(ax)
    else:
        ax.locator_params(axis="x", nbins=6)
    ax.set_xlabel(across)
    ax.set_ylabel(up)
    ax.grid(alpha=0.3)


def require(given: Any, kind: type) -> None:
    if not isinstance(given, kind):
        raise TypeError(f"this plot needs a {kind.__name__}, got {type(given).__name__}")


def literal(name: str) -> str:
    """Matplotlib would read text between dollar signs as a formula."""
    return name.replace("$", r"\$")


def draw(chart: Chart, given: "Axes | None") -> "Axes":
    """One of the report's charts."""
    ax = axes(given)
    for mark in chart.marks:
        look: dict[str, Any] = {"color": f"C{mark.colour}", "label": literal(mark.label)}
        if mark.kind == "bars":
            ends = None if mark.intervals is None else np.abs(mark.intervals - mark.x[:, None]).T
            ax.barh(mark.y, mark.x, BAR, xerr=ends, capsize=2, **look)
            ax.set_xlim(left=0, auto=None)
        elif mark.kind == "histogram":
            ax.stairs(mark.y, mark.x, fill=True, **look)
        else:
            ax.plot(mark.x, mark.y, **look | _LINES[mark.kind])
            if mark.intervals is not None and chart.rows:
                ax.hlines(mark.y, *mark.intervals.T, color=look["color"])
            elif mark.intervals is not None:
                ax.fill_between(mark.x, *mark.intervals.T, color=look["color"], alpha=0.22, linewidth=0)
    label_axes(ax, literal(chart.across), literal(chart.up), chart.is_logarithmic)
    if chart.rows:
        ax.set_yticks(range(len(chart.rows)), list(map(literal, chart.rows)))
        ax.set_ylim(len(chart.rows) - 0.4, -0.6)
        ax.grid(False, axis="y")
    ax.set_title(literal(chart.title))
    ax.set_axisbelow(True)
    if any(mark.label for mark in chart.marks):
        ax.legend(loc="best")
    return ax
