"""The sparse FFT: a trigonometric polynomial with few terms, at unknown frequencies."""

import dataclasses
import warnings
from collections.abc import Callable, Iterable
from typing import Any

from numpy.typing import ArrayLike

from ..._base import checks
from ..._base.atomic import PathLike
from ..._base.errors import AccuracyWarning
from ..._base.progress import Progress
from ..._io import archive
from ..._sampling.sampler import sampling
from ..._space.frequencies import Frequencies
from ..._space.inputs import Inputs
from ..._surrogate.series import Series
from ..campaign import Campaign
from .box import search_box
from .candidates import search_candidates
from .problem import LEAST_SAMPLES, SparseProblem

# Without a sparsity or a budget, a function with more terms than this counts as not sparse.
MOST_TERMS = 50_000
# Without a budget, the search may cost this many times what the estimated sparsity should.
EFFORT = 25
# Beyond this, doubles cannot hold the phase 2π k·x.
LARGEST_RADIUS = 2**40


def sparse_fft(
    f: Callable[..., Any],
    *,
    dim: int | None = None,
    radius: int | None = None,
    candidates: ArrayLike | None = None,
    sparsity: int | None = None,
    noise: float | None = None,
    budget: int | None = None,
    domain: ArrayLike | None = None,
    vectorized: bool = True,
    executor: Any = None,
    checkpoint: PathLike | None = None,
    progress: Progress = None,
    names: Iterable[str] | None = None,
    chunk_size: int | None = None,
    retries: int = 0,
    seed: int = 0,
) -> Series:
    """Finds the few terms of a trigonometric polynomial.

    Args:
        dim, radius: search all of [-radius, radius]^dim, with about 1.5 (dim + 1) samples per term.
        candidates: or search these (s, d) frequencies, with about 2 ln(s) samples per term.
        sparsity: roughly how many terms there are, if that is known. The search gives up at four
            times as many; without it, at 50,000 or at what the budget can pay for.
        noise: the standard deviation of the error in one sample. Random noise is measured by
            sampling some points twice, so give this for errors that repeat, such as a solver's.
        budget: the most samples, at least 400. Without one, the search spends at most 25 times
            what the number of terms that it estimates should cost.
        seed: selects the lattices.

    The other arguments are those of `approximate`. The result is checked at fresh random points,
    which also give its `error_estimate`. If it fails there, the terms found are returned with an
    `AccuracyWarning`, and `stopped_by` is "unconfirmed" instead of "confirmed".
    """
    pool, dim, radius = _search_space(dim, radius, candidates)
    seed, inputs = checks.seed(seed), Inputs.checked(dim, domain, names)
    guess = 1 if sparsity is None else checks.integer("sparsity", sparsity, 1)
    if noise is not None and noise != 0:
        noise = checks.positive("noise", noise)
    cost_per_term = 1.5 * (dim + 1) if pool is None else 2.0 * (pool.count.bit_length() + 2)
    most_terms = MOST_TERMS if sparsity is None else 4 * guess + 64
    if budget is None:
        most = int(8 * cost_per_term * most_terms) + 4 * LEAST_SAMPLES
    else:
        most = budget = checks.integer("budget", budget, LEAST_SAMPLES)
        most_terms = min(budget if sparsity is None else most_terms, int(1.5 * budget / cost_per_term))
    if pool is not None:
        most_terms = min(most_terms, 2 * pool.count + 64)

    def identity() -> dict[str, Any]:
        space = radius if pool is None else archive.checksum({"candidates": pool.narrow()})
        return {"function": "sparse_fft", "dim": dim, "search space": space, "seed": seed}

    with sampling(
        f,
        inputs,
        vectorized=vectorized,
        executor=executor,
        progress=progress,
        chunk_size=chunk_size,
        retries=retries,
        checkpoint=checkpoint,
        identity=identity,
    ) as sampler:
        problem = SparseProblem(Campaign(sampler, "fourier", seed), radius, noise, most, seed)
        count = problem.count_terms(guess, most_terms, cost_per_term)
        if budget is None:
            problem.spend_at_most(EFFORT * cost_per_term * (count + 20))
        found = (
            search_box(problem, radius, count) if pool is None else search_candidates(problem, pool, count)
        )
        terms, confirmed, largest_lattice = found
    checked = problem.check(terms)[0]
    series = problem.campaign.series(terms.scaled(problem.scales), inputs.names)
    series._reporting(
        dataclasses.replace(checked._report, stopped_by="confirmed" if confirmed else "unconfirmed")
    )
    if not confirmed:
        if problem.is_noisy and problem.looks_sparse:
            advice = "The rest may be close to the noise in f: raise the budget, or widen the search"
        else:
            advice = (
                "If f is only that exact, pass noise=. Otherwise widen the search, raise sparsity or budget, "
                "or use adapt if the coefficients only decay"
            )
        message = (
            f"f does not look sparse {'in this box' if pool is None else 'among these candidates'}: after "
            f"{series.n_samples} samples, the {len(terms)} terms found leave a relative error of about "
            f"{series.error_estimate:.1e}. {advice}"
        )
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    elif problem.may_hide_terms(terms, largest_lattice):
        message = "the smallest terms found are close to the noise in f, so smaller ones may be missing"
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return series


def _search_space(
    dim: int | None, radius: int | None, candidates: ArrayLike | None
) -> tuple[Frequencies | None, int, int]:
    if candidates is None:
        if dim is None or radius is None:
            raise ValueError("say where to search: give dim and radius, or candidates")
        return None, checks.dimension(dim), checks.integer("radius", radius, 0, LARGEST_RADIUS)
    if radius is not None:
        raise ValueError("give either candidates or a radius, not both")
    pool = Frequencies(candidates)
    if dim is not None and dim != pool.dim:
        raise ValueError(f"dim is {dim}, but the candidates have {pool.dim} variables")
    checks.integer("the largest entry of the candidates", pool.largest, 0, LARGEST_RADIUS)
    return pool, pool.dim, pool.largest
