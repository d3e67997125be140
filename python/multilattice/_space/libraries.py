"""Reads the quantiles and atoms of other libraries' distributions, without importing those libraries.

SciPy's two kinds, OpenTURNS, chaospy and the standard library's `NormalDist` are understood, and so is
any object with `ppf` or `icdf`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.checks import Floats
from . import atoms, density
from .atoms import Atoms
from .quantiles import Quantile

_QUANTILE_METHODS = ("ppf", "icdf", "inv_cdf", "computeScalarQuantile")
_JOINT = (
    "correlated inputs are not supported as one joint distribution: give a distribution of one variable "
    "for each input, and their rank correlations as `correlation`"
)
# SciPy's generic quantile functions, which are slow: they run a root search for each value.
_SEARCHES = ("rv_generic._ppf", "rv_continuous._ppf", "norminvgauss_gen._ppf")
_QUARTILES = np.array([0.25, 0.5, 0.75])


@dataclass(frozen=True)
class Distribution:
    quantile: Quantile
    # The atoms of a discrete distribution, if the library lists them.
    atoms: Atoms | None = None


def refuse_joint(label: str, given: Any) -> None:
    """Refuses a library's distribution of several variables, or of one that depends on others."""
    is_known = any(hasattr(given, name) for name in ("rvs", "sample", "getSample", "pdf", "logpdf"))
    if not is_known or hasattr(given, "columns") or hasattr(given, "iloc"):
        return
    if getattr(given, "stochastic_dependent", False):
        raise TypeError(f"{label} is part of a dependent distribution, but {_JOINT}")
    if (count := _dimension(given)) > 1:
        raise TypeError(f"{label} is a distribution of {count} variables, but {_JOINT}")


def _dimension(given: Any) -> int:
    if hasattr(given, "getDimension"):
        return int(given.getDimension())
    if hasattr(given, "dataset"):
        return int(given.d)
    if any(hasattr(given, name) for name in _QUANTILE_METHODS) or not hasattr(given, "rvs"):
        return 1
    try:
        return int(np.size(given.rvs(random_state=0)))
    except (TypeError, ValueError):
        return 1


def distribution(label: str, given: Any) -> Distribution | None:
    """The quantile function and any atoms of a library's object, or None if it is not a distribution."""
    refuse_joint(label, given)
    if hasattr(given, "dataset") and hasattr(given, "covariance"):
        return Distribution(_kernel_quantile(label, given))
    method = next((getattr(given, name) for name in _QUANTILE_METHODS if hasattr(given, name)), None)
    if method is None:
        if any(hasattr(given, name) for name in ("rvs", "pdf", "logpdf", "cdf")):
            raise TypeError(
                f"{label} has no quantile function (ppf, icdf or inv_cdf); give a distribution that has one, "
                "or draws from this one as Empirical(draws)"
            )
        return None
    median = _median(label, method)
    quantile = _vectorised(method)
    if hasattr(given, "computeScalarQuantile"):
        return _from_openturns(given, quantile)
    if not math.isfinite(median):
        return Distribution(quantile)
    if getattr(given, "interpret_as_integer", False):
        return _from_chaospy_integers(given, quantile)
    if hasattr(given, "pmf") and (listed := _atoms(given, median)) is not None:
        return Distribution(quantile, listed)
    family = getattr(given, "dist", given)
    if hasattr(family, "pdf") and getattr(getattr(family, "_ppf", None), "__qualname__", "") in _SEARCHES:
        return Distribution(_by_quadrature(given, quantile) or quantile)
    return Distribution(quantile)


def _median(label: str, method: Callable[[Any], Any]) -> float:
    try:
        middle = np.asarray(method(0.5), np.float64)
    except Exception:
        # The method may accept only arrays.
        try:
            middle = np.asarray(method(np.array([0.5])), np.float64)
        except Exception as error:
            raise TypeError(
                f"the quantile function of {label} fails at 0.5 ({error!r}); "
                "give the distribution its parameters, as in scipy.stats.gamma(2)"
            ) from error
    if middle.size != 1:
        raise TypeError(f"{label} is a distribution of {middle.size} variables, but {_JOINT}")
    return float(middle.item())


