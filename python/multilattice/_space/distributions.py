"""From what a user gives for an input to a `Marginal`. All is learned from the quantile function."""

import dataclasses
import math
import numbers
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Floats
from .marginals import LINKS, Link, Marginal
from .quantiles import REACH, Curve, expit, logit_rule, normal_score

Quantile = Callable[[Floats], Floats]

# Logits at which a quantile function must work, and by which its kind is told: q from 1e-5 to 1 − 1e-5.
_PROBES = np.linspace(-11.5, 11.5, 93) + 0.0123
# Quantiles that match a closed form to this share of their spread are taken for it.
_MATCH = 1e-9
# The error of a tabulated quantile function, as a mean over q and a share of the spread.
_TOLERANCE = 1e-11
# A distribution with more atoms is tabulated like a continuous one.
_MOST_ATOMS = 4096
# Libraries find a discrete quantile by summing up to it, so a tail is cut this many spreads out.
_FARTHEST_ATOM = 200
# A tail is heavy if more than this share of the eighth moment lies beyond q = 1e-12.
_HEAVY_SHARE, _FAR_LOGIT = 1e-3, 27.6
# Polynomials are in the logarithm if the central 98% span this factor, and it takes away this much skew.
_WIDE_RATIO, _SKEW_LEFT = 30.0, 0.25
_JOINT = "correlated inputs are not supported: give one distribution of one variable for each input"


def is_joint(given: Any) -> bool:
    """Whether this looks like a library's distribution of several variables."""
    draws = any(hasattr(given, name) for name in ("rvs", "sample", "getSample", "pdf", "logpdf"))
    return draws and not (hasattr(given, "ppf") or hasattr(given, "icdf") or hasattr(given, "columns"))


def refuse_joint(label: str, given: Any) -> None:
    if is_joint(given):
        raise TypeError(f"{label} has no ppf or icdf, as if it were a joint distribution; {_JOINT}")


def marginal_of(label: str, given: Any) -> Marginal:
    """From a number, a pair (low, high), or an object with `ppf` or `icdf`."""
    if isinstance(given, Marginal):
        return given
    if isinstance(given, numbers.Real):
        if not math.isfinite(value := checks.real(label, given)):
            raise ValueError(f"{label} must be finite, got {value}")
        return Marginal.discrete(np.array([value]), np.ones(1))
    if (method := getattr(given, "ppf", None) or getattr(given, "icdf", None)) is not None:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            # Libraries complain of the far tails, which are checked here.
            warnings.simplefilter("ignore")
            return _from_quantile(label, _vectorised(label, method))
    refuse_joint(label, given)
    pair = list(given) if isinstance(given, tuple | list | np.ndarray) and np.iterable(given) else []
    if len(pair) != 2 or not all(isinstance(bound, numbers.Real) for bound in pair):
        raise TypeError(
            f"{label} must be a pair of numbers (low, high), a number, or a distribution with ppf or icdf; "
            f"got {given!r}"
        )
    low, high = (checks.real(label, bound) for bound in pair)
    if not 0 < high - low < math.inf:
        raise ValueError(f"{label} needs finite low < high, got {(low, high)}")
    return Marginal.uniform(low, high)


def _vectorised(label: str, method: Callable[[Any], Any]) -> Quantile:
    try:
        middle = np.asarray(method(0.5), np.float64)
    except Exception:
        # It may take nothing but arrays.
        try:
            middle = np.asarray(method(np.array([0.5])), np.float64)
        except Exception as error:
            raise TypeError(
                f"the quantile function of {label} fails at 0.5 ({error!r}); "
                "give the distribution its parameters, as in scipy.stats.gamma(2)"
            ) from error
    if middle.size != 1:
        raise TypeError(f"{label} is a distribution of {middle.size} variables, but {_JOINT}")

    def at(q: float) -> float:
        try:
            return float(np.asarray(method(q)).item())
        except (ArithmeticError, ValueError, RuntimeError):
            return math.nan

    def quantile(q: Floats) -> Floats:
        """NaN where the function gives up."""
        try:
            return np.array(method(q.copy()), np.float64).reshape(q.shape)
        except (TypeError, ArithmeticError, ValueError, RuntimeError):
            return np.array([at(one) for one in q.tolist()])

    return quantile


def _at(quantile: Quantile, q: float) -> float:
    return float(quantile(np.array([q]))[0])


def _from_quantile(label: str, quantile: Quantile) -> Marginal:
    central = expit(_PROBES[np.abs(_PROBES) < 3])
    x = quantile(central)
    _require_rising(label, x)
    spread = float(np.ptp(x))
    is_stepped = bool(np.mean(quantile(central + 1e-10) == x) > 0.9)
    farthest = _FARTHEST_ATOM * max(spread, 1.0) if is_stepped and (x == np.round(x)).all() else math.inf
    median = _at(quantile, 0.5)
    (first, least), (last, most) = (_reach(quantile, side, median, farthest) for side in (-1, 1))
    if is_stepped and (found := _atoms(quantile, first, last)) is not None:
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
    curve = Curve.through(linked, np.arange(first, last + 1, 2.0), _TOLERANCE * size)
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
    """The logit up to which one tail can be had, and the quantile there."""
    reached, value = 0.0, median
    for s in side * np.arange(2.0, REACH + 1, 2.0):
        x = _at(quantile, 1 / (1 + math.exp(-s)))
        if not (abs(x) < 1e150 and side * (x - value) >= -_MATCH * abs(value - median)):
            break
        reached, value = float(s), x
        if abs(x - median) > farthest:
            break
    return reached, value


def _atoms(quantile: Quantile, first: float, last: float) -> tuple[Floats, Floats] | None:
    """The atoms and their cumulative probabilities, by halving each interval of q that holds a step."""
    q = expit(np.array([first, last]))
    x = quantile(q)
    while True:
        steps = np.flatnonzero(x[1:] > x[:-1])
        if len(steps) >= _MOST_ATOMS:
            return None
        wide = steps[q[steps + 1] - q[steps] > 4e-16]
        if not len(wide):
            return np.append(x[steps], x.max()), np.append(q[steps], 1.0)
        middle = (q[wide] + q[wide + 1]) / 2
        found = np.minimum(np.fmax(quantile(middle), x[wide]), x[wide + 1])
        q, x = np.insert(q, wide + 1, middle), np.insert(x, wide + 1, found)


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
    x, weights = marginal.rule()

    def moments(values: Floats, power: int) -> Floats:
        centred = values - weights @ values
        centred /= np.abs(centred).max()
        return np.asarray(weights * (centred / np.sqrt(weights @ centred**2)) ** power)

    eighth, s = moments(x, 8), logit_rule(marginal.knots)[0]
    is_far = (s < max(-_FAR_LOGIT, marginal.knots[0] + 2)) | (s > min(_FAR_LOGIT, marginal.knots[-1] - 2))
    if eighth[is_far].sum() > _HEAVY_SHARE * eighth.sum():
        return "score"
    if marginal.link == "log":
        low, high = marginal.quantile(np.array([0.01, 0.99]))
        if high > _WIDE_RATIO * low and abs(moments(np.log(x), 3).sum()) < _SKEW_LEFT * moments(x, 3).sum():
            return "log"
    return "linear"
