"""Problems for aimed runs. The constants were set on those of `TUNING_*`, and the manual reports the others.

Each probability is computed without this library: one variable in closed form, the others by quadrature. Each
optimum is the published one, with more digits from SciPy's SLSQP; `aims.py references` checks them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import integrate, optimize, stats

import reliability
from functions import Array
from reliability import NORMAL, Problem, expectation

# Reliability. Failure is where the margin is below 0.


def _along(chance: Callable[[float], float], *kinks: float) -> float:
    """The mean over one standard normal variable."""
    return float(
        integrate.quad(lambda z: NORMAL.pdf(z) * chance(z), -9, 9, points=kinks or None, epsabs=1e-14)[0]
    )


def _either(*chances: float) -> float:
    return float(1 - np.prod(1 - np.array(chances)))


def wavy() -> Problem:
    """One region, whose boundary is a wave."""
    return Problem(
        [NORMAL] * 2,
        lambda x: 4.2 - x[:, 1] + 0.5 * np.sin(2 * x[:, 0]) + 0.03 * x[:, 0] ** 2,
        lambda: _along(lambda z: NORMAL.sf(4.2 + 0.5 * np.sin(2 * z) + 0.03 * z * z)),
    )


def two_modes() -> Problem:
    """Two curved modes in four variables, of which the second is hidden in the middle."""

    def first(a: Any) -> Any:
        return 3.9 + 0.1 * a**2

    def second(a: Any) -> Any:
        return 4.0 - np.tanh(a) / 2

    return Problem(
        [NORMAL] * 4,
        lambda x: np.minimum(first(x[:, 1]) - x[:, 0], 2 * (second(x[:, 3]) + x[:, 2])),
        lambda: _either(_along(lambda z: NORMAL.sf(first(z))), _along(lambda z: NORMAL.sf(second(z)))),
    )


def both_fail() -> Problem:
    """A parallel system: the region is a corner."""
    return Problem(
        [NORMAL] * 3,
        lambda x: np.maximum(2.5 - x[:, 0] + 0.2 * x[:, 2], np.exp(1.4) - np.exp(x[:, 1] / 2)),
        lambda: float(NORMAL.sf(2.5 / np.hypot(1, 0.2)) * NORMAL.sf(2.8)),
    )


def column() -> Problem:
    """A short column under bending and a Gumbel load."""
    laws = [stats.lognorm(0.1, scale=5), stats.norm(2000, 400), stats.gumbel_r(450, 70)]

    def chance(strength: Array, moment: Array) -> Array:
        rest = np.maximum(1 - 4 * moment / (9 * 25**2 * strength), 0)
        return np.asarray(laws[2].sf(9 * 25 * strength * np.sqrt(rest) * 1.25))

    return Problem(
        laws,
        lambda x: 1 - 4 * x[:, 1] / (9 * 25**2 * x[:, 0]) - (x[:, 2] / (1.25 * 9 * 25 * x[:, 0])) ** 2,
        lambda: expectation(chance, laws[:2], 60),
    )


def bowl() -> Problem:
    """A saturating output of eight variables, with a curved boundary."""
    return Problem(
        [NORMAL] * 8,
        lambda x: np.arcsinh(4.4 - x[:, :6].sum(axis=1) / 6**0.5 - 0.06 * (x[:, 6:] ** 2).sum(axis=1)),
        lambda: float(integrate.quad(lambda r: stats.chi2.pdf(r, 2) * NORMAL.sf(4.4 - 0.06 * r), 0, 200)[0]),
    )


def swing() -> Problem:
    """The size of a response that may swing either way."""
    return Problem(
        [NORMAL] * 3,
        lambda x: 5.2 - np.abs(x[:, 0] + 0.6 * x[:, 1] + 0.4 * np.sin(x[:, 2])),
        lambda: 2 * _along(lambda z: NORMAL.sf((5.2 - 0.4 * np.sin(z)) / np.hypot(1, 0.6))),
    )


def corner() -> Problem:
    """Uniform inputs, which fail near one corner."""
    return Problem(
        [stats.uniform()] * 3,
        lambda x: np.sqrt(3.1 - x.sum(axis=1)) - np.sqrt(0.2),
        lambda: 0.1**3 / 6,
    )


def oscillator() -> Problem:
    """The non-linear oscillator of Echard and others, with a weaker pulse."""
    laws = [
        stats.norm(*pair) for pair in ((1, 0.05), (1, 0.1), (0.1, 0.01), (0.5, 0.05), (0.6, 0.1), (1, 0.2))
    ]

    def reach(mass: Array, first: Array, second: Array, force: Array, duration: Array) -> Any:
        return np.abs(2 * force / (first + second) * np.sin(np.sqrt((first + second) / mass) * duration / 2))

    return Problem(
        laws,
        lambda x: 3 * x[:, 3] - reach(*x[:, [0, 1, 2, 4, 5]].T),
        lambda: expectation(lambda *x: laws[3].cdf(reach(*x) / 3), laws[:3] + laws[4:], 18),
    )


def lognormal_sum() -> Problem:
    """Ten lognormal loads, whose sum fails; Rackwitz's example. The reference is a convolution."""
    law, limit = stats.lognorm(np.sqrt(np.log(1.04)), scale=1.04**-0.5), 13.0

    def reference() -> float:
        step = 1e-3
        masses = np.diff(law.cdf(step * (np.arange(2**15 + 1) - 0.5)))
        total = np.fft.irfft(np.fft.rfft(masses) ** 10)[round(limit / step) :]
        return float(total.sum() - total[0] / 2)

    return Problem([law] * 10, lambda x: limit - x.sum(axis=1), reference)


