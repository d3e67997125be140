"""Reading a table from text, a workbook, Parquet or .npy."""

import io
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from ..._base import checks
from ..._base.atomic import PathLike
from ..._base.checks import Array
from ..._base.errors import FormatError
from ..._space.containers import printable
from .. import archive
from . import parquet, workbooks
from .cells import Cells, Column
from .dialect import DELIMITERS, Grid, Options
from .labels import Codebook
from .table import Table, counts_rows, table_of
from .text import naming, reading, split_lines
from .values import as_int64


def read_table(
    path: PathLike,
    *,
    integers: bool = False,
    columns: int | None = None,
    delimiter: Literal["comma", "semicolon", "tab", "bar", "blank", ",", ";", "\t", "|", " "] | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    sheet: str | int | None = None,
    comments: bool = True,
    status: bool = True,
) -> Table:
    """Reads the numbers in a text, .xlsx, .xls, .ods, .parquet or .npy file, whose form is detected.

    A first column without a name that counts the rows, as pandas and R write it, is left out. A column
    of words is left out with a warning. If it marks a run as failed, that row becomes NaN, except in a
    column that numbers the runs. Workbooks need the extra "excel", and Parquet the extra "parquet".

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
    sheet : str or int, optional
        The sheet of a workbook, by name or counting from 1. By default the first visible one that holds
        numbers, with a warning if there are others.
    comments : bool, default True
        Whether a line that starts with #, %, ! or // may be a comment.
    status : bool, default True
        Whether words such as "failed" in a column of words mark failed runs.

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
    given = Options(delimiter, decimal, encoding, header, sheet, bool(comments), bool(status))
    options = checked(replace(given, columns=width, integers=bool(integers)))
    table = without_row_labels(_table(path, _cells(path, options), options))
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
    if options.sheet is not None and not isinstance(options.sheet, str):
        checks.integer("sheet", options.sheet, 1)
    return replace(options, delimiter=delimiter)


def load(path: PathLike, options: Options, codebook: Codebook | None = None) -> Table:
    """Every column of the file that holds numbers or labels, under names fit for inputs and outputs."""
    return load_all([path], options, codebook)[0]


def load_all(paths: Sequence[PathLike], options: Options, codebook: Codebook | None = None) -> list[Table]:
    """As `load`, for files that belong together. They agree on which columns hold labels."""
    found = [named_cells(path, options, codebook) for path in paths]
    return [_table(path, cells, options, codebook) for path, cells in zip(paths, found, strict=True)]


def named_cells(path: PathLike, options: Options, codebook: Codebook | None) -> Cells:
    """The cells of a file, with each name on one line. The codebook notes which columns hold labels."""
    cells = _cells(path, replace(options, labels=codebook.known) if codebook else options)
    cells = replace(cells, columns=[Column(printable(c.name).strip(), c.content) for c in cells.columns])
    if codebook is not None:
        codebook.choose(cells)
    return cells


def _cells(path: PathLike, options: Options) -> Cells:
    with reading(path) as data:
        return cells_of(source_of(data, options), options)


def source_of(data: bytes, options: Options) -> Grid | Cells:
    """What a file holds, whatever its kind. The content tells the kind, since a pipe has no extension."""
    if data.startswith(workbooks.MAGICS):
        return workbooks.grid_of(data, options)
    if options.sheet is not None:
        raise FormatError("it is no workbook, so it has no sheets to choose from")
    if data.startswith(b"\x93NUMPY"):
        array = _npy(data)
        return Cells([Column("", column) for column in array.T], False, range(1, len(array) + 1))
    if parquet.is_parquet(data):
        return parquet.cells_of(data, options)
    return Grid.of_text(split_lines(data, options.encoding), options)


def cells_of(source: Grid | Cells, options: Options) -> Cells:
    return Cells.of(source, options) if isinstance(source, Grid) else source


def _table(path: PathLike, cells: Cells, options: Options, codebook: Codebook | None = None) -> Table:
    with naming(path):
        table = table_of(cells, options, codebook)
        values = as_int64(table.values) if options.integers else checks.numeric("the table", table.values)
    return Table(values, table.names)


def without_row_labels(table: Table) -> Table:
    values, names = table.values, table.names
    if names and len(names) > 1 and not names[0] and counts_rows(values[:, 0]):
        return Table(values[:, 1:], names[1:])
    return table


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
