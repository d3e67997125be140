"""The journal: every run of a function, with its id, its point, and its value or its failure."""

import bisect
import hashlib
import json
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from .. import _core
from .._base import checks
from .._base.atomic import PathLike
from .._base.checks import Array, Floats
from .._base.errors import FormatError
from .._space.inputs import Inputs
from .._space.outputs import PADDING, Outputs
from .entry import OK, PENDING, Entry
from .records import Record, RecordFile
from .results import EXTENDED, VALUE_TYPES, RunResults
from .samples import Samples, samples_of
from .sources import Source, source_from

# The kinds of record, beside those of results. Version 1 has only values and notes.
_NOTE, _INPUTS, _OUTPUTS, _SOURCE, _FAILURE, _SETTINGS = b"n", b"i", b"o", b"s", b"x", b"p"
# The version of a file that holds settings or extended results.
_EXTENDED_VERSION = 5


class Journal:
    """The record of all runs. It is kept in memory, and also in a file if there is a `path`.

    Changes are made inside `locked`, and are written to the file before they are applied in memory. A call
    that samples holds the lock throughout. Processes that take turns, as with `ask` and `tell`, lock it for
    each change, and then first read what the others have added.
    """

    def __init__(self, inputs: Inputs, identity: Mapping[str, Any], path: PathLike | None = None) -> None:
        """An existing file must have the same `identity`, a small mapping for JSON, and the same inputs.

        Only the names of the inputs may differ.
        """
        self.inputs = inputs
        self.file = None if path is None else RecordFile(path)
        # By rising id.
        self.entries: list[Entry] = []
        self.notes: list[Any] = []
        # The shape of the value at one point: () or (m,).
        self.output_shape: tuple[int, ...] | None = None
        self._outputs: Outputs | None = None
        # The identity has no hash of distributions, since rounding would change it. They are compared with
        # their stored description instead.
        box = hashlib.sha256(inputs.box.astype("<f8").tobytes()).hexdigest()
        self._identity = {**identity, "domain": box if inputs.marginals is None else "distributions"}
        self._by_key: dict[bytes, Entry] = {}
        self._next_id = self._listed = 0
        # Records whose source the file does not describe, as in version 1. They are applied once `add` gets
        # that source.
        self._unclaimed: dict[bytes, list[Record]] = defaultdict(list)
        self._stored_inputs = b""
        self._described = b"" if path is None else _to_json(inputs.describe())
        self._is_locked = False
        # The settings that the file has, and those that this process has chosen in their place.
        self._stored_settings: dict[str, Any] = {}
        self.chosen_settings: dict[str, Any] = {}
        # It rises whenever a result or a setting changes.
        self.revision = 0

    @classmethod
    def read(cls, path: PathLike) -> "Journal":
        """Reads any journal, without taking its lock or knowing the call that wrote it."""
        file = RecordFile(path)
        records = file.read()
        described = [record for record in records if record.kind == _INPUTS]
        if not described:
            cause = "is of version 1" if file.version == 1 else "is cut short or damaged"
            raise FormatError(
                f"the checkpoint {file.path} {cause}, and does not say where its points lie; "
                "pass it once more to the call that wrote it, which adds them"
            )
        with _decoding(file):
            journal = cls(Inputs.from_description(json.loads(bytes(described[-1].payload))), {})
        journal.file, journal._identity = file, file.identity or {}
        journal._described = bytes(described[-1].payload)
        journal._replay(records)
        return journal

    @property
    def identity(self) -> Mapping[str, Any]:
        return self._identity

    @property
    def next_id(self) -> int:
        """One more than the highest id so far."""
        return self._next_id

    @property
    def outputs(self) -> Outputs | None:
        """What a row of values stands for. None before the first."""
        return None if self.output_shape is None else self._outputs or Outputs((self.output_shape,))

    @property
    def settings(self) -> dict[str, Any]:
        """How the runs are read: "partial", and the "noise" of values that have none of their own."""
        chosen = self._stored_settings | self.chosen_settings
        return {name: value for name, value in chosen.items() if value is not None and value is not False}

    @property
    def is_partial(self) -> bool:
        """Whether a run with only some finite values is a good run."""
        return bool(self.settings.get("partial"))

    def choose(self, **settings: Any) -> None:
        """Overrides the settings of the file. They are written to it by `store_settings`."""
        self.chosen_settings |= settings
        self._follow_settings()

    def store_settings(self) -> None:
        if self.settings != self._stored_settings:
            self._commit([Record(_SETTINGS, _to_json(self.settings))])

    def attach(self, wait: float) -> None:
        """Checks the file and reads what is new in it. It takes the lock only if it has to write."""
        if self.file is not None and self.file.has_header(self._identity):
            self.refresh()
        if self.file is not None and not self._stored_inputs:
            with self.locked(wait):
                pass

    @contextmanager
    def locked(self, wait: float = 0.0) -> Iterator[None]:
        """Locks the file, waiting up to `wait` seconds, and reads what is new in it. Calls may be nested."""
        if self.file is None or self._is_locked:
            yield
            return
        with self.file.locked(self._identity, wait) as records:
            self._is_locked = True
            try:
                self._replay(records)
                del records[:]
                if self._described != self._stored_inputs:
                    self.file.require_version(self.inputs.format_version)
                    self._commit([Record(_INPUTS, self._described)])
                yield
            finally:
                self._is_locked = False

    def refresh(self) -> None:
        """Reads what is new in a file that was read or locked before, without taking the lock."""
        if self.file is not None:
            self._replay(self.file.read())

    def extents(self) -> dict[bytes, int]:
        """For each source that the file knows only by its key, as in version 1: the end of its
        stored values.
        """
        return {
            key: max(r.start + len(self._results(r).values) for r in records if r.kind in VALUE_TYPES)
            for key, records in self._unclaimed.items()
            if any(record.kind in VALUE_TYPES for record in records)
        }

    def holds(self, source: Source) -> bool:
        """Whether an earlier call has begun to sample these points, also in a file of version 1."""
        return source.key in self._by_key or source.key in self._unclaimed

    def add(self, source: Source) -> Entry:
        """The entry of a source. A new one gets the next ids."""
        key = source.key
        if key not in self._by_key:
            first = self._free_id(source.count)
            if self.file is not None:
                self.file.require_version(source.format_version)
                self.file.append([Record(_SOURCE, _to_json(source.describe()), key, first)])
            self._list(Entry(source, key, first))
        return self._by_key[key]

    def locate(self, number: int) -> tuple[Entry, int]:
        """The entry that holds an id, and the place in it."""
        place = bisect.bisect_right(self.entries, number, key=lambda entry: entry.first) - 1
        if place < 0 or number >= self.entries[place].first + self.entries[place].count:
            raise ValueError(f"there is no run with the id {number}")
        return self.entries[place], number - self.entries[place].first

    def check_shape(self, values: Array) -> None:
        if self.output_shape not in (None, values.shape[1:]):
            raise ValueError(
                f"f returned shape {values.shape[1:]} per point after {self.output_shape} earlier; "
                "it must always return the same number of outputs, also as in any checkpoint. If it "
                f"returns curves, {PADDING}"
            )

    def arranged(self, results: RunResults) -> RunResults:
        """Reorders the outputs to match the earlier ones. Raises if they cannot match.

        Failed runs may have given anything, so the first complete run need not match them.
        """
        if self.outputs is None:
            return results
        try:
            is_plain = results.outputs is None and self._outputs is None
            matched = results if is_plain else results.arranged(self.outputs)
            self.check_shape(matched.values)
        except ValueError:
            if self.count(OK) or not results.is_complete.any():
                raise
            return results
        return matched

    def record(
        self,
        entry: Entry,
        start: int,
        values: Array,
        outputs: Outputs | None = None,
        gradients: Floats | None = None,
        noise: Floats | None = None,
    ) -> None:
        """Keeps the `RunResults` of the points from `start` on. Each run must have a finite value."""
        results = self.arranged(RunResults(values, outputs, gradients, noise))
        self._commit(self._layout_records(results.layout))
        if self.file is not None:
            self._write([results.record(entry.key, start)])
        self._store(entry, start, results)

    def record_all(self, results: Mapping[int, RunResults], reasons: Mapping[int, str]) -> None:
        """Stores the arranged results of single runs and the reasons of failures, by id: all or none."""
        records = self._layout_records(next(iter(results.values())).layout) if results else []
        for number, result in results.items():
            entry, index = self.locate(number)
            records.append(result.record(entry.key, index))
        for number, reason in reasons.items():
            entry, index = self.locate(number)
            records.append(Record(_FAILURE, _to_json(reason), entry.key, index, 1))
        self._commit(records)

    def _layout_records(self, outputs: Outputs) -> list[Record]:
        is_known = outputs.is_plain if self.outputs is None else outputs == self.outputs
        return [] if is_known else [Record(_OUTPUTS, _to_json(outputs.describe()))]

    def record_failure(self, entry: Entry, start: int, stop: int, reason: str) -> None:
        """Stores a failure. A later value replaces a failure, but a failure never replaces a value."""
        self._commit([Record(_FAILURE, _to_json(reason), entry.key, start, stop - start)])

    def note(self, content: Any) -> None:
        """Keeps a decision that a resumed run must repeat, as JSON. It joins `notes`."""
        self._commit([Record(_NOTE, _to_json(content))])

    def count(self, status: int) -> int:
        return sum(int(np.count_nonzero(entry.status == status)) for entry in self.entries)

    def count_salvageable(self) -> int:
        """The failed runs that would be good in a partial study."""
        return 0 if self.is_partial else sum(len(entry.incomplete) for entry in self.entries)

    def table(self, entries: Sequence[Entry]) -> Array:
        """The (n, m) values of some entries, read-only, with NaN for those that are missing."""
        dtype = np.result_type(float, *{entry.values.dtype for entry in entries if entry.values is not None})
        table = np.empty((sum(entry.count for entry in entries), *(self.output_shape or (1,))), dtype)
        start = 0
        for entry in entries:
            rows, start = table[start : start + entry.count], start + entry.count
            rows[:] = np.nan if entry.values is None else entry.values
            if entry.values is not None and entry.values.dtype == dtype:
                # The entry now shares its memory with the table, until it has to change it.
                entry.values = checks.frozen(rows)
        return checks.frozen(table)

    def samples(self) -> Samples:
        """All runs, as they stand now."""
        entries = [entry for entry in self.entries if not entry.source.is_test]
        outputs = self.outputs or Outputs(((),))
        return samples_of(entries, self.table(entries), self.inputs, outputs, self.settings.get("noise"))

    def contents(self) -> list[tuple[Any, ...]]:
        """The runs as records in plain tuples, for `restore`."""
        records = [] if self._outputs is None else [Record(_OUTPUTS, _to_json(self._outputs.describe()))]
        for entry in self.entries:
            records.append(Record(_SOURCE, _to_json(entry.source.describe()), entry.key, entry.first))
            for index in np.flatnonzero(entry.status != PENDING).tolist():
                if (results := entry.results(index, self.output_shape or ())) is not None:
                    records.append(results.record(entry.key, index))
            reasons = entry.reasons | {index: run.reason for index, run in entry.incomplete.items()}
            records += [Record(_FAILURE, _to_json(why), entry.key, i, 1) for i, why in reasons.items()]
        return list(map(tuple, records))

    def restore(self, contents: Sequence[tuple[Any, ...]]) -> None:
        self._commit([Record(*record) for record in contents])

    def some_runs(self, status: int, most: int) -> tuple[Floats, Array]:
        """The points and the (n, m) values of up to `most` randomly chosen runs with this status."""
        ids = np.concatenate([entry.first + np.flatnonzero(entry.status == status) for entry in self.entries])
        chosen = np.random.default_rng(0).choice(ids, min(most, len(ids)), replace=False)
        points, values = np.empty((len(chosen), self.inputs.dim)), []
        for row, (entry, index) in enumerate(map(self.locate, chosen.tolist())):
            points[row] = entry.source.points(self.inputs, index, index + 1)[0]
            values.append(None if entry.values is None else entry.values[index])
        return points, np.array(values if status == OK else [])

    def _free_id(self, count: int) -> int:
        """The first id for a new source. If a damaged record has left a gap of this size, the source fills
        it.
        """
        if self._listed < self._next_id:
            end = 0
            for entry in self.entries:
                if entry.first - end == count:
                    return end
                end = entry.first + entry.count
        return self._next_id

    def _list(self, entry: Entry) -> None:
        bisect.insort(self.entries, entry, key=lambda listed: listed.first)
        self._by_key[entry.key] = entry
        self._next_id = max(self._next_id, entry.first + entry.count)
        self._listed += entry.count
        self._replay(self._unclaimed.pop(entry.key, []))

    def _commit(self, records: Sequence[Record]) -> None:
        self._write(records)
        self._replay(records)

    def _write(self, records: Sequence[Record]) -> None:
        if self.file is not None and records:
            if any(record.kind in (EXTENDED, _SETTINGS) for record in records):
                self.file.require_version(_EXTENDED_VERSION)
            self.file.append(records)

    def _replay(self, records: Sequence[Record]) -> None:
        with _decoding(self.file):
            for record in records:
                self._apply(record)

    def _apply(self, record: Record) -> None:
        kind, payload, key, start, width = record
        entry = self._by_key.get(key)
        if kind == _NOTE:
            self.notes.append(json.loads(bytes(payload)))
        elif kind == _INPUTS:
            self._accept_inputs(bytes(payload))
        elif kind == _OUTPUTS:
            self._accept_outputs(Outputs.from_description(json.loads(bytes(payload))))
        elif kind == _SETTINGS:
            self._stored_settings = {**json.loads(bytes(payload))}
            self._follow_settings()
        elif kind == _SOURCE:
            if entry is None:
                source = source_from(json.loads(bytes(payload)))
                _core.ensure_memory(source.count, f"the status of {source.count} samples")
                if source.nodes(0, min(source.count, 1)).shape[1] != self.inputs.dim:
                    raise ValueError("its points have another number of variables")
                self._list(Entry(source, key, start))
        elif entry is None:
            self._unclaimed[key].append(record)
        elif kind == _FAILURE:
            entry.fail(start, start + width, str(json.loads(bytes(payload))))
        elif kind in VALUE_TYPES or kind == EXTENDED:
            results = self._results(record)
            self.check_shape(results.values)
            self._store(entry, start, results)

    def _results(self, record: Record) -> RunResults:
        return RunResults.from_record(record, self.inputs.dim)

    def _follow_settings(self) -> None:
        self.revision += 1
        for entry in self.entries:
            entry.set_partial(self.is_partial)

    def _accept_outputs(self, outputs: Outputs) -> None:
        if self.outputs not in (None, outputs):
            if any(np.count_nonzero(entry.status == OK) > len(entry.incomplete) for entry in self.entries):
                raise ValueError(f"the outputs are {outputs} after {self.outputs} earlier")
            # Only failed runs had the earlier layout: see `arranged`.
            self.output_shape = None
            for entry in self.entries:
                entry.discard_results()
        self._outputs = None if outputs.is_plain else outputs

    def _accept_inputs(self, payload: bytes) -> None:
        if self.inputs.marginals is not None and self.file is not None and payload != self._described:
            if (change := self.inputs.change_from(Inputs.from_description(json.loads(payload)))) is not None:
                raise self.file.refusal(
                    f"it belongs to a study with {change}; choose another path, or delete it to start again"
                )
            self._described = payload
        self._stored_inputs = payload

    def _store(self, entry: Entry, start: int, results: RunResults) -> None:
        if self._outputs is not None and self._outputs.size != checks.columns(results.values).shape[1]:
            # A crash came after the outputs' layout was stored and before their first value, so it is stale.
            self._outputs = None
        entry.store(start, results._replace(outputs=self._outputs), self.is_partial)
        self.output_shape, self.revision = results.values.shape[1:], self.revision + 1


