"""Which lines of a grid are its rows, and which is its header."""

import re
from collections import Counter
from dataclasses import dataclass

from ..._base.errors import FormatError, warn
from .dialect import BLANK, Grid, Options, split, unquoted
from .lines import comment, has_content, may_be_label, sample, uncommented
from .names import are_units, from_cell
from .numerals import is_damaged_number, is_missing_value, is_number, plain
from .text import decoded_names, shown


@dataclass(frozen=True)
class Shape:
    """Of a typical row: its number of cells, and those that hold numbers."""

    width: int
    numeric: frozenset[int]

    @classmethod
    def of(cls, cells: list[str]) -> "Shape":
        return cls(len(cells), frozenset(c for c, cell in enumerate(cells) if is_number(plain(cell).strip())))

    @property
    def least(self) -> int:
        """The cells that every row must have. Empty notes at its end may be left off."""
        return max(self.numeric, default=0) + 1


def find_layout(grid: Grid, options: Options) -> tuple[list[str] | None, list[int], Shape]:
    """The names if there is a header, the indices of the lines that are rows, and their typical shape."""
    rows = [index for index, line in enumerate(grid.lines) if has_content(line)]
    marked = [index for index in _other_lines(grid, rows) if comment(grid.lines[index]) is not None]
    if not options.comments:
        rows, marked = sorted(rows + marked), []
    shape, widest = _typical_shape(grid, rows, marked)
    if labelled := _labelled_rows(grid, rows, marked, shape, options):
        rows, marked = sorted([*rows, *labelled]), sorted(set(marked) - labelled)
    if not rows:
        raise FormatError("it holds no rows of numbers")

    first = _first_row(grid, rows, shape, options)
    above, rows = rows[:first], rows[first:]
    if len(above) > 1 and _are_units(grid, above[-2], above[-1], shape):
        if all(is_missing_value(cell) for c, cell in enumerate(grid.row(above[-1])) if c in shape.numeric):
            warn(f"{grid.quote(above[-1])} is taken as units; if it is a failed run, write NaN in it")
        above.pop()
    top, names = _header(grid, above, rows, shape, widest, options)
    if names is not None:
        # Files that were joined end to end repeat their header.
        repeated = None if Shape.of(names).numeric else grid.lines[top]
        rows = [index for index in rows if index != top and grid.lines[index] != repeated]
        names = [from_cell(name) for name in decoded_names(top + 1, names)]
    if skipped := [index for index in marked if index != top and _is_commented_row(grid, index, shape)]:
        warn(
            f"leaving out the rows that start like a comment ({len(skipped):,}), such as "
            f"{grid.quote(skipped[0])}; give --no-comments (comments=False in Python) if they are data"
        )
    return names, rows, shape


def _other_lines(grid: Grid, rows: list[int]) -> list[int]:
    if rows and rows[-1] - rows[0] == len(rows) - 1:
        return [*range(rows[0]), *range(rows[-1] + 1, len(grid.lines))]
    return sorted(set(range(len(grid.lines))).difference(rows))


def _typical_shape(grid: Grid, rows: list[int], marked: list[int]) -> tuple[Shape, int]:
    """With the most cells that a row has, both going by the first and the last rows."""
    labelled = [index for index in marked if rows and index > rows[0] and may_be_label(grid.lines[index])]
    indices = sorted(rows + labelled) if labelled else rows
    count = len(sample(grid.lines[index] for index in reversed(indices)))
    shapes = Counter(map(Shape.of, reversed(grid.rows(indices[:count] + indices[count:][-count:]))))
    if numbered := [shape for shape in shapes if shape.numeric]:
        typical = max(numbered, key=lambda shape: shapes[shape] * len(shape.numeric))
        return typical, typical.width if grid.delimiter == BLANK else max(shape.width for shape in numbered)
    width = len(grid.row(rows[-1])) if rows else 1
    return Shape(width, frozenset()), width


def _is_commented_row(grid: Grid, index: int, shape: Shape) -> bool:
    found = Shape.of(split(comment(grid.lines[index]) or "", grid.delimiter))
    return found.width == shape.width and bool(found.numeric) and found.numeric >= shape.numeric - {0}


