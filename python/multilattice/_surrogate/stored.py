"""What plans and series have in common: frequencies, a basis, inputs, and a stored form."""

from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._base.atomic import PathLike
from .._base.checks import Array, Floats
from .._base.errors import FormatError
from .._base.pickling import maker
from .._io import archive
from .._io.archive import Parts
from .._space.bases import ORTHONORMAL, Family, basis_named
from .._space.frequencies import Frequencies
from .._space.inputs import Inputs

_Self = TypeVar("_Self", bound="Stored")
_INTEGER_TYPES = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]


class Stored:
    """Saving, pickling and comparing all go through one set of parts."""

    __slots__ = ("__weakref__", "_basis", "_frequencies", "_inputs")

    def _describe(
        self, frequencies: Frequencies, basis: object, domain: ArrayLike | None, names: Iterable[str] | None
    ) -> None:
        self._frequencies = frequencies
        self._basis = basis_named(basis, frequencies.dim)
        self._inputs = Inputs.checked(frequencies.dim, domain, names)

    @property
    def frequencies(self) -> Array:
        """The (s, d) frequencies in the order and integer type in which they were given."""
        return self._frequencies.array()

    @property
    def dim(self) -> int:
        """The number of variables."""
        return self._frequencies.dim

    @property
    def basis(self) -> Family | tuple[Family, ...]:
        """One of "fourier", "chebyshev" and "cosine", or "orthonormal" from a study or a fit.

        Where the variables differ, a tuple with a name for each.
        """
        return self._basis.name

    @property
    def domain(self) -> Floats:
        """The (low, high) of each variable, shape (d, 2). For a distribution it may be infinite."""
        return self._inputs.box

    @property
    def names(self) -> tuple[str, ...] | None:
        """The names of the variables, if they were given."""
        return self._inputs.names

    def save(self, path: PathLike) -> None:
        """Writes an .npz file that `multilattice.load` opens. It appears whole or not at all.

        Parameters
        ----------
        path : str or path
            The file, which is replaced if it exists. No suffix is added.

        Examples
        --------
        >>> import multilattice as ml
        >>> series = ml.Series([0, 1], [2.0, 3.0], basis="chebyshev")
        >>> series.save("series.npz")
        >>> ml.load("series.npz") == series
        True
        """
        archive.write(path, self._to_parts())

    def _fields(self) -> tuple[str, dict[str, Any]]:
        """The kind, and the entries that it adds to the common ones."""
        raise NotImplementedError

    def _restore(self, parts: Parts) -> None:
        raise NotImplementedError

    def _to_parts(self) -> Parts:
        kind, fields = self._fields()
        common = {
            "frequencies": self._frequencies.narrow(),
            "frequency_type": self._frequencies.dtype.name,
            "basis": self.basis,
            "domain": self._inputs.box,
            "names": self._inputs.names,
        }
        if self._inputs.marginals is not None:
            fields["inputs"] = archive.packed(self._inputs.describe())
        version = 3 if self._basis.is_mixed else self._inputs.format_version
        return archive.to_parts(kind, common | fields, version)

    @classmethod
    def _from_parts(cls: type[_Self], parts: Parts) -> _Self:
        stored = cls.__new__(cls)
        stored.__setstate__(parts)
        return stored

    def __reduce__(self) -> tuple[Any, ...]:
        # Stored pickles call `_from_parts`, and those of the first release `__setstate__`, by name.
        return maker(self, "_from_parts"), (self._to_parts(),)

    def __setstate__(self, parts: Parts) -> None:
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
            self._frequencies, self._basis, self._inputs = frequencies, ORTHONORMAL, inputs
        else:
            domain, names = archive.field(parts, "domain", "f", 2), archive.optional(parts, "names", "U", 1)
            self._describe(frequencies, basis, domain, names)
        self._restore(parts)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Stored):
            return NotImplemented
        mine, theirs = self._to_parts(), other._to_parts()
        compared = [n for n in mine | theirs if n != "frequency_type" and not n.startswith("diagnostics_")]
        return all(
            name in mine and name in theirs and np.array_equal(mine[name], theirs[name]) for name in compared
        )

    def __hash__(self) -> int:
        return hash((self._basis, self._frequencies.count, self.dim))
