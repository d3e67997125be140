"""Integrands on the unit cube whose integrals are known.

The manual reports on `REPORTED`. The constants of `integrate` were chosen on `TUNING`, which has other
dimensions and parameters, and some other families.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import integrate, special

import multilattice as ml

Array = NDArray[Any]
# The known values are themselves rounded, or come from a quadrature in one variable.
KNOWN_TO = 2e-14


@dataclass(frozen=True)
class Integrand:
    family: str
    dim: int
    f: Callable[[Array], Array]
    value: float

    @property
    def name(self) -> str:
        return f"{self.family}, d = {self.dim}"

    @property
    def domain(self) -> list[tuple[float, float]]:
        return [(0.0, 1.0)] * self.dim


def _half_line(g: Callable[[float], float]) -> float:
    pieces = zip([0, 1, 4, 16, 64], [1, 4, 16, 64, 700], strict=True)
    return math.fsum(
        integrate.quad(g, low, high, epsabs=0, epsrel=1e-13, limit=200)[0] for low, high in pieces
    )


def _inverse_power(a: Array, power: float) -> float:
    """The mean of (1 + a·x)^−power, by its Laplace transform."""

    def transform(t: float) -> float:
        return math.exp((power - 1) * math.log(t) - t - math.lgamma(power)) * float(
            np.prod(special.exprel(-a * t))
        )

    return _half_line(transform)


def genz(family: str, dim: int, difficulty: float, seed: int, decay: float = 0.0) -> Integrand:
    """Genz's six families (1984). The rates a sum to the difficulty, and fall as j^−decay."""
    rng = np.random.default_rng([seed, dim])
    a, u = rng.uniform(0.3, 1, dim) / np.arange(1, dim + 1) ** decay, rng.uniform(0.2, 0.8, dim)
    a *= difficulty / a.sum()
    cut = np.where(np.arange(dim) < 2, u, 1.0)
    forms: dict[str, tuple[Callable[[Array], Array], Callable[[], Any]]] = {
        "oscillatory": (
            lambda x: np.cos(2 * np.pi * u[0] + x @ a),
            lambda: np.cos(2 * np.pi * u[0] + a.sum() / 2) * np.prod(np.sinc(a / (2 * np.pi))),
        ),
        "product peak": (
            lambda x: 1 / np.prod(1 + (a * (x - u)) ** 2, axis=1),
            lambda: np.prod((np.arctan(a * (1 - u)) + np.arctan(a * u)) / a),
        ),
        "corner peak": (lambda x: (1 + x @ a) ** -(dim + 1.0), lambda: _inverse_power(a, dim + 1)),
        "Gaussian": (
            lambda x: np.exp(-((x - u) ** 2) @ a**2),
            lambda: np.prod(np.sqrt(np.pi) / (2 * a) * (special.erf(a * (1 - u)) + special.erf(a * u))),
        ),
        "kinks": (
            lambda x: np.exp(-np.abs(x - u) @ a),
            lambda: np.prod(-(np.expm1(-a * u) + np.expm1(-a * (1 - u))) / a),
        ),
        "jumps": (
            lambda x: np.exp(x @ a) * (x[:, :2] < cut[:2]).all(axis=1),
            lambda: np.prod(np.expm1(a * cut) / a),
        ),
    }
    return Integrand(f"Genz's {family}", dim, forms[family][0], float(forms[family][1]()))


def keister(dim: int) -> Integrand:
    """The mean of cos(|z| / √2) for a standard normal z (Keister, 1996)."""
    value = float(special.hyp1f1(dim / 2, 0.5, -0.25))
    return Integrand(
        "Keister", dim, lambda x: np.cos(np.sqrt((special.ndtri(x) ** 2).sum(axis=1) / 2)), value
    )


def asian(dim: int, strike: float, volatility: float, paths: str, is_digital: bool = False) -> Integrand:
    """A call on the geometric mean of a price over a year, which has Black and Scholes's closed form."""
    times, rate = np.arange(1, dim + 1) / dim, 0.05
    covariance = np.minimum.outer(times, times)
    sizes, vectors = np.linalg.eigh(covariance)
    factor = (vectors * np.sqrt(sizes))[:, ::-1] if paths == "principal" else np.linalg.cholesky(covariance)
    loadings = volatility * np.abs(factor.mean(axis=0))
    centre, deviation = math.log(100) + (rate - volatility**2 / 2) * times.mean(), np.linalg.norm(loadings)
    score = (centre - math.log(strike)) / deviation

    def payoff(x: Array) -> Array:
        mean = np.exp(centre + special.ndtri(x) @ loadings)
        return np.asarray(math.exp(-rate) * ((mean > strike) if is_digital else np.maximum(mean - strike, 0)))

    call = math.exp(centre + deviation**2 / 2) * special.ndtr(score + deviation) - strike * special.ndtr(
        score
    )
    construction = "principal components" if paths == "principal" else "steps"
    family = f"{'digital ' * is_digital}Asian option by {construction}"
    return Integrand(
        family, dim, payoff, math.exp(-rate) * float(special.ndtr(score) if is_digital else call)
    )


