"""Quoted cells that run over several lines, as RFC 4180 allows and spreadsheets write."""

import re

from . import lines as _lines

_INSIDE = r'(?:[^"]|"")*'
# A quote opens a cell only at its start, so that the one in 5" pipe does not.
_QUOTED_CELL = re.compile(rf'(?<![^\s,;|])"{_INSIDE}("|\Z)')
_STAYS_OPEN = re.compile(_INSIDE)
_CLOSES = re.compile(rf'{_INSIDE}"(?![^\s,;|])')
_DITTO = re.compile(r'[^"]*[,;|\t]"(?:[,;|\t][^"]*)?')


def joined_rows(lines: list[str]) -> list[str]:
    """Joins the lines of each such row into its first. The others stay, empty, to keep the line numbers."""
    if '"' not in "".join(lines):
        return lines
    rows, first = list(lines), 0
    while first < len(lines):
        last = first
        if '"' in lines[first] and (lines[first].startswith('"') or _lines.comment(lines[first]) is None):
            last = _end_of_row(lines, first)
        rows[first : last + 1] = ["\n".join(lines[first : last + 1]), *[""] * (last - first)]
        first = last + 1
    return rows


def _end_of_row(lines: list[str], first: int) -> int:
    """A quote that is never properly closed is a plain character."""
    last, rest = first, lines[first]
    while "" in _QUOTED_CELL.findall(rest):
        last = next((n for n in range(last + 1, len(lines)) if not _STAYS_OPEN.fullmatch(lines[n])), first)
        closing = _CLOSES.match(lines[last])
        # Single quotation marks under one another are ditto marks, and do not enclose a cell.
        if last == first or not closing or (_DITTO.fullmatch(rest) and _DITTO.fullmatch(lines[last])):
            return first
        rest = lines[last][closing.end() :]
    return last


def on_one_line(text: str) -> str:
    return re.sub(r" *\n[ \n]*", " ", text)
