"""The file of a journal: a header, then records that are only ever appended.

It survives being cut off at any byte. docs/files.md gives the format.
"""

import contextlib
import io
import json
import os
import struct
import time
import weakref
import zlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from .._base import locks
from .._base.atomic import PathLike, sync, sync_directory
from .._base.errors import FormatError

# A file gets a later version than the usual one only if a reader of that would misread it.
VERSION, _USUAL_VERSION = 5, 2
_TITLE = b"multilattice checkpoint "
_MARK = b"\x89MLR"
# The mark, then the key, the start, the payload's bytes, the width and the kind of a `Record`.
_HEAD = struct.Struct("<4s12sQQIc")
_CRC_BYTES = 4
# A write outlives the process at once. Syncing, against power loss, is slow enough to be rationed.
_SYNC_SECONDS = 1.0
# Far more than any title or identity takes, so that a foreign file is not read whole.
_LONGEST_LINE = 2**20

# A forked worker shares its parent's locks through these, and may outlive it.
_locked_streams: "weakref.WeakSet[io.FileIO]" = weakref.WeakSet()


def _close_inherited() -> None:
    for stream in list(_locked_streams):
        stream.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_close_inherited)


class Record(NamedTuple):
    kind: bytes
    payload: bytes | memoryview
    # Of the source whose points are meant.
    key: bytes = b""
    start: int = 0
    width: int = 0

    def encoded(self) -> bytes:
        body = (
            _HEAD.pack(_MARK, self.key, self.start, len(self.payload), self.width, self.kind) + self.payload
        )
        return body + zlib.crc32(body).to_bytes(_CRC_BYTES, "little")


