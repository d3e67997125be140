"""A study of f(x) = x for each distribution of scipy.stats with a variance, at SciPy's test parameters.

The mean and the deviation must be within 0.1% of that deviation, unless a warning says otherwise.

    python benchmarks/distributions.py [--budget 200] [name ...]
"""

import argparse
import math
import time
import warnings
from typing import Any

from scipy import stats
from scipy.stats._distr_params import distcont, distdiscrete

import multilattice as ml

TOLERANCE, SECONDS = 1e-3, 1.0
OTHERS = [("vonmises", (2,)), ("betabinom", (100, 2, 3)), ("zipf", (4,)), ("nbinom", (0.01, 0.001))]


def moments(law: Any) -> tuple[float, float]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if law.dist.name == "vonmises":
            # On the circle SciPy gives no variance.
            law = stats.vonmises_line(*law.args)
        return float(law.mean()), float(law.std())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--budget", type=int, default=200)
    parser.add_argument("names", nargs="*")
    options = parser.parse_args()
    verdicts: dict[str, list[str]] = {"right": [], "warned": [], "WRONG": [], "REFUSED": [], "slow": []}
    for name, parameters in [*distcont, *distdiscrete, *OTHERS]:
        if not isinstance(name, str) or (options.names and name not in options.names):
            continue
        law = getattr(stats, name)(*parameters)
        mean, deviation = moments(law)
        if not math.isfinite(deviation):
            continue
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ml.AccuracyWarning)
            start = time.process_time()
            study = ml.Study([law])
            seconds = time.process_time() - start
            try:
                series = study.run(lambda x: x[:, 0], budget=options.budget)
            except ValueError as refusal:
                print(f"{name:20} {refusal}")
                verdicts["REFUSED"].append(name)
                continue
            error = max(abs(series.mean() - mean), abs(series.std() - deviation)) / deviation
        has_warned = any(warning.category is ml.AccuracyWarning for warning in caught)
        verdict = "warned" if has_warned else "right" if error <= TOLERANCE else "WRONG"
        verdicts[verdict].append(name)
        if seconds > SECONDS:
            verdicts["slow"].append(f"{name} ({seconds:.1f} s)")
        print(
            f"{name:20} set up in {seconds:5.2f} s, off by {error:.1e} of the deviation: {verdict}",
            flush=True,
        )
    for verdict, names in verdicts.items():
        print(f"{verdict}: {len(names)}", ", ".join(names) if verdict != "right" else "")


if __name__ == "__main__":
    main()