def _vectorised(method: Callable[[Any], Any]) -> Callable[[Floats], Floats]:
    """The method as a function of arrays, which gives NaN where the method raises an error."""

    def at(x: float) -> float:
        try:
            return float(np.asarray(method(x)).item())
        except (ArithmeticError, ValueError, RuntimeError):
            return math.nan

    def at_all(x: Floats) -> Floats:
        try:
            return np.array(method(x.copy()), np.float64).reshape(x.shape)
        except (TypeError, ArithmeticError, ValueError, RuntimeError):
            return np.array([at(one) for one in x.tolist()])

    return at_all


def _support(given: Any) -> tuple[float, float]:
    if not callable(getattr(given, "support", None)):
        return -math.inf, math.inf
    low, high = given.support()
    return float(low), float(high)


def _atoms(given: Any, median: float) -> Atoms | None:
    family = getattr(given, "dist", given)
    if hasattr(family, "xk"):
        # A frozen SciPy distribution may be shifted by its `loc`.
        values = np.asarray(family.xk, np.float64)
        return atoms.tidied(values + (_support(given)[0] - values.min()), np.asarray(family.pk, np.float64))
    mass = _vectorised(given.pmf)
    return atoms.on_integers(mass, median, *_support(given)) if mass(np.array([median]))[0] > 0 else None


def _from_openturns(given: Any, quantile: Quantile) -> Distribution:
    if given.isDiscrete():
        values = np.array(given.getSupport(), np.float64).ravel()
        return Distribution(quantile, atoms.tidied(values, np.array(given.getProbabilities(), np.float64)))
    # At 0 and 1 it gives the ends of a numerical range, also where the distribution has none.
    ends = given.getRange()
    low = ends.getLowerBound()[0] if ends.getFiniteLowerBound()[0] else -math.inf
    high = ends.getUpperBound()[0] if ends.getFiniteUpperBound()[0] else math.inf
    return Distribution(lambda q: np.where(q <= 0, low, np.where(q >= 1, high, quantile(q))))


def _from_chaospy_integers(given: Any, quantile: Quantile) -> Distribution:
    """Rounds the quantiles, since chaospy spreads each whole number over the interval that rounds to it."""
    low, high = math.ceil(given.lower.item()), math.floor(given.upper.item())
    return Distribution(lambda q: np.clip(np.round(quantile(q)), low, high) + 0.0)


def _kernel_quantile(label: str, estimate: Any) -> Quantile:
    """The quantile function of SciPy's `gaussian_kde`."""
    step = 4 * math.sqrt(estimate.covariance.item())
    cells = np.unique(np.floor(estimate.dataset.ravel() / step))
    landmarks = step * np.unique(cells[:, None] + [-1, 0, 1, 2])
    if (quantile := density.quantile_of(estimate.pdf, -math.inf, math.inf, landmarks)) is None:
        raise ValueError(f"the density of {label} does not add up to 1; give its data as Empirical(data)")
    return quantile


def _by_quadrature(given: Any, slow: Quantile) -> Quantile | None:
    quartiles, (low, high) = slow(_QUARTILES), _support(given)
    if not np.isfinite(quartiles).all():
        return None
    if getattr(getattr(given, "dist", given), "name", None) == "vonmises" and math.isinf(low):
        # Its density repeats along the whole line, while its quantiles cover one turn.
        given_scale = given.kwds.get("scale", given.args[2] if len(given.args) > 2 else 1.0)
        low, high = quartiles[1] - math.pi * given_scale, quartiles[1] + math.pi * given_scale
    return density.quantile_of(_vectorised(given.pdf), low, high, quartiles)
