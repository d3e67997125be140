"""Writing a table piece by piece, with digits that read back exactly."""

from collections.abc import Iterable, Sequence
from pathlib import PurePath
from typing import Any, BinaryIO

import numpy as np

from ..._base.atomic import PathLike
from ..._base.checks import Array, columns
from .labels import label_cell
from .names import to_cell

_DELIMITERS = {".tsv": "\t", ".txt": " ", ".dat": " "}
_NOT_TABLES = (".npz", ".xlsx", ".xls", ".ods", ".mat", ".json", ".parquet", ".h5", ".gz", ".zip")


def table_format(path: PathLike | None) -> str:
    """The delimiter that the extension stands for, or "npy". The default is CSV."""
    suffix = "" if path is None else PurePath(path).suffix.lower()
    if suffix in _NOT_TABLES:
        raise ValueError(f"cannot write a table as {suffix}; name it .csv, .tsv, .txt or .npy")
    return "npy" if suffix == ".npy" else _DELIMITERS.get(suffix, ",")


def write_rows(
    stream: BinaryIO,
    form: str,
    names: Sequence[str],
    count: int,
    pieces: Iterable[tuple[Array | None, Array]],
    labels: Sequence[Sequence[object] | None] = (),
) -> None:
    """Writes `count` rows. Each piece is a column of node numbers or None, and the other columns.

    In text, a column that has `labels` gets them in place of their positions.
    """
    if form != "npy":
        stream.write((form.join(map(to_cell, names)) + "\n").encode())
    for index, (nodes, values) in enumerate(pieces):
        if form != "npy":
            stream.write(_text(nodes, columns(values), form, labels).encode())
            continue
        block = values if nodes is None else np.column_stack([nodes, values])
        if index == 0:
            npy: Any = np.lib.format
            shape = (count, *block.shape[1:])
            npy.write_array_header_1_0(
                stream, {"descr": block.dtype.str, "fortran_order": False, "shape": shape}
            )
        stream.write(block.tobytes())


def labelled_cells(point: Sequence[float], labels: Sequence[Sequence[object] | None]) -> list[str]:
    return [repr(x) if own is None else label_cell(own[int(x)]) for x, own in zip(point, labels, strict=True)]


def _text(
    nodes: Array | None, values: Array, delimiter: str, labels: Sequence[Sequence[object] | None]
) -> str:
    spell: Any = _complex if values.dtype.kind == "c" else repr
    rows = (labelled_cells(row, labels) if any(labels) else map(spell, row) for row in values.tolist())
    lines = list(map(delimiter.join, rows))
    if nodes is not None:
        lines = [f"{node}{delimiter}{line}" for node, line in zip(nodes.tolist(), lines, strict=True)]
    return "\n".join(lines) + "\n"


def _complex(value: complex) -> str:
    """Without brackets, so that MATLAB reads it as well as NumPy."""
    return f"{value.real!r}{value.imag:+}j"
