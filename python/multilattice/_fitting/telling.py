"""Takes values that were computed elsewhere into a study's journal."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Array
from .._sampling.journal import OK, Journal
from .._sampling.tasks import not_finite
from .._space.outputs import Outputs, flattened
from .bounds import Checked, require_within


def checked_runs(ids: ArrayLike, values: object) -> tuple[list[int], Array, Outputs] | None:
    """The ids, their table of values and its outputs; None if nothing is told."""
    listed = checks.rectangular("ids", ids)
    if listed.ndim > 1 or listed.dtype.kind == "b":
        raise ValueError("ids must be one id or a flat list of them")
    numbers = [checks.whole("each id", number) for number in listed.ravel().tolist()]
    if not numbers and not np.asarray(values).size:
        return None
    return numbers, *flattened("values", values, len(numbers) if listed.ndim else None)


def record(
    journal: Journal,
    numbers: list[int],
    table: Array,
    outputs: Outputs,
    reasons: Mapping[int, str],
    bounds: Checked,
) -> None:
    """Keeps all of the values or none. The journal must be locked."""
    is_good = np.asarray(np.isfinite(checks.columns(table)).all(axis=1))
    layout, results = outputs, dict[int, Array | str]()
    if is_good.any():
        table, layout = journal.arranged(table, outputs), journal.outputs or outputs
        require_within(bounds, checks.columns(table), layout, np.array(numbers))
    for row, number in enumerate(numbers):
        entry, index = journal.locate(number)
        earlier = results.get(number)
        if entry.values is not None and entry.status[index] == OK:
            earlier = entry.values[index]
        if earlier is not None and not isinstance(earlier, str):
            _require_same(number, earlier, table[row])
        elif is_good[row]:
            results[number] = table[row : row + 1]
        else:
            usual = (
                not_finite(table[row], layout) if np.isfinite(table[row]).any() else "gave no finite value"
            )
            results[number] = str(reasons.get(number, entry.reasons.get(index, usual)))
    journal.record_all(results, outputs)


def _require_same(number: int, earlier: Array, value: Array) -> None:
    if not np.array_equal(earlier.ravel(), value.ravel()):
        shown = [np.array2string(v.squeeze(), threshold=6, precision=17) for v in (earlier, value)]
        raise ValueError(
            f"run {number} has the value {shown[0]} already, and {shown[1]} is different; "
            "none of these values was kept"
        )
