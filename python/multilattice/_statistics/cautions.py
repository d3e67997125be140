"""The warnings that all statistics share: of a poor fit, and of columns that are not independent."""

from .._accuracy.accuracy import POOR_SOURCE, Accuracy, Estimated, Unknown
from .._base.errors import warn_of_accuracy
from .._expansion.expansion import Expansion
from .._space.inputs import Inputs
from .._space.outputs import Outputs

_MOST_NAMED = 3


def dependence(inputs: Inputs) -> str | None:
    """Names the columns of a bare table that move together."""
    if not (groups := inputs.dependent):
        return None
    named = [[inputs.labels[axis] for axis in group] for group in groups[:_MOST_NAMED]]
    listed = "; ".join(f"{', '.join(names[:-1])} and {names[-1]}" for names in named)
    return f"the table's columns are not independent ({listed}{'; and more' * (len(groups) > _MOST_NAMED)})"


def warn_of_dependence(inputs: Inputs) -> None:
    if (cause := dependence(inputs)) is not None:
        fault, advice = "this statistic assumes that they are", "Give `fit` their `correlation`, or evaluate"
        if inputs.copula is not None:
            fault, advice = "the `correlation` that was given does not describe how", "Evaluate"
        warn_of_accuracy(
            f"{cause}, but {fault}, and so it counts points unlike any row. {advice} the series at the "
            "table's own rows"
        )


def warn_of(
    expansion: Expansion, accuracy: Accuracy, statistic: str, advice: str = "Take more samples"
) -> None:
    """Warns of dependent columns and of a poor fit. It is for statistics that have no interval to
    show that.
    """
    warn_of_dependence(expansion.inputs)
    if poor := accuracy.poor_outputs:
        if (
            isinstance(accuracy, Estimated)
            and accuracy.widths is not None
            and accuracy.widths.noise is not None
        ):
            advice += (
                ". If the runs are noisy, that cannot raise q2: see `series.noise`, and give noise=True for "
            )
            advice += "the spread and the quantiles of single runs"
        count = f" of {poor} of the {accuracy.outputs.size} outputs" * (accuracy.outputs.size > 1)
        warn_of_accuracy(
            f"{statistic}{count} may be far off, since the series explains too little: "
            f"{accuracy.summary()}. {advice}"
        )
    elif isinstance(accuracy, Unknown) and (
        inherited := [d for d in accuracy.doubts if d.startswith(POOR_SOURCE)]
    ):
        warn_of_accuracy(f"{statistic} may be far off, since {inherited[0]}")


def of_output(outputs: Outputs, column: int) -> str:
    return f" of output {outputs.label(column)}" * bool(outputs.shape)
