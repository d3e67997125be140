"""The files that commands open and write."""

import io
import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO, TypeVar

from .._base.atomic import is_plain_file, replacing
from .._plans.load import load
from .._plans.plan import Plan
from .._surrogate.series import Series

_Kind = TypeVar("_Kind", Plan, Series)

# Rows are computed and written this many numbers at a time.
_PIECE = 2**17


def load_stored(path: str) -> Plan | Series:
    if is_study_file(path):
        raise ValueError(f"{path} is a study file; this needs the .npz that `run`, `fit` or `plan` wrote")
    return load(path)


def load_as(path: str, kind: type[_Kind]) -> _Kind:
    stored = load_stored(path)
    if isinstance(stored, kind):
        return stored
    if kind is Plan:
        raise ValueError(f"{path} holds a fitted series, but this needs the plan that `plan` wrote")
    raise ValueError(f"{path} holds a plan, but this needs the series that `fit` makes from it")


@contextmanager
def writing(path: str | None) -> Iterator[BinaryIO]:
    if path is None and isinstance(sys.stdout.buffer, io.RawIOBase):
        # Under PYTHONUNBUFFERED, a write to a full disk would take part of the data and raise nothing.
        with open(sys.stdout.fileno(), "wb", closefd=False) as stream:
            yield stream
    elif path is None:
        yield sys.stdout.buffer
    else:
        with replacing(path) as stream:
            yield stream


def ranges(start: int, stop: int, width: int) -> Iterator[tuple[int, int]]:
    """Pieces of the rows that take little memory at `width` numbers a row."""
    step = max(1, _PIECE // width)
    return ((first, min(first + step, stop)) for first in range(start, stop, step))


def is_study_file(path: str) -> bool:
    return path.lower().endswith(".toml")


def report(path: str, text: str, *, is_named: bool = True) -> None:
    """Says what was saved, unless that would mix with the file in a pipe."""
    if is_plain_file(path):
        say(f"{path}: {text}" if is_named else text)


def say(text: str) -> None:
    """Prints names that the terminal's encoding lacks as escapes."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))


def finite(value: Any) -> Any:
    """Replaces NaN and infinity by None, since JSON has neither."""
    if isinstance(value, dict):
        return {key: finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def aligned(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