def four_branches() -> Problem:
    """The series system of Waarts, moved out to four deviations: four regions, with kinks between them."""

    def margin(x: Array) -> Any:
        along, across = (x[:, 0] + x[:, 1]) / 2**0.5, (x[:, 0] - x[:, 1]) / 2**0.5
        return np.minimum(4 + 0.2 * across**2 - np.abs(along), 2**0.5 * (4 - np.abs(across)))

    return Problem(
        [NORMAL] * 2,
        margin,
        lambda: _along(lambda v: 2 * NORMAL.sf(4 + 0.2 * v * v) if abs(v) < 4 else 1, -4, 4),
    )


def two_regions() -> Problem:
    """A bump and a hyperbola in series, after Dubourg and others: three regions."""

    def margin(x: Array) -> Any:
        a, b = x.T
        return np.minimum(3 - b + np.exp(-(a**2) / 10) + (a / 5) ** 4, 8 - a * b)

    def chance(a: float) -> float:
        top = 3 + np.exp(-a * a / 10) + (a / 5) ** 4
        return float(NORMAL.sf(min(top, 8 / a)) if a > 0 else NORMAL.sf(top) + NORMAL.cdf(8 / (a - 1e-300)))

    return Problem([NORMAL] * 2, margin, lambda: _along(chance, 0, 2.2))


def frame() -> Problem:
    """Three ways in which a frame of five lognormal members and loads collapses."""
    laws = [
        stats.lognorm(s, scale=m) for s, m in ((0.1, 150), (0.1, 150), (0.1, 150), (0.25, 42), (0.25, 40))
    ]

    def reference() -> float:
        def chance(a: Array, b: Array, c: Array, sway: Array) -> Array:
            most = np.minimum((a + 2 * b + c) / 5, (2 * a + 2 * b + 2 * c) / 5 - sway)
            return np.asarray(np.where(2 * a + 2 * c < 5 * sway, 1.0, laws[4].sf(most)))

        # The last mode is a step in the sway, so that variable gets a fine rule of its own.
        z = np.linspace(-7, 7, 1401)
        sways = 42 * np.exp(0.25 * z)
        means = [expectation(lambda a, b, c, s=s: chance(a, b, c, s), laws[:3], 14) for s in sways]
        return float(NORMAL.pdf(z) @ means * (z[1] - z[0]))

    def margin(x: Array) -> Any:
        a, b, c, sway, load = x.T
        modes = [a + 2 * b + c - 5 * load, 2 * a + 2 * c - 5 * sway, 2 * (a + b + c) - 5 * (sway + load)]
        return np.asarray(np.min(modes, axis=0))

    return Problem(laws, margin, reference)


def ridge() -> Problem:
    """A kink that runs through the likeliest point of failure."""
    return Problem(
        [NORMAL] * 3,
        lambda x: 4.5 + 0.5 * np.abs(x[:, 0]) - x[:, 1] - 0.2 * x[:, 2],
        lambda: _along(lambda z: NORMAL.sf((4.5 + 0.5 * abs(z)) / np.hypot(1, 0.2)), 0),
    )


TUNING_EVENTS = {make.__name__: make for make in (wavy, column, bowl, corner, two_modes, both_fail, swing)}
EVENTS = {
    make.__name__: make
    for make in (
        *(reliability.hat, reliability.shaft, oscillator, lognormal_sum),
        *(four_branches, two_regions, frame, ridge),
    )
}

# Design.


