"""Varies the constants of `integrate` one at a time: `python benchmarks/integration_constants.py [NAME ...]`.

They are in rust/multilattice/src/cubature/tuning.rs. This needs a build with
`maturin develop --release --features calibration`, and uses integrands on which the manual does not report.
A row takes about a minute, and its figures vary by some 5% from chance.
"""

import os
import re
import sys
import warnings

import numpy as np

from calibration import each
from common import ROOT, heading, row
from integrands import TUNING, Array, outcome

SOURCE = (ROOT / "rust" / "multilattice" / "src" / "cubature" / "tuning.rs").read_text("utf-8")
CONSTANTS = {
    name.upper(): float(value) for name, value in re.findall(r"^ +([a-z_]+) = (.*);$", SOURCE, re.MULTILINE)
}
# The factors to try, where they are not the usual ones.
FACTORS = {"AIM": (0.85, 1.15), "ERROR_FACTOR": (0.85, 1.2)}
FACTORS |= dict.fromkeys(
    ["PRIOR_JUMP", "START_VISIBLE", "HIDDEN_JUMP", "HIDDEN_KINK", "POWER_PER_NODE"], (0.1, 10)
)
USUAL_FACTORS = (0.5, 2)
BUDGET, SEEDS = 4096, range(20)


def figures(tolerances: list[float]) -> tuple[Array, Array, Array]:
    """Per integrand: the error at the budget, the samples to a tolerance, and how often intervals held."""
    warnings.simplefilter("ignore")
    errors, samples, held = [], [], []
    for number, case in enumerate(TUNING):
        runs = [outcome(case, seed, budget=BUDGET, chunk_size=BUDGET) for seed in SEEDS]
        errors.append(np.sqrt(np.mean([run.true_error**2 for run in runs])))
        if len(tolerances) == number:
            tolerances.append(2 * errors[-1])
        aimed = [
            outcome(case, seed, tol=tolerances[number], budget=2**17, chunk_size=BUDGET) for seed in SEEDS
        ]
        samples.append(np.exp(np.mean(np.log([run.n_samples for run in aimed]))))
        held.append(np.mean([run.interval_held for run in runs + aimed]))
    return np.array(errors), np.array(samples), np.array(held)


def main() -> None:
    heading("constant", "value", "error, relative", "samples to a tolerance, relative", "held", "least")
    # The first call sets them, and the others keep them.
    tolerances: list[float] = []
    usual = figures(tolerances)
    row("as they are", "", 1, 1, f"{usual[2].mean():.1%}", f"{usual[2].min():.0%}")
    for name in sys.argv[1:] or CONSTANTS:
        for factor in FACTORS.get(name, USUAL_FACTORS):
            value = os.environ[f"MULTILATTICE_{name}"] = f"{factor * CONSTANTS[name]:g}"
            # A process reads the constants once, so each value needs a new one.
            [found] = each(figures, [tolerances])
            ratios = (f"{np.exp(np.mean(np.log(found[i] / usual[i]))):.2f}" for i in (0, 1))
            row(name, value, *ratios, f"{found[2].mean():.1%}", f"{found[2].min():.0%}")
        del os.environ[f"MULTILATTICE_{name}"]


if __name__ == "__main__":
    main()
