"""`multilattice eval`."""

import re
import warnings
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from .._base.checks import Array
from .._io.tables.reader import load, without_row_labels
from .._io.tables.table import Table
from .._io.tables.writer import table_format, write_rows
from .._plans.plan import inputs_of
from .._space.columns import folded
from .._surrogate.series import Series
from . import _destinations
from ._columns import NODE, listing, locate, node_column
from ._destinations import check_output, check_place
from ._files import load_as, ranges, writing
from ._labels import codebook_of, positions
from ._options import UsageError, add_output, add_table_options, table_options
from ._rows import from_one
from ._values import node_numbers

HELP = "evaluate a fitted series at points"

# Columns that this command names by itself.
_DERIVED = re.compile(r"value\d*|d\(.+\)/d\(.+\)|(?:low|high)\(.+\)")


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("series", help="the file that `fit` wrote")
    parser.add_argument("points", help="a table with a column per variable, by name or else in order")
    add_output(parser, "a .csv, .tsv, .txt or .npy file", required=False)
    parser.add_argument("--gradient", action="store_true", help="add the partial derivatives")
    parser.add_argument(
        "--interval", action="store_true", help="add the bounds between which the function lies"
    )
    parser.add_argument(
        "--level", type=float, metavar="P", help="the confidence of --interval (default: 0.95)"
    )
    parser.add_argument("--extrapolate", action="store_true", help="allow points outside the domain")
    add_table_options(parser)


def run(arguments: Namespace) -> None:
    check_place(arguments.output, arguments.series, arguments.points)
    form, extrapolate = table_format(arguments.output), arguments.extrapolate
    if arguments.level is not None and not 0 < arguments.level < 1:
        raise UsageError(f"--level must lie between 0 and 1, such as 0.95; got {arguments.level:g}")
    level = arguments.level or (0.95 if arguments.interval else None)
    series = load_as(arguments.series, Series)
    nodes, points = _read_points(series, arguments)
    # All values come first, so that a bad point is refused by its own number before anything is written.
    try:
        values = series(points, extrapolate=extrapolate)
    except ValueError as error:
        message = str(error).replace("must be asked for", "must be asked for with --extrapolate")
        raise ValueError(from_one(message)) from None
    values = values.reshape(len(points), -1) if values.ndim > 2 else values
    numbered = ["value"] if values.ndim == 1 else [f"value{output}" for output in range(values.shape[1])]
    names = outputs = list(series.output_names or numbered)
    if level is not None:
        bounds = series.interval(points, level, extrapolate=extrapolate).reshape(len(points), -1)
        values = np.column_stack([values, bounds])
        names = names + [f"{end}({name})" for name in outputs for end in ("low", "high")]
    if arguments.gradient:
        names = names + [
            f"d({name})/d({variable})" for name in outputs for variable in inputs_of(series).labels
        ]

    def piece(start: int, stop: int) -> tuple[Array | None, Array]:
        block = values[start:stop]
        if arguments.gradient:
            slopes = series.gradient(points[start:stop], extrapolate=extrapolate)
            block = np.column_stack([block, slopes.reshape(stop - start, -1)])
        return None if nodes is None else nodes[start:stop], block

    def write(stream: BinaryIO) -> None:
        pieces = (piece(start, stop) for start, stop in ranges(0, len(points), len(names)))
        write_rows(stream, form, [NODE] * (nodes is not None) + names, len(points), pieces)

    own = {NODE, *outputs}
    earlier = _destinations.table_of(
        lambda name: name in own or bool(_DERIVED.fullmatch(name)), but_rows=[series.n_samples]
    )
    check_output(arguments.output, _destinations.unless_same(earlier, write))
    with writing(arguments.output) as stream:
        write(stream)


def _read_points(series: Series, arguments: Namespace) -> tuple[Array | None, Array]:
    """The numbers of the nodes if the table has them, and the points."""
    path, variables = arguments.points, inputs_of(series).labels
    categories = {
        name: law for name, law in zip(variables, inputs_of(series).laws, strict=True) if law.labels
    }
    book = codebook_of(variables, categories)
    # The table may be one of runs. Their statuses, and gaps among their outputs, do not concern a prediction.
    options = replace(table_options(arguments, columns=series.dim, gaps=True), status=False)
    table = without_row_labels(load(path, options, book))
    numbering = node_column(table.names, variables)
    nodes = None if numbering is None else node_numbers(table.values[:, numbering])
    width, table = table.values.shape[1], _with_fixed(series, table)
    columns = _coordinates(series, table, numbering, path)
    points = table.values[:, columns]
    for axis, (name, column) in enumerate(zip(variables, columns, strict=True)):
        # A plain array has the positions already.
        if name in categories and column < width and not path.lower().endswith(".npy"):
            heading = table.names[column] if table.names else None
            points[:, axis] = positions(name, categories[name], heading, points[:, axis], book)
    if len(gaps := np.argwhere(np.isnan(points))):
        row, axis = gaps[0]
        raise ValueError(
            f"{path} lacks {variables[axis]} in row {row + 1} of the data; fill it in or drop the row"
        )
    return nodes, points


def _with_fixed(series: Series, table: Table) -> Table:
    """A table that names all inputs that vary needs no column for the others."""
    variables, (low, high) = inputs_of(series).labels, series.domain.T
    absent = [axis for axis, column in enumerate(locate(variables, table.names)) if column is None]
    if not absent or table.names is None or (low[absent] < high[absent]).any():
        return table
    constants = np.tile(low[absent], (len(table.values), 1))
    return Table(np.hstack([table.values, constants]), (*table.names, *(variables[axis] for axis in absent)))


def _coordinates(series: Series, table: Table, numbering: int | None, path: str) -> list[int]:
    """The column of each variable."""
    variables = inputs_of(series).labels
    named = locate(variables, table.names)
    if None not in named:
        return [column for column in named if column is not None]
    columns = [column for column in range(table.values.shape[1]) if column != numbering]
    header = [table.names[column] for column in columns] if table.names else []
    # People count from x1 where the default names count from x0.
    from_one = [f"x{axis + 1}" for axis in range(series.dim)]
    if series.names is None and sorted(map(folded, header)) == sorted(from_one):
        return [column for column in locate(from_one, table.names) if column is not None]
    missing = listing([name for name, column in zip(variables, named, strict=True) if column is None])
    if len(columns) != series.dim:
        transposed = "; it looks transposed" if len(table.values) == series.dim and not header else ""
        raise ValueError(
            f"{path} has {len(columns)} columns for {series.dim} variables, "
            f"and none named {missing}{transposed}"
        )
    if any(column not in (None, place) for column, place in zip(named, columns, strict=True)):
        raise ValueError(f"{path} has no column {missing}, and its others are not in the variables' order")
    if header and series.names:
        warnings.warn(
            f"{path} has no column {missing}; taking its columns as {listing(variables)}", stacklevel=1
        )
    return columns
