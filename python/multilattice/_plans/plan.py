"""Plans: where to sample, and how to get coefficients from the samples."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._accuracy.accuracy import NO_SPARE_SAMPLES, Accuracy, Estimated, Unknown
from .._base import checks
from .._base.atomic import PathLike
from .._base.checks import Array, Floats, Integers
from .._base.errors import LimitError, limited
from .._base.pickling import maker
from .._base.progress import Progress, reporting
from .._base.sizes import deviation, root_mean_square
from .._expansion import sampled
from .._expansion.box import OnBox
from .._io import archive, stored
from .._io.archive import Parts
from .._io.stored import Layout
from .._space.bases import BasisNames, Family
from .._space.frequencies import Frequencies
from .._space.inputs import Inputs
from .._surrogate.series import Series, assembled, expansion_of
from .aliases import hidden_errors
from .lattice import Construction, Lattice, components
from .measure import for_uniform_inputs
from .operators import SamplingOperator

Method: TypeAlias = Literal["least-squares", "compact", "halving", "reduction", "single", "random"]
Search: TypeAlias = Literal["smallest", "fast"]
Solver: TypeAlias = Literal["read-off", "substitution", "conjugate-gradients"]
Proof: TypeAlias = Literal["isolation", "peeling", "probe"]

# `nodes` and `points` refuse to return more bytes than this, unless they are given an explicit `stop`.
MAX_UNASKED_BYTES = 2**31


class Plan:
    """Lattices on which a function's samples determine its coefficients at given frequencies.

    A plan is immutable, picklable and shareable between threads. The same arguments give the same
    plan whatever the thread count, the processor or the order of the rows.

    Parameters
    ----------
    frequencies : array_like of int, shape (s, d) or (s,)
        Distinct rows, one per term.
    method : str, default "least-squares"
        "least-squares" to approximate, "compact" for an exact polynomial from the fewest nodes, or
        the paper's "halving", "reduction", "single" and "random".
    oversampling : float, optional
        For least-squares: the nodes per frequency, 3 if not given.
    generator : str, Lattice or sequence of int, optional
        For single, halving and reduction: a generating vector, or one of the constructions "cbc",
        "cbc-prime", "mixed-radix" and "crt".
    search : {"smallest", "fast"}, default "smallest"
        For halving and reduction: the paper's smallest prime, or a larger one that is found sooner.
    basis : {"fourier", "chebyshev", "cosine"} or a sequence of them, default "fourier"
        The last two, for functions that are not periodic, need least-squares and frequencies that are
        not negative. A sequence has a name for each variable.
    seed : int, default 0
        Selects among the plans of random, compact and least-squares.
    progress : bool or callable, optional
        True or False for a bar or none, or a function of (stage, done, total). By default there is a
        bar in a terminal or a notebook.
    domain : array_like, shape (d, 2), optional
        The (low, high) of each variable, for `points` and `fit`. It does not affect the lattices.
    names : sequence of str, optional
        The names of the variables.

    Attributes
    ----------
    frequencies, dim, basis, domain, names
        As given.
    sizes, generators, n_nodes, oversampling
        The lattices.
    method, solver, proof, condition
        How the lattices were chosen, how the coefficients are solved for, why they are determined, and how
        well.

    Examples
    --------
    >>> import numpy as np
    >>> import multilattice as ml
    >>> plan = ml.Plan([-1, 0, 1])
    >>> values = 5 + 4 * np.cos(2 * np.pi * plan.nodes()[:, 0])
    >>> plan.reconstruct(values).real.round(9).tolist()
    [2.0, 5.0, 2.0]
    """

    __slots__ = ("__weakref__", "_basis", "_core", "_design", "_frequencies", "_inputs")

    @limited()
    def __init__(
        self,
        frequencies: ArrayLike,
        method: Method = "least-squares",
        *,
        oversampling: float | None = None,
        generator: Construction | Lattice | Iterable[int] | None = None,
        search: Search = "smallest",
        basis: BasisNames = "fourier",
        seed: int = 0,
        progress: Progress = None,
        domain: ArrayLike | None = None,
        names: Iterable[str] | None = None,
    ) -> None:
        self._lay_out(Layout.checked(Frequencies(frequencies), basis, domain, names))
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
        basis: BasisNames = "fourier",
        domain: ArrayLike | None = None,
        names: Iterable[str] | None = None,
    ) -> "Plan":
        """A plan on lattices that were chosen elsewhere.

        If every frequency has a bin to itself on some lattice, its coefficient is the average of such bins.
        Otherwise the plan uses least squares, or substitution if it has under 1.5 nodes per frequency.

        Parameters
        ----------
        frequencies : array_like of int, shape (s, d) or (s,)
            Distinct rows, one per term.
        sizes : sequence of int
            The number of points of each lattice.
        generators : array_like of int, shape (L, d) or (d,)
            A generating vector for each lattice, or one for all.
        basis : {"fourier", "chebyshev", "cosine"} or a sequence of them, default "fourier"
            "fourier" for a periodic function, "chebyshev" for a smooth one that is not, and "cosine" for
            a rougher one. The last two need frequencies that are not negative. A sequence has a name for
            each variable.
        domain : array_like, shape (d, 2), optional
            The (low, high) of each variable. The default is the unit cube.
        names : sequence of str, optional
            The names of the variables.

        Returns
        -------
        Plan
            With the method "custom".

        Raises
        ------
        SeparationError
            If the lattices cannot tell some frequencies apart. It names them.

        Examples
        --------
        >>> import multilattice as ml
        >>> ml.Plan.from_lattices(ml.lp_ball(2, 2), [13], [1, 5]).n_nodes
        13
        """
        plan = cls.__new__(cls)
        plan._lay_out(Layout.checked(Frequencies(frequencies), basis, domain, names))
        plan._adopt(sizes, generators, None, None)
        return plan

    def _lay_out(self, layout: Layout) -> None:
        self._frequencies, self._basis, self._inputs = layout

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
    def frequencies(self) -> Array:
        """The (s, d) frequencies in the order and integer type in which they were given."""
        return self._frequencies.array()

    @property
    def dim(self) -> int:
        """The number of variables."""
        return self._frequencies.dim

    @property
    def basis(self) -> Family | tuple[Family, ...]:
        """One of "fourier", "chebyshev" and "cosine"; where the variables differ, a name for each."""
        return self._basis.name

    @property
    def domain(self) -> Floats:
        """The (low, high) of each variable, shape (d, 2)."""
        return self._inputs.box

    @property
    def names(self) -> tuple[str, ...] | None:
        """The names of the variables, if they were given."""
        return self._inputs.names

    @property
    def method(self) -> Method | Literal["custom"]:
        """The method that chose the lattices, or "custom" after `from_lattices`."""
        return cast(Method | None, self._core.method) or "custom"

    @property
    def solver(self) -> Solver:
        """One of "read-off", "substitution" and "conjugate-gradients"."""
        return cast(Solver, self._core.solver)

    @property
    def proof(self) -> Proof:
        """How the plan knows that its nodes determine all coefficients.

        "isolation" and "peeling" are exact proofs, and "probe" is a numerical test.
        """
        return cast(Proof, self._core.proof)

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
        """The nodes in the unit cube: the origin, then lattice by lattice.

        Parameters
        ----------
        start : int, default 0
            The number of the first node.
        stop : int, optional
            One past the last; past the end it is the end, as in a slice. Without one, more than 2 GiB is
            refused.

        Returns
        -------
        ndarray, shape (n, d)
            One node per row.

        Examples
        --------
        >>> import multilattice as ml
        >>> ml.Plan.from_lattices([0, 1], [4], [1]).nodes(1, 3).tolist()
        [[0.25], [0.5]]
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
        """The nodes mapped to the plan's domain, which is where to sample the function.

        Parameters
        ----------
        start : int, default 0
            The number of the first node.
        stop : int, optional
            One past the last; past the end it is the end, as in a slice. Without one, more than 2 GiB is
            refused.

        Returns
        -------
        ndarray, shape (n, d)
            One point per row.

        Examples
        --------
        >>> import multilattice as ml
        >>> ml.Plan.from_lattices([0, 1], [4], [1], domain=[(10, 18)]).points().tolist()
        [[10.0], [12.0], [14.0], [16.0]]
        """
        return self._inputs.to_points(self.nodes(start, stop))

    def reconstruct(self, values: ArrayLike, *, average: bool = True) -> Array:
        """The coefficients of the function that has these values at the nodes.

        Parameters
        ----------
        values : array_like, shape (n,) or (n, m)
            One row per node in the order of `nodes`. They must be finite, except at node 0 if there is a
            Chebyshev or cosine axis.
        average : bool, default True
            Matters only if some frequency has a bin to itself on several lattices. If true, those bins are
            averaged. If false, the first such lattice gives the coefficient, as in the paper's formula.

        Returns
        -------
        ndarray, shape (s,) or (s, m)
            One row per frequency. Fourier coefficients are complex; the others are real for real values.

        Examples
        --------
        >>> import multilattice as ml
        >>> plan = ml.Plan([0, 1, 2], basis="chebyshev", domain=[(-1, 1)])
        >>> x = plan.points()[:, 0]
        >>> plan.reconstruct(2 * x**2 + 3 * x).round(9).tolist()
        [1.0, 3.0, 1.0]
        """
        table = self._values(values)
        return self._shaped(self._core.reconstruct(checks.columns(table), bool(average)), table)

    def fit(self, values: ArrayLike) -> Series:
        """The series of the function that has these values at the plan's points.

        Parameters
        ----------
        values : array_like, shape (n,) or (n, m)
            One row per node, as for `reconstruct`.

        Returns
        -------
        Series
            On the plan's domain. It has an error estimate if the plan has more nodes than frequencies.

        Examples
        --------
        >>> import numpy as np
        >>> import multilattice as ml
        >>> plan = ml.Plan(range(12), basis="chebyshev", domain=[(1, 2)])
        >>> series = plan.fit(np.log(plan.points()[:, 0]))
        >>> print(f"{series(1.5):.6f} {np.log(1.5):.6f}")
        0.405465 0.405465
        """
        return self._fit(self._values(values), self._inputs)

    @property
    def _has_corner(self) -> bool:
        """Whether node 0 is a corner of the domain. Fits then ignore it, unless the rank needs it."""
        return not self._basis.is_periodic

    @limited()
    def _fit(self, table: Array, inputs: Inputs) -> Series:
        flat, at_nodes = self._core.fit(checks.columns(table))
        expansion = OnBox(Layout(self._frequencies, self._basis, inputs), self._shaped(flat, table))
        values, outputs = checks.columns(table), expansion.outputs
        if self._has_corner and len(values) > 1:
            # The corner may be singular, and says nothing of the size of f.
            values = np.concatenate([values[1:2], values[1:]])
        accuracy: Accuracy
        if at_nodes is None:
            accuracy = Unknown(
                outputs=outputs, n_samples=self.n_nodes, reason=NO_SPARE_SAMPLES, deviations=deviation(values)
            )
        else:
            errors, norms, deviations = self._sizes(expansion, np.array(at_nodes), values)
            errors = np.hypot(errors, self._hidden_errors(expansion, has_tail=False))
            accuracy = Estimated(
                outputs=outputs, n_samples=self.n_nodes, errors=errors, norms=norms, deviations=deviations
            )
        return assembled(expansion, accuracy)

    @property
    def _has_near_aliases(self) -> bool:
        """Whether frequencies near the set may be aliases of those in it. Three unrelated lattices prevent
        that.
        """
        return len(self.sizes) < 3 or self.method not in ("least-squares", "compact")

    def _hidden_errors(self, expansion: OnBox, *, has_tail: bool) -> Floats:
        """Per output, the error from terms just outside the fitted set whose aliases are inside it."""
        if not self._has_near_aliases:
            return np.zeros(expansion.outputs.size)
        return hidden_errors(expansion, self.sizes, self.generators, has_tail=has_tail)

    def _sizes(self, expansion: OnBox, at_nodes: Floats, values: Array) -> tuple[Floats, Floats, Floats]:
        """Per output, the error, the norm and the standard deviation, for uniform inputs."""
        coefficients = expansion.table
        # The origin is a corner, not a typical point.
        norms = root_mean_square(values[min(1, len(values) - 1) :])
        if self._basis.has_uniform_nodes or not norms.any():
            return at_nodes, norms, deviation(values)
        degrees = self._frequencies.narrow()
        energies = self._basis.energies(degrees, coefficients / np.where(norms > 0, norms, 1.0))
        rows, axes = np.nonzero(degrees)
        weights = self._design.uniform_weights(
            np.bincount(axes, energies.sum(axis=1)[rows], self.dim).tolist()
        )
        residuals = values - self.evaluate(coefficients)
        residuals[0] = 0
        return for_uniform_inputs(at_nodes, values, residuals, weights, sampled.sizes(expansion))

    def evaluate(self, coefficients: ArrayLike) -> Array:
        """The values at the nodes of the series with these coefficients, by FFT.

        Parameters
        ----------
        coefficients : array_like, shape (s,) or (s, m)
            One row per frequency.

        Returns
        -------
        ndarray, shape (n,) or (n, m)
            One row per node. Complex in the Fourier basis; otherwise real for real coefficients.

        Examples
        --------
        >>> import multilattice as ml
        >>> ml.Plan.from_lattices([0, 1], [4], [1]).evaluate([2, 1]).real.round(9).tolist()
        [3.0, 2.0, 1.0, 2.0]
        """
        table = checks.table("coefficients", coefficients, self._frequencies.count, "frequency")
        return self._shaped(self._core.evaluate(checks.columns(table)), table)

    def adjoint(self, values: ArrayLike) -> Array:
        """Applies the conjugate transpose of the matrix of basis functions at the nodes, unscaled.

        Parameters
        ----------
        values : array_like, shape (n,) or (n, m)
            Finite numbers, one row per node in the order of `nodes`.

        Returns
        -------
        ndarray, shape (s,) or (s, m)
            For each frequency, the sum of the values times its conjugate basis function.

        Examples
        --------
        >>> import multilattice as ml
        >>> ml.Plan.from_lattices([0, 1], [4], [1]).adjoint([3, 2, 1, 2]).real.round(9).tolist()
        [8.0, 2.0]
        """
        table = self._values(values)
        return self._shaped(self._core.adjoint(checks.columns(table)), table)

    def operator(self) -> SamplingOperator:
        """`evaluate` and `adjoint` as a linear operator, for SciPy's solvers.

        Returns
        -------
        SamplingOperator
            With a row for each node and a column for each frequency.

        Examples
        --------
        >>> import multilattice as ml
        >>> operator = ml.Plan.from_lattices([0, 1], [4], [1]).operator()
        >>> operator.shape, (operator @ [2, 1]).real.round(9).tolist()
        ((4, 2), [3.0, 2.0, 1.0, 2.0])
        """
        return SamplingOperator(self._core, self._frequencies, self._basis, self.n_nodes)

    def verify(self) -> bool:
        """Checks the method's guarantee again, using only the frequencies and the lattices.

        Returns
        -------
        bool
            Always True.

        Raises
        ------
        ValueError
            If the guarantee does not hold.

        Examples
        --------
        >>> import multilattice as ml
        >>> ml.Plan(ml.hyperbolic_cross(3, 4), "halving").verify()
        True
        """
        self._core.verify()
        return True

    def noise_gain(self) -> float:
        """How much the plan amplifies noise in the samples.

        Returns
        -------
        float
            A factor g, which is 1 for an orthogonal design. Noise of deviation σ in the n samples gives
            each coefficient, in the orthonormal basis, a root-mean-square error of g σ / √n.

        Examples
        --------
        >>> import multilattice as ml
        >>> round(ml.Plan(ml.lp_ball(2, 2), "single").noise_gain(), 9)
        1.0
        """
        return self._core.noise_gain()

    @limited()
    def _values(self, values: ArrayLike) -> Array:
        return checks.table("values", values, self.n_nodes, "node")

    def _shaped(self, flat: Array, given: Array) -> Array:
        is_real = not self._basis.is_complex and given.dtype.kind == "f"
        return (flat.real.copy() if is_real else flat).reshape(-1, *given.shape[1:])

    def save(self, path: PathLike) -> None:
        """Writes an .npz file that `multilattice.load` opens. It appears whole or not at all.

        Parameters
        ----------
        path : str or path
            The file, which is replaced if it exists. No suffix is added.

        Examples
        --------
        >>> import multilattice as ml
        >>> plan = ml.Plan([0, 1], basis="chebyshev")
        >>> plan.save("plan.npz")
        >>> ml.load("plan.npz") == plan
        True
        """
        archive.write(path, self._to_parts())

    def _to_parts(self) -> Parts:
        lattices = {"sizes": np.array(self.sizes, np.int64), "generators": self.generators}
        layout = Layout(self._frequencies, self._basis, self._inputs)
        return layout.to_parts("plan", {"method": self.method, "solver": self.solver, **lattices})

    @classmethod
    def _from_parts(cls, parts: Parts) -> "Plan":
        plan = cls.__new__(cls)
        plan.__setstate__(parts)
        return plan

    def __reduce__(self) -> tuple[Any, ...]:
        # Stored pickles call `_from_parts`, and those of the first release `__setstate__`, by name.
        return maker(self, "_from_parts"), (self._to_parts(),)

    def __setstate__(self, parts: Parts) -> None:
        self._lay_out(Layout.from_parts(parts))
        method, solver = (str(archive.field(parts, name, "U", 0)) for name in ("method", "solver"))
        sizes, generators = (
            archive.field(parts, "sizes", "iu", 1),
            archive.field(parts, "generators", "iu", 2),
        )
        self._adopt(sizes.tolist(), generators.tolist(), None if method == "custom" else method, solver)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Plan):
            return NotImplemented
        return stored.are_equal(self._to_parts(), other._to_parts())

    def __hash__(self) -> int:
        return hash((self._basis, self._frequencies.count, self.dim))

    def __repr__(self) -> str:
        terms = f"{self._frequencies.count:,} {self._basis.title} frequencies in {self.dim} variables"
        nodes = f"{self.n_nodes:,} nodes on {len(self.sizes)} lattices"
        return f"<Plan: {self.method}, {terms}, {nodes} ({self.oversampling:.3g} per frequency)>"


def inputs_of(source: Plan | Series) -> Inputs:
    return source._inputs if isinstance(source, Plan) else expansion_of(source).inputs
