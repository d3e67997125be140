"""Sources: compact descriptions of many points. A task carries a source, and the worker makes the points."""

import hashlib
import json
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from .. import _core
from .._base.checks import Floats, Integers
from .._space.bases import basis_named
from .._space.inputs import Inputs
from .._space.sequence import latin_nodes, net_nodes, sequence_nodes

_KINDS: dict[str, type["Source"]] = {}


def _digest(*parts: object, extra: bytes = b"") -> bytes:
    return hashlib.blake2b(repr(parts).encode() + extra, digest_size=12).digest()


@dataclass(frozen=True, eq=False)
class Source(ABC):
    """Some nodes of the unit cube, in a fixed order.

    A new kind is a frozen dataclass that names itself, as in `class Grid(Source, kind="grid")`, and
    has `count` and `nodes`. Its fields may be plain data, tuples, `Integers` and `Floats`. Journals
    store the kind and the fields, so these must give the same nodes for ever.
    """

    kind: ClassVar[str]

    def __init_subclass__(cls, kind: str) -> None:
        cls.kind, _KINDS[kind] = kind, cls

    if TYPE_CHECKING:

        @property
        def count(self) -> int:
            """The number of nodes. It may also be a field."""

    @property
    def format_version(self) -> int:
        """The lowest version of a checkpoint that holds the description."""
        return 2

    @property
    def is_test(self) -> bool:
        """Whether the points only test a result. They are no part of the samples that a user gets."""
        return False

    @abstractmethod
    def nodes(self, start: int, stop: int) -> Floats:
        """A new (stop − start, d) array. Workers call this, so it must not start threads."""

    def points(self, inputs: Inputs, start: int, stop: int) -> Floats:
        """What the function gets for some of the nodes, as a new array."""
        return inputs.to_points(self.nodes(start, stop))

    @property
    def key(self) -> bytes:
        """Identifies these points in a journal. The kinds that existed in version 1 keep their own
        formula.
        """
        return _digest(json.dumps(self.describe(), sort_keys=True))

    def describe(self) -> dict[str, Any]:
        """Plain data for JSON, from which `source_from` makes the same source."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        plain = {
            name: v.tolist() if isinstance(v, np.ndarray | np.generic) else v for name, v in values.items()
        }
        return {"kind": self.kind, **plain}


def source_from(description: Mapping[str, Any]) -> Source:
    if description["kind"] not in _KINDS:
        raise ValueError(f"points of the unknown kind {description['kind']!r}")
    kind = _KINDS[description["kind"]]
    types = {field.name: field.type for field in fields(kind)}
    return kind(**{name: _revived(v, types[name]) for name, v in description.items() if name != "kind"})


def _revived(value: Any, annotation: Any = None) -> Any:
    if annotation is Integers or annotation is Floats:
        return np.array(value, np.int64 if annotation is Integers else np.float64)
    return tuple(map(_revived, value)) if isinstance(value, list) else value


@dataclass(frozen=True, eq=False)
class LatticePoints(Source, kind="lattice"):
    """The nodes of one lattice from number `first` on, perhaps shifted along one axis."""

    size: int
    generator: Integers
    basis: str | tuple[str, ...] = "fourier"
    first: int = 0
    shift: tuple[int, float] | None = None

    @property
    def count(self) -> int:
        return basis_named(self.basis).distinct_nodes(self.size) - self.first

    @property
    def format_version(self) -> int:
        return 2 if isinstance(self.basis, str) else 3

    @property
    def key(self) -> bytes:
        return _digest(
            self.size, self.basis, self.first, self.shift, extra=self.generator.astype("<i8").tobytes()
        )

    def nodes(self, start: int, stop: int) -> Floats:
        nodes = np.empty((stop - start, len(self.generator)))
        design_of([self]).fill_nodes_serially(self.first + start, nodes.reshape(-1))
        if self.shift is not None:
            axis, step = self.shift
            nodes[:, axis] = (nodes[:, axis] + step) % 1.0
        return nodes


@dataclass(frozen=True)
class RandomPoints(Source, kind="random"):
    """Uniform points. Different purposes get different ones; a `repeat` gets the same again."""

    dim: int
    count: int
    seed: int
    purpose: str
    repeat: int = 0

    OFF_LATTICES: ClassVar[str] = "off the lattices"

    @property
    def is_test(self) -> bool:
        return self.purpose == self.OFF_LATTICES

    @property
    def key(self) -> bytes:
        return _digest(self.dim, self.count, self.seed, self.purpose, self.repeat)

    def nodes(self, start: int, stop: int) -> Floats:
        stream = np.random.PCG64([self.seed, *self.purpose.encode()])
        stream.advance(start * self.dim)
        return np.random.Generator(stream).random((stop - start, self.dim))


@dataclass(frozen=True)
class DiagonalPoint(Source, kind="diagonal"):
    """The one point whose coordinates all equal `place`."""

    dim: int
    place: float
    count = 1

    @property
    def key(self) -> bytes:
        return _digest(self.dim, self.place)

    def nodes(self, start: int, stop: int) -> Floats:
        return np.full((stop - start, self.dim), self.place)


@dataclass(frozen=True, eq=False)
class SequencePoints(Source, kind="sequence"):
    """Some nodes of a shifted lattice sequence, from number `first` on."""

    generator: Integers
    shift: Floats
    first: int
    count: int

    def nodes(self, start: int, stop: int) -> Floats:
        return sequence_nodes(self.generator, self.shift, self.first + start, self.first + stop)


@dataclass(frozen=True, eq=False)
class LatinPoints(Source, kind="latin-2"):
    """Some nodes of a sequence of nested Latin hypercubes, from number `first` on."""

    keys: Integers
    first: int
    count: int

    @property
    def format_version(self) -> int:
        return 5

    def nodes(self, start: int, stop: int) -> Floats:
        return latin_nodes(self.keys, self.first + start, self.first + stop)


@dataclass(frozen=True, eq=False)
class EarlierLatinPoints(LatinPoints, kind="latin"):
    """Those of a checkpoint before version 5, which goes on with them."""

    @property
    def format_version(self) -> int:
        return 2

    def nodes(self, start: int, stop: int) -> Floats:
        return latin_nodes(self.keys, self.first + start, self.first + stop, repeats_shuffle=True)


@dataclass(frozen=True, eq=False)
class NetPoints(Source, kind="net"):
    """Some nodes of a scrambled Sobol sequence, from number `first` on."""

    keys: Integers
    first: int
    count: int

    @property
    def format_version(self) -> int:
        return 3

    def nodes(self, start: int, stop: int) -> Floats:
        return net_nodes(self.keys, self.first + start, self.first + stop)


@dataclass(frozen=True, eq=False)
class RulePoints(Source, kind="rule"):
    """The nodes of a shifted lattice, under the maps that these letters name, one for each variable."""

    size: int
    generator: Integers
    shift: Floats
    maps: str

    @property
    def count(self) -> int:
        return self.size

    @property
    def format_version(self) -> int:
        return 4

    @property
    def core(self) -> _core.Rule:
        return _core.Rule(self.size, self.generator.tolist(), self.shift.tolist(), self.maps)

    def nodes(self, start: int, stop: int) -> Floats:
        nodes = np.empty((stop - start, len(self.generator)))
        self.core.fill_nodes(start, nodes.reshape(-1))
        return nodes


@dataclass(frozen=True, eq=False)
class ListedPoints(Source, kind="listed"):
    """Points that follow no rule: a user's own, or those that were chosen for an aim.

    Its nodes are the points themselves, but that a category is the rank of its label among the sorted ones.
    A checkpoint may be opened with the labels in another order.
    """

    rows: Floats
    # The id of the first run, which tells this source from another with the same points.
    first: int
    # The description of the aim, if there was one. For a threshold, also the probability as it was estimated
    # when they were chosen, between the ends of its interval.
    aim: dict[str, Any] | None = None
    estimate: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if self.rows.ndim != 2 or not np.isfinite(self.rows).all():
            raise ValueError("listed points must be a table of finite numbers")

    @classmethod
    def of(cls, points: Floats, inputs: Inputs, first: int, *details: Any) -> "ListedPoints":
        columns = zip(inputs.laws, points.T, strict=True)
        rows = np.column_stack([x if law.labels is None else law.to_variable(x) for law, x in columns])
        return cls(rows, first, *details)

    @property
    def count(self) -> int:
        return len(self.rows)

    @property
    def format_version(self) -> int:
        return 5

    def nodes(self, start: int, stop: int) -> Floats:
        return self.rows[start:stop].copy()

    def points(self, inputs: Inputs, start: int, stop: int) -> Floats:
        points = self.nodes(start, stop)
        for axis, law in enumerate(inputs.laws):
            if law.labels is not None:
                points[:, axis] = law.quantile(law.knots)[points[:, axis].astype(np.intp)]
        return points


def design_of(lattices: Sequence[LatticePoints]) -> _core.Design:
    generators = np.array([lattice.generator for lattice in lattices], np.int64)
    return _core.Design([lattice.size for lattice in lattices], generators, lattices[0].basis)
