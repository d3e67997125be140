"""How a series was obtained, and how good it is."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._base.checks import Array, Floats
from .._base.errors import FormatError
from .._io import archive
from .._io.archive import Parts


@dataclass(frozen=True)
class Report:
    n_samples: int | None = None
    # Per output: the root mean square of the error, and of the function.
    errors: Floats | None = None
    norms: Floats | None = None
    history: tuple[tuple[int, float], ...] = ()
    stopped_by: str | None = None
    # Per output: the standard deviation of the function, as the samples have it.
    deviations: Floats | None = None
    # From `Study` and `fit`: what is wrong with the runs, and what share of the deviation they leave open.
    flaws: tuple[str, ...] = ()
    ambiguity: float = 0.0
    # Of real runs: the widths of the intervals, the errors that those hold, and the (2, m) extreme values.
    uncertainty: _core.Uncertainty | None = None
    tested_errors: Floats | None = None
    extremes: Floats | None = None

    @property
    def relative_error(self) -> float | None:
        if self.errors is None or self.norms is None:
            return None
        return float(ratio(root_mean_square(self.errors), root_mean_square(self.norms)))

    def fields(self) -> dict[str, Any]:
        history = np.array(self.history, dtype=np.float64) if self.history else None
        fields = {**vars(self), "history": history, "flaws": None, "ambiguity": self.ambiguity or None}
        if self.uncertainty is not None:
            fields |= {"uncertainty": self.uncertainty.numbers(), "version": np.int64(3)}
        if self.flaws:
            # They name runs by their rows, so they do not count in a comparison.
            fields |= {"diagnostics_flaws": self.flaws, "version": np.int64(3)}
        return fields

    @classmethod
    def from_parts(cls, parts: Parts, outputs: int) -> "Report":
        errors, norms = (parts.get(name) for name in ("errors", "norms"))
        if errors is not None or norms is not None:
            errors, norms = (archive.field(parts, name, "f", 1) for name in ("errors", "norms"))
            if not len(errors) == len(norms) == outputs:
                raise FormatError("there must be one error estimate per output")
        deviations = archive.field(parts, "deviations", "f", 1) if "deviations" in parts else None
        if deviations is not None and len(deviations) != outputs:
            raise FormatError("there must be one deviation per output")
        history = archive.optional(parts, "history", "f", 2) or []
        if any(len(row) != 2 or not 0 <= row[0] < 2**63 for row in history):
            raise FormatError("the history must be pairs (samples, error)")
        return cls(
            archive.optional(parts, "n_samples", "iu"),
            errors,
            norms,
            tuple((int(samples), error) for samples, error in history),
            archive.optional(parts, "stopped_by", "U"),
            deviations,
            tuple(archive.optional(parts, "diagnostics_flaws", "U", 1) or ()),
            archive.optional(parts, "ambiguity", "f") or 0.0,
            *_interval_parts(parts, outputs),
        )


def _interval_parts(
    parts: Parts, outputs: int
) -> tuple[_core.Uncertainty | None, Floats | None, Floats | None]:
    if "uncertainty" not in parts:
        return None, None, None
    uncertainty = _core.Uncertainty(archive.field(parts, "uncertainty", "f", 1).tolist())
    errors, extremes = archive.field(parts, "tested_errors", "f", 1), archive.field(parts, "extremes", "f", 2)
    dim = archive.field(parts, "frequencies", "iu", 2).shape[1]
    if (uncertainty.shape, errors.shape, extremes.shape) != ((dim, outputs), (outputs,), (2, outputs)):
        raise FormatError("the widths of its intervals do not fit the series")
    return uncertainty, errors, extremes


def root_mean_square(values: Array) -> Any:
    """Down the first axis, without overflow or underflow."""
    magnitudes = np.abs(values)
    scale = np.maximum(magnitudes.max(axis=0), np.finfo(np.float64).tiny)
    magnitudes /= scale
    return np.sqrt(np.mean(np.square(magnitudes, out=magnitudes), axis=0)) * scale


def deviation(values: Array, weights: Floats | None = None) -> Any:
    """The standard deviation down the first axis of a table, perhaps with weights of mean 1."""
    shares = (np.ones(len(values)) if weights is None else weights)[:, None]
    # Equal values must give exactly 0, which their rounded mean would not.
    shifted = values - values[0]
    return root_mean_square(np.sqrt(shares) * (shifted - (shares / len(values) * shifted).sum(axis=0)))


def ratio(error: Any, norm: Any) -> Any:
    """A relative error, where no error in the zero function counts as 0."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(error == 0, 0.0, np.divide(error, norm))
