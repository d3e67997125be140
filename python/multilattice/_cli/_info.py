"""`multilattice info`."""

import json
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Floats
from .._plans.plan import Plan, inputs_of
from .._space.curves import scalars_and_curves
from .._space.outputs import Outputs
from .._statistics import moments
from .._surrogate.series import Series, expansion_of
from . import _studies
from ._columns import listing
from ._files import aligned, finite, load_stored, say

HELP = "describe a plan or a series: sizes, error estimate, Sobol indices"

# The most scalar outputs, and the most curves, that the text lists. The JSON has all.
_MOST_LISTED = 8
# The facts that have an entry for each output, and their headings in a table.
_PER_OUTPUT = {
    "q2": "q2",
    "error_estimates": "error_estimate",
    "mean": "mean",
    "mean_imag": "mean_imag",
    "variance": "variance",
    "scale": "scale",
}


class _Listed(NamedTuple):
    """A scalar output, or a whole curve."""

    title: str
    # What tells its columns in the table of variables from those of other outputs.
    suffix: str
    columns: Sequence[int]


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
    say(_text(facts, stored if isinstance(stored, Series) else None))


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
        "variance": series.variance(noise=False).tolist(),
        **_sensitivities(series),
        "labels": {name: law.labels for name, law in laws if law.labels} or None,
        "periodic": [name for name, law in laws if law.is_periodic] or None,
        "correlation": None if inputs.correlation is None else inputs.correlation.tolist(),
    }


def _sensitivities(series: Series) -> dict[str, Any]:
    if inputs_of(series).copula is not None:
        absent = dict.fromkeys(["sobol", "sobol_intervals", "sobol_aggregated"])
        return absent | {"shapley": series.shapley().values.tolist()}
    sobol = series.sobol()
    return {
        "sobol": {"first": sobol.first.tolist(), "total": sobol.total.tolist()},
        "sobol_intervals": {"first": sobol.first_interval.tolist(), "total": sobol.total_interval.tolist()},
        "sobol_aggregated": {
            "first": sobol.aggregated.first.tolist(),
            "total": sobol.aggregated.total.tolist(),
        },
    }


def _text(facts: dict[str, Any], series: Series | None) -> str:
    listed = [] if series is None else _listed(expansion_of(series).outputs)
    count = facts.get("n_outputs", 0)
    hidden = {"names", "domain", "sobol", "sobol_intervals", "sobol_aggregated", "shapley"}
    hidden |= {"doubts", "labels", "correlation", "error_estimates" if count == 1 else ""}
    # A few scalars fit on one line per fact. Curves, and many scalars, get a table with a line each.
    has_table = count > len(listed)
    if has_table:
        hidden |= {"output_names", *_PER_OUTPUT}
    shown = [
        [key, _spelled(value)] for key, value in facts.items() if key not in hidden and value is not None
    ]
    deviations = np.ravel(() if series is None else moments.deviations(expansion_of(series)))
    tables = [_outputs(facts, listed)] if has_table else []
    return "\n\n".join([aligned(shown), *tables, _variables(facts, listed, deviations)])


def _listed(outputs: Outputs) -> list[_Listed]:
    """The scalars first, and then the curves."""
    scalars, curves = scalars_and_curves(outputs)
    names, listed = outputs.column_names, []
    for column in scalars[:_MOST_LISTED]:
        suffix = f"({names[column]})" if names else str(column) * (outputs.size > 1)
        listed.append(_Listed(outputs.title(column), suffix, [column]))
    for curve in curves[:_MOST_LISTED]:
        listed.append(_Listed(curve.title, f"({curve.name or 'all'})", curve.columns))
    return listed


def _outputs(facts: dict[str, Any], listed: list[_Listed]) -> str:
    """A line for each scalar, and for each curve the range of every fact along it."""
    count = facts["n_outputs"]
    known = {key: np.resize(facts[key], count) for key in _PER_OUTPUT if facts[key] is not None}
    rows = [["output", *(_PER_OUTPUT[key] for key in known)]]
    for title, _, columns in listed:
        rows.append([title, *(_span(values[columns].tolist()) for values in known.values())])
    rest: int = count - sum(len(own.columns) for own in listed)
    return aligned(rows) + f"\nand {rest:,} more outputs, which --json lists" * (rest > 0)


def _span(values: list[Any]) -> str:
    if isinstance(values[0], str):
        return " and ".join(sorted(set(values)))
    return " to ".join(dict.fromkeys(map(_spelled, (min(values), max(values)))))


def _variables(facts: dict[str, Any], listed: list[_Listed], deviations: Floats) -> str:
    """A line for each variable, with its range and its share in each output. A curve's are aggregated."""
    header = ["variable", "low", "high"]
    rows = [[name, *map(repr, ends)] for name, ends in zip(facts["names"], facts["domain"], strict=True)]
    for row in rows:
        if labels := (facts.get("labels") or {}).get(row[0]):
            row[1:] = [listing(list(map(str, labels))), ""]
    shares = {"shapley": facts["shapley"]} if "shapley" in facts else facts.get("sobol", {})
    tables = {kind: np.reshape(indices, (len(rows), -1)) for kind, indices in shares.items()}
    for _, suffix, columns in listed:
        for kind, indices in tables.items():
            header.append(kind + suffix)
            for row, share in zip(
                rows, moments.aggregated(indices[:, columns], deviations[columns]), strict=True
            ):
                row.append(f"{share:.4f}")
    return aligned([header, *rows])


def _spelled(value: Any) -> str:
    if isinstance(value, list | tuple):
        return " ".join(map(_spelled, value))
    return f"{value:.6g}" if isinstance(value, float) else str(value)
