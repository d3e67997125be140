"""Reading a table from a text or .npy file."""

import dataclasses
import io
from typing import Literal

import numpy as np

from ..._base import checks
from ..._base.atomic import PathLike
from ..._base.checks import Array
from ..._base.errors import FormatError
from .. import archive
from .dialect import DELIMITERS, Options
from .labels import Codebook
from .parser import Table, parse
from .quotes import joined_rows, on_one_line
from .text import reading, split_lines


def read_table(
    path: PathLike,
    *,
    integers: bool = False,
    columns: int | None = None,
    delimiter: Literal["comma", "semicolon", "tab", "bar", "blank", ",", ";", "\t", "|", " "] | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    header: bool | None = None,
) -> Table:
    """Reads the numbers in a text or .npy file, whose form is detected.

    A first column without a name that counts the rows, as pandas and R write it, is left out. So,
    with a warning, is a named column that holds no numbers. Where such a column marks a run as failed,
    that row is NaN, but for a column that numbers the runs.

    Parameters
    ----------
    path : str or path
        The file.
    integers : bool, default False
        Reads int64, exactly, and refuses anything else.
    columns : int, optional
        The number of columns that the table must have.
    delimiter : {"comma", "semicolon", "tab", "bar", "blank"}, optional
        What separates the columns. The character itself will do too.
    decimal : {".", ","}, optional
        The decimal mark. The other one may then separate thousands.
    encoding : str, optional
        For text that is neither UTF-8 nor UTF-16. Without it such a header is read as "cp1252", with a
        warning.
    header : bool, optional
        Whether a line of names stands above the numbers.

    Returns
    -------
    Table
        The names of the columns, and the values as float64, or complex128 if any is complex.

    Raises
    ------
    FormatError
        If the file is no table, or has two readings. It names the line, and the argument that settles it.

    Examples
    --------
    >>> import multilattice as ml
    >>> from pathlib import Path
    >>> _ = Path("table.csv").write_text("length;mass\\n1,5;20\\n2,5;30\\n")
    >>> ml.read_table("table.csv").values.tolist()
    [[1.5, 20.0], [2.5, 30.0]]
    """
    width = None if columns is None else checks.integer("columns", columns, 1)
    options = checked(Options(delimiter, decimal, encoding, header, width, bool(integers)))
    table = without_row_labels(_load(path, options))
    if width not in (None, table.values.shape[1]):
        raise FormatError(f"cannot read {path}: it has {table.values.shape[1]} columns, not {width}")
    return table


def checked(options: Options) -> Options:
    """The options with the delimiter as a character."""
    delimiter = options.delimiter
    if delimiter is not None:
        delimiter = DELIMITERS.get(checks.text("delimiter", delimiter), delimiter)
        if delimiter not in DELIMITERS.values():
            raise ValueError(f"unknown delimiter {delimiter!r}; choose one of {list(DELIMITERS)}")
    if options.decimal not in (None, ".", ","):
        raise ValueError(f"the decimal mark must be '.' or ',', got {options.decimal!r}")
    if options.encoding is not None:
        checks.text("encoding", options.encoding)
    if options.header is not None and not isinstance(options.header, bool):
        raise TypeError("header must be True, False or None")
    return Options(**{**vars(options), "delimiter": delimiter})


def load(path: PathLike, options: Options, codebook: Codebook | None = None) -> Table:
    """Every column of the file, under names that are fit for inputs and outputs."""
    table = _load(path, options, codebook)
    return Table(table.values, table.names and tuple(on_one_line(name).strip() for name in table.names))


def _load(path: PathLike, options: Options, codebook: Codebook | None = None) -> Table:
    with reading(path) as data:
        if data.startswith(b"\x93NUMPY"):
            table = Table(_npy(data), None)
        else:
            lines = joined_rows(split_lines(data, options.encoding))
            if codebook is not None:
                lines, delimiter = codebook.coded(lines, options.delimiter)
                options = dataclasses.replace(options, delimiter=delimiter)
            table = parse(lines, options)
        if options.integers:
            return Table(_int64(table.values), table.names)
        return Table(checks.numeric("the table", table.values), table.names)


def without_row_labels(table: Table) -> Table:
    values, names = table.values, table.names
    if names and len(names) > 1 and not names[0] and counts_rows(values[:, 0]):
        return Table(values[:, 1:], names[1:])
    return table


def counts_rows(column: Array) -> bool:
    """Whether the column is 0, 1, 2, … or 1, 2, 3, …"""
    return any(np.array_equal(column, np.arange(start, start + len(column))) for start in (0, 1))


def _npy(data: bytes) -> Array:
    try:
        array = archive.read_npy(io.BytesIO(data), len(data))
    except (FormatError, MemoryError):
        raise
    except Exception as error:
        # NumPy's header parser fails under many different types.
        raise FormatError(f"it is a truncated or damaged .npy file ({error})") from error
    if array.dtype.kind == "U" or array.ndim not in (1, 2) or not array.size:
        raise FormatError(f"it holds {array.dtype} of shape {array.shape}, not rows and columns of numbers")
    return checks.columns(array)


def _int64(values: Array) -> Array:
    kind = values.dtype.kind
    if kind == "c":
        raise FormatError("it holds complex numbers, not integers")
    if kind not in "fuO":
        return np.require(values, np.int64, ["C", "A"])
    good = checks.fits_int64(values)
    if not good.all():
        row, column = np.argwhere(~good)[0] + 1
        raise FormatError(f"the number in row {row}, column {column} is not an integer that fits in int64")
    return values.astype(np.int64, order="C")
