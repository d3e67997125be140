"""Approximation when the frequencies are not known but the coefficients decay."""

import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._atomic import PathLike
from ._campaign import Campaign, output_scales
from ._checks import Floats
from ._errors import AccuracyWarning
from ._measure import for_uniform_inputs
from ._progress import Progress
from ._report import Report, ratio
from ._sampling import sampling
from ._selection import Selection
from ._series import Series
from ._sources import LatticePoints
from ._terms import Terms
from ._variables import check_domain, check_names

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
    basis: str = "fourier",
    domain: ArrayLike | None = None,
    vectorized: bool = True,
    executor: Any = None,
    checkpoint: PathLike | None = None,
    progress: Progress = None,
    names: Iterable[str] | None = None,
    chunk_size: int | None = None,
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
    dim, basis, seed = _checks.dimension(dim), _checks.basis(basis), _checks.seed(seed)
    most = DEFAULT_BUDGET if budget is None else _checks.integer("budget", budget, 4)
    target = DEFAULT_TOL if tol is None else _checks.positive("tol", tol)
    names = check_names(names, dim)
    with sampling(
        f,
        check_domain(domain, dim),
        vectorized=vectorized,
        executor=executor,
        progress=progress,
        chunk_size=chunk_size,
        checkpoint=checkpoint,
        identity=lambda: {"function": "adapt", "dim": dim, "basis": basis, "seed": seed},
    ) as sampler:
        series = _Rounds(Campaign(sampler, basis, seed), most, names).run(target)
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
        # Per output: the error as the residual has it, and how far fresh samples show that to be off.
        self._apparent: Floats | None = None
        self._optimism: Floats | float = 1.0
        self._history: list[tuple[int, float]] = []
        self._last_broad_round = 0

    def run(self, tol: float) -> Series:
        campaign, series = self._campaign, None
        stopped_by = "budget"
        while (lattice := self._next_lattice()) is not None:
            campaign.add([lattice])
            scales = output_scales(campaign.values)
            tested = self._test(scales)
            at_nodes = self._select(scales)
            assert self._terms is not None
            series = campaign.series(self._terms, self._names)
            errors, norms = for_uniform_inputs(series, at_nodes, campaign.values)
            self._history.append((len(campaign.values), Report(None, errors, norms).relative_error or 0.0))
            relative = ratio(errors, output_scales(norms[None]))
            # The previous series, measured on samples it never saw, must have come close too.
            confirmed = (tested * ratio(errors, at_nodes) <= 2 * tol * output_scales(norms[None])).all()
            least = LEAST_TO_STOP if campaign.values.any() else 10 * LEAST_TO_STOP
            if (
                (relative <= tol).all()
                and confirmed
                and len(campaign.values) >= min(least, self._budget // 2)
            ):
                stopped_by = "tol"
                break
        assert series is not None
        return series._reporting(
            Report(len(campaign.values), errors, norms, tuple(self._history), stopped_by)
        )

    def _next_lattice(self) -> LatticePoints | None:
        campaign = self._campaign
        used, journal = campaign.sampler.n_samples, campaign.sampler.checkpoint
        points_per_node = 1 if campaign.basis == "fourier" else 2
        left = self._budget - max(used, 1)
        largest = points_per_node * left + 1
        # An earlier run's lattices come first, whatever budget shaped them.
        recorded = [note for note in journal.notes if note["after"] == used] if journal else []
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
        if journal:
            journal.note({"after": used, "size": size, "generator": lattice.generator.tolist()})
        return lattice

    def _test(self, scales: Floats) -> Floats:
        """The error of the current terms on the newest lattice, which had no part in choosing them."""
        if self._terms is None or self._apparent is None:
            return np.full(len(scales), np.finfo(np.float64).max / 4)
        survey = self._campaign.survey_of_newest(scales)
        self._terms.scaled(1 / scales).fitted(survey, passes=0)
        tested: Floats = np.sqrt(np.array(survey.squares()) / self._campaign.lattices[-1].count) * scales
        optimism = np.clip(ratio(tested, self._apparent), 0.7, 8.0)
        self._optimism = np.maximum(1.0, optimism**0.6 * self._optimism**0.4)
        return tested

    def _select(self, scales: Floats) -> Floats:
        """Chooses and fits the terms, and returns their estimated error at the nodes."""
        campaign = self._campaign
        samples, survey = len(campaign.values), campaign.survey(scales)
        terms = (self._terms or Terms.zero(campaign.dim, len(scales))).scaled(1 / scales)
        selection = Selection(survey, samples, campaign.basis, campaign.sampler.is_real)
        terms = selection.improve(terms, self._breadth())
        self._terms = terms.scaled(scales)
        # The residual's variance is the unseen part; fitting s terms to it adds s / (n − s) of it.
        spare = max(samples - len(terms), 1)
        apparent: Floats = np.sqrt(np.array(survey.squares()) * samples) / spare * scales
        self._apparent = apparent
        return apparent * self._optimism

    def _breadth(self) -> int:
        history = self._history
        stalled = len(history) >= self._last_broad_round + 3 and history[-1][1] > 0.85 * history[-3][1]
        if not stalled or history[-1][0] < LEAST_TO_STOP or history[-1][1] < DEFAULT_TOL:
            return BREADTH
        self._last_broad_round = len(history)
        return min(STALLED_BREADTH, max(BREADTH, 64 * self._campaign.dim**3))
