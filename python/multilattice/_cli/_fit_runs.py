"""`multilattice fit` with a study file: to the study's own runs, or to tables of others."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from .._fitting.fit import fit
from .._io.tables.reader import load_all
from .._io.tables.table import Table
from .._outside import keys
from .._outside.outputs import is_part
from .._outside.study_file import StudyFile, read_study_file
from .._space.columns import NUMBERINGS, folded
from . import _roles, _studies
from ._columns import chosen_columns, group_column, listing, locate, name_of
from ._destinations import check_place
from ._files import report
from ._labels import codebook_of, positions
from ._options import UsageError, table_options
from ._rows import fit_rows
from ._run_tables import claimed_columns, column_of, output_of
from ._values import joined


def run(arguments: Namespace) -> None:
    file = _roles.with_partial(read_study_file(arguments.plan), arguments)
    check_place(arguments.output, *file.own_files)
    if arguments.values:
        _to_tables(file, arguments)
        return
    for flag in ("columns", "groups", *_roles.TABLE_FLAGS):
        if getattr(arguments, flag):
            raise UsageError(f"--{flag.replace('_', '-')} applies only to tables")
    study = _studies.open_study(file)
    series = _studies.quiet_series(study)
    series.save(arguments.output)
    report(arguments.output, _studies.study_summary(file, study, series))


def _to_tables(file: StudyFile, arguments: Namespace) -> None:
    paths = arguments.values
    options = replace(table_options(arguments, gaps=True), inputs=partial(locate, list(file.inputs)))
    categories = file.categories
    book = codebook_of(list(file.inputs), categories, arguments.groups)
    table = joined(load_all(paths, options, book), paths)
    names = table.names
    if names is None:
        raise ValueError(f"{paths[0]} needs a header that names the inputs, {listing(list(file.inputs))}")
    inputs = dict(zip(file.inputs, locate(list(file.inputs), names), strict=True))
    groups = group_column(table, arguments.groups)
    free = [column for column in range(len(names)) if column not in (*inputs.values(), groups)]
    for name, column in inputs.items():
        if column is None and not isinstance(file.inputs[name], float):
            hint = keys.advice(name, [names[other] for other in free])
            raise ValueError(f"{paths[0]} has no column for the input {name!r}; {hint}")
    chosen, declared = (
        chosen_columns(table, arguments.columns or []),
        _roles.declared(arguments, file.declared),
    )
    _roles.check_present(arguments, declared, names, paths[0])
    named = [names[column] for column in chosen] or file.output_names or []
    claimed = claimed_columns(file, declared, [names[column] for column in free], named)
    free = [column for column in free if names[column] not in claimed]
    outputs = chosen or _outputs(file, table, names, free)
    if not outputs:
        raise ValueError(f"{paths[0]} holds no outputs beside the inputs; name their columns with --columns")
    points = {name: table.values[:, column] for name, column in inputs.items() if column is not None}
    for name, column in inputs.items():
        if name in categories and column is not None:
            points[name] = positions(name, categories[name], names[column], points[name], book)
    is_placed = np.asarray(np.isfinite(list(points.values())).all(axis=0))
    values = np.where(np.isfinite(table.values), table.values, np.nan)[is_placed]
    labels = [output_of(names[column], file.inputs) for column in outputs]
    if len(set(labels)) < len(labels) or not all(labels):
        raise ValueError(f"the outputs need distinct names, but they are {listing(list(map(repr, labels)))}")
    points = {name: column[is_placed] for name, column in points.items()}
    points |= {name: law.labelled(points[name]) for name, law in categories.items() if name in points}
    results = {label: values[:, column] for label, column in zip(labels, outputs, strict=True)}
    own = None if groups is None else values[:, groups].real
    roles = declared.roles(claimed, labels, list(file.inputs), file.varying)
    extras = _roles.arrays(roles, names, values)
    series = fit_rows(
        table, is_placed, partial(fit, points, results, file.inputs, groups=own, **extras, **file.fit_options)
    )
    series.save(arguments.output)
    failed = len(is_placed) - (series.n_samples or 0)
    lines = [*_studies.summary(series), "", f"runs: {series.n_samples:,} ok, {failed:,} failed or unfinished"]
    lines += _roles.partial_lines(values[:, outputs], file.partial) + _roles.lines(roles, file.varying)
    if unused := [name_of(table, c) for c in free if c not in outputs] + roles.unused:
        lines.append(f"columns left out: {', '.join(unused)}; --columns chooses the outputs")
    report(arguments.output, "\n".join(lines))


def _outputs(file: StudyFile, table: Table, names: Sequence[str], free: list[int]) -> list[int]:
    if file.output_names is None:
        return [column for column in free if folded(names[column]) not in NUMBERINGS]
    outputs = []
    for name in file.output_names:
        heading = column_of(name, file.inputs)
        parts = [column for column in free if is_part(names[column], heading if heading in names else name)]
        outputs += parts or chosen_columns(table, [heading])
    return outputs
