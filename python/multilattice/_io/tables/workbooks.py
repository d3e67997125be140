"""A sheet of an Excel or OpenDocument workbook, read by python-calamine."""

import datetime
import io
import re
import zipfile
import zlib
from decimal import Decimal
from importlib import metadata
from typing import Any

from ... import _core
from ..._base.errors import FormatError, LimitError, needing_extra, warn
from .dialect import Grid, Options
from .text import check_size

# A zip archive, and the container of the old .xls.
MAGICS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PARTS = ("xl/workbook.xml", "content.xml")
# A library that writes a formula cannot compute it, and leaves its value empty.
_UNSAVED_FORMULA = re.compile(rb'<c r="\w+"(?: s="\d+")?><f>[^<]*</f>(?:<v ?/>|<v></v>|</c>)')
_BYTES_PER_CELL = 150.0


def is_workbook(path: str) -> bool:
    """Tells a zipped workbook from a saved plan, which is a zip archive too."""
    try:
        with zipfile.ZipFile(path) as archive:
            return any(name in _PARTS for name in archive.namelist())
    except zipfile.BadZipFile:
        return path.lower().endswith((".xlsx", ".xlsm", ".ods"))


def grid_of(data: bytes, options: Options) -> Grid:
    if data.startswith(MAGICS[0]):
        _check_archive(data)
    with needing_extra("reading a workbook", "Python 3.11 and python-calamine 0.12, or later", "excel"):
        import python_calamine as calamine

        # Earlier versions read #N/A as an empty cell, and abort on a sheet that is too large.
        if [int(part) for part in re.findall(r"\d+", metadata.version("python-calamine"))] < [0, 12]:
            raise ImportError("python-calamine is too old")
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        is_visible = {s.name: s.visible == calamine.SheetVisibleEnum.Visible for s in book.sheets_metadata}
        sheet = _chosen_sheet(book, is_visible, options.sheet)
        _core.ensure_memory(_BYTES_PER_CELL * (sheet.total_height + 1) * (sheet.total_width + 1), "its cells")
        rows = sheet.to_python(skip_empty_area=False, preserve_errors=True)
    except calamine.PasswordError:
        raise FormatError("the workbook is protected by a password; save a copy without one") from None
    except calamine.CalamineError as error:
        if "limit" in str(error):
            raise LimitError(
                f"a sheet is too large ({error}); delete any stray cell far from the table"
            ) from None
        raise FormatError(f"it is a damaged workbook, or no workbook ({error})") from None
    cells = [[cell_text(value, options.decimal) for value in row] for row in rows]
    # Cells that are typed as numbers settle the decimal mark. Numbers that are stored as text do not.
    has_fractions = any(isinstance(value, float) and not value.is_integer() for row in rows for value in row)
    return Grid(["\t".join(row) for row in cells], "\t", cells, "." if has_fractions else None)


def cell_text(value: Any, decimal: str | None) -> str:
    """A typed cell as text that reads back to the same value under this decimal mark."""
    if isinstance(value, float):
        return (
            str(int(value))
            if value.is_integer() and abs(value) < 1e15
            else repr(value).replace(".", decimal or ".")
        )
    if isinstance(value, Decimal):
        return str(value).replace(".", decimal or ".")
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    # A spreadsheet's error has its text, such as #N/A, as its `value`.
    return (
        "" if value is None else str(getattr(value, "value", value)).replace("\r\n", "\n").replace("\r", "\n")
    )


def _chosen_sheet(book: Any, is_visible: dict[str, bool], choice: str | int | None) -> Any:
    names = list(is_visible)
    listed = ", ".join(map(repr, names))
    if choice is None:
        sheets = [book.get_sheet_by_name(name, load_merged_cells=False) for name in names if is_visible[name]]
        if not (filled := [sheet for sheet in sheets if sheet.height]):
            raise FormatError(f"it holds no rows: its sheets are empty or hidden ({listed})")
        # A cover sheet has only words.
        first = next(filter(_has_numbers, filled), filled[0])
        if len(filled) > 1:
            warn(
                f"reading only {first.name!r} of the sheets {listed}; --sheet picks one, "
                "as does `sheet` in Python or for an output in a study file"
            )
        return first
    matches = [name for name in names if name == choice] or [
        name
        for number, name in enumerate(names, 1)
        if str(choice).casefold() in (name.casefold(), str(number))
    ]
    if not matches:
        raise FormatError(f"it has no sheet {choice!r}; its sheets are {listed}")
    return book.get_sheet_by_name(matches[0], load_merged_cells=False)


def _has_numbers(sheet: Any) -> bool:
    return any(isinstance(value, int | float) for row in sheet.iter_rows() for value in row)


def _check_archive(data: bytes) -> None:
    """The size limit holds for the parts of the archive, with every shared or repeated cell written out."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if not any(name in _PARTS for name in archive.namelist()):
                raise FormatError("it is a zip archive, but no .xlsx or .ods workbook; unpack it first")
            size = sum(part.file_size for part in archive.infolist())
            check_size(size, "it unpacks to something")
            # A part that is larger than it states fails its checksum here.
            parts = {
                part.filename: archive.open(part).read(part.file_size + 1) for part in archive.infolist()
            }
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, OSError) as error:
        raise FormatError(f"it is a truncated or damaged .xlsx or .ods workbook ({error})") from None
    shared = [len(text) for text in re.split(rb"</(?:\w+:)?si>", parts.get("xl/sharedStrings.xml", b""))]
    for part in parts.values():
        uses = map(int, re.findall(rb""" t=["']s["'][^<>]*>\s*<(?:\w+:)?v>(\d{1,9})<""", part))
        size += sum(shared[use] for use in uses if use < len(shared))
    for row in parts.get("content.xml", b"").split(b"<table:table-row"):
        filled = [cell for cell in row.split(b"<table:table-cell") if b"value-type" in cell]
        size += _repeats(row, b"rows") * sum(_repeats(cell, b"columns") * len(cell) for cell in filled)
        size -= sum(map(len, filled))
    check_size(size, "it unpacks to something")
    if any(map(_UNSAVED_FORMULA.search, parts.values())):
        warn(
            "some formulas have no saved value, and read as empty cells; open the workbook and save it again"
        )


def _repeats(element: bytes, what: bytes) -> int:
    match = re.match(rb"""[^>]*number-%s-repeated=["'](\d{1,18})""" % what, element)
    return int(match[1]) if match else 1