def _to_json(content: Any) -> bytes:
    return json.dumps(content, separators=(",", ":")).encode()


@contextmanager
def _decoding(file: RecordFile | None) -> Iterator[None]:
    """For records that pass their checksum and still make no sense."""
    try:
        yield
    except (MemoryError, FormatError):
        raise
    except (ValueError, TypeError, LookupError, OverflowError, RecursionError) as error:
        raise FormatError(
            f"the checkpoint {file and file.path} has a record from a newer release, or a wrong one ({error})"
        ) from error


def read_samples(path: PathLike) -> Samples:
    """Reads every run that a checkpoint holds, whichever call wrote it.

    The file is not changed, and a run may still be adding to it.

    Parameters
    ----------
    path : str or path
        A file that was passed as `checkpoint=`.

    Returns
    -------
    Samples
        The ids, points, values and status of the runs, with the reason of each failure.

    Raises
    ------
    FormatError
        If it is no checkpoint, or one of version 1. Those hold values without points, which the
        call that wrote them adds when it is run again.

    Examples
    --------
    >>> import numpy as np
    >>> import multilattice as ml
    >>> series = ml.approximate(lambda x: x[:, 0] ** 2, [0, 1, 2], basis="chebyshev", checkpoint="runs")
    >>> samples = ml.read_samples("runs")
    >>> len(samples) == series.n_samples
    True
    >>> np.array_equal(samples.values, samples.points[:, 0] ** 2)
    True
    """
    journal = Journal.read(path)
    if journal._unclaimed:
        warnings.warn(
            f"leaving out some values of {path} whose points it does not describe; "
            "the call that wrote them adds those when it is run again",
            stacklevel=2,
        )
    return journal.samples()
