"""The one verdict on a series. Warnings, diagnostics, a study's stop, commands and reports all read it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._base.checks import Array, Floats
from .._space.outputs import Outputs
from .report import Report, ratio

LEAST_Q2 = 0.9
# A study does not stop on fewer good runs than this, which leave 3% unseen; or, if they cast doubt
# on the fit, 1%.
RUNS_TO_STOP, RUNS_TO_DOUBT = 100, 300
# An output whose deviation is below this share of its size is constant but for rounding.
# The second share is what rounding may grow to, in f or in the solver.
_CONSTANT, _ROUNDING = 1e-14, 1e-10
# With e the error over the deviation, what the series lacks or has made up is e² of the variance, and
# its terms are off by about e / √n each. These factors on the two make the intervals hold over 95% of
# the indices in benchmarks/intervals.py.
_MISSING, _SCATTER = 1.0, 3.0


@dataclass(frozen=True)
class Verdict:
    report: Report
    outputs: Outputs
    # Where the failed runs cluster, if they do.
    failure_region: str | None = None

    @cached_property
    def doubts(self) -> tuple[str, ...]:
        """Every reason not to rely on the series."""
        doubts = list(self.report.flaws)
        if self.failure_region is not None:
            doubts.append(f"failed runs cluster {self.failure_region}, so the series is a guess there")
        if self.poor_outputs:
            doubts.append(f"the series explains too little: {self._quality()}. Take more runs")
        return tuple(doubts)

    @property
    def unseen(self) -> str | None:
        """By the rule of three: a region of probability 3 / n escapes n runs one time in twenty."""
        if not (runs := self.report.n_samples):
            return None
        share = f"{min(300 / runs, 100):.2g}".replace("1e+02", "100")
        return (
            f"{runs:,} runs can miss a region that holds {share}% of the probability. A jump or a peak "
            "there is in none of these figures"
        )

    @property
    def poor_outputs(self) -> int:
        return 0 if self.misfits is None else int(np.count_nonzero(self.misfits > np.sqrt(1 - LEAST_Q2)))

    def confirms(self, q2: float, *, is_last: bool) -> bool:
        """Whether a study may stop: every output has this q2, from enough runs for that to be believed.

        If this round `is_last`, there are no more runs to ask for.
        """
        assert self.misfits is not None
        enough = RUNS_TO_DOUBT if self.report.flaws else RUNS_TO_STOP
        return bool(1 - min(self.misfits.max(), 1.0) ** 2 >= q2) and (
            is_last or (self.report.n_samples or 0) >= enough
        )

    @cached_property
    def is_constant(self) -> Array:
        if self.report.deviations is None or self.report.norms is None:
            return np.zeros(self.outputs.size, bool)
        return self.report.deviations <= _CONSTANT * self.report.norms

    @cached_property
    def misfits(self) -> Floats | None:
        """Per output, the error over the standard deviation."""
        errors, norms = self.report.errors, self.report.norms
        if errors is None or norms is None:
            return None
        is_exact = self.is_constant & (errors <= _ROUNDING * norms)
        return np.where(is_exact, 0.0, ratio(errors, self.report.deviations))

    @property
    def worst(self) -> int:
        return 0 if self.misfits is None else int(self.misfits.argmax())

    def summary(self) -> str:
        """The worst output's q2 and error, and whether the runs put those in doubt."""
        return self._quality() + ", in doubt (see .diagnostics.doubts)" * bool(self.report.flaws)

    def _quality(self) -> str:
        assert self.misfits is not None
        misfit = min(float(self.misfits[self.worst]), 1e100)
        q2 = 1 - misfit**2
        shown = "> 0.999999" if q2 > 0.999999 else f"= {q2:.{6 if q2 > 0.999 else 3}g}"
        which = f"worst output {self.outputs.label(self.worst)}: " if self.outputs.size > 1 else ""
        return f"{which}q2 {shown} (error about {misfit:.1e} of the standard deviation)"

    def doubt(self) -> str | None:
        """Why the Sobol indices are not to be relied on, if so."""
        deviations, norms = self.report.deviations, self.report.norms
        if self.misfits is None and deviations is not None and norms is not None:
            is_faint = ~self.is_constant & (deviations <= _ROUNDING * norms)
            return (
                "the Sobol indices may be far off, since f varies by little more than rounding"
                if is_faint.any()
                else None
            )
        if not (poor := self.poor_outputs):
            return None
        count = f" of {poor} of the {self.outputs.size} outputs" if self.outputs.size > 1 else ""
        return (
            f"the Sobol indices{count} may be far off, since the series explains too little: "
            f"{self.summary()}. Go by first_interval and total_interval, or take more samples"
        )

    def interval(self, shares: Floats, slack: Floats) -> Floats:
        """95% bounds, (d, m, 2), on (d, m) shares of the variance that were computed to within `slack`."""
        if self.misfits is None:
            # A series that was not fitted is the function itself.
            misfits = np.full(self.outputs.size, 0.0 if self.report.n_samples is None else 1.0)
        else:
            misfits = np.minimum(self.misfits, 1.0)
        misfits = np.maximum(misfits, self.report.ambiguity)
        missing = np.minimum(_MISSING * misfits**2, 1.0)
        angles = np.arcsin(np.sqrt(np.clip(shares, 0, 1)))
        scatter = _SCATTER * misfits / np.sqrt(self.report.n_samples or 1)
        low, high = (np.sin(np.clip(angles + side * scatter, 0, np.pi / 2)) ** 2 for side in (-1, 1))
        rounding = 1e-12 * (self.misfits is not None)
        low, high = low - missing - slack - rounding, high + missing + slack + rounding
        return np.stack([np.clip(low, 0, shares), np.minimum(np.maximum(high, shares), 1)], axis=-1)
