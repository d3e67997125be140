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
from .._space.outputs import Outputs
from .records import Record, RecordFile
from .samples import Samples
from .sources import Source, source_from

PENDING, OK, FAILED = range(3)
_STATUS_WORDS = np.array(["pending", "ok", "failed"])

# The kinds of record. Version 1 has only values and notes.
_VALUE_TYPES = {b"f": "<f8", b"c": "<c16"}
_NOTE, _INPUTS, _OUTPUTS, _SOURCE, _FAILURE = b"n", b"i", b"o", b"s", b"x"


class Entry:
    """The runs at the points of one source. Point j has the id `first + j`."""

    def __init__(self, source: Source, key: bytes, first: int) -> None:
        self.source, self.key, self.first, self.count = source, key, first, source.count
        self.status = np.full(self.count, PENDING, np.uint8)
        # (count, m), with NaN where the status is not OK. None before the first value.
        self.values: Array | None = None
        self.reasons: dict[int, str] = {}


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
            key: max(r.start + len(_values(r)) for r in records if r.kind in _VALUE_TYPES)
            for key, records in self._unclaimed.items()
            if any(record.kind in _VALUE_TYPES for record in records)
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
                "it must always return the same number of outputs, also as in any checkpoint"
            )

    def arranged(self, values: Array, outputs: Outputs | None) -> Array:
        """Reorders values whose columns are `outputs` to match the earlier ones. Raises if they
        cannot match.
        """
        if self.outputs is not None and (outputs is not None or self._outputs is not None):
            values = self.outputs.arranged(values, outputs or Outputs((values.shape[1:],)))
        self.check_shape(values)
        return values

    def record(self, entry: Entry, start: int, values: Array, outputs: Outputs | None = None) -> None:
        """Keeps finite float64 or complex128 values, (n,) or (n, m), for the points from `start` on."""
        values = self.arranged(values, outputs)
        self._commit(self._layout_records(outputs))
        if self.file is not None:
            self.file.append([_value_record(entry, start, values)])
        self._store(entry, start, values)

    def record_all(self, results: Mapping[int, Array | str], outputs: Outputs) -> None:
        """Stores the results of several runs by id, all or none of them.

        A result is the arranged value of one point, or the reason for its failure.
        """
        has_values = not all(isinstance(result, str) for result in results.values())
        records = self._layout_records(outputs if has_values else None)
        for number, result in results.items():
            entry, index = self.locate(number)
            if isinstance(result, str):
                records.append(Record(_FAILURE, _to_json(result), entry.key, index, 1))
            else:
                records.append(_value_record(entry, index, result))
        self._commit(records)

    def _layout_records(self, outputs: Outputs | None) -> list[Record]:
        if outputs is None or outputs.is_plain or self.output_shape is not None:
            return []
        return [Record(_OUTPUTS, _to_json(outputs.describe()))]

    def record_failure(self, entry: Entry, start: int, stop: int, reason: str) -> None:
        """Stores a failure. A later value replaces a failure, but a failure never replaces a value."""
        self._commit([Record(_FAILURE, _to_json(reason), entry.key, start, stop - start)])

    def note(self, content: Any) -> None:
        """Keeps a decision that a resumed run must repeat, as JSON. It joins `notes`."""
        self._commit([Record(_NOTE, _to_json(content))])

    def count(self, status: int) -> int:
        return sum(int(np.count_nonzero(entry.status == status)) for entry in self.entries)

    def table(self, entries: Sequence[Entry]) -> Array:
        """The (n, m) values of some entries, read-only, with NaN for those that are missing."""
        dtype = np.result_type(float, *{entry.values.dtype for entry in entries if entry.values is not None})
        table = np.empty((sum(entry.count for entry in entries), *(self.output_shape or (1,))), dtype)
        start = 0
        for entry in entries:
            rows, start = table[start : start + entry.count], start + entry.count
            rows[:] = np.nan if entry.values is None else entry.values
            if entry.values is not None and entry.values.dtype == dtype:
                # The entry now shares its memory with the table, until `_store` has to change it.
                entry.values = checks.frozen(rows)
        return checks.frozen(table)

    def samples(self) -> Samples:
        """All runs, as they stand now."""
        entries, inputs = [entry for entry in self.entries if not entry.source.is_test], self.inputs
        ids = np.concatenate([np.empty(0, np.int64), *(e.first + np.arange(e.count) for e in entries)])
        status = np.concatenate([np.empty(0, np.uint8), *(entry.status for entry in entries)])
        reasons = {e.first + index: e.reasons[index] for e in entries for index in sorted(e.reasons)}
        outputs = self.outputs or Outputs(((),))
        values = self.table(entries).reshape(len(ids), *outputs.shape).copy()

        def points() -> Floats:
            _core.ensure_memory(16.0 * len(ids) * inputs.dim, f"{len(ids)} points of {inputs.dim} variables")
            parts = [entry.source.points(inputs, 0, entry.count) for entry in entries]
            return np.concatenate([np.empty((0, inputs.dim)), *parts])

        return Samples(
            ids, points, values, _STATUS_WORDS[status], reasons, inputs.names, outputs.column_names
        )

    def contents(self) -> list[tuple[Any, ...]]:
        """The runs as records in plain tuples, for `restore`."""
        records = [] if self._outputs is None else [Record(_OUTPUTS, _to_json(self._outputs.describe()))]
        for entry in self.entries:
            records.append(Record(_SOURCE, _to_json(entry.source.describe()), entry.key, entry.first))
            records += [Record(_FAILURE, _to_json(why), entry.key, i, 1) for i, why in entry.reasons.items()]
            for index in np.flatnonzero(entry.status == OK).tolist():
                assert entry.values is not None
                row = entry.values[index].reshape(1, *(self.output_shape or ()))
                records.append(_value_record(entry, index, row))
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
        if self.file is not None and records:
            self.file.append(records)
        self._replay(records)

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
            self._outputs = Outputs.from_description(json.loads(bytes(payload)))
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
            failed = start + np.flatnonzero(entry.status[start : start + width] != OK)
            entry.status[failed] = FAILED
            entry.reasons.update(dict.fromkeys(failed.tolist(), str(json.loads(bytes(payload)))))
        elif kind in _VALUE_TYPES:
            values = _values(record)
            self.check_shape(values)
            self._store(entry, start, values)

    def _accept_inputs(self, payload: bytes) -> None:
        if self.inputs.marginals is not None and self.file is not None and payload != self._described:
            if (change := self.inputs.change_from(Inputs.from_description(json.loads(payload)))) is not None:
                raise self.file.refusal(
                    f"it belongs to a study with {change}; choose another path, or delete it to start again"
                )
            self._described = payload
        self._stored_inputs = payload

    def _store(self, entry: Entry, start: int, values: Array) -> None:
        table, stop = checks.columns(values), start + len(values)
        if self._outputs is not None and self._outputs.size != table.shape[1]:
            # A crash came after the outputs' layout was stored and before their first value, so it is stale.
            self._outputs = None
        if entry.values is None:
            what = f"{entry.count} samples of {table.shape[1]} outputs"
            _core.ensure_memory(table.itemsize * table.shape[1] * entry.count, what)
            entry.values = np.full((entry.count, table.shape[1]), np.nan, table.dtype)
        elif table.itemsize > entry.values.itemsize or not entry.values.flags.writeable:
            entry.values = entry.values.astype(np.result_type(entry.values, table))
        self.output_shape = values.shape[1:]
        entry.values[start:stop], entry.status[start:stop] = table, OK
        if entry.reasons:
            for index in range(start, stop):
                entry.reasons.pop(index, None)


def _value_record(entry: Entry, start: int, values: Array) -> Record:
    kind, outputs = values.dtype.kind.encode(), values.shape[1] if values.ndim == 2 else 0
    return Record(kind, values.astype(_VALUE_TYPES[kind], copy=False).tobytes(), entry.key, start, outputs)


def _values(record: Record) -> Array:
    values = np.frombuffer(record.payload, _VALUE_TYPES[record.kind])
    return values.reshape(-1, record.width) if record.width else values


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
