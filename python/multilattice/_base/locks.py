"""Keeping two processes from writing one file, also on file systems that have no locks of their own."""

import os
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

_POLL_SECONDS = 0.02


class InUse(Exception):
    """Another process holds the lock. The argument is advice to add to a message, and may be empty."""


@contextmanager
def holding(descriptor: int, path: str, wait: float) -> Iterator[None]:
    """Locks a file that is open for writing, or raises `InUse` after `wait` seconds.

    The system's lock ends with its process. Where there is none, as on Lustre without `flock`, a marker
    beside the file names its holder, and is broken once that process is seen to be gone.
    """
    # It takes as long to import as NumPy, and most programs have no checkpoint.
    import filelock

    try:
        _keep_trying(lambda: filelock.lock_descriptor(descriptor, blocking=False), wait)
    except OSError:
        release = _mark(path, wait)
    else:
        release = lambda: filelock.unlock_descriptor(descriptor)  # noqa: E731
    try:
        yield
    finally:
        with suppress(OSError, ValueError):
            release()


def is_held(path: str) -> bool:
    """Whether some process is `holding` the file. It needs no right to write."""
    import filelock

    with suppress(OSError), open(path, "rb") as stream:
        if sys.platform == "win32":
            return not filelock.lock_descriptor(stream.fileno(), blocking=False)
        import fcntl

        try:
            # On NFS only a shared lock can be had on a file that is open for reading.
            fcntl.flock(stream.fileno(), fcntl.LOCK_SH | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            return True
    marker = _marker(path)
    if not os.path.exists(marker.lock_file):
        return False
    # A short wait gives it the time to break a marker whose holder is dead.
    with suppress(OSError), marker.acquire(2 * _POLL_SECONDS, _POLL_SECONDS):
        return False
    return True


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
    """Takes the marker, and returns what gives it back."""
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
