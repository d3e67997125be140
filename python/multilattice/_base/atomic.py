"""Writing a file so that it appears whole or not at all."""

import errno
import io
import os
import re
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

PathLike: TypeAlias = str | os.PathLike[str]

# The most symbolic links that are followed, as on Linux.
_MOST_LINKS = 40
# The most characters of a file's name that go into the name of its draft, which must stay within 255 bytes.
_DRAFT_NAME = 50


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """A stream whose content takes the place of `path` if the block ends without an exception.

    A file that cannot be replaced is refused before the block runs, as far as that can be foreseen.
    """
    try:
        if (descriptor := _descriptor(path)) is not None:
            # Such as /dev/stdout: the shell has opened it, perhaps to append to a log.
            sys.stdout.flush()
            with _InOrder(os.dup(descriptor)) as stream:
                yield stream
        elif os.path.exists(path) and not os.path.isfile(path):
            # A pipe or a device cannot be replaced, and a directory is refused here by name.
            with open(path, "wb") as stream:
                yield stream
        else:
            with _drafting(Path(os.path.realpath(path)), os.fspath(path)) as stream:
                yield stream
    except OSError as error:
        # The error of a failed write, as on a full disk, has no file name of its own.
        if error.filename is None and error.errno is not None:
            error.filename = os.fspath(path)
        raise


@contextmanager
def _drafting(target: Path, name: str) -> Iterator[BinaryIO]:
    """Writes a draft beside the target, and renames it. Errors call both files by this `name`."""
    draft = target.with_name(f".{target.name[:_DRAFT_NAME]}.{secrets.token_hex(4)}.tmp")
    try:
        _check_not_held(target)
        with open(draft, "xb") as stream:
            yield stream
            stream.flush()
            sync(stream.fileno())
        # There may be no old file, and some file systems have no modes.
        with suppress(OSError):
            shutil.copymode(target, draft)
        try:
            os.replace(draft, target)
        except PermissionError:
            # Windows renames nothing over a file that another program has open, but may allow writing to it.
            shutil.copyfile(draft, target)
        sync_directory(target.parent)
    except OSError as error:
        if error.filename in (str(draft), str(target)):
            raise type(error)(error.errno, error.strerror, name) from None
        raise
    finally:
        if os.path.lexists(draft):
            # Windows deletes no file that is read-only, as the draft is if its target was.
            with suppress(OSError):
                draft.chmod(0o600)
            draft.unlink()


def _check_not_held(target: Path) -> None:
    """Refuses a file that can neither be renamed nor written to, as one that Excel has open on Windows."""
    try:
        os.replace(target, target)
    except PermissionError:
        try:
            open(target, "r+b").close()
        except PermissionError:
            cause = "it is read-only, or open in another program; close it there, or choose another name"
            raise PermissionError(errno.EACCES, cause, str(target)) from None
    except OSError:
        # There is no such file yet, or writing the draft will name the fault.
        pass


def is_plain_file(path: PathLike) -> bool:
    """Whether the path names a file itself, and not a stream that may lead to one."""
    return os.path.isfile(path) and _descriptor(path) is None


def sync(descriptor: int) -> None:
    """Waits until a file is on the disk, where the file system can tell."""
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS):
            raise


def sync_directory(path: PathLike) -> None:
    """Syncs a directory, so that a new file's name survives a loss of power. Windows and some
    mounts cannot.
    """
    with suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


class _InOrder(io.BufferedWriter):
    """A stream that refuses to seek.

    A zip writer seeks back to its headers if it can, which goes wrong on a file that is open for appending.
    """

    def __init__(self, descriptor: int) -> None:
        super().__init__(io.FileIO(descriptor, "w"))

    def seekable(self) -> bool:
        return False

    def seek(self, *_: int) -> int:
        raise io.UnsupportedOperation("seek")

    def tell(self) -> int:
        raise io.UnsupportedOperation("tell")


def _descriptor(path: PathLike) -> int | None:
    """The open file of this process that a path such as /dev/stdout or /dev/fd/3 stands for."""
    current = os.path.abspath(path)
    for _ in range(_MOST_LINKS):
        folder, name = os.path.split(current)
        folder = os.path.realpath(folder)
        if re.fullmatch(rf"/dev/fd|/proc/{os.getpid()}(/task/\d+)?/fd", folder) and os.path.exists(current):
            return int(name)
        if not os.path.islink(current):
            break
        current = os.path.join(folder, os.readlink(current))
    return None