class RecordFile:
    """Anyone may read at any time; appending takes the lock."""

    def __init__(self, path: PathLike) -> None:
        self.path = os.fspath(path)
        # The function that is sampled may change the working directory.
        self.absolute = os.path.abspath(self.path)
        self.version = _USUAL_VERSION
        self.identity: dict[str, Any] | None = None
        # Where the last whole record that was read or written ends.
        self._position = 0
        self._stream: io.FileIO | None = None
        self._synced = time.monotonic()

    @contextlib.contextmanager
    def locked(self, identity: Mapping[str, Any], wait: float) -> Iterator[list[Record]]:
        """Locks the file, and gives the records not yet read. It is created if need be.

        A file with another `identity` is refused, and so is one that stays locked for `wait` seconds.
        """
        with open(self.absolute, "r+b", buffering=0, opener=_creating) as stream, self._lock(stream, wait):
            self._stream = stream
            try:
                self._claim(stream, json.loads(json.dumps(identity)))
                yield self._read_records(stream)
                with self._explaining():
                    sync(stream.fileno())
            except BaseException:
                with contextlib.suppress(OSError, ValueError):
                    sync(stream.fileno())
                raise
            finally:
                self._stream = None

    def read_version(self) -> int:
        """The format version, from the header alone."""
        with open(self.absolute, "rb", buffering=0) as stream:
            self._read_header(stream)
        return self.version

    def read(self) -> list[Record]:
        """The records not yet read, without the lock."""
        if self._stream is not None:
            return []
        with open(self.absolute, "rb", buffering=0) as stream:
            self._read_header(stream)
            return self._read_records(stream)

    def has_header(self, identity: Mapping[str, Any]) -> bool:
        """Whether the file has a complete header. A header with another `identity` is refused."""
        try:
            with open(self.absolute, "rb", buffering=0) as stream:
                is_whole = stream.read(_LONGEST_LINE).count(b"\n") >= 2
                theirs = self._read_header(stream) if is_whole else None
        except FileNotFoundError:
            return False
        if theirs is not None:
            self._require(identity, theirs)
        return theirs is not None

    def append(self, records: Sequence[Record]) -> None:
        """Adds all of the records, or raises and leaves the file as it was."""
        self._append(b"".join(record.encoded() for record in records))

    def require_version(self, version: int) -> None:
        """Raises the file's version. Later versions only add kinds of content, so one digit is all that
        changes.
        """
        if self.version < version:
            assert self._stream is not None
            with self._explaining():
                self._stream.seek(len(_TITLE))
                self._stream.write(b"%d" % version)
            self.version = version

    @contextlib.contextmanager
    def _lock(self, stream: io.FileIO, wait: float) -> Iterator[None]:
        _locked_streams.add(stream)
        try:
            with locks.holding(stream.fileno(), self.absolute, wait):
                yield
        except locks.InUse as advice:
            raise ValueError(f"the checkpoint {self.path} is in use by another run{advice}") from None

    def _claim(self, stream: io.FileIO, identity: dict[str, Any]) -> None:
        line = json.dumps(identity, sort_keys=True).encode()
        headers = [b"%s%d\n%s\n" % (_TITLE, version, line) for version in range(1, VERSION + 1)]
        start = stream.read(len(headers[-1]))
        if not self._position and any(header != start and header.startswith(start) for header in headers):
            stream.truncate(0)
            self._append(headers[_USUAL_VERSION - 1])
            sync_directory(os.path.dirname(self.absolute))
        self._require(identity, self._read_header(stream))
        self.require_version(_USUAL_VERSION)

    def _require(self, identity: Mapping[str, Any], theirs: Mapping[str, Any]) -> None:
        if theirs != identity:
            names = sorted(identity.keys() | theirs.keys(), key=lambda name: (name != "function", name))
            differing = next(name for name in names if theirs.get(name) != identity.get(name))
            raise self.refusal(
                f"it belongs to a run with another {differing}; "
                "choose another path, or delete it to start again"
            )

    def _read_header(self, stream: io.FileIO) -> dict[str, Any]:
        if os.fstat(stream.fileno()).st_size < self._position:
            raise self.refusal("it was deleted or cut short while in use; open it anew")
        stream.seek(0)
        title, _, rest = stream.read(_LONGEST_LINE).partition(b"\n")
        line = rest.partition(b"\n")[0]
        if not title.startswith(_TITLE):
            raise self.refusal("it is some other file; choose another path")
        if title not in [b"%s%d" % (_TITLE, version) for version in range(1, VERSION + 1)]:
            raise self.refusal("it is from a newer release, or damaged; upgrade multilattice")
        try:
            self.identity = {**json.loads(line)}
        except (ValueError, TypeError, RecursionError):
            raise self.refusal("its header is damaged; choose another path") from None
        self.version = int(title[len(_TITLE) :])
        self._position = max(self._position, len(title) + len(line) + 2)
        return self.identity

    def _read_records(self, stream: io.FileIO) -> list[Record]:
        """The new records. A damaged one is skipped, and an incomplete last one is read again next time."""
        offset = stream.seek(self._position)
        data, records, position = stream.readall(), [], 0
        while 0 <= (position := data.find(_MARK, position)) <= len(data) - _HEAD.size:
            _, key, start, length, width, kind = _HEAD.unpack_from(data, position)
            end = position + _HEAD.size + length
            body, stated = memoryview(data)[position:end], data[end : end + _CRC_BYTES]
            if len(stated) < _CRC_BYTES or zlib.crc32(body).to_bytes(_CRC_BYTES, "little") != stated:
                position += 1
                continue
            records.append(Record(kind, body[_HEAD.size :], key, start, width))
            position = end + _CRC_BYTES
            self._position = offset + position
        return records

    def _append(self, data: bytes) -> None:
        stream = self._stream
        if stream is None:
            raise RuntimeError("the journal must be locked before it is changed")
        with self._explaining():
            end, rest = stream.seek(0, os.SEEK_END), memoryview(data)
            try:
                while rest:
                    rest = rest[stream.write(rest) :]
                if time.monotonic() - self._synced > _SYNC_SECONDS:
                    sync(stream.fileno())
                    self._synced = time.monotonic()
            except OSError:
                with contextlib.suppress(OSError):
                    stream.truncate(end)
                raise
        self._position = end + len(data)

    @contextlib.contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            advice = "The samples saved before are safe: make room, and run again to go on"
            raise OSError(
                error.errno, f"cannot add to the checkpoint ({error.strerror or error}). {advice}", self.path
            ) from error

    def refusal(self, cause: str) -> FormatError:
        return FormatError(f"cannot use {self.path} as a checkpoint: {cause}")


def _creating(path: str, flags: int) -> int:
    return os.open(path, flags | os.O_CREAT, 0o666)
