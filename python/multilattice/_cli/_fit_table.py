"""`multilattice fit` with nothing but tables: the user names the outputs, and the rest are inputs."""

import re
import warnings
from argparse import ArgumentTypeError, Namespace
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from .._base.checks import Array
from .._fitting.fit import fit
from .._io.tables.labels import Codebook, is_absent
from .._io.tables.names import is_damaged_number, is_missing_value
from .._io.tables.numerals import is_number, plain
from .._io.tables.parser import NUMBERINGS, Table
from .._io.tables.reader import load
from .._io.tables.remarks import is_status
from . import _studies
from ._columns import chosen_columns, folded, group_column, listing, named_columns
from ._files import is_study_file, report
from ._labels import worded_groups
from ._options import UsageError, table_options
from ._rows import fit_rows
from ._values import joined

_DATE_OR_TIME = re.compile(r"\d{1,4}([-./])\d\d?\1\d{1,4}\b.*|\d\d?:\d\d.*")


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
    book = Codebook(partial(_worded_columns, arguments.columns, arguments.inputs, arguments.groups))
    options = replace(table_options(arguments, gaps=True), inputs=partial(_others, arguments.columns))
    table = joined([load(path, options, book) for path in paths], paths)
    outputs = chosen_columns(table, arguments.columns)
    groups = group_column(table, arguments.groups)
    others = outputs if groups is None else [*outputs, groups]
    inputs = chosen_columns(table, arguments.inputs or []) or _inputs(table, others, book)
    if not inputs:
        raise ValueError(f"{paths[0]} has no columns for the inputs beside the outputs")
    names = [_name(table, column) for column in (*inputs, *outputs)]
    if repeated := [name for place, name in enumerate(names) if name in names[:place]]:
        raise ValueError(f"{repeated[0]!r} is there twice among the inputs and outputs; keep one")

    values = np.where(np.isfinite(table.values), table.values, np.nan)
    is_placed = np.asarray(~np.isnan(values[:, inputs]).any(axis=1))
    placed = values[is_placed]
    points = {name: placed[:, column] for name, column in zip(names, inputs, strict=False)}
    points |= {name: book.words(codes) for name, codes in points.items() if name in book.names}
    results = dict(zip(names[len(inputs) :], placed[:, outputs].T, strict=True))
    bounds = dict(arguments.bounds or ())
    if "" in bounds:
        bounds = dict.fromkeys(results, bounds.pop("")) | bounds
    labels = None if groups is None else placed[:, groups].real
    fitting = partial(
        fit, points, results, scale=arguments.scale or "auto", bounds=bounds or None, groups=labels
    )
    series = fit_rows(table, is_placed, fitting)
    series.save(arguments.output)
    kinds = [
        f"{name} ({listing(sorted(set(cells)))})" if name in book.names else name
        for name, cells in points.items()
    ]
    left = len(values) - (series.n_samples or 0)
    facts = [f"inputs: {', '.join(kinds)}", f"runs: {series.n_samples:,} ok, {left:,} failed or incomplete"]
    gaps = np.isnan(values[:, [*inputs, *outputs]]).sum(axis=0)
    if counts := [f"{count:,} in {name}" for name, count in zip(names, gaps, strict=True) if count]:
        facts.append(f"cells that are empty, NaN or NA: {listing(counts)}")
    report(arguments.output, "\n".join([*_studies.summary(series), "", *facts]))


def _name(table: Table, column: int) -> str:
    return (table.names and table.names[column].strip()) or f"column{column + 1}"


def _others(outputs: Sequence[str], header: Sequence[str]) -> list[int]:
    return sorted(set(range(len(header))) - named_columns(outputs, header))


def _worded_columns(
    outputs: Sequence[str],
    inputs: Sequence[str] | None,
    groups: str | None,
    header: Sequence[str],
    columns: Sequence[Sequence[str]],
) -> dict[int, Collection[str]]:
    """A few words among numbers are mistakes, which the parser names. So are numbers with units."""
    chosen, stated = worded_groups(groups, header, columns), named_columns(inputs or (), header)
    for column in _others(outputs, header):
        cells = [plain(cell) for cell in columns[column] if not is_absent(cell)]
        if not cells or (column not in stated and is_status(columns[column], header[column])):
            continue
        levels = set(cells)
        words = [cell for cell in levels if not is_number(cell)]
        is_unused = inputs is not None and column not in stated
        quantities = [word for word in words if is_damaged_number(word) and not _DATE_OR_TIME.fullmatch(word)]
        has_numbers = len(words) < len(levels) or 2 * len(quantities) > len(levels)
        # Grades such as 304 and 316L recur, and are not mostly plain numbers.
        are_grades = 4 * len(levels) <= len(cells) and 2 * len(words) >= len(levels)
        are_grades &= not any(re.match(r"\d*[.,]\d", cell) for cell in levels)
        if words and (is_unused or not has_numbers or (are_grades and not all(map(is_missing_value, words)))):
            chosen[column] = ()
    return chosen


def _inputs(table: Table, outputs: Sequence[int], book: Codebook) -> list[int]:
    inputs = []
    for column in sorted(set(range(table.values.shape[1])) - set(outputs)):
        name, cells = None if table.names is None else table.names[column], table.values[:, column]
        if name is not None and _numbers_rows(name, cells, is_worded=name in book.names):
            continue
        present = cells[~np.isnan(cells)]
        if name in book.names and (
            2 * len(present) < len(cells) or 3 * len(np.unique(present)) > 2 * len(cells)
        ):
            warnings.warn(
                f"leaving out the column {name!r}, which looks like notes or names; --inputs can list it",
                stacklevel=1,
            )
        else:
            inputs.append(column)
    return inputs


def _numbers_rows(name: str, cells: Array, is_worded: bool) -> bool:
    """Whole numbers that seldom recur, under a name such as "id" or "No."."""
    is_distinct = 2 * len(np.unique(cells)) > len(cells) and bool((cells.real % 1 == 0).all())
    is_named = folded(name) in NUMBERINGS or re.fullmatch(
        r"n[or]\.?|row|sample|unnamed: 0|.*[ _]id", folded(name)
    )
    return name == "" or (is_distinct and not is_worded and bool(is_named))
