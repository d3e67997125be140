"""An append-only file of finished samples, which survives being cut off at any byte."""

import json
import os
import struct
import sys
import time
import zlib
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._base.atomic import PathLike
from .._base.checks import Array
from .._base.errors import FormatError

_TITLE = b"multilattice checkpoint "
_VERSION = 1
_MARK = b"\x89MLR"
# The mark, the key of the points, the first one's number, the payload's bytes, the outputs per
# point (0 for a plain number) and the type. The payload and a CRC-32 of both follow.
_HEAD = struct.Struct("<4s12sQQIc")
_TYPES = {b"f": "<f8", b"c": "<c16"}
_NOTE = b"n"


class Checkpoint:
    """Opens or creates the file. `identity` describes the run; another run's file is refused."""

    def __init__(self, path: PathLike, identity: Mapping[str, Any]) -> None:
        self._path = os.fspath(path)
        self.notes: list[Any] = []
        self._samples: dict[bytes, list[tuple[int, Array]]] = defaultdict(list)
        self._synced = time.monotonic()
        self._stream = open(self._path, "a+b")  # noqa: SIM115 (closed by `close`)
        try:
            self._stream.seek(0)
            self._lock()
            self._open(json.loads(json.dumps(identity)))
        except BaseException:
            self._stream.close()
            raise

    def _lock(self) -> None:
        if sys.platform == "win32":
            return
        import fcntl

        try:
            # Unlike flock, this lock is not inherited by forked workers, which may outlive the run.
            fcntl.lockf(self._stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise ValueError(f"the checkpoint {self._path} is in use by another run") from None
        except OSError:
            # Some network file systems have no locks.
            return

    def _open(self, identity: dict[str, Any]) -> None:
        header = b"%s%d\n%s\n" % (_TITLE, _VERSION, json.dumps(identity, sort_keys=True).encode())
        start = self._stream.read(len(header))
        if start == header:
            self._replay(self._stream.read())
        elif header.startswith(start):
            self._append(header[len(start) :])
        else:
            raise FormatError(f"cannot use {self._path} as a checkpoint: {self._mismatch(identity)}")

    def _mismatch(self, identity: dict[str, Any]) -> str:
        self._stream.seek(0)
        title = self._stream.readline(64)
        if not title.startswith(_TITLE):
            return "it is some other file; choose another path"
        if title != b"%s%d\n" % (_TITLE, _VERSION):
            return "it is from a newer release, or damaged; upgrade multilattice"
        try:
            theirs = json.loads(self._stream.readline(2**16))
            differing = next(name for name in identity if theirs[name] != identity[name])
        except (ValueError, LookupError, TypeError, StopIteration, RecursionError):
            return "its header is damaged; choose another path"
        return (
            f"it belongs to a run with another {differing}; choose another path, or delete it to start again"
        )

    def _replay(self, data: bytes) -> None:
        """Takes every whole record. A damaged one is skipped, and its samples are computed again."""
        position = 0
        while 0 <= (position := data.find(_MARK, position)) <= len(data) - _HEAD.size:
            _, key, start, length, outputs, kind = _HEAD.unpack_from(data, position)
            end = position + _HEAD.size + length
            record = memoryview(data)[position:end]
            if end + 4 > len(data) or zlib.crc32(record).to_bytes(4, "little") != data[end : end + 4]:
                position += 1
                continue
            if kind == _NOTE:
                self.notes.append(json.loads(bytes(record[_HEAD.size :])))
            elif kind in _TYPES:
                values = np.frombuffer(record[_HEAD.size :], _TYPES[kind])
                self._samples[key].append((start, values.reshape(-1, outputs) if outputs else values))
            position = end + 4

    def take(self, key: bytes) -> list[tuple[int, Array]]:
        """The (start, values) that earlier runs finished for some points."""
        return self._samples.pop(key, [])

    def record(self, key: bytes, start: int, values: Array) -> None:
        kind = values.dtype.kind.encode()
        outputs = values.shape[1] if values.ndim == 2 else 0
        self._write(key, start, outputs, kind, values.astype(_TYPES[kind], copy=False).tobytes())

    def note(self, content: Any) -> None:
        """Keeps a decision that a resumed run must repeat."""
        self._write(b"", 0, 0, _NOTE, json.dumps(content).encode())

    def _write(self, key: bytes, start: int, outputs: int, kind: bytes, payload: bytes) -> None:
        record = _HEAD.pack(_MARK, key, start, len(payload), outputs, kind) + payload
        self._append(record + zlib.crc32(record).to_bytes(4, "little"))

    def _append(self, data: bytes) -> None:
        # Flushing is enough to outlive the process. Syncing, against power loss, is slower.
        self._stream.write(data)
        self._stream.flush()
        if time.monotonic() - self._synced > 1.0:
            os.fsync(self._stream.fileno())
            self._synced = time.monotonic()

    def close(self) -> None:
        with self._stream:
            os.fsync(self._stream.fileno())
