"""`multilattice status`."""

import json
import os
from argparse import ArgumentParser, Namespace
from typing import Any

import numpy as np

from .._base import locks
from .._fitting.study_runs import FEWEST_RUNS
from .._io.tables.names import to_cell
from .._io.tables.results import ID, STATUS
from .._io.tables.writer import labelled_cells, table_format
from .._outside.study_file import StudyFile, read_study_file
from .._sampling.samples import Samples
from .._surrogate.series import Series
from . import _aims, _roles, _studies
from ._destinations import check_output
from ._files import finite, say, writing
from ._run_tables import known_to, output_columns

HELP = "say how far a study has come, also while it runs"


def configure(parser: ArgumentParser) -> None:
    _studies.add_study(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("-o", "--output", metavar="FILE", help="also write all runs, as a .csv or .tsv file")
    _roles.add_flags(parser, for_tables=False)
    _aims.add_flags(parser)


def run(arguments: Namespace) -> None:
    file = _aims.with_flags(read_study_file(arguments.study), arguments)
    file = _roles.with_partial(file, arguments)
    samples, study, series = _studies.NO_SAMPLES, None, None
    if arguments.output and table_format(arguments.output) not in (",", "\t"):
        suffix = os.path.splitext(arguments.output)[1]
        raise ValueError(f"a table with words cannot be {suffix}; name it .csv or .tsv")
    check_output(arguments.output, known_to(file), *file.own_files)
    if file.samples.exists() or arguments.output:
        study = _studies.open_study(file)
        samples = study.samples
        if _studies.counts(samples)["ok"] >= FEWEST_RUNS:
            series = _studies.quiet_series(study, file.aim)
    if arguments.output:
        _write(arguments.output, file, samples)
    is_running = locks.is_held(str(file.samples))
    if arguments.json:
        say(json.dumps(finite(_facts(file, samples, series) | {"is_running": is_running}), indent=2))
        return
    if study is None:
        say(_studies.tally(samples))
    elif series is None:
        say("\n".join(_studies.run_lines(file, study)))
    else:
        say(_studies.study_summary(file, study, series))
    if is_running:
        say("the study is running now")


def _facts(file: StudyFile, samples: Samples, series: Series | None) -> dict[str, Any]:
    return {
        **_studies.counts(samples),
        **_studies.extras(samples),
        "output_names": samples.output_names,
        "q2": None if series is None else np.ravel(series.q2).tolist(),
        "doubts": None if series is None else list(series.doubts),
        "failures": [{"id": f.id, "reason": f.reason} for f in _studies.failures(file, samples)],
        **_aims.facts(series),
    }


def _write(path: str, file: StudyFile, samples: Samples) -> None:
    """In the form that `tell` and `fit` read."""
    delimiter = table_format(path)
    outputs, labels = output_columns(file, samples), file.labels
    values = samples.values.reshape(len(samples), len(outputs))
    extras = _studies.extra_columns(samples)
    values = np.column_stack([values, *extras.values()])
    reasons = {failure.id: failure.reason for failure in _studies.failures(file, samples)}
    lines = [delimiter.join(map(to_cell, (ID, *file.inputs, *outputs, *extras, STATUS)))]
    for number, point, row, status in zip(
        samples.ids.tolist(), samples.points.tolist(), values.tolist(), samples.status.tolist(), strict=True
    ):
        words = " ".join(f"failed: {reasons[number]}".split()) if number in reasons else status
        lines.append(
            delimiter.join([str(number), *labelled_cells(point, labels), *map(repr, row), to_cell(words)])
        )
    with writing(path) as stream:
        stream.write("\n".join([*lines, ""]).encode(errors="replace"))
