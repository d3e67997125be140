"""The file format of plans and series: a NumPy .npz of plain arrays, with a checksum."""

import hashlib
import json
import math
import os
import zipfile
from collections.abc import Callable, Mapping
from typing import IO, Any, TypeAlias, TypeVar

import numpy as np

from .. import _core
from .._base.atomic import PathLike, replacing
from .._base.checks import Array
from .._base.errors import FormatError, LimitError

FORMAT = "multilattice"
# A file gets the lowest version that can hold it, so that older releases open what they can.
VERSION = 5
# Far beyond any real file, so that a damaged or foreign one is refused before it is unpacked.
MAX_BYTES = 16 * 2**30
MAX_ENTRIES = 64

Parts: TypeAlias = dict[str, Array]
_Built = TypeVar("_Built")


def to_parts(kind: str, fields: Mapping[str, Any], version: int = 1) -> Parts:
    """The fields as arrays, without those that are None."""
    header = {"format": FORMAT, "version": np.int64(version), "kind": kind}
    return {name: np.asarray(value) for name, value in {**header, **fields}.items() if value is not None}


def checksum(parts: Mapping[str, Array]) -> str:
    digest = hashlib.sha256()
    for name in sorted(parts):
        array = parts[name].astype(parts[name].dtype.newbyteorder("<"), order="C", copy=False)
        digest.update(f"{name} {array.dtype.str} {list(array.shape)}\n".encode())
        digest.update(array.reshape(-1).view(np.uint8).data)
    return digest.hexdigest()


def field(parts: Parts, name: str, kinds: str, ndim: int) -> Array:
    """An entry that must be present, of one of some NumPy kinds and of a given rank."""
    if name not in parts:
        raise FormatError(f"the entry {name!r} is missing")
    if parts[name].dtype.kind not in kinds or parts[name].ndim != ndim:
        raise FormatError(f"the entry {name!r} has the wrong type or shape")
    return parts[name]


def optional(parts: Parts, name: str, kinds: str, ndim: int = 0) -> Any:
    """An entry as Python objects, or None."""
    return field(parts, name, kinds, ndim).tolist() if name in parts else None


def packed(content: Any) -> Array:
    """Plain data as an entry: the bytes of its JSON."""
    return np.frombuffer(json.dumps(content, separators=(",", ":")).encode(), np.uint8)


def unpacked(parts: Parts, name: str, build: Callable[[Any], _Built]) -> _Built:
    """Parses the JSON of a `packed` entry, and passes it to `build`."""
    text = field(parts, name, "u", 1).tobytes()
    try:
        return build(json.loads(text))
    except (ValueError, TypeError, LookupError, OverflowError, RecursionError) as error:
        raise FormatError(f"the entry {name!r} makes no sense ({error})") from error


def write(path: PathLike, parts: Parts) -> None:
    _check_size(sum(array.nbytes for array in parts.values()))
    entries: dict[str, Any] = {**parts, "checksum": checksum(parts)}
    with replacing(path) as stream:
        np.savez(stream, **entries)


def read(path: PathLike) -> Parts:
    with open(os.fspath(path), "rb") as stream:
        if stream.read(len(FORMAT) + 11) == f"{FORMAT} checkpoint".encode():
            raise FormatError(
                "it is a checkpoint; pass it to read_samples, or as checkpoint= to the call that wrote it"
            )
        try:
            parts = _read_entries(stream)
        except (FormatError, MemoryError):
            raise
        except Exception as error:
            # Damage shows up in zipfile, zlib and NumPy's header parser under many different types.
            raise FormatError(
                f"it is not a multilattice file, or it is truncated or damaged ({error})"
            ) from error
    if "format" not in parts or parts["format"].tolist() != FORMAT:
        raise FormatError("it is not a multilattice plan or series")
    version = int(field(parts, "version", "iu", 0))
    if version > VERSION:
        raise FormatError(
            f"it has format version {version}, newer than version {VERSION}; upgrade multilattice"
        )
    stated = str(field(parts, "checksum", "U", 0))
    del parts["checksum"]
    if version < 1 or stated != checksum(parts):
        raise FormatError("its checksum does not match, so it was altered or damaged after it was saved")
    return parts


def kind_of(path: PathLike) -> str | None:
    """Whether an archive of any version holds a plan or a series. Its arrays are not read."""
    try:
        with np.load(path) as entries:
            return str(entries["kind"]) if str(entries["format"]) == FORMAT else None
    except Exception:
        # Another program's archive, or a damaged one, fails under many different types.
        return None


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise LimitError(f"the file's arrays take {size / 2**30:.1f} GiB; the limit is {MAX_BYTES >> 30} GiB")


def _read_entries(stream: IO[bytes]) -> Parts:
    with zipfile.ZipFile(stream) as archive:
        entries = archive.infolist()
        if len(entries) > MAX_ENTRIES:
            raise FormatError("it is not a multilattice plan or series")
        size = sum(entry.file_size for entry in entries)
        _check_size(size)
        _core.ensure_memory(2.0 * size, "reading this file")
        parts = {}
        for entry in entries:
            with archive.open(entry) as member:
                parts[entry.filename.removesuffix(".npy")] = read_npy(member, entry.file_size)
    return parts


def read_npy(stream: IO[bytes], size: int) -> Array:
    """An array from `size` bytes of .npy data. Its header is not trusted with an allocation."""
    npy: Any = np.lib.format
    is_first_version = npy.read_magic(stream) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0)(stream)
    if dtype.kind not in "biufcU" or dtype.itemsize == 0:
        raise FormatError(f"it holds an array of {dtype}, not of numbers or text")
    if math.prod(shape) * dtype.itemsize != size - stream.tell():
        raise FormatError(f"it is truncated or damaged: an array of shape {shape} does not match its size")
    stream.seek(0)
    array: Array = npy.read_array(stream, allow_pickle=False)
    return array
