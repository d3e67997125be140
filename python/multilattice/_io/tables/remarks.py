"""Named columns that hold only words, such as a status or a note."""

from . import lines as _lines
from .dialect import raw_cells, unquoted
from .names import is_damaged_number, is_missing_value


def without_remarks(lines: list[str], delimiter: str) -> tuple[list[str], list[str]] | None:
    """The lines less those columns, and the columns' names. None if there are none."""
    rows = {index: raw_cells(line, delimiter) for index, line in enumerate(lines) if _lines.has_content(line)}
    width = max(map(len, rows.values()), default=0)
    full = [index for index, cells in rows.items() if len(cells) == width]
    first = next((place for place, index in enumerate(full) if any(map(_is_value, rows[index]))), 0)
    if first == 0:
        return None
    top = full[first - 1]
    header, body = rows[top], [cells for index, cells in rows.items() if index > top and cells != rows[top]]
    remarks = []
    for column, name in enumerate(header):
        cells = {row[column] for row in body if column < len(row) and unquoted(row[column])}
        if unquoted(name) and cells and not any(map(_is_value, cells)):
            remarks.append(column)
    if not remarks:
        return None
    kept = list(lines)
    for index, row in rows.items():
        if index >= top:
            kept[index] = delimiter.join(cell for column, cell in enumerate(row) if column not in remarks)
    return kept, [unquoted(header[column]) for column in remarks]


def _is_value(cell: str) -> bool:
    """Failed runs count, so that a column or a row of them is never passed over."""
    return is_damaged_number(unquoted(cell)) or is_missing_value(unquoted(cell))
