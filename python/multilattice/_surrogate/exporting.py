"""A series written out for readers and for other programs."""

from collections.abc import Sequence

from .._base import checks
from .._base.atomic import PathLike
from .._export.source import Source
from .._export.tables import Link, Scale, Tables
from .._report import page
from .._space.marginals import Axis
from .scales import Scales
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

    def export(self, path: PathLike) -> None:
        """Writes the series as one source file, in C99 or Python, that needs only the standard library.

        The file has the names, the mapping of each input, the scale and all outputs. Its values are the
        series' own, but for rounding, and it refuses points outside the inputs.

        "model.py" has `evaluate(x)`, for one point in order or by name. "model.c" has
        `int model_evaluate(const double *x, double *y)`, which returns 0 for success. The first lines of each
        file say more.

        Parameters
        ----------
        path : str or path
            The file, which is replaced if it exists. Its suffix, ".c" or ".py", chooses the language.

        Examples
        --------
        >>> import runpy
        >>> import multilattice as ml
        >>> series = ml.Study({"a": (0, 1), "b": (1, 2)}).run(lambda x: x[:, 0] * x[:, 1], budget=30)
        >>> series.export("model.py")
        >>> print(f"{runpy.run_path('model.py')['evaluate']({'a': 0.5, 'b': 1.5}):.4f}")
        0.7500
        """
        chaos, size = self._chaos, self._outputs.size
        axes: Sequence[Axis | str] = self._basis.per_variable(self.dim) if chaos is None else chaos.axes
        scales = _exported(Scales.linear(size) if chaos is None else chaos.scales)
        table = self._coefficients.reshape(-1, size)
        tables = Tables(self._inputs, axes, self._frequencies.narrow(), table, scales)
        Source(tables, self._inputs, self._outputs, self._core.is_real).write(path)

    def _repr_html_(self) -> str:
        return page.fragment(self)


def _exported(scales: Scales) -> list[Scale]:
    exported = []
    for sign, shift, caps, (low, high), bounds in zip(
        scales.signs, scales.shifts, scales.caps, scales.limits, scales.bounds, strict=True
    ):
        if sign:
            exported.append(Scale(Link.EXPONENTIAL, shift, sign, *caps, *bounds))
        else:
            link = Link.LOGISTIC if low < high else Link.SUM
            exported.append(Scale(link, low, high - low, 0.0, 0.0, *bounds))
    return exported
