"""Finding a run's results in what its program printed or wrote."""

import json
import math
import re
from collections.abc import Sequence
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


def is_part(column: str, name: str) -> bool:
    """Whether a column is the output of this name, or one of its numbers."""
    return column == name or column.startswith((f"{name}[", f"{name}."))


def read_outputs(outputs: Sequence[Output], directory: Path) -> Results:
    """Finite numbers by name, or a FormatError that says why not. Unnamed ones are value0, value1, …"""
    results: Results = {}
    contents: dict[str, Any] = {}
    for output in outputs:
        where = "standard output" if output.file == STDOUT else output.file
        try:
            found = _find(output, directory / output.file, contents)
            _flatten(output.name or "", found, results, 0)
        except FileNotFoundError:
            raise FormatError(f"it wrote no file {output.file}") from None
        except OSError as error:
            raise FormatError(f"{where}: {error.strerror}") from None
        except ValueError as error:
            cause = str(error).removeprefix(f"cannot read {directory / output.file}: ")
            raise FormatError(f"{where}: {cause}") from None
    return results


def _find(output: Output, path: Path, contents: dict[str, Any]) -> Any:
    if output.pattern is not None:
        matches = list(re.finditer(output.pattern, "\n".join(_lines(path)), re.MULTILINE))
        if not matches:
            raise FormatError(f"nothing matches the pattern of {output.name!r}")
        return matches[-1][1] or ""
    if output.file not in contents:
        contents[output.file] = _content(path, output)
    content = contents[output.file]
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
        table = without_row_labels(load(path, Options()))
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


def _flatten(name: str, found: Any, results: Results, depth: int) -> None:
    if isinstance(found, dict | list):
        if not found or depth > _DEEPEST:
            raise FormatError(f"{name or 'it'} holds no numbers")
        for label, item in found.items() if isinstance(found, dict) else enumerate(found):
            if isinstance(found, dict):
                inner = f"{name}.{label}" if name else keys.name("the name of an output", label)
            else:
                inner = f"{name}[{label}]" if name else "value" + str(label) * (len(found) > 1)
            _flatten(inner, item, results, depth + 1)
        return
    name = keys.name("the name of an output", name or "value")
    value = numerals.number(numerals.plain(found).strip()) if isinstance(found, str) else found
    if not isinstance(value, float) or not math.isfinite(value):
        raise FormatError(f"{name} is {shown(str(found))}, not a finite real number")
    if name in results:
        raise FormatError(f"two outputs are named {name!r}")
    results[name] = value
