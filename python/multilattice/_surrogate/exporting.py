"""A series written out for readers and for other programs."""

from .._base import checks
from .._base.atomic import PathLike
from .._report import page
from .statistics import Statistics


class Exporting(Statistics):
    """The layer of `Series` that writes pages and source files."""

    __slots__ = ()

    def report(self, path: PathLike, *, title: str | None = None) -> None:
        """Writes one HTML page on the fit. It needs no matplotlib, and the page no network.

        The page says how far to trust the series. For each output it shows the Sobol indices with their
        intervals, the distribution and the main effects; and as far as the series knows them, predictions
        of unseen runs, convergence and the failed runs.

        Parameters
        ----------
        path : str or path
            The file, which is replaced if it exists.
        title : str, optional
            The heading of the page.

        Examples
        --------
        >>> import multilattice as ml
        >>> series = ml.Study({"a": (0, 1), "b": (1, 2)}).run(lambda x: x[:, 0] / x[:, 1], budget=40)
        >>> series.report("report.html", title="A ratio")
        """
        page.write(self, path, None if title is None else checks.text("title", title))

    def _repr_html_(self) -> str:
        return page.fragment(self)
