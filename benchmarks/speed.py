"""Our speed beside the references, interleaved in one process: `python benchmarks/speed.py [part ...]`."""

import functools
import math
from collections.abc import Callable
from typing import Any

import ducc0
import numpy as np
import scipy.fft

from common import Measurement, heading, interleaved, megabytes_alone, row, run_parts, sample

# isort: split
import multilattice as ml
from baseline import Halving
from models import g3
from sparse_grid import fitted_grid

Job = Callable[[], object]
rng = np.random.default_rng(0)


@functools.cache
def cross(dim: int = 9, radius: int = 256) -> Any:
    return ml.hyperbolic_cross(dim, radius, step=2)


@functools.cache
def start_table() -> None:
    heading("job", "ours", "first call", "peak memory", "reference", "its time", "ratio", "target")


def seconds(value: float) -> str:
    return f"{value:.3g} s" if value >= 1 else f"{1000 * value:.3g} ms"


def report(
    job: str, ours: Measurement, name: str, theirs: Measurement, target: str, scale: float = 1
) -> None:
    """A target "≤ 2" is on our time over theirs, and "≥ 20" on theirs over ours. It may be empty."""
    start_table()
    is_gain = target.startswith("≥")
    ratio = scale * (theirs.median / ours.median if is_gain else ours.median / theirs.median)
    met = not target or (ratio >= float(target[1:]) if is_gain else ratio <= float(target[1:]))
    shown = f"{ratio:.3g}× {'faster' if is_gain else 'the time'}"
    times = seconds(ours.median), seconds(ours.first), f"{ours.megabytes:.0f} MB"
    row(job, *times, name, seconds(theirs.median), shown, target + " **missed**" * (not met))


def noise(count: int) -> Any:
    return rng.standard_normal(2 * count).view(complex)


def floor(plan: ml.Plan, threads: int = 1) -> Job:
    values = noise(ducc0.fft.good_size(plan.n_nodes))
    return functools.partial(ducc0.fft.c2c, values, nthreads=threads)


def reconstruct() -> None:
    compact, fitting = ml.Plan(cross(), "compact"), ml.Plan(cross())
    for label, plan, values, target in [
        ("compact, complex values", compact, compact.evaluate(noise(len(cross()))), "≤ 2"),
        ("least-squares, G3", fitting, sample(g3, fitting), "≤ 3"),
    ]:
        ours, theirs = interleaved(functools.partial(plan.reconstruct, values), floor(plan), rounds=7)
        report(f"`reconstruct`, {label}", ours, "floor", theirs, target)


def floors() -> None:
    """The floor has one thread. This shows what it would gain from as many as we use."""
    plan, threads = ml.Plan(cross()), ml.get_num_threads()
    many, one = interleaved(floor(plan, threads), floor(plan), rounds=7)
    report(f"the floor on {threads} threads", many, "floor", one, "≤ 1")


def prime_lengths() -> None:
    for method in ("halving", "reduction"):
        plan = ml.Plan(cross(), method, search="fast")
        values = noise(plan.n_nodes)

        def transforms(sizes: tuple[int, ...] = plan.sizes, values: Any = values) -> None:
            for size in sizes:
                scipy.fft.fft(values[:size])

        ours, theirs = interleaved(functools.partial(plan.reconstruct, values), transforms, rounds=3)
        report(f"`reconstruct`, {method}", ours, "`scipy.fft` alone", theirs, "≤ 0.6")


def build() -> None:
    methods: tuple[Any, ...] = ("compact", "least-squares")
    jobs = [functools.partial(ml.Plan, cross(), method) for method in methods]
    *ours, theirs = interleaved(*jobs, floor(ml.Plan(cross())), rounds=3)
    for method, measured in zip(methods, ours, strict=True):
        report(f"building a {method} plan", measured, "floor", theirs, "≤ 6")


def search() -> None:
    frequencies, found = cross(9, 128), []

    def ours() -> None:
        found.append(list(ml.Plan(frequencies, "halving").sizes))

    # The baseline takes over a minute, so it runs once, between several of our runs.
    runs = interleaved(
        ours, ours, ours, lambda: found.append(Halving(frequencies).sizes), ours, ours, rounds=0
    )
    assert all(sizes == found[0] for sizes in found)
    theirs = runs.pop(3)
    mine = Measurement(runs[0].first, sorted(run.first for run in runs)[2], runs[0].megabytes)
    report("exact search, radius 128", mine, "baseline", theirs, "≥ 20")


