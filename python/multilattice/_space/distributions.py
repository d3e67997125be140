"""Converts what a user gives for an input to a `Marginal`.

If a distribution lists its atoms, those are used. Everything else is inferred from its quantile function.
"""

import dataclasses
import math
import numbers
import warnings
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Floats
from . import atoms, libraries
from .kinds import Kind
from .marginals import LINKS, Link, Marginal
from .quantiles import REACH, Curve, Quantile, expit, logit_rule, normal_score

# The logits at which a quantile function is probed to classify it: q from 1e-5 to 1 − 1e-5. The offset avoids
# round probabilities, at which a discrete distribution may step.
_PROBES = np.linspace(-11.5, 11.5, 93) + 0.0123
# A distribution is replaced by a closed form if their quantiles agree to this share of their range.
_MATCH = 1e-9
# The error of a tabulated quantile function, as a mean over q and a share of the spread.
_TOLERANCE = 1e-11
# Libraries find a discrete quantile by summing up to it, which is slow far out. So a long tail is cut once a
# further step adds less than this share to the variance.
_SPENT = 1e-5
# A tail is heavy if more than this share of the eighth moment lies beyond q = 1e-12.
_HEAVY_SHARE, _FAR_LOGIT = 1e-3, 27.6
# Polynomials are in log x if the central 98% of the distribution span a factor `_WIDE_RATIO`, and log x has
# less than the share `_SKEW_LEFT` of the skewness of x.
_WIDE_RATIO, _SKEW_LEFT = 30.0, 0.25
# Missing this share of the variance puts the standard deviation off by a thousandth.
_VISIBLE = 2e-3
# A study of some hundred runs sees nothing beyond this logit.
_SEEN_LOGIT = 6.0
# If at most this share of an input's variance lies beyond that logit, polynomials in the transformed variable
# still reproduce x to a thousandth.
_MOST_UNSEEN = 0.4


def marginal_of(label: str, given: Any) -> Marginal:
    """From a number, a pair (low, high), one of our own kinds of input, or a library's distribution."""
    if isinstance(given, Marginal):
        return given
    if isinstance(given, Kind):
        return given._marginal
    if isinstance(given, numbers.Real):
        if not math.isfinite(value := checks.real(label, given)):
            raise ValueError(f"{label} must be finite, got {value}")
        return Marginal.discrete(np.array([value]), np.ones(1))
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        # Libraries complain of the far tails, which are checked here.
        warnings.simplefilter("ignore")
        if (known := libraries.distribution(label, given)) is not None:
            return _from_distribution(label, known)
    pair = list(given) if isinstance(given, tuple | list | np.ndarray) and np.iterable(given) else []
    if len(pair) != 2 or not all(isinstance(bound, numbers.Real) for bound in pair):
        raise TypeError(
            f"{label} must be a pair of numbers (low, high), a number, or a distribution with ppf or icdf; "
            f"got {given!r}" + "; for labels use Categories" * any(isinstance(item, str) for item in pair)
        )
    low, high = (checks.real(label, bound) for bound in pair)
    if not 0 < high - low < math.inf:
        raise ValueError(f"{label} needs finite low < high, got {(low, high)}")
    return Marginal.uniform(low, high)


def doubt_of(label: str, marginal: Marginal) -> str | None:
    """A doubt if the input's tail is so heavy that even its own mean and deviation may be off by 0.1%."""
    if marginal.law != "curve":
        return None
    s, weights = logit_rule(marginal.knots)
    x = marginal.at_logit(s)
    centred = x - weights @ x
    shares = weights * (centred / np.abs(centred).max()) ** 2
    shares /= shares.sum()
    # The distance of each logit from the nearer end of the tabulated range.
    depth = np.minimum(s - marginal.knots[0], marginal.knots[-1] - s)
    is_open = np.where(s < 0, marginal.low == -math.inf, marginal.high == math.inf)
    last, before = (shares[is_open & (depth > k) & (depth <= k + 4)].sum() for k in (2, 6))
    if last >= 0.9 * before > _VISIBLE:
        # The variance is infinite. The input then makes sense only for a function that levels off.
        return None
    unseen = shares[np.abs(s) > _SEEN_LOGIT].sum() if marginal.variable == "score" else 0.0
    if max(unseen, shares[is_open & (depth < 0)].sum()) <= _VISIBLE:
        return None
    return (
        f"{label} has a tail so heavy that runs will hardly reach what makes up much of its variance. If an "
        "output keeps growing with it, its mean and deviation may be off by more than q2 suggests; "
        "truncate the distribution if its far values cannot occur"
    )


def _from_distribution(label: str, known: libraries.Distribution) -> Marginal:
    listed = known.atoms
    if listed is None:
        return _from_quantile(label, known.quantile)
    if atoms.is_crowded(*listed):
        smooth = _from_quantile(label, atoms.quantile_of(*listed))
        if atoms.has_moments(*smooth.rule(), *listed):
            return smooth
    return atoms.marginal_of(*listed)


def _at(quantile: Quantile, q: float) -> float:
    return float(quantile(np.array([q]))[0])


