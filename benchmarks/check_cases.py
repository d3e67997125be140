"""Cases with a known right answer for each of the package's checks, and for its search for rare events.

Each function returns one score per family of cases. Unless it says otherwise, that is the share of the
family's cases in which the check decides rightly. checks.py repeats them with other constants.
"""

import dataclasses
import functools
import itertools
import warnings
from collections.abc import Callable
from typing import Any
from unittest import mock

import numpy as np
from scipy import stats

import designs
import honesty
from functions import Array

# isort: split
import multilattice as ml
from multilattice._fitting import clusters, design, periodicity, settings
from multilattice._space.inputs import Inputs
from multilattice._statistics import rare

Generator = np.random.Generator
Scores = dict[str, float]
SEEDS = 40


def _rates(families: dict[str, Any], is_right: Callable[[Any, Generator], Any], seeds: int = SEEDS) -> Scores:
    return {
        name: float(
            np.mean([is_right(own, np.random.default_rng([seed, *name.encode()])) for seed in range(seeds)])
        )
        for name, own in families.items()
    }


@functools.cache
def _cube(dim: int) -> Inputs:
    return Inputs.given([(0, 1)] * dim, None)


def _uniform(rng: Generator, rows: tuple[int, int] = (40, 150), dims: tuple[int, int] = (2, 7)) -> Array:
    return rng.random((rng.integers(*rows), rng.integers(*dims)))


def _repeated(rng: Generator, centres: Array, times: Any, jitter: float) -> tuple[Array, Array]:
    """Each centre so many times, and the number of each row's centre."""
    labels = np.repeat(np.arange(len(centres)), times)
    return centres[labels] + jitter * rng.standard_normal((len(labels), centres.shape[1])), labels


def _curves(rng: Generator, centres: Array, times: Any, jitter: float = 0.0) -> tuple[Array, Array]:
    points, labels = _repeated(rng, centres, times, jitter)
    return np.c_[points, rng.random(len(points))], labels


def _walks(rng: Generator, starts: int, steps: int) -> tuple[Array, Array]:
    dim = rng.integers(2, 5)
    moves = 10 ** rng.uniform(-2.5, -1.8) * rng.standard_normal((starts, steps, dim))
    points = rng.random((starts, 1, dim)) + moves.cumsum(axis=1)
    return points.reshape(-1, dim), np.repeat(np.arange(starts), steps)


def _correlated(rng: Generator, rows: int) -> Array:
    return np.asarray(stats.norm.cdf(rng.standard_normal((rows, 1)) + 0.2 * rng.standard_normal((rows, 3))))


# Each gives points, and the true group of each row if there are groups.
GROUPED: dict[str, Callable[[Generator], tuple[Array, Array | None]]] = {
    "curves": lambda rng: _curves(rng, _uniform(rng, (6, 26), (1, 4)), rng.integers(3, 11)),
    "drifting curves": lambda rng: _curves(rng, _uniform(rng, (12, 24), (2, 3)), 8, 3e-4),
    "drifting in many columns": lambda rng: _curves(rng, _uniform(rng, (12, 24), (6, 12)), 8, 1e-3),
    "short curves": lambda rng: _curves(
        rng, rng.random((80, 4)), rng.choice([1, 2, 3], 80, p=[0.6, 0.3, 0.1])
    ),
    "rounded settings": lambda rng: _curves(rng, _uniform(rng, (12, 40), (3, 7)).round(1), 5),
    "jittered repeats": lambda rng: _repeated(
        rng, _uniform(rng, (15, 40), (2, 5)), rng.integers(2, 6), 10 ** rng.uniform(-4, -2.3)
    ),
    "correlated repeats": lambda rng: _repeated(rng, _correlated(rng, 30), 4, 10 ** rng.uniform(-3, -2.3)),
    "optimiser": lambda rng: _walks(rng, int(rng.integers(10, 20)), 8),
    "long walks": lambda rng: _walks(rng, 8, 25),
    "clusters": lambda rng: _repeated(rng, _uniform(rng, (8, 16), (3, 6)), 10, rng.uniform(0.02, 0.05)),
    "random": lambda rng: (_uniform(rng), None),
    "few random": lambda rng: (_uniform(rng, (8, 30), (1, 7)), None),
    "few random in a plane": lambda rng: (_uniform(rng, (10, 40), (2, 3)), None),
    "many random": lambda rng: (_uniform(rng, (800, 1500), (2, 4)), None),
    "few rounded": lambda rng: (_uniform(rng, (10, 25)).round(1), None),
    "rounded to two digits": lambda rng: (_uniform(rng, (40, 120)).round(2), None),
    "rounded and correlated": lambda rng: ((_correlated(rng, 900) + rng.random((900, 3)) / 2).round(1), None),
    "skewed": lambda rng: (_uniform(rng) ** 4, None),
    "correlated": lambda rng: (_correlated(rng, int(rng.integers(60, 300))), None),
    "mixtures": lambda rng: (designs.mixtures(rng).points, None),
    "grid": lambda rng: (designs.grid(rng).points, None),
    "rounded": lambda rng: (designs.rounded(rng).points, None),
}


