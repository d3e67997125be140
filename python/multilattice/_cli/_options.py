"""Flags that several commands share."""

import re
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Sequence

from .._io.tables.dialect import DELIMITERS, Options
from .._io.tables.reader import checked


class UsageError(ValueError):
    """The command line itself is wrong."""


class Signalled(BaseException):
    """A signal ends the command. The arguments are its number and a message."""


def with_negative_values(argv: Sequence[str]) -> list[str]:
    """Joins a value such as -1,100 or -1e3 to its flag, since argparse would take it for a flag too."""
    joined: list[str] = []
    for word in argv:
        if joined and re.fullmatch(r"--[a-z-]+", joined[-1]) and re.match(r"-(?:[\d.]|inf\b)", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def add_output(parser: ArgumentParser, what: str, *, required: bool) -> None:
    text = what if required else f"{what} (default: standard output)"
    parser.add_argument("-o", "--output", metavar="FILE", required=required, help=text)


def add_table_options(parser: ArgumentParser, *, header: bool = True) -> None:
    group = parser.add_argument_group("reading tables", "detected unless a file has two readings")
    group.add_argument("--delimiter", metavar="NAME", help=", ".join(DELIMITERS))
    group.add_argument("--decimal", metavar="MARK", help="'.' or ','")
    group.add_argument("--encoding", metavar="NAME", help="such as cp1252")
    group.add_argument("--sheet", metavar="NAME", help="of a workbook, by name or counting from 1")
    group.add_argument(
        "--no-comments", action="store_true", help="read lines that start with #, %%, ! or // as rows"
    )
    group.add_argument("--no-status", action="store_true", help="let no column of words mark runs as failed")
    parser.set_defaults(header=None)
    if header:
        group.add_argument(
            "--header", action=BooleanOptionalAction, help="whether a line of names comes first"
        )


def table_options(
    arguments: Namespace, *, columns: int | None = None, integers: bool = False, gaps: bool = False
) -> Options:
    given = (arguments.delimiter, arguments.decimal, arguments.encoding, arguments.header, arguments.sheet)
    return checked(
        Options(*given, not arguments.no_comments, not arguments.no_status, columns, integers, gaps)
    )


def words(text: str) -> list[str]:
    """A list with commas."""
    return [word.strip() for word in text.split(",")]


def list_before(word: str, argv: Sequence[str], arguments: Namespace) -> str | None:
    """The flag whose list ends just before this word, as that of --inputs does in `--inputs a b`."""
    lists = [value for value in vars(arguments).values() if isinstance(value, list)]
    for flag, value, following in zip(argv, argv[1:], argv[2:], strict=False):
        if following == word and flag.startswith("--") and words(value) in lists:
            return flag
    return None
