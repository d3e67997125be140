"""The one place that decides whether a command may write to a path.

A file that exists is replaced only if it is recognised as an earlier output of the same kind, with
nothing added. Whatever cannot be read may hold results, and is left alone.
"""

import errno
import io
import os
import re
import warnings
from collections.abc import Callable, Collection
from typing import BinaryIO, TypeAlias

from .._base.atomic import is_plain_file
from .._base.errors import warn
from .._io import archive
from .._io.tables.dialect import split
from .._io.tables.names import from_cell
from .._io.tables.writer import table_format

# A function that says what would be lost by overwriting a file, or returns None if nothing would.
Inspector: TypeAlias = Callable[[str], str | None]

_PICTURES = (
    b"\x89PNG",
    b"%PDF",
    b"%!PS",
    b"\xff\xd8\xff",
    b"II*\0",
    b"MM\0*",
    b"RIFF",
    b"%% Creator: Matplotlib",
)
_PEEK_BYTES = 4096


def check_place(path: str | None, *inputs: str | None) -> None:
    """Refuses a destination that cannot be written, or that the command reads."""
    if path is None:
        return
    if not os.path.isdir(os.path.dirname(path) or "."):
        raise FileNotFoundError(errno.ENOENT, "its directory does not exist", path)
    if os.path.isdir(path):
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), path)
    for source in filter(None, inputs):
        is_linked = os.path.isfile(source) and os.path.isfile(path) and os.path.samefile(source, path)
        # A study's samples may not exist yet.
        if is_linked or (not os.path.exists(path) and os.path.realpath(source) == os.path.realpath(path)):
            raise ValueError(f"the output {path} is also an input; choose another name")


def check_output(path: str | None, inspect: Inspector, *inputs: str | None) -> None:
    """Refuses a bad destination before the work and not after it."""
    check_place(path, *inputs)
    if path is None or not is_plain_file(path) or not os.path.getsize(path):
        return
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            loss = inspect(path)
    except (ValueError, OSError, ImportError) as error:
        cause = str(error).removeprefix(f"cannot read {path}: ").partition(";")[0]
        loss = f"may hold results, as it cannot be read as an earlier output ({cause})"
    if loss is not None:
        raise ValueError(f"{path} {loss}. It was left as it is: choose another name, or delete it")


def check_series_name(path: str) -> None:
    """Refuses a table's name for a series. A user who writes `-o runs.csv` expects a table, and may
    have one.
    """
    suffix = os.path.splitext(path)[1].lower()
    # These names were once accepted, and so still are.
    if suffix in (".xlsx", ".ods", ".parquet"):
        warn(f"-o names the series, an .npz file, so {path} will not open as a table")
    if suffix in (".csv", ".tsv", ".html"):
        raise ValueError(
            f"-o names the series, an .npz file, and not {path}; "
            "`status -o` writes a table of a study's runs, and `report` a page"
        )


def check_report_name(path: str) -> None:
    suffix = os.path.splitext(path)[1]
    if re.fullmatch(r"\.[A-Za-z]\w{0,4}", suffix) and suffix.lower() not in (".html", ".htm", ".xhtml"):
        raise ValueError(
            f"the report is an HTML page, so {path} must end in .html; a browser prints it as PDF, "
            "and `plot` saves single charts"
        )


def stored(kind: str) -> Inspector:
    """An inspector that accepts a saved file of this kind: "plan" or "series"."""

    def inspect(path: str) -> str | None:
        found = archive.kind_of(path) if _start(path).startswith(b"PK") else None
        return None if found == kind else f"holds a {found}" if found else _foreign(f"a {kind}")

    return inspect


def page(path: str) -> str | None:
    with open(path, "rb") as stream:
        stream.seek(max(0, os.path.getsize(path) - _PEEK_BYTES))
        is_ours = re.search(rb"Written by multilattice [^<]*</p></body></html>\s*\Z", stream.read())
    return None if is_ours else _foreign("a report")


def picture(path: str) -> str | None:
    start = _start(path)
    is_picture = start.startswith(_PICTURES) or (start.startswith(b"<") and b"<svg" in start[:400])
    return None if is_picture else _foreign("a picture")


def starting_with(banner: bytes, what: str) -> Inspector:
    """An inspector that accepts a text file whose first line holds the banner."""
    return lambda path: None if banner in _start(path).partition(b"\n")[0] else _foreign(what)


def table_of(is_ours: Callable[[str], bool], but_rows: Collection[int | None] = ()) -> Inspector:
    """An inspector that accepts a table as `write_rows` writes it, with only the command's own columns.

    It refuses one whose number of rows is in `but_rows`, since that may be a simulator's results.
    """

    def inspect(path: str) -> str | None:
        delimiter, rows = table_format(path), 0
        if delimiter == "npy":
            return "may hold results, as a .npy file does not say what its numbers are"
        with open(path, encoding="utf-8", errors="replace") as stream:
            names = list(map(from_cell, split(stream.readline(2**24).rstrip("\n"), delimiter)))
            is_bare_name = (
                len(names) == 1 and names[0].isalpha() and os.path.getsize(path) <= len(names[0]) + 1
            )
            if not (is_bare_name or all(map(is_ours, names))):
                return _foreign("a table with just the columns that this command writes")
            # No blanks, comments or further cells.
            row = re.compile(delimiter.join([r"[-+.\dejnaif]+"] * len(names)) + r"\n?")
            for rows, line in enumerate(stream, 1):
                if not row.fullmatch(line):
                    return f"may hold results, as something was added in line {rows + 1}"
        return "may hold the results that the series was fitted to" if rows in but_rows else None

    return inspect


def unless_same(inspect: Inspector, write: Callable[[BinaryIO], None]) -> Inspector:
    """Nothing is lost either if the file holds the very bytes that `write` would put there."""

    def inspect_and_compare(path: str) -> str | None:
        if (loss := inspect(path)) is None:
            return None
        with open(path, "rb") as old:
            try:
                write(_Comparison(old))
            except _Differs:
                return loss
            return loss if old.read(1) else None

    return inspect_and_compare


class _Differs(Exception):
    pass


class _Comparison(io.BytesIO):
    """A stream that compares what is written to it with another stream, and stores nothing."""

    def __init__(self, other: BinaryIO) -> None:
        self._other = other

    def write(self, data: bytes, /) -> int:  # type: ignore[override]
        if self._other.read(len(data)) != data:
            raise _Differs
        return len(data)


def _start(path: str) -> bytes:
    with open(path, "rb") as stream:
        return stream.read(_PEEK_BYTES)


def _foreign(what: str) -> str:
    return f"may hold results, as it is not {what}"
