"""The distributions that a study file can name. The common ones need no SciPy."""

import importlib
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Floats
from .._base.errors import FormatError
from .._io.tables.numerals import is_number
from .._space.kinds import Categories, Empirical
from . import keys
from .kinds import KINDS, kind_of

_inverse_normal = np.vectorize(NormalDist().inv_cdf, otypes=[float])


def _score(q: Floats) -> Floats:
    """The standard normal quantile."""
    is_inside = (q > 0) & (q < 1)
    return np.where(is_inside, _inverse_normal(np.where(is_inside, q, 0.5)), np.copysign(np.inf, q - 0.5))


def _truncated_normal(q: Floats, mean: float, std: float, low: float, high: float) -> Floats:
    if low > mean:
        # Probabilities keep their digits only in the lower tail.
        return -_truncated_normal(1 - q, -mean, std, -high, -low)
    first, last = (math.erfc((mean - end) / std / math.sqrt(2)) / 2 for end in (low, high))
    inside = np.clip(mean + std * _score(first + q * (last - first)), low, high)
    return np.where(last > first, inside, np.nan)


def _triangular(q: Floats, low: float, mode: float, high: float) -> Floats:
    rising = low + np.sqrt(q * (high - low) * (mode - low))
    falling = high - np.sqrt((1 - q) * (high - low) * (high - mode))
    return np.clip(np.where(q * (high - low) <= mode - low, rising, falling), low, high)


def _choice(q: Floats, *values: float) -> Floats:
    places = np.clip(np.ceil(q * len(values)).astype(int) - 1, 0, len(values) - 1)
    return np.asarray(np.sort(values)[places])


def _beta(q: Floats, a: float, b: float, low: float, high: float) -> Floats:
    return np.asarray(_scipy("a beta distribution").beta.ppf(q, a, b, low, high - low))


def _gamma(q: Floats, shape: float, scale: float) -> Floats:
    return np.asarray(_scipy("a gamma distribution").gamma.ppf(q, shape, scale=scale))


# The parameters of each, and its quantile function.
PLAIN: dict[str, tuple[tuple[str, ...], Callable[..., Floats]]] = {
    "uniform": (("low", "high"), lambda q, low, high: low + q * (high - low)),
    "normal": (("mean", "std"), lambda q, mean, std: mean + std * _score(q)),
    "lognormal": (("mu", "sigma"), lambda q, mu, sigma: np.exp(mu + sigma * _score(q))),
    "loguniform": (("low", "high"), lambda q, low, high: np.clip(low * (high / low) ** q, low, high)),
    "truncated_normal": (("mean", "std", "low", "high"), _truncated_normal),
    "triangular": (("low", "mode", "high"), _triangular),
    "exponential": (("scale",), lambda q, scale: -scale * np.log1p(-q)),
    "weibull": (("shape", "scale"), lambda q, shape, scale: scale * (-np.log1p(-q)) ** (1 / shape)),
    "gumbel": (("mode", "scale"), lambda q, mode, scale: mode - scale * np.log(-np.log(q))),
    "beta": (("a", "b", "low", "high"), _beta),
    "gamma": (("shape", "scale"), _gamma),
    "integers": (
        ("low", "high"),
        lambda q, low, high: low + np.maximum(np.ceil(q * (high - low + 1)) - 1, 0),
    ),
    "choice": ((), _choice),
}
_POSITIVE = ("std", "sigma", "scale", "shape", "a", "b")
# The names of distributions that nobody would give to an input, as one might with gamma or t.
UNMISTAKABLE = (*(kind for kind in PLAIN if kind not in ("beta", "gamma")), *KINDS, "fixed", "scipy")


@dataclass(frozen=True)
class Plain:
    kind: str
    parameters: tuple[float, ...]

    def ppf(self, q: ArrayLike) -> Floats:
        with np.errstate(all="ignore"):
            return PLAIN[self.kind][1](np.asarray(q, dtype=np.float64), *self.parameters)


def distribution(key: str, entry: Any, folder: Path) -> Any:
    """What `Study` takes for an input: a number, a range, a `Kind`, or something with `ppf`."""
    if isinstance(entry, list):
        entry = {"categories" if _are_words(entry) else "uniform": entry}
    if not isinstance(entry, dict):
        if isinstance(entry, str):
            raise keys.wrong(key, "a number, or a distribution such as { uniform = [0, 1] }", entry)
        return keys.number(key, entry)
    kind, given = _only_item(key, entry)
    if kind == "fixed":
        return keys.number(f"{key}.fixed", given)
    if kind in KINDS or (kind == "choice" and _are_words(given)):
        return kind_of(f"{key}.{kind}", kind if kind in KINDS else "categories", given, folder)
    if kind == "scipy":
        kind, given = _only_item(f"{key}.scipy", keys.table(f"{key}.scipy", given))
        made = _from_scipy(f"{key}.scipy", kind, given)
    elif kind in PLAIN:
        made = Plain(kind, _parameters(f"{key}.{kind}", kind, given))
    elif kind in _scipy_names():
        made = _from_scipy(key, kind, given)
    else:
        known = [*PLAIN, *KINDS, "fixed", "scipy"]
        others = [] if keys.nearest(kind, known) else _scipy_names()
        raise FormatError(f"{key}: unknown distribution {kind!r}; {keys.advice(kind, known + others)}")
    with np.errstate(all="ignore"):
        if not np.isfinite(made.ppf(np.array([0.001, 0.5, 0.999]))).all():
            raise FormatError(f"{key}: {kind} has no finite values with the parameters {given}")
    return made.parameters if isinstance(made, Plain) and kind == "uniform" else made


