"""`multilattice info`."""

import json
import math
from argparse import ArgumentParser, Namespace
from typing import Any

import numpy as np

from .._plans.load import load
from .._plans.plan import Plan
from .._surrogate.series import Series
from ._files import say

HELP = "describe a plan or a series: sizes, error estimate, Sobol indices"


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("file", help="a plan or a series")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: Namespace) -> None:
    stored = load(arguments.file)
    facts = {
        "kind": "plan" if isinstance(stored, Plan) else "series",
        "basis": stored.basis,
        "dim": stored.dim,
        "n_frequencies": len(stored.frequencies),
        **(_of_plan(stored) if isinstance(stored, Plan) else _of_series(stored)),
        "names": stored._inputs.labels,
        "domain": stored.domain.tolist(),
    }
    say(json.dumps(_finite(facts), indent=2) if arguments.json else _text(facts))


def _of_plan(plan: Plan) -> dict[str, Any]:
    keys = ("method", "solver", "n_nodes", "oversampling", "sizes", "condition")
    return {key: getattr(plan, key) for key in keys}


def _of_series(series: Series) -> dict[str, Any]:
    mean, sobol, estimates = np.asarray(series.mean()), series.sobol(), series.error_estimates
    return {
        "n_outputs": mean.size,
        "n_samples": series.n_samples,
        "error_estimate": series.error_estimate,
        "error_estimates": None if estimates is None else estimates.tolist(),
        "mean": mean.real.tolist(),
        "mean_imag": mean.imag.tolist() if mean.dtype.kind == "c" else None,
        "variance": series.variance().tolist(),
        "sobol": {"first": sobol.first.tolist(), "total": sobol.total.tolist()},
    }


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _text(facts: dict[str, Any]) -> str:
    outputs = facts.get("n_outputs", 0)
    hidden = {"names", "domain", "sobol", "error_estimates" if outputs == 1 else ""}
    shown = [
        [key, _spelled(value)] for key, value in facts.items() if key not in hidden and value is not None
    ]
    header = ["variable", "low", "high"]
    rows = [[name, *map(repr, ends)] for name, ends in zip(facts["names"], facts["domain"], strict=True)]
    for output in range(outputs):
        for kind, indices in facts["sobol"].items():
            header.append(f"{kind}{output}" if outputs > 1 else kind)
            for row, shares in zip(rows, indices, strict=True):
                row.append(f"{shares[output] if isinstance(shares, list) else shares:.4f}")
    return f"{_aligned(shown)}\n\n{_aligned([header, *rows])}"


def _spelled(value: Any) -> str:
    if isinstance(value, list | tuple):
        return " ".join(map(_spelled, value))
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _aligned(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
