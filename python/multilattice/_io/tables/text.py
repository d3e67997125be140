"""From a file to numbered lines of text."""

import codecs
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager

from ... import _core
from ..._base.atomic import PathLike
from ..._base.errors import FormatError, LimitError, warn

MAX_BYTES = 2 * 2**30

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTAINERS = ((b"PK\x03\x04", "a zip archive"), (b"\x1f\x8b", "compressed with gzip"))
_UNDECODED = re.compile("[\udc80-\udcff]")


@contextmanager
def reading(path: PathLike) -> Iterator[bytes]:
    """The file's content. Refusals inside the block get its name."""
    with naming(path):
        yield _read(os.fspath(path))


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Puts the file's name before the message of a refusal."""
    try:
        yield
    except (FormatError, LimitError) as error:
        raise type(error)(f"cannot read {path}: {error}") from None


def _read(path: str) -> bytes:
    with open(path, "rb") as stream:
        check_size(os.fstat(stream.fileno()).st_size)
        # A pipe states no size, so the limit is also kept while reading.
        pieces, size = [], 0
        while piece := stream.read(2**26):
            pieces.append(piece)
            size += len(piece)
            check_size(size)
    return b"".join(pieces)


def check_size(size: int, what: str = "it is") -> None:
    if size > MAX_BYTES:
        raise LimitError(f"{what} larger than the limit of {MAX_BYTES / 2**30:g} GiB; split it")
    _core.ensure_memory(2.0 * size, "this file")


def split_lines(data: bytes, encoding: str | None) -> list[str]:
    """Line n is at index n − 1. Bytes that are not UTF-8 survive, as they do no harm in a comment."""
    for magic, kind in _CONTAINERS:
        if data.startswith(magic):
            raise FormatError(f"it is {kind}; unpack it first")
    _core.ensure_memory(5.0 * len(data) + 130.0 * max(data.count(b"\n"), data.count(b"\r")), "its lines")
    text = _decode(data, encoding)
    if "\0" in text:
        raise FormatError("it is not text: it holds NUL bytes, as binary and half-written files do")
    # Joined files have byte-order marks in the middle, and DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").split("\n")


def _decode(data: bytes, encoding: str | None) -> str:
    name = next((name for mark, name in _MARKS if data.startswith(mark)), encoding or _unmarked(data))
    try:
        return data.decode(name, "surrogateescape" if name == "utf-8" else "strict")
    except LookupError:
        raise ValueError(f"unknown encoding {name!r}; try 'utf-8' or 'cp1252'") from None
    except UnicodeError as error:
        raise FormatError(f"it is truncated or not in {name} ({error}); give its encoding") from None


def _unmarked(data: bytes) -> str:
    """Digits in UTF-16 have a zero in every other byte."""
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) // 4 + min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def check_decoded(number: int, text: str) -> None:
    if _UNDECODED.search(text):
        raise FormatError(
            f"line {number}: {shown(text)} is not UTF-8, and its code page cannot be told; "
            "give the encoding, such as cp1252"
        )


def decoded_names(number: int, names: list[str]) -> list[str]:
    """Names or labels that are not UTF-8 are read as cp1252. A wrong guess garbles them, but no number."""
    if not _UNDECODED.search("".join(names)):
        return names
    names = [name.encode("utf-8", "surrogateescape").decode("cp1252", "replace") for name in names]
    odd = next(name for name in names if not name.isascii())
    warn(
        f"line {number} is not UTF-8; assuming the code page cp1252, which gives {shown(odd)}. "
        "Give the encoding if that is wrong"
    )
    return names


def shown(text: str) -> str:
    """A short quotation for a message."""
    text = _UNDECODED.sub("\ufffd", text)
    return repr(text if len(text) <= 40 else text[:37] + "...")
