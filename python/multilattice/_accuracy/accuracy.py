"""The one account of a series' accuracy. Warnings, a study's stop, the repr, commands and reports read it."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._base.checks import Array, Floats
from .._base.sizes import ratio, root_mean_square
from .._space.outputs import Outputs
from .diagnostics import Diagnostics
from .widths import Widths

LEAST_Q2 = 0.9
# A study does not stop on fewer good runs than this, which leave 3% unseen; or, if they cast doubt
# on the fit, 1%.
RUNS_TO_STOP, RUNS_TO_DOUBT = 100, 300
# An output whose deviation is below this share of its size is constant but for rounding.
# The second share is what rounding may grow to, in f or in the solver.
_CONSTANT, _ROUNDING = 1e-14, 1e-10
# Up to this share, a variation that no fit can follow is taken for the rounding or the tolerance of a solver.
_FAINT = 1e-8
# With e the error over the deviation, what the series lacks or has made up is e² of the variance, and
# its terms are off by about e / √n each. These factors on the two make the intervals hold over 95% of
# the indices in benchmarks/intervals.py.
_MISSING, _SCATTER = 1.0, 3.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Accuracy:
    """It is `Exact`, `Estimated` or `Unknown`. Arrays have an entry for each number of the `outputs`."""

    outputs: Outputs
    # How the sampling went, if there was any.
    n_samples: int | None = None
    history: tuple[tuple[int, float], ...] = ()
    stopped_by: str | None = None
    # What is wrong with the runs, in ways that an estimate of the error does not show.
    flaws: tuple[str, ...] = ()

    @property
    def doubts(self) -> tuple[str, ...]:
        """Every known reason not to rely on the series."""
        return self.cautions

    @property
    def cautions(self) -> tuple[str, ...]:
        """The doubts besides a large error."""
        return self.flaws

    @property
    def misfits(self) -> Floats | None:
        """The error over the standard deviation, if it is estimated."""
        return None

    @property
    def is_constant(self) -> Array:
        """Whether the runs show an output to be constant."""
        return np.zeros(self.outputs.size, bool)

    @property
    def worst(self) -> int:
        """The output whose error is the largest share of its deviation."""
        return 0 if self.misfits is None else int(self.misfits.argmax())

    @property
    def poor_outputs(self) -> int:
        return 0 if self.misfits is None else int(np.count_nonzero(self.misfits > np.sqrt(1 - LEAST_Q2)))

    @property
    def unseen(self) -> str | None:
        """By the rule of three: a region of probability 3 / n escapes n runs one time in twenty."""
        if not (runs := self.n_samples):
            return None
        share = f"{min(300 / runs, 100):.2g}".replace("1e+02", "100")
        return (
            f"{runs:,} runs can miss a region that holds {share}% of the probability. A jump or a peak "
            "there is in none of these figures"
        )

    def summary(self) -> str:
        """A few words, for a repr or a warning."""
        raise NotImplementedError

    def share_intervals(self, shares: Floats, slack: Floats) -> Floats:
        """95% bounds, (d, m, 2), on (d, m) shares of the variance that were computed to within `slack`."""
        raise NotImplementedError

    def _in_doubt(self) -> str:
        return ", in doubt (see .doubts)" * bool(self.cautions)


@dataclass(frozen=True, eq=False, kw_only=True)
class Exact(Accuracy):
    """The series is the function: the user gave its coefficients, or it is derived from such alone."""

    def summary(self) -> str:
        return "exact"

    def share_intervals(self, shares: Floats, slack: Floats) -> Floats:
        return _around(shares, shares - slack, shares + slack)


@dataclass(frozen=True, eq=False, kw_only=True)
class Unknown(Accuracy):
    """Nothing tells how far the series is from the function."""

    # It completes "the error is unknown, since …".
    reason: str
    # The standard deviation of the samples, if there were any.
    deviations: Floats | None = None

    @property
    def explanation(self) -> str:
        return f"the error is unknown, since {self.reason}"

    def summary(self) -> str:
        return "error unknown" + self._in_doubt()

    def share_intervals(self, shares: Floats, slack: Floats) -> Floats:
        return np.tile([0.0, 1.0], (*shares.shape, 1))


NO_SPARE_SAMPLES = "the series had no samples to spare"
# How the doubt begins that a result inherits from a poor fit.
POOR_SOURCE = "it comes from a series that explains too little"


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimated(Accuracy):
    """Samples that the fit had not used, or could not follow, have measured its error."""

    # The root mean square of the error, of the function, and of the function less its mean.
    errors: Floats
    norms: Floats
    deviations: Floats
    # The share of the deviation that the design leaves open, and that no error estimate sees.
    ambiguity: float = 0.0
    # Of real runs at any points: how wide the intervals are, and the (2, m) least and greatest values.
    widths: Widths | None = None
    extremes: Floats | None = None
    # Without its `doubts` and its `unseen`, which follow from the rest.
    record: Diagnostics | None = None

    @property
    def relative_error(self) -> float:
        """Over all outputs together."""
        return float(ratio(root_mean_square(self.errors), root_mean_square(self.norms)))

    @cached_property
    def doubts(self) -> tuple[str, ...]:
        poor = f"the series explains too little: {self.quality()}. Take more runs"
        return self.cautions + (poor,) * bool(self.poor_outputs)

    @property
    def cautions(self) -> tuple[str, ...]:
        if self.record is None or self.record.failure_region is None:
            return self.flaws
        return (*self.flaws, clustered_failures(self.record.failure_region))

    @cached_property
    def diagnostics(self) -> Diagnostics | None:
        return self.record and dataclasses.replace(self.record, doubts=self.doubts, unseen=self.unseen)

    @cached_property
    def is_constant(self) -> Array:
        return self.deviations <= _CONSTANT * self.norms

    @cached_property
    def misfits(self) -> Floats:
        is_exact = self.is_constant & (self.errors <= _ROUNDING * self.norms)
        is_exact |= (self.deviations == 0) & (self.errors <= 2 * _FAINT * self.norms)
        return np.where(is_exact, 0.0, ratio(self.errors, self.deviations))

    def confirms(self, q2: float, *, is_last: bool) -> bool:
        """Whether a study may stop: every output has this q2, from enough runs for that to be believed.

        If this round `is_last`, there are no more runs to ask for.
        """
        enough = RUNS_TO_DOUBT if self.cautions else RUNS_TO_STOP
        is_reached = bool(1 - min(self.misfits.max(), 1.0) ** 2 >= q2)
        return is_reached and (is_last or (self.n_samples or 0) >= enough)

    def summary(self) -> str:
        left_out = self.record and self.record.left_out
        return self.quality() + (f", tested by leaving out {left_out}" if left_out else "") + self._in_doubt()

    def quality(self) -> str:
        """The worst output's q2 and error."""
        misfit = min(float(self.misfits[self.worst]), 1e100)
        q2 = 1 - misfit**2
        shown = "> 0.999999" if q2 > 0.999999 else f"= {q2:.{6 if q2 > 0.999 else 3}g}"
        which = f"worst output {self.outputs.label(self.worst)}: " if self.outputs.size > 1 else ""
        return f"{which}q2 {shown} (error about {misfit:.1e} of the standard deviation)"

    def share_intervals(self, shares: Floats, slack: Floats) -> Floats:
        misfits = np.maximum(np.minimum(self.misfits, 1.0), self.ambiguity)
        margin = np.minimum(_MISSING * misfits**2, 1.0) + slack + 1e-12
        angles = np.arcsin(np.sqrt(np.clip(shares, 0, 1)))
        scatter = _SCATTER * misfits / np.sqrt(self.n_samples or 1)
        low, high = (np.sin(np.clip(angles + side * scatter, 0, np.pi / 2)) ** 2 for side in (-1, 1))
        return _around(shares, low - margin, high + margin)


def clustered_failures(region: str) -> str:
    return f"failed runs cluster {region}, so the series is a guess there"


def _around(shares: Floats, low: Floats, high: Floats) -> Floats:
    return np.stack([np.clip(low, 0, shares), np.minimum(np.maximum(high, shares), 1)], axis=-1)


def varies_by_rounding(means: Array, deviations: Floats) -> bool:
    """Whether some output is not constant, and yet varies by little more than rounding."""
    sizes = np.abs(means)
    return bool(((deviations > _CONSTANT * sizes) & (deviations <= _ROUNDING * sizes)).any())


def without_rounding(errors: Floats, norms: Floats, deviations: Floats) -> Floats:
    """The deviations, with 0 for each output that varies faintly and in no way that a fit can follow."""
    return np.where(
        (deviations <= _FAINT * norms) & (errors > np.sqrt(1 - LEAST_Q2) * deviations), 0.0, deviations
    )
