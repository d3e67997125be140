"""The best run of a study."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..._base.checks import Floats
from ..._base.pickling import maker
from ..._sampling.entry import OK
from ..._sampling.journal import Journal
from ..._space.aims import Aim, Threshold
from ..._space.goals import Objective, units_of
from ..._statistics.optimum import in_words
from ..study_samples import has_outputs


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """One run of a study, with the values that the function gave. From `Study.best`.

    Attributes
    ----------
    id : int
        Its number, as in `Study.samples`.
    point : ndarray, shape (d,)
        Its inputs, with the position of each category.
    inputs : dict
        The same by name, with the label of each category.
    value : float
        The output that was to be least or greatest.
    values : float, or ndarray of shape (m,)
        All outputs, as in `Study.samples`.

    Examples
    --------
    >>> import multilattice as ml
    >>> study = ml.Study({"height": (0, 1)})
    >>> ids = study.add([0.2, 0.5, 0.9], [7.0, 3.0, 4.0])
    >>> study.best(ml.Minimum())
    <Run 1: 3 at height = 0.5>
    """

    id: int
    point: Floats
    inputs: dict[str, Any]
    value: float
    values: Any

    def __reduce__(self) -> tuple[Any, ...]:
        return maker(self), tuple(getattr(self, entry.name) for entry in fields(self))

    def __repr__(self) -> str:
        return f"<Run {self.id}: {self.value:.6g} at {in_words(self.inputs)}>"


class LimitsNotMet(ValueError):
    """No run keeps the limits."""


def best_run(journal: Journal, aim: Aim | None) -> Run:
    if aim is None or isinstance(aim, Threshold):
        raise ValueError(
            "the best run needs an aim that is a Minimum(...) or a Maximum(...)"
            + "; for a threshold, use `probability` of the series" * (aim is not None)
        )
    if journal.outputs is None or not journal.count(OK):
        raise ValueError("there is no best run, since no run has values yet")
    objective, samples = Objective.of(aim, journal.outputs), journal.samples()
    if samples.values.dtype.kind == "c":
        raise ValueError("complex values have no order, so no run is the best")
    if not len(good := np.flatnonzero(has_outputs(samples, objective.columns))):
        raise LimitsNotMet("there is no best run, since no run has all of the outputs that the aim names")
    values = samples.values.reshape(len(samples), -1)
    # Only the outputs that the aim does not name can have gaps.
    units = units_of(np.nan_to_num(values[good]))
    row = good[objective.ranking(values[good], units)[0]]
    if not objective.is_met(values[[row]])[0]:
        raise LimitsNotMet(
            f"none of the {len(good):,} good runs keeps the limits. The nearest, run {samples.ids[row]}, has "
            f"{objective.worst_breach(values[row], units, journal.outputs)}. "
            "Take more runs, or widen the limits"
        )
    point, value = samples.points[row], float(values[row, objective.column])
    return Run(int(samples.ids[row]), point, journal.inputs.as_dict(point), value, samples.values[row])
