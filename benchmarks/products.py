"""Products of sparse series: FFTs on a lattice against the direct convolution, and where each wins.

Both factors and the result lie on one set, but for the rows with a short factor. The direct time is that
of `multiply` term by term, on all threads. For large sets it is taken on some of the wanted terms, less
the time for a single one, and scaled up.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

import multilattice as ml
from common import heading, interleaved, megabytes_alone, row, run_parts
from multilattice._space.frequencies import Frequencies
from multilattice._surrogate.series import expansion_of

TIMED_PAIRS = 3e7
CASES: dict[str, tuple[Callable[[], Any], str, int | None]] = {
    "cross(6, 12)": (lambda: ml.hyperbolic_cross(6, 12), "fourier", None),
    "cross(6, 6)": (lambda: ml.hyperbolic_cross(6, 6), "fourier", None),
    "cross(6, 3.9), weights 1.1": (lambda: ml.hyperbolic_cross(6, 3.9, weights=[1.1] * 6), "fourier", None),
    "cross(6, 12), factor of 13 terms": (lambda: ml.hyperbolic_cross(6, 12), "fourier", 13),
    "cross(3, 128)": (lambda: ml.hyperbolic_cross(3, 128), "fourier", None),
    "cross(3, 4)": (lambda: ml.hyperbolic_cross(3, 4), "fourier", None),
    "ball(4, 16), Chebyshev": (lambda: ml.lp_ball(4, 16, signed=False), "chebyshev", None),
    "ball(10, 4)": (lambda: ml.lp_ball(10, 4), "fourier", None),
    "pairs among 30 variables": (lambda: ml.anova_set(30, 2, 2), "fourier", None),
    "random, 10 variables": (lambda: ml.random_frequencies(10, 5000, 2, seed=0), "fourier", None),
}


def operands(name: str) -> tuple[ml.Series, ml.Series]:
    make, basis, count = CASES[name]
    rows, rng = make(), np.random.default_rng(0)
    short = rows[np.argsort(abs(rows).sum(axis=1), kind="stable")[:count]]
    kind: Any = basis
    a, b = (ml.Series(own, rng.normal(size=len(own)), basis=kind) for own in (short, rows))
    return a, b


def plan_and_apply(name: str) -> Callable[[], object]:
    a, b = operands(name)
    return lambda: a.multiplier(b.frequencies).matvec(b.coefficients)


def compare(name: str) -> None:
    a, b = operands(name)
    rows, terms = b.frequencies, len(b.frequencies)
    step = int(np.ceil(len(a.frequencies) * terms / TIMED_PAIRS))
    part, single = Frequencies(rows[::step]), Frequencies(rows[:1])
    (planning,) = interleaved(lambda: a.multiplier(rows), rounds=1)
    multiplier = a.multiplier(rows)
    matvec, direct, setup = interleaved(
        lambda: multiplier.matvec(b.coefficients),
        lambda: expansion_of(a).core.multiply(expansion_of(b).core, part.core, "direct"),
        lambda: expansion_of(a).core.multiply(expansion_of(b).core, single.core, "direct"),
        rounds=3,
    )
    whole = setup.median + (direct.median - setup.median) * terms / part.count
    expected = expansion_of(a).core.multiply(expansion_of(b).core, part.core, "direct").terms()[1]
    difference = abs(multiplier.matvec(b.coefficients)[::step] - expected).max() / abs(expected).max()
    row(
        name,
        f"{terms:,}",
        "stored matrix" if multiplier.lattice_size is None else f"lattice of {multiplier.lattice_size:,}",
        f"{planning.median:.3g}",
        f"{megabytes_alone(functools.partial(plan_and_apply, name)):.0f}",
        f"{matvec.median:.2g}",
        f"{whole:.3g}",
        f"{whole / matvec.median:.0f}",
        f"{difference:.0e}",
    )


def table() -> None:
    heading("set", "terms", "chosen", "planning, s", "MB", "matvec, s", "direct, s", "ratio", "difference")
    for name in CASES:
        compare(name)


if __name__ == "__main__":
    run_parts([table])
