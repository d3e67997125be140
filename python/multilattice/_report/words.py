"""How far to trust a fit, in plain words. The report and the command line say the same."""

import math
from collections.abc import Sequence

import numpy as np

from .._accuracy.accuracy import Accuracy, Estimated, Unknown
from .._expansion.expansion import Expansion
from .._space.curves import OutputCurve, scalars_and_curves
from .._space.outputs import Outputs
from .._statistics.cautions import dependence
from .._statistics.single_runs import NOTABLE_IN_TAILS, notable_noise
from .findings import Findings

# The least Q² of each grade, and what a fit of that grade is good for.
_GRADES = (
    (0.99, "good", "Predictions, statistics and Sobol indices can be relied on."),
    (
        0.9,
        "fair",
        "The ranking of the inputs and the mean can be used; single predictions and tails are rough.",
    ),
    (
        -math.inf,
        "poor",
        "Do not rely on it, nor on its Sobol indices. It needs more runs, or a smoother output.",
    ),
)
_DOUBTFUL = "Do not go by its Q² alone."
_PREDICTIONS_ONLY = "That holds for predictions at points like the table's rows."
# With fewer runs, the estimate of the error is itself too rough for the best grade.
_FEW_RUNS = 20
# Of scalars, and of curves, in the repr.
_MOST_NAMED = 3


def grade(found: Findings, output: int) -> str:
    if found.misfits is None:
        return "unknown"
    word = next(word for least, word, _ in _GRADES if 1 - found.misfits[output] ** 2 >= least)
    return "doubtful" if word != "poor" and found.accuracy.cautions else word


def q2(misfit: float) -> str:
    """Q² for a relative error, with enough digits to show how far it is from 1."""
    if misfit < 1e-3:
        return "> 0.999999"
    digits = max(3, 1 - math.floor(2 * math.log10(misfit)))
    # Rounded down, so that it never reaches a better grade.
    return f"{math.floor((1 - misfit**2) * 10**digits + 1e-6) / 10**digits:.{digits}g}"


def percent(share: float) -> str:
    if share < 1e-6:
        return "under 0.0001%"
    return f"{100 * share:.2g}%" if share < 0.995 else f"{100 * share:.3g}%" if share < 9 else "over 900%"


def number(value: complex, spread: float = 0.0) -> str:
    """Four digits, and more where it takes them to show the spread."""
    ratio = abs(value) / spread if 0 < spread < math.inf else 1.0
    return f"{value + 0:.{min(max(4, 3 + math.ceil(math.log10(max(min(ratio, 1e15), 1)))), 12)}g}"


def accuracy(found: Findings) -> str:
    """The error of the worst output, relative to its standard deviation."""
    if found.misfits is None:
        return "the error is unknown"
    worst = found.worst_first[0]
    misfit, which = found.misfits[worst], f"worst output {found.expansion.outputs.label(worst)}: "
    error = percent(misfit) if not 1e-6 <= misfit < 9 else f"about {percent(misfit)}"
    return f"{which * (found.count > 1)}error {error} of the standard deviation (Q² {q2(misfit)})"


def verdict(found: Findings) -> list[str]:
    """The grade, and what a fit of that grade is good for."""
    if found.misfits is None:
        why = (
            found.accuracy.reason
            if isinstance(found.accuracy, Unknown)
            else "the series was not fitted to runs"
        )
        return [
            "The accuracy is unknown.",
            f"The error could not be estimated, since {why}. What follows describes the series, and may not "
            "describe your function. Check it with validate.",
        ]
    word = grade(found, found.worst_first[0])
    if word == "doubtful":
        return ["The fit is in doubt.", _DOUBTFUL]
    advice = next(advice for _, name, advice in _GRADES if name == word)
    if word != "poor" and dependence(found.expansion.inputs) is not None:
        advice = _PREDICTIONS_ONLY
    advice = advice.replace("Sobol indices", found.measure)
    alike = sum(grade(found, output) == word for output in range(found.count))
    scope = f" for {alike:,} of the {found.count:,} outputs, and better for the rest" * (alike < found.count)
    if word != "poor" and (noisy := notable_noise(found.expansion, found.accuracy, NOTABLE_IN_TAILS)):
        which = f" of {found.name(noisy[0])}" * (found.count > 1)
        advice += (
            f" Single runs{which} scatter about the series by {noisy[1]:.2g}. The statistics are of the "
            "series alone, without that noise."
        )
    return [f"The fit is {word}{scope}.", advice]


