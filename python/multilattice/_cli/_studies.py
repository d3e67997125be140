"""What the commands on a study file share: its study, its failures, and the summary of a fit."""

import warnings
from argparse import ArgumentParser
from collections.abc import Sequence

import numpy as np

from .._base.errors import AccuracyWarning, FormatError
from .._fitting.study import Study
from .._fitting.study_runs import aimed_runs
from .._outside.program import REASON_PREFIX, run_directory
from .._outside.study_file import StudyFile
from .._report import words
from .._report.page import Failure
from .._sampling.samples import Samples
from .._space.aims import Aim
from .._surrogate.series import Series, findings_of, with_aim
from . import _aims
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
        return Study(file.inputs, checkpoint=file.samples, **file.fit_options)
    except FormatError as error:
        cause = str(error).partition(";")[0]
        if "belongs to" not in cause:
            raise
        raise FormatError(
            f"{cause}. Undo the change to {file.path}, or delete {file.samples} to start again"
        ) from None


def ignore_failed_runs() -> None:
    """Drops the warning about them, since the summary says more."""
    warnings.filterwarnings("ignore", ".* runs failed and are left out", AccuracyWarning)


def quiet_series(study: Study, aim: Aim | None = None) -> Series:
    """With the runs of this aim, or else of the last one that runs were chosen for."""
    with warnings.catch_warnings():
        ignore_failed_runs()
        series = study.series()
    return series if aim is None else with_aim(series, aimed_runs(study._journal, aim))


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


def study_summary(file: StudyFile, samples: Samples, series: Series) -> str:
    lines = [*summary(series), "", tally(samples), *failure_lines(failures(file, samples))]
    return "\n".join([*lines, *_aims.lines(series)])