def groups() -> Scores:
    """Right means that 80% of the pairs of rows in a true group are in one group, and that at least half
    as many groups are found as there are. Without true groups, only levels that exist may be found."""

    def pairs(labels: Array) -> float:
        counts = np.unique(labels, return_counts=True)[1]
        return float(counts @ (counts - 1))

    def is_right(make: Any, rng: Generator) -> bool:
        points, truth = make(rng)
        order = rng.permutation(np.unique(points, axis=0, return_index=True)[1])
        points, inputs = points[order], _cube(points.shape[1])
        found = design._groupings(points, inputs.to_variables(points), inputs)
        if truth is None:
            shares = {(axis,): len(set(own)) / len(own) for axis, own in enumerate(points.T)}
            required, allowed = ({axes for axes in shares if shares[axes] <= most} for most in (0.4, 0.9))
            return required <= {own.axes for own in found} <= allowed
        return any(
            pairs(settings.labels_of(np.c_[own.labels, truth[order]])) >= 0.8 * pairs(truth)
            and 2 * own.count > truth.max()
            for own in found
        )

    return _rates(GROUPED, is_right, 60)


def _inner_grid(rng: Generator) -> designs.Design:
    whole = designs.grid(rng)
    return dataclasses.replace(whole, points=0.15 + 0.7 * whole.points)


def _two_digits(rng: Generator) -> designs.Design:
    whole = designs.random(rng)
    return dataclasses.replace(whole, points=whole.points.round(2))


def _claims(makers: list[Callable[[Generator], designs.Design]], seeds: int) -> Scores:
    """Real fits. The scores are the shares of claims within a factor of 2 and of 4, and one over the
    geometric mean of the errors."""
    routes = {make.__name__: functools.partial(honesty.scattered, make) for make in makers}
    with mock.patch.dict(honesty.ROUTES, routes):
        found = [honesty.outcome((route, seed, False), False) for route in routes for seed in range(seeds)]
    factors = np.exp(np.abs(np.log([own.ratio for own in found])))
    return {
        "claim within 2": float(np.mean(factors < 2)),
        "claim within 4": float(np.mean(factors < 4)),
        "accuracy": 1 / float(stats.gmean([max(own.error, 1e-3) for own in found])),
    }


def level_folds() -> Scores:
    return _claims([designs.grid, _inner_grid, designs.factorial, designs.sweeps, _two_digits], 20)


def run_weights() -> Scores:
    return _claims([designs.skewed, designs.rare_category], 30)


def _swept(rng: Generator, extra: int) -> Array:
    points = designs.sweeps(rng).points
    return np.vstack([points, rng.random((extra, points.shape[1]))])


def _exclusive(rng: Generator) -> Array:
    """Of the first two columns, one is 0 in each row."""
    points = _uniform(rng, dims=(3, 6))
    points[np.arange(len(points)), np.arange(len(points)) % 2] = 0
    return points


# Each gives points in the unit cube, with the words that its doubt must have, if it should have one.
DESIGNS: dict[str, tuple[Callable[[Generator], Array], str | None]] = {
    "random": (_uniform, None),
    "few random": (lambda rng: _uniform(rng, (10, 30)), None),
    "grid": (lambda rng: designs.grid(rng).points, None),
    "rounded": (lambda rng: designs.rounded(rng).points, None),
    "long format": (lambda rng: designs.long_format(rng).points, None),
    "jittered repeats": (lambda rng: designs.jittered_repeats(rng).points, None),
    "factorial": (lambda rng: designs.factorial(rng).points, "levels"),
    "two levels": (
        lambda rng: np.array([*itertools.product([0.0, 1], repeat=int(rng.integers(2, 5)))]),
        "levels",
    ),
    "often zero": (lambda rng: np.maximum(_uniform(rng, (100, 300)) * 1.5 - 0.5, 0), None),
    "part of a range": (lambda rng: _uniform(rng) * rng.uniform(0.4, 0.65), "between"),
    "settings in half a range": (lambda rng: designs.long_format(rng).points / 2, "between"),
    "sweeps": (lambda rng: _swept(rng, 0), "one at a time"),
    "sweeps and two more runs": (lambda rng: _swept(rng, 2), "one at a time"),
    "sweeps and five more runs": (lambda rng: _swept(rng, 5), None),
    "sweeps from a corner": (lambda rng: np.abs(2 * _swept(rng, 0) ** 2 - 0.5).clip(0, 1), "one at a time"),
    "mixtures": (lambda rng: designs.mixtures(rng).points, "tied together"),
    "columns that exclude each other": (_exclusive, "move together"),
    "correlated": (
        lambda rng: stats.norm.cdf(rng.multivariate_normal([0, 0], [[1, 0.45], [0.45, 1]], 300)),
        "move together",
    ),
}


