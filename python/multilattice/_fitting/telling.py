"""Takes results that were computed elsewhere into a study's journal."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Array, Floats, Integers
from .._sampling.entry import FAILED, OK
from .._sampling.journal import Journal
from .._sampling.results import RunResults, not_finite, require_real
from .._sampling.sources import ListedPoints
from .._space.derivatives import checked_gradients, checked_noise, gradient_table
from .._space.inputs import Inputs
from .._space.outputs import flattened
from .bounds import Checked, require_within
from .runs import checked_points
from .study_points import check_count


class Told(NamedTuple):
    """The results of some runs, as a user gave them."""

    values: Any
    gradients: Any
    noise: Any

    def results(self, journal: Journal, count: int | None) -> RunResults:
        """Of `count` runs, or of a single one if that is None, in the journal's layout.

        Failed runs that do not fit that layout lose their values.
        """
        inputs = journal.inputs
        given = RunResults(*flattened("values", self.values, count))
        try:
            arranged = journal.arranged(given)
        except ValueError:
            if _is_good(journal, given).any():
                raise
            return RunResults(np.full(len(given.values), np.nan))
        if not given.has_values.any():
            return arranged
        # Values without names are in the study's order, so the rest may go by the study's names.
        given = arranged if given.layout.names is None else given
        if self.gradients is not None:
            require_real(given.values)
            table = gradient_table("gradients", self.gradients, count, given.layout, inputs)
            # Where a run has failed, its gradient is often infinite too.
            table[np.isinf(table) & ~np.isfinite(checks.columns(given.values))[:, :, None]] = np.nan
            table = checked_gradients("gradients", table, len(table), given.layout, inputs)
            given = given._replace(gradients=table)
        if self.noise is not None:
            given = given._replace(noise=checked_noise("noise", self.noise, count, given.layout))
        return journal.arranged(given)


def checked_ids(ids: ArrayLike) -> tuple[list[int], int | None]:
    """The ids, and their number, which is None for a single one that is not in a list."""
    listed = checks.rectangular("ids", ids)
    if listed.ndim > 1 or listed.dtype.kind == "b":
        raise ValueError("ids must be one id or a flat list of them")
    numbers = [checks.whole("each id", number) for number in listed.ravel().tolist()]
    return numbers, len(numbers) if listed.ndim else None


def record(
    journal: Journal, numbers: list[int], results: RunResults, reasons: Mapping[int, str], bounds: Checked
) -> None:
    """Keeps all of the arranged results or none. The journal must be locked."""
    is_good, has_values = _is_good(journal, results), results.has_values
    _require_within(journal, bounds, results, np.array(numbers))
    good, incomplete, failures = dict[int, RunResults](), dict[int, RunResults](), dict[int, str]()
    for row, number in enumerate(numbers):
        entry, index = journal.locate(number)
        run, earlier = results.rows(row, row + 1), good.get(number)
        if earlier is None and entry.status[index] == OK:
            earlier = entry.results(index, journal.output_shape or ())
        if earlier is not None:
            if (merged := _merged(number, earlier, run, bool(is_good[row]))) is not None:
                good[number] = merged
        elif is_good[row]:
            good[number] = run
            failures.pop(number, None)
            incomplete.pop(number, None)
        else:
            usual = not_finite(run.values, run.outputs) if has_values[row] else "gave no finite value"
            failures[number] = str(reasons.get(number, entry.reasons.get(index, usual)))
            if has_values[row]:
                incomplete[number] = run
    journal.record_all(good | incomplete, failures)


def checked_own_points(points: Any, inputs: Inputs) -> tuple[Floats, int | None]:
    """The (n, d) points of a user's own runs, and their number, which is None for a single flat one."""
    given = checks.reals("points", inputs.by_name(points))
    is_one = given.ndim == 0 or (given.ndim == 1 and inputs.dim > 1)
    rows = checked_points(given.reshape(1, -1) if is_one else given, inputs).copy()
    return inputs.inside(rows, range(len(rows))), None if is_one else len(rows)


