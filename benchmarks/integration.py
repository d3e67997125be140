"""Integrals, lattice rules and operators beside their peers: `python benchmarks/integration.py [part ...]`.

`errors` and `tolerances` take some minutes each, on all cores. `times`, `search` and `adjoint` measure
time, and want a quiet machine. `SEEDS` in the environment replaces the 50 seeds. `search` also compares
with each file of generating vectors in the folder that `GENERATORS` names.
"""

import math
import multiprocessing
import os
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from scipy import integrate
from scipy.stats import qmc

from common import heading, interleaved, megabytes_alone, row, run_parts
from integrands import KNOWN_TO, REPORTED, Array, Integrand, outcome

# isort: split
import multilattice as ml
from multilattice.qmc import LatticeEngine

T = TypeVar("T")
SEEDS = range(int(os.environ.get("SEEDS", "50")))
BUDGETS = (4096, 32768)
# A criterion counts for an integrand if it ends within the tolerance for this share of the seeds.
RELIABLE = 0.85
# The most samples. A Bayesian criterion takes seconds on more than the second number.
LIMIT, BAYES_LIMIT = 2**19, 2**16
CRITERIA = ("NetG", "LatticeG", "RepStudentT", "BayesNetG", "BayesLatticeG")


def geometric_mean(numbers: Iterable[float]) -> float:
    return float(np.exp(np.mean(np.log(list(numbers)))))


def per_integrand(job: Callable[[int], T]) -> Iterator[tuple[Integrand, T]]:
    with multiprocessing.get_context("spawn").Pool(initializer=ml.set_num_threads, initargs=[1]) as pool:
        yield from zip(REPORTED, pool.imap(job, range(len(REPORTED))), strict=True)


def root_mean_square(case: Integrand, errors: Iterable[float]) -> float:
    return max(math.sqrt(np.mean(np.square(list(errors)))), KNOWN_TO * abs(case.value))


