"""A row of units under the header."""

import re

from . import lines as _lines
from .dialect import split
from .names import is_damaged_number, is_missing_value

_SYMBOL = (
    r"(?:[pnuµμmcdhkMG]?(?:m|g|s|A|K|mol|Hz|N|Nm|Pa|J|Wh?|V|F|H|T|[lL]|eV|bar|[Oo]hm|Ω|rad)"
    r"|min|h|d|yr|deg[CF]?|rpm|psi|ft|in|lbf?|dB|ppm|1)(?:\^?-?\d|[²³])?"
)
_UNIT = re.compile(rf"(?!1$){_SYMBOL}(?:[/*·. ]\(?{_SYMBOL}\)?)*|[\[(]\D.*[\])]|-?|%|°[CF]?")
# No name looks like these, so the other cells of such a row need not be known units.
_SURE = re.compile(r"-|\w+/\w+|°.?")


def are_units(line: str, above: str, delimiter: str) -> bool:
    """Whether a line holds the units of the names above it."""
    cells, names = split(line, delimiter), split(above, delimiter)
    if len(cells) != len(names) or any(is_damaged_number(name) or name == "-" for name in names):
        return False
    odd = [cell for cell in cells if not _UNIT.fullmatch(cell)]
    if odd:
        is_word = not any(is_damaged_number(cell) or is_missing_value(cell) for cell in odd)
        return is_word and any(map(_SURE.fullmatch, set(cells) - set(odd)))
    # A lone dash is as likely a failed run.
    return len(list(filter(None, names))) > 1 or cells[0] not in ("-", "")


def without_units(lines: list[str], delimiter: str) -> list[str]:
    """The lines with that row blanked, if they have one."""
    for index, line in enumerate(lines):
        if _lines.has_content(line):
            if (
                index
                and _lines.has_content(lines[index - 1])
                and are_units(line, lines[index - 1], delimiter)
            ):
                return [*lines[:index], "", *lines[index + 1 :]]
            if _lines.is_numeric(line):
                break
    return lines
