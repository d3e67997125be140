"""What plans and series both store: frequencies, a basis and inputs."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base.errors import FormatError
from .._space.bases import ORTHONORMAL, Basis, basis_named
from .._space.frequencies import Frequencies
from .._space.inputs import Inputs
from . import archive
from .archive import Parts

_INTEGER_TYPES = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]


class Layout(NamedTuple):
    """The basis functions of a plan or a series, and their variables."""

    frequencies: Frequencies
    basis: Basis
    inputs: Inputs

    @classmethod
    def checked(
        cls, frequencies: Frequencies, basis: object, domain: ArrayLike | None, names: Iterable[str] | None
    ) -> "Layout":
        """From a user's arguments."""
        dim = frequencies.dim
        return cls(frequencies, basis_named(basis, dim), Inputs.checked(dim, domain, names))

    @classmethod
    def from_parts(cls, parts: Parts) -> "Layout":
        dtype = str(archive.field(parts, "frequency_type", "U", 0))
        if dtype not in _INTEGER_TYPES:
            raise FormatError(f"{dtype!r} is not an integer type")
        frequencies = Frequencies(archive.field(parts, "frequencies", "iu", 2), np.dtype(dtype))
        is_mixed = "basis" in parts and parts["basis"].ndim == 1
        basis = archive.field(parts, "basis", "U", int(is_mixed)).tolist()
        if basis == ORTHONORMAL.name and archive.optional(parts, "kind", "U") == "series":
            inputs = archive.unpacked(parts, "inputs", Inputs.from_description)
            if inputs.marginals is None or inputs.dim != frequencies.dim:
                raise FormatError("there must be one distribution per variable")
            return cls(frequencies, ORTHONORMAL, inputs)
        domain, names = archive.field(parts, "domain", "f", 2), archive.optional(parts, "names", "U", 1)
        return cls.checked(frequencies, basis, domain, names)

    def to_parts(self, kind: str, *more: Mapping[str, Any]) -> Parts:
        """With further entries. Each group of those may name the "version" of the format that it needs."""
        fields: dict[str, Any] = {
            "frequencies": self.frequencies.narrow(),
            "frequency_type": self.frequencies.dtype.name,
            "basis": self.basis.name,
            "domain": self.inputs.box,
            "names": self.inputs.names,
        }
        if self.inputs.marginals is not None:
            fields["inputs"] = archive.packed(self.inputs.describe())
        version = 3 if self.basis.is_mixed else self.inputs.format_version
        for group in more:
            fields |= group
            version = max(version, fields.pop("version", 1))
        return archive.to_parts(kind, fields, version)


def are_equal(mine: Parts, theirs: Parts) -> bool:
    """Whether two files' entries are equal. It ignores the frequencies' integer type, and the diagnostics.

    Diagnostics refer to runs by row, so they differ if the same runs were given in another order.
    """
    compared = [n for n in mine | theirs if n != "frequency_type" and not n.startswith("diagnostics_")]
    return all(
        name in mine and name in theirs and np.array_equal(mine[name], theirs[name]) for name in compared
    )
