"""The details of a fit to runs that the report shows: held-out predictions, failures and doubts."""

from dataclasses import dataclass, fields
from typing import Any

from .._base.checks import Array, Floats, Integers
from .._base.errors import FormatError
from .._base.pickling import maker
from .._io import archive
from .._io.archive import Parts


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics:
    """How a fit went, run by run. From `Series.diagnostics`, and saved with the series.

    Attributes
    ----------
    actual, predicted : ndarray, shape (k,) or (k, m)
        The values of up to 2,000 runs, and the cross-validated prediction of each: that of a fit which was
        made without the run.
    runs : ndarray of int, shape (r,)
        The sizes of the growing subsets of the good runs that were fitted, to show the convergence.
    errors : ndarray, shape (r,) or (r, m)
        The estimated error at each of those sizes, over the output's standard deviation.
    failed_points : ndarray, shape (f, d)
        Where runs failed.
    failure_region : str or None
        If the failures cluster, where, in words such as "where a > 0.8". The series is a guess there.
    doubts : tuple of str
        Every reason not to rely on the fit, and what to do about it. It is empty if none is known.
    unseen : str or None
        A sentence that says how large a region of the inputs this many runs may have missed.
    left_out : str or None
        The groups of runs that the cross-validation left out together, in words such as "whole settings of a
        and b, of which there are 12". None if it left out single runs.

    Examples
    --------
    >>> import numpy as np
    >>> import multilattice as ml
    >>> diagnostics = ml.Study([(0, 1)] * 2).run(lambda x: np.sin(x.sum(axis=1)), budget=50).diagnostics
    >>> print(diagnostics.runs[-1], abs(diagnostics.predicted - diagnostics.actual).max() < 0.01)
    50 True
    """

    actual: Array
    predicted: Array
    runs: Integers
    errors: Floats
    failed_points: Floats
    failure_region: str | None
    doubts: tuple[str, ...] = ()
    unseen: str | None = None
    left_out: str | None = None

    def _fields(self) -> dict[str, Any]:
        named = {f"diagnostics_{entry.name}": getattr(self, entry.name) for entry in fields(self)}
        return named | {"diagnostics_doubts": self.doubts or None}

    @classmethod
    def _from_parts(cls, parts: Parts, dim: int, shape: tuple[int, ...]) -> "Diagnostics | None":
        if "diagnostics_runs" not in parts:
            return None
        actual, predicted, errors = (
            archive.field(parts, f"diagnostics_{name}", "fc", 1 + len(shape))
            for name in ("actual", "predicted", "errors")
        )
        runs = archive.field(parts, "diagnostics_runs", "i", 1)
        failed = archive.field(parts, "diagnostics_failed_points", "f", 2)
        if not (
            actual.shape == predicted.shape == (len(actual), *shape)
            and errors.shape == (len(runs), *shape)
            and failed.shape[1] == dim
        ):
            raise FormatError("the diagnostics do not fit the series")
        region = archive.optional(parts, "diagnostics_failure_region", "U")
        doubts = tuple(archive.optional(parts, "diagnostics_doubts", "U", 1) or ())
        return cls(
            actual,
            predicted,
            runs,
            errors,
            failed,
            region,
            doubts,
            archive.optional(parts, "diagnostics_unseen", "U"),
            archive.optional(parts, "diagnostics_left_out", "U"),
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return maker(self), tuple(getattr(self, entry.name) for entry in fields(self))

    def __repr__(self) -> str:
        region = "" if self.failure_region is None else f", mostly {self.failure_region}"
        failed = f"{len(self.failed_points):,} failed runs{region}"
        return f"<Diagnostics: {len(self.actual):,} predictions, {failed}>"
