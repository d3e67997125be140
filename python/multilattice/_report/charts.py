"""The charts of a series, for the report and for `multilattice.plot`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._base.checks import Floats
from .chart import BAR, Chart, Mark
from .findings import Findings

# More than these only make a picture slow and full.
MOST_BARS, MOST_DOTS, MOST_CURVES = 20, 300, 6
_BINS, _MOST_SECTIONS = 40, 3
# The share of each tail that a histogram leaves out, so that a long one does not squeeze the rest.
_TAIL = 0.001
# An error of 0 has no place on a logarithmic axis.
_ROUNDING = 1e-16
_LEGENDS = {"first": "first order", "total": "total"}


def _of(found: Findings, output: int) -> str:
    return f" of {found.name(output)}" * (found.count > 1)


def _label(found: Findings, output: int) -> str:
    return found.name(output) + " (real part)" * found.is_complex


def shares(found: Findings, output: int) -> Chart:
    """The Sobol indices, or else the Shapley effects."""
    own = {kind: table[:, output] for kind, table in found.shares.items()}
    bounds = found.intervals and {kind: table[:, output] for kind, table in found.intervals.items()}
    return _bars(found, f"{found.measure}{_of(found, output)}", found.ranked(output), own, bounds)


def _bars(
    found: Findings,
    title: str,
    ranked: list[int],
    shares: dict[str, Floats],
    bounds: dict[str, Floats] | None,
) -> Chart:
    """A row for each of the most important inputs, with a bar for each kind of share."""
    order, dim = ranked[:MOST_BARS], len(found.inputs)
    marks = tuple(
        Mark(
            "bars",
            shares[kind][order],
            np.arange(len(order), dtype=np.float64) + (colour - (len(shares) - 1) / 2) * BAR,
            _LEGENDS.get(kind, ""),
            colour,
            None if bounds is None else bounds[kind][order],
        )
        for colour, kind in enumerate(shares)
    )
    title += f", {len(order)} of {dim} variables" * (len(order) < dim)
    return Chart(title, "share of the variance", "", marks, tuple(found.inputs[axis] for axis in order))


def predictions(found: Findings, output: int) -> Chart:
    assert found.diagnostics is not None
    actual = found.columns(found.diagnostics.actual)[:, output]
    predicted = found.columns(found.diagnostics.predicted)[:, output]
    # Too many dots would hide each other. The runs are in random order, so any part of them will do.
    actual, predicted = actual[-MOST_DOTS:], predicted[-MOST_DOTS:]
    ends = np.array([actual.min(), actual.max()])
    marks = (Mark("guide", ends, ends), Mark("dots", actual, predicted))
    return Chart(
        f"Predictions of {len(actual)} unseen runs", f"actual: {_label(found, output)}", "predicted", marks
    )


def distribution(found: Findings, output: int) -> Chart:
    values = found.draws[:, output]
    low, high = np.quantile(values, [_TAIL, 1 - _TAIL])
    if not high - low > 1e-12 * abs(high):
        low, high = np.array([-0.05, 0.05]) * (abs(high) or 1.0) + high
    counts, edges = np.histogram(values, np.linspace(low, high, _BINS + 1))
    shares = 100 * counts / len(values)
    guides = [Mark("guide", np.full(2, q), np.array([0, shares.max()])) for q in found.quantiles[::2, output]]
    marks = (Mark("histogram", edges, shares), *guides)
    return Chart("Distribution, with the central 90%", _label(found, output), "% of cases", marks)


def main_effect(found: Findings, output: int, axis: int, span: tuple[float, float] | None = None) -> Chart:
    x, means = found.main_effect(axis)
    title = f"Main effect of {found.inputs[axis]}"
    return _along(
        found, axis, title, f"mean of {_label(found, output)}", Mark("curve", x, means[:, output]), span
    )


def _along(
    found: Findings, axis: int, title: str, quantity: str, mark: Mark, span: tuple[float, float] | None
) -> Chart:
    """A curve against one input. Categories have no order, so each gets a row."""
    law = found.laws[axis]
    if law.labels is None:
        mark = replace(mark, kind="path" if law.is_discrete else "curve")
        return Chart(title, found.inputs[axis], quantity, (mark,), span=span)
    shown = slice(MOST_BARS)
    names = tuple(map(str, law.labelled(mark.x[shown]).tolist()))
    intervals = None if mark.intervals is None else mark.intervals[shown]
    dots = Mark("dots", mark.y[shown], np.arange(float(len(names))), colour=mark.colour, intervals=intervals)
    title += f", {len(names)} of {len(law.labels)} labels" * (len(names) < len(law.labels))
    return Chart(title, quantity, "", (dots,), names, span=span)


def _leading(found: Findings, output: int) -> list[int]:
    return [axis for axis in found.ranked(output)[:MOST_CURVES] if found.importance[axis, output] > 1e-4]


def _span(values: list[Floats]) -> tuple[float, float]:
    return min(map(np.min, values), default=0.0), max(map(np.max, values), default=0.0)


def main_effects(found: Findings, output: int) -> list[Chart]:
    """Of the inputs that matter most, on one scale."""
    axes = _leading(found, output)
    span = _span([found.main_effect(axis)[1][:, output] for axis in axes])
    return [main_effect(found, output, axis, span) for axis in axes]


def interval(found: Findings, output: int, axis: int, span: tuple[float, float] | None = None) -> Chart:
    x, values, bounds = found.section(axis)
    mark = Mark("curve", x, values[:, output], colour=2, intervals=bounds[:, output])
    return _along(found, axis, f"95% interval along {found.inputs[axis]}", _label(found, output), mark, span)


def intervals(found: Findings, output: int) -> list[Chart]:
    """Along the inputs that matter most, on one scale."""
    axes = _leading(found, output)[:_MOST_SECTIONS] if found.has_intervals else []
    span = _span([found.section(axis)[2][:, output] for axis in axes])
    return [interval(found, output, axis, span) for axis in axes]


def convergence(found: Findings, output: int) -> Chart:
    """The error against the runs: relative to the output's deviation if recorded, or else over all
    outputs.
    """
    if found.diagnostics is None:
        runs, errors = np.array(found.accuracy.history).T
        title, across, up = "Convergence", "samples", "estimated relative error"
    else:
        runs = found.diagnostics.runs.astype(float)
        errors = np.maximum(found.columns(found.diagnostics.errors)[:, output], _ROUNDING)
        title, across, up = f"Convergence{_of(found, output)}", "runs", "error / standard deviation"
    has_positive = bool(((errors > 0) & np.isfinite(errors)).any())
    return Chart(title, across, up, (Mark("path", runs, errors),), is_logarithmic=has_positive)


def failure_axes(found: Findings) -> list[int]:
    """The two inputs along which the failed runs stand out most."""
    assert found.diagnostics is not None
    pairs = zip(found.diagnostics.failed_points.T, found.points(MOST_DOTS).T, strict=True)
    return [int(axis) for axis in np.argsort([-_distance(*pair) for pair in pairs], kind="stable")[:2]]


def failures(found: Findings) -> Chart:
    assert found.diagnostics is not None
    failed, typical = found.diagnostics.failed_points, found.points(MOST_DOTS)
    # A category goes upright, where its labels have room.
    axes = sorted(failure_axes(found), key=lambda axis: found.laws[axis].labels is not None)

    def place(points: Floats, level: float) -> tuple[Floats, Floats]:
        return points[:, axes[0]], points[:, axes[1]] if len(axes) > 1 else np.full(len(points), level)

    marks = (
        Mark("dots", *place(typical, 0.0), "inputs drawn at random", 5),
        Mark("crosses", *place(failed[:MOST_DOTS], 1.0), "failed runs", 3),
    )
    across, up = found.inputs[axes[0]], found.inputs[axes[1]] if len(axes) > 1 else "failed"
    if (labels := found.laws[axes[0]].labels) is not None:
        across += ": " + ", ".join(f"{position} {label}" for position, label in enumerate(labels))
    rows = tuple(map(str, found.laws[axes[1]].labels or ())) if len(axes) > 1 else ()
    return Chart(f"Where {len(failed):,} run{'s' * (len(failed) != 1)} failed", across, up, marks, rows)


def _distance(some: Floats, others: Floats) -> float:
    """The Kolmogorov distance between two samples."""
    below = [np.searchsorted(np.sort(x), others, "right") / max(len(x), 1) for x in (some, others)]
    return float(np.abs(below[0] - below[1]).max()) if np.ptp(others) else -1.0


def along_outputs(found: Findings, name: str, columns: Sequence[int]) -> list[Chart]:
    """For a curve: its median with a band, the inputs' shares along it and in all of it, and its errors."""
    # A long curve is thinned out, but keeps both of its ends.
    places = np.unique(np.linspace(0, len(columns) - 1, 2 * MOST_DOTS).round())
    shown, across = np.array(columns)[places.astype(np.intp)], f"position in {name}"
    low, median, high = found.quantiles[:, shown]
    band = Mark("curve", places, median, intervals=np.column_stack([low, high]))
    order = np.argsort(-found.aggregated(found.importance, columns), kind="stable").tolist()
    # Where an output is constant it has no shares, and zeros there would only draw spikes.
    varies = found.importance[:, shown].any(axis=0)
    lines = tuple(
        Mark("curve", places[varies], found.importance[axis, shown[varies]], found.inputs[axis], colour)
        for colour, axis in enumerate(order[:MOST_CURVES])
    )
    measure = found.measure if found.is_correlated else "Total Sobol indices"
    whole = {kind: found.aggregated(own, columns) for kind, own in found.shares.items()}
    charts = [
        Chart(
            f"Median and central 90% of {name}", across, "real part" if found.is_complex else "value", (band,)
        ),
        Chart(f"{measure} along {name}", across, "share of the variance", lines, span=(0.0, 1.0)),
        _bars(found, f"{found.measure} of all of {name}", order, whole, None),
    ]
    if found.misfits is not None:
        errors = Mark("curve", places, found.misfits[shown])
        charts.append(Chart(f"Errors along {name}", across, "error / standard deviation", (errors,)))
    return charts
