"""Converts an `Accuracy` to the entries of a saved file, and back."""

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
from .known_settings import KnownSettings
from .widths import Share, Widths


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
        if accuracy.reason != NO_SPARE_SAMPLES:
            # An earlier release would take this series for exact, so it must refuse the file.
            groups.append({"unknown": accuracy.reason, "version": 4})
    if isinstance(accuracy, Estimated):
        sizes = {"errors": accuracy.errors, "norms": accuracy.norms, "deviations": accuracy.deviations}
        groups.append(sizes | {"ambiguity": accuracy.ambiguity or None, "extremes": accuracy.extremes})
        if accuracy.widths is not None:
            groups.append(_width_fields(accuracy.widths))
            groups.append({} if accuracy.widths.settings is None else accuracy.widths.settings.fields())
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
        reason = archive.optional(parts, "unknown", "U")
        if common["n_samples"] is None and reason is None:
            return Exact(**common)
        return Unknown(**common, reason=reason or NO_SPARE_SAMPLES, deviations=deviations)
    extremes = archive.field(parts, "extremes", "f", 2) if "extremes" in parts else None
    if extremes is not None and extremes.shape != (2, outputs.size):
        raise FormatError("there must be two extreme values per output")
    widths = None
    if "uncertainty" in parts:
        tested, settings = (
            per_output("tested_errors", "tested error"),
            KnownSettings.from_parts(parts, expansion.dim),
        )
        shares = _shares(parts, expansion)
        noise = archive.field(parts, "noise", "f", 1) if "noise" in parts else None
        if noise is not None and (len(noise) != shares[0].uncertainty.shape[1] or not (noise >= 0).all()):
            raise FormatError("there must be one level of noise per output")
        widths = Widths(shares, tested, settings, noise)
    record = Diagnostics._from_parts(parts, expansion.dim, outputs.shape)
    return Estimated(
        **common,
        errors=per_output("errors", "error estimate"),
        norms=per_output("norms", "error estimate"),
        # The first release did not store them.
        deviations=sampled.sizes(expansion)[1] if deviations is None else deviations,
        ambiguity=archive.optional(parts, "ambiguity", "f") or 0.0,
        widths=widths,
        extremes=extremes,
        record=record,
    )


def _width_fields(widths: Widths) -> dict[str, Any]:
    numbers = [share.uncertainty.numbers() for share in widths.shares]
    fields: dict[str, Any] = {
        "uncertainty": np.concatenate(numbers),
        "tested_errors": widths.errors,
        "noise": widths.noise,
    }
    # A negative first number marks outputs with their own runs, or with uneven noise.
    fields["version"] = version = 5 if any(own[0] < 0 for own in numbers) else 3
    if widths.is_of_fit:
        return fields
    return fields | {
        "uncertainty_ends": np.cumsum([len(own) for own in numbers], dtype=np.int64),
        "uncertainty_columns": np.array([share.columns for share in widths.shares], np.int64),
        "uncertainty_gains": np.array([share.gains for share in widths.shares]),
        "version": max(version, 4),
    }


def _shares(parts: Parts, expansion: Expansion) -> tuple[Share, ...]:
    numbers, size = archive.field(parts, "uncertainty", "f", 1), expansion.outputs.size
    ends, columns, gains = np.array([len(numbers)]), np.arange(size, dtype=np.int64)[None], np.ones((1, size))
    is_changed = "uncertainty_ends" in parts
    if is_changed:
        ends, columns = (
            archive.field(parts, f"uncertainty_{n}", "i", k) for n, k in (("ends", 1), ("columns", 2))
        )
        gains = archive.field(parts, "uncertainty_gains", "f", 2)
    fits = [_core.Uncertainty(own.tolist()) for own in np.split(numbers, ends[:-1])]
    counts = np.array([[fit.shape[1]] for fit in fits])
    if not (
        columns.shape == gains.shape == (len(fits), size)
        and all(fit.shape[0] == expansion.dim for fit in fits)
        and ((columns >= 0) & (columns < counts) & (gains >= 0)).all()
        and (expansion.is_linear if is_changed else counts[0, 0] == size)
    ):
        raise FormatError("the widths of its intervals do not fit the series")
    return tuple(map(Share, fits, columns, gains))