def exchange(first: float, second: float) -> Integrand:
    """The option to exchange one asset for an independent other, with these volatilities (Margrabe, 1978)."""
    volatilities = np.array([first, second])

    def payoff(x: Array) -> Array:
        prices = np.exp(special.ndtri(x) * volatilities - volatilities**2 / 2)
        return np.asarray(np.maximum(prices[:, 0] - prices[:, 1], 0))

    return Integrand("exchange option", 2, payoff, float(2 * special.ndtr(math.hypot(first, second) / 2) - 1))


def diffusion(dim: int, decay: float, is_lognormal: bool) -> Integrand:
    """u(1) for −(a u′)′ = 1 with u(0) = u′(1) = 0, on 16 cells, where the field a has `dim` random modes."""
    cells, j = (np.arange(16) + 0.5) / 16, np.arange(1, dim + 1)[:, None]
    modes, flux = np.sin(np.pi * j * cells) / j**decay, (1 - cells) / 16
    if is_lognormal:
        value = float(np.exp(0.125 * (modes**2).sum(axis=0)) @ flux)
        return Integrand(
            "lognormal diffusion", dim, lambda x: np.exp(-0.5 * special.ndtri(x) @ modes) @ flux, value
        )
    least = 1 - np.abs(modes).sum(axis=0) / 2
    means = [_inverse_power(np.abs(mode) / low, 1) / low for mode, low in zip(modes.T, least, strict=True)]
    return Integrand("diffusion", dim, lambda x: (1 / (1 + (x - 0.5) @ modes)) @ flux, float(means @ flux))


def singular_faces(dim: int, power: float, decay: float) -> Integrand:
    """A product of x^−power, mixed with 1 in the later variables. From 1/2 on its variance is infinite."""
    weights = np.arange(1.0, dim + 1) ** -decay
    family = f"faces like x^−{power:.2g}"
    return Integrand(family, dim, lambda x: np.prod(1 + weights * ((1 - power) * x**-power - 1), axis=1), 1.0)


def logarithms(dim: int) -> Integrand:
    return Integrand("logarithmic faces", dim, lambda x: np.prod(0.5 - 0.5 * np.log(x), axis=1), 1.0)


def roots(dim: int) -> Integrand:
    """Morokoff and Caflisch's (1995), whose slopes are infinite at the faces."""
    return Integrand("roots", dim, lambda x: np.prod((1 + 1 / dim) * x ** (1 / dim), axis=1), 1.0)


def sobol_g(dim: int, growth: float) -> Integrand:
    a = np.arange(dim) ** growth
    return Integrand("Sobol's g", dim, lambda x: np.prod((np.abs(4 * x - 2) + a) / (1 + a), axis=1), 1.0)


def reciprocal(dim: int, decay: float, is_shuffled: bool = False) -> Integrand:
    a = np.arange(1.0, dim + 1) ** -decay
    a = np.random.default_rng(dim).permutation(a) if is_shuffled else a
    return Integrand(
        "reciprocal" + ", shuffled" * is_shuffled, dim, lambda x: 1 / (1 + x @ a), _inverse_power(a, 1)
    )


def periodic(dim: int, decay: float) -> Integrand:
    a, phases = np.arange(1.0, dim + 1) ** -decay, np.arange(1, dim + 1)
    return Integrand(
        "periodic", dim, lambda x: np.exp(np.sin(2 * np.pi * x + phases) @ a), float(np.prod(special.i0(a)))
    )


def ball(dim: int, slope: float = 0.0) -> Integrand:
    value = (np.pi / 4) ** (dim / 2) / math.gamma(dim / 2 + 1) + slope / 2
    family = "a ball on a slope" if slope else "indicator of a ball"
    return Integrand(family, dim, lambda x: ((x**2).sum(axis=1) < 1) + slope * x[:, 0], value)


