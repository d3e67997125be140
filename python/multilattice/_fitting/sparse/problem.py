"""What both sparse searches need to know first: the noise, the sparsity, and how to check a result."""

import math

import numpy as np

from ..._sampling.sources import RandomPoints
from ..._surrogate.report import Report, root_mean_square
from ..._surrogate.series import Series
from ..campaign import Campaign, output_scales
from ..terms import Terms

CHECK_POINTS = 32
REPEATED_POINTS = 4
NOISY_CHECK_POINTS = 96
# A bin within this many deviations of the noise looks empty.
EMPTY = 2.2
# The share of empty bins from which their number tells the sparsity well enough.
TELLING_SHARE = 0.12
LEAST_SAMPLES = 400


class SparseProblem:
    """Outputs are scaled to size 1; `noise` is the deviation of one sample over all of them."""

    def __init__(self, campaign: Campaign, radius: int, noise: float | None, budget: int, seed: int) -> None:
        self.campaign, self.budget = campaign, budget
        sampler, dim = campaign.sampler, campaign.dim
        self._checks = [RandomPoints(dim, CHECK_POINTS, seed, "check")]
        self._check_values = sampler.sample(self._checks)
        self.scales = output_scales(self._check_values)
        outputs = math.sqrt(len(self.scales))
        # A phase 2π k·x is computed with an error that grows with its size.
        reach = float(
            (np.abs(sampler.inputs.box).max(axis=1) / np.ptp(sampler.inputs.box, axis=1)).clip(1).sum()
        )
        rounding = outputs * float(np.finfo(np.float64).eps) * (32 + 4 * math.pi * radius * reach)
        stated = (
            self._measure_noise(rounding, seed)
            if noise is None
            else float(np.linalg.norm(noise / self.scales))
        )
        self.noise = max(stated, rounding)
        # Rounding is far below anything that matters, unless the radius is enormous.
        self.is_noisy = stated > rounding or rounding > 1e-6
        self._allowed_misfit = 1.6 * self.noise
        self.looks_sparse = True

    def _measure_noise(self, rounding: float, seed: int) -> float:
        """Only asking twice tells noise from many small terms."""
        sampler, dim = self.campaign.sampler, self.campaign.dim
        again = sampler.sample([RandomPoints(dim, REPEATED_POINTS, seed, "check", repeat=1)])
        if np.abs((again - self._check_values[:REPEATED_POINTS]) / self.scales).max() <= rounding:
            return 0.0
        points = [RandomPoints(dim, NOISY_CHECK_POINTS, seed, "noise", repeat) for repeat in (0, 1)]
        first, second = np.split(sampler.sample(points), 2)
        self._checks.append(points[0])
        self._check_values = np.concatenate([self._check_values, first])
        return float(np.linalg.norm(root_mean_square(first - second) / self.scales)) / math.sqrt(2)

    @property
    def samples_left(self) -> int:
        return self.budget - self.campaign.sampler.n_samples

    def spend_at_most(self, more: float) -> None:
        self.budget = min(self.budget, self.campaign.sampler.n_samples + int(more))

    def count_terms(self, guess: int, most: int, cost_per_term: float) -> float:
        """Estimates the sparsity from the empty bins of ever larger lattices: a share exp(−s/P).

        If there seem to be over `most` terms, the search is narrowed to the largest ones, by
        treating the rest as noise and by lowering the budget.
        """
        campaign, size = self.campaign, max(17.0, 0.55 * guess)
        while True:
            prime = campaign.prime_from(min(size, self.samples_left / 3))
            campaign.add([campaign.lattice(prime)])
            bins = campaign.survey_of_newest(self.scales).magnitudes()
            empty = int(np.count_nonzero(bins <= EMPTY * self.noise / math.sqrt(prime)))
            if empty >= max(6, TELLING_SHARE * prime):
                return max(1.0, prime * math.log(prime / empty))
            if prime >= 0.55 * most or 2 * prime > self.samples_left / 3:
                break
            size = min(2.0 * prime, 0.6 * most)
        self.looks_sparse = False
        self.spend_at_most(2 * campaign.sampler.n_samples + 20 * cost_per_term)
        terms = max(1, min(prime // 4, int(self.samples_left / (2 * cost_per_term))))
        floor = max(float(np.median(bins)) * 1.2, float(np.sort(bins)[-terms]) / (4 * EMPTY))
        self.noise = max(self.noise, floor * math.sqrt(prime))
        return float(terms)

    def check(self, terms: Terms) -> tuple[Series, bool]:
        """The series of some scaled terms, and whether it matches f at points that no fit has used."""
        campaign = self.campaign
        series = campaign.series(terms.scaled(self.scales))
        points = np.concatenate(
            [campaign.sampler.inputs.to_points(check.nodes(0, check.count)) for check in self._checks]
        )
        errors = root_mean_square(series(points).reshape(len(points), -1) - self._check_values)
        report = Report(campaign.sampler.n_samples, errors, root_mean_square(self._check_values))
        return series._reporting(report), bool(np.linalg.norm(errors / self.scales) <= self._allowed_misfit)

    def may_hide_terms(self, terms: Terms, largest_lattice: int) -> bool:
        """Whether the terms go right down to the noise, so that more may lie below it."""
        faintest = float(np.linalg.norm(terms.coefficients, axis=1).min())
        return self.is_noisy and faintest < 3 * EMPTY * self.noise / math.sqrt(largest_lattice)
