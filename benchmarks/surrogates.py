"""The paths of surrogates, beside matrix products: `python benchmarks/surrogates.py [part ...]`."""

import functools
from typing import Any

import numpy as np

from common import interleaved, run_parts
from speed import floor, noise, report, rng

# isort: split
import multilattice as ml


def gemm(multiply_adds: float) -> tuple[Any, float]:
    """A real matrix product of a good shape, and how many of them make so many multiply-adds."""
    left, right = rng.random((1500, 1500)), rng.random((1500, 1500))
    return functools.partial(np.matmul, left, right), multiply_adds / 1500**3


def real_series(frequencies: Any, basis: Any, outputs: int) -> ml.Series:
    if basis != "fourier":
        return ml.Series(frequencies, rng.standard_normal((len(frequencies), outputs)), basis=basis)
    # The builders sort their rows, so the reverse of a symmetric set is its mirror image.
    coefficients = noise(len(frequencies) * outputs).reshape(-1, outputs)
    return ml.Series(frequencies, coefficients + coefficients[::-1].conj())


def sets() -> list[tuple[str, Any, str]]:
    return [
        ("total degree 8, d = 8", ml.lp_ball(8, 8, signed=False), "chebyshev"),
        ("cross, d = 10", ml.hyperbolic_cross(10, 8, signed=False), "cosine"),
        ("pairs, d = 100", ml.anova_set(100, 2, 2, signed=False), "chebyshev"),
        ("cross, d = 5", ml.hyperbolic_cross(5, 320, step=2), "fourier"),
    ]


def series() -> None:
    for name, frequencies, basis in sets():
        for_one = "≤ 2.5" if basis == "fourier" else "≤ 3"
        for outputs, count, target in [(1, 20_000, for_one), (200, 1000, "≤ 1.5")]:
            fitted, points = (
                real_series(frequencies, basis, outputs),
                rng.random((count, frequencies.shape[1])),
            )
            product, repeats = gemm(count * len(frequencies) * outputs)
            ours, theirs = interleaved(functools.partial(fitted, points), product, rounds=5, pause=0.2)
            label = f"`Series`, {basis}, {name}, {len(frequencies):,} terms, {outputs} outputs"
            report(label, ours, "GEMM", theirs.times(repeats), target)


def gradients() -> None:
    """Fewer than 256 points at a time walk the trie, so those calls show what the split form gains."""

    def in_pieces(fitted: ml.Series, points: Any) -> None:
        for piece in points.reshape(-1, 192, fitted.dim):
            fitted.gradient(piece)

    for name, frequencies, basis in sets():
        fitted, points = real_series(frequencies, basis, 1), rng.random((9600, frequencies.shape[1]))
        ours, values, walk = interleaved(
            functools.partial(fitted.gradient, points),
            functools.partial(fitted, points),
            functools.partial(in_pieces, fitted, points),
        )
        report(f"`gradient`, {basis}, {name}", ours, "walking the trie", walk, "≤ 0.5")
        report(f"`gradient`, {basis}, {name}", ours, "the values", values, "")


def one_point() -> None:
    fitted = real_series(ml.lp_ball(8, 8, signed=False), "chebyshev", 200)
    matrix, vector = np.ascontiguousarray(fitted.coefficients.T), rng.random(len(fitted.frequencies))
    jobs = functools.partial(fitted, rng.random(8)), functools.partial(np.matmul, matrix, vector)
    ours, theirs = (interleaved(job, rounds=101)[0] for job in jobs)
    report("`Series`, 12,870 terms, 200 outputs, one point", ours, "matrix times vector", theirs, "≤ 5")


def many_outputs() -> None:
    frequencies = ml.lp_ball(6, 6, signed=False)
    plans = [ml.Plan(frequencies, basis="chebyshev") for _ in range(6)]
    values, inverse = rng.random((plans[0].n_nodes, 2000)), rng.random((len(frequencies), plans[0].n_nodes))
    ours, theirs = interleaved(lambda: plans.pop().reconstruct(values), lambda: inverse @ values, pause=0.2)
    report(
        "`reconstruct`, 924 terms, 2,000 outputs, first call", ours, "stored pseudo-inverse", theirs, "≤ 4"
    )


def large_chebyshev() -> None:
    build = functools.partial(ml.Plan, ml.lp_ball(10, 10, signed=False), basis="chebyshev")
    plan = build()
    values = plan.evaluate(rng.standard_normal(len(plan.frequencies)))
    *ours, theirs = interleaved(build, functools.partial(plan.reconstruct, values), floor(plan), rounds=3)
    for job, measured in zip(("building", "solving"), ours, strict=True):
        report(f"{job} a Chebyshev plan, total degree 10, d = 10", measured, "floor", theirs, "")


if __name__ == "__main__":
    run_parts([series, gradients, one_point, many_outputs, large_chebyshev])
