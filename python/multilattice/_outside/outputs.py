"""Finding a run's results in what its program printed or wrote."""

import json
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .._base.errors import FormatError
from .._io.tables import numerals
from .._io.tables.dialect import Options
from .._io.tables.reader import load, without_row_labels
from .._io.tables.text import shown, split_lines
from . import keys

STDOUT, STDERR = "stdout.txt", "stderr.txt"
# A log may be of any size, and results are at its end.
_TAIL_BYTES = 2**26
_DEEPEST = 32
_THOUSANDS = re.compile(r"(?<![^\s;])[-+]?[1-9]\d{0,2}(?:,\d{3})+\.\d*(?![^\s;])")

Results = dict[str, float]
# What has been read so far, by file and sheet.
_Contents = dict[tuple[str, str | int | None], Any]


@dataclass(frozen=True)
class Output:
    """Where to find one output. Without a name, it stands for all numbers in that place."""

    name: str | None = None
    file: str = STDOUT
    pattern: str | None = None
    # In a JSON object; dots lead into nested ones.
    key: str | None = None
    # In a table, by name or counting from 1; among bare numbers, the position.
    column: str | int | None = None
    # From 1, or from −1 at the end. None is every row.
    row: int | None = -1
    # How many unlabelled numbers the program must print, if the study file names all of them. It is left out
    # of the repr, and so of the program's fingerprint.
    among: int | None = field(default=None, repr=False)
    # Of a workbook, by name or counting from 1. The fingerprint has it only where it is given, so that the
    # fingerprints in earlier checkpoints still match.
    sheet: str | int | None = field(default=None, repr=False)

    @property
    def is_one_number(self) -> bool:
        """Whether that is certain. A member of a JSON object may be a list."""
        is_cell = (
            self.file not in (STDOUT, STDERR) and not self.file.lower().endswith(".json") and not self.key
        )
        return self.pattern is not None or (is_cell and self.row is not None)


def is_part(column: str, name: str) -> bool:
    """Whether a column is the output of this name, or one of its numbers."""
    return column == name or column.startswith((f"{name}[", f"{name}."))


def read_outputs(outputs: Sequence[Output], directory: Path, gaps: dict[str, str] | None = None) -> Results:
    """Finite numbers by name, or a FormatError that says why not. Unnamed ones are value0, value1, …

    With `gaps`, a missing number is NaN and no error, and `gaps` gets the reason under its name. A missing
    output that may be a list is only in `gaps`.
    """
    results: Results = {}
    contents: _Contents = {}

    def note_gap(name: str | None, reason: str) -> None:
        if gaps is None or name is None:
            raise FormatError(reason) from None
        gaps[name] = reason

    for output in outputs:
        try:
            found = _find(output, directory / output.file, contents)
            cells = list(_flattened(output.name or "", found, 0))
        except (OSError, ValueError) as error:
            note_gap(output.name, _reason(error, output, directory))
            if output.name is not None and output.is_one_number:
                results[output.name] = math.nan
            continue
        for name, cell in cells:
            if name in results:
                raise FormatError(f"{_place(output)}: two outputs are named {name!r}")
            value = numerals.number(numerals.plain(cell).strip()) if isinstance(cell, str) else cell
            if not isinstance(value, float) or not math.isfinite(value):
                # Among results that the study file does not name, a word is a note and no missing number.
                is_number = cell is None or isinstance(value, float) or numerals.is_missing_value(str(cell))
                reason = f"{_place(output)}: {name} is {shown(str(cell))}, not a finite real number"
                note_gap(name if is_number or output.name else None, reason)
                value = math.nan
            results[name] = value
    return results


def _place(output: Output) -> str:
    return "standard output" if output.file == STDOUT else output.file


def _reason(error: OSError | ValueError, output: Output, directory: Path) -> str:
    if isinstance(error, FileNotFoundError):
        return f"it wrote no file {output.file}"
    if isinstance(error, OSError):
        return f"{_place(output)}: {error.strerror}"
    return f"{_place(output)}: {str(error).removeprefix(f'cannot read {directory / output.file}: ')}"


def _find(output: Output, path: Path, contents: _Contents) -> Any:
    if output.pattern is not None:
        matches = list(re.finditer(output.pattern, "\n".join(_lines(path)), re.MULTILINE))
        if not matches:
            raise FormatError(f"nothing matches the pattern of {output.name!r}")
        return matches[-1][1] or ""
    if (source := (output.file, output.sheet)) not in contents:
        contents[source] = _content(path, output)
    content = contents[source]
    if isinstance(content, _Columns):
        return content.pick(output)
    if output.name is None:
        return content
    if isinstance(content, list) and output.key is None:
        if not isinstance(output.column, int) or output.column > len(content):
            raise FormatError(f"its {len(content)} bare numbers hold none for {output.name!r}")
        if output.among is not None and len(content) > output.among:
            raise FormatError(
                f"it gives {len(content)} numbers, and `outputs` names only {output.among}; "
                "name them all, and print no commas within a number"
            )
        return content[output.column - 1]
    return _member(content, output.key or output.name)