def is_family(kind: str) -> bool:
    return kind in PLAIN or kind in _scipy_names()


def is_whole(given: Any) -> bool:
    """Whether what `distribution` made has only whole numbers."""
    if isinstance(given, Plain):
        return given.kind in ("integers", "choice") and all(value % 1 == 0 for value in given.parameters)
    if isinstance(given, Categories | Empirical):
        values = given.labels if isinstance(given, Categories) else given.observations.tolist()
        return all(not isinstance(value, str) and value % 1 == 0 for value in values)
    if hasattr(getattr(given, "dist", None), "pmf"):
        return bool(given.ppf(0.5) % 1 == 0)
    return isinstance(given, float) and given % 1 == 0


def _are_words(given: Any) -> bool:
    """Whether this is a list of labels. Numbers in quotes are not, since they are more likely a mistake."""
    return (
        isinstance(given, list)
        and any(isinstance(item, str) and not is_number(item) for item in given)
        and all(isinstance(item, str) for item in given)
    )


def _only_item(key: str, entry: dict[str, Any]) -> tuple[str, Any]:
    if len(entry) != 1:
        raise keys.wrong(key, "one distribution, such as { normal = [0, 1] }", entry)
    return next(iter(entry.items()))


def _parameters(key: str, kind: str, given: Any) -> tuple[float, ...]:
    names = PLAIN[kind][0]
    if kind == "choice":
        if not isinstance(given, list) or len(given) < 2:
            raise keys.wrong(key, "a list of two or more numbers", given)
        return tuple(keys.number(f"each of {key}", value) for value in given)
    if isinstance(given, dict) and len(keys.table(key, given, names)) == len(names):
        given = [given[name] for name in names]
    listed = given if isinstance(given, list) else [given]
    if len(listed) != len(names) or isinstance(given, dict):
        raise keys.wrong(key, f"[{', '.join(names)}]", given)
    values: dict[str, float] = {}
    for name, value in zip(names, listed, strict=True):
        label, is_positive = f"{name} of {key}", name in _POSITIVE or kind == "loguniform"
        if kind == "truncated_normal" and (name, value) in (("low", -math.inf), ("high", math.inf)):
            values[name] = value
            continue
        values[name] = keys.number(
            label, value, values.get("low", -math.inf) if name == "high" else -math.inf
        )
        if kind == "integers":
            keys.integer(label, value)
        elif is_positive:
            keys.number(label, value, 0)
    if kind == "triangular" and not values["low"] <= values["mode"] <= values["high"]:
        raise keys.wrong(key, "[low, mode, high] in rising order", given)
    return tuple(values.values())


def _scipy(purpose: str) -> Any:
    try:
        return importlib.import_module("scipy.stats")
    except ImportError as error:
        raise ImportError(f"{purpose} needs SciPy; install it with: pip install scipy") from error


def _scipy_names() -> list[str]:
    try:
        stats = _scipy("")
    except ImportError:
        return []
    return [
        name
        for name, made in vars(stats).items()
        if isinstance(made, stats.rv_continuous | stats.rv_discrete)
    ]


def _from_scipy(key: str, kind: str, given: Any) -> Any:
    stats, known = _scipy(key), _scipy_names()
    if kind not in known:
        raise FormatError(f"{key}: SciPy has no distribution {kind!r}; {keys.advice(kind, known)}")
    family, key = getattr(stats, kind), f"{key}.{kind}"
    shapes = (family.shapes or "").replace(",", " ").split()
    names = [*shapes, "loc", *["scale"] * isinstance(family, stats.rv_continuous)]
    if not isinstance(given, dict):
        listed = given if isinstance(given, list) else [given]
        if len(listed) > len(names):
            raise keys.wrong(key, f"[{', '.join(names)}]", given)
        if "scale" in names and len(listed) == len(names) - 1:
            named = ", ".join(f"{name} = ..." for name in names)
            doubt = (
                f"{key}: SciPy takes {listed[-1]!r} as loc, a shift, and not as the scale; "
                f"name the parameters that you mean, as in {kind} = {{ {named} }}"
            )
            # A user who writes "scipy." before a family with shape parameters probably knows SciPy's order.
            if not (shapes and key.endswith(f".scipy.{kind}")):
                raise FormatError(doubt)
            warnings.warn(doubt, stacklevel=1)
        given = dict(zip(names, listed, strict=False))
    values = {
        name: keys.number(f"{key}.{name}", value) for name, value in keys.table(key, given, names).items()
    }
    if missing := [name for name in shapes if name not in values]:
        raise FormatError(f"{key} lacks {missing[0]!r}; its parameters are {', '.join(names)}")
    try:
        made = family(**values)
        made.ppf(0.5)
    except (TypeError, ValueError, IndexError) as error:
        raise FormatError(f"{key}: SciPy refuses these parameters ({error})") from error
    return made
