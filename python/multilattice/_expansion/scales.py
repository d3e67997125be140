"""The scale of each output: how the sum of the terms is turned into the output's value."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.checks import Array, Floats
from .._base.errors import FormatError
from .._io import archive
from .._io.archive import Parts


@dataclass(frozen=True, eq=False)
class Scales:
    """With g the sum of its terms, an output is one of the following, clipped to its `bounds`:

    - shift + sign · exp g if its sign is not 0. The exponent is capped at the greater of a ceiling and
      its own terms of total degree 1 plus an offset; those two are its `caps`.
    - low + (high − low) / (1 + exp −g) if its `limits` (low, high) differ;
    - and otherwise g.
    """

    # One row per output.
    table: Floats

    @classmethod
    def linear(cls, outputs: int) -> "Scales":
        return cls(np.tile([0, 0, 0, 0, 0, 0, -np.inf, np.inf], (outputs, 1)))

    @classmethod
    def from_parts(cls, parts: Parts, outputs: int, is_real: bool) -> "Scales":
        if "scales" in parts:
            scales = cls(archive.field(parts, "scales", "f", 2))
        else:
            # Version 2 has no shifts and no bounds.
            signs, caps = archive.field(parts, "signs", "i", 1), archive.field(parts, "caps", "f", 2)
            if caps.shape != (len(signs), 2):
                raise FormatError("its scales do not fit its terms")
            scales = cls.linear(len(signs))
            scales.signs[:], scales.caps[:] = signs, caps
        if not (
            scales.table.shape == (outputs, 8)
            and np.isin(scales.signs, (-1, 0, 1)).all()
            and np.isfinite(scales.table[:, :6]).all()
            and (scales.bounds[:, 0] < scales.bounds[:, 1]).all()
            and (is_real or scales.is_linear.all())
        ):
            raise FormatError("its scales do not fit its terms")
        return scales

    def fields(self) -> dict[str, Any]:
        if self.shifts.any() or self.is_bounded.any():
            return {"scales": self.table, "version": 3}
        return {"signs": self.signs.astype(np.int64), "caps": self.caps}

    @property
    def signs(self) -> Floats:
        return self.table[:, 0]

    @property
    def shifts(self) -> Floats:
        return self.table[:, 1]

    @property
    def caps(self) -> Floats:
        return self.table[:, 2:4]

    @property
    def limits(self) -> Floats:
        return self.table[:, 4:6]

    @property
    def bounds(self) -> Floats:
        return self.table[:, 6:]

    @property
    def is_bounded(self) -> Array:
        return np.asarray(np.isfinite(self.bounds).any(axis=1))

    @property
    def is_linear(self) -> Array:
        """Whether each output is the sum of its terms."""
        return np.asarray((self.signs == 0) & ~self.is_bounded)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(np.select([self.is_bounded, self.signs != 0], ["bounded", "log"], "linear").tolist())
