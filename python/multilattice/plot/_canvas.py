"""The one place that imports matplotlib, which is optional, and only once something is drawn."""

import importlib
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from .._base.atomic import PathLike, replacing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FIGURE = {"figsize": (6.4, 4.8), "layout": "constrained"}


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
