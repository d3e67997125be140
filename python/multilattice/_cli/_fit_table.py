"""`multilattice fit` with nothing but tables: the user names the outputs, and the rest are inputs."""

from argparse import ArgumentTypeError, Namespace
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._base.errors import warn
from .._fitting.fit import fit
from .._io.tables.cells import Column
from .._io.tables.labels import Codebook, is_absent
from .._io.tables.numerals import is_missing_value
from .._io.tables.reader import load_all
from .._io.tables.status import is_status
from .._io.tables.table import Table
from .._space.columns import why_no_input
from .._space.inputs import Inputs
from .._surrogate.series import Series
from . import _roles, _studies
from ._columns import chosen_columns, group_column, listing, locate, name_of, named_columns
from ._files import is_study_file, report
from ._labels import worded_groups
from ._options import UsageError, table_options
from ._rows import fit_rows
from ._values import joined


def bound(text: str) -> tuple[str, list[float | None]]:
    """One `--bounds`: the output's name, which is empty for all, and its two ends."""
    name, _, pair = text.rpartition("=")
    try:
        low, high = (float(end) if end.strip() else None for end in pair.split(","))
    except ValueError:
        raise ArgumentTypeError(f"expected LOW,HIGH or NAME=LOW,HIGH, such as 0,100; got {text!r}") from None
    return name.strip(), [low, high]


def run(arguments: Namespace) -> None:
    paths = [arguments.plan, *(arguments.values or ())]
    if not arguments.columns or any(map(is_study_file, paths)):
        raise UsageError(
            f"{paths[0]} is a table, so name its outputs: multilattice fit TABLE --outputs y -o model.npz. "
            "A plan, or a study file that describes the inputs, goes before it: "
            "multilattice fit study.toml TABLE"
        )
    book = Codebook(partial(_worded_columns, arguments))
    options = replace(table_options(arguments, gaps=True), inputs=partial(_others, arguments.columns))
    table = joined(load_all(paths, options, book), paths)
    outputs = chosen_columns(table, arguments.columns)
    groups = group_column(table, arguments.groups)
    header = [name_of(table, column) for column in range(table.values.shape[1])]
    declared, claimed = _roles.declared(arguments), _claimed(arguments, header)
    _roles.check_present(arguments, declared, header, paths[0])
    others = [*outputs, *claimed, *([] if groups is None else [groups])]
    inputs = chosen_columns(table, arguments.inputs or []) or _inputs(table, others, book)
    if not inputs:
        raise ValueError(f"{paths[0]} has no columns for the inputs beside the outputs")
    if twice := [header[column] for column in claimed if column in (*inputs, *outputs)]:
        raise ValueError(f"{twice[0]!r} cannot be a gradient or a noise, and also an input or an output")
    names = [header[column] for column in (*inputs, *outputs)]
    if repeated := [name for place, name in enumerate(names) if name in names[:place]]:
        raise ValueError(f"{repeated[0]!r} is there twice among the inputs and outputs; keep one")

    values = np.where(np.isfinite(table.values), table.values, np.nan)
    is_placed = np.asarray(~np.isnan(values[:, inputs]).any(axis=1))
    placed = values[is_placed]
    points = {name: placed[:, column] for name, column in zip(names, inputs, strict=False)}
    points |= {name: book.words(codes) for name, codes in points.items() if name in book.names}
    results = dict(zip(names[len(inputs) :], placed[:, outputs].T, strict=True))
    bounds = _bounds(arguments.bounds or (), list(results))
    labels = None if groups is None else placed[:, groups].real
    varying = [name for name in points if name not in book.names]
    roles = declared.roles([header[column] for column in claimed], list(results), list(points), varying)
    choices = _roles.arrays(roles, header, placed)
    choices.update(groups=labels, partial=bool(arguments.partial))
    choices.update(scale=arguments.scale or "auto", bounds=bounds or None)

    def fitting() -> Series:
        # The columns are chosen already. Given their distributions, `fit` does not judge them again.
        choices["inputs"], array = Inputs.with_points(points)
        return fit(array, results, **choices)

    series = fit_rows(table, is_placed, fitting)
    series.save(arguments.output)
    kinds = [
        f"{name} ({listing(sorted(set(cells)))})" if name in book.names else name
        for name, cells in points.items()
    ]
    left = len(values) - (series.n_samples or 0)
    facts = [
        f"inputs: {', '.join(kinds)}",
        "the statistics are for inputs that are distributed like these columns; a study file can give others",
        f"runs: {series.n_samples:,} ok, {left:,} failed or incomplete",
    ]
    facts += _roles.partial_lines(placed[:, outputs], arguments.partial) + _roles.lines(roles, varying)
    if unused := [name for c, name in enumerate(header) if c not in (*inputs, *others)] + roles.unused:
        facts.append(f"columns left out: {', '.join(unused)}; --inputs chooses the inputs")
    gaps = np.isnan(values[:, [*inputs, *outputs]]).sum(axis=0)
    if counts := [f"{count:,} in {name}" for name, count in zip(names, gaps, strict=True) if count]:
        facts.append(f"cells that are marked as failed, empty, NaN or NA: {listing(counts)}")
    report(arguments.output, "\n".join([*_studies.summary(series), "", *facts]))


