"""Takes values that were computed elsewhere into a study's journal."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Array, Floats, Integers
from .._sampling.journal import FAILED, OK, Journal
from .._sampling.sources import ListedPoints
from .._sampling.tasks import not_finite
from .._space.inputs import Inputs
from .._space.outputs import Outputs, flattened
from .bounds import Checked, require_within
from .runs import checked_points
from .study_points import check_count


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


def checked_own_runs(points: Any, values: object, inputs: Inputs) -> tuple[Floats, Array, Outputs]:
    """The (n, d) points of a user's own runs, their table of values and its outputs."""
    given = checks.reals("points", inputs.by_name(points))
    is_one = given.ndim == 0 or (given.ndim == 1 and inputs.dim > 1)
    rows = checked_points(given.reshape(1, -1) if is_one else given, inputs).copy()
    return inputs.inside(rows, range(len(rows))), *flattened("values", values, None if is_one else len(rows))


def add(journal: Journal, points: Floats, table: Array, outputs: Outputs, bounds: Checked) -> Integers:
    """Keeps all of a user's own runs or none, and returns their ids. The journal must be locked.

    Runs that were added before keep their ids, so that a script can be started again on its checkpoint.
    """
    is_good = np.asarray(np.isfinite(checks.columns(table)).all(axis=1))
    arranged = checks.columns(journal.arranged(table, outputs) if is_good.any() else table)
    earlier = _own_runs(journal)
    numbers, new = np.empty(len(points), np.int64), list[int]()
    for row, point in enumerate(points.tolist()):
        # A pending one was being added when its process died.
        keys = [(*point, *(arranged[row].tolist() if is_good[row] else ["failed"])), (*point, "pending")]
        if (key := next((key for key in keys if earlier[key]), None)) is not None:
            numbers[row] = earlier[key].pop(0)
        else:
            numbers[row] = journal.next_id + len(new)
            new.append(row)
    check_count(journal.next_id + len(new))
    if is_good.any():
        require_within(bounds, arranged, journal.outputs or outputs, numbers)
    if new:
        journal.add(ListedPoints.of(points[new], journal.inputs, journal.next_id))
    record(journal, numbers.tolist(), table, outputs, {}, bounds)
    return numbers


def _own_runs(journal: Journal) -> defaultdict[tuple[Any, ...], list[int]]:
    """The ids of the runs that were added, by their point followed by their values or else their status."""
    found = defaultdict(list)
    for entry in journal.entries:
        if isinstance(entry.source, ListedPoints) and entry.source.aim is None:
            for index, point in enumerate(entry.source.points(journal.inputs, 0, entry.count).tolist()):
                result = ["failed" if entry.status[index] == FAILED else "pending"]
                if entry.values is not None and entry.status[index] == OK:
                    result = entry.values[index].tolist()
                found[(*point, *result)].append(entry.first + index)
    return found


def _require_same(number: int, earlier: Array, value: Array) -> None:
    if not np.array_equal(earlier.ravel(), value.ravel()):
        shown = [np.array2string(v.squeeze(), threshold=6, precision=17) for v in (earlier, value)]
        raise ValueError(
            f"run {number} has the value {shown[0]} already, and {shown[1]} is different; "
            "none of these values was kept"
        )
