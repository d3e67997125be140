"""An accuracy as the entries of a file, and back."""

import dataclasses
from typing import Any

import numpy as np

from .. import _core
from .._base.checks import Floats
from .._base.errors import FormatError
from .._expansion import sampled
from .._expansion.expansion import Expansion
from .._io import archive
from .._io.archive import Parts
from .accuracy import NO_SPARE_SAMPLES, Accuracy, Estimated, Exact, Unknown
from .diagnostics import Diagnostics
from .widths import Widths


def accuracy_fields(accuracy: Accuracy) -> list[dict[str, Any]]:
    """Groups of entries, each with the version of the format that it needs. An exact series has none."""
    history = np.array(accuracy.history, dtype=np.float64) if accuracy.history else None
    groups: list[dict[str, Any]] = [
        {"n_samples": accuracy.n_samples, "history": history, "stopped_by": accuracy.stopped_by}
    ]
    if accuracy.flaws:
        groups.append({"diagnostics_flaws": accuracy.flaws, "version": 3})
    if isinstance(accuracy, Unknown):
        groups.append({"deviations": accuracy.deviations})
    if isinstance(accuracy, Estimated):
        sizes = {"errors": accuracy.errors, "norms": accuracy.norms, "deviations": accuracy.deviations}
        groups.append(sizes | {"ambiguity": accuracy.ambiguity or None, "extremes": accuracy.extremes})
        if (widths := accuracy.widths) is not None:
            groups.append(
                {"uncertainty": widths.uncertainty.numbers(), "tested_errors": widths.errors, "version": 3}
            )
        if accuracy.diagnostics is not None:
            groups.append(accuracy.diagnostics._fields())
    return groups


def accuracy_from(parts: Parts, expansion: Expansion) -> Accuracy:
    outputs = expansion.outputs
    history = archive.optional(parts, "history", "f", 2) or []
    if any(len(row) != 2 or not 0 <= row[0] < 2**63 for row in history):
        raise FormatError("the history must be pairs (samples, error)")
    common: dict[str, Any] = {
        "outputs": outputs,
        "n_samples": archive.optional(parts, "n_samples", "iu"),
        "history": tuple((int(samples), error) for samples, error in history),
        "stopped_by": archive.optional(parts, "stopped_by", "U"),
        "flaws": tuple(archive.optional(parts, "diagnostics_flaws", "U", 1) or ()),
    }

    def per_output(name: str, what: str) -> Floats:
        if len(sizes := archive.field(parts, name, "f", 1)) != outputs.size:
            raise FormatError(f"there must be one {what} per output")
        return sizes

    deviations = per_output("deviations", "deviation") if "deviations" in parts else None
    if "errors" not in parts and "norms" not in parts:
        if common["n_samples"] is None:
            return Exact(**common)
        return Unknown(**common, reason=NO_SPARE_SAMPLES, deviations=deviations)
    record = Diagnostics._from_parts(parts, expansion.dim, outputs.shape)
    estimated = Estimated(
        **common,
        errors=per_output("errors", "error estimate"),
        norms=per_output("norms", "error estimate"),
        # The first release did not store them.
        deviations=sampled.sizes(expansion)[1] if deviations is None else deviations,
        ambiguity=archive.optional(parts, "ambiguity", "f") or 0.0,
        record=record,
    )
    if "uncertainty" not in parts:
        return estimated
    uncertainty = _core.Uncertainty(archive.field(parts, "uncertainty", "f", 1).tolist())
    extremes = archive.field(parts, "extremes", "f", 2)
    if (uncertainty.shape, extremes.shape) != ((expansion.dim, outputs.size), (2, outputs.size)):
        raise FormatError("the widths of its intervals do not fit the series")
    widths = Widths(uncertainty, per_output("tested_errors", "tested error"))
    return dataclasses.replace(estimated, widths=widths, extremes=extremes)
