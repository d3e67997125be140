"""`fit` on real tables, beside a Gaussian process: `python benchmarks/tables.py FOLDER [part ...]`.

Each CSV file in the folder has inputs x0, x1, … and outputs y0, y1, … in shuffled rows. The first two outputs
are fitted on the first rows and tested on the others. Each input is uniform between its column's extremes.
"""

import itertools
import statistics
import sys
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from calibration import each, honesty
from common import heading, row, run_parts
from functions import Array

# isort: split
import multilattice as ml
from multilattice._surrogate.series import expansion_of

SPLITS = range(5)
# Of tables with several rows per setting: how many leading columns make one, and how many are fitted.
SETTINGS = {"energy": (5, 8), "concrete": (7, 120)}


class Job(NamedTuple):
    path: Path
    output: str
    runs: int
    # 0 takes the rows as they are, and any other shuffles them.
    split: int
    # Whether the fitted rows are all those of some settings, whatever `runs` says.
    is_by_settings: bool = False

    def data(self) -> tuple[Array, Array, int]:
        table = np.genfromtxt(self.path, delimiter=",", names=True)
        table = np.random.default_rng(self.split).permutation(table) if self.split else table
        x = np.column_stack([table[name] for name in table.dtype.names or () if name.startswith("x")])
        if self.is_by_settings:
            columns, fitted = SETTINGS[self.path.stem]
            labels = np.unique(x[:, :columns], axis=0, return_inverse=True)[1].ravel()
            is_new = np.random.default_rng(self.split).permutation(labels.max() + 1)[labels] >= fitted
            order = np.argsort(is_new, kind="stable")
            return x[order], table[self.output][order], int(np.count_nonzero(~is_new))
        return x, table[self.output], self.runs if self.runs > 200 else min(self.runs, int(0.7 * len(x)))


class Result(NamedTuple):
    """Sizes are over the deviation of the tested rows."""

    error: float
    estimate: float
    held: float
    interval_score: float
    has_warned: bool
    seconds: float


def _result(y: Array, predicted: Array, bounds: Array, q2: float, has_warned: bool, seconds: float) -> Result:
    low, high = bounds.T
    score = np.mean(high - low + 2 / 0.05 * (np.maximum(low - y, 0) + np.maximum(y - high, 0)))
    error = np.sqrt(np.mean((predicted - y) ** 2))
    return Result(
        error / y.std(),
        np.sqrt(1 - q2),
        np.mean((low <= y) & (y <= high)),
        score / y.std(),
        has_warned,
        seconds,
    )


def ours(job: Job, is_bare: bool = False) -> Result:
    x, y, runs = job.data()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        start = time.perf_counter()
        series = ml.fit(x[:runs], y[:runs], None if is_bare else np.c_[x.min(axis=0), x.max(axis=0)])
        seconds = time.perf_counter() - start
    tested = expansion_of(series).inputs.clipped(x[runs:])
    return _result(y[runs:], series(tested), series.interval(tested), series.q2, bool(caught), seconds)


def ours_bare(job: Job) -> Result:
    return ours(job, is_bare=True)


