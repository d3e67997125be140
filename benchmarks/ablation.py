"""What each tuned constant and each rescue of the fit is worth: `python benchmarks/ablation.py [part ...]`.

It reads them from rust/multilattice/src/estimators/tuning.rs, and needs a system with `fork` and a build with
`maturin develop --release --features calibration`. The part `counts` needs neither.

Changing one constant at a time would take days. So each fit gets a few changes at random, and a linear
regression gives the effect of each on the logarithm of the error.
"""

import multiprocessing
import os
import re
import sys
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import calibration
import honesty
from calibration import CASES, LEAST_ERROR, PLAIN
from common import ROOT, heading, row, run_parts
from functions import PERIODIC, Array

# isort: split
import multilattice as ml

CRATE = Path(os.environ.get("ABLATION_ROOT", ROOT)) / "rust" / "multilattice" / "src"
# The chance that a fit gets one end of a constant's range, and that it lacks a rescue; and the passes over
# the cases for each. A pass takes about two CPU minutes.
CHANCE_OF_END, CHANCE_OF_SWITCH = 0.05, 0.3
PASSES_FOR_CONSTANTS, PASSES_FOR_RESCUES = 8, 3
# One fit counts as at most ten times worse or better, since an exact fit that is lost would outweigh all
# others.
LARGEST_EFFECT = np.log(10)
Job = tuple[str, Any]


class Change(NamedTuple):
    name: str
    value: float
    chance: float


def tuning() -> tuple[dict[str, tuple[float, float, float]], list[str]]:
    """Each constant with the low end of its range, its value and the high end; and the rescues."""
    text = (CRATE / "estimators" / "tuning.rs").read_text("utf-8")
    found = re.findall(r"Range: (\S+) to (\S+)\.\n +(\w+) = (\S+);", re.sub(r"\n +/// ?", " ", text))
    if len(found) != len(re.findall(r"^ +\w+ = ", text, re.MULTILINE)):
        sys.exit("a constant in tuning.rs has no range")
    constants = {name: (float(low), float(value), float(high)) for low, high, name, value in found}
    return constants, re.findall(r"^ +(\w+);$", text, re.MULTILINE)