def qmc_quad(case: Integrand, samples: int, engine: qmc.QMCEngine) -> float:
    """With its default of eight estimates. Sobol's points have 30 bits, and are moved off the face at 0."""

    def f(x: Array) -> Array:
        return case.f(np.clip(x.reshape(case.dim, -1).T, 2.0**-31, 1 - 2.0**-31))

    ends = np.zeros(case.dim), np.ones(case.dim)
    return float(integrate.qmc_quad(f, *ends, n_points=samples // 8, qrng=engine).integral)


@cache
def sobol_error(number: int, samples: int) -> float:
    case = REPORTED[number]
    return root_mean_square(
        case, (qmc_quad(case, samples, qmc.Sobol(case.dim, seed=s)) - case.value for s in SEEDS)
    )


def _errors(budget: int, number: int) -> tuple[float, ...]:
    case = REPORTED[number]
    runs = [outcome(case, seed, budget=budget, chunk_size=1024) for seed in SEEDS]
    error = root_mean_square(case, (run.true_error for run in runs))
    engines = (LatticeEngine(case.dim, tent=True, seed=seed) for seed in SEEDS)
    fixed = root_mean_square(case, (qmc_quad(case, budget, engine) - case.value for engine in engines))
    claim = root_mean_square(case, (run.claimed_error for run in runs))
    sobol, held = sobol_error(number, budget), float(np.mean([run.interval_held for run in runs]))
    return error / abs(case.value), sobol / error, claim / error, held, sobol / fixed


def errors() -> None:
    """Root mean square errors at a fixed budget, and how often the interval holds."""
    for budget in BUDGETS:
        heading(
            f"{budget:,} samples",
            "relative error",
            "less than qmc_quad",
            "claim / error",
            "held",
            "LatticeEngine, less than Sobol",
        )
        rows = []
        for case, found in per_integrand(partial(_errors, budget)):
            row(
                case.name,
                f"{found[0]:.1e}",
                f"{found[1]:,.1f}",
                f"{found[2]:.1f}",
                f"{found[3]:.0%}",
                f"{found[4]:.1f}",
            )
            rows.append(found)
        _, gains, claims, held, fixed = np.transpose(rows)
        means = [f"{geometric_mean(column):.1f}" for column in (gains, claims, fixed)]
        row("geometric mean, or all runs", "", *means[:2], f"{held.mean():.1%}", means[2])
        row("the same with no gain above 30", "", f"{geometric_mean(np.minimum(gains, 30)):.1f}", "", "", "")
        row(
            "least",
            "",
            f"{gains.min():.2f}",
            f"{claims.min():.1f}",
            f"{held.min():.0%}",
            f"{fixed.min():.1f}",
        )


def _qmcpy(case: Integrand, name: str, tol: float, seed: int) -> tuple[int, bool]:
    """The samples, and whether it claimed the tolerance and was right. Its levels are set to 95%."""
    import qmcpy

    points = qmcpy.Lattice if "Lattice" in name else qmcpy.DigitalNetB2
    options: dict[str, Any] = {"n_limit": BAYES_LIMIT if "Bayes" in name else LIMIT}
    # It stores all points, which takes gigabytes in 1,000 variables.
    options["n_limit"] = min(options["n_limit"], 2 ** (2**27 // case.dim).bit_length() // 2)
    options |= {} if name in ("NetG", "LatticeG") else {"alpha": 0.05}
    sampler = points(case.dim, seed=seed, replications=8 if name == "RepStudentT" else None)

    def f(x: Array) -> Array:
        return case.f(np.clip(x.reshape(-1, case.dim), 2.0**-53, 1 - 2.0**-53)).reshape(x.shape[:-1])

    criterion = getattr(qmcpy, f"CubQMC{name}")(
        qmcpy.CustomFun(qmcpy.Uniform(sampler), f), abs_tol=tol, **options
    )
    value, data = criterion.integrate()
    return int(data.n_total), bool(data.comb_bound_diff <= 2 * tol and abs(value - case.value) <= tol)


def _reliable_samples(case: Integrand, name: str, tol: float, to_beat: float) -> float:
    """The geometric mean of a criterion's samples. It is given up once it cannot be reliable, or the best."""
    # The Bayesian criteria hold arrays of samples × variables many times over.
    if "Bayes" in name and case.dim > 100:
        return math.inf
    counts, misses = [], 0
    for seed in SEEDS:
        count, is_right = _qmcpy(case, name, tol, seed)
        counts.append(count)
        misses += not is_right
        is_hopeless = len(counts) >= 5 and (min(counts) > to_beat or misses == len(counts))
        if misses > (1 - RELIABLE) * len(SEEDS) or is_hopeless:
            return math.inf
    return geometric_mean(counts)


def _tolerances(number: int) -> tuple[float, float, list[float]]:
    case, tol = REPORTED[number], 2 * sobol_error(number, BUDGETS[1])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        runs = [outcome(case, seed, tol=tol, budget=LIMIT, chunk_size=1024) for seed in SEEDS]
        peers: list[float] = []
        for name in CRITERIA:
            peers.append(_reliable_samples(case, name, tol, min(peers, default=math.inf)))
    return (
        geometric_mean(run.n_samples for run in runs),
        float(np.mean([run.true_error <= tol for run in runs])),
        peers,
    )


def tolerances() -> None:
    """Samples to the tolerance that qmc_quad meets with 32,768: twice its root mean square error there."""
    heading(
        "to a tolerance",
        "samples",
        "within it",
        "QMCPy's best",
        "its samples",
        "ratio",
        "without the Bayesian criteria",
    )
    ratios, held = [], []
    for case, (samples, within, peers) in per_integrand(_tolerances):
        # Where no criterion is reliable, the integrand counts for neither side.
        best, plain = (min(counts) / samples for counts in (peers, peers[:3]))
        name = CRITERIA[int(np.argmin(peers))] if best < math.inf else "none is reliable"
        row(
            case.name,
            f"{samples:,.0f}",
            f"{within:.0%}",
            name,
            f"{min(peers):,.0f}",
            f"{best:.1f}",
            f"{plain:.1f}",
        )
        ratios.append((best, plain))
        held.append(within)
    means = (f"{geometric_mean(column[np.isfinite(column)]):.2f}" for column in np.transpose(ratios))
    row("geometric mean, or all runs", "", f"{np.mean(held):.1%}", "", "", *means)


def few_variables() -> None:
    """Against SciPy's adaptive rules, which suit a smooth function of few variables."""
    heading(
        "integrand", "rtol", "samples", "error", "cubature, Gauss–Kronrod", "error", "Genz–Malik", "error"
    )
    for case in (case for case in REPORTED if case.dim <= 4):
        for rtol in (1e-3, 1e-6):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                runs = [outcome(case, seed, rtol=rtol, budget=2**20, chunk_size=4096) for seed in range(5)]
                error = root_mean_square(case, (run.true_error for run in runs)) / abs(case.value)
                peers = [cell for rule in ("gk21", "genz-malik") for cell in _cubature(case, rule, rtol)]
            row(
                case.name,
                f"{rtol:g}",
                f"{geometric_mean(run.n_samples for run in runs):,.0f}",
                f"{error:.0e}",
                *peers,
            )


def _cubature(case: Integrand, rule: str, rtol: float) -> tuple[str, str]:
    counts = []

    def f(x: Array) -> Array:
        counts.append(len(x))
        return case.f(x)

    # About a million samples at most, as for us.
    per_region = 21**case.dim if rule == "gk21" else 2**case.dim + 2 * case.dim * (case.dim + 1) + 1
    most = max(2**20 // (2**case.dim * 2 * per_region), 1)
    result = integrate.cubature(
        f, np.zeros(case.dim), np.ones(case.dim), rule=rule, rtol=rtol, max_subdivisions=most
    )
    return f"{sum(counts):,}" + ", not met" * (
        result.status != "converged"
    ), f"{abs(result.estimate / case.value - 1):.0e}"


def _cheap_job(dim: int, budget: int) -> Callable[[], object]:
    rates = np.linspace(1.5, 0.3, dim) * min(1, 10 / dim)
    return lambda: ml.integrate(lambda x: np.cos(x @ rates), [(0, 1)] * dim, budget=budget)


def times() -> None:
    """A cheap f: the cosine of a weighted sum."""
    heading("variables", "samples", "integrate, s", "qmc_quad, s", "ratio", "integrate, MB", "all points, MB")
    for dim, budget in [(10, 2**12), (10, 2**15), (10, 2**18), (10, 2**20), (1000, 2**15), (1000, 2**17)]:
        rates = np.linspace(1.5, 0.3, dim) * min(1, 10 / dim)

        def peer(dim: int = dim, budget: int = budget, rates: Array = rates) -> object:
            ends = np.zeros(dim), np.ones(dim)
            return integrate.qmc_quad(
                lambda x: np.cos(rates @ x), *ends, n_points=budget // 8, qrng=qmc.Sobol(dim)
            )

        ours, theirs = interleaved(_cheap_job(dim, budget), peer, rounds=7 if dim < 100 else 1, pause=0.1)
        memory = megabytes_alone(partial(_cheap_job, dim, budget))
        figures = f"{ours.median:.3f}", f"{theirs.median:.3f}", f"{ours.median / theirs.median:.1f}"
        row(dim, f"{budget:,}", *figures, f"{memory:.0f}", f"{8e-6 * dim * budget:,.0f}")


def search() -> None:
    heading("search", "seconds")
    weights = np.arange(1, 101) ** -2.0
    for title, size, orders in [
        ("2^20", 2**20, None),
        ("a prime", 1_000_003, None),
        ("2^20, 10 order weights", 2**20, [1] * 10),
    ]:
        start = time.perf_counter()
        ml.Lattice.for_weights(size, weights, order_weights=orders)
        row(f"100 variables, {title}", f"{time.perf_counter() - start:.1f}")
    if "GENERATORS" not in os.environ:
        return
    heading("file", "size", "variables", "weights", "smoothness", "its worst-case error", "ours", "ratio")
    for path in sorted(Path(os.environ["GENERATORS"]).iterdir()):
        try:
            given = ml.read_lattice(path)
        except ml.FormatError:
            given = ml.read_lattice(path, size=2**20)
        j = np.arange(1.0, given.dim + 1)
        spaces: dict[str, tuple[Array, int, list[float] | None]] = {
            "j^−2": (j**-2, 1, None),
            "0.1": (0.1 + 0 * j, 1, None),
            "order 2": (1 + 0 * j, 1, [1, 1]),
            "0.05, order 2": (0.05 + 0 * j, 1, [1, 1]),
            "1": (1 + 0 * j, 3, None),
        }
        for title, space in spaces.items():
            if title != "1" or given.dim <= 10:
                theirs, ours = (
                    z.worst_case_error(*space) for z in (given, ml.Lattice.for_weights(given.size, *space))
                )
                row(
                    path.name,
                    given.size,
                    given.dim,
                    title,
                    space[1],
                    f"{theirs:.5g}",
                    f"{ours:.5g}",
                    f"{ours / theirs:.4f}",
                )


def adjoint() -> None:
    """`sampling_operator` at 20,000 random points, for real and for complex numbers."""
    heading(
        "set", "basis", "terms", "numbers", "forward, s", "adjoint, s", "ratio", "inner products differ by"
    )
    rng = np.random.default_rng(0)
    cross, ball = ml.hyperbolic_cross(6, 8), ml.lp_ball(8, 10, p=1, signed=False)
    scattered = ml.random_frequencies(10, 5000, 32)
    mixed = cross[(cross[:, 2:] >= 0).all(axis=1)]
    for title, rows, basis in [
        ("cross", cross, "fourier"),
        ("total degree", ball, "chebyshev"),
        ("total degree", ball, "cosine"),
        ("part of a cross", mixed, ["fourier"] * 2 + ["chebyshev", "cosine"] * 2),
        ("random", scattered, "fourier"),
        ("random", np.unique(np.abs(scattered), axis=0), "chebyshev"),
    ]:
        operator = ml.sampling_operator(rows, rng.random((20_000, rows.shape[1])), basis)  # type: ignore[arg-type]
        for kind, parts in [("real", np.array([1, 0])), ("complex", np.array([1, 1j]))]:
            y, c = (rng.normal(size=(length, 2)) @ parts for length in operator.shape)
            forward, back = interleaved(partial(operator.matvec, c), partial(operator.rmatvec, y), rounds=3)
            gap = abs(np.vdot(y, operator @ c) / np.vdot(operator.rmatvec(y), c) - 1)
            figures = f"{forward.median:.3f}", f"{back.median:.3f}", f"{back.median / forward.median:.1f}"
            row(
                title,
                basis if isinstance(basis, str) else "mixed",
                f"{len(rows):,}",
                kind,
                *figures,
                f"{gap:.0e}",
            )


if __name__ == "__main__":
    run_parts([errors, tolerances, few_variables, times, search, adjoint])