def surrogate() -> tuple[ml.Series, Any]:
    return ml.approximate(g3, cross(5, 320)), rng.random((10_000, 5))


def series() -> None:
    ours, points = surrogate()
    grid = next(grid for depth in range(20, 200) if (grid := fitted_grid(5, depth)).getNumPoints() > 70_000)
    mine, theirs = interleaved(lambda: ours(points), lambda: grid.evaluateBatch(points), rounds=1)
    terms, their_terms = len(ours.frequencies), grid.getNumPoints()
    name = f"Tasmanian, {their_terms:,} terms"
    report(f"`Series`, {terms:,} terms, per term", mine, name, theirs, "≥ 10", terms / their_terms)


def nodes() -> None:
    plan = ml.Plan(cross())
    ours, theirs = interleaved(plan.nodes, lambda: np.full((plan.n_nodes, plan.dim), 0.5))
    report("`nodes`", ours, "`numpy.full`", theirs, "≤ 2")


def threads() -> None:
    def on(count: int, job: Job) -> Job:
        return lambda: (ml.set_num_threads(count), job())  # type: ignore[func-returns-value]

    fitted, points = surrogate()
    for label, job in [
        ("exact search", lambda: ml.Plan(cross(9, 128), "halving")),
        ("`Series`", lambda: fitted(points)),
    ]:
        two, one = interleaved(on(2, job), on(1, job))
        report(f"{label}, two threads", two, "one thread", one, "≥ 1.7")
    ml.set_num_threads(None)


def small() -> None:
    frequencies = ml.random_frequencies(10, 100, 64, seed=0)
    values = noise(10_000)

    def baseline() -> object:
        return Halving(frequencies).reconstruct(values)

    def ours(method: Any) -> object:
        plan = ml.Plan(frequencies, method)
        return plan.reconstruct(values[: plan.n_nodes])

    halving = ml.Plan(frequencies, "halving")
    assert np.allclose(
        Halving(frequencies).reconstruct(values), halving.reconstruct(values[: halving.n_nodes])
    )
    methods = ("halving", "compact", "least-squares")
    *mine, theirs = interleaved(
        *(functools.partial(ours, method) for method in methods), baseline, rounds=101
    )
    for method, measured in zip(methods, mine, strict=True):
        report(f"100 frequencies, {method}, built and used", measured, "baseline", theirs, "≥ 1")


def building(method: Any, radius: int) -> Callable[[], ml.Plan]:
    options: dict[str, Any] = {"search": "fast"} if method in ("halving", "reduction") else {}
    return functools.partial(ml.Plan, cross(9, radius), method, **options)


def reconstructing(method: str, radius: int) -> Job:
    plan = building(method, radius)()
    return functools.partial(plan.reconstruct, noise(plan.n_nodes))


def evaluating(radius: int) -> Job:
    return functools.partial(ml.Series(cross(9, radius), noise(len(cross(9, radius)))), rng.random((500, 9)))


def flooring(method: str, radius: int) -> Job:
    return floor(building(method, radius)())


def scaling() -> None:
    """Two even crosses whose sizes differ about tenfold; the ratios are scaled to exactly that."""
    radii = 72, 256
    few, many = (len(cross(9, radius)) for radius in radii)
    scale = 10 * few / many
    heading(f"{few:,} to {many:,} frequencies", "time, target ≤ 15", "memory, target ≤ 11")

    def show(label: str, make_job: Callable[..., Job], *arguments: str) -> None:
        makers = [functools.partial(make_job, *arguments, radius) for radius in radii]
        times = [measured.median for measured in interleaved(*(make() for make in makers), rounds=9)]
        sizes = [megabytes_alone(make) or math.nan for make in makers]
        cells = [
            f"{scale * large / small:.1f}× ({small:.3g} to {large:.4g} {unit})"
            for (small, large), unit in [(times, "s"), (sizes, "MB")]
        ]
        row(label, *cells)

    for method in ("compact", "least-squares", "halving", "reduction"):
        show(f"building, {method}", building, method)
        show(f"`reconstruct`, {method}", reconstructing, method)
    show("`Series`", evaluating)
    for method in ("least-squares", "halving"):
        show(f"for comparison: the floor of {method}", flooring, method)


if __name__ == "__main__":
    run_parts([reconstruct, floors, prime_lengths, build, search, series, nodes, threads, small, scaling])
