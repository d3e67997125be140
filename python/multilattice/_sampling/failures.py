"""The error that ends a run: what went wrong, where, and what is left."""

from typing import NamedTuple

from .._base.errors import SamplingError
from .entry import OK
from .journal import Journal
from .tasks import Crashed, Failed, Task, Trouble

# The most coordinates, or suspected points, that a message lists.
MOST_SHOWN = 20


class Incident(NamedTuple):
    task: Task
    trouble: Trouble

    @property
    def ids(self) -> range:
        return range(self.task.first + self.trouble.start, self.task.first + self.trouble.stop)


def sampling_error(
    incidents: list[Incident], journal: Journal, vectorized: bool, lead: str = ""
) -> SamplingError:
    """The error for the first point at which f failed. Without one, for a dead worker or any other cause."""
    first = min(
        incidents,
        key=lambda i: (not isinstance(i.trouble, Failed), not isinstance(i.trouble, Crashed), i.ids.start),
    )
    trouble, node, error = first.trouble, first.ids.start, SamplingError()
    has_values = journal.count(OK) > 0
    if isinstance(trouble, Crashed):
        error.suspects = tuple(sorted(n for i in incidents if isinstance(i.trouble, Crashed) for n in i.ids))
    if isinstance(trouble, Failed) or len(error.suspects) <= 1:
        points = first.task.source.points(journal.inputs, trouble.start, trouble.start + 1)
        error.node, error.point = node, points[0]
    place = "" if error.point is None else f"node {node}, x = [{_listed(error.point.tolist())}]"

    if isinstance(trouble, Crashed):
        suspects = f"the suspect is {place}" if place else f"the suspects are nodes {_listed(error.suspects)}"
        what = f"f could not be run: a worker died ({type(trouble.error).__name__}); {suspects}"
        if not has_values:
            what += ". Workers also die if they cannot import f"
    elif isinstance(trouble, Failed):
        what = f"f {trouble.reason}{',' * (trouble.error is None)} at {place}"
        if not has_values and isinstance(trouble.error, IndexError) and "valid indices" in str(trouble.error):
            what += ". f gets an array; to look inputs up by name, pass as_dict=True to a study's `run`"
        elif not has_values and isinstance(trouble.error, KeyError) and journal.inputs.names:
            what += f". The inputs are {_listed(journal.inputs.names)}"
        elif vectorized and trouble.error is not None and not has_values:
            what += ". If f takes one point at a time, pass vectorized=False"
    else:
        what = f"f {trouble.reason} in the task that starts at node {node}"

    if not has_values:
        advice = "No sample was finished."
    elif journal.file is None:
        advice = "The finished samples are in this error's .points and .values; pass checkpoint= to resume."
    elif trouble.reason.startswith("returned something"):
        advice = (
            "If its earlier results were misread too, delete the checkpoint; otherwise run again to go on."
        )
    else:
        advice = "The finished samples are in the checkpoint: run again to go on."
    error.args = (f"{lead}{what}. {advice}{partial_advice(journal)}",)
    error.samples = journal.samples()
    error.values = error.samples.values if has_values else None
    error.__cause__ = trouble.error
    return error


def partial_advice(journal: Journal) -> str:
    """A sentence to append, if failed runs have finite values that a partial study would use."""
    if not (count := journal.count_salvageable()):
        return ""
    return (
        f" Some outputs are finite in {count:,} of the failed runs; to use those without running again, set "
        "study.partial = True, or give partial=True to the study."
    )


def _listed(items: list[float] | tuple[int, ...] | tuple[str, ...]) -> str:
    return ", ".join(map(repr, items[:MOST_SHOWN])) + ", ..." * (len(items) > MOST_SHOWN)
