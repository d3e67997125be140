"""The runs at the points of one source, as a journal holds them in memory."""

from typing import NamedTuple

import numpy as np

from .. import _core
from .._base import checks
from .._base.checks import Array, Floats
from .results import RunResults, not_finite
from .sources import Source

PENDING, OK, FAILED = range(3)


class Incomplete(NamedTuple):
    """A run with some finite values. It is good in a partial study, and has failed in any other."""

    values: Array
    reason: str


class Entry:
    """Point j of the source has the id `first + j`."""

    def __init__(self, source: Source, key: bytes, first: int) -> None:
        self.source, self.key, self.first, self.count = source, key, first, source.count
        self.status = np.full(self.count, PENDING, np.uint8)
        # (count, m), with NaN where the status is not OK. None before the first value.
        self.values: Array | None = None
        # (count, m, d) and (count, m), with NaN for what is not known. None before the first.
        self.gradients: Floats | None = None
        self.noise: Floats | None = None
        self.reasons: dict[int, str] = {}
        self.incomplete: dict[int, Incomplete] = {}

    def store(self, start: int, results: RunResults, partial: bool) -> None:
        """The results take the place of all that is known of these runs."""
        table, stop = checks.columns(results.values), start + len(results.values)
        if self.values is None:
            self.values = self._blank("samples", table)
        elif table.itemsize > self.values.itemsize or not self.values.flags.writeable:
            self.values = self.values.astype(np.result_type(self.values, table))
        self.values[start:stop], self.status[start:stop] = table, OK
        self.gradients = self._with_rows("gradients", self.gradients, start, stop, results.gradients)
        self.noise = self._with_rows("noise levels", self.noise, start, stop, results.noise)
        if self.reasons or self.incomplete:
            for index in range(start, stop):
                self.reasons.pop(index, None)
                self.incomplete.pop(index, None)
        for row in np.flatnonzero(~results.is_complete).tolist():
            values = np.where(np.isfinite(table[row]), table[row], np.nan)
            self.incomplete[start + row] = Incomplete(values, not_finite(table[row], results.outputs))
            self._classify(start + row, partial)

    def fail(self, start: int, stop: int, reason: str) -> None:
        """A failure never takes the place of a value."""
        failed = start + np.flatnonzero(self.status[start:stop] != OK)
        self.status[failed] = FAILED
        self.reasons.update(dict.fromkeys(failed.tolist(), reason))
        for index in self.incomplete.keys() & range(start, stop) if self.incomplete else ():
            self.incomplete[index] = self.incomplete[index]._replace(reason=reason)

    def set_partial(self, partial: bool) -> None:
        """Counts the incomplete runs as good, or else as failed."""
        for index in self.incomplete:
            self._classify(index, partial)

    def discard_results(self) -> None:
        """For an entry without complete runs. Its incomplete ones become plain failures."""
        self.set_partial(False)
        self.values, self.gradients, self.noise, self.incomplete = None, None, None, {}

    def results(self, index: int, shape: tuple[int, ...]) -> RunResults | None:
        """Those of one run, with its values in this shape. None if it has no finite value."""
        if self.values is None or not (self.status[index] == OK or index in self.incomplete):
            return None
        values = self.incomplete[index].values if index in self.incomplete else self.values[index]
        gradients, noise = (None if part is None else part[[index]] for part in (self.gradients, self.noise))
        return RunResults(values.reshape(1, *shape), None, gradients, noise)

    def _classify(self, index: int, partial: bool) -> None:
        assert self.values is not None
        if not self.values.flags.writeable:
            self.values = self.values.copy()
        values, reason = self.incomplete[index]
        if partial:
            self.values[index], self.status[index] = values, OK
            self.reasons.pop(index, None)
        else:
            self.values[index], self.status[index], self.reasons[index] = np.nan, FAILED, reason

    def _with_rows(
        self, what: str, table: Floats | None, start: int, stop: int, rows: Floats | None
    ) -> Floats | None:
        if table is None and rows is not None:
            table = self._blank(what, rows)
        if table is not None:
            table[start:stop] = np.nan if rows is None else rows
        return table

    def _blank(self, what: str, rows: Array) -> Array:
        """An array of NaN, with a row like these for each point."""
        shape = (self.count, *rows.shape[1:])
        size = rows.itemsize * float(np.prod(shape, dtype=float))
        _core.ensure_memory(size, f"{self.count} {what} of {shape[1]} outputs")
        return np.full(shape, np.nan, rows.dtype)
