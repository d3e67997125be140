"""Flags that several commands share."""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace

from .._io.tables.dialect import DELIMITERS, Options
from .._io.tables.reader import checked


class UsageError(ValueError):
    """The command line itself is wrong."""


class Signalled(BaseException):
    """A signal ends the command. The arguments are its number and a message."""


def add_output(parser: ArgumentParser, what: str, *, required: bool) -> None:
    text = what if required else f"{what} (default: standard output)"
    parser.add_argument("-o", "--output", metavar="FILE", required=required, help=text)


def add_table_options(parser: ArgumentParser, *, header: bool = True) -> None:
    group = parser.add_argument_group("reading tables", "detected unless a file has two readings")
    group.add_argument("--delimiter", metavar="NAME", help=", ".join(DELIMITERS))
    group.add_argument("--decimal", metavar="MARK", help="'.' or ','")
    group.add_argument("--encoding", metavar="NAME", help="such as cp1252")
    parser.set_defaults(header=None)
    if header:
        group.add_argument(
            "--header", action=BooleanOptionalAction, help="whether a line of names comes first"
        )


def table_options(
    arguments: Namespace, *, columns: int | None = None, integers: bool = False, gaps: bool = False
) -> Options:
    given = (arguments.delimiter, arguments.decimal, arguments.encoding, arguments.header)
    return checked(Options(*given, columns, integers, gaps))


def words(text: str) -> list[str]:
    """A list with commas."""
    return [word.strip() for word in text.split(",")]
