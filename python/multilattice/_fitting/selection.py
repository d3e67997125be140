"""Choosing the frequencies that the samples so far can support."""

import numpy as np

from .. import _core
from .._base.checks import Array
from .._space.bases import BASES
from .terms import Terms

# Relative to outputs of size 1, this much is rounding.
ROUNDING = 4e-15
# The most terms per sample. With more, false finds feed on the noise that they fit.
TERMS_PER_SAMPLE = 0.3
MOST_STEPS = 16
# Significances: a term pays for the noise that it takes up from 2, and is rarely false above 8.
WORTH_KEEPING, CERTAIN = 2.0, 8.0


class Selection:
    """Forward selection and pruning on one survey. It takes no samples.

    A term's significance is its mean square over the variance that the residual gives it, the
    same scale on which the crate scores candidates.
    """

    def __init__(self, survey: "_core.Survey", samples: int, basis: str, is_real: bool) -> None:
        self._survey, self._samples, self._basis = survey, samples, basis
        self._mirrored = is_real and basis == "fourier"
        # Squares of real noise have twice the spread of complex ones.
        self._spread = 1.0 if basis == "fourier" else 1.6
        self._most = max(1, int(TERMS_PER_SAMPLE * samples))

    def improve(self, terms: Terms, breadth: int) -> Terms:
        """Better terms, fitted. `breadth` is how many unconnected candidates to try per order."""
        # Doubtful terms must win their place again, or false finds would stay for good.
        terms = self._pruned(terms.fitted(self._survey), CERTAIN)
        for step in range(MOST_STEPS):
            if self._residual() <= ROUNDING**2 * self._samples * terms.coefficients.shape[1]:
                break
            before, count = self._residual(), len(terms)
            room = max(2, min(max(count // 2, self._samples // 32), self._most - count + self._most // 8))
            weights = self._energies(terms).tolist()
            rows = self._survey.propose(terms.core(), weights, room, breadth if step == 0 else 0)
            rows = rows.reshape(-1, terms.frequencies.shape[1])
            if not len(rows):
                break
            terms = terms.extended(np.concatenate([rows, -rows]) if self._mirrored else rows)
            terms = self._pruned(terms.fitted(self._survey), WORTH_KEEPING)
            if self._residual() > 0.9 * before:
                break
        return terms

    def _residual(self) -> float:
        return sum(self._survey.squares())

    def _energies(self, terms: Terms) -> Array:
        summed: Array = BASES[self._basis].energies(terms.frequencies, terms.coefficients).sum(axis=1)
        return (summed + summed[::-1]) / 2 if self._mirrored else summed

    def _pruned(self, terms: Terms, significance: float) -> Terms:
        weights = self._energies(terms)
        variance = self._residual() / max(self._samples - len(terms), 1) ** 2
        least = max(significance * self._spread * variance, ROUNDING**2)
        if len(terms) > self._most:
            least = max(least, float(np.partition(weights, -self._most - 1)[-self._most - 1]))
        # The constant stays whatever its size: the search for neighbours starts from it.
        keep = (weights > least) | ~terms.frequencies.any(axis=1)
        return terms if keep.all() else terms.select(keep).fitted(self._survey)
