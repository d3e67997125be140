"""Keeping two processes from writing one file, also on file systems that have no locks of their own."""

import os
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

_POLL_SECONDS = 0.02
# Nobody else can read a byte that is locked on Windows, so the lock is on one far beyond the end of the file.
_LOCKED_BYTE = 2**40


class InUse(Exception):
    """Another process holds the lock. The argument is advice to add to a message, and may be empty."""


@contextmanager
def holding(descriptor: int, path: str, wait: float) -> Iterator[None]:
    """Locks a file that is open for writing, or raises `InUse` after `wait` seconds.

    The system's lock ends with its process. Where there is none, as on Lustre without `flock`, a marker
    file beside it names the process that holds the lock. If that has died, the next one removes the marker.
    """
    try:
        _keep_trying(lambda: _lock(descriptor), wait)
    except OSError:
        release = _mark(path, wait)
    else:
        release = lambda: _unlock(descriptor)  # noqa: E731
    try:
        yield
    finally:
        with suppress(OSError, ValueError):
            release()


def is_held(path: str) -> bool:
    """Whether some process is `holding` the file. It needs no right to write."""
    with suppress(OSError), open(path, "rb") as stream:
        if sys.platform == "win32":
            if not _lock(stream.fileno()):
                return True
            _unlock(stream.fileno())
            return False
        import fcntl

        try:
            # On NFS only a shared lock can be had on a file that is open for reading.
            fcntl.flock(stream.fileno(), fcntl.LOCK_SH | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            return True
    marker = _marker(path)
    if not os.path.exists(marker.lock_file):
        return False
    # During a short wait, filelock removes a marker whose process has died.
    with suppress(OSError), marker.acquire(2 * _POLL_SECONDS, _POLL_SECONDS):
        return False
    return True


if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int) -> bool:
        """False if another process has the lock."""
        try:
            _set_lock(descriptor, msvcrt.LK_NBLCK)
        except PermissionError:
            return False
        return True

    def _unlock(descriptor: int) -> None:
        _set_lock(descriptor, msvcrt.LK_UNLCK)

    def _set_lock(descriptor: int, mode: int) -> None:
        position = os.lseek(descriptor, 0, os.SEEK_CUR)
        os.lseek(descriptor, _LOCKED_BYTE, os.SEEK_SET)
        try:
            msvcrt.locking(descriptor, mode, 1)
        finally:
            os.lseek(descriptor, position, os.SEEK_SET)

else:

    def _lock(descriptor: int) -> bool:
        """False if another process has the lock."""
        # It takes as long to import as NumPy, and most programs have no checkpoint.
        import filelock

        return filelock.lock_descriptor(descriptor, blocking=False)

    def _unlock(descriptor: int) -> None:
        import filelock

        filelock.unlock_descriptor(descriptor)


def _keep_trying(take: Callable[[], bool], wait: float) -> None:
    deadline = time.monotonic() + wait
    while not take():
        if time.monotonic() >= deadline:
            raise InUse("")
        time.sleep(_POLL_SECONDS)


def _marker(path: str) -> Any:
    import filelock

    return filelock.SoftFileLock(f"{os.path.realpath(path)}.lock", thread_local=False)


def _mark(path: str, wait: float) -> Callable[[], None]:
    """Creates the marker file, and returns the function that removes it."""
    marker = _marker(path)
    try:
        marker.acquire(wait + 2 * _POLL_SECONDS, _POLL_SECONDS)
    except TimeoutError:
        raise InUse(f"; if that was killed on another machine, delete {marker.lock_file}") from None
    except OSError as error:
        warnings.warn(
            f"{path} cannot be locked ({error.strerror}); see to it that no other run uses it", stacklevel=1
        )
    release: Callable[[], None] = marker.release
    return release
