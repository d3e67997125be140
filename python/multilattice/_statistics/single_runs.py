"""Statistics of single runs: the series plus its noise, which is one more normal input."""

from statistics import NormalDist

import numpy as np

from .._accuracy.accuracy import Accuracy, Estimated
from .._accuracy.intervals import intervals
from .._accuracy.noise import Noise
from .._base.checks import Floats
from .._base.errors import warn_of_accuracy
from .._base.sizes import deviation, ratio, root_mean_square
from .._expansion import sampled
from .._expansion.expansion import Expansion
from . import cautions, moments
from .scores import Scores

# Statistics say that they leave out the noise if it is this share of the standard deviation: those of the
# tails from the first, and the variance, which it changes far less, from the second.
NOTABLE_IN_TAILS, NOTABLE_IN_VARIANCE = 0.1, 0.2
# The noise is averaged over so many points.
_POINTS = 2**12
_NORMAL_95 = NormalDist().inv_cdf(0.975)


class RunScores(Scores):
    """Its scores and its points have one more column, last: the normal score of the noise."""

    def __init__(self, noise: Noise) -> None:
        # The noise may vary with an input on which the series does not depend.
        super().__init__(noise.expansion, with_all_inputs=True)
        self.noise, self.dim = noise, self.dim + 1
        self.at_points = lambda points: noise.runs(points[:, :-1], points[:, -1])

    @property
    def is_bounded(self) -> bool:
        return False

    def points(self, scores: Floats) -> Floats:
        return np.column_stack([super().points(scores[:, :-1]), scores[:, -1]])

    def band(self, accuracy: Estimated, points: Floats) -> Floats:
        """The (n, m, 2) bounds on single runs, from the error of the fit and that of the noise's own size."""
        x, runs = points[:, :-1], self.at_points(points)
        sizes = self.noise.deviations(x)
        halves = np.diff(intervals(self.noise.expansion, accuracy, x), axis=-1)[..., 0] / 2
        count = accuracy.n_samples or 1
        # An interval holds the noise too. What is left of it is at least the error of a mean of all runs.
        of_fit = halves * np.sqrt(np.maximum(1 - ratio(_NORMAL_95 * sizes, halves) ** 2, 1 / count))
        of_noise = _NORMAL_95 / np.sqrt(2 * count) * sizes * np.abs(points[:, -1:])
        return np.asarray(runs[..., None] + np.multiply.outer(of_fit + of_noise, [-1, 1]))


def scores_of(expansion: Expansion, accuracy: Accuracy, *, with_noise: bool) -> Scores:
    noise = Noise.of(expansion, accuracy) if with_noise else None
    return Scores(expansion) if noise is None else RunScores(noise)


def deviations(expansion: Expansion, accuracy: Accuracy) -> Floats:
    """Per output, the standard deviation of single runs."""
    if (noise := Noise.of(expansion, accuracy)) is None:
        return moments.deviations(expansion)
    if expansion.is_linear:
        return np.asarray(np.hypot(moments.deviations(expansion), usual_noise(noise)))
    scores = RunScores(noise)
    return np.asarray(deviation(scores.values(scores.correlated(scores.spread(scores.affordable, 0)))))


def usual_noise(noise: Noise) -> Floats:
    """Per output, its root mean square over the inputs."""
    return np.asarray(root_mean_square(noise.deviations(sampled.draw(noise.expansion.inputs, _POINTS, 0))))


def notable_noise(expansion: Expansion, accuracy: Accuracy, least: float) -> tuple[int, float] | None:
    """The noisiest output and its noise, if that is at least the share `least` of its deviation."""
    # The error includes the noise, so a small one saves the work.
    if not isinstance(accuracy, Estimated) or accuracy.misfits.max() < least:
        return None
    if (noise := Noise.if_known(expansion, accuracy)) is None:
        return None
    sizes = usual_noise(noise)
    # Where the fit's own error is the larger part, the runs cannot tell whether there is any noise.
    is_clear = (2 * ratio(sizes, accuracy.errors) ** 2 >= 1) & ~accuracy.is_constant
    shares = np.where(is_clear, ratio(sizes, accuracy.deviations), 0.0)
    return (int(shares.argmax()), float(sizes[shares.argmax()])) if shares.max() >= least else None


def is_wanted(noise: object, expansion: Expansion, accuracy: Accuracy, statistic: str, least: float) -> bool:
    """From a user's argument `noise`. If that is None, a warning says when the statistic leaves out much."""
    if noise is not None and not isinstance(noise, bool | np.bool_):
        raise TypeError(f"noise must be True, False or None; got {noise!r}")
    # A poor fit has a warning of its own.
    if noise is None and not accuracy.poor_outputs and (found := notable_noise(expansion, accuracy, least)):
        warn_of_accuracy(
            f"{statistic} leaves out noise: the runs{cautions.of_output(expansion.outputs, found[0])} "
            f"scatter about the series by {found[1]:.2g}. Give noise=True for single runs, or noise=False "
            "for the series alone"
        )
    return bool(noise)