@dataclass(frozen=True)
class Design:
    """The first output is to be least, and all others must not be positive."""

    box: list[tuple[float, float]]
    outputs: Callable[..., list[Array]]
    least: float

    def __call__(self, x: Array) -> Array:
        return np.column_stack(self.outputs(*x.T))

    @property
    def limits(self) -> int:
        return len(self(np.mean(self.box, axis=1)[None])[0]) - 1

    def searched(self, starts: int = 200) -> float:
        """The least value that SLSQP finds from random starts."""
        (low, high), rng = np.transpose(self.box), np.random.default_rng(0)
        units = np.median(np.abs(self(rng.uniform(low, high, (200, len(low))))), axis=0) + 1e-3

        def at(u: Array) -> Any:
            return self((low + u * (high - low))[None])[0] / units

        options: dict[str, Any] = {"bounds": [(0, 1)] * len(low), "method": "SLSQP", "tol": 1e-14}
        options["constraints"] = [{"type": "ineq", "fun": lambda u: -at(u)[1:]}] * bool(self.limits)
        ends = [
            at(optimize.minimize(lambda u: at(u)[0], u, **options).x) for u in rng.random((starts, len(low)))
        ]
        return float(min(end[0] for end in ends if (end[1:] < 1e-10).all()) * units[0])


def _hartmann(rates: list[list[float]], centres: list[list[int]]) -> Callable[..., list[Array]]:
    def outputs(*x: Array) -> list[Array]:
        squares = (rates * (np.column_stack(x)[:, None] - 1e-4 * np.array(centres)) ** 2).sum(axis=2)
        return [-np.exp(-squares) @ [1, 1.2, 3, 3.2]]

    return outputs


def _branin(a: Array, b: Array) -> list[Array]:
    return [
        (b - 5.1 * a**2 / (4 * np.pi**2) + 5 * a / np.pi - 6) ** 2
        + 10 * (1 - 1 / (8 * np.pi)) * np.cos(a)
        + 10
    ]


def _goldstein_price(a: Array, b: Array) -> list[Array]:
    first = 1 + (a + b + 1) ** 2 * (19 - 14 * a + 3 * a**2 - 14 * b + 6 * a * b + 3 * b**2)
    return [first * (30 + (2 * a - 3 * b) ** 2 * (18 - 32 * a + 12 * a**2 + 48 * b - 36 * a * b + 27 * b**2))]


def _levy(*x: Array) -> list[Array]:
    w = 1 + (np.array(x) - 1) / 4
    middle = ((w[:-1] - 1) ** 2 * (1 + 10 * np.sin(np.pi * w[:-1] + 1) ** 2)).sum(axis=0)
    return [np.sin(np.pi * w[0]) ** 2 + middle + (w[-1] - 1) ** 2 * (1 + np.sin(2 * np.pi * w[-1]) ** 2)]


def _soft_bowl(*x: Array) -> list[Array]:
    shifted = np.array(x) - np.linspace(-0.4, 0.5, len(x))[:, None]
    return [np.log(np.cosh(2 * (shifted + 0.4 * np.roll(shifted, 1, axis=0)))).sum(axis=0)]


def _two_wells(*x: Array) -> list[Array]:
    u = np.array(x)
    return [-np.exp(-3 * ((u - 0.25) ** 2).sum(axis=0)) - 1.3 * np.exp(-9 * ((u - 0.75) ** 2).sum(axis=0))]


def _three_wells(*x: Array) -> list[Array]:
    squares = (
        (np.column_stack(x)[:, None] - [[0.2, 0.3, 0.7], [0.8, 0.75, 0.6], [0.6, 0.15, 0.2]]) ** 2
    ).sum(axis=2)
    return [-(1 / (1 + squares * [8, 25, 15])) @ [1, 1.4, 1.1]]


def _spring(wire: Array, coil: Array, turns: Array) -> list[Array]:
    shear = (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4)) + 1 / (5108 * wire**2)
    return [
        (turns + 2) * coil * wire**2,
        1 - coil**3 * turns / (71785 * wire**4),
        shear - 1,
        1 - 140.45 * wire / (coil**2 * turns),
    ]


def _vessel(shell: Array, head: Array, radius: Array, length: Array) -> list[Array]:
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    cost += shell**2 * (3.1661 * length + 19.84 * radius)
    volume = np.pi * radius**2 * (length + 4 * radius / 3)
    return [cost, 0.0193 * radius - shell, 0.00954 * radius - head, 1 - volume / 1296000]


