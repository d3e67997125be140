"""The cells above the numbers: names that are spelled so that they stay text, and units."""

import re

from .numerals import is_damaged_number, is_missing_value

_SYMBOL = (
    r"(?:[pnuµμmcdhkMG]?(?:m|g|s|A|K|mol|Hz|N|Nm|Pa|J|Wh?|V|F|H|T|[lL]|eV|bar|[Oo]hm|Ω|rad)"
    r"|min|h|d|yr|deg[CF]?|rpm|psi|ft|in|lbf?|dB|ppm|1(?![\d ]))(?:\^?-?\d|[²³])?"
)
_UNIT = re.compile(rf"(?!1$|N/A$){_SYMBOL}(?:[/*·. ]\(?{_SYMBOL}\)?)*|\[.*\]|\((?![\d.,]+\)).*\)|-?|%|°[CF]?")
# No name looks like these, so the other cells of such a row need not be known units.
_SURE_UNIT = re.compile(r"-|\w+/\w+|°.?")


def are_units(cells: list[str], names: list[str]) -> bool:
    """Whether the cells are the units of the names above them."""
    if len(cells) != len(names) or any(is_damaged_number(name) or name in ("-", "NA") for name in names):
        return False
    if unknown := [cell for cell in cells if not _UNIT.fullmatch(cell)]:
        are_words = not any(is_damaged_number(cell) or is_missing_value(cell) for cell in unknown)
        return are_words and any(map(_SURE_UNIT.fullmatch, set(cells) - set(unknown)))
    # A lone dash is as likely a failed run.
    return len(list(filter(None, names))) > 1 or cells[0] not in ("-", "")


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
