"""`multilattice info`."""

import json
from argparse import ArgumentParser, Namespace
from typing import Any

import numpy as np

from .._plans.plan import Plan, inputs_of
from .._surrogate.series import Series
from . import _studies
from ._columns import listing
from ._files import aligned, finite, load_stored, say

HELP = "describe a plan or a series: sizes, error estimate, Sobol indices"


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("file", help="a plan or a series")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: Namespace) -> None:
    stored = load_stored(arguments.file)
    facts = {
        "kind": "plan" if isinstance(stored, Plan) else "series",
        "basis": stored.basis,
        "dim": stored.dim,
        "n_frequencies": len(stored.frequencies),
        **(_of_plan(stored) if isinstance(stored, Plan) else _of_series(stored)),
        "names": inputs_of(stored).labels,
        "domain": stored.domain.tolist(),
    }
    if arguments.json:
        say(json.dumps(finite(facts), indent=2))
        return
    if isinstance(stored, Series) and stored.q2 is not None:
        say(_studies.accuracy(stored) + "\n")
    say(_text(facts))


def _of_plan(plan: Plan) -> dict[str, Any]:
    keys = ("method", "solver", "n_nodes", "oversampling", "sizes", "condition")
    return {key: getattr(plan, key) for key in keys}


def _of_series(series: Series) -> dict[str, Any]:
    mean, estimates, inputs = np.asarray(series.mean()), series.error_estimates, inputs_of(series)
    laws = list(zip(inputs.labels, inputs.laws, strict=True))
    return {
        "n_outputs": mean.size,
        "output_names": series.output_names,
        "q2": None if series.q2 is None else np.asarray(series.q2).tolist(),
        "doubts": list(series.doubts),
        "scale": series.scale,
        "n_samples": series.n_samples,
        "error_estimate": series.error_estimate,
        "error_estimates": None if estimates is None else estimates.tolist(),
        "mean": mean.real.tolist(),
        "mean_imag": mean.imag.tolist() if mean.dtype.kind == "c" else None,
        "variance": series.variance().tolist(),
        **_sensitivities(series),
        "labels": {name: law.labels for name, law in laws if law.labels} or None,
        "periodic": [name for name, law in laws if law.is_periodic] or None,
        "correlation": None if inputs.correlation is None else inputs.correlation.tolist(),
    }


def _sensitivities(series: Series) -> dict[str, Any]:
    if inputs_of(series).copula is not None:
        return {"sobol": None, "sobol_intervals": None, "shapley": series.shapley().values.tolist()}
    sobol = series.sobol()
    return {
        "sobol": {"first": sobol.first.tolist(), "total": sobol.total.tolist()},
        "sobol_intervals": {"first": sobol.first_interval.tolist(), "total": sobol.total_interval.tolist()},
    }


def _text(facts: dict[str, Any]) -> str:
    outputs = facts.get("n_outputs", 0)
    hidden = {"names", "domain", "sobol", "sobol_intervals", "error_estimates" if outputs == 1 else ""}
    hidden |= {"doubts", "shapley", "labels", "correlation"}
    shown = [
        [key, _spelled(value)] for key, value in facts.items() if key not in hidden and value is not None
    ]
    header = ["variable", "low", "high"]
    rows = [[name, *map(repr, ends)] for name, ends in zip(facts["names"], facts["domain"], strict=True)]
    for row in rows:
        if labels := (facts.get("labels") or {}).get(row[0]):
            row[1:] = [listing(list(map(str, labels))), ""]
    shares = {"shapley": facts["shapley"]} if "shapley" in facts else facts.get("sobol", {})
    tables = {kind: np.reshape(indices, (len(rows), -1)) for kind, indices in shares.items()}
    for output in range(outputs):
        suffix = (
            f"({facts['output_names'][output]})" if facts["output_names"] else str(output) * (outputs > 1)
        )
        for kind, indices in tables.items():
            header.append(kind + suffix)
            for row, share in zip(rows, indices[:, output], strict=True):
                row.append(f"{share:.4f}")
    return f"{aligned(shown)}\n\n{aligned([header, *rows])}"


def _spelled(value: Any) -> str:
    if isinstance(value, list | tuple):
        return " ".join(map(_spelled, value))
    return f"{value:.6g}" if isinstance(value, float) else str(value)
