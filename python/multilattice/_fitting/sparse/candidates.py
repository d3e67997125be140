"""A sparse polynomial among known candidates: the application that the paper proposes."""

import math

import numpy as np

from ... import _core
from ..._base.checks import Floats
from ..._space.frequencies import Frequencies
from ..terms import Terms
from .problem import EMPTY, SparseProblem

# At two bins per term 39% are occupied, so each lattice rules out 61% of the false candidates.
BINS_PER_TERM = 2.0
OCCUPIED_SHARE = 1 - math.exp(-1 / BINS_PER_TERM)
PATIENCE = 3


def search_candidates(
    problem: SparseProblem, candidates: Frequencies, sparsity: float
) -> tuple[Terms, bool, int]:
    """The terms, whether they explain every bin and check, and the largest lattice size used.

    A candidate whose bin is occupied on every lattice may be in the support. Least squares on
    that superset then gives the false ones coefficient 0. Terms that cancelled in some bin show
    up in the residual, and are found in the next round.
    """
    campaign, rows = problem.campaign, candidates.narrow()
    terms = Terms(rows[:1].astype(np.int64), np.zeros((1, len(problem.scales)), np.complex128))
    size = max(31.0, BINS_PER_TERM * min(sparsity, candidates.count))
    count = max(2, math.ceil(math.log(candidates.count / sparsity) / -math.log(OCCUPIED_SHARE)))
    stalls, best = 0, math.inf
    while stalls <= PATIENCE and _add_lattices(problem, size, count):
        survey, samples = campaign.survey(problem.scales), len(campaign.values)
        sizes = np.array([lattice.size for lattice in campaign.lattices])
        # Small lattices are full or too noisy, so they do not vote against anything.
        thresholds = np.where(sizes >= sparsity, EMPTY * problem.noise / np.sqrt(sizes), -1.0).tolist()
        terms = terms.fitted(survey)
        for excused in range(2 + stalls):
            votes = survey.votes(candidates.core, thresholds).astype(np.int64)
            likely = np.flatnonzero(votes >= len(sizes) - excused)
            likely = likely[np.argsort(-votes[likely], kind="stable")[: max(0, samples // 2 - len(terms))]]
            terms = _without_false_finds(
                terms.extended(rows[likely]).fitted(survey, 12), survey, samples, problem
            )
            misfit = math.sqrt(sum(survey.squares()) / max(samples - len(terms), 1))
            if misfit <= 1.3 * problem.noise and (problem.check(terms)[1] or not problem.looks_sparse):
                return terms, problem.looks_sparse, samples
        stalls, best = (0 if misfit < 0.7 * best else stalls + 1), min(best, misfit)
        size, count = 1.3 * size, max(2, count // 3)
    return terms, False, len(campaign.values)


def _add_lattices(problem: SparseProblem, size: float, count: int) -> bool:
    """Samples up to `count` lattices at once, and says whether the budget allowed any."""
    campaign, left, lattices = problem.campaign, problem.samples_left, []
    for _ in range(count):
        prime = campaign.prime_from(size)
        if (left := left - prime) < 0:
            break
        lattices.append(campaign.lattice(prime))
    if lattices:
        campaign.add(lattices)
    return bool(lattices)


def _without_false_finds(terms: Terms, survey: _core.Survey, samples: int, problem: SparseProblem) -> Terms:
    spare = max(samples - len(terms), 1)
    deviation = max(problem.noise, math.sqrt(sum(survey.squares()) / spare)) / math.sqrt(spare)
    sizes: Floats = np.linalg.norm(terms.coefficients, axis=1)
    keep = (sizes > 5 * deviation) | (np.arange(len(terms)) == np.argmax(sizes))
    return terms if keep.all() else terms.select(keep).fitted(survey, 12)
