"""Column names as cells: spelled so that they stay text, and told apart from damaged numbers."""

import re

from .lines import SPREADSHEET_ERROR
from .numerals import is_number, plain

_DAMAGED = re.compile(
    r"[-+~<>=$€£(\s.,*?]*\d.*"  # 1.2.3, 0.5 m, <0.1
    r"|[-+]?[A-Za-z]\d*[.,]\d\S*"  # O.5
    r"|\S*\d[.,]\d{3}\S*"
    r"|\S+ [-+]?\d+[.,]\d\S*"  # about 0.5
    r"|[-+]?(?i:nan|inf)(?:\(\w*\)|[qQ])?"
)
_MISSING = re.compile(
    rf"NA|<NA>|ERR(?:OR)?|Err:\d+|{SPREADSHEET_ERROR}|[-–—.?*#]+"
    r"|(?i:n/a|n\.a\.|null|none|nil|missing|fail(?:ed|ure)?|crash(?:ed)?|timeout|diverged|true|false)"
)


def is_damaged_number(cell: str) -> bool:
    """Whether a cell is a number, or starts like one."""
    cell = plain(cell).strip()
    return is_number(cell) or bool(_DAMAGED.fullmatch(cell))


def is_missing_value(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def _needs_guard(name: str) -> bool:
    return not name[:1].isalpha() or is_damaged_number(name) or is_missing_value(name)


def to_cell(name: str) -> str:
    """A leading apostrophe keeps a spreadsheet from taking a name for a formula, a number or a date."""
    cell = "'" + name if _needs_guard(name) else name
    return '"' + cell.replace('"', '""') + '"' if re.search(r'[\s,;|"]', cell) else cell


def from_cell(cell: str) -> str:
    """Undoes `to_cell` for an unquoted cell, and takes off Python's and MATLAB's 'quotes'."""
    if cell[:1] != "'":
        return cell
    if _needs_guard(cell[1:]):
        return cell[1:]
    return cell[1:].removesuffix("'")
