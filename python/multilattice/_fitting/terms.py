"""Frequencies with their coefficients, while a search is still changing them."""

from dataclasses import dataclass

import numpy as np

from .. import _core
from .._base.checks import Array, Floats, Integers
from .._space.bases import BASES
from .._space.frequencies import lexicographic


@dataclass(frozen=True)
class Terms:
    """Distinct rows in lexicographic order, and a complex (s, m) table."""

    frequencies: Integers
    coefficients: Array

    @classmethod
    def zero(cls, dim: int, outputs: int) -> "Terms":
        return cls(np.zeros((1, dim), np.int64), np.zeros((1, outputs), np.complex128))

    def __len__(self) -> int:
        return len(self.frequencies)

    def core(self) -> _core.FrequencySet:
        return _core.FrequencySet(self.frequencies)

    def select(self, keep: Array) -> "Terms":
        return Terms(self.frequencies[keep], self.coefficients[keep])

    def scaled(self, factors: Array) -> "Terms":
        return Terms(self.frequencies, self.coefficients * factors)

    def extended(self, rows: Array) -> "Terms":
        """With those of the rows that are new, at coefficient 0."""
        frequencies = np.concatenate([self.frequencies, rows])
        coefficients = np.pad(self.coefficients, [(0, len(rows)), (0, 0)])
        order = lexicographic(frequencies)
        is_first = np.r_[True, (frequencies[order[1:]] != frequencies[order[:-1]]).any(axis=1)]
        return Terms(frequencies, coefficients).select(order[is_first])

    def distance(self, other: "Terms", basis: str) -> Floats:
        """Per output, the root mean square of the difference of two series."""
        mine, theirs = self.extended(other.frequencies), other.extended(self.frequencies)
        difference = BASES[basis].energies(mine.frequencies, mine.coefficients - theirs.coefficients)
        return np.asarray(np.sqrt(difference.sum(axis=0)))

    def fitted(self, survey: "_core.Survey", passes: int = 6) -> "Terms":
        """Refitted by least squares; the survey keeps the residual. No passes only measure it."""
        coefficients = survey.fit(self.core(), self.coefficients, passes)
        return Terms(self.frequencies, coefficients.reshape(len(self), -1))

    def made_real(self, basis: str) -> "Terms":
        """The real part of the series, if it has the same frequencies."""
        if basis != "fourier":
            return Terms(self.frequencies, self.coefficients.real + 0j)
        if not np.array_equal(self.frequencies, -self.frequencies[::-1]):
            return self
        return Terms(self.frequencies, (self.coefficients + self.coefficients[::-1].conj()) / 2)