def _from_quantile(label: str, quantile: Quantile) -> Marginal:
    central = expit(_PROBES[np.abs(_PROBES) < 3])
    x = quantile(central)
    _require_rising(label, x)
    spread = float(np.ptp(x))
    is_stepped = bool(np.mean(quantile(central + 1e-10) == x) > 0.9)
    farthest = atoms.FAR * max(spread, 1.0) if is_stepped and (x == np.round(x)).all() else math.inf
    median = _at(quantile, 0.5)
    (first, least), (last, most) = (_reach(quantile, side, median, farthest) for side in (-1, 1))
    if is_stepped and (found := atoms.probed(quantile, first, last)) is not None:
        return Marginal.discrete(*found)
    probes = np.clip(_PROBES, first, last) if is_stepped else _PROBES
    x = quantile(expit(probes))
    _require_rising(label, x)
    low, high = _at(quantile, 0.0), _at(quantile, 1.0)
    low, high = low if low <= least else -math.inf, high if high >= most else math.inf
    if not is_stepped and (closed := _closed_form(probes, x, low, high)) is not None:
        return closed
    is_whole = is_stepped and bool((x == np.round(x)).all())
    link: Link = "log" if least > 0 else "asinh"
    location, scale = (0.0, median) if link == "log" else (median, spread or float(np.ptp(x)) or 1.0)

    def linked(s: Floats) -> Floats:
        return np.asarray(LINKS[link][0]((np.clip(quantile(expit(s)), least, most) - location) / scale))

    size = float(np.ptp(linked(np.array([-3.0, 3.0])))) or 1.0
    # The steps between whole numbers are smoothed over, and rounding brings them back.
    edges = np.arange(first, last + 1, 2.0)
    curve = Curve.through(linked, edges, _TOLERANCE * size, finds_jumps=not is_whole)
    if not np.isfinite(curve.coefficients).all():
        raise ValueError(f"the quantile function of {label} is not finite everywhere between 0 and 1")
    low = least if is_whole else low
    tabulated = Marginal("curve", low, high, link, location, scale, 1.0, curve.edges, curve.coefficients)
    return dataclasses.replace(tabulated, is_whole=is_whole, variable=_variable(tabulated))


def _require_rising(label: str, x: Floats) -> None:
    if not np.isfinite(x).all():
        raise ValueError(f"the quantile function of {label} is not finite; check its parameters")
    if (np.diff(x) < -_MATCH * np.ptp(x)).any():
        raise ValueError(f"the quantile function of {label} must rise with q, but it falls")


def _reach(quantile: Quantile, side: int, median: float, farthest: float) -> tuple[float, float]:
    """The farthest logit on one side at which the quantile function still works, and the quantile there."""
    reached, value, variance = 0.0, median, 0.0
    for s in side * np.arange(2.0, REACH + 1, 2.0):
        x = _at(quantile, 1 / (1 + math.exp(-s)))
        if not (abs(x) < 1e150 and side * (x - value) >= -_MATCH * abs(value - median)):
            break
        part, has_moved = (x - median) ** 2 * math.exp(-abs(s)), x != value
        reached, value, variance = float(s), x, variance + part
        if has_moved and abs(x - median) > farthest and (part < _SPENT * variance or abs(x) > 1e15):
            break
    return reached, value


def _closed_form(probes: Floats, x: Floats, low: float, high: float) -> Marginal | None:
    """The uniform, normal, log-uniform or lognormal distribution with these quantiles, if any."""
    candidates = []
    if math.isfinite(high - low):
        candidates.append(Marginal.uniform(low, high))
        if low > 0:
            middle, width = math.sqrt(low) * math.sqrt(high), (math.log(high) - math.log(low)) / 2
            candidates.append(Marginal("uniform", low, high, "log", 0.0, middle, width, variable="log"))
    z = normal_score()(probes)
    slope, centre = np.polyfit(z, x, 1).tolist()
    candidates.append(Marginal("normal", -math.inf, math.inf, "linear", centre, slope))
    for origin in (0.0, low):
        if -math.inf < origin < x[0]:
            width, centre = np.polyfit(z, np.log(x - origin), 1).tolist()
            scale = math.exp(centre)
            candidates.append(
                Marginal("normal", origin, math.inf, "log", origin, scale, width, variable="log")
            )
    slack = _MATCH * (np.abs(x - x[len(x) // 2]) + np.ptp(x[np.abs(probes) < 3])) + 1e-14 * np.abs(x)
    return next((m for m in candidates if (np.abs(m.quantile(expit(probes)) - x) <= slack).all()), None)


def _variable(marginal: Marginal) -> Any:
    """What the polynomials of a tabulated distribution are best written in."""
    s, weights = logit_rule(marginal.knots)
    x = marginal.at_logit(s)

    def moments(values: Floats, power: int) -> Floats:
        centred = values - weights @ values
        centred /= np.abs(centred).max()
        return np.asarray(weights * (centred / np.sqrt(weights @ centred**2)) ** power)

    eighth = moments(x, 8)
    is_far = (s < max(-_FAR_LOGIT, marginal.knots[0] + 2)) | (s > min(_FAR_LOGIT, marginal.knots[-1] - 2))
    is_heavy = eighth[is_far].sum() > _HEAVY_SHARE * eighth.sum()
    if marginal.is_mixed:
        # An atom has no single normal score, so that variable is ruled out. If runs miss much of the
        # variance, only polynomials in x itself extrapolate safely.
        unseen = moments(x, 2)[np.abs(s) > _SEEN_LOGIT].sum()
        return marginal.link if is_heavy and unseen < _MOST_UNSEEN else "linear"
    if is_heavy:
        return "score"
    if marginal.link == "log":
        low, high = marginal.quantile(np.array([0.01, 0.99]))
        if high > _WIDE_RATIO * low and abs(moments(np.log(x), 3).sum()) < _SKEW_LEFT * moments(x, 3).sum():
            return "log"
    return "linear"