def jobs() -> list[Job]:
    """Studies, tables whose columns move together, the designs and plans of honesty.py, and `adapt`."""
    found: list[Job] = [
        ("study", (case, (50, 100, 70, 150)[(case + case // 20) % 4])) for case in range(len(CASES))
    ]
    found += [("study", (case, 450)) for case in range(0, len(CASES), 23)]
    found += [("table", (case, 100)) for case in PLAIN[::4]]
    found += [("route", (route, seed, False)) for route in honesty.ROUTES for seed in range(3)]
    found += [("lattice", (case, 1500 if place % 2 else 400)) for place, case in enumerate(PLAIN[::5])]
    return found + [("lattice", (name, 3000)) for name in PERIODIC]


def _measured(task: tuple[Job, list[Change]]) -> tuple[float, float]:
    """The claimed and the true error. The crate reads its constants once, so this needs a new process."""
    (kind, job), changes = task
    os.environ.update({f"MULTILATTICE_{change.name.upper()}": str(change.value) for change in changes})
    warnings.simplefilter("ignore")
    ml.set_num_threads(1)
    if kind == "route":
        outcome = honesty.outcome(job, is_operated=False)
        return outcome.claim, outcome.error
    fit = calibration.lattices(job)[-1] if kind == "lattice" else getattr(calibration, kind)(job)
    return fit.estimate, fit.error


def log_errors(tasks: list[tuple[Job, list[Change]]]) -> Array:
    with multiprocessing.get_context("fork").Pool(maxtasksperchild=1) as pool:
        return np.asarray(np.log(np.maximum(pool.map(_measured, tasks, chunksize=1), LEAST_ERROR)))


def regression(is_changed: Array, responses: Array) -> tuple[Array, Array]:
    """The effect of each change, and its standard error by White's estimate."""
    matrix = is_changed[~np.isnan(responses)].astype(float)
    inverse, known = np.linalg.pinv(matrix), responses[~np.isnan(responses)]
    effects = inverse @ known
    residuals = (known - matrix @ effects) / np.sqrt(
        np.maximum(1 - np.einsum("ij,ji->i", matrix, inverse), 0.05)
    )
    return effects, np.linalg.norm(inverse * residuals, axis=1)


class Experiment:
    """Fits with some of the `changes` each, against the same fits without any."""

    def __init__(self, changes: list[Change], passes: int) -> None:
        cases, chances = jobs(), [change.chance for change in changes]
        numbers = np.tile(np.arange(len(cases)), passes)
        self.kinds = np.array([kind for kind, _ in cases])[numbers]
        self.is_changed = np.random.default_rng(0).random((len(numbers), len(changes))) < chances
        # No constant is at both of its ends.
        for place in range(1, len(changes)):
            if changes[place].name == changes[place - 1].name:
                self.is_changed[:, place] &= ~self.is_changed[:, place - 1]
        tasks = [
            (cases[number], [changes[place] for place in np.flatnonzero(own)])
            for number, own in zip(numbers, self.is_changed, strict=True)
        ]
        claims, errors = (log_errors(tasks) - log_errors([(case, []) for case in cases])[numbers]).T
        if not np.nan_to_num(errors).any():
            sys.exit("no change had any effect; build with `--features calibration`")
        self.errors, self.claims = np.clip([errors, claims - errors], -LARGEST_EFFECT, LARGEST_EFFECT)

    def cells(self, responses: Array, kind: str | None = None) -> list[str]:
        """For each change its effect in percent, with the standard error. Under twice that, it
        may be chance.
        """
        rows = slice(None) if kind is None else self.kinds == kind
        found = zip(*regression(self.is_changed[rows], responses[rows]), strict=True)
        return [f"{100 * np.expm1(effect):+.0f} ± {100 * error:.0f}" for effect, error in found]


def constants() -> None:
    ranges = tuning()[0]
    changes = [Change(name, end, CHANCE_OF_END) for name, values in ranges.items() for end in values[::2]]
    found = Experiment(changes, PASSES_FOR_CONSTANTS)
    of_error, of_claim = found.cells(found.errors), found.cells(found.claims)
    heading(
        "constant", "value", "range", "error at the low end", "high end", "claim / error, low end", "high end"
    )
    for place, (name, (low, value, high)) in enumerate(ranges.items()):
        ends = slice(2 * place, 2 * place + 2)
        row(f"`{name}`", f"{value:g}", f"{low:g} to {high:g}", *of_error[ends], *of_claim[ends])


def rescues() -> None:
    names = tuning()[1]
    found = Experiment([Change(name, 0, CHANCE_OF_SWITCH) for name in names], PASSES_FOR_RESCUES)
    columns = [found.cells(found.errors, kind) for kind in (None, "table", "lattice")]
    heading("without the rescue", "error", "on tables", "of `adapt`", "claim / error")
    for name, *cells in zip(names, *columns, found.cells(found.claims), strict=True):
        row(f"`{name}`", *cells)


def counts() -> None:
    """Of `fitting` and `estimators`, without their tests. ABLATION_ROOT names another checkout to count."""
    files = [path for folder in ("fitting", "estimators") for path in (CRATE / folder).rglob("*.rs")]
    texts = [
        path.read_text("utf-8").split("#[cfg(test)]\nmod tests {")[0]
        for path in files
        if path.stem != "tests"
    ]
    lines = [line for text in texts for line in text.splitlines()]
    code = [line.split("//")[0] for line in lines if line.split("//")[0].strip()]
    is_named = [bool(re.match(r" *(pub(\(\w+\))? )?const \w+: |^ +\w+ = [\d.e-]+;$", line)) for line in code]
    others = " ".join(line for line, named in zip(code, is_named, strict=True) if not named)
    literals = [float(own) for own in re.findall(r"(?<![\w.])\d[\d_]*(?:\.\d+)?(?:e-?\d+)?", others)]
    heading("named constants", "bare numbers but 0, ½, 1 and 2", "lines of code", "all lines")
    row(sum(is_named), sum(own not in (0, 0.5, 1, 2) for own in literals), len(code), len(lines))


if __name__ == "__main__":
    run_parts([counts, constants, rescues])