def _others(outputs: Sequence[str], header: Sequence[str]) -> list[int]:
    return sorted(set(range(len(header))) - named_columns(outputs, header))


def _claimed(arguments: Namespace, header: Sequence[str]) -> list[int]:
    """The columns of gradients and noise."""
    named = named_columns([*arguments.columns, *(arguments.inputs or ())], header)
    kept = [name for column, name in enumerate(header) if column in named]
    outputs = [
        name for column, name in enumerate(header) if column in named_columns(arguments.columns, header)
    ]
    claimed = _roles.declared(arguments).claimed(header, outputs, header, kept)
    return [column for column, name in enumerate(header) if name in claimed]


def _worded_columns(arguments: Namespace, columns: Sequence[Column]) -> dict[int, Collection[str]]:
    """The columns to read as labels. A few words among numbers are mistakes, which the reader names."""
    header = [column.name for column in columns]
    chosen, stated = worded_groups(arguments.groups, columns), named_columns(arguments.inputs or (), header)
    for place in sorted(set(_others(arguments.columns, header)) - set(_claimed(arguments, header))):
        column = columns[place]
        if all(map(is_absent, column.words)):
            continue
        if place not in stated and not arguments.no_status and is_status(column):
            continue
        is_unused = arguments.inputs is not None and place not in stated
        # Words such as "none" and "-" are labels if no number stands beside them.
        are_labels = not column.has_numbers and all(map(is_missing_value, column.words))
        if is_unused or are_labels or column.holds_words:
            chosen[place] = ()
    return chosen


def _inputs(table: Table, taken: Sequence[int], book: Codebook) -> list[int]:
    """The columns that are inputs by default. A warning names each of the others that has a name."""
    inputs = []
    for column in sorted(set(range(table.values.shape[1])) - set(taken)):
        if table.names is None:
            inputs.append(column)
        elif name := table.names[column]:
            cells = table.values[:, column]
            if reason := why_no_input(name, book.words(cells) if name in book.names else cells, table.names):
                warn(f"leaving out the column {name!r}, which {reason}; --inputs can list it")
            else:
                inputs.append(column)
    return inputs


def _bounds(given: Sequence[tuple[str, list[float | None]]], outputs: list[str]) -> dict[str, Any]:
    """The `--bounds` by the exact name of each output. One without a name is for all the others."""
    named = dict(given)
    bounds = dict.fromkeys(outputs, named.pop("")) if "" in named else {}
    for (name, ends), column in zip(named.items(), locate(list(named), outputs), strict=True):
        bounds[name if column is None else outputs[column]] = ends
    return bounds
