"""Plans: where to sample, and how to get coefficients from the samples."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base import checks
from .._base.checks import Array, Floats, Integers
from .._base.errors import LimitError
from .._base.progress import Progress, reporting
from .._io import archive
from .._io.archive import Parts
from .._space.bases import BasisName
from .._space.frequencies import Frequencies
from .._space.inputs import Inputs
from .._surrogate.measure import for_uniform_inputs
from .._surrogate.report import Report
from .._surrogate.series import Series
from .._surrogate.stored import Stored
from .lattice import Lattice, components

# More than this is rarely meant: it has to be asked for with an explicit stop.
MAX_UNASKED_BYTES = 2**31


class Plan(Stored):
    """Lattices on which a function's samples determine its coefficients at the frequencies.

    Args:
        frequencies: distinct integer rows, shape (s, d).
        method: "least-squares" to approximate, "compact" for an exact polynomial from the fewest
            nodes, or the paper's "halving", "reduction", "single" and "random".
        oversampling: least-squares only; nodes per frequency, 3 if not given.
        generator: single, halving and reduction only; "cbc", "cbc-prime", "mixed-radix", "crt", a
            `Lattice` or a sequence of integers.
        search: halving and reduction only; the paper's "smallest" prime, or "fast".
        basis: "fourier", or with least-squares also "chebyshev" and "cosine".
        seed: selects among the plans of random, compact and least-squares.
        progress: None for a bar on a terminal, True, False, or a function of (stage, done, total).
        domain, names: carried along to `points` and `fit`; they do not affect the lattices.

    A plan is immutable, picklable and shareable between threads. The same arguments give the same
    plan whatever the thread count, the processor or the order of the rows.
    """

    __slots__ = ("_core", "_design")

    def __init__(
        self,
        frequencies: ArrayLike,
        method: str = "least-squares",
        *,
        oversampling: float | None = None,
        generator: str | Lattice | Iterable[int] | None = None,
        search: str = "smallest",
        basis: BasisName = "fourier",
        seed: int = 0,
        progress: Progress = None,
        domain: ArrayLike | None = None,
        names: Iterable[str] | None = None,
    ) -> None:
        self._describe(Frequencies(frequencies), basis, domain, names)
        choice: str | _core.SingleLattice | Sequence[int] | None
        if isinstance(generator, Lattice):
            choice = generator._core
        else:
            choice = generator if generator is None or isinstance(generator, str) else components(generator)
        with reporting(progress) as report:
            self._core = _core.Plan(
                self._frequencies.core,
                checks.text("method", method),
                None if oversampling is None else checks.real("oversampling", oversampling),
                choice,
                checks.text("search", search),
                self.basis,
                checks.seed(seed),
                report,
            )
        self._design = self._core.design()

    @classmethod
    def from_lattices(
        cls,
        frequencies: ArrayLike,
        sizes: Iterable[int],
        generators: Iterable[Iterable[int]] | Iterable[int],
        *,
        basis: BasisName = "fourier",
        domain: ArrayLike | None = None,
        names: Iterable[str] | None = None,
    ) -> "Plan":
        """A plan on somebody else's lattices, with one generator each or one for all.

        It averages if every frequency is isolated somewhere. Otherwise it uses least squares, or
        substitution below 1.5 nodes per frequency. If nothing works, a `SeparationError` names
        frequencies that the lattices cannot separate.
        """
        plan = cls.__new__(cls)
        plan._describe(Frequencies(frequencies), basis, domain, names)
        plan._adopt(sizes, generators, None, None)
        return plan

    def _adopt(self, sizes: Any, generators: Any, method: str | None, solver: str | None) -> None:
        sizes = [checks.whole("a lattice size", size) for size in (sizes if np.iterable(sizes) else [sizes])]
        if not sizes or min(sizes) < 1:
            raise ValueError("give at least one lattice, and sizes of at least 1")
        if max(sizes) >= 2**31:
            raise LimitError(
                f"a lattice of {max(sizes).bit_length()} bits is past the limit of 2^31 - 1 points"
            )
        rows = list(generators) if np.iterable(generators) else [generators]
        rows = (
            [components(row) for row in rows]
            if any(map(np.iterable, rows))
            else [components(rows)] * len(sizes)
        )
        if len(rows) != len(sizes) or any(len(row) != self.dim for row in rows):
            raise ValueError(
                f"expected {len(sizes)} generators, one per size, of {self.dim} components each; "
                f"got {len(rows)} of {len(rows[0])}"
            )
        reduced = np.array([[z % size for z in row] for size, row in zip(sizes, rows, strict=True)], np.int64)
        self._design = _core.Design(sizes, reduced, self.basis)
        self._core = _core.Plan.from_parts(self._frequencies.core, self._design, method, solver)

    @property
    def method(self) -> str:
        """The method that chose the lattices, or "custom" after `from_lattices`."""
        return self._core.method or "custom"

    @property
    def solver(self) -> str:
        """One of "read-off", "substitution" and "conjugate-gradients"."""
        return self._core.solver

    @property
    def proof(self) -> str:
        """Why the rank is full: "isolation" or "peeling", which are exact, or the numerical "probe"."""
        return self._core.proof

    @property
    def condition(self) -> float | None:
        """For conjugate gradients, the estimated condition number in the orthonormal basis."""
        return self._core.condition

    @property
    def sizes(self) -> tuple[int, ...]:
        """The size of each lattice."""
        return tuple(self._design.sizes)

    @property
    def generators(self) -> Integers:
        """The (L, d) generators, each reduced modulo its size."""
        return checks.frozen(self._design.generators().reshape(-1, self.dim))

    @property
    def n_nodes(self) -> int:
        """The number of nodes, and so of samples."""
        return self._design.n_nodes

    @property
    def oversampling(self) -> float:
        """The nodes per frequency."""
        return self.n_nodes / self._frequencies.count

    def nodes(self, start: int = 0, stop: int | None = None) -> Floats:
        """Nodes `start` to `stop` in the unit cube, shape (n, d): the origin, then lattice by lattice.

        A `stop` past the end is the end, as in a slice. Without one, more than 2 GiB is refused.
        """
        first = checks.integer("start", start, 0, self.n_nodes)
        count = (
            self.n_nodes if stop is None else min(checks.integer("stop", stop, first), self.n_nodes)
        ) - first
        size = 8 * count * self.dim
        advice = (
            f"{count} nodes of {self.dim} variables at once; ask for them in pieces with nodes(start, stop)"
        )
        if stop is None and size > MAX_UNASKED_BYTES:
            raise LimitError(f"it takes {size / 1e9:.1f} GB to hold {advice}")
        _core.ensure_memory(size, advice)
        nodes = np.empty((count, self.dim))
        self._design.fill_nodes(first, nodes.reshape(-1))
        return nodes

    def points(self, start: int = 0, stop: int | None = None) -> Floats:
        """`nodes`, mapped to the plan's domain."""
        return self._inputs.to_points(self.nodes(start, stop))

    def reconstruct(self, values: ArrayLike, *, average: bool = True) -> Array:
        """The coefficients, (s,) or (s, m), from values at the nodes, (n,) or (n, m).

        With `average=False` a coefficient comes from the first lattice that isolates it, which is
        the paper's formula. Fourier coefficients are complex; the others are real for real values.
        """
        table = self._values(values)
        return self._shaped(self._core.reconstruct(checks.columns(table), bool(average)), table)

    def fit(self, values: ArrayLike) -> Series:
        """`reconstruct`, as a `Series` on the plan's domain with an error estimate."""
        return self._fit(self._values(values), self._inputs)

    def _fit(self, table: Array, inputs: Inputs) -> Series:
        flat, at_nodes = self._core.fit(checks.columns(table))
        series = Series._of(self._frequencies, self._shaped(flat, table), self._basis, inputs)
        if at_nodes is None:
            return series._reporting(Report(self.n_nodes))
        return series._reporting(Report(self.n_nodes, *for_uniform_inputs(series, np.array(at_nodes), table)))

    def evaluate(self, coefficients: ArrayLike) -> Array:
        """The values at the nodes of the series with these coefficients, by FFT."""
        table = checks.table("coefficients", coefficients, self._frequencies.count, "frequency")
        return self._shaped(self._core.evaluate(checks.columns(table)), table)

    def adjoint(self, values: ArrayLike) -> Array:
        """The conjugate transpose of `evaluate`, applied to values at the nodes."""
        table = self._values(values)
        return self._shaped(self._core.adjoint(checks.columns(table)), table)

    def verify(self) -> bool:
        """Derives the method's guarantee again from the lattices alone. Returns True, or raises."""
        self._core.verify()
        return True

    def noise_gain(self) -> float:
        """The coefficient error per unit of sample noise; 1 for an orthogonal design.

        Noise of deviation σ in the n samples gives each coefficient, in the orthonormal basis, a
        root-mean-square error of `noise_gain() * σ / sqrt(n)`.
        """
        return self._core.noise_gain()

    def _values(self, values: ArrayLike) -> Array:
        return checks.table("values", values, self.n_nodes, "node")

    def _shaped(self, flat: Array, given: Array) -> Array:
        is_real = not self._basis.is_periodic and given.dtype.kind == "f"
        return (flat.real.copy() if is_real else flat).reshape(-1, *given.shape[1:])

    def _fields(self) -> tuple[str, dict[str, Any]]:
        lattices = {"sizes": np.array(self.sizes, np.int64), "generators": self.generators}
        return "plan", {"method": self.method, "solver": self.solver, **lattices}

    def _restore(self, parts: Parts) -> None:
        method, solver = (str(archive.field(parts, name, "U", 0)) for name in ("method", "solver"))
        sizes, generators = (
            archive.field(parts, "sizes", "iu", 1),
            archive.field(parts, "generators", "iu", 2),
        )
        self._adopt(sizes.tolist(), generators.tolist(), None if method == "custom" else method, solver)

    def __repr__(self) -> str:
        terms = f"{self._frequencies.count:,} {self.basis} frequencies in {self.dim} variables"
        nodes = f"{self.n_nodes:,} nodes on {len(self.sizes)} lattices"
        return f"<Plan: {self.method}, {terms}, {nodes} ({self.oversampling:.3g} per frequency)>"