def design_doubts() -> Scores:
    def doubts(points: Array, inputs: Inputs, rng: Generator) -> str:
        checked = design.Design.given(rng.permutation(points), np.ones(len(points), bool), inputs, None)
        return " ".join(flaw.sentence for flaw in checked.flaws)

    def is_right(case: Any, rng: Generator) -> bool:
        points, words = case[0](rng), case[1]
        found = doubts(points, _cube(points.shape[1]), rng)
        has_other = "one at a time" in found and words != "one at a time"
        return not found if words is None else words in found and not has_other

    def is_silent(chance: float, rng: Generator) -> bool:
        switches = 1.0 * (rng.random((rng.integers(60, 400), 6)) < chance)
        return "one at a time" not in doubts(switches, _switches(chance), rng)

    return _rates(DESIGNS, is_right, 20) | _rates({"rare switches": 0.12}, is_silent)


@functools.cache
def _switches(chance: float) -> Inputs:
    return Inputs.given([stats.bernoulli(chance)] * 6, None)


def value_doubts() -> Scores:
    """A smooth function with a fault in its values, or with none; and functions with a narrow peak."""

    def is_right(kind: str, rng: Generator) -> bool:
        x = _uniform(rng, (10, 20) if kind == "few noisy" else (30, 70), (2, 5))
        y = np.sin(x @ rng.uniform(0.5, 2, x.shape[1])) + x[:, 0] * x[:, 1]
        y, words = (y - y.mean()) / y.std(), None
        if kind in ("noisy", "few noisy"):
            y = y + rng.uniform(0.05, 1) * rng.standard_normal(len(y))
        elif kind == "noise on a plateau":
            y = np.maximum(y + rng.standard_normal(len(y)), 0)
        elif kind == "noisy counts":
            y = np.round(3 * y + 3 * rng.standard_normal(len(y)))
        elif kind == "exponential":
            y = np.exp(3 * y)
        elif kind == "outlier":
            y[0], words = y[0] + 10 ** rng.uniform(0, 2), "run 0 has"
        elif kind == "marked failures":
            y, words = np.where(np.arange(len(y)) < rng.uniform(0.1, 0.4) * len(y), -1, y + 3), "exactly -1"
        elif kind == "peak":
            y, words = y + 30 * np.exp(-40 * np.sort(x[:, :2] ** 2).sum(axis=1) * len(y) / 50), "peak"
            y[:2] += 8
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            doubts = ml.fit(x, y, [(0, 1)] * x.shape[1]).doubts
        found = " ".join(doubt for doubt in doubts if "explains too little" not in doubt)
        return not found if words is None else words in found

    kinds = [
        "noisy",
        "few noisy",
        "noise on a plateau",
        "noisy counts",
        "exponential",
        "outlier",
        "marked failures",
        "peak",
    ]
    return _rates({kind: kind for kind in kinds}, is_right, 20)


# Each gives the runs that fail, with the words that must describe them.
FAILURES: dict[str, tuple[Callable[[Array], Array], str | None]] = {
    "at random": (lambda x: np.arange(len(x)) % 7 == 0, None),
    "beyond a limit": (lambda x: x[:, 0] > 0.92, "x0 >"),
    "the three highest": (lambda x: x[:, 0] >= np.sort(x[:, 0])[-3], "x0"),
    "half of those beyond a limit": (lambda x: (x[:, 0] > 0.75) & (np.arange(len(x)) % 2 == 0), "x0"),
    "in a corner": (lambda x: x[:, 0] + x[:, 1] > 1.5, " and "),
    "along a slope": (lambda x: x.sum(axis=1) > np.quantile(x.sum(axis=1), 0.92), "high"),
    "at both ends": (lambda x: np.abs(x[:, 0] - 0.5) > 0.44, "x0 is far"),
    "in a band": (lambda x: np.abs(x[:, 0] - 0.5) < 0.1, "≤ x0 ≤"),
}


def failure_regions() -> Scores:
    def is_right(case: Any, rng: Generator) -> bool:
        x, words = _uniform(rng, (60, 150)), case[1]
        found = clusters.failure_region(x, case[0](x), _cube(x.shape[1]))
        return found is None if words is None else words in (found or "")

    return _rates(FAILURES, is_right, 20)