def cautions(found: Findings) -> list[str]:
    """Sentences on what the error does not cover, the most important first."""
    clauses = list(found.accuracy.cautions)
    if (cause := dependence(found.expansion.inputs)) is not None:
        clauses.append(
            f"{cause}, but the statistics assume that they are, and so count points unlike any row"
        )
    runs = found.accuracy.n_samples
    if runs is not None and runs < _FEW_RUNS and grade(found, found.worst_first[0]) in ("good", "fair"):
        clauses.append(f"with only {runs} runs this judgement is itself rough")
    return [f"Caution: {clause.rstrip('.')}." for clause in clauses if clause]


def unseen(found: Findings) -> list[str]:
    """Sentences on how the error was measured, and on what this number of runs may have missed."""
    left_out = found.diagnostics and found.diagnostics.left_out
    tested = f"The error is for new settings. It was measured by leaving out {left_out}" if left_out else None
    return [f"{sentence}." for sentence in (tested, found.accuracy.unseen) if sentence]


def drivers(found: Findings, columns: Sequence[int], most: int = 3) -> str:
    """The inputs with the largest shares in an output, or in a whole curve."""
    total = found.aggregated(found.importance, columns)
    axes = [axis for axis in np.argsort(-total, kind="stable")[:most] if total[axis] >= 0.005]
    return ", ".join(f"{found.inputs[axis]} {total[axis]:.0%}" for axis in axes) or "none stands out"


def overview(found: Findings, most: int) -> list[list[str]]:
    """A table with its header: a row for each of the `most` worst scalars, and then likewise for curves."""
    ranking = "Shapley effect" if found.is_correlated else "total Sobol index"
    rows = [["output", "Q²", "error/std", "mean", "std", f"inputs by {ranking}"]]
    for output in found.scalars[:most]:
        misfit, spread = None if found.misfits is None else found.misfits[output], found.deviations[output]
        rows.append(
            [
                found.name(output),
                *(["unknown"] * 2 if misfit is None else [q2(misfit), percent(misfit)]),
                number(found.means[output], spread),
                number(spread),
                drivers(found, [output]),
            ]
        )
    return rows + [_curve_row(found, curve) for curve in found.curves[:most]]


def _curve_row(found: Findings, curve: OutputCurve) -> list[str]:
    """The accuracy of the curve's worst point, and the range of its mean and its deviation."""
    fit = ["unknown"] * 2
    if found.misfits is not None:
        worst = found.misfits[found.worst_of(curve.columns)]
        fit = [f"{q2(worst)} at worst", f"{percent(worst)} at worst"]
    spread = float(found.deviations[curve.columns].max())
    low, high = (number(end(found.means.real[curve.columns]), spread) for end in (np.min, np.max))
    mean = f"{low} to {high}" + " (real part)" * found.is_complex
    return [curve.title, *fit, mean, f"up to {number(spread)}", drivers(found, curve.columns)]


def not_listed(found: Findings, most: int) -> list[str]:
    """A line on the outputs that the `overview` leaves out, if there are any."""
    rest = len(found.scalars[most:]) + sum(len(curve.columns) for curve in found.curves[most:])
    return [f"and {rest:,} more outputs, none worse"] * (rest > 0)


def _with_curves(outputs: Outputs) -> str:
    """What some named outputs consist of, if there are curves among them."""
    scalars, curves = scalars_and_curves(outputs)
    if not curves or outputs.names is None:
        return ""
    named = [outputs.title(column) for column in scalars]
    if len(named) > _MOST_NAMED:
        named = [f"{len(named):,} scalars"]
    named += [curve.title for curve in curves] if len(curves) <= _MOST_NAMED else [f"{len(curves):,} curves"]
    return f" [{', '.join(named)}]"


def description(expansion: Expansion, accuracy: Accuracy) -> str:
    """The repr of a series. Of many outputs, the worst comes first."""
    shape, inputs = expansion.outputs.shape, expansion.inputs
    facts = [f"{expansion.frequencies.count:,} {expansion.basis.title} terms in {expansion.dim} variables"]
    facts.append("real" if expansion.is_real else "complex")
    if shape:
        facts.append(f"{' × '.join(map(str, shape))} outputs{_with_curves(expansion.outputs)}")
    if inputs.marginals is None and not inputs.is_unit_cube:
        facts.append("on a box")
    for scale in ("log", "bounded"):
        if count := expansion.scales.names.count(scale):
            facts.append(f"{count} " * bool(shape) + f"on the {scale} scale")
    if accuracy.n_samples is not None:
        facts.append(f"from {accuracy.n_samples:,} samples")
    if isinstance(accuracy, Estimated) and accuracy.record is not None and len(accuracy.record.failed_points):
        facts.append(f"{len(accuracy.record.failed_points):,} more failed")
    if isinstance(accuracy, Estimated | Unknown):
        facts.insert(0 if expansion.outputs.size > 1 else len(facts), accuracy.summary())
    if accuracy.stopped_by is not None:
        facts.append(f"stopped_by={accuracy.stopped_by!r}")
    return f"<Series: {', '.join(facts)}>"
