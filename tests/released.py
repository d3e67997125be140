"""The calls that made the files of the releases in data/, and a listing of the public interface."""

import contextlib
import inspect
import io
import re
from functools import partial

import numpy as np
from scipy import stats

import multilattice as ml
from multilattice._cli import main
from reference import ROOT

RELEASED = ROOT / "tests" / "data" / "version-1"
# Written by the second release, in the formats of versions 1 and 2.
SECOND = RELEASED.parent / "release-2"
# What version 3 of the formats adds.
THIRD = RELEASED.parent / "version-3"
# Written by the third release, in the formats of versions 1 to 3.
THIRD_RELEASE = RELEASED.parent / "release-3"
# What version 4 of the formats adds.
FOURTH = RELEASED.parent / "version-4"
BOX = [(-1.0, 2.0), (0.0, 0.5), (3.0, 4.0)]
SUPPORT = np.array([[0, 0, 0], [3, -7, 1], [-8, 2, 0], [1, 1, 1], [0, 5, -4], [-2, 0, 6], [4, 0, 0]])
WEIGHTS = np.array([1.0, 0.5j, -2.0, 0.25, 1 + 1j, 0.1, -0.75j])


def periodic(x):
    return np.exp(np.sin(2 * np.pi * x) @ [0.5, 0.25, 0.125])


def smooth(x):
    return np.c_[np.exp(x @ [0.3, 0.5, -0.2]), x[:, 0] * x[:, 2] + np.cos(x[:, 1])]


def sparse(x):
    return np.exp(2j * np.pi * x @ SUPPORT.T) @ WEIGHTS


# Each has a finished and a half finished checkpoint, beside an array of the points that it holds.
SEARCHES = {
    "adapt-fourier": (partial(ml.adapt, dim=3, budget=300), periodic),
    "adapt-chebyshev": (partial(ml.adapt, dim=3, budget=300, basis="chebyshev", domain=BOX), smooth),
    "adapt-cosine": (partial(ml.adapt, dim=3, budget=300, basis="cosine", domain=BOX, seed=5), smooth),
    "sparse-box": (partial(ml.sparse_fft, dim=3, radius=8), sparse),
    "sparse-candidates": (partial(ml.sparse_fft, candidates=ml.lp_ball(3, 12)), sparse),
}

MIXED = {
    "range": (1.0, 2.0),
    "normal": stats.norm(1, 0.2),
    "lognormal": stats.lognorm(0.3),
    "gamma": stats.gamma(4),
    "count": stats.randint(1, 5),
    "fixed": 9.81,
}


def named(x):
    """A positive output and a negative one that suit the log scale, and one that changes its sign."""
    a, b, c, d, count, fixed = x.T
    return {
        "growth": np.exp(2 * a * b + 0.1 * count) * c**2 / (1 + d),
        "decay": -fixed * np.exp(-3 * a - b**2) * c,
        "swing": np.sin(3 * a) + b * c - 0.1 * d * count,
    }


def wide(x):
    return x @ np.linspace(1, 2, 10) + x[:, 0] * x[:, 1]


# The inputs, the seed and the function of each study that was left after 30 of 60 runs.
STUDIES = {"study-mixed": (MIXED, 3, named), "study-wide": ([(0.0, 1.0)] * 10, 0, wide)}


# The arguments of a study that needs version 3. It was left after 30 of 40 runs.
KINDS = {
    "inputs": {
        "angle": ml.Periodic(0, 360),
        "alloy": ml.Categories(["steel", "brass", "tin"], [3, 2, 1]),
        "wind": ml.Empirical(np.linspace(1, 3, 40) ** 2),
        "load": stats.norm(1, 0.2),
    },
    "correlation": {("wind", "load"): 0.6},
    "bounds": {"share": (0, 1)},
}


def of_kinds(x):
    """An output between bounds, and one that suits a shifted logarithm."""
    angle, alloy, wind, load = x.T
    plane = np.cos(np.radians(angle)) + alloy / 2 + wind / 5 - 2 * load
    return {"share": 1 / (1 + np.exp(-2 * plane)), "excess": np.exp(1.5 * plane) - 4}


def answers(series, points):
    """All that a stored series tells without a new fit."""
    indices = series.sobol()
    found = {
        "values": series(points),
        "gradients": series.gradient(points),
        "coefficients": series.coefficients,
        "mean": series.mean(),
        "variance": series.variance(),
        "first": indices.first,
        "total": indices.total,
        "main_effect": series.main_effect(0, points[:, 0])[1],
        "truncated": series.truncate(4)(points),
        "q2": series.q2,
        "error_estimates": series.error_estimates,
        "history": series.history,
        "n_samples": series.n_samples,
    }
    if not np.iscomplexobj(found["values"]):
        found["quantiles"] = series.quantile([0.1, 0.5, 0.9])
    return {name: value for name, value in found.items() if value is not None}


def _arguments(function):
    """Each argument as `name` or `name=default`, with a star before those that must be named."""
    return [
        "*" * (p.kind is p.KEYWORD_ONLY) + p.name + f"={p.default!r}" * (p.default is not p.empty)
        for p in inspect.signature(function).parameters.values()
    ]


def _help(*words):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main([*words, "--help"])
    return text.getvalue()


def interface():
    """Every public name with its arguments, and every command with its flags."""
    things = {name: getattr(ml, name) for name in ml.__all__}
    things |= {f"plot.{name}": getattr(ml.plot, name) for name in ml.plot.__all__}
    for name, thing in list(things.items()):
        if isinstance(thing, type) and not issubclass(thing, BaseException):
            members = [member for member in dir(thing) if member == "__call__" or member[0] != "_"]
            things |= {f"{name}.{member}": getattr(thing, member) for member in members}
    # Users get these from `Series.sobol` and `read_table`, and never build one.
    del things["Sobol"], things["Table"]
    listing = {
        name: _arguments(thing) if callable(thing) and not name.endswith(("Error", "Warning")) else []
        for name, thing in things.items()
    }
    for command in ["", *re.findall(r"^    (\w+)", _help(), re.MULTILINE)]:
        options = re.findall(r"^  (-.*?)(?:  |$)", _help(*command.split()), re.MULTILINE)
        listing[f"$ multilattice {command}".strip()] = re.findall(
            r"(?<![\w-])--?[a-z][\w-]*", " ".join(options)
        )
    return listing


def noisy_growth(x):
    """It suits the log scale, but its noise has one size, so its intervals are in the units of f."""
    return np.exp(3 * x[:, 0] + 2 * x[:, 1] ** 2) + 0.05 * np.random.default_rng(1).standard_normal(len(x))
