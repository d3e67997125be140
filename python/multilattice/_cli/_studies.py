"""What the commands on a study file share: its study, its failures, and the summary of a fit."""

import math
import warnings
from argparse import ArgumentParser
from collections.abc import Sequence

import numpy as np

from .._base.checks import Floats
from .._base.errors import AccuracyWarning, FormatError, warn
from .._fitting.study import Study
from .._fitting.study_runs import with_runs_of
from .._outside.program import REASON_PREFIX, run_directory
from .._outside.roles import noise_name
from .._outside.study_file import StudyFile
from .._report import words
from .._report.page import Failure
from .._sampling.samples import Samples
from .._space.aims import Aim
from .._space.derivatives import derivative_name, has_output
from .._surrogate.series import Series, findings_of
from . import _aims, _roles
from ._columns import listing
from ._files import aligned

# The most scalar outputs, curves and failed runs that a summary lists.
_MOST_SHOWN = 5
NO_SAMPLES = Samples(np.empty(0, np.int64), np.empty((0, 0)), np.empty(0), np.empty(0, str), {}, None)


def add_study(parser: ArgumentParser) -> None:
    parser.add_argument("study", help="the study file, such as the one that `init` writes")


def open_study(file: StudyFile, *, create: bool = False) -> Study:
    if not create and not file.samples.exists():
        raise ValueError(
            f"{file.path} has no runs yet, as there is no {file.samples}; start with `run` or `ask`"
        )
    try:
        study = Study(file.inputs, checkpoint=file.samples, **file.fit_options)
    except FormatError as error:
        cause = str(error).partition(";")[0]
        if "belongs to" not in cause:
            raise
        raise FormatError(
            f"{cause}. Undo the change to {file.path}, or delete {file.samples} to start again"
        ) from None
    # A noise level in the study file holds for all runs, also for those from before it was written.
    study._journal.choose(noise=file.declared.levels)
    return study


def ignore_failed_runs() -> None:
    """Drops the warning about them, since the summary says more."""
    warnings.filterwarnings("ignore", ".* runs failed and are left out", AccuracyWarning)


def quiet_series(study: Study, aim: Aim | None = None) -> Series:
    """With the runs of this aim, or else of the last one that runs were chosen for."""
    with warnings.catch_warnings():
        ignore_failed_runs()
        series = study.series()
    return with_runs_of(aim, series, study._journal)


def failures(file: StudyFile, samples: Samples) -> list[Failure]:
    found = []
    for number, reason in sorted(samples.reasons.items()):
        directory = run_directory(file.runs, number)
        cause = reason.removeprefix(REASON_PREFIX) + f"; see {directory}" * directory.is_dir()
        found.append(Failure(number, samples.points[samples.ids.searchsorted(number)], cause))
    return found


def counts(samples: Samples) -> dict[str, int]:
    return {word: int((samples.status == word).sum()) for word in ("ok", "failed", "pending")}


def tally(samples: Samples) -> str:
    return "runs: " + ", ".join(f"{count:,} {word}" for word, count in counts(samples).items())


def failure_lines(failed: Sequence[Failure]) -> list[str]:
    lines = [f"run {failure.id} failed: {failure.reason}" for failure in failed[:_MOST_SHOWN]]
    return lines + [f"and {len(failed) - len(lines):,} more; `status -o FILE` lists all"] * (
        len(failed) > len(lines)
    )


def accuracy(series: Series) -> str:
    """A line on the accuracy, and one for each doubt."""
    found = findings_of(series)
    return "\n".join([words.accuracy(found), *words.cautions(found)])


def summary(series: Series) -> list[str]:
    """The accuracy of the worst output, the verdict, and a table of the scalar outputs and the curves."""
    found = findings_of(series)
    lines = [
        words.accuracy(found),
        " ".join(words.verdict(found)),
        *words.cautions(found),
        *words.unseen(found),
        "",
        aligned(words.overview(found, _MOST_SHOWN)),
    ]
    return lines + words.not_listed(found, _MOST_SHOWN)


def salvage(study: Study) -> list[str]:
    """A line that names the option `partial`, if it would save runs."""
    if not (count := study._journal.count_salvageable()):
        return []
    return [
        f"some outputs are finite in {count:,} of the failed runs; --partial, or partial = true in the study "
        "file, uses those without running again"
    ]


def extras(samples: Samples) -> dict[str, int]:
    """How many good runs lack some outputs, have gradients, and have known noise. Zeros are left out."""
    tables = {
        "incomplete": np.isnan(samples.values),
        "with_gradients": None if samples.gradients is None else ~np.isnan(samples.gradients),
        "with_noise": None if samples.noise is None else ~np.isnan(samples.noise),
    }
    found = {
        key: int(np.count_nonzero(table.any(axis=tuple(range(1, table.ndim))) & (samples.status == "ok")))
        for key, table in tables.items()
        if table is not None
    }
    return {key: count for key, count in found.items() if count}


def extra_columns(samples: Samples) -> dict[str, Floats]:
    """The derivatives and the noise that any run has, under the names that `tell` and `fit` recognise."""
    outputs, columns = output_names(samples), dict[str, Floats]()
    if samples.gradients is not None:
        names = [derivative_name(y, x) for y in outputs for x in samples.names or ()]
        columns |= dict(zip(names, samples.gradients.reshape(len(samples), -1).T, strict=True))
    if samples.noise is not None:
        columns |= dict(zip(map(noise_name, outputs), samples.noise.reshape(len(samples), -1).T, strict=True))
    return {name: column for name, column in columns.items() if not np.isnan(column).all()}


def output_names(samples: Samples) -> Sequence[str]:
    return samples.output_names or [f"value{output}" for output in range(math.prod(samples.values.shape[1:]))]


def run_lines(file: StudyFile, study: Study) -> list[str]:
    """The runs of a study: their numbers, what they gave beside their values, and why they failed."""
    samples = study.samples
    lines, found, names = [tally(samples)], extras(samples), list(extra_columns(samples))
    if "incomplete" in found:
        lines.append(_roles.partial_line(found["incomplete"]))
    for key, lead, start in (("with_gradients", "gradients", "d"), ("with_noise", "known noise", "noise")):
        if key in found:
            own = [name for name in names if name.startswith(start)]
            lines.append(f"{lead}, in {found[key]:,} runs: {listing(own)}")
    if counts(samples)["ok"]:
        _warn_of_absent(file, study, found)
    return [*lines, *failure_lines(failures(file, samples)), *salvage(study)]


def _warn_of_absent(file: StudyFile, study: Study, found: dict[str, int]) -> None:
    declared, outputs = file.declared, study._journal.outputs
    if (declared.gradients or declared.reads_derivatives) and "with_gradients" not in found:
        warn(f"{file.path} declares gradients, but no run has given any; check their names")
    if declared.without_levels().noise and "with_noise" not in found:
        warn(f"{file.path} declares a noise, but no run has given it; check its name")
    for name, _ in declared.noise:
        if name is not None and outputs is not None and not has_output(outputs, name):
            warn(f"noise.{name} in {file.path} is not used, as there is no such output")


def study_summary(file: StudyFile, study: Study, series: Series) -> str:
    return "\n".join([*summary(series), "", *run_lines(file, study), *_aims.lines(series)])
