"""The delimiter and the decimal mark of a table, or a refusal where two readings are possible."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..._base.errors import FormatError
from .numerals import is_number
from .text import shown

DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "blank": " "}
BLANK = " "

_QUOTED = re.compile(r'"(?:[^"]|"")*"')
_LOOSE_SIGN = re.compile(r" +([-+]) +(?=[\w.,]+(?:[-+]\d+)?[ij])")
_BLANK_CELL = re.compile(r'"(?:[^"]|"")*"(?!\S)|\([^()]*\)(?!\S)|\S+')


@dataclass(frozen=True)
class Options:
    """What the caller knows. `columns` only settles doubt; `integers` makes 1,5 two numbers."""

    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    columns: int | None = None
    integers: bool = False
    # Whether an empty cell, or one like #N/A, is a failed run and no error.
    gaps: bool = False
    # Finds in a header the columns that say where a run was made, which a failed run keeps.
    inputs: Callable[[Sequence[str]], Sequence[int | None]] | None = None


@dataclass(frozen=True)
class Body:
    """The rows of a table as text, and their line numbers."""

    lines: list[str]
    numbers: Sequence[int]

    def quote(self, row: int) -> str:
        return f"line {self.numbers[row]}: {shown(self.lines[row].strip())}"


def raw_cells(line: str, delimiter: str) -> list[str]:
    if delimiter == BLANK:
        return _BLANK_CELL.findall(_LOOSE_SIGN.sub(r"\1", line))
    if '"' not in line:
        return line.split(delimiter)
    mark = re.escape(delimiter)
    return re.findall(rf'( *"(?:[^"]|"")*" *|[^{mark}]*){mark}', line + delimiter)


def unquoted_marks(line: str) -> str:
    """The line with a 0 for each quoted cell, so that what marks are left may be delimiters."""
    return _QUOTED.sub("0", line)


def split(line: str, delimiter: str) -> list[str]:
    """The cells of a line, trimmed and unquoted."""
    return [unquoted(cell) for cell in raw_cells(line, delimiter)]


def unquoted(cell: str) -> str:
    cell = cell.strip()
    return cell[1:-1].replace('""', '"') if cell[:1] == '"' and _QUOTED.fullmatch(cell) else cell


def find_delimiter(body: Body, above: str, options: Options) -> str:
    """`above` is the line over the first row, which may be a header."""
    if options.delimiter:
        return options.delimiter
    first = unquoted_marks(body.lines[0])
    for mark in ";|":
        if mark in first:
            return mark
    if re.search(r",\s|\s,", first):
        return ","
    if "\t" in first:
        cells = split(body.lines[0], "\t")
        return "\t" if all(is_number(cell.strip()) for cell in cells if cell) else BLANK
    if "," not in first:
        return BLANK
    if len(split(first, BLANK)) > 1:
        return BLANK
    if '"' in body.lines[0]:
        return ","
    return "," if _commas_delimit(body, above, options) else BLANK


def _commas_delimit(body: Body, above: str, options: Options) -> bool:
    """For rows like 1,5, which may be two numbers or one."""
    if options.decimal == ",":
        return False
    if body.lines[0].rstrip().endswith(","):
        return True
    if not all(is_number(line.strip()) for line in body.lines):
        # A damaged row must not turn one column into two, but the rows then differ in length.
        return options.columns != 1 or not is_number(body.lines[0].strip())
    width = body.lines[0].count(",") + 1
    is_headed = len(split(above, ",")) == width and ", " not in above
    if options.columns == 1 and not is_headed:
        return False
    if options.columns == width or options.decimal == "." or options.integers or is_headed:
        return True
    # Nobody pads the second of two numbers with zeros and not the first.
    padded = re.compile(r"\s*[-+]?(?:0|[1-9][\d.]*),0\d")
    if any(map(padded.match, body.lines)):
        return False
    raise FormatError(
        f"{body.quote(0)} may be one number or {width}; give the decimal mark ',' if that is what the "
        "comma is, the delimiter 'comma' if it separates columns, or 'blank' if it separates thousands"
    )


def find_decimal(body: Body, delimiter: str, options: Options) -> tuple[str, bool]:
    """The decimal mark, and whether the other mark is known to separate thousands."""
    if options.decimal:
        return options.decimal, True
    if delimiter == ",":
        if '"' not in "".join(body.lines):
            return ".", False
        text = "\n".join("\t".join(split(line, ",")) for line in body.lines)
    else:
        text = "\n".join(body.lines)
    marks = [mark for mark in ".," if mark in text]
    for mark in marks:
        other = "," if mark == "." else "."
        if re.search(rf"[{mark}]\d\d\d(?:[{mark}]\d\d\d|[{other}]\d)", text):
            return other, True
    proofs = [(proof.start(), mark) for mark in marks if (proof := _decimal_proof(mark, text))]
    if proofs:
        return min(proofs)[1], False
    # Every mark now has one to three digits before it and three after it.
    if marks and (marks != ["."] or delimiter == ";" or _mixes_with_integers(body, delimiter, options)):
        doubt = re.search(r"\d{1,3}[.,]\d{3}", text)
        assert doubt is not None
        number = body.numbers[text.count("\n", 0, doubt.start())]
        raise FormatError(
            f"line {number}: the mark in {doubt[0]!r} may be a decimal mark or may separate thousands; "
            "give the decimal mark, '.' or ','"
        )
    return ".", False


def _decimal_proof(mark: str, text: str) -> re.Match[str] | None:
    """A place where the mark cannot be separating thousands."""
    m = f"[{mark}]"
    before = rf"(?<![0-9]{m})|(?<=\d{{4}}{m})|(?<=0{m})(?<!\d0{m})"
    return re.search(rf"{m}(?:(?!\d{{3}}(?![\w+-]))|{before})", text)


def _mixes_with_integers(body: Body, delimiter: str, options: Options) -> bool:
    """Whether a column holds both 1.234 and 987, as one with separated thousands would."""
    if delimiter == ",":
        return False
    bare = re.compile(r"[-+]?\d+" if options.integers else r"[-+]?\d{3}")
    columns = zip(*(split(line, delimiter) for line in body.lines), strict=False)
    return any(any("." in cell for cell in cells) and any(map(bare.fullmatch, cells)) for cells in columns)
