"""What is known of a series' accuracy.

Warnings, the stopping rule of a study, the repr, the commands and the report all read it from here.
"""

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
# The number of good runs that a study needs before it may stop at a `q2`, without and with a doubt about the
# runs. That many runs can still miss a region of probability 3% and 1%.
RUNS_TO_STOP, RUNS_TO_DOUBT = 100, 300
# An output counts as constant if its standard deviation is below `_CONSTANT` times its root mean square.
# Rounding errors, in f or in the solver, can grow to `ROUNDING` times that size.
_CONSTANT, ROUNDING = 1e-14, 1e-10
# If an output varies by less than this share of its size, and the fit cannot predict the variation, we take
# it for rounding or for the tolerance of the user's solver.
_FAINT = 1e-8
# The interval of a Sobol index has two parts. With e the relative error, the series lacks or has made up a
# share e² of the variance (times `_MISSING`), and each coefficient is off by about e / √n (times `_SCATTER`).
# With these factors the intervals hold over 95% of the indices in benchmarks/intervals.py.
_MISSING, _SCATTER = 1.0, 3.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Accuracy:
    """The base of `Exact`, `Estimated` and `Unknown`. Arrays have one entry per scalar output."""

    outputs: Outputs
    # How the sampling went, if there was any.
    n_samples: int | None = None
    history: tuple[tuple[int, float], ...] = ()
    stopped_by: str | None = None
    # Doubts about the runs themselves, such as a gap in the design, which the error estimate cannot show.
    flaws: tuple[str, ...] = ()

    @property
    def doubts(self) -> tuple[str, ...]:
        """Every known reason not to rely on the series."""
        return self.cautions

    @property
    def cautions(self) -> tuple[str, ...]:
        """All doubts except the one that the error is large."""
        return self.flaws

    @property
    def misfits(self) -> Floats | None:
        """The relative error of each output: its error over its standard deviation. None if not estimated."""
        return None

    @property
    def is_constant(self) -> Array:
        """For each output, whether the runs show it to be constant."""
        return np.zeros(self.outputs.size, bool)

    @property
    def worst(self) -> int:
        """The position of the output with the largest relative error."""
        return 0 if self.misfits is None else int(self.misfits.argmax())

    @property
    def poor_outputs(self) -> int:
        return 0 if self.misfits is None else int(np.count_nonzero(self.misfits > np.sqrt(1 - LEAST_Q2)))

    @property
    def unseen(self) -> str | None:
        """A sentence on what the runs may have missed.

        It uses the rule of three: n runs miss a region of probability 3 / n one time in twenty.
        """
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
        """The 95% intervals of (d, m) shares of the variance, such as Sobol indices, in shape (d, m, 2).

        `slack` bounds the numerical error with which the shares were computed from the series.
        """
        raise NotImplementedError

    def _in_doubt(self) -> str:
        return ", in doubt (see .doubts)" * bool(self.cautions)


@dataclass(frozen=True, eq=False, kw_only=True)
class Exact(Accuracy):
    """The series has no error: the user gave its coefficients, or it is derived from exact series only."""

    def summary(self) -> str:
        return "exact"

    def share_intervals(self, shares: Floats, slack: Floats) -> Floats:
        return _around(shares, shares - slack, shares + slack)


@dataclass(frozen=True, eq=False, kw_only=True)
class Unknown(Accuracy):
    """No estimate of the error is available."""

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
# The first words of the doubt that a series inherits when it is derived from a poor fit.
POOR_SOURCE = "it comes from a series that explains too little"


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimated(Accuracy):
    """The error was estimated from samples: by cross-validation, or from the residual of least squares."""

    # The root mean square of the error, of the function, and of the function less its mean.
    errors: Floats
    norms: Floats
    deviations: Floats
    # The share of f's standard deviation that the design cannot determine, and that the error estimate
    # therefore misses. It widens the intervals.
    ambiguity: float = 0.0
    # Only for a fit to real values at scattered points: the widths of its prediction intervals, and the least
    # and the greatest value of each output among the runs, in shape (2, m).
    widths: Widths | None = None
    extremes: Floats | None = None
    # The stored diagnostics. The property `diagnostics` adds their `doubts` and `unseen`.
    record: Diagnostics | None = None

    @property
    def relative_error(self) -> float:
        """The error over the root mean square of f, for all outputs together."""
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
        is_exact = self.is_constant & (self.errors <= ROUNDING * self.norms)
        is_exact |= (self.deviations == 0) & (self.errors <= 2 * _FAINT * self.norms)
        return np.where(is_exact, 0.0, ratio(self.errors, self.deviations))

    def confirms(self, q2: float, *, is_last: bool) -> bool:
        """Whether a study may stop: every output has this q2, from enough runs for that to be believed.

        In the last round (`is_last`) the budget is used up, so any number of runs is accepted.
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
    return bool(((deviations > _CONSTANT * sizes) & (deviations <= ROUNDING * sizes)).any())


def without_rounding(errors: Floats, norms: Floats, deviations: Floats) -> Floats:
    """The standard deviations, set to 0 for outputs whose only variation looks like rounding.

    Such an output varies by a tiny share of its size, and the fit cannot predict that variation.
    """
    return np.where(
        (deviations <= _FAINT * norms) & (errors > np.sqrt(1 - LEAST_Q2) * deviations), 0.0, deviations
    )