def _labelled_rows(
    grid: Grid, rows: list[int], marked: list[int], shape: Shape, options: Options
) -> set[int]:
    """The lines that start like a comment, but with a label such as #1.

    The first column must hold words. Even then "# steel", and "#steel" beside "steel", are commented out.
    """
    starts = {index: grid.row(index)[0] for index in marked if rows and index > rows[0]}
    found = {index for index, start in starts.items() if start in (options.labels or ())}
    tight = [index for index, start in starts.items() if may_be_label(start)]
    tight = [index for index in tight if _is_commented_row(grid, index, shape) and shape.width > 1]
    if tight:
        others = {
            cells[0].strip() for cells in grid.rows(rows) if Shape.of(cells).numeric >= shape.numeric - {0}
        }
        if not others or not all(
            not cell or is_number(plain(cell)) or is_missing_value(cell) for cell in others
        ):
            found |= {index for index in tight if comment(starts[index]) not in others}
    return found


def _first_row(grid: Grid, rows: list[int], shape: Shape, options: Options) -> int:
    """The place of the first row among `rows`. It may be a failed run or damaged, and must not be lost."""
    for place, index in enumerate(rows):
        found = Shape.of(grid.row(index))
        if found.width == shape.width and found.numeric >= shape.numeric:
            first = place if shape.numeric else place + 1
            break
    else:
        first = len(rows)
    while first and not (first > 1 and _are_units(grid, rows[first - 2], rows[first - 1], shape)):
        if not _is_row(grid, rows[first - 1], shape, options, is_first=first == 1):
            # A line of words between two rows is a damaged row as well.
            earlier = _readings(grid, rows[first - 2], shape)[0] if first > 1 and not options.header else []
            if len(list(filter(None, earlier))) != shape.width or not is_damaged_number(earlier[0]):
                break
        first -= 1
    return first


def _is_row(grid: Grid, index: int, shape: Shape, options: Options, *, is_first: bool = True) -> bool:
    """Whether a line above the first complete row is a failed run or a damaged row."""
    cells = _readings(grid, index, shape)[0]
    filled = list(filter(None, cells))
    values = filled if is_first or not shape.numeric else [cells[c] for c in shape.numeric if c < len(cells)]
    if all(not cell or is_missing_value(cell) or is_number(plain(cell)) for cell in values):
        return bool(filled)
    numeric = [cell for cell in filled if is_damaged_number(cell)]
    if not numeric or (options.header and not Shape.of(cells).numeric):
        return False
    return len(filled) == shape.width or filled[0] in numeric or 2 * len(numeric) > len(filled)


def _readings(grid: Grid, index: int, shape: Shape, text: str | None = None) -> list[list[str]]:
    """The ways to cut a line, the likeliest first. People do not always delimit names as they do numbers."""
    if grid.cells is not None and text is None:
        return [grid.row(index)]
    line = grid.lines[index] if text is None else text
    if shape.width == 1:
        # Above a single column, only a comma without a blank after it separates names.
        line = uncommented(line).strip(" ,;\t")
        return [[unquoted(line)] if ", " in line else split(line, grid.delimiter.replace(BLANK, ","))]
    found = [split(own, mark) for own in (line, uncommented(line)) for mark in (grid.delimiter, *",;\t")]
    return found + [list(map(unquoted, re.split(r"\s{2,}", line.strip())))] * (grid.delimiter == BLANK)


def _names(grid: Grid, index: int, shape: Shape, widest: int, text: str | None = None) -> list[str] | None:
    """A reading of the line that has a name for every column."""
    readings = _readings(grid, index, shape, text)
    if grid.delimiter == BLANK and '"' not in grid.lines[index]:
        # Blanks in a name or after a comma would otherwise pass for delimiters.
        readings = readings[1:4] + readings
    least = shape.width if grid.delimiter == BLANK or not shape.numeric else shape.least
    return next((cells for cells in map(_trimmed, readings) if least <= len(cells) <= widest), None)


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((c + 1 for c, cell in enumerate(cells) if cell), default=0)]


