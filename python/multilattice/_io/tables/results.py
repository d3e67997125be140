"""The table of `ask` and `tell`. It is strict: every column has a name, and every row an id."""

from dataclasses import dataclass, replace

from ..._base.atomic import PathLike
from ..._base.errors import FormatError, warn
from . import numerals
from .cells import Cells
from .dialect import Options
from .labels import Codebook
from .reader import named_cells
from .status import is_failure, is_success
from .text import naming, shown
from .values import Marks, find_marks, read_numbers

ID, STATUS = "id", "status"


@dataclass(frozen=True)
class Row:
    line: int
    id: int
    # By column. None is an empty cell, and NaN a failed value.
    cells: dict[str, float | None]
    # What the column `status` says, unless that is nothing or success.
    failure: str | None
    # Whether the table has a column of words, which is left out.
    has_notes: bool


def read_results(
    path: PathLike, options: Options, codebook: Codebook | None = None
) -> tuple[list[str], list[Row]]:
    """The names of the columns besides id and status, and the rows."""
    options = replace(options, header=True, gaps=True, labels=())
    cells = named_cells(path, options, codebook)
    labelled = {} if codebook is None else codebook.names
    with naming(path):
        places = _places(cells)
        count, identifiers = len(cells.lines), places.pop(ID)
        if not count:
            return [name for name in places if name != STATUS], []
        statuses = cells.columns[places.pop(STATUS)].cells() if STATUS in places else [""] * count
        statuses = statuses if options.status else [""] * count
        notes = [name for name in places if name not in labelled and cells.columns[places[name]].holds_words]
        for name in notes:
            warn(f"leaving out the column {shown(name)}, which holds only words")
            for row, note in enumerate(cells.columns[places.pop(name)].cells()):
                statuses[row] = note if options.status and is_failure(note) else statuses[row]
        numeric = [identifiers, *(place for name, place in places.items() if name not in labelled)]
        marks = find_marks(cells, [cells.columns[place] for place in numeric], options)
        columns = {name: _values(cells, place, marks, options, codebook) for name, place in places.items()}
        rows = []
        for row, (line, label) in enumerate(
            zip(cells.lines, cells.columns[identifiers].cells(), strict=True)
        ):
            run = numerals.whole(numerals.plain(label), marks.decimal, marks.grouped)
            if run is None or not 0 <= run < 2**63:
                raise FormatError(f"line {line}: {shown(label)} is not the id of a run")
            status = statuses[row].encode(errors="replace").decode()
            values = {name: column[row] for name, column in columns.items()}
            rows.append(
                Row(line, run, values, None if not status or is_success(status) else status, bool(notes))
            )
    return list(places), rows


def _places(cells: Cells) -> dict[str, int]:
    """The place of each column, by its name."""
    places: dict[str, int] = {}
    for place, column in enumerate(cells.columns):
        name = column.name.lower() if column.name.lower() in (ID, STATUS) else column.name
        if name in places:
            raise FormatError(f"two columns are named {shown(name)}")
        if name:
            places[name] = place
    if ID not in places or len(cells.columns) == 1:
        raise FormatError(
            f"it needs a header that names the column {ID!r}, as `ask` writes it, and the outputs"
        )
    # The first column may be the row labels of pandas or R.
    for column in (column for column in cells.columns[1:] if not column.name and not column.is_empty):
        line, cell = next(pair for pair in zip(cells.lines, column.cells(), strict=True) if pair[1])
        raise FormatError(f"line {line}: {shown(cell)} stands in a column without a name")
    return places


def _values(
    cells: Cells, place: int, marks: Marks, options: Options, codebook: Codebook | None
) -> list[float | None]:
    column = cells.columns[place]
    if codebook is not None and column.name in codebook.names:
        return list(codebook.codes(column, cells.lines).tolist())
    try:
        values = read_numbers(cells, place, marks, options)
    except FormatError as error:
        raise FormatError(f"{error}. Write NaN for a failed run, and words only under {STATUS!r}") from None
    if values.dtype.kind == "c":
        raise FormatError(
            f"the column {shown(column.name)} holds complex numbers, and a study takes real ones"
        )
    empty = set(column.scanned[1].get("", ()))
    return [None if row in empty else float(value) for row, value in enumerate(values.tolist())]
