"""All that some runs gave: their values, and perhaps their gradients and known noise."""

from typing import NamedTuple

import numpy as np

from .._base import checks
from .._base.checks import Array, Floats
from .._space.outputs import Outputs
from .records import Record

# The kinds of record for finite values alone, and the kind for results with anything more or less.
VALUE_TYPES = {b"f": "<f8", b"c": "<c16"}
EXTENDED = b"r"
# The payload of an extended record starts with the kind of its values, then "g" if it has gradients and "n"
# if it has noise. The rest of these bytes are blanks.
_FLAG_BYTES = 8


class RunResults(NamedTuple):
    """A run is *complete* if all of its values are finite, and *incomplete* if only some are."""

    # (n,) or (n, m).
    values: Array
    # What the columns stand for, if f returned names or a field.
    outputs: Outputs | None = None
    # (n, m, d) and (n, m), with NaN for what is not known.
    gradients: Floats | None = None
    noise: Floats | None = None

    @property
    def layout(self) -> Outputs:
        return self.outputs or Outputs((self.values.shape[1:],))

    @property
    def is_complete(self) -> Array:
        return np.asarray(np.isfinite(checks.columns(self.values)).all(axis=1))

    @property
    def has_values(self) -> Array:
        """Whether each run has at least one finite value."""
        return np.asarray(np.isfinite(checks.columns(self.values)).any(axis=1))

    def rows(self, start: int, stop: int) -> "RunResults":
        """A copy of some runs, since f may reuse the arrays that it returned."""
        gradients, noise = (
            None if part is None else part[start:stop].copy() for part in (self.gradients, self.noise)
        )
        return RunResults(self.values[start:stop].copy(), self.outputs, gradients, noise)

    def arranged(self, layout: Outputs) -> "RunResults":
        """With the outputs in the order of another layout. Raises if they cannot match."""
        given = self.layout
        values = layout.arranged(self.values, given)
        if self.gradients is None and self.noise is None:
            return RunResults(values, layout)
        order = layout.arranged(np.arange(given.size)[None], given)[0]
        gradients, noise = (None if part is None else part[:, order] for part in (self.gradients, self.noise))
        return RunResults(values, layout, gradients, noise)

    def record(self, key: bytes, start: int) -> Record:
        """One record holds all, so that no crash can part a value from its gradient."""
        kind, width = self.values.dtype.kind.encode(), self.values.shape[1] if self.values.ndim == 2 else 0
        values = self.values.astype(VALUE_TYPES[kind], copy=False).tobytes()
        parts = {
            flag: part.astype("<f8", copy=False).tobytes()
            for flag, part in ((b"g", self.gradients), (b"n", self.noise))
            if part is not None and not np.isnan(part).all()
        }
        if not parts and self.is_complete.all():
            return Record(kind, values, key, start, width)
        flags = b"".join([kind, *parts]).ljust(_FLAG_BYTES)
        return Record(EXTENDED, b"".join([flags, values, *parts.values()]), key, start, width)

    @classmethod
    def from_record(cls, record: Record, dim: int) -> "RunResults":
        flags, payload = record.kind, record.payload
        if record.kind == EXTENDED:
            flags, payload = bytes(payload[:_FLAG_BYTES]).rstrip(), payload[_FLAG_BYTES:]
        if flags[1:] not in (b"", b"g", b"n", b"gn"):
            raise ValueError(f"its results have the unknown parts {flags!r}")
        kind, width = np.dtype(VALUE_TYPES[flags[:1]]), max(record.width, 1)
        per_value = kind.itemsize + 8 * dim * (b"g" in flags) + 8 * (b"n" in flags)
        count, rest = divmod(len(payload), per_value * width)
        if rest:
            raise ValueError("its results are no whole number of runs")
        values = np.frombuffer(payload, kind, count * width)
        others = np.frombuffer(payload[values.nbytes :], "<f8")
        return cls(
            values.reshape(count, width) if record.width else values,
            None,
            others[: values.size * dim].reshape(count, width, dim) if b"g" in flags else None,
            others[-values.size :].reshape(count, width) if b"n" in flags else None,
        )


class RunError(Exception):
    """A failure of f at one point, which may still have given some of its `results`."""

    results: RunResults | None = None


def not_finite(row: Array, outputs: Outputs | None) -> str:
    """The reason why a run with these values has failed. It names the output, unless none is finite."""
    row = np.ravel(row)
    bad = np.flatnonzero(~np.isfinite(row))
    outputs, where = outputs or Outputs((row.shape,)), ""
    if len(bad) < len(row):
        where = f" for the output {outputs.label(int(bad[0]))}" + f" and {len(bad) - 1:,} more" * (
            len(bad) > 1
        )
    return f"returned {row[bad[0]]}{where}, which is not finite"


def require_real(values: Array) -> None:
    """For values that come with gradients."""
    if values.dtype.kind == "c":
        raise ValueError("gradients need real values; make the real and imaginary parts two outputs")