def ridge(dim: int, is_absolute: bool = False) -> Integrand:
    """The positive part of a sum about its mean, or its magnitude: a kink along the diagonal."""
    terms = ((-1) ** k * math.comb(dim, k) * (dim - 2 * k) ** (dim + 1) for k in range(dim // 2 + 1))
    value = sum(terms) / (2 ** (dim + 1) * math.factorial(dim + 1))
    if is_absolute:
        return Integrand("magnitude of a sum", dim, lambda x: np.abs(x.sum(axis=1) - dim / 2), 2 * value)
    return Integrand("diagonal kink", dim, lambda x: np.maximum(x.sum(axis=1) - dim / 2, 0), value)


def largest(dim: int) -> Integrand:
    return Integrand("largest variable", dim, lambda x: x.max(axis=1), dim / (dim + 1))


def pairs(dim: int) -> Integrand:
    """Neighbours interact, and no variable has an effect alone."""
    return Integrand(
        "pure interactions", dim, lambda x: 1 + ((x[:, 1:] - 0.5) * (x[:, :-1] - 0.5)).sum(axis=1), 1.0
    )


REPORTED = [
    genz("oscillatory", 3, 6, 1),
    genz("oscillatory", 10, 9, 1),
    genz("oscillatory", 1000, 9, 1, decay=1),
    genz("product peak", 2, 12, 1),
    genz("product peak", 8, 14, 1),
    genz("corner peak", 4, 1.85, 1),
    genz("corner peak", 10, 1.85, 1),
    genz("Gaussian", 5, 7, 1),
    genz("Gaussian", 20, 12, 1),
    genz("kinks", 4, 8, 1),
    genz("kinks", 10, 10, 1),
    genz("jumps", 2, 3, 1),
    genz("jumps", 8, 4.3, 1),
    keister(4),
    keister(9),
    exchange(0.2, 0.35),
    asian(12, 100, 0.25, "steps"),
    asian(52, 105, 0.3, "principal"),
    asian(32, 100, 0.2, "principal", is_digital=True),
    diffusion(100, 2, is_lognormal=False),
    diffusion(30, 1.5, is_lognormal=True),
    singular_faces(3, 0.5, 0),
    singular_faces(12, 1 / 3, 1.5),
    logarithms(5),
    sobol_g(15, 1.5),
    reciprocal(1000, 2),
]
TUNING = [
    genz("oscillatory", 2, 9, 2),
    genz("oscillatory", 6, 7, 2),
    genz("oscillatory", 40, 10, 2, decay=0.5),
    genz("product peak", 4, 12, 2),
    genz("product peak", 12, 14, 2, decay=0.5),
    genz("corner peak", 3, 3, 2),
    genz("corner peak", 7, 2.5, 2),
    genz("Gaussian", 3, 9, 2),
    genz("Gaussian", 9, 8, 2),
    genz("kinks", 2, 6, 2),
    genz("kinks", 6, 12, 2),
    genz("jumps", 3, 2, 2),
    genz("jumps", 5, 4, 2),
    keister(3),
    keister(6),
    keister(16),
    exchange(0.5, 0.3),
    asian(6, 110, 0.4, "steps"),
    asian(16, 95, 0.2, "principal"),
    asian(8, 105, 0.3, "principal", is_digital=True),
    asian(24, 97, 0.3, "principal", is_digital=True),
    diffusion(50, 1.7, is_lognormal=False),
    diffusion(10, 1, is_lognormal=True),
    singular_faces(2, 0.6, 0),
    singular_faces(6, 0.4, 1),
    singular_faces(25, 0.25, 1),
    logarithms(3),
    roots(8),
    sobol_g(6, 1),
    reciprocal(200, 1.5),
    reciprocal(30, 2, is_shuffled=True),
    periodic(7, 1),
    ball(3),
    genz("Gaussian", 400, 12, 2, decay=0.8),
    ridge(5),
    ridge(3, is_absolute=True),
    ridge(8, is_absolute=True),
    ball(4, slope=1),
    largest(4),
    pairs(10),
]


class Outcome(NamedTuple):
    """One run of `integrate`. The errors are absolute."""

    name: str
    true_error: float
    claimed_error: float
    interval_held: bool
    n_samples: int


def outcome(case: Integrand, seed: int, **options: Any) -> Outcome:
    result, slack = ml.integrate(case.f, case.domain, seed=seed, **options), KNOWN_TO * abs(case.value)
    held = bool(result.interval[0] - slack <= case.value <= result.interval[1] + slack)
    return Outcome(case.name, abs(result.value - case.value), result.error, held, result.n_samples)


def outcomes(
    budget: int = 4096, seeds: Iterable[int] = range(50), cases: Iterable[Integrand] = REPORTED
) -> list[Outcome]:
    """The true and the claimed error of each case for each seed, and whether the 95% interval held."""
    seeds = list(seeds)
    return [outcome(case, seed, budget=budget, chunk_size=1024) for case in cases for seed in seeds]
