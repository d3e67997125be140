"""What a line is: a comment, empty, a row of numbers or something else."""

import re

from .numerals import is_number, plain

# A spreadsheet's #N/A and #DIV/0! stand for failed values. They must not pass for comments.
SPREADSHEET_ERROR = r"#(?:N/[ABD]|NV|I/T|[A-ZÀ-ÜА-Я¡¿][A-ZÀ-ÜА-Я/0_]*[!?])(?![^\s,;|\"])"
_COMMENT = re.compile(rf"\s*(?!{SPREADSHEET_ERROR})(?:\"?#+|%+|!+|//+)")
_TRAILING_COMMENT = re.compile(rf"\s(?!{SPREADSHEET_ERROR})[#!].*")
_FILLER = ' \t\f\v,;|"\xa0'
_RULE = re.compile(r"\s*(?:[-=]{3}[-=+|\s]*|```\w*\s*)")
_TOKEN = re.compile(r'[^\s,;|"]+')
_NUMBER_STARTS = frozenset("0123456789+.")


def comment(line: str) -> str | None:
    """The text of a comment line."""
    match = _COMMENT.match(line)
    return line[match.end() :].strip() if match else None


def has_content(line: str) -> bool:
    if line[:1] in _NUMBER_STARTS:
        return True
    return bool(line.strip(_FILLER)) and not _COMMENT.match(line) and not _RULE.fullmatch(line)


def are_bare_rows(lines: list[str]) -> bool:
    """A quick test that all the lines have content and are their own `row_text`."""
    text = "\n".join(["", *lines, ""]).encode(errors="replace").translate(None, b"+-.eEdDij(),;| \t")
    return not text.translate(None, b"0123456789\n") and b"\n\n" not in text


def uncommented(line: str) -> str:
    return _TRAILING_COMMENT.sub("", line) if "#" in line or "!" in line else line


def row_text(line: str) -> str:
    """A line of numbers, ready to be split."""
    return uncommented(plain(line))


def tokens(line: str) -> list[str]:
    """The pieces between all the possible delimiters, less the loose signs of complex numbers."""
    pieces = (token.strip("()") for token in _TOKEN.findall(row_text(line)))
    return [piece for piece in pieces if piece not in ("+", "-", "")]


def is_numeric(line: str) -> bool:
    found = tokens(line)
    return bool(found) and all(map(is_number, found))
