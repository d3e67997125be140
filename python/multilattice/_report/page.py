"""The report: one HTML page without scripts or outside resources. All text goes through `escape`."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import NamedTuple

import numpy as np

from .. import _core
from .._base.atomic import PathLike, replacing
from .._base.checks import Floats
from .._space.marginals import Marginal
from . import charts, svg, words
from .aim import Answer
from .chart import Chart
from .findings import Findings

# An output's charts take about 25 kB.
_MOST_SECTIONS, _MOST_ROWS = 200, 1000
# Beyond these, the rest is folded away, and scalar outputs are also drawn as one curve.
_OPEN_SECTIONS, _OPEN_ROWS = 3, 12
# Terms × outputs × inputs. Showing a larger series in a notebook must not start a long computation,
# which is what the Shapley effects of correlated inputs are too.
_MOST_AT_A_GLANCE = 10**7
# The most coordinates of a failed run that are listed.
_MOST_COORDINATES = 8

_STYLE = """
body{font:16px/1.5 system-ui,sans-serif;color:#1a1a1a;background:#fff;max-width:960px;margin:0 auto;
padding:1em 1em 3em;overflow-wrap:anywhere}
h1{margin-bottom:0}h2{margin-top:1.6em;border-bottom:1px solid #ccc}h3{margin:1.2em 0 .3em}
.note{color:#555;font-size:14px;margin:.3em 0}
.verdict{border-left:6px solid #777;background:#f3f3f3;padding:.2em 1em;margin:1em 0}
.good{border-color:#009e73;background:#eaf7f2}.fair{border-color:#e69f00;background:#fdf5e2}
.poor{border-color:#d55e00;background:#fcece2}
.charts{display:flex;flex-wrap:wrap;gap:12px 14px;align-items:flex-start;margin:.6em 0}
.table{overflow-x:auto}table{border-collapse:collapse;font-size:14px;margin:.5em 0;overflow-wrap:break-word}
th,td{text-align:left;padding:.2em .9em .2em 0;border-bottom:1px solid #e4e4e4;vertical-align:top;
max-width:26em}
summary{cursor:pointer;padding:.25em 0}.output{border-bottom:1px solid #e4e4e4}
"""


class Failure(NamedTuple):
    id: int
    point: Floats
    reason: str


def write(found: Findings, path: PathLike, title: str | None, failures: Sequence[Failure] = ()) -> None:
    """Writes the page. `failures` has the ids and the causes of failed runs, which only a study knows."""
    text = _page(found, title or "Report of a fit", failures)
    with replacing(path) as stream:
        stream.write(text.encode(errors="replace"))


def fragment(found: Findings) -> str:
    """A short summary in HTML for a notebook, which has its own style sheet."""
    head = _tag("p", words.description(found.expansion, found.accuracy))
    if found.expansion.table.size * found.expansion.dim > _MOST_AT_A_GLANCE or found.is_correlated:
        return head
    parts = [head, _table(words.overview(found, _OPEN_ROWS))]
    parts += [_tag("p", line) for line in words.not_listed(found, _OPEN_ROWS)]
    parts += [_tag("p", caution) for caution in words.cautions(found)]
    if found.count == 1:
        parts.append(_table(_indices(found, 0)[: 1 + _OPEN_ROWS]))
    return f"<div>{''.join(parts)}</div>"


def _tag(name: str, text: str, style: str = "") -> str:
    return f"<{name}{f' class={style}' * bool(style)}>{escape(text)}</{name}>"


def _table(rows: list[list[str]]) -> str:
    lines = ("".join(_tag("td" if place else "th", cell) for cell in row) for place, row in enumerate(rows))
    return f'<div class="table"><table>{"".join(f"<tr>{line}</tr>" for line in lines)}</table></div>'


def _long_table(rows: list[list[str]], count: int) -> str:
    """A table whose later rows are folded away. `rows` may be only the first of `count`."""
    rest = rows[1 + _OPEN_ROWS :]
    label = f"{len(rest):,} more" + f", of {count:,} in all" * (count >= len(rows))
    return _table(rows[: 1 + _OPEN_ROWS]) + _folded(label, _table([rows[0], *rest])) * bool(rest)


def _folded(label: str, content: str) -> str:
    return f"<details>{_tag('summary', label)}{content}</details>"


def _charts(drawn: Iterable[Chart], *size: int) -> str:
    return f'<div class="charts">{"".join(svg.draw(chart, *size) for chart in drawn)}</div>'


def _page(found: Findings, title: str, failures: Sequence[Failure]) -> str:
    body = [_tag("h1", title), _tag("p", _facts(found), "note"), _verdict(found), _aim(found)]
    body += [_outputs(found), _failures(found, failures), _details(found), _inputs(found)]
    body.append(_tag("p", f"Written by multilattice {_core.VERSION}.", "note"))
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width,initial-scale=1">'
        f"{_tag('title', title)}<style>{_STYLE}{svg.STYLE}</style></head>\n<body>"
        + "\n".join(body)
        + "</body></html>\n"
    )


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _facts(found: Findings) -> str:
    facts = [_counted(len(found.inputs), "input"), _counted(found.count, "output")]
    if found.accuracy.n_samples is not None:
        facts.append(_counted(found.accuracy.n_samples, "good run"))
    if found.diagnostics is not None:
        facts.append(f"{len(found.diagnostics.failed_points):,} failed")
    return " · ".join(
        [*facts, _counted(found.expansion.frequencies.count, f"{found.expansion.basis.title} term")]
    )


def _verdict(found: Findings) -> str:
    (head, advice), cautions = words.verdict(found), words.cautions(found)
    style, parts = words.grade(found, found.worst_first[0]), [_tag("p", text) for text in (advice, *cautions)]
    if style == "doubtful" or (style == "good" and cautions):
        style = "fair"
    if found.misfits is not None:
        accuracy = words.accuracy(found)
        parts.append(_tag("p", f"{accuracy[0].upper()}{accuracy[1:]}."))
        note = (
            "Q² is the share of an output's variance that the fit predicts at points that it has not seen: 1 "
            "is perfect, and 0 no better than the mean. It is an estimate, and cannot see a fault of the "
            "model itself."
        )
        parts.append(_tag("p", " ".join([note, *words.unseen(found)]), "note"))
    return f'<div class="verdict {style}">{_tag("h3", head)}{"".join(parts)}</div>'


def _aim(found: Findings) -> str:
    if found.aimed is None:
        return ""
    answer = Answer(found, found.aimed)
    note = (
        "Aimed runs crowd where the answer is decided. The accuracy above is that over all of the inputs' "
        "distribution, and may be far lower than it is there."
    )
    text = _tag("p", " ".join(answer.sentences())) + _tag("p", note, "note")
    return _tag("h2", "The aim") + text + _charts(answer.charts())


def _outputs(found: Findings) -> str:
    order = ", the worst fit first" * (len(found.scalars) > 1 and found.misfits is not None)
    rows = words.overview(found, _MOST_ROWS)
    # The curves come after the scalars, and must not be folded away with them.
    split = 1 + len(found.scalars[:_MOST_ROWS])
    tables = [rows] if len(rows) <= 1 + _OPEN_ROWS else [rows[:split], [rows[0], *rows[split:]]]
    counts = [len(rows) - 1] if len(tables) == 1 else [len(found.scalars), len(found.curves)]
    parts = [_long_table(table, count) for table, count in zip(tables, counts, strict=True) if count]
    if len(found.scalars) > _OPEN_ROWS:
        parts.append(_charts(charts.along_outputs(found, "the scalar outputs", sorted(found.scalars))))
    return _tag("h2", f"Outputs{order}") + "".join(parts) + _curves(found)


def _curves(found: Findings) -> str:
    if not found.curves:
        return ""
    note = (
        "The band holds the curve's value at each position in 90% of cases, as the inputs vary. The shares "
        "for all of a curve are those along it, weighted by the variance at each position. A field is laid "
        "out row by row."
    )
    parts = [_tag("h2", "Curves"), _tag("p", note, "note")]
    for curve in found.curves[:_MOST_SECTIONS]:
        drawn = charts.along_outputs(found, curve.name or "the output", curve.columns)
        parts.append(_tag("h3", curve.title) + _charts(drawn))
    return "".join(parts)


def _failures(found: Findings, failures: Sequence[Failure]) -> str:
    head = _tag("h2", "Failed runs")
    if found.diagnostics is None:
        return head + _tag("p", "This series keeps no record of failed runs.")
    points = [failure.point for failure in failures] or found.diagnostics.failed_points
    if not len(points):
        return head + _tag("p", "None.")
    region = found.diagnostics.failure_region
    where = f"They cluster {region}." if region else "They show no sign of clustering."
    chart = charts.failures(found)
    leading = charts.failure_axes(found)
    axes = sorted(sorted(range(len(found.inputs)), key=lambda axis: axis not in leading)[:_MOST_COORDINATES])
    rows = [[found.inputs[axis] for axis in axes]]
    rows += [[_coordinate(found, axis, point[axis]) for axis in axes] for point in points[:_MOST_ROWS]]
    if failures:
        labels = [("id", "cause"), *((str(failure.id), failure.reason) for failure in failures)]
        rows = [[number, *row, cause] for row, (number, cause) in zip(rows, labels, strict=False)]
    runs = len(points) + (found.accuracy.n_samples or 0)
    text = f"{len(points):,} of {runs:,} runs failed and are left out. {where}"
    return head + _tag("p", text) + _charts([chart]) + _long_table(rows, len(points))


def _coordinate(found: Findings, axis: int, x: float) -> str:
    labels = found.laws[axis].labels
    return f"{x:.6g}" if labels is None else str(labels[int(x)])


def _details(found: Findings) -> str:
    notes = [
        "An input's first-order Sobol index is the share of the variance that it causes alone; its total "
        "index adds what it causes together with others. "
        + ("Their intervals are unknown." if found.intervals is None else "Whiskers are 95% intervals."),
        "A main effect is the mean of the output while one input is held at a value.",
    ]
    if found.is_correlated:
        notes = [
            "Correlated inputs have no Sobol indices. An input's Shapley effect is its fair share of the "
            "variance: what inputs explain together is split among them, and the shares add up to 1.",
            "A main effect is the mean of the output while one input is held at a value, and those that are "
            "correlated with it follow.",
        ]
    if found.has_intervals:
        notes.append(
            "An interval along an input is where a new run would lie, with the other inputs at their "
            "medians, or their commonest categories."
        )
    if found.diagnostics is None or not len(found.diagnostics.actual):
        missing = "predictions of unseen runs" + " or of convergence" * (not found.accuracy.history)
        notes.append(f"This series keeps no record of {missing}.")
    else:
        notes.append(
            "Each unseen run was predicted by a fit without it, which may be worse than the fit to all."
        )
    if len(found.scalars) > _MOST_SECTIONS:
        notes.append(
            f"Only the worst {_MOST_SECTIONS} of the {len(found.scalars):,} scalar outputs are drawn."
        )
    if found.curves:
        notes.append("Of each curve, the position with the worst fit is drawn.")
    outputs = found.scalars[:_MOST_SECTIONS]
    outputs += [found.worst_of(curve.columns) for curve in found.curves[:_MOST_SECTIONS]]
    parts = [
        _tag("h2", "Output by output" if found.count > 1 else "The output"),
        _tag("p", " ".join(notes), "note"),
    ]
    opened = _OPEN_SECTIONS if len(outputs) <= _OPEN_ROWS else 1
    for place, output in enumerate(outputs):
        label = f"{_tag('b', found.name(output))}: {words.grade(found, output)} accuracy"
        parts.append(
            f'<details class="output"{" open" * (place < opened)}><summary>{label}</summary>'
            f"{_output(found, output)}</details>"
        )
    return "\n".join(parts)


def _output(found: Findings, output: int) -> str:
    low, middle, high = (words.number(q, found.deviations[output]) for q in found.quantiles[:, output])
    subject = "The real part" if found.is_complex else "It"
    text = f"{subject} lies between {low} and {high} in 90% of cases, with the median {middle}."
    if (scales := found.expansion.scales).is_bounded[output]:
        text += " It is held to the bounds {:g} and {:g}.".format(*scales.bounds[output])
    drawn = [charts.shares(found, output), charts.distribution(found, output)]
    if found.diagnostics is not None and len(found.diagnostics.actual):
        drawn.append(charts.predictions(found, output))
    if found.diagnostics is not None or found.accuracy.history:
        drawn.append(charts.convergence(found, output))
    indices = _indices(found, output)[: 1 + (_MOST_ROWS if found.count <= _OPEN_ROWS else charts.MOST_BARS)]
    effects = _charts(charts.main_effects(found, output), 310, 220)
    effects += _charts(charts.intervals(found, output), 310, 220)
    return (
        _tag("p", text)
        + _charts(drawn)
        + effects
        + _folded(f"The {found.measure} as numbers", _table(indices))
    )


def _indices(found: Findings, output: int) -> list[list[str]]:
    def cell(kind: str, axis: int) -> str:
        share = f"{found.shares[kind][axis, output]:.4f}"
        if found.intervals is None:
            return share
        low, high = found.intervals[kind][axis, output]
        return f"{share} ({low:.4f} to {high:.4f})"

    ranked = found.ranked(output)[:_MOST_ROWS]
    rows = [[found.inputs[axis], *(cell(kind, axis) for kind in found.shares)] for axis in ranked]
    heads = ["Shapley effect"] if found.is_correlated else ["first-order index", "total index"]
    return [["input", *heads], *rows]


def _inputs(found: Findings) -> str:
    inputs = found.expansion.inputs
    numbers, labels = [["input", "least", "5%", "median", "95%", "most"]], [["input", "categories"]]
    for name, law in zip(found.inputs[:_MOST_ROWS], found.laws, strict=False):
        if law.labels is None:
            numbers.append([name + " (periodic)" * law.is_periodic, *_spread(law)])
        else:
            shares = zip(law.labels, law.rule()[1], strict=True)
            labels.append([name, ", ".join(f"{label} ({words.percent(share)})" for label, share in shares)])
    pairs = [["input", "input", "rank correlation"]]
    for one, other, rank in inputs.copula.pairs() if inputs.copula else ():
        pairs.append([found.inputs[one], found.inputs[other], f"{rank:.3g}"])
    manner = "uniform" if inputs.marginals is None else "spread like this"
    manner += ", as the table's columns are" * inputs.is_from_table
    relation = "correlated" if found.is_correlated else "independent"
    note = f"All statistics take the inputs to be {relation}, and {manner}."
    tables = [_long_table(numbers, len(found.inputs) - len(labels) + 1)] * (len(numbers) > 1)
    tables += [_long_table(rows[:_MOST_ROWS], len(rows) - 1) for rows in (labels, pairs) if len(rows) > 1]
    return _tag("h2", "Inputs") + _tag("p", note, "note") + "".join(tables)


def _spread(law: Marginal) -> list[str]:
    values = [law.low, *law.quantile(np.array([0.05, 0.5, 0.95])), law.high]
    spread = values[3] - values[1]
    return [
        words.number(v * (abs(v) > 1e-12 * spread), spread) if np.isfinite(v) else "no bound" for v in values
    ]
