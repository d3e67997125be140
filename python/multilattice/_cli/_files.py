"""The files that commands open and write."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO, TypeVar

from .._base.atomic import is_plain_file, replacing
from .._plans.load import load
from .._plans.plan import Plan
from .._surrogate.series import Series

_Kind = TypeVar("_Kind", Plan, Series)

# Rows are computed and written this many numbers at a time.
_PIECE = 2**17


def load_as(path: str, kind: type[_Kind]) -> _Kind:
    stored = load(path)
    if isinstance(stored, kind):
        return stored
    if kind is Plan:
        raise ValueError(f"{path} holds a fitted series, but this needs the plan that `plan` wrote")
    raise ValueError(f"{path} holds a plan, but this needs the series that `fit` makes from it")


def check_output(path: str | None, *inputs: str | None) -> None:
    """Refuses a bad destination before the work and not after it."""
    if path is None:
        return
    if not os.path.isdir(os.path.dirname(path) or "."):
        raise FileNotFoundError(errno.ENOENT, "its directory does not exist", path)
    for source in inputs:
        if source and os.path.isfile(source) and os.path.isfile(path) and os.path.samefile(source, path):
            raise ValueError(f"the output {path} is also an input; choose another name")


@contextmanager
def writing(path: str | None) -> Iterator[BinaryIO]:
    if path is None:
        yield sys.stdout.buffer
    else:
        with replacing(path) as stream:
            yield stream


def ranges(start: int, stop: int, width: int) -> Iterator[tuple[int, int]]:
    """Pieces of the rows that take little memory at `width` numbers a row."""
    step = max(1, _PIECE // width)
    return ((first, min(first + step, stop)) for first in range(start, stop, step))


def report(path: str, text: str) -> None:
    """Says what was saved, unless that would mix with the file in a pipe."""
    if is_plain_file(path):
        say(f"{path}: {text}")


def say(text: str) -> None:
    """Prints names that the terminal's encoding lacks as escapes."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))