def add(journal: Journal, points: Floats, results: RunResults, bounds: Checked) -> Integers:
    """Keeps all of a user's own runs or none, and returns their ids. The journal must be locked.

    Runs that were added before keep their ids, so that a script can be started again on its checkpoint.
    """
    is_good, earlier = _is_good(journal, results), _own_runs(journal)
    numbers, new = np.empty(len(points), np.int64), list[int]()
    for row, point in enumerate(points.tolist()):
        # A pending one was being added when its process died.
        keys = [(*point, *(_key(results.values[row]) if is_good[row] else ["failed"])), (*point, "pending")]
        if (key := next((key for key in keys if earlier[key]), None)) is not None:
            numbers[row] = number = earlier[key].pop(0)
            _require_agreement(journal, number, results.rows(row, row + 1))
        else:
            numbers[row] = journal.next_id + len(new)
            new.append(row)
    check_count(journal.next_id + len(new))
    _require_within(journal, bounds, results, numbers)
    if new:
        journal.add(ListedPoints.of(points[new], journal.inputs, journal.next_id))
    record(journal, numbers.tolist(), results, {}, bounds)
    return numbers


def _is_good(journal: Journal, results: RunResults) -> Array:
    return results.has_values if journal.is_partial else results.is_complete


def _require_within(journal: Journal, bounds: Checked, results: RunResults, numbers: Array) -> None:
    if (is_good := _is_good(journal, results)).any():
        table = checks.columns(results.values)[is_good]
        require_within(bounds, table, results.layout, numbers[is_good], is_partial=True)


def _own_runs(journal: Journal) -> defaultdict[tuple[Any, ...], list[int]]:
    """The ids of the runs that were added, by their point followed by their values or else their status."""
    found = defaultdict(list)
    for entry in journal.entries:
        if isinstance(entry.source, ListedPoints) and entry.source.aim is None:
            for index, point in enumerate(entry.source.points(journal.inputs, 0, entry.count).tolist()):
                result: list[Any] = ["failed" if entry.status[index] == FAILED else "pending"]
                if entry.values is not None and entry.status[index] == OK:
                    result = _key(entry.values[index])
                found[(*point, *result)].append(entry.first + index)
    return found


def _key(values: Array) -> list[Any]:
    """With None for each gap, since NaN equals nothing."""
    return [value if np.isfinite(value) else None for value in np.ravel(values).tolist()]


def _require_agreement(journal: Journal, number: int, run: RunResults) -> None:
    entry, index = journal.locate(number)
    if (
        entry.status[index] == OK
        and (earlier := entry.results(index, journal.output_shape or ())) is not None
    ):
        _merged(number, earlier, run, is_good=True)


def _merged(number: int, earlier: RunResults, run: RunResults, is_good: bool) -> RunResults | None:
    """A good run with the gaps filled that a later telling fills, or None if that adds nothing.

    What both have must be the same, and a good run cannot be told to have failed.
    """
    if not is_good:
        raise _disagreement(number, "value", earlier.values, run.values)
    parts: dict[str, Any] = {}
    for part, word in (("values", "value"), ("gradients", "gradient"), ("noise", "noise")):
        old, new = getattr(earlier, part), getattr(run, part)
        if new is None:
            continue
        old = np.full(new.shape, np.nan) if old is None else old
        if (np.isfinite(old) & np.isfinite(new) & (old != new)).any():
            raise _disagreement(number, word, old, new)
        if (np.isnan(old) & np.isfinite(new)).any():
            parts[part] = np.where(np.isnan(old), new, old)
    return earlier._replace(outputs=run.outputs, **parts) if parts else None


def _disagreement(number: int, word: str, earlier: Array, later: Array) -> ValueError:
    shown = [np.array2string(v.squeeze(), threshold=6, precision=17) for v in (earlier, later)]
    return ValueError(
        f"run {number} has the {word} {shown[0]} already, and {shown[1]} is different; "
        "none of these values was kept. A study never changes a result; to correct one, "
        "`fit` a mended table of its runs"
    )
