"""Joining files of values into one table with a row per node, in the nodes' order."""

import re
from collections.abc import Sequence

import numpy as np

from .._base.checks import Array
from .._io.tables.dialect import Options
from .._io.tables.reader import load, without_row_labels
from .._io.tables.table import Table, counts_rows
from .._plans.plan import Plan
from ._columns import NODE, listing, locate, node_column


def gather(plan: Plan, paths: Sequence[str], options: Options) -> Table:
    """All the columns of the files, row j being that of node j."""
    tables = [load(path, options) for path in paths]
    if len(tables) == 1 and tables[0].values.shape == (1, plan.n_nodes) and plan.n_nodes > 1:
        return Table(tables[0].values.T, None)
    # Row labels that restart in every file say nothing about the nodes.
    unlabelled = [without_row_labels(table) for table in tables]
    if all(new is not old for new, old in zip(unlabelled, tables, strict=True)):
        tables = unlabelled
    return joined(tables, paths)


def in_node_order(
    plan: Plan, table: Table, paths: Sequence[str], outputs: Sequence[int], may_lack: bool
) -> tuple[Array, list[int]]:
    """The rows sorted by node, and the columns that only number them. `outputs` are known not to.

    With `may_lack`, a node that no numbered row has gets NaN.
    """
    values, count = table.values, plan.n_nodes
    column = node_column(table.names, plan._inputs.labels)
    labels = [0] if table.names and len(table.names) > 1 and not table.names[0] else []
    if column is None and 0 not in outputs and _first_column_numbers_rows(values, count):
        if counts_rows(values[:, 0]) and len(values) == count:
            return values, [0]
        column = 0
    if column is not None:
        ordered = np.full((count, values.shape[1]), np.nan, values.dtype)
        ordered[_nodes(values[:, column], count, table.names, may_lack)] = values
        return ordered, [*labels, column]
    if len(values) != count:
        hint = "it looks transposed" if values.shape[1] == count else f"a column {NODE!r} would show which"
        raise ValueError(
            f"the plan has {count} nodes, but there are {len(values)} rows of values in {listing(paths)}; "
            + (hint if len(values) < count else "remove the others, or state that there is a --header")
        )
    _check_file_order(paths)
    return values, labels


def joined(tables: Sequence[Table], paths: Sequence[str]) -> Table:
    model = next((index for index, table in enumerate(tables) if table.names), 0)
    names, width = tables[model].names, tables[model].values.shape[1]
    blocks = []
    for path, table in zip(paths, tables, strict=True):
        columns: list[int | None] = list(range(table.values.shape[1]))
        if names and table.names and table.names != names and len(columns) == width > 1:
            columns = locate(names, table.names)
        if len(set(columns) - {None}) != width or len(columns) != width:
            raise ValueError(f"{path} does not have the same columns as {paths[model]}")
        blocks.append(table.values[:, np.array(columns)])
    return Table(np.concatenate(blocks), names)


def _first_column_numbers_rows(values: Array, count: int) -> bool:
    """Whether it holds mostly distinct whole numbers up to the node count, as no output does."""
    first = values[:, 0]
    if values.shape[1] == 1 or not _are_whole(first).all():
        return False
    return bool(0 <= first.real.min() <= first.real.max() <= count) and len(np.unique(first)) > max(
        2, len(first) / 2
    )


def _are_whole(column: Array) -> Array:
    whole: Array = np.isfinite(column) & (column == np.floor(column.real))
    return whole


def node_numbers(column: Array) -> Array:
    good = _are_whole(column) & (column.real >= 0) & (column.real < 2.0**53)
    if not good.all():
        raise ValueError(f"{column[np.argmin(good)]:g} in the column {NODE!r} is not the number of a node")
    return column.real.astype(np.int64)


def _nodes(column: Array, count: int, names: Sequence[str] | None, may_lack: bool) -> Array:
    nodes = node_numbers(column)
    if nodes.min() == 1 and nodes.max() == count:
        raise ValueError(f"the node numbers run from 1 to {count}, but nodes count from 0; subtract 1")
    times = np.bincount(nodes[nodes < count], minlength=count)
    faults = [
        f"{fault} {_spans(found)}"
        for fault, found in (
            ("missing", np.flatnonzero((times == 0) & (not may_lack))),
            ("repeated", np.flatnonzero(times > 1)),
            ("unknown", np.unique(nodes[nodes >= count])),
        )
        if len(found)
    ]
    if faults:
        guessed = "" if node_column(names, ()) is not None else " (if column 1 is an output, give --columns)"
        raise ValueError(f"each of the nodes 0 to {count - 1} needs one row: {'; '.join(faults)}{guessed}")
    return nodes


def _spans(nodes: Array) -> str:
    """Sorted numbers as 'nodes 3, 10-19 (11 in all)'."""
    if len(nodes) == 1:
        return f"node {nodes[0]}"
    breaks = np.flatnonzero(np.diff(nodes) > 1)[:9]
    runs = [f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in np.split(nodes, breaks + 1)]
    return f"nodes {listing(runs)} ({len(nodes)} in all)"


def _check_file_order(paths: Sequence[str]) -> None:
    """Refuses numbered files that are out of order: a shell expands part*.csv to part1, part10, part2."""
    shapes = {re.sub(r"\d+", "0", path) for path in paths}
    numbers = [[int(digits) for digits in re.findall(r"\d+", path)] for path in paths]
    for index in range(1, len(paths)):
        if len(shapes) == 1 and numbers[index] <= numbers[index - 1]:
            raise ValueError(
                f"{paths[index]} comes after {paths[index - 1]}, but files without a column {NODE!r} are "
                "joined in the order given; list them in order, once each"
            )