def _welded_beam(weld: Array, length: Array, height: Array, width: Array) -> list[Array]:
    radius, direct = np.hypot(length, weld + height) / 2, 6000 / (2**0.5 * weld * length)
    inertia = 2 * 2**0.5 * weld * length * (length**2 / 12 + (weld + height) ** 2 / 4)
    twist = 6000 * (14 + length / 2) * radius / inertia
    shear = np.sqrt(direct**2 + direct * twist * length / radius + twist**2)
    buckling = 4.013 * 30e6 * height * width**3 / 6 / 196 * (1 - height / 28 * np.sqrt(30 / 48))
    cost = 1.10471 * weld**2 * length + 0.04811 * height * width * (14 + length)
    return [cost, shear / 13600 - 1, 16.8 / (width * height**2) - 1, weld - width, 1 - buckling / 6000]


def _stepped_beam(*x: Array) -> list[Array]:
    """Svanberg's cantilever."""
    return [0.0624 * np.sum(x, axis=0), np.array([61, 37, 19, 7, 1]) @ np.array(x) ** -3.0 - 1]


def _reducer(b: Array, m: Array, z: Array, l1: Array, l2: Array, d1: Array, d2: Array) -> list[Array]:
    """Golinski's speed reducer, with the limits that can be active."""
    weight = 0.7854 * b * m**2 * (3.3333 * z**2 + 14.9334 * z - 43.0934) - 1.508 * b * (d1**2 + d2**2)
    weight += 7.4777 * (d1**3 + d2**3) + 0.7854 * (l1 * d1**2 + l2 * d2**2)
    first = np.sqrt((745 * l1 / (m * z)) ** 2 + 16.9e6) / (110 * d1**3)
    second = np.sqrt((745 * l2 / (m * z)) ** 2 + 157.5e6) / (85 * d2**3)
    return [weight, first - 1, second - 1, 5 * m / b - 1, (1.1 * d2 + 1.9) / l2 - 1]


def _gramacy(a: Array, b: Array) -> list[Array]:
    return [a + b, 1.5 - a - 2 * b - 0.5 * np.sin(2 * np.pi * (a**2 - 2 * b)), a**2 + b**2 - 1.5]


def _ackley(*x: Array) -> list[Array]:
    u = np.array(x)
    waves = np.exp(np.cos(2 * np.pi * u).mean(axis=0))
    return [20 + np.exp(1) - 20 * np.exp(-0.2 * np.sqrt((u**2).mean(axis=0))) - waves]


_HARTMANN_3 = _hartmann(
    [[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]],
    [[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381, 5743, 8828]],
)
_HARTMANN_6 = _hartmann(
    [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ],
    [
        [1312, 1696, 5569, 124, 8283, 5886],
        [2329, 4135, 8307, 3736, 1004, 9991],
        [2348, 1451, 3522, 2883, 3047, 6650],
        [4047, 8828, 8732, 5743, 1091, 381],
    ],
)

TUNING_DESIGNS = {
    "goldstein_price": Design([(-2, 2)] * 2, _goldstein_price, 3.0),
    "levy_3": Design([(-10, 10)] * 3, _levy, 0.0),
    "two_wells_4": Design([(0, 1)] * 4, _two_wells, -1.35182792873),
    "three_wells_3": Design([(0, 1)] * 3, _three_wells, -1.69889536341),
    "soft_bowl_8": Design([(-1, 1)] * 8, _soft_bowl, 0.0),
    "gardner": Design(
        [(0, 6)] * 2,
        lambda a, b: [np.cos(2 * a) * np.cos(b) + np.sin(a), np.cos(a + b) + 0.5],
        -1.88875136145,
    ),
    "spring": Design([(0.05, 0.2), (0.25, 1.3), (2, 15)], _spring, 0.0126652327883),
    "vessel": Design([(0.5, 2), (0.3, 2), (10, 100), (10, 200)], _vessel, 5885.33277362),
    "wells_in_a_ball": Design(
        [(0, 1)] * 5,
        lambda *x: [*_two_wells(*x), np.sqrt(((np.array(x) - 0.6) ** 2).sum(axis=0)) - 0.4],
        -1.32407162799,
    ),
}
DESIGNS = {
    "branin": Design([(-5, 10), (0, 15)], _branin, 5 / (4 * np.pi)),
    "hartmann_3": Design([(0, 1)] * 3, _HARTMANN_3, -3.86277978733),
    "hartmann_6": Design([(0, 1)] * 6, _HARTMANN_6, -3.32236801142),
    "ackley_10": Design([(-5, 10)] * 10, _ackley, 0.0),
    "gramacy": Design([(0, 1)] * 2, _gramacy, 0.59978805201),
    "welded_beam": Design([(0.1, 2), (0.1, 10), (0.1, 10), (0.1, 2)], _welded_beam, 1.7248523086),
    "stepped_beam": Design([(1, 10)] * 5, _stepped_beam, 1.3399563606),
    "reducer": Design(
        [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)],
        _reducer,
        2994.47106615,
    ),
}