def _header(
    grid: Grid, above: list[int], rows: list[int], shape: Shape, widest: int, options: Options
) -> tuple[int, list[str] | None]:
    """The index and the cells of the header. It is the last line `above`, a comment, or the first row."""
    if above and options.header is False:
        raise FormatError(f"{grid.quote(above[-1])} is not a row of numbers; start it with # to skip it")
    if options.header is False:
        return -1, None
    if len(above) > 1 and not options.header:
        _refuse_two_headers(grid, above[-2], above[-1], shape)
    if above and (names := _names(grid, above[-1], shape, widest) or _r_names(grid, above[-1], shape)):
        return above[-1], names
    if above and rows:
        _refuse_misfit(grid, above, rows[0], shape, options)
    # NumPy's savetxt and Dakota write the header as a comment.
    text = comment(grid.lines[rows[0] - 1]) if rows and rows[0] else None
    if text and text.replace("\t", " ").isprintable():
        names = _names(grid, rows[0] - 1, shape, widest, text) or split(text, BLANK)
        is_sentence = len(names) == 1 and " " in text
        if shape.least <= len(names) <= widest and not is_sentence and not any(map(is_damaged_number, names)):
            return rows[0] - 1, names
    if rows and (options.header or (not above and _has_pandas_labels(grid, rows))):
        if (names := _names(grid, rows[0], shape, widest)) is None:
            raise FormatError(f"{grid.quote(rows[0])} does not hold {shape.width} names")
        return rows[0], names
    return -1, None


def _r_names(grid: Grid, index: int, shape: Shape) -> list[str] | None:
    """R's write.table quotes its names, and has none for the column of row labels."""
    cells = split(grid.lines[index], grid.delimiter)
    is_short = len(cells) == shape.width - 1 and grid.lines[index].count('"') == 2 * len(cells)
    return ["", *cells] if is_short and (grid.delimiter == BLANK or shape.width > 2) else None


def _has_pandas_labels(grid: Grid, rows: list[int]) -> bool:
    """Whether the first row is the 0,1,2 that pandas writes above columns without names."""
    labels, following = _trimmed(grid.row(rows[0])), grid.row(rows[1]) if len(rows) > 1 else []
    counting = [str(column) for column in range(len(labels))]
    if labels == counting == counting[: len(following)] and len(following) == len(labels) > 1:
        if all(re.search(r"\.\d{6}", cell) for cell in following):
            raise FormatError(
                f"{grid.quote(rows[0])} may be a row or the column labels that pandas writes; "
                "state whether there is a header"
            )
        return False
    return labels == ["", *counting[:-1]] and len(following) == len(labels) and bool(following[0])


def _refuse_misfit(grid: Grid, above: list[int], row: int, shape: Shape, options: Options) -> None:
    """For lines above the rows of which none fits as a header. They may only be titles."""
    for index in above:
        if _is_row(grid, index, shape, options):
            raise FormatError(
                f"{grid.quote(index)} is not a row; mend it, or start it with # if it is a title"
            )
    line, count = grid.lines[above[-1]], len(_trimmed(_readings(grid, above[-1], shape)[0]))
    if count > 1 and (grid.delimiter != BLANK or shape.width == 1) and ", " not in line:
        raise FormatError(
            f"line {above[-1] + 1}: the header {shown(line)} has {count} names, but line {row + 1} has "
            f"{len(_trimmed(grid.row(row)))} cells; fill in or remove any empty column, or start the line "
            "with # if it is a title"
        )


def _refuse_two_headers(grid: Grid, upper: int, lower: int, shape: Shape) -> None:
    """Under a line of names, a line of words may be the header under a title, or a run that went wrong."""
    if upper == lower - 1 and _are_plain_names(grid, upper, shape) and not _is_title(grid, upper, lower):
        raise FormatError(
            f"{grid.quote(lower)} may be the header, or a damaged row under the header "
            f"{shown(grid.lines[upper])}; mend it, or start the line that is not the header with #"
        )


def _are_plain_names(grid: Grid, index: int, shape: Shape) -> bool:
    cells = _trimmed(_readings(grid, index, shape)[0])
    return len(cells) == shape.width and all(re.fullmatch(r"'?[^\W\d][\w.\[\]()/]*", cell) for cell in cells)


def _is_title(grid: Grid, upper: int, lower: int) -> bool:
    """Whether a line that could be names reads as a sentence above distinct names."""
    is_sentence = re.fullmatch(r"[A-Z][a-z]{2,}(?:,? [A-Za-z]{2,})+", grid.lines[upper].strip())
    names = grid.row(lower)
    return bool(is_sentence) and _are_plain_names(grid, lower, Shape(len(set(names)), frozenset()))


def _are_units(grid: Grid, upper: int, lower: int, shape: Shape) -> bool:
    names, cells = (_readings(grid, index, shape)[0] for index in (upper, lower))
    is_close = upper == lower - 1 or not any(cell[:1].isalnum() for cell in cells)
    return is_close and are_units(cells, names) and not _is_title(grid, upper, lower)