@functools.cache
def _fourier_series(kind: str, seed: int) -> ml.Series:
    rng = np.random.default_rng([seed, *kind.encode()])
    dim, decay, size = int(rng.integers(2, 4)), rng.uniform(0.5, 0.85), rng.uniform(0.3, 2)
    dim = 12 if kind == "many variables" else dim
    own = honesty.Problem(rng, False, 0.3 * (kind == "noisy")).function(dim)
    phases = rng.uniform(0, 2 * np.pi, dim)

    def f(x: Array) -> Array:
        wave = np.exp(2j * np.pi * x[:, 0])
        added = {"jump": size * x[:, 0], "steep at the ends": size * np.angle(1 - decay * wave)}
        return np.asarray(own((1 + np.sin(2 * np.pi * x + phases)) / 2) + added.get(kind, 0.0))

    radius = int(rng.integers(8, 24))
    plan = ml.Plan(ml.hyperbolic_cross(dim, radius) if dim < 4 else ml.anova_set(dim, 1, radius // 2))
    return plan.fit(f(plan.points()))


def jumps() -> Scores:
    def warns(kind: str, seed: int) -> bool:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return periodicity.warn_unless_periodic(_fourier_series(kind, seed), is_chosen=False)

    return {
        kind: float(np.mean([warns(kind, seed) == (kind == "jump") for seed in range(SEEDS)]))
        for kind in ("periodic", "noisy", "many variables", "steep at the ends", "jump")
    }


def aliases() -> Scores:
    """`approximate` on one lattice. The claim must be within a factor of 4; only an alias is a doubt."""

    def is_right(kind: str, rng: Generator) -> bool:
        highest, power = int(rng.integers(6, 40)), rng.uniform(1, 4)
        frequencies = np.arange(-highest, highest + 1)
        alias, size = ml.Plan(frequencies).sizes[0] + 1, 10 ** rng.uniform(-4, 0) * ("alias" in kind)

        def f(x: Array) -> Array:
            wave = np.cos(2 * np.pi * x[:, 0] + 1)
            smooth = np.abs(wave) ** power if kind == "kinks" else wave**3
            noise = {"noisy": 0.01, "small alias": size / 6}.get(kind, 0.0) * rng.standard_normal(len(x))
            return np.asarray(smooth + noise + size * np.cos(2 * np.pi * alias * x[:, 0]))

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            series = ml.approximate(f, frequencies, chunk_size=1000)
        ratio = max(series.error_estimate or 0.0, 1e-13) / max(series.validate(f, 500), 1e-13)
        has_doubt = "off the lattices" in " ".join(series.doubts)
        return bool(0.25 < ratio < 4) and (kind == "small alias" or has_doubt == (kind == "alias"))

    return _rates({kind: kind for kind in ("exact", "kinks", "noisy", "alias", "small alias")}, is_right, 20)


def _events() -> dict[str, tuple[Callable[[Array], Array], int, float]]:
    """Each has a function of normal scores that is positive in the event, their number, and the truth."""
    normal, far = stats.norm(), stats.norm.isf(1e-6)
    shell, core = stats.chi2(10).isf(1e-6), stats.chi2(3).ppf(1e-8)
    return {
        "plane, 1e-3": (lambda z: z.sum(axis=1) / 2 - 3.09, 4, normal.sf(3.09)),
        "plane, 1e-9": (lambda z: z.sum(axis=1) / 3 - 6, 9, normal.sf(6)),
        "plane in 49 variables": (lambda z: z.sum(axis=1) / 7 - far, 49, 1e-6),
        "eight regions": (lambda z: np.abs(z).max(axis=1) - far, 4, 1 - (1 - 2e-6) ** 4),
        "hidden region": (lambda z: np.maximum(z[:, 0] - 6, 100 * (z[:, 1] - 6)), 20, 2 * normal.sf(6)),
        "shell": (lambda z: (z**2).sum(axis=1) - shell, 10, 1e-6),
        "core": (lambda z: core - (z**2).sum(axis=1), 3, 1e-8),
        "corner": (lambda z: z.min(axis=1) - 1.5, 5, normal.sf(1.5) ** 5),
        "oblique band": (lambda z: 1e-4 - np.abs(z.sum(axis=1) / 2 - 1), 4, 2e-4 * normal.pdf(1)),
    }


def rare_events() -> Scores:
    """One over the factor by which a probability is off, and over the evaluations, in geometric means."""
    scores: Scores = {}
    work = []
    for (name, (height, dim, truth)), seed in itertools.product(_events().items(), range(4)):
        counts: list[int] = []

        def counted(z: Array, height: Any = height, counts: list[int] = counts) -> Array:
            counts.append(len(z))
            return np.asarray(height(z))

        ratio = max(rare.Search(counted, dim, seed).probability().value / truth, 1e-9)
        scores[name] = scores.get(name, 1.0) * min(ratio, 1 / ratio) ** 0.25
        work.append(sum(counts))
    return scores | {"speed": 1 / float(stats.gmean(work))}
