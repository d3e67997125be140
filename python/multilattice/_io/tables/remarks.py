"""Named columns without numbers, such as a status or a note, and cells that mark a failed run."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from . import lines as _lines
from .dialect import raw_cells, unquoted
from .names import is_damaged_number, is_missing_value

_SUCCESS = re.compile(
    r"ok(?:ay)?|succe(?:ss(?:ful)?|eded)|converged|done|finished|completed?|pass(?:ed)?", re.I
)
_FAILURE = re.compile(
    r"(?:fail(?:ed|ure)?|error|crash(?:ed)?|diverged|abort(?:ed)?|killed|time(?:d )?out"
    r"|(?:did )?(?:not?|un|non)[ _-]?converge\w*)\b.*",
    re.I | re.DOTALL,
)


class Remarks(NamedTuple):
    # The lines less those columns, with NaN in the gaps of failed runs.
    lines: list[str]
    names: list[str]
    # The line and the status of each failed run, by its row.
    failed: dict[int, tuple[int, str]]


def is_success(status: str) -> bool:
    return bool(_SUCCESS.fullmatch(unicodedata.normalize("NFKC", status).strip(" .!")))


def is_failure(status: str) -> bool:
    return bool(_FAILURE.fullmatch(status.strip()))


def is_status(cells: Sequence[str], name: str) -> bool:
    """Whether a column of words says how the runs went."""
    return name.lower() == "status" or all(map(is_success, cells)) or bool(_failures(list(cells), name))


def without_remarks(lines: list[str], delimiter: str, gaps: bool) -> Remarks | None:
    """None if nothing would change. With `gaps`, an empty cell or one like #N/A is NaN in any row."""
    rows = {index: raw_cells(line, delimiter) for index, line in enumerate(lines) if _lines.has_content(line)}
    width = max(map(len, rows.values()), default=0)
    full = [index for index, cells in rows.items() if len(cells) == width]
    first = next((place for place, index in enumerate(full) if any(map(_is_value, rows[index]))), 0)
    if first == 0 and not (gaps and full):
        return None
    top = full[first - 1] if first else -1
    header = [unquoted(cell) for cell in rows[top]] if first else [""] * width
    body = [index for index, cells in rows.items() if index > top and cells != rows.get(top)]
    remarks, numeric, failed = set(), set(), dict[int, tuple[int, str]]()
    for column, name in enumerate(header):
        cells = [unquoted(rows[index][column]) if column < len(rows[index]) else "" for index in body]
        if any(map(is_damaged_number, cells)):
            numeric.add(column)
        elif name and _are_remarks(cells, is_alone=sum(map(bool, header)) == 1):
            remarks.add(column)
            failed |= {row: (body[row] + 1, cells[row]) for row in _failures(cells, name)}
    kept, mended = list(lines), set(body if gaps else (body[row] for row in failed))
    for index, row in rows.items():
        if index in mended:
            row = ["nan" if column in numeric and _is_gap(cell) else cell for column, cell in enumerate(row)]
        if index >= top:
            kept[index] = delimiter.join(cell for column, cell in enumerate(row) if column not in remarks)
    return None if kept == lines else Remarks(kept, [header[column] for column in sorted(remarks)], failed)


def _are_remarks(cells: list[str], is_alone: bool) -> bool:
    """A column of nothing but failed values is an output, and is never passed over."""
    words = set(cells) - {""}
    return not is_alone and (not words or not all(map(is_missing_value, words)))


def _failures(cells: list[str], name: str) -> list[int]:
    """In a column that reports success, any other word is a failure."""
    good = sum(map(is_success, cells))
    is_status = 2 * good >= len(cells) or (good > 0 and name.lower() in ("status", "state"))
    return [
        row
        for row, cell in enumerate(cells)
        if is_failure(cell) or (is_status and cell and not is_success(cell))
    ]


def _is_gap(cell: str) -> bool:
    return not unquoted(cell) or is_missing_value(unquoted(cell))


def _is_value(cell: str) -> bool:
    """Failed runs count, so that a row of them is never taken for the header."""
    return is_damaged_number(unquoted(cell)) or is_missing_value(unquoted(cell))
