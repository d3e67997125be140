"""Lattices sampled one after another, for the searches that keep every sample."""

from collections.abc import Iterable, Sequence

import numpy as np

from .. import _core
from .._base.checks import Array, Floats
from .._sampling.sampler import Sampler
from .._sampling.sources import LatticePoints, design_of
from .._space.bases import BasisName
from .._surrogate.report import root_mean_square
from .._surrogate.series import Series
from .terms import Terms


def output_scales(values: Array) -> Floats:
    """What to divide each output by, so that a small one counts as much as a large one."""
    norms = root_mean_square(values)
    return np.where(norms > np.finfo(np.float64).tiny, norms, 1.0)


class Campaign:
    """Every lattice has a prime size of its own, so they share only the origin."""

    def __init__(self, sampler: Sampler, basis: BasisName, seed: int) -> None:
        self.sampler, self.basis, self.dim = sampler, basis, sampler.inputs.dim
        self.lattices: list[LatticePoints] = []
        self._seed = seed
        self._values: list[Array] = []
        self._used = {2}

    @property
    def values(self) -> Array:
        """The (n, m) values at all nodes so far."""
        if len(self._values) > 1:
            self._values = [np.concatenate(self._values)]
        return self._values[0]

    def prime_from(self, size: float) -> int:
        """The smallest unused odd prime that is at least `size`."""
        prime = _core.next_prime(int(np.ceil(size)))
        return self.prime_from(prime + 1) if prime in self._used else prime

    def prime_up_to(self, size: int) -> int | None:
        """The largest unused odd prime that is at most `size`."""
        return next((p for p in range(size, 2, -1) if p not in self._used and _core.is_prime(p)), None)

    def lattice(
        self, size: int, generator: Sequence[int] | None = None, known: Terms | None = None
    ) -> LatticePoints:
        """Takes up a size. A generator is drawn if none is given, with few collisions among `known`."""
        if generator is None:
            frequencies = (known or Terms.zero(self.dim, 1)).core()
            generator = _core.next_lattice(frequencies, self.basis, size, self._seed)
        self._used.add(size)
        return LatticePoints(size, np.array(generator, np.int64), self.basis, first=int(bool(self.lattices)))

    def add(self, lattices: Sequence[LatticePoints]) -> None:
        """Samples the lattices together. The campaign's first must come alone, for the origin."""
        self._values.append(self.sampler.sample(lattices))
        self.lattices += lattices

    def survey(self, scales: Floats) -> "_core.Survey":
        return _core.Survey(design_of(self.lattices), (self.values / scales).astype(np.complex128))

    def survey_of_newest(self, scales: Floats) -> "_core.Survey":
        newest = self.lattices[-1]
        values = np.concatenate([self.values[: newest.first], self.values[-newest.count :]])
        return _core.Survey(design_of([newest]), (values / scales).astype(np.complex128))

    def series(self, terms: Terms, names: Iterable[str] | None = None) -> Series:
        """The series with the type and the shape of the function's own results."""
        sampler = self.sampler
        coefficients = (terms.made_real(self.basis) if sampler.is_real else terms).coefficients
        if sampler.is_real and self.basis != "fourier":
            coefficients = coefficients.real
        return Series(
            terms.frequencies,
            sampler.shaped(coefficients),
            basis=self.basis,
            domain=sampler.inputs.box,
            names=names,
        )
