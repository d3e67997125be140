"""Generating vectors in files: the LDData form, a bare column, and two columns j z_j."""

import math
import re
from dataclasses import replace
from decimal import Decimal

from .._base import checks
from .._base.atomic import PathLike, replacing
from .._base.errors import FormatError, LimitError
from .._io.tables import lines as _lines
from .._io.tables.dialect import Grid, Options
from .._io.tables.numerals import MAX_DIGITS
from .._io.tables.reader import cells_of, source_of
from .._io.tables.table import table_of
from .._io.tables.text import reading
from .lattice import Lattice

_OTHER_POINT_SETS = re.compile(r"(plattice|dnet|sobol|soboljk)\b.*|.*parameters for a (polynomial|digital).*")
_LDDATA = re.compile(r"lattice\W*|lattice[,;:].*|parameters for a lattice rule\W*")


def read_lattice(
    path: PathLike,
    *,
    size: int | None = None,
    dim: int | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Lattice:
    """Reads a lattice from a text file.

    Parameters
    ----------
    path : str or path
        A file in the LDData or the LatNet Builder form, a bare column, or two columns j z_j.
    size : int, optional
        The number of points. The last two forms do not state it, so they need it. For the others it
        replaces the stated size, as an embedded lattice allows.
    dim : int, optional
        Keeps only the first `dim` components.
    encoding : str, optional
        For text that is neither UTF-8 nor UTF-16, such as "cp1252".
    sheet : str or int, optional
        The sheet, if the file is a workbook: its name, or its number counting from 1.

    Returns
    -------
    Lattice
        The size and the generating vector.

    Raises
    ------
    FormatError
        If the file has none of these forms, or the size is not known.

    Examples
    --------
    >>> import multilattice as ml
    >>> ml.write_lattice("lattice.txt", ml.Lattice(1024, [1, 433, 229]))
    >>> ml.read_lattice("lattice.txt", dim=2)
    Lattice(size=1024, generator=(1, 433))
    """
    stated, generator = read_generator(path, dim, Options(encoding=encoding, sheet=sheet))
    size = stated if size is None else size
    if size is None:
        raise FormatError(f"{path} holds a generating vector but not the lattice's size; give the size")
    return Lattice(size, generator)


def write_lattice(path: PathLike, lattice: Lattice) -> None:
    """Writes a lattice as text in the LDData form. The file appears whole or not at all.

    Parameters
    ----------
    path : str or path
        The file, which is replaced if it exists.
    lattice : Lattice
        What to write.

    Examples
    --------
    >>> import multilattice as ml
    >>> ml.write_lattice("lattice.txt", ml.Lattice(13, [1, 5]))
    >>> ml.read_lattice("lattice.txt")
    Lattice(size=13, generator=(1, 5))
    """
    if not isinstance(lattice, Lattice):
        raise TypeError(f"expected a Lattice, got {type(lattice).__name__}; make one with Lattice(size, z)")
    text = lddata(lattice)
    with replacing(path) as stream:
        stream.write(text)


def lddata(lattice: Lattice) -> bytes:
    if max(map(int.bit_length, (lattice.size, *lattice.generator))) * math.log10(2) > MAX_DIGITS - 2:
        raise LimitError(f"the lattice has numbers past the limit of {MAX_DIGITS} digits for a file")
    # str() refuses an integer of more than 4300 digits.
    lines = [
        "# lattice",
        f"{lattice.dim} # dimensions",
        f"{Decimal(lattice.size)} # points",
        "# coordinates of the generating vector, starting at j=1:",
        *(str(Decimal(z)) for z in lattice.generator),
    ]
    return "\n".join([*lines, ""]).encode()


def read_generator(path: PathLike, dim: int | None, options: Options) -> tuple[int | None, list[int]]:
    """The size, if the file states one, and the first `dim` components."""
    dim = None if dim is None else checks.dimension(dim)
    options = replace(options, integers=True)
    with reading(path) as data:
        source = source_of(data, options)
        is_marked = isinstance(source, Grid) and _is_marked(source.lines)
        rows = table_of(cells_of(source, options), options).values
        size, generator = _interpret(rows.T.tolist(), is_marked)
        if dim is not None and dim > len(generator):
            raise FormatError(f"it has {len(generator)} components, but {dim} are needed")
    return size, generator[:dim]


def _is_marked(lines: list[str]) -> bool:
    """Whether the comments at the top say that the dimension and the size come first."""
    is_marked = False
    for line in lines:
        remark = (_lines.comment(line) or "").lower()
        if _OTHER_POINT_SETS.fullmatch(remark[:200]):
            raise FormatError("it holds a digital net or a polynomial lattice, not a rank-1 lattice")
        is_marked |= bool(_LDDATA.fullmatch(remark))
        if _lines.has_content(line) and _lines.is_numeric(line):
            return is_marked or "dimension" in line.lower()
    return is_marked


def _interpret(columns: list[list[int]], is_marked: bool) -> tuple[int | None, list[int]]:
    if len(columns) > 2:
        raise FormatError(f"it has {len(columns)} columns; write one component on each line, or j and z_j")
    if len(columns) == 2:
        axes, generator = columns
        for expected, axis in enumerate(axes, 0 if axes[0] == 0 else 1):
            if axis != expected:
                raise FormatError(f"the first of two columns must count the components, but lacks {expected}")
        return None, generator
    (numbers,) = columns
    dim, size, generator = numbers[0], numbers[min(1, len(numbers) - 1)], numbers[2:]
    # Without comments, the first two numbers may be a dimension and a size, or already components. They are
    # components if the first is 1, or if a later number exceeds the second.
    has_size = dim > 1 and bool(generator) and size > max(generator)
    if not is_marked and not (has_size and (dim == len(generator) or size.bit_count() == 1)):
        return None, numbers
    if dim != len(generator) or not generator or size < 1:
        raise FormatError(
            f"it should hold a dimension, a positive size and that many components, but its first number "
            f"does not fit the {len(generator)} that follow; it may be truncated"
        )
    return size, generator