def gaussian_process(job: Job) -> Result:
    """That of scikit-learn, with a Matérn 5/2 kernel, a length per input, and noise."""
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    x, y, runs = job.data()
    x = (x - x.min(axis=0)) / np.ptp(x, axis=0)
    kernel = kernels.ConstantKernel() * kernels.Matern(np.ones(x.shape[1]), nu=2.5) + kernels.WhiteKernel(
        1e-2, (1e-10, 1)
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        start = time.perf_counter()
        model = GaussianProcessRegressor(kernel, normalize_y=True).fit(x[:runs], y[:runs])
        seconds = time.perf_counter() - start
    mean, deviation = model.predict(x[runs:], return_std=True)
    return _result(y[runs:], mean, mean[:, None] + np.outer(deviation, [-1.96, 1.96]), 1.0, False, seconds)


def jobs(folder: Path, runs: int, split: int) -> Iterator[Job]:
    for path in sorted(folder.glob("*.csv")):
        header, *rows = path.read_text().splitlines()
        # Beyond 200 runs, a table must leave some rows to test.
        if runs <= 200 or len(rows) >= runs + 90:
            yield from (
                Job(path, output, runs, split) for output in ("y0", "y1") if output in header.split(",")
            )


def _mean(results: list[Result], field: str) -> str:
    return f"{statistics.geometric_mean(getattr(result, field) for result in results):.3g}"


def main(folder: Path) -> None:
    def outputs() -> None:
        listed = list(jobs(folder, 200, 0))
        own, theirs = each(ours, listed), each(gaussian_process, listed)
        heading("output", "error", "scikit-learn's", "√(1 − q2) / error", "held", "score", "scikit-learn's")
        for job, one, other in zip(listed, own, theirs, strict=True):
            figures = (
                one.error,
                other.error,
                one.estimate / one.error,
                one.held,
                one.interval_score,
                other.interval_score,
            )
            row(f"{job.path.stem} {job.output}", *(f"{figure:.3g}" for figure in figures))
        held = f"{sum(0.9 <= result.held <= 0.99 for result in own)} in 90–99%"
        row(
            "geometric mean",
            _mean(own, "error"),
            _mean(theirs, "error"),
            "",
            held,
            _mean(own, "interval_score"),
            _mean(theirs, "interval_score"),
        )
        row(
            "mean",
            "",
            "",
            "",
            "",
            *(f"{statistics.mean(r.interval_score for r in results):.3g}" for results in (own, theirs)),
        )

    def splits() -> None:
        heading(
            "runs", "split", "outputs", "error", "scikit-learn's", "ahead on", "worst ratio", "90–99% held"
        )
        fits = []
        for runs, split in [*((200, split) for split in SPLITS), (60, 0), (900, 0)]:
            listed = list(jobs(folder, runs, split))
            own, compared = each(ours, listed), ["", "", ""]
            if split < 3 and runs <= 200:
                theirs = each(gaussian_process, listed)
                ratios = [one.error / other.error for one, other in zip(own, theirs, strict=True)]
                compared = [
                    _mean(theirs, "error"),
                    str(sum(ratio < 1 for ratio in ratios)),
                    f"{max(ratios):.2f}",
                ]
            row(
                runs,
                split,
                len(own),
                _mean(own, "error"),
                *compared,
                sum(0.9 <= result.held <= 0.99 for result in own),
            )
            fits += own * (runs == 200)
        print(f"\n√(1 − q2) at 200 runs: {honesty(np.log([fit.estimate / fit.error for fit in fits]))}")

    def bare() -> None:
        own = each(ours_bare, jobs(folder, 200, 0))
        print(f"\nNo inputs: {_mean(own, 'error')}; {honesty(np.log([f.estimate / f.error for f in own]))}")

    def settings() -> None:
        heading("table", "inputs", "median error", "median √(1 − q2) / error", "least", "greatest", "held")
        for name, (inputs, fit) in itertools.product(SETTINGS, {"ranges": ours, "none": ours_bare}.items()):
            own = each(fit, [Job(folder / f"{name}.csv", "y0", 0, split, True) for split in range(8)])
            ratios = np.quantile([result.estimate / result.error for result in own], [0.5, 0, 1])
            figures = [statistics.median(result.error for result in own), *ratios]
            row(
                name,
                inputs,
                *(f"{figure:.2f}" for figure in figures),
                f"{statistics.mean(r.held for r in own):.0%}",
            )

    def speed() -> None:
        heading("runs", "median seconds", "scikit-learn's")
        listed = list(jobs(folder, 200, 0))
        pairs = [(ours(job).seconds, gaussian_process(job).seconds) for job in listed]
        row(200, *(f"{statistics.median(times):.2f}" for times in zip(*pairs, strict=True)))
        row(900, f"{statistics.median(ours(job).seconds for job in jobs(folder, 900, 0)):.2f}", "")

    run_parts([outputs, splits, bare, settings, speed])


if __name__ == "__main__":
    if len(sys.argv) < 2 or not Path(sys.argv[1]).is_dir():
        sys.exit(__doc__)
    main(Path(sys.argv.pop(1)))
