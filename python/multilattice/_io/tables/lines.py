"""What a line of text is: a comment, empty, a row of numbers or something else."""

import re
from collections.abc import Iterable

from .numerals import SPREADSHEET_ERROR, is_number, plain

# A spreadsheet's #N/A and #DIV/0! stand for failed values, and start no comment.
_COMMENT = re.compile(rf"\s*(?!{SPREADSHEET_ERROR})(?:\"?#+|%+|!+|//+)")
# The marks in the labels "pipe #2" and "a,#b" start no comment either.
_TRAILING_COMMENT = re.compile(
    rf'[\d.j)](?:[,;]?\s+(?=[#!](?!\S))| +(?!{SPREADSHEET_ERROR})(?=[#!]\D))|\s(?=[#!] [^,;|\t"]*$)'
)
_FILLER = ' \t\f\v,;|"\xa0'
_RULE = re.compile(r"\s*(?:(?:[|+] ?:?)?[-=]{3}[-=+|:\s]*|```\w*\s*)")
_TOKEN = re.compile(r'[^\s,;|"]+')
# The form of a table is judged by so many lines, or by fewer if they have so many characters.
_SAMPLED_LINES, _SAMPLED_CHARACTERS = 100, 10_000


def comment(line: str) -> str | None:
    """The text of a comment line."""
    match = _COMMENT.match(line)
    return line[match.end() :].strip() if match else None


def has_content(line: str) -> bool:
    if line.lstrip(' "(+-.')[:1].isalnum():
        return True
    return bool(line.strip(_FILLER)) and not _COMMENT.match(line) and not _RULE.fullmatch(line)


def may_be_label(line: str) -> bool:
    """Whether a line starts like a comment, but may start with a label such as #1."""
    return bool(re.match(r'\s*(?:"?#+|%+|!+|//+)[^\s#%!/]', line))


def uncommented(line: str) -> str:
    """The line without a comment at its end."""
    match = _TRAILING_COMMENT.search(line) if "#" in line or "!" in line else None
    return line if match is None or line.count('"', 0, match.start()) % 2 else line[: match.end()]


def tokens(line: str) -> list[str]:
    """The pieces between all the possible delimiters, without the loose signs of complex numbers."""
    pieces = (token.strip("()") for token in _TOKEN.findall(uncommented(plain(line))))
    return [piece for piece in pieces if piece not in ("+", "-", "")]


def is_numeric(line: str) -> bool:
    found = tokens(line)
    return bool(found) and all(map(is_number, found))


def sample(lines: Iterable[str]) -> list[str]:
    """As many of the first lines as it takes to judge the form of a table."""
    taken, size = list[str](), 0
    for line in lines:
        if len(taken) == _SAMPLED_LINES or (size > _SAMPLED_CHARACTERS and len(taken) > 2):
            break
        taken.append(line)
        size += len(line)
    return taken
