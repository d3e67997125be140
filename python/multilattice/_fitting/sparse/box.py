"""A sparse polynomial anywhere in a box, from shifted copies of a few lattices."""

import dataclasses
import math

import numpy as np

from ... import _core
from ..._base.checks import Array
from ..._sampling.sources import LatticePoints, design_of
from ..terms import Terms
from .problem import SparseProblem

# Three lattices peel from 0.41 bins per term each; the margin covers the error of the estimate.
BINS_PER_TERM = 0.45
# The most degrees that one phase is asked to tell apart.
FINEST = 4096.0
# The lattices in a row that may bring nothing new. Under noise a larger one can still help.
PATIENCE, PATIENCE_UNDER_NOISE = 2, 4


def search_box(problem: SparseProblem, radius: int, sparsity: float) -> tuple[Terms, bool, int]:
    """The terms, whether they explain every bin and check, and the largest lattice size used."""
    campaign, outputs = problem.campaign, len(problem.scales)
    terms = Terms.zero(campaign.dim, outputs)
    lattices: list[LatticePoints] = []
    copies: list[tuple[list[float], Array]] = []
    size, stalls, best = BINS_PER_TERM * sparsity + 2, 0, 0
    while stalls <= (PATIENCE_UNDER_NOISE if problem.is_noisy else PATIENCE):
        prime = campaign.prime_from(size)
        # A typical term over the noise in its bin says how finely a phase can be read.
        clarity = math.sqrt(outputs * prime / sparsity) / problem.noise
        steps = _steps(radius, max(4.0, min(FINEST, 1.3 * clarity) / 4**stalls))
        if prime * (1 + campaign.dim * len(steps)) > problem.samples_left:
            break
        lattices.append(dataclasses.replace(campaign.lattice(prime), first=0))
        copies.append((steps, _sample_copies(problem, lattices[-1], steps)))
        rows, coefficients, occupied = _core.decode(
            design_of(lattices), copies, outputs, radius, problem.noise
        )
        if len(rows):
            terms = Terms(rows.reshape(-1, campaign.dim), coefficients.reshape(-1, outputs))
        largest, busy = max(zip((lattice.size for lattice in lattices), occupied, strict=True))
        if not any(occupied) and (problem.check(terms)[1] or not problem.looks_sparse):
            return terms, problem.looks_sparse, largest
        found = len(rows) // campaign.dim
        if len(lattices) >= 3:
            hidden = -largest * math.log(1 - min(busy, largest - 0.5) / largest)
            # Refining spreads a few missing terms over all bins, so the count of terms bounds it too.
            hidden = min(hidden, max(sparsity - found, 0) + 0.15 * max(sparsity, found) + 4)
            stalls = 0 if found > best + hidden / 50 else stalls + 1
            # Bins that look empty while the check fails hold terms under the noise.
            size = (0.8 * hidden + 8) * 2**stalls if any(occupied) else 2.0 * largest
            if stalls and problem.is_noisy:
                size = max(size, 1.5 * largest)
        best = max(best, found)
    return terms, False, max((lattice.size for lattice in lattices), default=1)


def _steps(radius: int, resolution: float) -> list[float]:
    """Shifts that read a degree digit by digit, each digit of at most `resolution` values."""
    width = 2 * radius + 1
    levels = max(1, math.ceil(math.log(width) / math.log(resolution)))
    return [width ** (level / levels) / width for level in range(levels)]


def _sample_copies(problem: SparseProblem, lattice: LatticePoints, steps: list[float]) -> Array:
    """One row per node: the scaled outputs of the plain copy, then of each shifted one."""
    shifts = [(axis, step) for axis in range(problem.campaign.dim) for step in steps]
    sources = [lattice, *(dataclasses.replace(lattice, shift=shift) for shift in shifts)]
    values = problem.campaign.sampler.sample(sources) / problem.scales
    by_node = values.reshape(len(sources), lattice.size, -1).swapaxes(0, 1)
    return np.ascontiguousarray(by_node, np.complex128).reshape(lattice.size, -1)
