"""Approximation when the frequencies are not known but the coefficients decay."""

import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.atomic import PathLike
from .._base.checks import Floats
from .._base.errors import AccuracyWarning
from .._base.progress import Progress
from .._sampling.sampler import sampling
from .._sampling.sources import LatticePoints
from .._space.bases import BasisName, basis_named
from .._space.inputs import Inputs
from .._surrogate.measure import for_uniform_inputs
from .._surrogate.report import Report, ratio
from .._surrogate.series import Series
from .campaign import Campaign, output_scales
from .gaps import Gaps
from .selection import Selection
from .terms import Terms

DEFAULT_BUDGET = 1_000_000
DEFAULT_TOL = 1e-13
# Each round adds this share of the samples so far, and at least this many.
GROWTH = 0.25
FIRST_ROUND = 16
# Fewer samples than this can miss too much to be believed.
LEAST_TO_STOP = 100
# The unconnected candidates tried per order: in every round, and when the error has stalled.
BREADTH = 50_000
STALLED_BREADTH = 12_000_000


def adapt(
    f: Callable[..., Any],
    dim: int,
    *,
    budget: int | None = None,
    tol: float | None = None,
    basis: BasisName = "fourier",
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
    """Finds the frequencies that matter while it samples f, and returns the series.

    Args:
        dim: the number of variables.
        budget: the most samples, at least 4. With only `tol` given it is a million.
        tol: the relative L2 error at which to stop; each output must reach it. With only `budget`
            given it is 1e-13.
        checkpoint: a file that keeps finished samples. A later call with a larger budget or a
            smaller tolerance goes on from it.
        seed: selects the lattices.

    The other arguments are those of `approximate`. The series' `stopped_by` is "tol" or "budget",
    and its `history` lists (samples, error estimate). If `tol` was given and not reached, there is
    an `AccuracyWarning`.
    """
    if budget is None and tol is None:
        raise ValueError("give a budget of samples, a tolerance tol, or both")
    dim, basis, seed = checks.dimension(dim), basis_named(basis).name, checks.seed(seed)
    most = DEFAULT_BUDGET if budget is None else checks.integer("budget", budget, 4)
    target = DEFAULT_TOL if tol is None else checks.positive("tol", tol)
    inputs = Inputs.checked(dim, domain, names)
    with sampling(
        f,
        inputs,
        vectorized=vectorized,
        executor=executor,
        progress=progress,
        chunk_size=chunk_size,
        retries=retries,
        checkpoint=checkpoint,
        identity=lambda: {"function": "adapt", "dim": dim, "basis": basis, "seed": seed},
    ) as sampler:
        sampler.expected = budget or 0
        series = _Rounds(Campaign(sampler, basis, seed), most, inputs.names).run(target)
    if tol is not None and series.stopped_by == "budget":
        warnings.warn(
            f"adapt used its budget of {most} samples before it could confirm tol={tol:g}; the error is "
            f"about {series.error_estimate:.1e}. Raise the budget, or check that the basis suits f",
            AccuracyWarning,
            stacklevel=2,
        )
    return series


class _Rounds:
    """Each round samples one more lattice, tests the last series on it, and selects anew."""

    def __init__(self, campaign: Campaign, budget: int, names: Iterable[str] | None) -> None:
        self._campaign, self._budget, self._names = campaign, budget, names
        self._terms: Terms | None = None
        # Per output: the error as the residual has it, and by what factor that has proved too low.
        self._apparent: Floats | float = np.inf
        self._optimism: Floats | float = 1.0
        self._history: list[tuple[int, float]] = []
        self._last_broad_round = 0
        self._gaps: Gaps | None = None

    def run(self, tol: float) -> Series:
        campaign, stopped_by = self._campaign, "budget"
        while (lattice := self._next_lattice()) is not None:
            campaign.add([lattice])
            terms, at_nodes, previous = self._round()
            series, samples = campaign.series(terms, self._names), campaign.sampler.n_samples
            errors, norms = for_uniform_inputs(series, at_nodes, campaign.values)
            previous *= ratio(errors, at_nodes)
            if self._gaps is not None:
                largest = max(sampled.size for sampled in campaign.lattices)
                errors = np.hypot(
                    errors, self._gaps.errors(series, terms, output_scales(norms[None]), largest)
                )
            self._history.append((samples, Report(None, errors, norms).relative_error or 0.0))
            # The previous series, judged by samples that it never saw, must have come close too.
            is_close = (errors <= tol * norms) & (previous <= 2 * tol * norms)
            least = LEAST_TO_STOP if campaign.values.any() else 10 * LEAST_TO_STOP
            if is_close.all() and len(self._history) > 1 and samples >= min(least, self._budget // 2):
                stopped_by = "tol"
                break
        return series._reporting(Report(samples, errors, norms, tuple(self._history), stopped_by))

    def _round(self) -> tuple[Terms, Floats, Floats]:
        """The new terms, their estimated error at the nodes, and the error of the terms before."""
        campaign = self._campaign
        samples, scales = len(campaign.values), output_scales(campaign.values)
        before = (self._terms or Terms.zero(campaign.dim, len(scales))).scaled(1 / scales)
        newest, survey = campaign.survey_of_newest(scales), campaign.survey(scales)
        before.fitted(newest, passes=0)
        tested = np.sqrt(np.array(newest.squares()) / campaign.lattices[-1].count)
        selection = Selection(survey, samples, campaign.basis, campaign.sampler.is_real)
        terms = selection.improve(before, self._breadth())
        # An error in a small region can slip between the new nodes, and all lattices leave gaps
        # round the same few points. The change of the series shows it there too.
        previous = np.maximum(tested, terms.distance(before, campaign.basis)) * scales
        optimism = np.clip(ratio(previous, self._apparent), 0.7, 30.0)
        self._optimism = np.maximum(1.0, np.sqrt(optimism * self._optimism))
        # The residual's variance is the unseen part; fitting s terms to it adds s / (n − s) of it.
        apparent = np.sqrt(np.array(survey.squares()) * samples) / max(samples - len(terms), 1) * scales
        self._terms, self._apparent = terms.scaled(scales), apparent
        return self._terms, apparent * self._optimism, previous

    def _next_lattice(self) -> LatticePoints | None:
        campaign = self._campaign
        sampler, journal = campaign.sampler, campaign.sampler.journal
        if self._gaps is None and LEAST_TO_STOP // 2 <= sampler.n_samples <= self._budget - FIRST_ROUND:
            self._gaps = Gaps(sampler, campaign.basis)
        used = sum(lattice.count for lattice in campaign.lattices)
        points_per_node = 1 if campaign.basis == "fourier" else 2
        left = self._budget - max(sampler.n_samples, 1)
        largest = points_per_node * left + 1
        # An earlier run's lattices come first, whatever budget shaped them.
        recorded = [note for note in journal.notes if note["after"] == used]
        for note in recorded:
            if note["size"] <= largest:
                return campaign.lattice(note["size"], note["generator"])
        wanted = max(FIRST_ROUND, GROWTH * used)
        size: int | None = campaign.prime_from(points_per_node * wanted)
        if left < 1.5 * wanted or (size or 0) > largest:
            # What is left after the last full round is too little to test a series on.
            size = campaign.prime_up_to(largest) if left >= max(3, used / 50) else None
        if size is None:
            return None
        lattice = campaign.lattice(size, known=self._terms)
        journal.note({"after": used, "size": size, "generator": lattice.generator.tolist()})
        return lattice

    def _breadth(self) -> int:
        history = self._history
        stalled = len(history) >= self._last_broad_round + 3 and history[-1][1] > 0.85 * history[-3][1]
        if not stalled or history[-1][0] < LEAST_TO_STOP or history[-1][1] < DEFAULT_TOL:
            return BREADTH
        self._last_broad_round = len(history)
        return min(STALLED_BREADTH, max(BREADTH, 64 * self._campaign.dim**3))