def _lines(path: Path) -> list[str]:
    with open(path, "rb") as stream:
        stream.seek(max(0, stream.seek(0, 2) - _TAIL_BYTES))
        data = stream.read()
    try:
        return split_lines(data, None)
    except FormatError:
        # A stray NUL in a log does the numbers after it no harm.
        return data.decode(errors="replace").splitlines()


def _content(path: Path, output: Output) -> Any:
    is_log = output.file in (STDOUT, STDERR)
    if not is_log and output.key is None and path.suffix.lower() != ".json":
        table = without_row_labels(load(path, Options(sheet=output.sheet)))
        return _Columns(table.values.T.tolist(), table.names)
    lines = [line.strip() for line in _lines(path) if line.strip()]
    if not lines:
        raise FormatError("it is empty")
    text = lines[-1] if is_log else "\n".join(lines)
    if is_log and text[0] not in "{[":
        return _bare_numbers(text, is_counted=output.among is not None)
    try:
        return json.loads(text, object_pairs_hook=_distinct, parse_int=float)
    except (json.JSONDecodeError, RecursionError) as error:
        raise FormatError(f"{shown(text)} is not JSON ({error})") from None


def _distinct(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(dict(pairs)) < len(pairs):
        raise FormatError("a JSON object has one name twice")
    return dict(pairs)


def _bare_numbers(line: str, is_counted: bool) -> list[Any]:
    if not is_counted and _THOUSANDS.search(line):
        raise FormatError(
            f"in {shown(line)} a comma may separate thousands; print none within a number, and blanks between"
        )
    if "." not in line and any(re.fullmatch(r"[^,]*\d,\d[^,]*", word) for word in re.split(r"[\s;]+", line)):
        raise FormatError(f"in {shown(line)} a comma may be a decimal mark; print points, and blanks between")
    values = [
        numerals.number(cell) for cell in re.split(r"\s*[,;]\s*|\s+", numerals.plain(line).rstrip(",;"))
    ]
    if None in values:
        raise FormatError(f"its last line, {shown(line)}, is neither numbers nor a JSON object")
    return values


def _member(content: Any, key: str) -> Any:
    """Dots lead into objects, and [3] into a list, as in the names of nested outputs."""
    if isinstance(content, dict) and key in content:
        return content[key]
    if isinstance(content, list) and (place := re.fullmatch(r"(\d+)|\[(\d+)\]", key)):
        if (index := int(place[1] or place[2])) >= len(content):
            raise FormatError(f"a list of {len(content)} has no item {index}; they count from 0")
        return content[index]
    cuts = [cut.start() for cut in re.finditer(r"(?<=.)[.\[]", key)]
    if cuts:
        # A name may have a dot of its own.
        cut = next((cut for cut in cuts if isinstance(content, dict) and key[:cut] in content), cuts[0])
        return _member(_member(content, key[:cut]), key[cut:].removeprefix("."))
    raise FormatError(
        f"there is no {key!r}; {keys.advice(key, content if isinstance(content, dict) else ())}"
    )


@dataclass(frozen=True)
class _Columns:
    columns: list[list[Any]]
    names: tuple[str, ...] | None

    def pick(self, output: Output) -> Any:
        count = len(self.columns[0])
        if output.row is not None and abs(output.row) > count:
            raise FormatError(f"it has {count} rows, so no row {output.row}")
        row = output.row
        cells = [column if row is None else column[row - (row > 0)] for column in self.columns]
        if output.name is None:
            return _distinct(list(zip(self.names, cells, strict=True))) if self.names else cells
        column = output.column or (output.name if self.names or len(cells) > 1 else 1)
        if isinstance(column, int) and column <= len(cells):
            return cells[column - 1]
        if isinstance(column, str) and (self.names or ()).count(column) == 1:
            return cells[(self.names or ()).index(column)]
        hint = keys.advice(str(column), self.names) if self.names else f"give one from 1 to {len(cells)}"
        raise FormatError(f"there is no single column {column!r}; {hint}")


def _flattened(name: str, found: Any, depth: int) -> Iterator[tuple[str, Any]]:
    """Each cell within lists and objects, with its name."""
    if not isinstance(found, dict | list):
        yield keys.name("the name of an output", name or "value"), found
        return
    if not found or depth > _DEEPEST:
        raise FormatError(f"{name or 'it'} holds no numbers")
    for label, item in found.items() if isinstance(found, dict) else enumerate(found):
        if isinstance(found, dict):
            inner = f"{name}.{label}" if name else keys.name("the name of an output", label)
        else:
            inner = f"{name}[{label}]" if name else "value" + str(label) * (len(found) > 1)
        yield from _flattened(inner, item, depth + 1)
